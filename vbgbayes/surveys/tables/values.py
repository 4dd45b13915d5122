"""Read the cells of a column as numbers or as labels."""

import re

import numpy as np
import pandas as pd

from vbgbayes.surveys.groups import MISSING_LABEL
from vbgbayes.surveys.tables.table import TEXT, Table, distinct_text, part_units

MISSING_LABELS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null")
MISSING_TEXT = (
    *MISSING_LABELS,
    *("none", "nd", "n.d.", "n.a.", "missing", "unknown", ".", "?", "-", "--", "\u2013", "\u2014"),
)
# A formula without a result, in any language: #DIV/0!, #WERT!, #NV, Err:502
SPREADSHEET_ERROR = r"#[¡¿]?[\pL/0_. ]+[!?]|#(?:NV|N/[BD]|I/T)|Err:[0-9]{3}"
MISSING_NUMBERS = (-9.0, -99.0, -999.0, -9999.0)

EVERYDAY = r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?"
PLAIN = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[iI]nf)"
# 1,234 and 1.234 are each a thousand and more in one country and about one in another.
IN_DOUBT = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+(?:{mark}[0-9]+)?"
SPACES = "[ '\u2019\xa0\u202f\u2009]"


def numbers(table: Table, column: str, *, infinite: bool = False) -> np.ndarray:
    """Read a column as numbers, with NaN for missing codes.

    Decimal commas, thousands separators and a unit are understood. All else is an `InputError` that
    names the line, as is an infinite value unless `infinite` allows it.
    """
    cells = table.frame[column]
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        values = _without_codes(table, cells.to_numpy(dtype=float, na_value=np.nan))
    elif table.decimal != "," and (plain := _plain_numbers(cells)) is not None:
        values = _without_codes(table, plain)
    else:
        values = text_to_numbers(table, column, *distinct_text(cells))
    if not infinite:
        table.refuse(np.isinf(values), column, "is not a finite number. Correct or remove it.")
    return values


def text_to_numbers(table: Table, column: str, codes: np.ndarray, text: pd.Series) -> np.ndarray:
    """Do the work of `numbers` on the result of `distinct_text`, which the caller may edit."""
    if matches(text, EVERYDAY).all():
        parsed = text.astype("float64[pyarrow]").to_numpy(dtype=float)
        return _without_codes(table, parsed)[codes]
    text, units = part_units(text.mask(is_missing(table, text), ""))
    if units.notna().any():
        unit = table.unit_of(column) or units.dropna().iloc[0]
        other = (units.notna() & (units != unit)).to_numpy()[codes]
        table.refuse(other, column, f"is not in {unit}, as the column is. Convert it to {unit}.")
    doubtful = matches(text, IN_DOUBT)
    if doubtful.any():
        mark = _decimal_mark(table, text, doubtful)
        if mark is None:
            table.refuse(
                doubtful[codes],
                column,
                "may hold a decimal mark or a thousands separator. "
                "Say which is the decimal mark with --decimal . or --decimal ,",
            )
        ungrouped = text[doubtful].str.replace("," if mark == "." else ".", "", regex=False)
        text = text.mask(doubtful, ungrouped)
    unusual = ~matches(text, f"(?:{PLAIN})?")
    if unusual.any():
        text = text.mask(unusual, _respell(text[unusual]))
        cure = "Correct it, or if it means 'no value' say so with --missing."
        table.refuse(~matches(text, f"(?:{PLAIN})?")[codes], column, f"is not a number. {cure}")
    parsed = text.mask(text == "").astype("float64[pyarrow]")
    return _without_codes(table, parsed.to_numpy(dtype=float, na_value=np.nan))[codes]


def labels(table: Table, column: str) -> pd.Series:
    """Read a column as labels, with gaps for missing codes. Text stays text: 007, 38E9."""
    cells = table.frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.mask(cells.isin(_number_codes(table)))
    codes, text = distinct_text(cells)
    absent = is_missing(table, text, MISSING_LABELS) | matches(text, r"-9(?:[.,]0+)?")
    return pd.Series(text.to_numpy(dtype=object)).mask(absent).take(codes).reset_index(drop=True)


