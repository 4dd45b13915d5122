"""Tables that run across: the age, length, year or date above a column, and their unfolding."""

import re
from collections.abc import Mapping

import numpy as np

from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.tables.headers import DATE_IN_DIGITS
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import numbers

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# For each kind of heading: the letters that may stand before it, as its name may, and its form.
# R puts an X before a number, and turns "10+" into "X10.".
HEADINGS = {
    "age": (
        "ax",
        r"(?P<above>>=?|≥)?(?P<value>\d+(?:[.,]\d+)?)[ _]?(?P<plus>\+|\.|plus|\+gp)?"
        r"(?: ?(?:y|yr|yrs|years?))?",
    ),
    "length": ("lx", r"(?P<value>[\[(<>]?=?\d[-0-9.,\u2013 ]*[\])+]? ?(?:[cm]m)?)"),
    "year": ("a-z", r"(?P<value>(?:18|19|20|21)\d\d)"),
    "date": (
        "x",
        rf"(?P<value>\d+[-/._]\d+[-/._]\d+(?:[ T][0-9:]+)?|(?:\d+[-/._ ])?{_MONTH}[-/._ ]?\d+"
        rf"|(?:19|20)\d\d[-/._]\d\d?|\d\d?[-/._](?:19|20)\d\d|{DATE_IN_DIGITS.pattern})",
    ),
}


def headings(table: Table, kind: str, letters: str | None = None) -> dict[str, str]:
    """Return the columns that are headed by an age, length, year or date, each with its value."""
    usual, form = HEADINGS[kind]
    pattern, found = re.compile(rf"(?P<word>[^\W\d_]*?)[ _.]?{form}", re.IGNORECASE), {}
    for column in table.columns:
        if not (match := pattern.fullmatch(column.rstrip("*") if kind == "age" else column)):
            continue
        word, value = match["word"], match["value"].strip()
        if not (re.fullmatch(f"[{letters or usual}]?", word.lower()) or kind in roles_of(word)):
            continue
        if kind != "age":
            found[column] = value
        elif float(value.replace(",", ".")) <= limits.MAX_AGE:
            found[column] = value + "+" * bool(match["plus"] or match["above"])
    return found


def cells_under(table: Table, heads: dict[str, str], fish: bool = True) -> np.ndarray:
    """Return the numbers under some headings as a matrix. Those of `fish` cannot be negative."""
    cells = np.column_stack([numbers(table, column) for column in heads])
    for column, values in zip(heads if fish else (), cells.T, strict=False):
        table.refuse(values < 0, column, "is a negative number of fish. Correct it.")
    return cells


def unfold(
    table: Table, heads: Mapping, cells: np.ndarray, across: str, into: str, zeros: bool = False
) -> Table:
    """Make a row of each cell, with its heading as `across` and its number as `into`.

    Only cells above zero are kept; with `zeros` all are, column by column, and gaps become zeros.
    """
    row, column = (
        np.indices(cells.shape).reshape(2, -1, order="F") if zeros else np.nonzero(cells > 0)
    )
    rest = table.with_frame(table.frame.drop(columns=list(heads), errors="ignore")).take(row)
    values = np.array(list(heads.values()))[column]
    return rest.assign(**{across: values, into: np.nan_to_num(cells[row, column])})
