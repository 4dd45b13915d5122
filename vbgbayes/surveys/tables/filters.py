"""Select rows by the values in a column."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.roles import column_or_role
from vbgbayes.surveys.groups import MISSING_LABEL
from vbgbayes.surveys.source import list_values, no_loss
from vbgbayes.surveys.tables.load import as_list
from vbgbayes.surveys.tables.table import Table, cell_text, distinct_text
from vbgbayes.surveys.tables.values import same_text


def select_rows(
    table: Table, where: Mapping[str, Any] | None, columns: Mapping[str, str] | None = None
) -> Table:
    """Keep the rows that meet every condition, and record the rest as left out.

    `where` gives the value or values to keep, each of which must occur, for each column or role;
    "missing" keeps the gaps. `columns` are those already chosen for roles.
    """
    table = table.drop_each(failing_rows(table, as_conditions(where), columns or {}))
    table.require_rows()
    return table


def failing_rows(
    table: Table, conditions: Mapping[str, list[Any]], columns: Mapping[str, str]
) -> dict[str, np.ndarray]:
    """Mark the rows that fail each condition, under the reason for leaving them out."""
    failing = {}
    for name, values in conditions.items():
        column = column_or_role(table, name, "--where", columns)
        failing[reason_for(name, values)] = ~rows_with(table, column, values)
    return failing


def as_conditions(where: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    """Check the form of `where`, and give each column a list of values."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where must map columns to values, as in {{'sex': 'F'}}, not {where!r}.")
    return {str(name): as_list(values) or [None] for name, values in (where or {}).items()}


def reason_for(name: str, values: list[Any]) -> str:
    """Word why the rows that fail a condition are left out."""
    return no_loss(f"{name} is not {' or '.join(cell_text(v) or MISSING_LABEL for v in values)}")


def rows_with(table: Table, column: str, values: list[Any]) -> np.ndarray:
    """Mark the rows that hold one of the values, each of which must occur."""
    mask, absent = match_values(table.frame[column], values)
    if absent and len(table):
        present = sorted(set(distinct_text(table.frame[column])[1]), key=lambda v: (len(v), v))
        raise InputError(
            f"No row of {table.name} has '{absent[0]}' in column '{column}'. Choose from: "
            f"{list_values((value or MISSING_LABEL for value in present), most=20)}."
        )
    return mask


def match_values(cells: pd.Series, values: list[Any]) -> tuple[np.ndarray, list[str]]:
    """Mark the cells that hold one of the values, and list the values that none holds."""
    codes, text = distinct_text(cells)
    chosen, absent = np.zeros(len(text), dtype=bool), []
    for value in (cell_text(value).strip() for value in values):
        # "a,b" means either, unless it is itself a value.
        for part in [value] if same_text(text, value).any() else value.split(","):
            same = same_text(text, part.strip())
            chosen |= same
            if not same.any():
                absent.append(part)
    return chosen[codes], absent
