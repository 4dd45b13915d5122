"""``vbgbayes report``: the HTML report again, from a saved fit."""

import argparse
from pathlib import Path

from vbgbayes.report.page import is_report
from vbgbayes.storage.netcdf import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", type=Path, metavar="DIR", help="a folder of results, or a .nc file")
    add("--out", type=Path, metavar="FILE", help="default: report.html in DIR, or NAME.html")
    add("--force", action="store_true", help="replace an existing file that is not this report")


def run(args: argparse.Namespace) -> int:
    fit = load(args.fit)
    folder = args.fit.parent if args.fit.name == "fit.nc" else args.fit
    own = folder / "report.html" if folder.is_dir() else args.fit.with_suffix(".html")
    path = args.out or own
    # The fit's own report holds nothing that is not written again.
    print(f"Wrote {fit.report(path, force=args.force or (path == own and is_report(own)))}.")
    return 0
