"""``vbgbayes demo``: the cohort model on the bundled plaice survey."""

import argparse

from vbgbayes.cli.cohorts import add_model_arguments, run_cohorts
from vbgbayes.cli.fitting import add_fitting_arguments
from vbgbayes.resources import example_path
from vbgbayes.surveys import read_survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_fitting_arguments(parser)
    parser.set_defaults(seed=1)


def run(args: argparse.Namespace) -> int:
    print("North Sea plaice, Beam Trawl Survey, 1990-2018. Data: ICES DATRAS.", flush=True)
    return run_cohorts(args, lambda keep: read_survey(example_path(), keep=keep))
