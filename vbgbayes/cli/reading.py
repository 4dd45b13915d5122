"""The options that say how to read a file, shared by every command that reads one."""

import argparse
import inspect
import re
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from vbgbayes.errors import DataWarning
from vbgbayes.surveys import Survey, read_survey, read_tables
from vbgbayes.surveys.columns.dates import ORDERS
from vbgbayes.surveys.columns.roles import flag_of
from vbgbayes.surveys.source import PER_YEAR

Data = TypeVar("Data")


def parse_range(text: str) -> tuple[float | None, float | None]:
    """Read "1-10", "5" or an open range such as "1990-"."""
    number = r"\s*(\d+(?:\.\d+)?)?\s*"
    match = re.fullmatch(f"{number}(?:([-:,\u2013]){number})?", text)
    if not match or not (match[1] or match[3]):
        raise argparse.ArgumentTypeError(f"'{text}' is not a range; write it as FIRST-LAST")
    first, last = (float(end) if end else None for end in (match[1], match[3]))
    return first, last if match[2] else first


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip() or column.endswith(("!", "<", ">")):
        raise argparse.ArgumentTypeError(f"write '{text}' as COLUMN=VALUE, such as sex=F")
    return column.strip(), value.removeprefix("=")


def _new_labels(text: str) -> tuple[str, dict[str, str]]:
    """Read "sex:1=M,2=F". In "stage:1,2=immature" several values share a label."""
    match = re.fullmatch(r"([^=]+):((?:[^=]+=[^=,]*,)*[^=]+=[^=,]*)", text)
    pairs = re.findall(r"([^=]+)=([^=,]*),?", match[2]) if match else []
    new = [(old.strip(), label) for olds, label in pairs for old in olds.split(",")]
    if not match or len(dict(new)) < len(new):
        raise argparse.ArgumentTypeError(
            f"write '{text}' as COLUMN:OLD=NEW,... with each OLD once, such as sex:1=M,2=F"
        )
    return match[1].strip(), dict(new)


def _option(metavar: str | None, text: str, **more: Any) -> dict[str, Any]:
    return {"help": text, **more} | ({"metavar": metavar} if metavar else {})


def _listed(metavar: str, text: str, **more: Any) -> dict[str, Any]:
    return _option(metavar, f"{text}; repeatable", action="append", **more)


