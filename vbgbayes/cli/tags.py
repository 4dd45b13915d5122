"""``vbgbayes tags``: growth from tag returns."""

import argparse
from functools import partial

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.models.tags.options import TagOptions
from vbgbayes.surveys.tags import read_tags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = "numbers of identical returns (never taken unasked)"
    add_reading_arguments(parser, read_tags, count=count, years="the years of release to use")
    add_option_arguments(parser, TagOptions)
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return run_fit(args, partial(read_from_args, read_tags, args), "tags")
