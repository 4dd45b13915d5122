"""``vbgbayes weight-at-age``: mean weight by year and age, with a forecast."""

import argparse
from functools import partial, wraps

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.models.weight_at_age.options import WeightAtAgeOptions
from vbgbayes.surveys import read_survey
from vbgbayes.surveys.weighed import read_weight_at_age


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_arguments(parser, WeightAtAgeOptions, ["forecast", "recent_weight"], ["mass"])
    add_reading_arguments(parser, length="lengths", sd="the SD of mass, beside n and a mean")
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    reader = wraps(read_survey)(
        partial(read_weight_at_age, mass=args.mass, mass_unit=args.mass_unit)
    )
    return run_fit(args, partial(read_from_args, reader, args), "weight_at_age")