_switch = partial(_option, None, action="store_true")
COLUMN_HELP = {
    "year": "years, or dates",
    "age": "ages",
    "length": "lengths, or mean lengths",
    "mass": "body masses",
    "release": "lengths at release",
    "recapture": "lengths at recapture",
    "increment": "growth while at liberty, in place of one length",
    "elapsed": "times at liberty",
    "release_time": "dates or times of release",
    "recapture_time": "dates or times of recapture",
    "count": "the number of fish in a row",
    "weight": "statistical weights (not body mass; never taken unasked)",
    "sd": "the SD of length, in a table of n, mean and SD",
    "height": "body heights, for the ellipsoid",
    "width": "body widths, for the ellipsoid",
    "sex": "sexes",
    "haul": "haul identifiers",
    "date": "dates of capture, days of the year or decimal years",
    "month": "months of capture",
}
# Every reading option, by its heading in the help. A command has those that its reader takes.
OPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "reading the file": {
        "where": _listed("COLUMN=VALUE", "use only these rows, as in age=1,2", type=_condition),
        "recode": _listed("COLUMN:OLD=NEW", "new labels, such as sex:1=M,2=F", type=_new_labels),
        "sheet": _option("NAME", "the sheet of a workbook, the file in a zip, or an R object"),
        "encoding": _option("NAME", "such as cp1252 (default: detected)"),
        "separator": _option("CHAR", "between cells; or tab, space (default: detected)"),
        "decimal": _option("MARK", "'.' or ',' (default: detected)", choices=[".", ","]),
        "missing": _listed("CODE", "a further code for no value"),
        "date_order": _option(None, "of 01/02/03 (default: detected)", choices=ORDERS),
    },
    "columns": {role: _option("COLUMN", text) for role, text in COLUMN_HELP.items()},
    "fish and units": {
        "ages": _option("1-10", "the ages to use", type=parse_range),
        "years": _option("1990-2018", "the years to use", type=parse_range),
        "species": _listed("APHIA_ID", "or a name, such as plaice"),
        "quarter": _listed("Q", "the quarter of the year to use"),
        "drop_outliers": _switch("leave out, and list, rows flagged as impossible"),
        "drop_undated": _switch("leave out fish without a date, month or quarter"),
        "unit": _option("UNIT", "of length, where the header does not say"),
        "mass_unit": _option("UNIT", "of mass, where the header does not say"),
        "age_unit": _option(None, "of the ages, which then become years", choices=PER_YEAR),
        "time_unit": _option(None, "of the times at liberty (default: years)", choices=PER_YEAR),
        "class_width": _option("WIDTH", "if lengths are classes of this width", type=float),
        "bin_label": _option(
            None,
            "the point of its class that a length names (default: lower; in `mixture` it is mid)",
            choices=["lower", "mid", "upper"],
        ),
    },
    "weights": {
        "weighting": _option(
            None,
            "stratified corrects for ageing a fixed number a length class (default: none)",
            choices=["none", "stratified", "inverse-cpue"],
        ),
        "catch": _listed("FILE", "a table of the numbers caught at length"),
        "catch_length": _option("COLUMN", "the lengths in that table"),
        "catch_count": _option("COLUMN", "the numbers in that table"),
        "strata": _listed("COLUMN", "fish were picked for ageing within it"),
        "stratum_width": _option("WIDTH", "of the length classes for weighting", type=float),
    },
}
_REMARKS = {"columns": "Found under their usual names unless given. 'none' does without one."}


def add_reading_arguments(
    parser: argparse.ArgumentParser, reader: Callable[..., Any] = read_survey, **help_texts: str
) -> None:
    """Add FILE... and the options that `reader` takes, some perhaps with another help text."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, Excel, Parquet, R or DATRAS; may be packed"
    )
    taken = _keywords(reader)
    for title, options in OPTIONS.items():
        names = [name for name in options if name in taken]
        group = parser.add_argument_group(title, _REMARKS.get(title) if names else None)
        for name in names:
            flag: Any = options[name] | {"help": help_texts.get(name, options[name]["help"])}
            group.add_argument(flag_of(name), **flag)


def read_from_args(
    reader: Callable[..., Data], args: argparse.Namespace, keep: Iterable[str] = ()
) -> Data:
    """Call `reader` with each of its keywords that was given. The caller prints the warnings."""
    given: dict[str, Any] = vars(args) | {"where": {}, "recode": {}, "keep": keep}
    for column, value in getattr(args, "where", None) or ():  # Several are alternatives.
        given["where"].setdefault(column, []).append(value)
    if given.get("covariates"):  # The stock's label chooses its rows among them too.
        given["keep"] = list(dict.fromkeys([*keep, *given["where"]]))
    for column, labels in getattr(args, "recode", None) or ():
        given["recode"].setdefault(column, {}).update(labels)
    given["all_quarters"] = given.get("timing") or given.get("adjust")
    options = {name: given[name] for name in _keywords(reader) if given.get(name) is not None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return reader(args.files, **options)


def survey_from_args(args: argparse.Namespace, keep: Iterable[str] = ()) -> Survey:
    """Read the survey that the options describe."""
    return read_from_args(read_survey, args, keep)


def _keywords(reader: Callable[..., Any]) -> list[str]:
    """List the keywords of a reader. Its `**` stands for those of `read_tables`."""
    parameters = list(inspect.signature(reader).parameters.values())[1:]
    names = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
    return names + (_keywords(read_tables) if len(names) < len(parameters) else [])
