"""``vbgbayes compare``: rank saved fits by LOO."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vbgbayes.checks.comparison import compare
from vbgbayes.checks.ranking import for_reading
from vbgbayes.errors import InputError
from vbgbayes.files import replacing
from vbgbayes.fitting.scores import describe_unit
from vbgbayes.storage.netcdf import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fits", nargs="+", type=Path, metavar="DIR", help="folders of results, or .nc files")
    add("--unit", help="cell, fish, class, year or future; default: what the fits share")
    add("--refit", action="store_true", help="refit exactly the points with a high Pareto k")
    add("--json", action="store_true", help="print a list of rows, best first")
    add_plot_arguments(parser, "where the two best fits differ")


def run(args: argparse.Namespace) -> int:
    if len({path.resolve() for path in args.fits}) < max(len(args.fits), 2):
        raise InputError("Give two or more different fits, each once.")
    require_plot_free(args)
    names = [path.resolve().name.removesuffix(".nc") for path in args.fits]
    if len(set(names)) < len(names):
        names = [str(path) for path in args.fits]
    fits = {name: load(path) for name, path in zip(names, args.fits, strict=True)}
    table = compare(fits, args.unit, refit=args.refit)
    if args.json:
        print(json.dumps(json.loads(table.reset_index().to_json(orient="records")), indent=2))
    else:
        print(describe_unit(table.attrs["unit"]))
        print(for_reading(table).reset_index().to_string(index=False, float_format="%.2f"))
        print(table.attrs["verdict"])
    for text in table.attrs["warnings"]:
        print(f"Warning: {text}", file=sys.stderr)
    write_plot(args, table.plot_differences)
    return 0


def add_plot_arguments(parser: argparse.ArgumentParser, shows: str) -> None:
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"a PNG of {shows}")
    parser.add_argument("--force", action="store_true", help="replace the file of --plot")


def require_plot_free(args: argparse.Namespace) -> None:
    """Refuse a bad ``--plot`` before any long work."""
    if args.plot and args.plot.suffix.lower() != ".png":
        raise InputError(f"--plot writes a PNG file: name it {args.plot.with_suffix('.png')}.")
    if args.plot and args.plot.exists() and not args.force:
        raise InputError(f"{args.plot} exists. Choose another name, or replace it with --force.")


def write_plot(args: argparse.Namespace, draw: Callable[[], Any]) -> None:
    if args.plot:
        from vbgbayes.plots.style import as_png

        with replacing(args.plot, force=args.force) as scratch:
            scratch.write_bytes(as_png(draw))
