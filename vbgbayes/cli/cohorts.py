"""``vbgbayes cohorts``: the stochastic von Bertalanffy cohort model."""

import argparse
from functools import partial
from typing import Any

from vbgbayes.cli.fitting import add_fitting_arguments, run_fit
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.cli.reading import add_reading_arguments, survey_from_args
from vbgbayes.errors import InputError
from vbgbayes.models.cohorts.options import CohortOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_reading_arguments(parser)
    add_fitting_arguments(parser)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_arguments(parser, CohortOptions)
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
    return run_fit(args, read, "cohorts", partial(_further_fits, args))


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
