"""Classes that are written as ranges of different widths, such as 20-22 beside 20-25."""

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.frequencies.lengths import DECIMALS
from vbgbayes.surveys.tables.table import Table

_MOST_METHODS = 12


def upper_edges(lower: np.ndarray, written: np.ndarray) -> np.ndarray:
    """Return where ranges end. In 10-14, 15-19 the first ends at 15; in 10-12, 12-14 at 12."""
    starts, ends = np.unique(lower), np.unique(written[np.isfinite(written)])
    following = np.searchsorted(starts, ends)
    gaps = (starts[following[following < len(starts)]] - ends[following < len(starts)]).round(6)
    gap = pd.Series(gaps).mode().min() if len(gaps) else 0.0
    return (written + (gap if gap <= 1 else 0.0)).round(DECIMALS)


def overlapping_apart(table: Table, sample: np.ndarray) -> tuple[Table, str | None]:
    """Find a column that parts the classes which overlap within a sample; None if none do.

    Such fish cannot stand in one histogram, so they become samples of their own.
    """
    frame = table.frame

    def overlap(by: pd.Series | int) -> bool:
        keys = ["sample", "by"]
        classes = frame[["_lower", "_upper"]].assign(sample=sample, by=by).drop_duplicates()
        classes = classes.sort_values("_lower")
        before = classes.groupby(keys, dropna=False, observed=True)["_upper"].shift()
        return bool((classes["_lower"] < before).any())

    if not overlap(0):
        return table, None
    widths = (frame["_upper"] - frame["_lower"]).map("{:g} wide".format)
    own = [c for c in table.columns if c not in table.source.columns.values() and c[:1] != "_"]
    choices = {c: frame[c] for c in own if frame[c].nunique() <= _MOST_METHODS}
    for name, values in (choices | {"classes": widths}).items():
        if not overlap(values):
            note = f"Length classes overlap, so each value of '{name}' is a sample of its own."
            return table.assign(**{name: values}).noting(note), name
    raise InputError(
        f"Length classes of {table.name} overlap. Name the column that tells the ways of measuring "
        "apart with --sample, or pool them with --edges."
    )
