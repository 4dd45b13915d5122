"""Tables of classes by samples, either way round, turned into one row a class and sample."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.headings import cells_under, headings, unfold
from vbgbayes.surveys.columns.ranges import read_labels
from vbgbayes.surveys.columns.roles import candidates, find_columns
from vbgbayes.surveys.columns.vocabulary import key_of, roles_of
from vbgbayes.surveys.frequencies.classes import recorded_step
from vbgbayes.surveys.tables.headers import TOTALS
from vbgbayes.surveys.tables.table import Table, cell_text
from vbgbayes.surveys.tables.values import numbers


def as_long(
    table: Table, length: str | None, count: str | None, wide: bool | None, taken: Iterable[str]
) -> Table | None:
    """Return a wide table in long form, with a column `count`; None if the table is not wide.

    ``taken`` names the columns that options use for something else.
    """
    has_count = count not in (None, "none") or any(candidates(table, r) for r in ("count", "catch"))
    if wide is False or (wide is None and (has_count or count == "none")):
        return None
    used = {table.lookup(name) for name in taken}
    dated, years = headings(table, "date"), headings(table, "year")
    if length is None and not candidates(table, "length"):
        undated = [c for c in table.columns if c not in dated and key_of(c) not in TOTALS]
        heads = headings(table, "length", "a-z")
        classes = {c: heads[c] for c in undated if c in heads and not c.endswith(".")}  # R's "10+"
        if undated == list(table.columns[:1]) and len(table.columns) > 2:
            # Beside nothing but dates, the first column holds the classes whatever its name.
            table = table.noting(f"The lengths are taken to be in '{undated[0]}'.")
            table = table.with_frame(table.frame.rename(columns={undated[0]: "length"}))
        elif len(classes) > 2 and not set(classes) <= set(years):
            long = _stacked(table, classes, "length")
            return _named_rows(long, [c for c in table.columns if c not in classes], used)
    column = find_columns(table, {"length": length}, required=["length"])["length"]
    others = [c for c in table.columns if c != column and c not in used and not roles_of(c)]
    samples = [c for c in others if key_of(c) not in TOTALS]
    samples = [c for c in samples if _holds_counts(table, c, c in dated or c in years)]
    dates, years = len(set(samples) & set(dated)) > 1, {c: years[c] for c in samples if c in years}
    if not samples or not (wide or years or dates or _one_row_a_class(table, column)):
        if wide:
            raise InputError(f"--wide: {table.name} has no columns of numbers beside '{column}'.")
        if sum(name.rstrip("+").isdigit() for name in samples) > 1:
            raise InputError(
                f"{table.name} has numbered columns, as an age-length key has. If they are "
                "samples, use --wide; if each row is one fish, --count none. A key goes to --aged."
            )
        return None
    long = _stacked(table, years or {c: c for c in samples}, "year" if years else "sample")
    unused = [c for c in others if c not in (years or samples)]
    return long.noting(f"Not samples: {', '.join(unused)}.") if unused else long


def _holds_counts(table: Table, column: str, is_dated: bool) -> bool:
    try:
        return not np.isnan(numbers(table, column)).all()
    except InputError:
        return is_dated  # A sample with a typing error, reported later.


def _one_row_a_class(table: Table, column: str) -> bool:
    """Single fish repeat lengths, or leave most of the possible ones out."""
    labels = read_labels(table, column)
    plain = np.sort(labels.values[(labels.sides == 0) & ~np.isnan(labels.values)])
    if len(plain) < 2 or (np.diff(plain) == 0).any():
        return False
    return bool(np.ptp(plain) / recorded_step(plain) < 2 * len(plain))


def _stacked(table: Table, labels: dict[str, str], name: str) -> Table:
    """Put the columns one under the other, with their labels as the column ``name``."""
    what = "class" if name == "length" else "sample"
    note = f"A wide table: each of {len(labels)} columns is a {what}, and empty cells are zeros."
    return unfold(table, labels, cells_under(table, labels), name, "count", zeros=True).noting(note)


def _named_rows(long: Table, others: list[str], used: set[str | None]) -> Table:
    """Where rows are samples and no column has a usual name for them, the first names them."""
    spare = [c for c in others if c not in used and key_of(c) not in TOTALS]
    if "sample" in long.frame or any(candidates(long, role) for role in ("year", "survey")):
        return long
    names = long.frame[spare[0]] if spare else pd.Series(long.lines)
    return long.assign(sample=names.map(cell_text).to_numpy())
