"""When length frequencies were taken, and the samples that their dates make."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgbayes.errors import DataWarning, InputError, warn
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.capture import read_times, require_times
from vbgbayes.surveys.columns.dates import DateError, parse_dates
from vbgbayes.surveys.frequencies.lengths import Lengths
from vbgbayes.surveys.tables.table import Table

# More dates than this in a month, on average, are pooled: each costs as much time as a sample.
_MOST_DATES_A_MONTH = 2.5
# The SD, in years, of the days of sampling above which fish grow noticeably between them.
_ONE_SEASON = 0.09
_NO_YEAR = Message("dates_without_year") + (
    "The dates have no year, so all samples are placed in one. If a date such as 21-Jan means "
    f"January 2021, give {option(date_order='ymd')}."
)


def with_times(table: Table, date: str | None, month: str | None, drop_undated: bool) -> Table:
    """Add `_time`, in decimal years, from columns of dates or else from the samples' names."""
    table, times = read_times(table, date, month)
    time = times.get("time")
    if time is None and date != "none" and (column := table.lookup("sample")):
        codes, names = pd.factorize(table.frame[column].astype(str), use_na_sentinel=False)
        if not names.str.fullmatch(r"[A-Za-z]?\d{0,4}(\.0)?").any():  # Those are only numbers.
            try:
                time = parse_dates(names, table.date_order).time[codes]
            except DateError as error:
                problem = f"Among the names of the samples, {error}"
                table = table.recording(time_problem=problem)
    if time is None:
        return table
    table = table.assign(_time=time)
    return table.drop(np.isnan(time), "no date") if drop_undated else table


def by_date(lengths: Lengths) -> Lengths:
    """Return the lengths with a sample for each date. Its rows have the sample's `time`."""
    source, rows = lengths.source, lengths.rows if lengths.dated is None else lengths.dated
    if "time" in rows:
        fish = rows.groupby("time", dropna=False)["count"].transform("sum")
        if empty := rows["time"][fish == 0].nunique():
            source = source.noting(f"Dates without fish are left out: {empty}.")
        rows = rows[fish > 0]
    require_times(rows, source)
    time, month = rows["time"], _calendar(rows["time"]).dt.to_period("M")
    if time.nunique() > max(_MOST_DATES_A_MONTH * month.nunique(), 24):
        source = source.noting(
            f"The {time.nunique():,} dates are pooled by month, each on the mean day of its fish."
        )
        fish = rows["count"].groupby(month).transform("sum")
        time = (time * rows["count"]).groupby(month).transform("sum") / fish
    if time.max() < 1:
        source = source.warning(_NO_YEAR)
        warn(DataWarning, _NO_YEAR)
    dates = _calendar(time).dt.strftime("%Y-%m-%d" if time.max() >= 1 else "%m-%d")
    rows = rows.assign(time=time, date=dates)
    # Names that only repeat the date, as a year or a column's heading does, are needless.
    others = [n for n in lengths.sample_by if rows.groupby("date")[n].nunique().max() > 1]
    if rows["date"].nunique() < 2:
        raise InputError(
            f"--timing follows growth between dates, but {source.name} has only one. Drop it."
        )
    source = source.noting(
        f"With --timing, samples are named by {' and '.join(['date', *others])}."
    )
    return replace(lengths, rows=rows, source=source, sample_by=("date", *others), dated=None)


def spans_seasons(lengths: Lengths) -> bool:
    """Say whether the fish were caught at clearly different times of the year."""
    rows = None if lengths.dated is None else lengths.dated.dropna(subset="time").query("count > 0")
    if rows is None or not len(rows):
        return False
    resultant = np.average(np.exp(2j * np.pi * rows["time"]), weights=rows["count"])
    return bool(np.abs(resultant) < np.exp(-2 * (np.pi * _ONE_SEASON) ** 2))


def _calendar(time: pd.Series) -> pd.Series:
    """Return the dates of decimal years. Fractions alone are placed in a common year."""
    year = np.floor(time).astype(int).replace(0, 2001)
    first = pd.to_datetime(year.astype(str), format="%Y")
    return first + pd.to_timedelta(np.floor(time % 1 * (365 + first.dt.is_leap_year)), unit="D")
