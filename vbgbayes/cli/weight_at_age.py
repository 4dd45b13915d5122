"""``vbgbayes weight-at-age``: mean weight by year and age, with a forecast."""

import argparse
from collections.abc import Sequence
from functools import partial, wraps
from inspect import signature

from vbgbayes.cli.curve import add_group_arguments
from vbgbayes.cli.fitting import add_fitting_arguments, numbers, run_fit
from vbgbayes.cli.observation import add_observation_arguments
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.models.cohorts.inputs import LIMITATIONS, POOLINGS
from vbgbayes.models.weight_at_age import fit_weight_at_age
from vbgbayes.surveys import read_survey
from vbgbayes.surveys.weighed import WeighedSurvey, read_weight_at_age

_OPTIONS = set(signature(fit_weight_at_age).parameters) - {"ages", "years", "mass"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("masses").add_argument
    add("--mass", metavar="COLUMN", help="body masses; found under the usual names")
    add("--mass-unit", metavar="UNIT", help="g, kg or lb, where the file does not say")
    add(
        "--survey-date", metavar="MM-DD", help="when fish were weighed, where the file does not say"
    )
    model = parser.add_argument_group("model")
    add = model.add_argument
    add("--forecast", type=int, default=0, metavar="N", help="years to forecast")
    add(
        "--recent-weight",
        type=float,
        metavar="SHARE",
        help="of the last surveys in a forecast, against the growth of cohorts; default: 0.5",
    )
    add_group_arguments(model)
    add("--source", metavar="COLUMN", help="ships, countries or fleets with a lasting offset")
    add("--limitation", choices=LIMITATIONS, default="yearly", help="default: yearly")
    add("--pooling", choices=POOLINGS, help="of yearly series; default: ar1, or none for mle")
    add("--age-groups", type=numbers, metavar="3,7", help="upper ages of groups")
    add("--covariates", metavar="FILE", help="a table of the year and covariates of limitation")
    add("--group-slopes", action="store_true", help="give each group its own slopes on them")
    add("--entry-covariates", action="store_true", help="let them act on the first age too")
    add_observation_arguments(parser)
    add_reading_arguments(parser, length="lengths", sd="the SD of mass, beside n and a mean")
    add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    reader = wraps(read_survey)(
        partial(read_weight_at_age, mass=args.mass, mass_unit=args.mass_unit)
    )

    def read(keep: Sequence[str]) -> WeighedSurvey:
        return read_from_args(reader, args, [*keep, *filter(None, [args.group, args.source])])

    options = {name: value for name, value in vars(args).items() if name in _OPTIONS}
    return run_fit(args, read, "weight_at_age", **options)
