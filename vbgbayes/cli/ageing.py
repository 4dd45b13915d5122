"""``vbgbayes ageing``: the precision and bias of age readings."""

import argparse
from functools import partial

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.models.ageing.options import AgeingOptions
from vbgbayes.surveys.readings import read_readings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("readers").add_argument
    add("--readers", metavar="A,B", help="the columns of readings, or the readers; default: found")
    add("--reference", metavar="READER", help="the one who is taken as unbiased")
    add("--known", metavar="COLUMN", help="known ages")
    add("--fish", metavar="COLUMN", help="with a row a reading: what names the fish")
    add("--reader", metavar="COLUMN", help="with a row a reading: what names the reader")
    add_option_arguments(parser, AgeingOptions)
    add_reading_arguments(parser, read_readings, age="with a row a reading: the ages")
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return run_fit(args, partial(read_from_args, read_readings, args), "ageing")
