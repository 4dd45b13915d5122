"""Days of the year, such as a birthday, as users write them and as fractions."""

import datetime
import re

import pandas as pd

from vbgbayes.errors import InputError

Day = str | float | datetime.date
_NEW_YEAR = datetime.date(2001, 1, 1)


def day_of_year(name: str, given: Day) -> float:
    """Return the fraction of the year for a month and day, such as 07-01, or for a fraction."""
    text = given.strftime("%m-%d") if isinstance(given, datetime.date) else str(given).strip()
    try:
        if match := re.fullmatch(r"(?:\d{4}-|--)?(\d\d?)-(\d\d?)", text):
            date = datetime.date(2000, int(match[1]), int(match[2]))
            last = 28 if date.month == 2 else 31
            date = _NEW_YEAR.replace(month=date.month, day=min(date.day, last))
            return (date - _NEW_YEAR).days / 365
        if 0 <= float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{name} must be a month and day, such as 07-01 for 1 July, not {given!r}.")


def day_in_words(day: float) -> str:
    """Return a day as "1 July"."""
    return f"{_as_date(day).day} {_as_date(day):%B}"


def calendar_dates(years: pd.Series, day: float) -> pd.Series:
    """Return the dates, such as 2000-12-20, that lie ``day`` years after each 1 January."""
    return (years + int((day + 1e-9) // 1)).astype(str) + f"{_as_date(day):-%m-%d}"


def _as_date(day: float) -> datetime.date:
    return _NEW_YEAR + datetime.timedelta(int(day % 1 * 365 + 1e-6) % 365)
