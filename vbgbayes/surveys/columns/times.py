"""Read ages, with their plus groups, and years, also from dates."""

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.dates import SPREADSHEET_EPOCH, read_dates
from vbgbayes.surveys.columns.roles import one_unit
from vbgbayes.surveys.columns.vocabulary import UNITS, roles_of, words_of
from vbgbayes.surveys.source import PER_YEAR
from vbgbayes.surveys.tables.table import Table, distinct_text
from vbgbayes.surveys.tables.values import is_missing, matches, numbers, text_to_numbers

PLUS_MARK = r"^(?:>=?|≥)\s*|\s*(?:\+|[pP]lus|\+gp|or older|or more)$"
YEAR_IN_DATE = r"(?:^|[^0-9])((?:1[89]|2[01])[0-9]{2})(?:[^0-9]|$|[01][0-9][0-3][0-9])"


def age_unit_of(table: Table, column: str, stated: str | None = None) -> str:
    """Return the unit of a column of ages, from the user or the header; years if neither says."""
    if stated not in (None, *PER_YEAR):
        raise InputError(f"--age-unit must be one of {', '.join(PER_YEAR)}, not '{stated}'.")
    spelled = [UNITS.get(word) for word in words_of(column) if len(word) > 2]
    written = table.unit_of(column) or next((unit for unit in spelled if unit in PER_YEAR), None)
    written = {"m": "months"}.get(written or "", written if written in PER_YEAR else None)
    cure = f"Give --age-unit {written}"
    return one_unit(table, column, stated, written, "--age-unit", cure) or "years"


def read_ages(table: Table, column: str, unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the ages as written, with NaN for unaged fish, and a mark on those of a plus group."""
    if pd.api.types.is_numeric_dtype(table.frame[column]):
        ages, plus = numbers(table, column), np.zeros(len(table), dtype=bool)
    else:
        codes, text = distinct_text(table.frame[column])
        text = text.mask(is_missing(table, text), "")
        bare = text.str.replace(PLUS_MARK, "", regex=True)
        ages = text_to_numbers(table, column, codes, bare)
        plus = (bare != text).to_numpy(dtype=bool)[codes] & ~np.isnan(ages)
    in_years = age_unit_of(table, column, unit) == "years"
    oldest = limits.MAX_AGE if in_years else limits.MAX_AGE_IN_DAYS_OR_MONTHS
    cure = "Correct it, or if it means 'not aged' say so with --missing."
    table.refuse(ages < 0, column, f"is a negative age. {cure}")
    cure += " If ages are in days or months, give --age-unit." * in_years
    table.refuse(ages > oldest, column, f"is above the limit of {oldest:,} for an age. {cure}")
    return ages, plus


def read_years(table: Table, column: str, *, whole: bool = True) -> np.ndarray:
    """Return the year of each row, from a column of years or dates, with NaN where it has none.

    A decimal year such as 2004.6 is 2004, unless `whole` is false.
    """
    cells = table.frame[column]
    if pd.api.types.is_datetime64_any_dtype(cells):
        years = cells.dt.year.to_numpy(dtype=float, na_value=np.nan)
    else:
        codes, text = distinct_text(cells)
        text = text.mask(is_missing(table, text), "")
        text = text.str.replace(r"^(1)[.,]([89][0-9]{2})$", r"\1\2", regex=True)  # 1.987
        text = text.str.replace(r"^(2)[.,](0[0-9]{2})$", r"\1\2", regex=True)
        is_number = matches(text, r"[-+]?[0-9]{0,5}(?:[., \xa0][0-9]+)?")
        years = text_to_numbers(table, column, codes, text.where(is_number, ""))
        if "date" in roles_of(column):
            days = (years > 10_000) & (years < 80_000)  # a spreadsheet's count of days
            dates = np.datetime64(SPREADSHEET_EPOCH) + years[days].astype(int)
            years[days] = dates.astype("datetime64[Y]").astype(int) + 1970
            is_number &= ~matches(text, "[0-9]{1,3}(?:[.,][0-9]+)?")
        if not is_number.all():
            found = text.where(~is_number, "").str.extract(YEAR_IN_DATE, expand=False)
            dated = found.astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)
            years = np.where(is_number[codes], years, dated[codes])
            if (short := (~is_number & np.isnan(dated))[codes]).any():
                years[short] = _short_years(table.take(short), column)
    cure = "Correct it, or if it means 'no year' say so with --missing."
    table.refuse((years < 0) | (years > limits.MAX_YEAR), column, f"is not a year. {cure}")
    known = years[~np.isnan(years)]
    if len(known) and np.ptp(known) > limits.MAX_YEAR_SPAN:
        distance = np.abs(years - np.median(known))
        problem = f"makes the years span more than the limit of {limits.MAX_YEAR_SPAN}. {cure}"
        table.refuse(distance == np.nanmax(distance), column, problem)
    return np.floor(years) if whole else years


def _short_years(table: Table, column: str) -> np.ndarray:
    """Find the years of dates such as 15.01.21."""
    try:
        years = read_dates(table, column).year
    except InputError:
        years = np.full(len(table), np.nan)
    table.refuse(
        np.isnan(years),
        column,
        "holds no four-digit year. Write the years in full, give --date-order, name another "
        "column with --year, or read without years with --year none.",
    )
    return years
