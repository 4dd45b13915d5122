"""Find the header among title rows, and part the data from what surrounds them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.vocabulary import UNITS, key_of, roles_of, words_of
from vbgbayes.surveys.source import no_loss
from vbgbayes.surveys.tables.table import TEXT, Table, distinct_text

ROWS_SEARCHED = 200
RECORD_COLUMNS = ("recordtype", "recordheader")
NUMBER = re.compile(r"[-+]?\d[\d.,]*\+?")
# 15.01.2021, 20210115, 202101, 2021.04, or a spreadsheet's count of days.
DATE_IN_DIGITS = re.compile(
    r"\d+\.\d\d?\.\d+|(?:19|20)\d\d(?:(?:[01]\d)(?:[0-3]\d)?|[.,]\d+)|[2-5]\d{4}"
)
UNNAMED = re.compile(r"column \d+|Unnamed: \d+")
TOTALS = {"total", "totals", "totalt", "totaal", "sum", "summa", "summe", "gesamt", "grand"}
TOTALS |= {"mean", "average", "subtotal", "median", "sd", "min", "max"}

Row = Sequence[str]


def find_header(rows: Sequence[Row]) -> tuple[int | None, int]:
    """Return the position of the header among the first rows, and how many roles it names."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    numeric = [sum(bool(NUMBER.fullmatch(cell)) for cell in row) for row in filled]
    scores = [
        len({role for cell in row for role in roles_of(cell)}) if _may_be_header(row) else 0
        for row in filled
    ]
    widths = Counter(len(row) for row in filled if row)
    if not widths:
        return None, 0
    if _heads_a_matrix(rows):
        return 0, scores[0]
    usual = max(widths, key=lambda width: (widths[width], width))
    scores = [score * (2 * len(row) > usual) for score, row in zip(scores, filled, strict=True)]
    if max(scores) > 1:
        best = [position for position, score in enumerate(scores) if score == max(scores)]
        # A title such as "Year, 2005, Species, cod" gives way to a header without numbers.
        return min(best, key=lambda position: numeric[position] == 1), max(scores)
    for position in range(1, min(len(rows), 10)):
        if _heads_a_matrix(rows[position:]) and not any(numeric[:position]):
            return position, scores[position]
    for least in (usual, usual - 1, usual // 2 + 1):
        for position, row in enumerate(filled):
            if len(row) >= max(least, 1) and _may_be_header(row):
                return position, scores[position]
            if len(row) >= usual and numeric[position]:
                break  # the data have begun
    return None, 0


def _heads_a_matrix(rows: Sequence[Row]) -> bool:
    """A matrix has ages above its columns, and any word above its years or ages, or nothing."""
    cells = [cell.strip() for cell in rows[0] if cell.strip()]
    is_named = not all(map(NUMBER.fullmatch, cells))
    totals = int(bool(cells) and key_of(cells[-1]) in TOTALS)
    heads = [cell.removesuffix(".0") for cell in cells[is_named : len(cells) - totals]]
    below = next((row for row in rows[1:] if "".join(row).strip()), ())
    if not (all(re.fullmatch(r"\d\d?\+?", cell) for cell in heads) and _rises(heads)):
        return False
    side = r"(19|20)\d\d" + r"|\d\d?" * (len(heads) > 2)
    width = len(heads) + 1 + totals
    fits = len(below) >= width and not "".join(below[width:]).strip()
    return fits and bool(re.fullmatch(side, below[0].strip().removesuffix(".0")))


def _may_be_header(cells: Row) -> bool:
    """Headers hold few numbers, unless a rising run of them names ages, years or lengths."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    if not numbers:
        return True
    known = sum(bool(roles_of(cell)) for cell in cells)
    # Years or dates beside a column of lengths name samples, however many and in whatever order.
    years = all(re.fullmatch(r"(?:18|19|20|21)\d\d", cell) for cell in numbers)
    dates = len(numbers) > 1 and all(map(DATE_IN_DIGITS.fullmatch, numbers))
    if (years or dates) and any("length" in roles_of(cell) for cell in cells):
        return True
    if dates and len(numbers) >= max(len(cells) - 1, 3) and all(n.count(".") == 2 for n in numbers):
        return True
    if known and numbers == [cells[-1]] and re.search(r"\D\d+ \d+\+$", " ".join(cells)):
        return True  # a plus group, after ages such as "age1" and "age2"
    return known > len(numbers) or (known > 0 and _rises(numbers))


def _rises(cells: Row) -> bool:
    plain = [cell for cell in cells if re.fullmatch(r"\d{1,4}(?:[.,]\d{1,2})?\+?", cell)]
    values = [float(cell.rstrip("+").replace(",", ".")) for cell in plain]
    return len(plain) == len(cells) > 1 and values == sorted(values) and values[0] < values[-1]


def is_record_header(row: Sequence[object]) -> bool:
    """Tell the header of a table in a DATRAS exchange file, whose columns may have been moved."""
    names = (cell for cell in row if isinstance(cell, str) and "ecord" in cell.lower())
    return any(key_of(name) in RECORD_COLUMNS for name in names)


def no_header(name: str) -> InputError:
    """Word the error for a table whose columns have no names."""
    return InputError(
        f"{name} has no header row. Put the column names, such as year, age and length, "
        "on a line above the data."
    )


def column_names(header: Sequence[object], name: str) -> list[str]:
    """Give every column a name of its own, on one line."""
    if len(header) > limits.MAX_COLUMNS:
        raise InputError(
            f"{name} has {len(header):,} columns, above the limit of {limits.MAX_COLUMNS:,}. "
            "Give a table with one row for each fish or length class."
        )
    names: dict[str, None] = {}
    for position, cell in enumerate(header, start=1):
        column = " ".join(str(cell).replace("\ufeff", "").split()) or f"column {position}"
        # Marks alone keep the role of a repeated name, so that it is reported as ambiguous.
        while column in names:
            column += "*"
        names[column] = None
    return list(names)


def trim(table: Table) -> Table:
    """Remove blank rows and columns, a row of units, repeated headers, and notes at the end."""
    empty = [c for c in table.columns if UNNAMED.fullmatch(c) and _equals(table.frame[c], "").all()]
    table = table.with_frame(table.frame.drop(columns=empty))
    table = table.take(~_rows_of(table, [""] * len(table.columns)))
    if not table.columns:
        raise InputError(f"{table.name} is empty. Give data with named columns.")
    table = table.drop(_rows_of(table, table.columns), no_loss("repeats the header"))
    return _without_footer(_without_units(_with_ages_from_below(table)))


def _rows_of(table: Table, cells: Row) -> np.ndarray:
    """Mark the rows that hold exactly these cells."""
    mask = np.ones(len(table), dtype=bool)
    for column, cell in zip(table.columns, cells, strict=True):
        if mask.any() and not UNNAMED.fullmatch(cell):
            mask[mask] = _equals(table.frame[column][slice(None) if mask.all() else mask], cell)
    return mask


def _equals(cells: pd.Series, wanted: str) -> np.ndarray:
    """Compare cells with a text, with no slow work on columns in which every cell differs."""
    if cells.dtype.kind in "biufM":
        return cells.isna().to_numpy() & (wanted == "")
    codes, text = (slice(None), cells.fillna("")) if cells.dtype == TEXT else distinct_text(cells)
    if " " in wanted:  # the header may have held a line break
        text = text.str.replace(r"\s+", " ", regex=True)
    return (text.str.strip() == wanted).to_numpy(dtype=bool)[codes]


def _filled_cells(table: Table, row: int) -> dict[str, str]:
    codes, text = distinct_text(table.frame.iloc[row].astype(object))
    cells = zip(table.columns, text.to_numpy()[codes], strict=True)
    return {column: cell for column, cell in cells if cell}


def _with_ages_from_below(table: Table) -> Table:
    """In a key, "Age" often spans the columns and the ages themselves stand on the next row."""
    names = table.columns
    start = next((i for i, name in enumerate(names) if "age" in roles_of(name)), len(names))
    spanned = [*names[start : start + 1], *takewhile(UNNAMED.fullmatch, names[start + 1 :])]
    cells = _filled_cells(table, 0) if len(spanned) > 1 and len(table) else {}
    ages = {column: cells.pop(column) for column in spanned if column in cells}
    if not _rises(list(ages.values())) or any(NUMBER.fullmatch(cell) for cell in cells.values()):
        return table
    units = {c: UNITS[key_of(cell)] for c, cell in cells.items() if key_of(cell) in UNITS}
    header = column_names([ages.get(name, name) for name in names], table.name)
    table = table.with_frame(table.frame.set_axis(header, axis=1))
    return replace(table.take(np.arange(1, len(table))), units=units)


def _without_units(table: Table) -> Table:
    cells = _filled_cells(table, 0) if len(table) else {}
    units = {c: UNITS[key_of(cell)] for c, cell in cells.items() if key_of(cell) in UNITS}
    if not any("length" in roles_of(column) or "age" in roles_of(column) for column in units):
        return table
    if any(re.search(r"\d", cell) for cell in cells.values()):
        return table
    return replace(table.drop(np.arange(len(table)) == 0, no_loss("a row of units")), units=units)


def _without_footer(table: Table) -> Table:
    end = len(table)
    while end > max(1, len(table) - 20):
        cells = _filled_cells(table, end - 1)
        first = next(iter(cells.values()), "")
        words = words_of(first)
        is_total = bool(words) and words[0] in TOTALS
        has_numbers = any(NUMBER.fullmatch(cell) for cell in cells.values())
        is_note = not has_numbers and len(words) > 1 and len(cells) < len(table.columns)
        # "Total" may also be an ordinary label, as in a column of sexes or areas.
        if is_total:
            is_total = _equals(table.frame[next(iter(cells))], first).sum() == 1
        if not (is_total or is_note or first.startswith("#")):
            break
        end -= 1
    return table.drop(np.arange(len(table)) >= end, no_loss("a total or note under the table"))
