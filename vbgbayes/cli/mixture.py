"""``vbgbayes mixture``: ages and growth from length frequencies."""

import argparse
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from vbgbayes.cli import fitting, reading
from vbgbayes.cli.observation import add_observation_arguments
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures.families import FAMILIES
from vbgbayes.models.mixtures.forms import LIKELIHOODS, MEAN_FORMS, SD_FORMS
from vbgbayes.models.mixtures.options import MOST_COMPONENTS
from vbgbayes.storage.results import require_free
from vbgbayes.surveys.frequencies.classes import OPEN_ENDS
from vbgbayes.surveys.frequencies.read import read_lengths

_OBSERVATION = ("timing", "seasonal", "selectivity", "ageing_error")
_MODEL = (
    *("family", "means", "sd", "free_sds", "proportions", "concentration", "first_age"),
    *("likelihood", "effective_n", "truncate_below", "truncate_above", "starts", "spawnings"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "model", "VALUES fixes one number a component, with _ for one to estimate: 23,33,_,_."
    ).add_argument
    add("--components", type=_counts, metavar="N", help="ages; 3-6 compares several by LOO")
    add("--family", choices=FAMILIES, help="of length at age; default: normal")
    for flag, forms, default in (("--means", MEAN_FORMS, "free"), ("--sd", SD_FORMS, "cv")):
        add(
            flag,
            type=_form,
            metavar="FORM",
            help=f"{', '.join(forms)} or VALUES; default: {default}",
        )
    add("--free-sds", type=int, metavar="N", help="with --sd free: ages after the Nth share one SD")
    add("--proportions", type=_form, metavar="VALUES", help="fix proportions")
    add("--concentration", type=float, help="of the Dirichlet prior on proportions; default: 2")
    add("--aged", metavar="FILE", help="an aged subsample, used through age given length")
    add("--first-age", type=int, metavar="AGE", help="default: the youngest aged, or 1")
    add("--likelihood", choices=LIKELIHOODS, help="default: multinomial, unless raised")
    add(
        "--effective-n",
        type=_sizes,
        metavar="N",
        help="effective sample size: 200, or 2005=200,2006=150, or estimate",
    )
    add("--truncate-below", type=float, metavar="EDGE", help="smaller fish cannot be caught")
    add("--truncate-above", type=float, metavar="EDGE", help="larger fish cannot be caught")
    add("--starts", type=int, metavar="N", help="in the search for modes; default: 16")

    add("--spawnings", type=int, metavar="N", help="with --timing: 1 or 2 a year; default: found")
    add_observation_arguments(parser, _OBSERVATION)

    reading.add_reading_arguments(
        parser,
        read_lengths,
        length="lengths, or length classes",
        bin_label="what a length is of its class (default: mid; in other commands it is lower)",
        class_width="pool into classes of this width",
    )
    add = parser.add_argument_group("samples and classes").add_argument
    add("--sample", type=_columns, metavar="COLUMNS", help="as in year,survey; default: year")
    add("--edges", type=fitting.numbers, help="of unequal classes, as in 10,12,14,20,inf")
    add("--open-ends", choices=OPEN_ENDS, help="end classes that hold all fish beyond them")
    either = argparse.BooleanOptionalAction
    add("--wide", action=either, help="columns are samples; default: detected")
    add("--raised", action=either, help="the numbers are not fish measured; default: detected")
    fitting.add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = _given(args, (*_MODEL, *_OBSERVATION))
    read = partial(reading.read_from_args, read_lengths, args)
    counts = args.components or [None]
    if len(counts) == 1:
        return fitting.run_fit(args, read, "mixture", components=counts[0], **options)
    if args.by:
        raise InputError("--by takes one number of components. Compare on one group with --where.")
    from vbgbayes.checks.components import compare_components
    from vbgbayes.checks.ranking import for_reading

    require_free(fitting.output_folder(args), force=args.force)
    options |= fitting.fitting_keywords(args)
    comparison = compare_components(read(()), counts, **options)
    best = next(count for count, fit in comparison.fits.items() if fit is comparison.best)
    ranking = for_reading(comparison.table).reset_index().to_string(index=False).splitlines()
    heading = f"Comparison; the results are for {best} components"
    return fitting.finish(
        comparison.best,
        args,
        {"comparison": comparison.table.reset_index()},
        {heading: [comparison.verdict(), *ranking]},
        [f"components {text}" for text in comparison.table.attrs["warnings"]],
    )


def _given(args: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _counts(text: str) -> list[int]:
    if not re.fullmatch(r"\d{1,9}(-\d{1,9}|(,\d{1,9})*)", text):
        raise argparse.ArgumentTypeError(f"write 5, 3-6 or 3,5,7, not {text!r}")
    counts = [int(part) for part in re.split("[-,]", text)]
    if "-" in text and not counts[0] <= counts[1] <= MOST_COMPONENTS:
        raise argparse.ArgumentTypeError(f"{text} must rise, to at most {MOST_COMPONENTS}")
    return list(range(counts[0], counts[1] + 1)) if "-" in text else counts


def _form(text: str) -> str | list[float | None]:
    if text.isalpha():
        return text
    try:
        return [None if part.strip() in ("", "_") else float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write a name, or values as in 23,33,_, not {text!r}"
        ) from None


def _sizes(text: str) -> str | float | dict[str, float]:
    try:
        if "=" in text:
            pairs = (part.rsplit("=", 1) for part in text.split(","))
            return {sample.strip(): float(size) for sample, size in pairs}
        return text if text == "estimate" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write 200, or 2005=200,2006=150, or estimate, not {text!r}"
        ) from None


def _columns(text: str) -> str | list[str]:
    return text if text == "none" else [name.strip() for name in text.split(",")]
