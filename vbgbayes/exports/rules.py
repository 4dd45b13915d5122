"""The usual rules for the years of an assessment that lie outside the data."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError


@dataclass(frozen=True)
class Rules:
    """Each rule averages the ``first`` or ``last`` so many years with data.

    Without a number, early years take the mean of all, and later ones the model's forecast.
    """

    first: int | None = None
    last: int | None = None

    def filled(self, table: pd.DataFrame, sampled: Any, years: Any) -> pd.DataFrame:
        """Return a row for each of the ``years``. The table's last row holds for all later ones."""
        seen = table.loc[sampled]
        if self.last:
            table = table.loc[: sampled[-1]].copy()
            table.loc[sampled[-1] + 1] = seen.tail(self.last).mean()
        return table.reindex(years, method="ffill").fillna(seen.iloc[: self.first].mean())

    @property
    def early(self) -> str:
        return f"the mean of {f'the first {self.first}' if self.first else 'all'} years with data"

    @property
    def late(self) -> str:
        return f"the mean of the last {self.last} years with data" if self.last else "forecasts"


def read_rules(early_years: str, forecast_rule: str) -> Rules:
    """Read rules such as ``first-5`` and ``model``."""
    counts = []
    for flag, given, plain, end in (
        ("--early-years", early_years, "all", "first"),
        ("--forecast-rule", forecast_rule, "model", "last"),
    ):
        if not (found := re.fullmatch(rf"{plain}|{end}[- ]?([1-9]\d*)", str(given))):
            raise InputError(f"{flag} takes {plain} or {end}-N, as in {end}-5, not {given!r}.")
        counts.append(int(found[1]) if found[1] else None)
    return Rules(*counts)


def span(name: str, given: Any, usual: tuple[Any, Any], limits: tuple[int, int]) -> Any:
    """Return the whole numbers from the first to the last, either of which may be left open."""
    try:
        ends = zip(given or usual, usual, strict=True)
        first, last = (float(default if end is None else end) for end, default in ends)
    except (TypeError, ValueError):
        first = last = np.nan
    if not (limits[0] <= first <= last <= limits[1] and first % 1 == last % 1 == 0):
        raise InputError(
            f"{name} must be a first and a last whole number from {limits[0]} to {limits[1]}, "
            f"not {given!r}."
        )
    return np.arange(int(first), int(last) + 1)
