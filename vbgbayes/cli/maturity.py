"""``vbgbayes maturity``: ogives of maturity by length or age."""

import argparse
from functools import partial

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.models.maturity.options import MaturityOptions
from vbgbayes.surveys.maturity import read_maturity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_stage_arguments(parser)
    add_option_arguments(parser, MaturityOptions)
    add_reading_arguments(parser, read_maturity, length="lengths")
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return run_fit(args, partial(read_from_args, read_maturity, args), "maturity")


def add_stage_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say which fish are mature."""
    add = parser.add_argument_group("maturity").add_argument
    add("--stage", metavar="COLUMN", help="stages, or numbers mature; found by name unless given")
    add("--mature", metavar="2,3,4", action="append", help="the stages that are mature")
    add("--immature", metavar="1", action="append", help="default: those just before")
