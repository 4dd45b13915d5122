"""``vbgbayes export``: a saved fit as the input of an assessment model."""

import argparse
import sys
from pathlib import Path
from typing import Any

from vbgbayes.arguments import listed_numbers
from vbgbayes.cli.reading import parse_range
from vbgbayes.exports import FORMATS, export
from vbgbayes.storage.netcdf import load
from vbgbayes.surveys.mean_weights import LOWESTOFT_CODES

_OPTIONS: dict[str, tuple[str, Any, str]] = {
    "ages": ("0-15", parse_range, "the last is the plus group; default: up to the oldest fitted"),
    "years": ("1970-2030", parse_range, "default: those of the fit and its forecast"),
    "forecast": ("N", int, "years after the last survey; default: as in the fit"),
    "early_years": ("RULE", str, "before the data, the mean of: all (default) or first-N years"),
    "forecast_rule": ("RULE", str, "after the data: model (default), or the mean of the last-N"),
    "flat_above": ("AGE", int, "older fish hold the weight of this age"),
    "mortality": ("Z", float, "the yearly rate at which numbers fall within the plus group"),
    "group": ("LABEL", str, "write one group of the fit"),
    "source": ("LABEL", str, "write the weights of one source of the fit"),
    "survey_date": ("MM-DD", str, "the day of the survey, where the data have no dates"),
    "unit": ("UNIT", str, "of the fit's lengths, where the data did not say"),
    "mass_unit": ("UNIT", str, "of the fit's masses, where the data did not say"),
    "maturity": ("DIR", str, "the results of `maturity`, a table by age and year, or 0,0,0.5,1"),
    "fleets": ("N", str, "ss3-wtatage: how many fleets and surveys, or their sources: A,B,all"),
    "sexes": ("N", int, "ss3-wtatage: 1 or 2; default: 2 for a fit by sex"),
    "date": ("MM-DD", str, "the day of spawning, or that of the weights or lengths written"),
    "weights": ("KIND", str, f"lowestoft: {', '.join(LOWESTOFT_CODES)}; default: stock"),
    "length_weight": ("DIR", Path, "ss3-growth: the results of `weight`"),
    "edges": ("10,15,20", listed_numbers, "length-matrix: the bounds of the classes, in cm"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", type=Path, metavar="DIR", help="a folder of results, or a .nc file")
    add("--format", choices=FORMATS, required=True)
    add("--out", type=Path, metavar="FILE", help="default: print the file")
    add("--force", action="store_true", help="replace an existing file")
    text = "write the survey day's weights for all fleets and dates"
    add("--same-weights", action="store_true", default=None, help=text)
    for name, (metavar, kind, text) in _OPTIONS.items():
        add(f"--{name.replace('_', '-')}", metavar=metavar, type=kind, help=text)


def run(args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in [*_OPTIONS, "same_weights"]}
    result = export(load(args.fit), args.format, args.out, force=args.force, **options)
    if args.out:
        print(*result.notes, f"Wrote {args.out}.", sep="\n")
    else:
        print(result.text, end="")
        print(*result.notes, sep="\n", file=sys.stderr)
    for text in result.warnings:
        print(f"Warning: {text}", file=sys.stderr)
    return 0
