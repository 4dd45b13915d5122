"""The flags of a model, made from the fields of its options."""

import argparse
from collections.abc import Sequence
from typing import Any, get_args, get_type_hints

from vbgbayes.fitting.options import Options


def add_option_arguments(
    parser: argparse.ArgumentParser,
    options: type[Options],
    first: Sequence[str] = (),
    of_reader: Sequence[str] = (),
) -> dict[str, Any]:
    """Add a flag for each keyword that has a help text, and return the sections by title.

    They follow the order of the fields, after those named as ``first``. Those ``of_reader``
    go to the reader alone.
    """
    keywords, hints = options.keywords(), get_type_hints(options)
    names = [name for name in dict.fromkeys([*first, *keywords]) if keywords[name].flag["help"]]
    # A model's own sections come before those of the shared parts.
    order = [name for part in options.__mro__ for name in vars(part) if name in names]
    titles = dict.fromkeys(keywords[name].section for name in order)
    sections = {title: parser.add_argument_group(title) for title in titles}
    for name in names:
        about, types = keywords[name], {hints[name], *get_args(hints[name])}
        flag: dict[str, Any] = {"dest": name, "default": about.default}
        if bool in types:
            flag["action"] = "store_true" if about.default is False else "store_false"
        elif types & {int, float}:
            flag["type"] = float if float in types else int
        word = "no-" * (flag.get("action") == "store_false") + name.replace("_", "-")
        sections[about.section].add_argument(f"--{word}", **(flag | about.flag))
    parser.set_defaults(options=options, option_names=[n for n in names if n not in of_reader])
    return sections


def option_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return the model's flags as keywords of its ``fit_*`` function."""
    given = {name: getattr(args, name) for name in getattr(args, "option_names", ())}
    return {name: value for name, value in given.items() if value is not None}


def option_columns(args: argparse.Namespace) -> list[str]:
    """Return the columns that the model's flags name."""
    return getattr(args, "options", Options).columns(option_keywords(args))
