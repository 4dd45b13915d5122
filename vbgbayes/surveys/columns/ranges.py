"""Read lengths that are written as classes, such as 20-22, (20,22], <20 and 60+."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.keys import COUNT
from vbgbayes.surveys.tables.table import Table, distinct_text
from vbgbayes.surveys.tables.values import matches, numbers, text_to_numbers

_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_RANGE = rf"[(\[]?({_NUMBER}) ?(?:-|\x{{2013}}|to|, |;) ?<?({_NUMBER}|[iI]nf)[)\]]?(?: ?[cm]m)?"
_BELOW, _ABOVE = r"(?:<=?|≤) ?", r"(?:>=?|≥) ?"


@dataclass(frozen=True)
class Labels:
    """Each row's length, and its side if it marks an open class: -1 for <20, 1 for 60+, else 0.

    ``ends`` are the second numbers of ranges, as written.
    """

    values: np.ndarray
    sides: np.ndarray
    ends: np.ndarray

    @property
    def are_ranges(self) -> bool:
        return not np.isnan(self.ends).all()


def read_labels(table: Table, column: str) -> Labels:
    """Read lengths such as 20.5, 20-22, <20, 60+ and Inf. A range gives its lower edge."""
    if pd.api.types.is_numeric_dtype(table.frame[column]):
        values, sides = numbers(table, column, infinite=True), np.zeros(len(table))
        ends = np.full(len(table), np.nan)
    else:
        codes, text = _spelled(table.frame[column])
        above = matches(text, rf"{_ABOVE}{_NUMBER}|{_NUMBER} ?\+|{_NUMBER}-[iI]nf")
        sides = (above * 1 - matches(text, _BELOW + _NUMBER))[codes]
        ends = text.where(matches(text, _RANGE)).str.replace(f"^{_RANGE}$", r"\2", regex=True)
        ends = ends.str.replace(",", ".").astype(float).to_numpy(float, na_value=np.nan)[codes]
        text = text.str.replace(f"^{_RANGE}$", r"\1", regex=True)
        text = text.str.replace(rf"^(?:{_BELOW}|{_ABOVE})| ?\+$", "", regex=True)
        values = text_to_numbers(table, column, codes, text)
    finite, cure = np.isfinite(values), "Correct it, or use --missing."
    table.refuse(finite & (values < 0), column, f"is a negative length. {cure}")
    table.refuse(finite & (values > limits.MAX_LENGTH), column, f"is too long for a fish. {cure}")
    return Labels(values, np.where(np.isinf(values), np.sign(values), sides).astype(int), ends)


def read_ranges(table: Table, column: str) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Return each row's midpoint and width, and a mark on open classes; None without ranges."""
    if not matches(_spelled(table.frame[column].head(100))[1], _RANGE).any():
        return None
    labels = read_labels(table, column)
    is_open = labels.sides != 0
    is_range = ~is_open & np.isfinite(labels.ends)
    lower = np.where(is_open, np.nan, labels.values)
    upper = np.where(is_range, labels.ends, lower)
    starts, ends = np.unique(np.column_stack([lower, upper])[is_range], axis=0).T
    gaps = (starts[1:] - ends[:-1]).round(9)
    # Outside a key, ranges that overlap are the least and greatest lengths at each age.
    if COUNT not in table.frame and (not len(gaps) or gaps.min() < 0):
        table.refuse(
            is_range,
            column,
            "is a range, but not one of a series of classes. Give the lower edge of each class, "
            "and its width with --class-width.",
        )
    table.refuse(is_range & (upper <= lower), column, "does not rise. Correct it.")
    # 20-24 followed by 25-29 reaches to 25.
    if len(gaps) and 0 < gaps.min() <= min(1, (ends - starts).min()):
        upper = upper + gaps.min() * is_range
    return (lower + upper) / 2, upper - lower, is_open


def _spelled(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Return `distinct_text`, with a dash in the intervals that R's cut() writes: (20,22]."""
    codes, text = distinct_text(cells)
    interval = r"^[\[(]([0-9.]+)[,;] ?([0-9.]+|[iI]nf)[\])]$"
    return codes, text.str.replace(interval, r"\1-\2", regex=True)
