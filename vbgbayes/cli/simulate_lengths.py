"""``vbgbayes simulate lengths``: length frequencies from growth and mortality."""

import argparse
import inspect

import pandas as pd

from vbgbayes.models.mixtures.families import FAMILIES
from vbgbayes.models.mixtures.simulate import simulate_lengths

_NUMBERS = {
    "n_fish": "fish measured each year",
    "components": "ages, from 1",
    "linf": "asymptotic length",
    "k": "growth rate a year",
    "t0": "age at length zero",
    "cv": "coefficient of variation of length at age",
    "mortality": "total mortality a year",
    "recruitment_sd": "SD of log year-class strength",
    "linf_cv": "SD between years of log linf",
    "class_width": "width of the length classes",
    "overdispersion": "variance of the counts beyond the multinomial, as a multiple of it",
    "aged_per_class": "fish aged in each class and year, written to aged.csv",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = inspect.signature(simulate_lengths).parameters
    for name, purpose in _NUMBERS.items():
        default = defaults[name].default
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=type(default),
            default=default,
            metavar="N",
            help=f"{purpose}; default: {default:g}",
        )
    add = parser.add_argument
    add("--years", type=_years, default=(2001, 2001), help="as in 2001-2010; default: 2001")
    add("--family", choices=FAMILIES, default="normal", help="shape of length at age")
    add(
        "--year-class",
        type=_year_class,
        action="append",
        default=[],
        metavar="YEAR=FACTOR",
        help="make a year class stronger or weaker, as in 1998=8; repeatable",
    )


def files(args: argparse.Namespace) -> dict[str, pd.DataFrame]:
    options = {name: getattr(args, name) for name in (*_NUMBERS, "years", "family", "seed")}
    simulated = simulate_lengths(year_classes=dict(args.year_class), **options)
    aged = {"aged.csv": simulated.aged} if args.aged_per_class else {}
    return {"lengths.csv": simulated.lengths, **aged, "truth.csv": simulated.truth.reset_index()}


def _years(text: str) -> tuple[int, int]:
    first, _, last = text.partition("-")
    try:
        return int(first), int(last or first)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write years such as 2001-2010, not {text!r}") from None


def _year_class(text: str) -> tuple[int, float]:
    year, _, factor = text.partition("=")
    try:
        return int(year), float(factor)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write it as in 1998=8, not {text!r}") from None
