"""``vbgbayes diff``: what changed between two fits."""

import argparse
import json
from pathlib import Path

from vbgbayes.cli.compare import add_plot_arguments, require_plot_free, write_plot
from vbgbayes.updates.diff import diff


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("old", type=Path, metavar="OLD", help="a folder of results, also of --by, or a .nc file")
    add("new", type=Path, metavar="NEW", help="the same of the later fit")
    add("--json", action="store_true", help="print every change and every result")
    add_plot_arguments(parser, "how far the results moved")


def run(args: argparse.Namespace) -> int:
    require_plot_free(args)
    found = diff(args.old, args.new)
    write_plot(args, found.plot)
    if args.json:
        print(json.dumps(found.to_dict(), indent=2))
    else:
        print(found)
        print(f"Wrote {args.plot}." if args.plot else "--plot FILE.png draws these shifts.")
    return 0
