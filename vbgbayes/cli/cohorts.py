"""``vbgbayes cohorts``: the stochastic von Bertalanffy cohort model."""

import argparse
from functools import partial
from typing import Any

from vbgbayes.cli.curve import add_group_arguments
from vbgbayes.cli.fitting import add_fitting_arguments, numbers, run_fit
from vbgbayes.cli.observation import OBSERVATION, add_observation_arguments
from vbgbayes.cli.reading import add_reading_arguments, survey_from_args
from vbgbayes.errors import InputError
from vbgbayes.models.cohorts.inputs import LIMITATIONS, POOLINGS

_LIMITATION_HELP = "whether the asymptotic length changes by year; default: yearly"
_RECENT_HELP = "of the last surveys in a forecast; 0.5 does best on real surveys; default: 0"
_OPTIONS = (
    *("limitation", "pooling", "survey_noise", "survey_effects", "shrink", "age_groups"),
    *("length_groups", "covariates", "max_length", "forecast", "recent_weight", "time_step"),
    *("group", "unassigned", "source", "group_slopes", "entry_covariates", *OBSERVATION),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_reading_arguments(parser)
    add_fitting_arguments(parser)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `fit_cohorts`."""
    model = parser.add_argument_group("model")
    add = model.add_argument
    add_group_arguments(model)
    add("--source", metavar="COLUMN", help="ships, countries or fleets with a lasting offset")
    add("--limitation", choices=LIMITATIONS, default="yearly", help=_LIMITATION_HELP)
    add("--pooling", choices=POOLINGS, help="of yearly series; default: ar1, or none for mle")
    off: dict[str, Any] = {"action": "store_false"}
    add("--no-survey-noise", dest="survey_noise", help="take fish as independent", **off)
    add(
        "--no-survey-effects",
        dest="survey_effects",
        default=None,
        help="share no noise within a year, age or cohort",
        **off,
    )
    add("--no-shrink", dest="shrink", help="a cohort's mean length cannot fall", **off)
    add("--age-groups", type=numbers, metavar="3,7", help="upper ages of groups")
    add("--length-groups", type=numbers, metavar="250", help="upper mean lengths of groups")
    add("--covariates", metavar="FILE", help="a table of the year and covariates of limitation")
    add("--group-slopes", action="store_true", help="give each group its own slopes on them")
    add("--entry-covariates", action="store_true", help="let them act on the first age too")
    add("--max-length", type=float, metavar="LENGTH", help="to report mu and sigma2")
    add("--forecast", type=int, default=0, metavar="N", help="years to forecast")
    add("--recent-weight", type=float, default=0.0, metavar="SHARE", help=_RECENT_HELP)
    add("--time-step", type=float, default=1.0, metavar="YEARS", help="such as 0.5; default: 1")
    add_observation_arguments(parser)
    add = parser.add_argument_group("further fits").add_argument
    add("--grouping-test", action="store_true", help="fit without groups too: grouping.csv")
    add("--jackknife", action="store_true", help="refit without each year: jackknife.csv")


def run(args: argparse.Namespace) -> int:
    return run_cohorts(args, partial(survey_from_args, args))


def run_cohorts(args: argparse.Namespace, read: Any) -> int:
    """Fit what ``read`` returns, with any further fits asked for."""
    if args.grouping_test and not (args.age_groups or args.length_groups):
        raise InputError("--grouping-test needs --age-groups or --length-groups.")
    if args.by and (args.grouping_test or args.jackknife):
        raise InputError("--grouping-test and --jackknife take one stock. Use --where, not --by.")
    options = {name: getattr(args, name) for name in _OPTIONS}
    columns = [name for name in (args.group, args.source) if name]
    return run_fit(
        args,
        lambda keep: read([*keep, *columns]),
        "cohorts",
        partial(_further_fits, args),
        **options,
    )


def _further_fits(args: argparse.Namespace, fit: Any) -> tuple[Any, ...]:
    tables, told, warnings = {}, [], []
    if args.grouping_test:
        tables["grouping"] = fit.grouping_test().reset_index()
        told.append(f"Without groups: {fit.ungrouped().diagnostics.verdict}")
        warnings = fit.ungrouped().diagnostics.warnings
    if args.jackknife:
        from vbgbayes.checks.jackknife import jackknife

        refits = jackknife(fit)
        told.append(f"Jackknife: {refits!r}")
        tables["jackknife"] = refits.scores.reset_index()
        tables["jackknife_limitation"] = refits.limitation
    return tables, {"Further fits": told}, [f"In a further fit: {text}" for text in warnings]
