"""Split rows into labelled groups without losing any."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.source import Source

MISSING_LABEL = "missing"
UNSEXED = re.compile(
    r"[uijn?-]|na|nd|un(k|s|d|id).*|imm.*|juv.*|ind.*|not .*|missing", re.IGNORECASE
)


class FishRows:
    """What every reader's result shares: `rows` with a `count`, and the record of their reading."""

    rows: pd.DataFrame
    source: Source
    _GROUP_NOTE = "Group: {}."

    @property
    def n_fish(self) -> float:
        """The number of fish."""
        return float(self.rows["count"].sum())

    def split(self, by: str | Iterable[str]) -> dict[tuple[Any, ...], Self]:
        """Split into a part for each tuple of labels. Fish without one are "missing"."""
        if not (names := as_names(by)):
            return {(): self}
        require_columns(self.rows, names, self.source.name)
        numbered = self.rows[list(names)].assign(_row=range(len(self.rows)))
        groups = {}
        for labels, part in split_rows(numbered, names).items():
            note = self._GROUP_NOTE.format(describe_group(names, labels))
            groups[labels] = self._take(part["_row"].to_numpy(), self.source.noting(note))
        return groups

    def headline(self) -> str:
        """Say in one line what was read."""
        return f"{self.n_fish:,.0f} fish"

    def _take(self, rows: np.ndarray, source: Source) -> Self:
        return replace(self, rows=self.rows.iloc[rows].reset_index(drop=True), source=source)  # type: ignore[type-var]

    def __repr__(self) -> str:
        return "\n".join([self.headline(), *self.source.lines()])


def as_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Accept one column name or several, and drop repeats."""
    if names is None:
        return ()
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))


def require_columns(rows: pd.DataFrame, names: Iterable[str], source_name: str) -> None:
    """Raise an `InputError` unless the rows that were read carry all these columns."""
    for name in names:
        if name not in rows:
            cure = (
                "Name its column with --year" if name == "year" else f"Read it with keep={name!r}"
            )
            raise InputError(
                f"The data from {source_name} carry no '{name}' column, only "
                f"{', '.join(map(str, rows.columns))}. {cure}."
            )


def group_numbers(rows: pd.DataFrame, by: Iterable[str]) -> np.ndarray:
    """Number the rows by their sorted values in some columns, gaps included."""
    if not (names := list(by)):
        return np.zeros(len(rows), dtype=int)
    return rows.groupby(names, dropna=False, observed=True).ngroup().to_numpy()


def split_rows(rows: pd.DataFrame, by: str | Iterable[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    """Split rows by the sorted values of some columns. A gap has the label "missing"."""
    names = list(as_names(by))
    if not names:
        return {(): rows}
    members: dict[tuple[Any, ...], list[pd.DataFrame]] = {}
    for _, part in rows.groupby(group_numbers(rows, names), sort=True):
        labels = tuple(_plain(part[name].iloc[0]) for name in names)
        # A column may hold the word "missing" as well as gaps.
        members.setdefault(labels, []).append(part)
    return {labels: pd.concat(parts, ignore_index=True) for labels, parts in members.items()}


def describe_group(by: Iterable[str], labels: Iterable[object]) -> str:
    """Spell a group: "sex = F, area = 4"."""
    return ", ".join(f"{name} = {label}" for name, label in zip(by, labels, strict=True))


def _plain(label: Any) -> Any:
    if pd.isna(label):
        return MISSING_LABEL
    if isinstance(label, np.generic):
        label = label.item()
    return int(label) if isinstance(label, float) and label.is_integer() else label
