"""``vbgbayes annuli``: yearly growth from the annuli of single fish."""

import argparse
from functools import partial

from vbgbayes.cli.fitting import add_fitting_arguments, output_folder, run_fit
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.files import replacing, write_csv
from vbgbayes.models.annuli.options import AnnuliOptions
from vbgbayes.surveys.annuli.back_calculation import METHODS
from vbgbayes.surveys.annuli.read import read_annuli
from vbgbayes.surveys.groups import as_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    at_capture = {role: f"{role}s at capture" for role in ("age", "length")}
    at_capture |= {name: f"the {name} at capture to use" for name in ("ages", "years")}
    add_reading_arguments(parser, read_annuli, **at_capture)
    add = parser.add_argument_group("annuli").add_argument
    add("--fish", metavar="COLUMN", help="the names of the fish")
    add("--radius", metavar="COLUMN", help="radii at capture")
    add("--annulus", metavar="COLUMN", help="with a row an annulus, its number")
    add("--annuli", metavar="NAME", help="the column of their sizes, or the start of the columns")
    add(
        "--increments",
        action=argparse.BooleanOptionalAction,
        help="the sizes are each year's growth (default: detected)",
    )
    add("--back-calculation", choices=[*METHODS, "none"], help="of radii (default: fraser-lee)")
    add("--intercept", type=float, metavar="LENGTH", help="of fraser-lee (default: by regression)")
    for size in ("length", "radius"):
        text = "at the start of biological-intercept and modified-fry"
        add(f"--initial-{size}", type=float, metavar=size.upper(), help=text)
    add("--birthday", metavar="MM-DD", help="when ages rise, such as 07-01 in the south")
    add("--lengths-only", action="store_true", help="write annuli.csv, and fit nothing")
    add_option_arguments(parser, AnnuliOptions)
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    read = partial(read_from_args, read_annuli, args)
    if not args.lengths_only:
        return run_fit(args, read, "annuli")
    annuli = read([*as_names(args.group), *(args.by.split(",") if args.by else ())])
    with replacing(path := output_folder(args) / "annuli.csv", force=args.force) as scratch:
        write_csv(annuli.lengths(), scratch)
    print(f"{annuli!r}\nWrote {path}.")
    return 0
