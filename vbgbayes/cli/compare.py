"""``vbgbayes compare``: rank saved fits by LOO."""

import argparse
import json
import sys
from pathlib import Path

from vbgbayes.checks.comparison import compare
from vbgbayes.errors import InputError
from vbgbayes.storage.netcdf import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fits", nargs="+", type=Path, metavar="DIR", help="folders of results, or .nc files")
    add("--unit", help="what is left out: cell, fish or class; default: what the fits share")
    add("--refit", action="store_true", help="refit exactly the points with a high Pareto k")
    add("--json", action="store_true", help="print a list of rows, best first")


def run(args: argparse.Namespace) -> int:
    if len({path.resolve() for path in args.fits}) < max(len(args.fits), 2):
        raise InputError("Give two or more different fits, each once.")
    names = [path.resolve().name.removesuffix(".nc") for path in args.fits]
    if len(set(names)) < len(names):
        names = [str(path) for path in args.fits]
    fits = {name: load(path) for name, path in zip(names, args.fits, strict=True)}
    table = compare(fits, args.unit, refit=args.refit)
    if args.json:
        print(json.dumps(json.loads(table.reset_index().to_json(orient="records")), indent=2))
    else:
        print(f"LOO, leaving out one {table.attrs['unit']} at a time")
        print(table.drop(columns="unit").reset_index().to_string(index=False, float_format="%.2f"))
        print(table.attrs["verdict"])
    for text in table.attrs["warnings"]:
        print(f"Warning: {text}", file=sys.stderr)
    return 0
