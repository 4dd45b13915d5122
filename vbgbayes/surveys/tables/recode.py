"""Give the values of a column new labels."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.roles import column_or_role, has_column
from vbgbayes.surveys.groups import MISSING_LABEL
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.table import Table, cell_text, distinct_text
from vbgbayes.surveys.tables.values import same_text

Recode: TypeAlias = Mapping[str, Mapping[Any, Any]] | None


class WherePresent(dict[str, Mapping[Any, Any]]):
    """New labels for a second file, such as the catch, which may lack their columns or values."""


def for_second_file(saved_as: Mapping[str, Any], *more: str) -> dict[str, Any]:
    """Return the options of `read_tables` that hold for the catch or an aged subsample too."""
    shared = {name: saved_as[name] for name in ("missing", "date_order", *more) if name in saved_as}
    return shared | {"recode": WherePresent(saved_as.get("recode") or {})}


def recoded(tables: list[Table], recode: Recode) -> list[Table]:
    """Relabel each table that has the column. Some table must have it, and one of the values."""
    recode, strict = {} if recode is None else recode, not isinstance(recode, WherePresent)
    if not (isinstance(recode, Mapping) and all(isinstance(v, Mapping) for v in recode.values())):
        raise InputError(
            f"recode must be written as {{'sex': {{1: 'M', 2: 'F'}}}}, not {recode!r}."
        )
    for name, pairs in recode.items():
        new = {cell_text(old).strip(): cell_text(label).strip() for old, label in pairs.items()}
        having = [table for table in tables if has_column(table, name)] or tables[:strict]
        done = {table: _recoded(table, name, new) for table in having}
        absent = [old for old in new if all(old not in found for _, found in done.values())]
        if strict and len(absent) == len(new):
            cells = having[0].frame[column_or_role(having[0], name, "--recode", {})]
            raise InputError(
                f"--recode finds none of its values in '{name}' of {having[0].name}. Choose from: "
                f"{list_values((text or MISSING_LABEL for text in distinct_text(cells)[1]), 20)}."
            )
        notes = [f"--recode found no {list_values(absent)} in '{name}'."] * bool(absent and strict)
        tables = [done[table][0].noting(*notes) if table in done else table for table in tables]
    return tables


def _recoded(table: Table, name: str, new: dict[str, str]) -> tuple[Table, list[str]]:
    """Return the table, and the old values that it held. They are matched as by `where`."""
    column = column_or_role(table, name, "--recode", {})
    codes, text = distinct_text(table.frame[column])
    labels, found = text.to_numpy(dtype=object, copy=True), []
    for old, label in new.items():
        same = same_text(text, old) & ((text == old) | ~text.isin(list(new))).to_numpy(dtype=bool)
        labels[same] = "" if label == MISSING_LABEL else label
        found += [old] * bool(np.any(same))
    if not found:
        return table, found
    merged, distinct = pd.factorize(labels)
    changes = list_values(f"{old} as {new[old] or MISSING_LABEL}" for old in found)
    table = table.assign(**{column: pd.Categorical.from_codes(merged[codes], distinct)})
    return table.noting(f"In '{column}', --recode reads {changes}."), found
