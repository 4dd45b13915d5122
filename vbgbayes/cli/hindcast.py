"""``vbgbayes hindcast``: forecast the last surveys of a saved fit from those before them."""

import argparse
import json
import sys
from pathlib import Path

from vbgbayes.checks.hindcast import hindcast
from vbgbayes.cli.main import NOT_CONVERGED
from vbgbayes.files import replacing_files, require_free, write_csv
from vbgbayes.fitting.parallel import dask_executor
from vbgbayes.storage.netcdf import load
from vbgbayes.storage.results import HINDCAST_FILES

_SETTINGS = ("seed", "chains", "draws", "warmup", "cores")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", type=Path, metavar="DIR", help="the results of `cohorts` or `weight-at-age`")
    add("--surveys", type=int, default=4, metavar="N", help="how many to forecast; default: 4")
    add("--ahead", type=int, default=3, metavar="YEARS", help="the longest forecast; default: 3")
    add("--min-fish", type=int, metavar="N", help="the smallest cell to score; default: 10")
    add("--json", action="store_true", help="print the scores as JSON")
    add("--out", type=Path, metavar="DIR", help="for hindcast.csv and hindcast.png; default: DIR")
    add("--force", action="store_true", help="replace an earlier hindcast")
    add("--workers", type=int, help="refits run at once; default: all cores")
    add("--scheduler", metavar="ADDRESS", help="run the refits on this Dask cluster")
    add = parser.add_argument_group("sampler (by default as in the fit)").add_argument
    for name in _SETTINGS:
        add(f"--{name}", type=int)


def run(args: argparse.Namespace) -> int:
    from vbgbayes.plots.style import as_png

    fit, folder = load(args.fit), args.out or (args.fit if args.fit.is_dir() else args.fit.parent)
    require_free(folder, force=args.force, names=HINDCAST_FILES)
    options = {name: getattr(args, name) for name in (*_SETTINGS, "ahead", "min_fish", "workers")}
    options = {name: value for name, value in options.items() if value is not None}
    with dask_executor(args.scheduler) as executor:
        result = hindcast(fit, args.surveys, executor=executor, **options)  # type: ignore[arg-type]
    with replacing_files(folder) as pending:
        write_csv(result.table, pending / HINDCAST_FILES[0])
        (pending / HINDCAST_FILES[1]).write_bytes(as_png(result.plot))
    if args.json:
        print(json.dumps(result.summary() | {"verdict": result.verdict()}, indent=2))
    else:
        print(f"{result!r}\nWrote to {folder}: {', '.join(HINDCAST_FILES)}.")
    for year in result.refits.index[~result.refits["converged"]]:
        print(f"Warning: The refit up to {year} did not converge.", file=sys.stderr)
    return 0 if result.refits["converged"].all() else NOT_CONVERGED