def is_missing(table: Table, text: pd.Series, usual: tuple[str, ...] = MISSING_TEXT) -> np.ndarray:
    """Mark the texts that mean "no value"."""
    codes = [*usual, *(code.lower() for code in table.missing)]
    return text.str.lower().isin(codes).to_numpy(dtype=bool) | matches(text, SPREADSHEET_ERROR)


def matches(text: pd.Series, pattern: str) -> np.ndarray:
    """Mark the texts that fit a regular expression from end to end."""
    return text.str.fullmatch(f"(?:{pattern})").to_numpy(dtype=bool)


def same_text(text: pd.Series, value: str) -> np.ndarray:
    """Mark the texts that a user means by a value. "missing" means the gaps."""
    lower = text.str.lower()
    same = lower == value.lower()
    if value.lower() in ("", MISSING_LABEL):
        same |= lower.isin([*MISSING_LABELS, "-9"])
    if not same.any():  # 3 finds 3.0 and 03, but only where there is no plain 3
        number = pd.to_numeric(pd.Series([value]), errors="coerce").iloc[0]
        plain = text.where(text.str.fullmatch(r"-?[0-9]+(?:[.,][0-9]+)?"))
        same = plain.str.replace(",", ".").astype("float64[pyarrow]") == float(number)
    return same.fillna(False).to_numpy(dtype=bool)


def _plain_numbers(cells: pd.Series) -> np.ndarray | None:
    """Take the short way where nearly every cell differs, if no cell can be in doubt."""
    if cells.dtype != TEXT:
        return None
    try:
        parsed = cells.mask(cells.isin(["", "NA"])).astype("float64[pyarrow]")
    except ValueError:
        return None
    values = parsed.to_numpy(dtype=float, na_value=np.nan)
    # One value such as 12.5 proves that the dot is the decimal mark throughout.
    proven = "." in _marks_in(cells.head(1000).fillna(""))
    return values if proven else None


def _respell(text: pd.Series) -> pd.Series:
    """Write as Python does the numbers that can be read in one way only."""
    text = text.str.replace("\u2212", "-", regex=False).str.replace(r"^'", "", regex=True)
    for group, mark in ((SPACES, "[.,]"), (",", r"\."), (r"\.", ",")):
        grouped = matches(text, GROUPED.format(group=group, mark=mark)) & ~matches(text, IN_DOUBT)
        text = text.mask(grouped, text.str.replace(group, "", regex=True))
    return text.str.replace(",", ".", regex=False)


def _decimal_mark(table: Table, text: pd.Series, doubtful: np.ndarray) -> str | None:
    """Settle 1,234 and 1.234 from the option, the column, or the rest of the table."""
    if table.decimal:
        return table.decimal
    marks = _marks_in(text)
    if not marks:
        for column in table.columns:
            if not pd.api.types.is_numeric_dtype(table.frame[column]):
                marks |= _marks_in(distinct_text(table.frame[column].head(1000))[1])
    if len(marks) == 1:
        return marks.pop()
    if text[doubtful].str.contains(",", regex=False).any():
        return None
    # Only where semicolons hint at a continental file does 1.020 next to 980 look like thousands.
    hundreds = matches(text, "[0-9]{3}").any()
    return None if hundreds and table.separator != "," else "."


def _marks_in(text: pd.Series) -> set[str]:
    certain = ~matches(text, IN_DOUBT)
    return {
        mark
        for mark, other in ((".", ","), (",", "."))
        if (matches(text, f"[-+]?[0-9{other}]*[{mark}][0-9]+") & certain).any()
    }


def _number_codes(table: Table) -> list[float]:
    stated = (code.replace(",", ".") for code in table.missing)
    return [*MISSING_NUMBERS, *(float(code) for code in stated if re.fullmatch(PLAIN, code))]


def _without_codes(table: Table, values: np.ndarray) -> np.ndarray:
    return np.where(np.isin(values, _number_codes(table)), np.nan, values)
