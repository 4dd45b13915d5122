"""``vbgbayes demo``: the cohort model on the bundled plaice survey, by sex."""

import argparse

from vbgbayes.cli.cohorts import add_model_arguments, run_cohorts
from vbgbayes.cli.fitting import add_fitting_arguments
from vbgbayes.resources import example_path
from vbgbayes.surveys import read_survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--drop-outliers", action="store_true", help="always on: one fish is a slip"
    )
    add_fitting_arguments(parser)
    parser.set_defaults(seed=1)


def run(args: argparse.Namespace) -> int:
    print("North Sea plaice, Beam Trawl Survey, 1990-2018. Data: ICES DATRAS.", flush=True)
    # Females grow far larger than males, so pooling them would mislead.
    if args.group is None and not (args.age_groups or args.length_groups or args.by):
        args.group = "sex"
    elif args.group == "none":
        args.group = None
    return run_cohorts(
        args, lambda keep: read_survey(example_path(), keep=keep, drop_outliers=True)
    )
