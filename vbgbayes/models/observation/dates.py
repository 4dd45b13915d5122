"""Where in its year of age each fish was caught."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array, Index
from vbgbayes.errors import InputError
from vbgbayes.models.observation.seasons import TURN
from vbgbayes.surveys import Survey
from vbgbayes.surveys.columns.days import Day, calendar_dates, day_in_words, day_of_year

__all__ = ["Dated", "Day", "calendar_dates", "dated", "day_in_words", "day_of_year"]
# In years: a pause that parts two surveys, and the longest stretch that counts as one.
_PAUSE, _LONGEST_PERIOD = 0.125, 0.3
# Below a half, so that sampling that is even about New Year does not sit on the edge.
_NAMED_LATER = 0.4


@dataclass(frozen=True)
class Dated:
    """A survey on the calendar of its fish. Days are in years from 1 January of the row's ``year``.

    A fish's ``age`` is whole, and rises on the birthday. A ``year`` runs from one birthday to the
    next, and bears the number that the data give to its fish. So a year and an age name the same
    fish whatever the reference day, and any date is taken within that year.

    ``day`` runs for a year from the ``birthday``. ``exact_age`` is the time since birth, and
    ``period`` numbers the surveys within a year.
    """

    survey: Survey
    reference_day: float
    birthday: float


def within_year_of_age(day: float, start: float) -> float:
    """Return the same day of the year, counted so that it lies in the year from ``start``."""
    return start + (day - start + 1e-9) % 1 - 1e-9


def dated(survey: Survey, reference_date: Day | None, birthday: Day | None) -> Dated:
    """Place every fish, and say in the survey's notes how its ages were taken."""
    survey.require_times()
    rows, source = survey.rows, survey.source
    if (unit := source.age_unit) != "years":
        raise InputError(f"--timing works in years. State --age-unit {unit} to convert the ages.")
    time, age, count = (rows[name].to_numpy(float) for name in ("time", "age", "count"))
    born = 0.0 if birthday is None else day_of_year("birthday", birthday)
    exact_age = None
    if (age % 1 != 0).any():
        born = _circular_mean(time - age, count)[0] if birthday is None else born
        if np.ptp(age % 1) > 1e-6:
            exact_age = age
            note = "Ages already hold the fraction of the year, and were not shifted."
        else:
            note = f"Ages all end in {age[0] % 1:.3g}, which the time since the birthday replaces."
        source = source.noting(f"{note} Birthday: {day_in_words(born)}.")
    year = np.floor(time - born + 1e-9)
    if exact_age is not None:
        # The year class is surer than the whole age, for fish caught near their birthday.
        year_class = np.round(time - age - born)
        year = np.maximum(year, year_class)
        age = year - year_class
    start = born
    if birthday is None and born == 0 and (seasons := _years_of_straddling(rows)) is not None:
        year, start = seasons, float((time - seasons).min())
        source = source.noting(
            "The survey straddles New Year, and its ages do not change then: they were taken as "
            "those of the survey's year. State --birthday to overrule that."
        )
    day = time - year
    around, concentration = _circular_mean(day, count)
    reference = around if concentration > 0.9 else float(np.average(day, weights=count))
    if reference_date is not None:
        reference = day_of_year("reference_date", reference_date)
    if start != born:
        start = float(day.min() + day.max() - 1) / 2
    reference = within_year_of_age(reference, start)
    stated = rows["year"].to_numpy() if "year" in rows else np.floor(time)
    later = int(born > 0 and np.average(stated > year, weights=count) >= _NAMED_LATER)
    rows = rows.assign(age=np.floor(age), day=day - later, period=_periods(year, day))
    rows["exact_age"] = rows["age"] + day - born if exact_age is None else exact_age
    if "year" in rows:
        rows["year"] = year + later
    return Dated(Survey(rows, source), reference - later, start - later)


def _circular_mean(times: Array, count: Array) -> tuple[float, float]:
    resultant = np.average(np.exp(1j * TURN * (times % 1)), weights=count)
    return float(np.round(np.angle(resultant) / TURN, 9) % 1), float(np.abs(resultant))


def _years_of_straddling(rows: pd.DataFrame) -> Array | None:
    """Return the survey's own years, where the lengths show that ages did not rise at New Year."""
    time = rows["time"].to_numpy()
    days = np.unique((time % 1).round(3))
    stated = rows["year"].to_numpy(float) if "year" in rows else np.floor(time)
    differs = bool((stated != np.floor(time)).any() and np.abs(time - stated - 0.5).max() < 1)
    if not (days[0] < 0.25 and days[-1] > 0.75 and np.diff(days).max() > 0.25):
        return None
    gap = np.diff(days).argmax()
    late = time % 1 > days[gap : gap + 2].mean()
    sums = rows.assign(total=rows["length"] * rows["count"]).groupby([late, "age"])
    sums = sums[["count", "total"]].sum()
    before, after = sums.loc[True], sums.loc[False]

    def distance(older: int) -> float:
        other = after.reindex(before.index + older).set_axis(before.index)
        weight = 1 / (1 / before["count"] + 1 / other["count"])
        squares = (before["total"] / before["count"] - other["total"] / other["count"]) ** 2
        return float((weight * squares).sum() / weight.sum()) if weight.notna().any() else np.inf

    if differs:
        return stated if distance(0) <= distance(1) else None
    close = 1 + np.mean(time[~late] % 1) - np.mean(time[late] % 1) < 0.2
    return np.floor(time) + late if close and distance(0) < 0.25 * distance(1) < np.inf else None


def _periods(year: Array, day: Array) -> Index:
    """Number the surveys of each year. A long one is cut into stretches of a quarter at most."""
    visits = pd.DataFrame({"year": year, "day": day.round(4)})
    distinct = visits.drop_duplicates().sort_values(["year", "day"])
    run = (~(distinct.groupby("year")["day"].diff() <= _PAUSE)).cumsum()
    since = distinct["day"] - distinct["day"].groupby(run).transform("min")
    length = since.groupby(run).transform("max") + 1e-6
    piece = np.floor(since / length * np.where(length > _LONGEST_PERIOD, np.ceil(4 * length), 1))
    distinct["period"] = (run + piece / 10).groupby(distinct["year"]).rank(method="dense") - 1
    return visits.merge(distinct, how="left")["period"].to_numpy(np.intp)
