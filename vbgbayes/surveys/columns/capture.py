"""When each fish was caught, from whichever of date, day, month and quarter a table has."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.dates import MONTH, Dates, read_dates
from vbgbayes.surveys.columns.roles import candidates
from vbgbayes.surveys.columns.times import read_years
from vbgbayes.surveys.source import Source, counted, list_values
from vbgbayes.surveys.tables.table import Table, distinct_text
from vbgbayes.surveys.tables.values import matches, numbers

TIME_COLUMNS = ("time", "time_width")


def read_times(
    table: Table, date: str | None = None, month: str | None = None
) -> tuple[Table, dict[str, np.ndarray]]:
    """Return the table with an account of the dates in its source, and `time` and `time_width`.

    Each row takes the finest of its date, month and quarter. `date` and `month` are as for
    `find_columns`. A column that was found unasked and cannot be read gives no arrays and no error:
    `require_times` raises that when it matters.
    """
    try:
        dates, used = _finest(table, date, month)
    except InputError as error:
        if {date, month} - {None, "none"}:
            raise
        return table.recording(time_problem=str(error)), {}
    if not used:
        return table, {}
    arrays = {"time": dates.time, "time_width": dates.width}
    return table.recording(time_columns=tuple(used)), arrays


def require_times(rows: pd.DataFrame, source: Source, option: str = "--timing") -> None:
    """Raise an `InputError`, which names `option`, unless every row has a `time`."""
    needs = f"{option} needs to know when the fish were caught"
    if source.time_problem:
        raise InputError(f"{needs}. {source.time_problem}")
    if "time" not in rows or rows["time"].isna().all():
        raise InputError(
            f"{needs}, but {source.name} has no dates, months or quarters under a usual name. "
            "Name the column with --date or --month."
        )
    if (undated := rows["time"].isna()).any():
        years = sorted(set(rows["year"][undated])) if "year" in rows else []
        raise InputError(
            f"{needs}, but {source.name} has no date, month or quarter for "
            f"{counted(int(undated.sum()), 'row')}{f', of {list_values(years)}' * bool(years)}. "
            "Fill them in (the month or quarter will do), or leave them out with --years or "
            "--drop-undated."
        )


def _finest(table: Table, date: str | None, month: str | None) -> tuple[Dates, list[str]]:
    finest = Dates(*np.full((3, len(table)), np.nan))
    used: list[str] = []
    year_column = table.source.columns.get("year")
    years = read_years(table, year_column) if year_column else finest.year
    for columns, read in _readers(table, date, month, years):
        gaps = np.isnan(finest.fraction)
        if not gaps.any():
            break
        try:
            dates = read()
        except InputError:
            if used:  # A coarser column would only have filled some gaps.
                continue
            raise
        if not (gaps := gaps & ~np.isnan(dates.fraction)).any():
            continue
        table.refuse(
            gaps & (np.abs(dates.year - years) > 1),
            columns[0],
            f"is more than a year from the year in '{year_column}'. Correct it, name another "
            "column with --date, or do without by --date none.",
        )
        finest.year[gaps] = np.where(np.isnan(dates.year), years, dates.year)[gaps]
        finest.fraction[gaps], finest.width[gaps] = dates.fraction[gaps], dates.width[gaps]
        used += [column for column in columns if column not in used]
    if not np.isnan(finest.year).all():  # Among dates with years, one without cannot be placed.
        finest.fraction[np.isnan(finest.year)] = np.nan
    return finest, used


def _readers(
    table: Table, date: str | None, month: str | None, years: np.ndarray
) -> Iterator[tuple[list[str], Callable[[], Dates]]]:
    """Yield each way to date the rows, the finest first, with the columns that it reads."""
    chosen = table.source.columns
    taken = [column for role, column in chosen.items() if role not in ("year", "quarter")]

    def found(role: str, named: str | None = None) -> list[str]:
        if named is None:
            return candidates(table, role, taken)
        return [] if named == "none" else [table.column(named, f"--{role}")]

    months, quarters, days = found("month", month), found("quarter"), found("day")
    dates = found("date", date)
    if date is None and month not in (None, "none"):
        dates = []  # The user chose the month.
    elif date is None and not dates:
        possible = filter(None, (*found("moment"), *days, chosen.get("year")))
        dates = found("day_of_year") or [each for each in possible if _holds_dates(table, each)]
    if months and len(dates) == 1 and _holds_days_of_month(table, dates[0]):
        dates, days = [], dates
    periods = None
    if dates and (months or quarters):
        with suppress(InputError):
            periods = read_dates(table, (months or quarters)[0], "month" if months else "quarter")

    def read(columns: list[str], kind: str) -> Dates:
        each = (read_dates(table, c, kind, years=years, periods=periods) for c in columns)
        return _merged(table, columns, kind, each)

    if dates:
        yield dates, partial(read, dates, "date")
    if months and len(days) == 1 and date != "none" and _holds_days_of_month(table, days[0]):
        yield [*days, *months], lambda: _on_days(read(months, "month"), table, days[0], years)
    for columns, kind in ((months, "month"), (quarters, "quarter")):
        if columns:
            yield columns, partial(read, columns, kind)


def _merged(table: Table, columns: list[str], kind: str, each: Iterable[Dates]) -> Dates:
    """Stacked files may name a column differently, so several will do if they never disagree."""
    first, *others = each
    for other in others:
        if (np.abs(first.time - other.time) > 0).any():
            raise InputError(
                f"In {table.name} several columns could be the {kind}: "
                f"{list_values(map(repr, columns))}. Choose one with "
                f"--{'date' if kind == 'date' else 'month'}."
            )
        gaps = np.isnan(first.fraction)
        for part in ("year", "fraction", "width"):
            getattr(first, part)[gaps] = getattr(other, part)[gaps]
    return first


def _on_days(months: Dates, table: Table, column: str, years: np.ndarray) -> Dates:
    month = np.where(months.width == MONTH, np.ceil(months.fraction / MONTH), np.nan)
    year, day = np.where(np.isnan(months.year), years, months.year), numbers(table, column)
    # Any year with the same calendar will do, as a study's years may count from 1.
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    leap |= np.isnan(year) & (month == 2) & (day == 29)
    parts = pd.DataFrame({"year": 2001 - leap, "month": month, "day": day}).fillna(0)
    passed = pd.to_datetime(parts, errors="coerce").dt.day_of_year.to_numpy(float) - 0.5
    return Dates(year, passed / (365 + leap), np.zeros(len(table)))


def _holds_dates(table: Table, column: str) -> bool:
    """Tell dates and decimal years from times of day, day numbers and plain years."""
    text = distinct_text(table.frame[column].head(10_000))[1]
    decimal_year = r"(?:1[89]|2[01])[0-9]{2}[.,][0-9]*[1-9][0-9]*"
    date = r"[0-9]+[-/. ]+\pL{3,}.*|[0-9]+[-/.][0-9]+[-/.][0-9]{2}.*|(?:19|20)[0-9]{6}"
    return bool(matches(text, f"{decimal_year}|{date}").any())


def _holds_days_of_month(table: Table, column: str) -> bool:
    try:
        text = distinct_text(table.frame[column].head(100))[1]
        return not matches(text, ".{5,}").any() and not (numbers(table, column) > 31).any()
    except InputError:
        return False
