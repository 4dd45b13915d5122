"""Warn where the rows of a table are not all the same kind of thing."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.roles import candidates, species_column
from vbgbayes.surveys.columns.vocabulary import LENGTH_UNITS, MASS_UNITS, UNITS, key_of, roles_of
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.table import Table, cell_text, distinct_text
from vbgbayes.surveys.tables.values import labels, numbers

_LENGTH_TYPE = re.compile(r"[tfs]l|l[tfs]|pcl|(?:total|fork|standard|precaudal)(?:length)?")
# The share of repeated identifiers that must look like one fish, and not like a restarted count
_CONSISTENT = 0.9
_ROWS_TRIED = 100_000


def warn_of_mixed_rows(whole: Table, asked: Iterable[str] = (), used: Any = None) -> Table:
    """Warn of several species, kinds of length or units, and of one fish on several rows.

    `asked` names the columns or roles that keep fish apart, and `used` marks the rows that count.
    """
    table = whole if used is None else whole.take(used)
    columns = table.source.columns
    apart = {columns.get(name) or table.lookup(name) for name in asked}
    if "species" in asked or apart & set(candidates(table, "species")):
        apart.add(species_column(table))
    for column, what in _kinds(table):
        kinds = labels(table.with_frame(table.frame[[column]].drop_duplicates()), column).dropna()
        if column not in apart and len({key_of(cell_text(kind)) for kind in kinds}) > 1:
            first = cell_text(kinds.iloc[0])
            whole = whole.warning(
                Message("pooled") + f"Several {what} are pooled: {list_values(kinds)}. Choose one "
                f"with {option(where={column: first})}, or fit each with {option(by=column)}."
            )
    for column in candidates(table, "fish")[:3] if "length" in columns else ():
        if column not in apart and (warning := _repeated_fish(table, column)):
            return whole.warning(Message("repeated_fish", warning))
    return whole


def _kinds(table: Table) -> Iterator[tuple[str, str]]:
    """Yield the columns that say what a row is, found by their name or by what they hold."""
    if "species" not in table.source.columns and (species := species_column(table)):
        yield species, "species"
    some = table.frame.iloc[:: max(1, len(table) // 200)]
    for column in table.columns:
        held = {key_of(cell_text(cell)[:40]) for cell in some[column].dropna()} - {"", "na"}
        roles = roles_of(column)
        of_lengths = held and not roles and all(map(_LENGTH_TYPE.fullmatch, held))
        if "length_type" in roles or of_lengths:
            yield column, "kinds of length"
        elif held - {"m"} and not roles and {UNITS.get(cell) for cell in held} <= set(LENGTH_UNITS):
            yield column, "units of length"
        elif held and "mass" in table.source.columns and held <= set(MASS_UNITS):
            yield column, "units of mass"


def _repeated_fish(table: Table, column: str) -> str | None:
    """Identifiers often restart in each haul or year. One fish keeps its length, or grows."""
    columns = table.source.columns
    if table.frame[column].head(_ROWS_TRIED).astype(str).is_unique:
        return None
    codes, text = distinct_text(table.frame[column])
    if len(text) < 3:
        return None
    named = (text != "").to_numpy(dtype=bool)[codes]
    length = pd.factorize(table.frame[columns["length"]])[0]
    within = [columns[role] for role in ("year", "haul", "species") if role in columns]
    for keys in ([], within) if within else ([],):
        parts = table.frame[keys].assign(_id=codes)
        fish = parts.groupby([*keys, "_id"], dropna=False, observed=True).ngroup().to_numpy()
        repeated = named & (np.bincount(fish)[fish] > 1)
        if not repeated.any():
            return None
        same = pd.Series(length[repeated]).groupby(fish[repeated]).nunique() == 1
        if (alike := same.mean() >= _CONSISTENT) or _grow(table.take(repeated), fish[repeated]):
            n_fish = len(table) - int(repeated.sum()) + len(same)
            names = ":".join(x if x.isidentifier() else f"`{x}`" for x in (*keys, column))
            effect = option(formula=f"linf + k ~ (1|{names})")
            cure = f" A curve can use them all, with {effect}." * ("age" in columns and not alike)
            return (
                f"The {len(table):,} rows seem to be only {n_fish:,} fish: '{column}' repeats "
                f"({table.places(repeated)}). Each row counts as a fish, so intervals will be too "
                f"narrow. Keep one row a fish{_one_row_each(table, fish)}.{cure}"
            )
    return None


def _grow(table: Table, fish: np.ndarray) -> bool:
    """Whether nearly every one of these fish is longer at each later age."""
    try:
        age, length = (numbers(table, table.source.columns[role]) for role in ("age", "length"))
    except (KeyError, ValueError):
        return False
    order = np.lexsort((age, fish))
    steps = np.diff(fish[order]) == 0
    rises = (np.diff(age[order]) > 0) & (np.diff(length[order]) >= 0)
    by_fish = pd.Series(rises[steps]).groupby(fish[order][1:][steps]).all()
    return bool(steps.sum() >= 20 and by_fish.mean() >= _CONSISTENT)


def _one_row_each(table: Table, fish: np.ndarray) -> str:
    """Say how: by a column that numbers the repeats, unless that would leave one age or length."""
    first, columns = np.unique(fish, return_index=True)[1], table.source.columns
    measured = table.frame[[columns[role] for role in ("age", "length") if role in columns]]
    for column in table.columns:
        codes, text = distinct_text(table.frame[column])
        kept = codes == np.bincount(codes[first]).argmax()
        once = kept.sum() == len(np.unique(fish[kept])) >= _CONSISTENT * len(first)
        if once and measured[kept].nunique().min() > 1:
            return f" with {option(where={column: text[codes[kept][0]]})}"
    return " in the file, such as its last"
