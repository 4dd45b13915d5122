"""``vbgbayes weight``: the length-weight relation, condition and weight at age."""

import argparse
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from vbgbayes.cli import fitting
from vbgbayes.cli.options import add_option_arguments, option_columns
from vbgbayes.cli.reading import add_reading_arguments, read_from_args
from vbgbayes.errors import FitWarning, InputError
from vbgbayes.models.length_weight import fit_length_weight
from vbgbayes.models.length_weight.options import LengthWeightOptions
from vbgbayes.storage.netcdf import load
from vbgbayes.storage.results import require_free
from vbgbayes.surveys.masses import read_masses


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_arguments(parser, LengthWeightOptions)
    add_reading_arguments(parser, read_masses, length="lengths")
    add = parser.add_argument_group("weight at age").add_argument
    add("--growth", type=Path, metavar="DIR", help="the results of `curve` or `cohorts`")
    add("--forecast", type=int, default=0, metavar="N", help="years to add to a cohort fit")
    add("--length-factor", type=float, metavar="X", help="turns its lengths into this file's unit")
    fitting.add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    read = partial(read_from_args, read_masses, args)
    if args.growth is None:
        if args.forecast or args.length_factor is not None:
            raise InputError("--forecast and --length-factor need --growth DIR.")
        return fitting.run_fit(args, read, "weight")
    if args.by:
        raise InputError("--growth joins one fit to one fit. Use --group or --where, not --by.")
    require_free(fitting.output_folder(args), force=args.force)
    growth = load(args.growth)
    fit = fit_length_weight(read(option_columns(args)), **fitting.fitting_keywords(args))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        table = fit.weight_at_age(growth, forecast=args.forecast, length_factor=args.length_factor)
    texts = fit.diagnostics.warnings + [str(each.message) for each in caught]
    fit.run = replace(fit.run, diagnostics=replace(fit.diagnostics, warnings=texts))
    fit.inputs = replace(fit.inputs, source=fit.inputs.source.with_files(args.growth))
    return fitting.finish(fit, args, {"weight_at_age": table})
