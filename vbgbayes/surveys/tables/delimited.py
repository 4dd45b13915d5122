"""Read CSV and its relatives. Every cell stays text, and every row keeps its line number."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from vbgbayes.errors import InputError
from vbgbayes.messages import Message
from vbgbayes.surveys.source import FIRST_LINES, Source, counted, list_lines
from vbgbayes.surveys.tables import headers
from vbgbayes.surveys.tables.headers import NUMBER, ROWS_SEARCHED, find_header
from vbgbayes.surveys.tables.table import TEXT, Table

SEPARATORS = ("\t", ";", ",", "|")
SAMPLE_BYTES = 1 << 17
BLOCK_BYTES = 1 << 20
BATCH_ROWS = 2_000
REPEATING = pa.dictionary(pa.int32(), pa.string())
# Each starts with plain letters, which are found ten times as fast as those of either case.
RECORD_HEADERS = (rb"ecord(?i:type|header)", rb"ECORD(?i:type|header)")
_IF_COMMAS = "If it holds a decimal comma, save the file with semicolons between the cells."
_IF_NO_COMMAS = "Correct the line, or name the right separator with --separator."


def read_delimited(name: str, data: bytes, separator: str | None) -> list[Table]:
    """Read UTF-8 text: one table, or one for each header of a DATRAS exchange file."""
    if data.count(b"\r", 0, SAMPLE_BYTES) > data.count(b"\n", 0, SAMPLE_BYTES):
        data = re.sub(rb"\r*\n|\r", b"\n", data)
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Give a file with a header and rows of data.")
    separator = separator or _find_separator(data)
    sample = _sample(data, separator)
    position, _ = find_header([row for _, row in sample])
    if position is None:
        raise headers.no_header(name)
    # A later header of an exchange file may name more roles than the first.
    stacked = [i for i, (_, row) in enumerate(sample) if headers.is_record_header(row)]
    line = sample[stacked[0] if stacked else position][0]
    starts = [_skip_lines(data, 0, line - 1)]
    if stacked:
        marks = [m for each in RECORD_HEADERS for m in re.compile(each).finditer(data, starts[0])]
        starts = sorted({*starts, *(data.rfind(b"\n", 0, mark.start()) + 1 for mark in marks)})
    source = Source(name)
    if data[: starts[0]].strip(b" \t\r\n,;|"):
        source = source.noting(f"The header of {name} is on line {line}; text above it is ignored.")
    tables = []
    for start, end in pairwise([*starts, len(data)]):
        tables.append(_read_section(data, start, end, line, separator, source))
        line += data.count(b"\n", start, end)
    return tables


def _records(data: bytes, separator: str) -> Any:
    text: Any = io.TextIOWrapper(io.BytesIO(data), "utf-8", errors="replace", newline="")
    if separator == " ":
        text = (line.strip().replace("\t", " ") + "\n" for line in text)
    return csv.reader(text, delimiter=separator, skipinitialspace=True)


def _numbered(reader: Any) -> Iterator[tuple[int, list[str]]]:
    line = 1
    for row in reader:
        yield line, row
        line = reader.line_num + 1


def _sample(data: bytes, separator: str) -> list[tuple[int, list[str]]]:
    reader = _records(data[: SAMPLE_BYTES - 1], separator)
    return list(islice(_numbered(reader), ROWS_SEARCHED))


def _find_separator(data: bytes) -> str:
    """Choose the separator that gives a known header over rows of its own width."""

    def merit(separator: str) -> tuple[bool, int, float]:
        rows = [row for _, row in _sample(data, separator) if any(row)]
        position, roles = find_header(rows)
        if position is None or len(rows[position]) < 2:
            return False, 0, 0.0
        width, body = len(rows[position]), rows[position + 1 :] or rows[position:]
        width += separator == " " and _has_row_names(rows[position], body, separator)
        divides = sum(len(row) > 1 for row in body) >= len(body) / 2
        return divides, roles, sum(len(row) == width for row in body) / len(body)

    merits = {separator: merit(separator) for separator in SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if merits[best][0]:
        return best
    # A single column is read with a separator that spares its decimal commas.
    return " " if merit(" ")[2] > 0.9 else ";"


def _skip_lines(data: bytes, start: int, count: int) -> int:
    for _ in range(count):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _read_section(
    data: bytes, start: int, end: int, line: int, separator: str, source: Source
) -> Table:
    opening = data[start : min(end, start + SAMPLE_BYTES)]
    (_, header), *body = _sample(opening, separator)
    header_lines = 1 + sum(cell.count("\n") for cell in header)
    rows = [row for _, row in body if any(row)]
    if _has_row_names(header, rows, separator):
        header = ["", *header]
    names = headers.column_names(header, source.name)
    start, line = min(end, _skip_lines(data, start, header_lines)), line + header_lines

    # Most columns repeat a few values, and take far less memory as positions among them.
    distinct = [len({row[i] for row in rows if i < len(row)}) for i in range(len(names))]
    kinds = [pa.string() if count > 0.8 * ROWS_SEARCHED else REPEATING for count in distinct]
    schema = pa.schema(zip(names, kinds, strict=True))
    is_plain = separator != " " and f'{separator} "'.encode() not in opening
    blocks, lines = [schema.empty_table()], [np.zeros(0, dtype=int)]
    short: list[int] = []
    for block in _blocks(data, start, end):
        n_lines = block.count(b"\n") + (not block.endswith(b"\n"))
        cells = _read_regular(block, separator, schema) if is_plain else None
        if cells is not None and cells.num_rows == n_lines:
            numbers = np.arange(line, line + n_lines)
        else:
            cells, numbers, padded = _read_irregular(block, line, separator, schema, source.name)
            short += padded
        blocks.append(cells)
        lines.append(numbers)
        line += n_lines
    if short:
        source = source.warning(
            Message("short_rows")
            + f"{source.name} has {counted(len(short), 'row')} with fewer cells than the header "
            f"({list_lines(short[:FIRST_LINES], len(short))}). The last cells were taken as empty."
        )
    # One column at a time, so that no second copy of the whole table is ever held.
    columns = dict(zip(names, pa.concat_tables(blocks).columns, strict=True))
    blocks.clear()
    as_text = {pa.string(): TEXT}.get
    converted = {name: columns.pop(name).to_pandas(types_mapper=as_text) for name in names}
    frame = pd.DataFrame(converted, copy=False)
    pa.default_memory_pool().release_unused()
    return Table(frame, np.concatenate(lines), source, separator=separator)


def _blocks(data: bytes, start: int, end: int) -> Iterator[bytes]:
    """Cut the text between rows, so that one odd row slows down only its own block."""
    while start < end:
        stop = data.find(b"\n", start + BLOCK_BYTES, end) + 1 or end
        quotes = data.count(b'"', start, stop)
        while quotes % 2 and stop < end:
            closing = data.find(b'"', stop, end)
            further = end if closing < 0 else data.find(b"\n", closing, end) + 1 or end
            quotes, stop = quotes + data.count(b'"', stop, further), further
        yield data[start:stop]
        start = stop


def _has_row_names(header: list[str], rows: list[list[str]], separator: str) -> bool:
    """R's write.table starts each row, but not the header, with the row's name."""
    if not rows or any(len(row) != len(header) + 1 or not row[-1] for row in rows[:-1] or rows):
        return False
    first = [row[0] for row in rows]
    if separator == ",":  # where the extra cell may well come from a decimal comma
        return len(rows) > 3 and first == [str(i + 1) for i in range(len(rows))]
    return len(set(first)) == len(first)


def _read_regular(block: bytes, separator: str, schema: Any) -> Any:
    """Read rows of the header's width, fast. Return None if there are others."""
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(
                column_names=schema.names, use_threads=False, block_size=2 * BLOCK_BYTES
            ),
            arrow_csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            arrow_csv.ConvertOptions(column_types=schema, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None


def _read_irregular(
    data: bytes, first_line: int, separator: str, schema: Any, name: str
) -> tuple[Any, np.ndarray, list[int]]:
    """Read rows that may be short or span lines. Return them, their lines, and the short ones'."""
    width = len(schema)
    reader = _records(data, separator)
    lines: list[int] = []
    short: list[int] = []

    def rows() -> Iterator[list[str]]:
        for line, row in _numbered(reader):
            lines.append(first_line + line - 1)
            if reader.line_num > line and any(_holds_rows(c, separator, width) for c in row):
                raise csv.Error
            if len(row) != width:
                if row and row[0].startswith("#"):
                    row = []
                if any(cell.strip() for cell in row[width:]):
                    problem = f"{len(row)} cells under a header of {width}"
                    cure = _IF_COMMAS if separator == "," else _IF_NO_COMMAS
                    raise InputError(f"{name}, line {lines[-1]}: {problem}. {cure}")
                if len(row) < width and any(NUMBER.fullmatch(cell) for cell in row):
                    short.append(lines[-1])
                row = (row + [""] * width)[:width]
            yield row

    batches, remaining = [], rows()
    try:
        while batch := list(islice(remaining, BATCH_ROWS)):
            columns = zip(zip(*batch, strict=True), schema.types, strict=True)
            batches.append(pa.record_batch([pa.array(*pair) for pair in columns], schema=schema))
    except csv.Error:
        raise InputError(
            f"{name}, near line {lines[-1] if lines else first_line}: a quotation mark is "
            "opened and not closed, which swallows the rows after it. Remove or double it."
        ) from None
    return pa.Table.from_batches(batches, schema), np.array(lines, dtype=int), short


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    later_lines = cell.splitlines()[1:]
    return any(line.count(separator) >= max(width - 1, 1) for line in later_lines)
