"""Aged fish in the one form that every model reads."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.cells import cell_statistics
from vbgbayes.surveys.columns.capture import require_times
from vbgbayes.surveys.groups import FishRows, as_names, require_columns, split_rows
from vbgbayes.surveys.source import Source, no_loss

DEFAULTS = {"count": 1.0, "weight": 1.0, "sd": 0.0, "class_width": 0.0}
MODEL_COLUMNS = ("year", "age", "length", *DEFAULTS)
SOURCE_ROLES = ("country", "ship", "gear", "fleet")

Range = Sequence[float | None]


@dataclass(frozen=True, eq=False)
class Subsampling:
    """How the aged fish of an unweighted survey relate to all that were measured.

    `weights`, `notes` and `warnings` are what stratified weighting would give. `width` is that of
    the classes in which a fixed number was aged, if any; `chance` the probability that random
    picking strays so far from the lengths measured; `problem` why the catch could not be matched.
    """

    weights: np.ndarray
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    width: float | None = None
    chance: float = 1.0
    problem: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Survey(FishRows):
    """Aged fish, and the record of how they were read. `read_survey` makes one.

    Its `rows` have `year` (where the data have one), `age`, `length` (the class midpoint where
    classes are known), `count` (fish in the row), `weight` (relative, statistical), `sd` (of the
    fish in a row of a summary table, else 0) and `class_width` (0 if not stated). Then, where
    found, `sex`, `haul`, `country`, `ship`, `gear` and `fleet`; the columns asked for with `keep`;
    and `time` (the decimal year at the middle of the day, month or quarter of capture; NaN if
    unknown) with `time_width` (that period in years, 0 for a day).

    `subsampling` is what the design checks need of any unaged fish. `other_ages` are the rows left
    out for their age alone, which tell how many fish of those ages are misread into the rest.
    """

    rows: pd.DataFrame
    source: Source = field(default_factory=Source)
    subsampling: Subsampling | None = None
    other_ages: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        require_columns(self.rows, ("age", "length"), self.source.name)
        absent = {name: value for name, value in DEFAULTS.items() if name not in self.rows}
        rows = self.rows.assign(**absent).reset_index(drop=True)
        first = [name for name in MODEL_COLUMNS if name in rows]
        rows = rows.astype({name: np.int64 if name == "year" else float for name in first})
        object.__setattr__(self, "rows", rows[first + [c for c in rows if c not in first]])

    @property
    def unit(self) -> str | None:
        """The unit of length, where the data state it."""
        return self.source.unit

    @property
    def n_fish(self) -> int:
        """The number of fish."""
        return round(float(self.rows["count"].sum()))

    @property
    def is_summary(self) -> bool:
        """Whether rows hold the mean and SD of several fish, so that single lengths are unknown."""
        return "sd" in self.source.columns or bool((self.rows["sd"] > 0).any())

    @property
    def is_weighted(self) -> bool:
        """Whether some fish weigh more in the statistics than others."""
        return bool(self.rows["weight"].min() < self.rows["weight"].max())

    def require_times(self, option: str = "--timing") -> None:
        """Raise an `InputError` unless it is known when every fish was caught."""
        require_times(self.rows, self.source, option)

    def cells(self, by: str | Iterable[str] = ("year", "age")) -> pd.DataFrame:
        """Pool the fish of each cell that the columns `by` define.

        The table has those columns, `n_fish`, `n` (the effective sample size), `mean` and `ss` (the
        sum of squares about the mean, on n - 1 degrees of freedom, corrected for length classes).
        """
        names = as_names(by)
        require_columns(self.rows, names, self.source.name)
        return cell_statistics(self.rows, names)

    def select(self, ages: Range | None = None, years: Range | None = None) -> "Survey":
        """Keep the fish within a first and last age and year. `None` leaves an end open."""
        survey = self
        for name, limits in (("year", years), ("age", ages)):
            if limits is not None:
                require_columns(survey.rows, [name], self.source.name)
                values, others = survey.rows[name].to_numpy(), survey.other_ages
                outside, reason = outside_range(values, limits, name, self.source.name)
                if name == "age":
                    others = pd.concat([others, survey.rows[outside]])
                elif others is not None:
                    others = others[others["year"].isin(values[~outside])]
                survey = replace(survey.without(outside, reason), other_ages=others)
        return survey

    def without(self, mask: np.ndarray, reason: str) -> "Survey":
        """Leave out the rows under a mask, and record why."""
        if not mask.any():
            return self
        return self._take(np.flatnonzero(~mask), self.source.leaving_out(reason, int(mask.sum())))

    def _take(self, rows: np.ndarray, source: Source) -> "Survey":
        picked = self.subsampling
        picked = picked and replace(picked, weights=picked.weights[rows])
        return Survey(self.rows.iloc[rows], source, picked, self.other_ages)

    def compact(self, keep: str | Iterable[str] = ()) -> "Survey":
        """Merge identical rows into counts, dropping all but the model's columns and `keep`."""
        require_columns(self.rows, as_names(keep), self.source.name)
        wanted = as_names([*MODEL_COLUMNS, *as_names(keep)])
        keys = [name for name in wanted if name in self.rows and name != "count"]
        rows = self.rows[[*keys, "count"]]
        rows = rows.assign(_within=(rows["count"] - 1).clip(lower=0))
        merged = rows.groupby(keys, sort=True, dropna=False, observed=True).sum().reset_index()
        # Merged summaries share a mean, so their spread is on fewer degrees of freedom than n - 1.
        within, freedom = merged.pop("_within"), merged["count"] - 1
        merged["sd"] *= np.sqrt(within / freedom.where(freedom > 0)).fillna(1.0)
        return Survey(merged, self.source)

    def split(self, by: str | Iterable[str]) -> dict[tuple[Any, ...], "Survey"]:
        """Split into one survey for each tuple of labels. Fish without one are "missing"."""
        parts = super().split(by)
        if self.other_ages is None:
            return parts
        others = split_rows(self.other_ages, by)
        return {key: replace(part, other_ages=others.get(key)) for key, part in parts.items()}

    def summary(self) -> dict[str, Any]:
        """Describe the survey in types that JSON holds.

        `mean_length` is that of the fish as sampled. The means under `by_age` are weighted.
        """
        rows = self.rows
        cells = self.cells("age")[["age", "n_fish", "mean", "n"]].itertuples(index=False)
        by_age = {
            f"{age:g}": {"n": _number(n_fish), "mean_length": float(mean), "effective_n": float(n)}
            for age, n_fish, mean, n in cells
        }
        record = self.source.to_dict()
        return {
            "name": record.pop("name"),
            "n_fish": self.n_fish,
            "mean_length": float(np.average(rows["length"], weights=rows["count"])),
            "years": _ends(rows["year"]) if "year" in rows else None,
            "ages": _ends(rows["age"]),
            **record,
            "by_age": by_age,
        }

    def headline(self) -> str:
        """Say in one line how many fish there are, and of which years, ages and lengths."""
        spans = spell_spans(self.rows, year="years", age="ages", length="lengths")
        return f"{self.n_fish:,} fish{spans} {self.unit or ''}".rstrip()

    def __repr__(self) -> str:
        return f"<Survey of {self.headline()}, from {self.source.name}>"

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in self.source.lines())
        return (
            f"<div><p><strong>Survey</strong> of {html.escape(self.headline())}</p>"
            f"<ul>{items}</ul>{self.rows.head().to_html(index=False, escape=True)}</div>"
        )


