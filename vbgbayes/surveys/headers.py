"""Find the header among title rows, and part the data from what surrounds them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.surveys import limits
from vbgbayes.surveys.table import Table, distinct_text
from vbgbayes.surveys.vocabulary import UNITS, key_of, roles_of, words_of

ROWS_SEARCHED = 200
RECORD_COLUMNS = ("recordtype", "recordheader")
NUMBER = re.compile(r"[-+]?\d[\d.,]*\+?")
TOTALS = {"total", "totals", "totalt", "totaal", "sum", "summa", "summe", "gesamt", "grand"}
TOTALS |= {"mean", "average", "subtotal"}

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
    usual = max(widths, key=lambda width: (widths[width], width))
    scores = [score * (2 * len(row) > usual) for score, row in zip(scores, filled, strict=True)]
    if max(scores) > 1:
        return scores.index(max(scores)), max(scores)
    for least in (usual, usual - 1, usual // 2 + 1):
        for position, row in enumerate(filled):
            if len(row) >= max(least, 1) and _may_be_header(row):
                return position, scores[position]
            if len(row) >= usual and numeric[position]:
                break  # the data have begun
    return None, 0


def _may_be_header(cells: Row) -> bool:
    """Headers hold no numbers, unless a rising run of them names ages, years or lengths."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    if not numbers:
        return True
    whole = [int(cell.rstrip("+")) for cell in numbers if re.fullmatch(r"\d{1,4}\+?", cell)]
    rising = len(whole) > 1 and whole == sorted(set(whole))
    return rising and any(roles_of(cell) for cell in cells)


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
        column = " ".join(str(cell).replace("\ufeff", "").split()) or unnamed(position)
        # Marks alone keep the role of a repeated name, so that it is reported as ambiguous.
        while column in names:
            column += "*"
        names[column] = None
    return list(names)


def unnamed(position: int) -> str:
    """Name a column that has no name."""
    return f"column {position}"


def trim(table: Table) -> Table:
    """Remove blank rows and columns, a row of units, repeated headers, and notes at the end."""
    empty = [
        column
        for position, column in enumerate(table.columns, start=1)
        if column == unnamed(position) and (distinct_text(table.frame[column])[1] == "").all()
    ]
    table = table.with_frame(table.frame.drop(columns=empty))
    blank = _rows_of(table, [""] * len(table.columns))
    if blank.any():
        table = table.take(~blank)
    table = table.drop(_rows_of(table, table.columns), "repeats the header")
    return _without_footer(_without_units(table))


def _rows_of(table: Table, cells: Row) -> np.ndarray:
    """Mark the rows that hold exactly these cells."""
    rows = np.arange(len(table))
    for position, (column, cell) in enumerate(zip(table.columns, cells, strict=True), start=1):
        if not len(rows):
            break
        if cell != unnamed(position):
            codes, text = distinct_text(table.frame[column].iloc[rows])
            same = text.str.replace(r"\s+", " ", regex=True) == cell
            rows = rows[same.to_numpy(dtype=bool)[codes]]
    mask = np.zeros(len(table), dtype=bool)
    mask[rows] = True
    return mask


def _filled_cells(table: Table, row: int) -> dict[str, str]:
    codes, text = distinct_text(table.frame.iloc[row].astype(object))
    cells = zip(table.columns, text.to_numpy()[codes], strict=True)
    return {column: cell for column, cell in cells if cell}


def _without_units(table: Table) -> Table:
    cells = _filled_cells(table, 0) if len(table) else {}
    units = {c: UNITS[key_of(cell)] for c, cell in cells.items() if key_of(cell) in UNITS}
    if not any("length" in roles_of(column) or "age" in roles_of(column) for column in units):
        return table
    if any(re.search(r"\d", cell) for cell in cells.values()):
        return table
    return replace(table.drop(np.arange(len(table)) == 0, "a row of units"), units=units)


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
            codes, text = distinct_text(table.frame[next(iter(cells))])
            is_total = (text == first).to_numpy(dtype=bool)[codes].sum() == 1
        if not (is_total or is_note or first.startswith("#")):
            break
        end -= 1
    return table.drop(np.arange(len(table)) >= end, "a total or note under the table")
