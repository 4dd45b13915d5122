"""``vbgbayes ageing``: the precision and bias of age readings."""

import argparse
from functools import partial

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.models.ageing import BIASES, PRECISIONS
from vbgbayes.surveys.readings import read_readings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("readers").add_argument
    add("--readers", metavar="A,B", help="the columns of readings, or the readers; default: found")
    add("--reference", metavar="READER", help="the one who is taken as unbiased")
    add("--known", metavar="COLUMN", help="known ages")
    add("--fish", metavar="COLUMN", help="with a row a reading: what names the fish")
    add("--reader", metavar="COLUMN", help="with a row a reading: what names the reader")
    add = parser.add_argument_group("model").add_argument
    add(
        "--precision",
        choices=PRECISIONS,
        default="cv",
        help="how the SD goes with age; default: cv",
    )
    add("--bias", choices=BIASES, help="default: linear with --reference or --known, else none")
    add_reading_arguments(parser, read_readings, age="with a row a reading: the ages")
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    read = partial(read_from_args, read_readings, args)
    return run_fit(args, read, "ageing", precision=args.precision, bias=args.bias)