def spell_spans(rows: pd.DataFrame, **plurals: str) -> str:
    """Spell the range of each of these columns that has values: ", year 2001, ages 1-9"."""
    ends = {name: rows[name].agg(["min", "max"]) for name in plurals if name in rows and len(rows)}
    return "".join(
        f", {name} {low:g}" if low == high else f", {plurals[name]} {low:g}-{high:g}"
        for name, (low, high) in ends.items()
    )


def outside_range(
    values: np.ndarray, limits: Range, name: str, source_name: str
) -> tuple[np.ndarray, str]:
    """Find the ages or years outside `limits`, and word the reason for leaving them out."""
    try:
        if isinstance(limits, range) or set(np.diff(np.array(limits, float))) == {1}:  # R's 1:10
            limits = (limits[0], limits[-1])
        if isinstance(limits, str):
            raise TypeError
        first, last = limits
        low = -np.inf if first is None else float(first)
        high = np.inf if last is None else float(last)
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{name}s must be a pair (first, last), not {limits!r}.") from None
    if not low <= high:
        raise InputError(f"{name}s run from {low:g} down to {high:g}. Give the lower one first.")
    if first is None or last is None:
        reason = f"{name} above {high:g}" if first is None else f"{name} below {low:g}"
    else:
        reason = f"{name} outside {low:g}-{high:g}"
    outside = (values < low) | (values > high)
    known = ~np.isnan(values)
    if known.any() and outside[known].all():
        raise InputError(
            f"No fish are left in {source_name}: every one has its {reason}. Its {name}s run "
            f"from {values[known].min():g} to {values[known].max():g}. Widen --{name}s."
        )
    return outside, no_loss(reason)


def _number(value: float) -> int | float:
    return int(value) if float(value).is_integer() else float(value)


def _ends(values: pd.Series) -> list[int | float]:
    return [_number(values.min()), _number(values.max())]
