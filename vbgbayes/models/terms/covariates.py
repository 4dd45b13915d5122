"""The columns that formulas name: checked, and reduced to their distinct rows, the patterns."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.models.grouping import MOST_GROUPS, label_of as label
from vbgbayes.models.tabulation import numbered
from vbgbayes.models.terms.formula import Formulas, formula_texts, named_columns, parse
from vbgbayes.surveys.source import Source, counted, list_values

# The column of the patterns that counts their fish. No formula can name it.
FISH = "`fish`"


def patterns_of(
    rows: pd.DataFrame, formulas: Formulas, source: Source, averaged: Collection[str] = ()
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return each row's pattern, and the table of patterns that `Terms` takes.

    Covariates are numbers and all else is text. A gap is refused, except in the ``averaged``
    columns, where it stands for the average of the labels.
    """
    variables = [v for text in formula_texts(formulas) for v in parse(text).variables]
    measured = {v.column for v in variables if v.function != "factor"} - set(averaged)
    table = pd.DataFrame(index=rows.index)
    for name in named_columns(formulas):
        values = _column(rows, name, source)
        gaps = values.isna() | values.isin([np.inf, -np.inf, ""])
        if gaps.any() and name not in averaged:
            raise InputError(
                f"Column '{name}' of {source.name} has no value in "
                f"{counted(int(gaps.sum()), 'row')} of {len(rows):,}, and a formula needs one for "
                "every fish. Fill the gaps, remove those rows, or leave the column out."
            )
        numbers = as_numbers(values, name) if name in measured else None
        table[name] = as_labels(values) if numbers is None else numbers
    pattern, patterns = numbered(table.assign(**{FISH: 0}), [*table, FISH])
    patterns[FISH] = np.bincount(pattern, rows.get("count")).astype(float)
    return pattern, patterns


def factor_groups(factors: pd.DataFrame) -> tuple[np.ndarray, dict[str, Any]]:
    """Return each pattern's group and the options to save, if the factors make few enough."""
    factors = factors.assign(**{name: as_labels(factors[name]) for name in factors})
    member, table = numbered(factors, list(factors)) if factors.size else (None, factors)
    if member is None or len(table) > MOST_GROUPS:
        return np.zeros(len(factors), np.int8), {}
    labels = [":".join(row) for row in table.to_numpy()]
    groups = {"group": ":".join(table), "groups": labels, "group_levels": table.to_dict("records")}
    return member.astype(np.int8), groups


def as_numbers(values: pd.Series, name: str) -> np.ndarray | None:
    """Return a column as numbers, or None if it holds labels."""
    if values.dtype.kind in "iuf":
        return values.to_numpy(float)
    codes, distinct = pd.factorize(values)
    text = pd.Series(list(map(label, distinct)), dtype=object)
    if text.str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})?|0").all() and text.str.contains(",").any():
        raise InputError(
            f"The commas in column '{name}' may mark thousands or decimals. Use a dot."
        )
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
    words = ~np.isfinite(numbers)
    if words.any() and (~words).sum() > max(10, 4 * words.sum()):
        raise InputError(
            f"Column '{name}' holds numbers, but also {list_values(text[words])}. Correct those, "
            f"or write factor({name}) if all are labels."
        )
    return None if words.any() else np.append(numbers, np.nan)[codes]


def as_labels(values: Any) -> np.ndarray:
    """Return a column as text, which is empty in a gap."""
    codes, distinct = pd.factorize(pd.Series(values))
    return np.array([*map(label, distinct), ""], dtype=object)[codes]


def in_order(labels: Any) -> list[str]:
    """Return the distinct labels in sorted order; numbers go by their size."""
    distinct = sorted(set(labels) - {""})
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce")
    order = np.argsort(numbers.to_numpy(float), kind="stable")
    return [distinct[place] for place in order]


def _column(rows: pd.DataFrame, name: str, source: Source) -> pd.Series:
    role = next((role for role, own in source.columns.items() if own == name), None)
    for key in (name, role):
        if key in rows:
            return rows[key]
    raise InputError(
        f"A formula names '{name}', and the data from {source.name} carry only "
        f"{', '.join(map(str, rows.columns))}. Read them with keep={name!r}."
    )
