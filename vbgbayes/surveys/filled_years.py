"""Years of a table of mean weights that were filled in, not surveyed.

An assessment needs weights for every year of its model and its forecast, so its files repeat a
mean or a neighbouring year where there was no survey.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.messages import Message
from vbgbayes.surveys.columns.times import read_years
from vbgbayes.surveys.source import list_values, no_loss
from vbgbayes.surveys.survey import outside_range
from vbgbayes.surveys.tables.filters import as_conditions, match_values
from vbgbayes.surveys.tables.table import Table

# The column in which a file's own reader marks the rows that the file calls filled or forecast.
MARKED = "marked as filled"
_FEWEST_SURVEYS = 3
# Rows agree by more than chance if surveys would do so less often than this.
_CHANCE = 1e-5
# No survey lies as near a mean of others as this share of the usual change from year to year.
_NEAR = 0.3


def without_filled_years(
    table: Table, roles: Mapping[str, str], mass: Array, options: Mapping[str, Any]
) -> Table:
    """Leave out the filled years among the rows that ``where`` and ``years`` choose, and say so."""
    if "year" not in roles:
        return table
    year = read_years(table, roles["year"])
    marked = np.asarray(table.frame.get(MARKED, False)) & np.ones(len(table), bool)
    rows = pd.DataFrame({"year": year, "age": table.frame[roles["age"]], "mass": mass})
    # Series, such as sexes or fleets, are told apart by the columns with few values.
    most = rows.groupby(["year", "age"], observed=True).size().max()
    others = table.frame.drop(columns=[roles["year"], roles["age"], MARKED], errors="ignore")
    series = [others[name] for name in others if most > 1 and others[name].nunique() <= most]
    chosen = (mass > 0) & ~np.isnan(year)
    for name, values in as_conditions(options.get("where")).items():
        if column := roles.get(name) or table.lookup(name):
            chosen &= match_values(table.frame[column], values)[0]
    filled = marked & chosen
    by = series or np.zeros(len(rows))
    for _, own in rows.where(pd.Series(chosen & ~marked), axis=0).groupby(by, observed=True):
        means = own.pivot_table("mass", "year", "age", observed=True)
        filled[own.index] |= own["year"].isin(means.index[_filled(means)])
    if options.get("years") is not None:
        chosen &= ~outside_range(year, options["years"], "year", table.name)[0]
    if not (filled := filled & chosen).any():
        return table
    years = _spans(np.unique(year[filled]))
    said = Message("filled_years") + f"In {table.name} the weights of {years} repeat another year "
    said += "or a mean, or are forecasts."
    if len(np.unique(year[chosen & ~filled])) < _FEWEST_SURVEYS:
        text = said + " Too few years would be left without them, so they count as surveys."
        return table.noting(text) if len(np.unique(year[chosen])) < 4 else table.warning(text)
    lines = np.unique(table.lines[filled]).tolist()
    source = table.source.leaving_out(no_loss("year is not a survey"), filled.sum(), lines)
    return replace(table.take(~filled), source=source.warning(said + " They were left out."))


def _filled(table: pd.DataFrame) -> Any:
    """Mark the filled rows of one series, which has a row a year and a column an age."""
    if len(table) < 2:
        return np.zeros(len(table), bool)
    means, kind = table.to_numpy(), pd.factorize(pd.Series(map(bytes, table.fillna(0).values)))[0]
    if kind.max() == 0:
        return np.arange(len(table)) > 0
    digits = next((d for d in range(9) if np.nanmax(abs(means - means.round(d))) < 1e-12), 9)
    unit = np.maximum(10.0**-digits, 1e-5 * means)
    change = table.drop_duplicates().diff().abs().median().fillna(0).to_numpy()
    telling = np.nanprod(unit / np.maximum(change, unit), axis=1)
    repeated = (np.bincount(kind)[kind] > 1) & (telling ** (np.bincount(kind)[kind] - 1) < _CHANCE)
    filled = repeated.copy()
    for row in np.flatnonzero(~repeated & (telling < _CHANCE)):
        gaps = np.abs(_usual_means(table, ~repeated & ~filled, int(row)) - means[row])
        filled[row] = ((gaps <= unit[row]) | np.isnan(means[row])).all(axis=1).any()
    for each in np.unique(kind[repeated]):
        run, varies = np.flatnonzero(kind == each), change > 0
        # One year of an unbroken run is the survey that the others copy, unless it is a mean.
        gaps = np.abs(_usual_means(table, ~filled, run[0]) - means[run[0]])[:, varies]
        distance = pd.DataFrame((gaps / change[varies]) ** 2).mean(axis=1) ** 0.5
        if np.ptp(run) < len(run) and not (distance < _NEAR).any():
            filled[run[-1] if run[0] == 0 else run[0]] = False
    return filled


def _usual_means(table: pd.DataFrame, surveys: Any, row: int) -> Array:
    """Return the means of all other surveys, and of the nearest three or more on either side."""
    place = np.arange(len(table))
    sides = table[surveys & (place < row)][::-1], table[surveys & (place > row)]
    nearest = [side.expanding().mean().to_numpy()[2:] for side in sides]
    return np.vstack([pd.concat(sides).mean().to_numpy(), *nearest])


def _spans(years: Array) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return list_values(f"{run[0]:g}" + f" to {run[-1]:g}" * (len(run) > 1) for run in runs)
