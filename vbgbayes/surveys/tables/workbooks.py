"""Read spreadsheets and Parquet files."""

import io
import re
import zipfile
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.source import Source, counted, list_values
from vbgbayes.surveys.tables import headers
from vbgbayes.surveys.tables.files import UNPACKING_ERRORS, ZIP
from vbgbayes.surveys.tables.headers import ROWS_SEARCHED, find_header
from vbgbayes.surveys.tables.table import TEXT, Table, cell_text

WORKBOOK_MARKS = (ZIP, b"\xd0\xcf\x11\xe0")
PARQUET_MARK = b"PAR1"
ODF = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_workbook(name: str, data: bytes, sheet: str | int | None) -> list[Table]:
    """Read the sheet asked for, or else the one that holds the data."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_extent(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names if sheet is None else [_named(name, book.sheet_names, sheet)]
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
        merged = _merged_in_opendocument(data)
    except (CalamineError, ElementTree.ParseError, *UNPACKING_ERRORS):
        raise InputError(
            f"{name} is damaged, locked with a password, or no spreadsheet. "
            "Save the data again as .xlsx or CSV."
        ) from None
    tops = {t: s.to_python(skip_empty_area=False, nrows=ROWS_SEARCHED) for t, s in sheets.items()}
    openings = {title: [list(map(cell_text, row)) for row in top] for title, top in tops.items()}
    tables = []
    for title in _data_sheets(name, openings):
        source = Source(name)
        if len(book.sheet_names) > 1:
            source = source.noting(f"Sheet '{title}' of {name} was read; --sheet names another.")
        rows = sheets[title].to_python(skip_empty_area=False)
        starts = [i for i, row in enumerate(rows) if headers.is_record_header(row)]
        if not starts:
            header, _ = find_header(openings[title])
            if header is None:
                raise headers.no_header(name)
            starts = [header]
        ranges = sheets[title].merged_cell_ranges or merged.get(title, [])
        if filled := _fill_merged(rows, ranges, starts[0]):
            source = source.noting(
                f"Cells merged over rows hold for each of them ({counted(filled, 'block')})."
            )
        tables += [_table(rows, a, b, source) for a, b in pairwise([*starts, len(rows)])]
    return tables


def read_parquet(name: str, data: bytes) -> pd.DataFrame:
    """Read a Parquet file, unless it would unpack beyond the limits."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        unpacked = sum(group.total_byte_size for group in groups)
        if file.metadata.num_rows > limits.MAX_PARQUET_ROWS or unpacked > limits.MAX_FILE_BYTES:
            raise InputError(
                f"{name} is above the limit of {limits.MAX_PARQUET_ROWS:,} rows or "
                f"{limits.MAX_FILE_BYTES / 1e6:,.0f} MB unpacked. Split it, for example by year."
            )
        return file.read().to_pandas()
    except (pa.ArrowException, OSError):
        raise InputError(f"{name} is a damaged Parquet file. Save it again.") from None


def _check_extent(name: str, data: bytes) -> None:
    """One stray cell in a far corner makes the reader allocate every cell up to it."""
    if not data.startswith(ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            with archive.open(member) as stream:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if extent:
                letters, rows = extent[1], int(extent[2])
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                if rows * columns > limits.MAX_SHEET_CELLS:
                    raise InputError(
                        f"A sheet of {name} reaches to cell {letters.decode()}{rows}, above the "
                        f"limit of {limits.MAX_SHEET_CELLS:,} cells. Copy the data to a new "
                        "workbook, or save them as CSV."
                    )


def _named(name: str, titles: list[str], sheet: str | int) -> str:
    for title in titles:
        if title.strip().casefold() == str(sheet).strip().casefold():
            return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise InputError(f"{name} has no sheet '{sheet}'. Give --sheet one of: {list_values(titles)}.")


def _data_sheets(name: str, openings: dict[str, list[list[str]]]) -> list[str]:
    filled = {title: rows for title, rows in openings.items() if any(map(any, rows))}
    if not filled:
        raise InputError(f"{name} is empty. Give a file with a header and rows of data.")
    records = [title for title, rows in filled.items() if headers.is_record_header(rows[0])]
    if records:
        return records

    def merit(rows: list[list[str]]) -> tuple[bool, bool, bool]:
        header, _ = find_header(rows)
        if header is None:
            return False, False, False
        roles = {role for cell in rows[header] for role in roles_of(cell)}
        has_numbers = any(cell[:1].isdigit() for row in rows[header + 1 :] for cell in row)
        return has_numbers, "length" in roles, {"length", "age"} <= roles

    merits = {title: merit(rows) for title, rows in filled.items()}
    best = [title for title in merits if merits[title] == max(merits.values())]
    if len(best) > 1:
        raise InputError(
            f"Several sheets of {name} could hold the data: {list_values(best)}. "
            "Choose one with --sheet."
        )
    return best


def _fill_merged(rows: list[list[Any]], ranges: list[Any], header: int) -> int:
    """Copy down the value of each cell that is merged over rows of data, and count them."""
    blocks = [
        (top, bottom, left)
        for (top, left), (bottom, _) in ranges
        if header < top < min(bottom, len(rows)) and left < len(rows[top])
    ]
    for top, bottom, left in blocks:
        for row in rows[top + 1 : bottom + 1]:
            row[left] = rows[top][left]
    return len(blocks)


def _merged_in_opendocument(data: bytes) -> dict[str, list[Any]]:
    """Find each sheet's cells merged over rows, which calamine reports only for Excel."""
    if not data.startswith(ZIP):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if not re.search(rb"number-rows-spanned=.(?!1\D)", content):
        return {}
    merged: dict[str, list[Any]] = {}
    ranges: list[Any] = []
    top = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == f"{ODF}table":
            merged[element.get(f"{ODF}name", "")], ranges, top = ranges, [], 0
        elif element.tag == f"{ODF}table-row":
            left = 0
            for cell in element:
                if (height := int(cell.get(f"{ODF}number-rows-spanned", 1))) > 1:
                    ranges.append(((top, left), (top + height - 1, left)))
                left += int(cell.get(f"{ODF}number-columns-repeated", 1))
            top += int(element.get(f"{ODF}number-rows-repeated", 1))
            element.clear()
    return merged


def _table(rows: list[list[Any]], header: int, end: int, source: Source) -> Table:
    names = headers.column_names([cell_text(cell) for cell in rows[header]], source.name)
    body = rows[header + 1 : end]
    columns = {name: _column([row[i] for row in body]) for i, name in enumerate(names)}
    return Table(pd.DataFrame(columns), np.arange(header + 2, end + 1), source)


def _column(cells: list[Any]) -> pd.Series:
    """Measurements stay numbers, so that no decimal mark is in doubt. The rest becomes text."""
    if all(isinstance(cell, float | int) or cell == "" for cell in cells):
        values = pd.Series([np.nan if cell == "" else cell for cell in cells], dtype=float)
        if (values % 1 > 0).any():
            return values
    return pd.Series([cell_text(cell) for cell in cells], dtype=TEXT)
