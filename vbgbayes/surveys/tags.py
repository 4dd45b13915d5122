"""Read tag returns: length at release, length at recapture and time at liberty."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns import roles
from vbgbayes.surveys.columns.dates import read_dates
from vbgbayes.surveys.columns.layouts import select_by_role
from vbgbayes.surveys.columns.measurements import outside_ranges
from vbgbayes.surveys.columns.roles import candidates, find_columns, length_unit, one_unit
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.groups import FishRows, as_names
from vbgbayes.surveys.pipeline import finished, in_use
from vbgbayes.surveys.screening.mixed_rows import warn_of_mixed_rows
from vbgbayes.surveys.screening.outliers import Outliers, stray_lengths
from vbgbayes.surveys.screening.suspicious import far_years
from vbgbayes.surveys.source import EMPTY_ROW, PER_YEAR, Source, announce
from vbgbayes.surveys.survey import Range
from vbgbayes.surveys.tables.filters import select_rows
from vbgbayes.surveys.tables.load import Data, read_table
from vbgbayes.surveys.tables.table import Table, stack
from vbgbayes.surveys.tables.values import numbers

_UNIT, _LENGTH_UNIT = "(years|months|weeks|days)?", "(mm|cm|m|in)?"
_USUAL: dict[str, tuple[str, ...]] = {
    "release": (
        f"(release|(release|tag|mark)length|length(at)?release|lengthattagging|rellen"
        f"|(l|len|length)1|lm){_LENGTH_UNIT}",
        f"((initial|start)?length|l|l0){_LENGTH_UNIT}",
    ),
    "recapture": (
        f"(recapture|(recap|recapture)length|length(at)?recapture|reclen|(l|len|length)2|lr)"
        f"{_LENGTH_UNIT}",
        f"(final|end)length{_LENGTH_UNIT}",
    ),
    "increment": (
        f"((length|growth)?(increment|incr?)|growth|(d|delta)(l|len|length)|length(change|gain))"
        f"{_LENGTH_UNIT}",
    ),
    "elapsed": (
        f"(elapsed(time)?|dt|deltat|liberty|(time|days|weeks|months|years)at(liberty|large)){_UNIT}"
        "|days|months|years",
    ),
}
_EVENTS = {
    "release_time": "(released?|rel|tag|tagged|tagging|mark|marked|marking|1)",
    "recapture_time": "(recaptured?|recap|rec|recovery|recovered|return|2)",
}
# A date is finer than a year, and a "time" may be the time of day.
_USUAL |= {
    role: tuple(
        f"({event}{word}|{word}(of|at)?{event}){_UNIT}" for word in ("date", "(time|year|yr|t|day)")
    )
    for role, event in _EVENTS.items()
}
_LENGTHS = ("release", "recapture", "increment")
_LONGEST_LIBERTY, _A_CENTURY, _USUAL_LIBERTY = 100, 99, 10
_LARGEST_SHRINKAGE = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class TagReturns(FishRows):
    """Tagged fish that were caught again.

    ``rows`` has ``release``, ``recapture``, ``elapsed`` (in years), ``count`` and kept columns.
    """

    rows: pd.DataFrame
    source: Source
    _GROUP_NOTE = "Only the group {}."

    def headline(self) -> str:
        return f"{self.n_fish:,.0f} tag returns"


def read_tags(
    data: Data,
    *,
    release: str | None = None,
    recapture: str | None = None,
    elapsed: str | None = None,
    count: str | None = None,
    time_unit: str | None = None,
    unit: str | None = None,
    where: Mapping[str, Any] | None = None,
    keep: str | Iterable[str] = (),
    release_time: str | None = None,
    recapture_time: str | None = None,
    species: Any = None,
    years: Range | None = None,
    drop_outliers: bool = False,
    increment: str | None = None,
    **table_options: Any,
) -> TagReturns:
    """Read tag returns from a file or DataFrame.

    Parameters
    ----------
    release, recapture, elapsed
        The columns of the two lengths and of the time at liberty. Found under usual names, such
        as ``l1``, ``l2`` and ``dt``, unless given.
    increment
        The column of growth while at liberty, in place of one of the two lengths.
    count
        A column of numbers of identical returns. It is never taken unasked, because a tag file's
        ``number`` is usually the tag's.
    time_unit
        ``years``, ``months``, ``weeks`` or ``days``. Years unless given or named in the header.
    release_time, recapture_time
        The columns of the two dates or decimal years, or of two times since any one start, in
        place of `elapsed`.
    years
        The first and last year of release to use.
    drop_outliers
        Leave out, and list, the fish that shrank by much or whose length is about tenfold off.
    **table_options
        These and all other options are as for `read_survey`.
    """
    table = select_by_role(select_rows(read_table(data, **table_options), where), species)
    times = {"release_time": release_time, "recapture_time": recapture_time}
    if elapsed and any(times.values()):
        raise InputError("Give --elapsed, or --release-time and --recapture-time, not both.")
    named = _roles(table, {"release": release, "recapture": recapture, "increment": increment})
    if any(times.values()) or (
        not (elapsed or _has(table, "elapsed")) and any(_has(table, role) for role in times)
    ):
        named |= times
    elif not (elapsed or _has(table, "elapsed")):
        dates = "Two dates will do too: --release-time, --recapture-time."
        raise InputError(f"{roles.missing_column(table, 'elapsed')} {dates}")
    else:
        named |= {"elapsed": elapsed} | ({"release_time": None} if years else {})
    columns = find_columns(table, named | {"count": count or "none"}, named, _USUAL)
    if len(set(columns.values())) < len(columns):
        raise InputError(f"One column of {table.name} has two roles: {columns}. Name another.")
    lengths = [columns[role] for role in _LENGTHS if role in columns]
    units = {length_unit(table, column, unit) for column in lengths} - {None}
    if len(units) > 1:
        raise InputError(
            f"In {table.name}, '{lengths[0]}' and '{lengths[1]}' are in different units. "
            "Convert one of them."
        )
    values = {"count": np.ones(len(table))}
    measured = {role: column for role, column in columns.items() if role not in times}
    values |= {role: numbers(table, column) for role, column in measured.items()}
    if (growth := values.pop("increment", None)) is not None:
        sign, other = (1, "recapture") if "release" in values else (-1, "release")
        values[other] = values["release" if sign > 0 else "recapture"] + sign * growth
        problem = f"leaves no length at {other}. Correct it."
        table.refuse(values[other] <= 0, measured.pop("increment"), problem)
    table, values["elapsed"], released = _times(table, columns, time_unit, years is not None)
    for role, column in measured.items():
        table.refuse(values[role] < 0, column, "is negative. Correct or remove it.")
        if role in ("release", "recapture"):
            table.refuse(values[role] > limits.MAX_LENGTH, column, "is no length. Correct it.")
    if count:
        fraction = (values["count"] % 1 > 0) | (values["count"] > limits.MAX_COUNT)
        table.refuse(fraction, columns["count"], "is not a whole number of fish. Correct it.")

    reasons = {}
    if years is not None:
        reasons = outside_ranges(table, {"year": released // 1}, year=years)
        reasons["no date of release"] = np.isnan(released)
    reasons |= {
        "no length at release": ~(values["release"] > 0),
        "no length at recapture": ~(values["recapture"] > 0),
        "no time at liberty": np.isnan(values["elapsed"]),
        EMPTY_ROW: ~(values["count"] > 0),
    }
    table = table.recording(columns=columns, unit=next(iter(units), None))
    table = warn_of_mixed_rows(table, as_names(keep))
    found = _impossible(values, in_use(reasons), table.source.unit)
    table = finished(table, values, as_names(keep), reasons, found, drop_outliers)
    return TagReturns(table.frame, announce(table.source, len(table)))


def _has(table: Table, role: str) -> bool:
    return bool(candidates(table, role, usual=_USUAL))


def _roles(table: Table, lengths: dict[str, str | None]) -> dict[str, str | None]:
    """Choose two of the lengths and the increment: those named, then those found."""
    if all(lengths.values()):
        raise InputError("Give two of --release, --recapture and --increment, not all three.")
    chosen = sorted(lengths, key=lambda role: (not lengths[role], not _has(table, role)))[:2]
    return {role: name for role, name in lengths.items() if role in chosen}


def _times(
    table: Table, columns: dict[str, str], unit: str | None, needs_years: bool
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Return the years at liberty, and the decimal years of release or NaN."""
    events = [columns[role] for role in _EVENTS if role in columns]
    if (clock := _study_times(table, events)) and needs_years:
        raise InputError(f"'{events[0]}' of {table.name} holds no calendar years. Drop --years.")
    table, moments = (table, clock) if clock else _read_moments(table, events)
    released = moments[0] if moments and not clock else np.full(len(table), np.nan)
    if "elapsed" in columns:
        column = columns["elapsed"]
        return *_in_years(table, column, numbers(table, column), unit), released
    elapsed = moments[1] - moments[0]
    cure = "Correct it." if clock else "Correct it, or check --date-order."
    table.refuse(elapsed < 0, events[1], f"is before the release. {cure}")
    if clock:
        table = table.noting(f"'{events[0]}' and '{events[1]}' are times since a common start.")
        return *_in_years(table, events[1], elapsed, unit), released
    if unit not in (None, "years"):
        raise InputError("--time-unit is for --elapsed. With two dates, drop it.")
    problem = f"is {_A_CENTURY} years or more after the release. Correct the century."
    table.refuse(elapsed >= _A_CENTURY, events[1], problem)
    table = table.warning(*far_years(table, released // 1))
    return table.noting("Times at liberty are in years, from the two dates."), elapsed, released


def _study_times(table: Table, columns: list[str]) -> list[np.ndarray]:
    """Read plain numbers that are neither calendar years nor dates in digits; else nothing."""
    try:
        times = [numbers(table, column) for column in columns]
    except InputError:
        return []
    known = pd.Series(np.ravel(times)).dropna()
    return times if known.between(1800, 2200).mean() < 0.5 and known.median() < 10_000 else []


def _read_moments(table: Table, columns: list[str]) -> tuple[Table, list[np.ndarray]]:
    """Read columns of dates as decimal years, all with the same order of day and month."""
    if not columns:
        return table, []
    both = stack([table.with_frame(table.frame[[c]].set_axis(["date"], axis=1)) for c in columns])
    name = "' or '".join(columns)
    dates = read_dates(both.with_frame(both.frame.set_axis([name], axis=1)), name)
    no_year = np.isnan(dates.year) & ~np.isnan(dates.fraction)
    for column, rows in zip(columns, np.split(no_year, len(columns)), strict=True):
        table.refuse(rows, column, "has no year. Give full dates, or the time with --elapsed.")
    if (bare := np.isnan(dates.fraction) & ~np.isnan(dates.year)).any():
        rows = bare.reshape(len(columns), -1).any(axis=0)
        table = table.warning(
            Message("only_years")
            + f"Some dates are only a year, and are taken as its middle ({table.places(rows)})."
        )
    return table, np.split(dates.year + np.where(bare, 0.5, dates.fraction), len(columns))


def _in_years(
    table: Table, column: str, times: np.ndarray, stated: str | None
) -> tuple[Table, np.ndarray]:
    if stated is not None and stated not in PER_YEAR:
        raise InputError(f"--time-unit must be one of {', '.join(PER_YEAR)}, not '{stated}'.")
    written = next((name for name in PER_YEAR if name in key_of(column)), table.unit_of(column))
    written = written if written in PER_YEAR else None
    unit = one_unit(table, column, stated, written, "--time-unit", "Drop --time-unit") or "years"
    years = times / PER_YEAR[unit]
    cure = "If these are days, say so with --time-unit days."
    problem = f"would be over {_LONGEST_LIBERTY} years at liberty. {cure}"
    table.refuse(years > _LONGEST_LIBERTY, column, problem)
    if unit != "years":
        return table.noting(f"Times at liberty were converted from {unit} to years."), years
    if not (stated or written) and (years > _USUAL_LIBERTY).mean() > 0.5:
        return table.warning(
            Message("time_unit") + f"Most times at liberty are over {_USUAL_LIBERTY} years. If "
            f"they are months or days, say so with {option('time_unit')}."
        ), years
    return table.noting("Times at liberty are in years."), years


def _impossible(
    values: dict[str, np.ndarray], used: np.ndarray, unit: str | None
) -> list[Outliers]:
    release, recapture = (np.where(used, values[role], 1.0) for role in ("release", "recapture"))
    count = np.where(used, values["count"], 0.0)
    shrunk = recapture < (1 - _LARGEST_SHRINKAGE) * release
    return [
        Outliers(
            f"the fish shrank by over {_LARGEST_SHRINKAGE:.0%}, as after a slip or swapped columns",
            shrunk * release / recapture,
            lambda row: f"from {release[row]:g} to {recapture[row]:g}",
        ),
        *(stray_lengths(lengths, count, unit) for lengths in (release, recapture)),
    ]
