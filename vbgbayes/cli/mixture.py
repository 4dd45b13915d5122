"""``vbgbayes mixture``: ages and growth from length frequencies."""

import argparse
from functools import partial

from vbgbayes.arguments import listed_numbers
from vbgbayes.cli import fitting, reading
from vbgbayes.cli.options import add_option_arguments
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures.options import MixtureOptions
from vbgbayes.storage.results import require_free
from vbgbayes.surveys.frequencies.classes import OPEN_ENDS
from vbgbayes.surveys.frequencies.read import read_lengths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model = add_option_arguments(parser, MixtureOptions, of_reader=["aged"])["model"]
    model.description = (
        "VALUES fixes one number a component, with _ for one to estimate: 23,33,_,_."
    )
    parser.set_defaults(**dict.fromkeys(("family", "means", "sd", "concentration", "starts")))
    reading.add_reading_arguments(
        parser,
        read_lengths,
        length="lengths, or length classes",
        bin_label="what a length is of its class (default: mid; in other commands it is lower)",
        class_width="pool into classes of this width",
    )
    add = parser.add_argument_group("samples and classes").add_argument
    add("--sample", type=_columns, metavar="COLUMNS", help="as in year,survey; default: year")
    add("--edges", type=listed_numbers, help="of unequal classes, as in 10,12,14,20,inf")
    add("--open-ends", choices=OPEN_ENDS, help="end classes that hold all fish beyond them")
    either = argparse.BooleanOptionalAction
    add("--wide", action=either, help="columns are samples; default: detected")
    add("--raised", action=either, help="the numbers are not fish measured; default: detected")
    fitting.add_fitting_arguments(parser)


def run(args: argparse.Namespace) -> int:
    read = partial(reading.read_from_args, read_lengths, args)
    counts = args.components or [None]
    if len(counts) == 1:
        return fitting.run_fit(args, read, "mixture", components=counts[0])
    if args.by:
        raise InputError("--by takes one number of components. Compare on one group with --where.")
    from vbgbayes.checks.components import compare_components
    from vbgbayes.checks.ranking import for_reading

    require_free(fitting.output_folder(args), force=args.force)
    comparison = compare_components(read(()), **fitting.fitting_keywords(args))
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


def _columns(text: str) -> str | list[str]:
    return text if text == "none" else [name.strip() for name in text.split(",")]
