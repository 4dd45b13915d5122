"""The last step of a reader: from its values, and its reasons to leave rows out, to its rows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.surveys.columns.roles import column_or_role
from vbgbayes.surveys.screening.outliers import Outliers, screen_outliers
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels


def in_use(reasons: Mapping[str, Any]) -> np.ndarray:
    """Mark the rows that no reason leaves out."""
    return ~np.logical_or.reduce(list(reasons.values()))


def finished(
    table: Table,
    values: Mapping[str, Any],
    keep: Iterable[str],
    reasons: Mapping[str, Any],
    outliers: Iterable[Outliers] = (),
    drop_outliers: bool = False,
    flag: str = "--by",
) -> Table:
    """Return the usable rows, with `values` and the labels that `flag` asks to `keep` as cells."""
    table, flagged = screen_outliers(table, outliers, drop_outliers)
    rows = dict(values)
    for name in (name for name in keep if name not in rows):
        rows[name] = labels(table, column_or_role(table, name, flag, table.source.columns))
    table = table.with_frame(pd.DataFrame(rows)).drop_each({**reasons, **flagged})
    table.require_rows()
    return table
