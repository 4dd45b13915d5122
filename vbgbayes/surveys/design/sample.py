"""What the design checks share: the fish as arrays by age and cell, and the form of a finding."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.surveys.source import PER_YEAR
from vbgbayes.surveys.survey import Survey

# An error in mean length at age matters from this share of the length, if chance is this unlikely.
MATTERS, BY_CHANCE = 0.01, 1e-4
# An age speaks for the stock if it has this many fish, and this share of all.
ENOUGH_FISH, ENOUGH_SHARE = 5, 0.02
_AGE_CLASSES = 12


@dataclass(frozen=True)
class Finding:
    """The outcome of a check. `options` correct a flagged flaw."""

    message: str
    flagged: bool = False
    checked: bool = True
    options: dict[str, Any] = field(default_factory=dict)


def unchecked(reason: str) -> Finding:
    """Say that the file cannot support a check."""
    return Finding(f"Not checked: {reason}", checked=False)


class Sample:
    """The fish of a survey, numbered by class of age, by year, and by the cell of both."""

    def __init__(self, survey: Survey) -> None:
        rows = survey.rows
        self.survey, self.rows = survey, rows
        self.response = survey.source.response
        self.count, self.length = rows["count"].to_numpy(), rows["length"].to_numpy()
        self.exact_age = rows["age"].to_numpy() / PER_YEAR[survey.source.age_unit]
        self.age = _age_classes(self.exact_age)
        self.year = numbered(rows["year"]) if "year" in rows else np.zeros(len(rows), dtype=int)
        self.cell = numbered(self.year * (self.age.max() + 1) + self.age)
        self.n_at_age = np.bincount(self.age, self.count)
        self.ages = self.mean(self.exact_age, self.age)
        self.length_at_age = self.mean(self.length, self.age)
        enough = max(ENOUGH_FISH, ENOUGH_SHARE * self.count.sum())
        self.common = self.n_at_age >= min(enough, self.n_at_age.max())

    def mean(self, values: np.ndarray, by: np.ndarray, weight: Any = 1.0) -> np.ndarray:
        """Average over the fish with each number in `by`; NaN where there are none."""
        fish = self.count * weight
        totals = np.bincount(by, fish)
        return np.bincount(by, fish * values) / np.where(totals > 0, totals, np.nan)

    @cached_property
    def usual(self) -> np.ndarray:
        """The mean length at each fish's exact age."""
        return np.interp(self.exact_age, self.ages, self.length_at_age)

    @cached_property
    def spread_in_row(self) -> np.ndarray:
        """The variance of length among the fish of each row: zero except in a table of means."""
        return self.rows["sd"].to_numpy() ** 2 * (self.count - 1).clip(0) / self.count

    @cached_property
    def day(self) -> np.ndarray:
        """The years from the start of each fish's survey year to its capture, or NaN."""
        rows = self.rows
        if "time_width" not in rows:
            return np.full(len(rows), np.nan)
        return (rows["time"] - (rows["year"] if "year" in rows else rows["time"] // 1)).to_numpy()

    @cached_property
    def quarter(self) -> np.ndarray:
        """Each fish's quarter from 0 to 3, or 4 where it has no date."""
        return np.where(np.isnan(self.day), 4, np.floor(4 * self.day).astype(int) % 4)

    @cached_property
    def stratum(self) -> np.ndarray:
        """The number of each fish's year, age and quarter."""
        return numbered(self.cell * 5 + self.quarter)

    def size(self, length: float, age: int) -> str:
        """Spell a difference at a class of age: "1.2 cm (6%) at age 1"."""
        share = self.response.kind.power * abs(length) / self.length_at_age[age]
        unit = self.survey.source.age_unit
        at = f"{rounded(self.ages[age] * PER_YEAR[unit])}{f' {unit}' * (unit != 'years')}"
        return f"{self.in_unit(abs(length), age)} ({rounded(100 * share)}%) at age {at}"

    def in_unit(self, length: float, age: int) -> str:
        """Spell a difference at a class of age, as a length or a mass, to two digits."""
        change = length * self.response.slope(self.length_at_age[age])
        return f"{rounded(change)} {self.response.unit or ''}".strip()


def numbered(values: Any) -> np.ndarray:
    """Number the distinct values in sorted order."""
    values = np.asarray(values)
    if values.dtype.kind == "i" and len(values) and np.ptp(values) < len(values):
        offsets = values - values.min()  # Counting is several times quicker than hashing.
        return np.cumsum(np.bincount(offsets) > 0)[offsets] - 1
    return pd.factorize(values, sort=True)[0]


def rounded(value: float) -> str:
    """Spell a number with two significant digits, or whole if it is larger."""
    return f"{value:.0f}" if abs(value) >= 10 else f"{round(value, 3):.2g}"


def _age_classes(age: np.ndarray) -> np.ndarray:
    """Whole years, unless the fish are too young for that to part them."""
    whole = numbered(age.astype(int))
    if whole.max() >= 3 or not (age % 1).any():
        return whole
    edges = np.quantile(age, np.arange(1, _AGE_CLASSES) / _AGE_CLASSES)
    return numbered(np.searchsorted(edges, age))
