"""``vbgbayes simulate survey``: ages and lengths from the cohort model."""

import argparse

import pandas as pd

from vbgbayes.cli.reading import parse_range
from vbgbayes.errors import InputError
from vbgbayes.models.cohorts import simulate_survey

_NUMBERS = {
    "k": "growth rate constant; default: 0.3",
    "linf": "mean asymptotic length; default: 400",
    "linf_sd": "its SD among fish; default: a tenth of linf",
    "linf_spread": "SD of its yearly shocks; 0 is constant limitation; default: 5%% of linf",
    "linf_persistence": "their autocorrelation; default: 0.5",
    "yearly_growth_sd": "SD of growth in independent good and bad years; default: 0",
    "first_age_response": "the share of that growth which entering fish show; default: 0",
    "year_effect_spread": "SD of a relative error that a whole survey shares; default: 0",
    "mean_noise": "SD of survey noise in cell means; default: 0",
    "sd_noise": "relative survey noise in cell SDs; default: 0",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--years", type=parse_range, default=(2000, 2019), metavar="2000-2019")
    parser.add_argument("--ages", type=parse_range, default=(1, 8), metavar="1-8")
    parser.add_argument("--n", type=int, default=50, help="fish a cell; default: 50")
    for name, meaning in _NUMBERS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=float, help=meaning)


def files(args: argparse.Namespace) -> dict[str, pd.DataFrame]:
    options = {name: value for name in _NUMBERS if (value := getattr(args, name)) is not None}
    for name in ("years", "ages"):
        if any(end is None or end % 1 for end in getattr(args, name)):
            raise InputError(f"--{name} needs two whole numbers, as in FIRST-LAST.")
        options[name] = tuple(int(end) for end in getattr(args, name))
    survey, truth = simulate_survey(n=args.n, seed=args.seed, **options)
    rows = survey.rows[["year", "age", "length"]]
    return {"survey.csv": rows, "truth.csv": truth.reset_index()}
