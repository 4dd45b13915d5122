"""``vbgbayes simulate``: made-up data with their true values."""

import argparse
import inspect
import secrets
from collections.abc import Callable
from typing import Any

from vbgbayes.arguments import require_whole
from vbgbayes.cli.fitting import add_output_arguments, output_folder
from vbgbayes.cli.reading import parse_range
from vbgbayes.dynamics.example import example_files
from vbgbayes.errors import InputError
from vbgbayes.files import replacing_files, require_free, write_csv
from vbgbayes.models.cohorts import simulate_survey
from vbgbayes.models.mixtures.families import FAMILIES
from vbgbayes.models.mixtures.simulate import simulate_lengths

_SURVEY = {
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
_LENGTHS = {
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
    subjects = parser.add_subparsers(dest="subject", metavar="WHAT", required=True)

    def subject(name: str, purpose: str, files: Callable) -> Callable[..., Any]:
        """Add a subject whose ``files(args)`` are tables or text by name."""
        own = subjects.add_parser(name, help=purpose, description=f"Simulate {purpose}.")
        add_output_arguments(own)
        own.add_argument("--seed", type=int, help="default: random, and printed")
        own.set_defaults(make_files=files)
        return own.add_argument

    add = subject("survey", "ages and lengths from the cohort model", _survey)
    add("--years", type=parse_range, default=(2000, 2019), metavar="2000-2019")
    add("--ages", type=parse_range, default=(1, 8), metavar="1-8")
    add("--n", type=int, default=50, help="fish a cell; default: 50")
    for name, meaning in _SURVEY.items():
        add(f"--{name.replace('_', '-')}", type=float, help=meaning)

    add = subject("lengths", "length frequencies from growth and mortality", _lengths)
    for name, meaning in _LENGTHS.items():
        usual = inspect.signature(simulate_lengths).parameters[name].default
        flag, text = f"--{name.replace('_', '-')}", f"{meaning}; default: {usual:g}"
        add(flag, type=type(usual), default=usual, metavar="N", help=text)
    add("--years", type=_years, default=(2001, 2001), help="as in 2001-2010; default: 2001")
    add("--family", choices=FAMILIES, default="normal", help="shape of length at age")
    text = "make a year class stronger or weaker, as in 1998=8; repeatable"
    add("--year-class", type=_factor, action="append", default=[], metavar="YEAR=FACTOR", help=text)

    text = "survey and catch files of a fished population, ready for assess"
    add = subject("population", text, lambda a: example_files(a.noise, a.year_noise, a.seed))
    text = "of each survey index and catch; default: 0.2"
    add("--noise", type=float, default=0.2, metavar="CV", help=text)
    text = "of a further error that a year's survey indices share; default: 0"
    add("--year-noise", type=float, default=0.0, metavar="CV", help=text)


def run(args: argparse.Namespace) -> int:
    given = secrets.randbelow(2**31) if args.seed is None else args.seed
    args.seed = require_whole("seed", given, 0, 2**32 - 1)
    folder, files = output_folder(args), args.make_files(args)
    require_free(folder, force=args.force, names=tuple(files))
    with replacing_files(folder) as pending:
        for name, content in files.items():
            if isinstance(content, str):
                (pending / name).write_text(content, encoding="utf-8")
            else:
                write_csv(content, pending / name)
    print(f"Simulated with seed {args.seed}. Wrote to {folder}: {', '.join(files)}.")
    return 0


def _survey(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: value for name in _SURVEY if (value := getattr(args, name)) is not None}
    for name in ("years", "ages"):
        if any(end is None or end % 1 for end in getattr(args, name)):
            raise InputError(f"--{name} needs two whole numbers, as in FIRST-LAST.")
        options[name] = tuple(int(end) for end in getattr(args, name))
    survey, truth = simulate_survey(n=args.n, seed=args.seed, **options)
    return {"survey.csv": survey.rows[["year", "age", "length"]], "truth.csv": truth.reset_index()}


def _lengths(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in (*_LENGTHS, "years", "family", "seed")}
    simulated = simulate_lengths(year_classes=dict(args.year_class), **options)
    aged = {"aged.csv": simulated.aged} if args.aged_per_class else {}
    return {"lengths.csv": simulated.lengths, **aged, "truth.csv": simulated.truth.reset_index()}


def _years(text: str) -> tuple[int, int]:
    first, _, last = text.partition("-")
    try:
        return int(first), int(last or first)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write years such as 2001-2010, not {text!r}") from None


def _factor(text: str) -> tuple[int, float]:
    year, _, factor = text.partition("=")
    try:
        return int(year), float(factor)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write it as in 1998=8, not {text!r}") from None
