"""``vbgbayes curve``: one growth curve, or the whole family ranked."""

import argparse
from dataclasses import replace
from functools import partial

from vbgbayes.cli import fitting
from vbgbayes.cli.main import NOT_CONVERGED
from vbgbayes.cli.options import add_option_arguments, option_columns
from vbgbayes.cli.reading import add_reading_arguments, survey_from_args
from vbgbayes.errors import InputError
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.storage.results import require_free, write_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_arguments(parser, CurveOptions, first=["curve", "error"])
    add_reading_arguments(parser)
    fitting.add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.curve != "all":
        return fitting.run_fit(args, partial(survey_from_args, args), "curve")
    if args.by:
        raise InputError("--curve all ranks curves on one set of fish. Use --where, not --by.")
    return _run_family(args)


def _run_family(args: argparse.Namespace) -> int:
    """Write the best curve's results with the ranking, and each curve's in a folder of its own."""
    from vbgbayes.checks.curve_family import DISTINCT_CURVES, fit_curve_family

    folder = fitting.output_folder(args)
    for place in (folder, *(folder / name for name in DISTINCT_CURVES)):
        require_free(place, force=args.force)
    options = fitting.fitting_keywords(args)
    del options["curve"]
    family = fit_curve_family(survey_from_args(args, option_columns(args)), **options)
    for name, fit in family.fits.items():
        fit.run = replace(fit.run, command=args.words)
        write_results(fit, folder / name, force=args.force, report=False)
    heading = f"Ranking by {'AIC' if args.method == 'mle' else 'LOO'}; the results are the first's"
    tables, warned = {"comparison": family.table.reset_index()}, family.table.attrs["warnings"]
    sections = {heading: repr(family).splitlines()}
    status = fitting.finish(family.best, args, tables, sections, warned, family.fits)
    return status if family.table["converged"].all() else NOT_CONVERGED
