"""The one way in: from paths or DataFrames to tables with line numbers."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.source import Source, digest, list_values
from vbgbayes.surveys.tables import workbooks
from vbgbayes.surveys.tables.ageing_layout import is_ageing_layout, read_ageing_layout
from vbgbayes.surveys.tables.delimited import read_delimited
from vbgbayes.surveys.tables.encodings import to_utf8
from vbgbayes.surveys.tables.files import read_bytes, unpack
from vbgbayes.surveys.tables.headers import column_names, trim
from vbgbayes.surveys.tables.r_files import R_MARK, read_r_file
from vbgbayes.surveys.tables.recode import Recode, recoded
from vbgbayes.surveys.tables.table import Table, cell_text, stack

_Input: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame | Table
# What every reader takes.
Data: TypeAlias = _Input | Sequence[_Input]
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def read_table(data: Data, **options: Any) -> Table:
    """Read one table of at least one row from a file or DataFrame, or from several alike.

    The options are those of `read_tables`. `find_columns`, `numbers` and `labels` interpret it.
    """
    return as_one_table(read_tables(data, **options))


def as_one_table(tables: list[Table]) -> Table:
    """Stack what `read_tables` gave, which must have the same columns and at least one row."""
    first = tables[0]
    for table in tables[1:]:
        if differ := set(map(key_of, first.columns)) ^ set(map(key_of, table.columns)):
            raise InputError(
                f"The tables in {first.name} and {table.name} have different columns "
                f"({list_values(sorted(differ))}). Give them the same header, or read one at a "
                "time; --sheet picks one from a zip."
            )
    table = stack(tables)
    table.require_rows()
    return table


def read_tables(
    data: Data,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Any = (),
    date_order: str | None = None,
    recode: Recode = None,
) -> list[Table]:
    """Read every table in some files. A DATRAS exchange file holds three.

    Parameters
    ----------
    data
        A path, an open file, a DataFrame, or a list of them. The content decides the format.
    sheet
        The sheet of a workbook, by name or counted from 1; the file in a zip; or R objects.
    encoding, separator, decimal
        How the text was saved. Each is found from the file unless given.
    missing
        Codes that mean "no value", besides the usual ones.
    date_order
        "dmy", "mdy" or "ymd", where the dates themselves do not settle it.
    recode
        For each column or role, new labels for its values: ``{"sex": {1: "M", 2: "F"}}``. All
        other options see the new ones.
    """
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"--date-order must be dmy, mdy or ymd, not '{date_order}'.")
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not '{decimal}'.")
    separator = SEPARATOR_NAMES.get(separator or "", separator)
    if separator and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise InputError(f"--separator must be one character, tab or space, not '{separator}'.")
    codes = tuple(cell_text(code).strip() for code in as_list(missing))
    inputs: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not inputs:
        raise InputError("No file was given. Name at least one.")
    if all(isinstance(item, Table) for item in inputs):
        return inputs  # One reader hands its tables on to another.
    tables: list[Table] = []
    seen: dict[tuple[int, int], str] = {}
    for item, name in zip(inputs, _names(inputs), strict=True):
        if isinstance(item, pd.DataFrame):
            tables.append(_from_frame(item, name))
            continue
        whole = _content(item)
        record = (digest(name, whole),)
        for member, content in _members(name, whole, sheet):
            mark = (len(content), hash(content) if len(inputs) > 1 or member != name else 0)
            if mark in seen:
                raise InputError(f"{member} repeats {seen[mark]}. Give each file once.")
            seen[mark] = member
            parsed = _parse(member, content, sheet if member == name else None, encoding, separator)
            tables += [table.recording(inputs=record) for table in parsed]
    spelling: dict = {"decimal": decimal, "missing": codes, "date_order": date_order}
    tables = [replace(trim(table), **spelling) for table in tables]
    return recoded(tables, recode)


def as_list(values: Any) -> list[Any]:
    """Accept no value, one or several."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return list(values) if several else [values]


def _names(inputs: list[Any]) -> list[str]:
    names = []
    for item in inputs:
        if isinstance(item, pd.DataFrame):
            names.append("DataFrame")
        elif isinstance(item, str | os.PathLike):
            names.append(Path(item).name)
        elif hasattr(item, "read"):
            names.append(Path(str(getattr(item, "name", "the open file"))).name)
        else:
            raise InputError(f"Give a path or a pandas DataFrame, not a {type(item).__name__}.")
    return [n if names.count(n) == 1 else f"{n} ({i})" for i, n in enumerate(names, start=1)]


def _content(item: Any) -> bytes:
    if isinstance(item, str | os.PathLike):
        return read_bytes(Path(os.path.expanduser(item)))  # noqa: PTH111 (Path's can raise)
    content = item.read()
    return content.encode() if isinstance(content, str) else content


def _members(name: str, content: bytes, sheet: str | int | None) -> list[tuple[str, bytes]]:
    members = unpack(name, content)
    if sheet is None or len(members) == 1:
        return members
    inside = [member.removeprefix(f"{name}:") for member, _ in members]
    for path, member in zip(inside, members, strict=True):
        if str(sheet) in (path, Path(path).name, Path(path).stem):
            return [member]
    raise InputError(f"{name} holds no '{sheet}'. Give --sheet one of: {list_values(inside)}.")


def _parse(
    name: str, content: bytes, sheet: str | int | None, encoding: str | None, separator: str | None
) -> list[Table]:
    if content.startswith(workbooks.WORKBOOK_MARKS):
        return workbooks.read_workbook(name, content, sheet)
    if content.startswith(workbooks.PARQUET_MARK):
        return [_from_frame(workbooks.read_parquet(name, content), name)]
    if R_MARK.match(content):
        return read_r_file(name, content, sheet)
    text, note = to_utf8(name, content, encoding)
    if is_ageing_layout(text):
        return [read_ageing_layout(name, text)]
    tables = read_delimited(name, text, separator)
    return [table.noting(note) for table in tables] if note else tables


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    numbered = pd.api.types.is_integer_dtype(frame.index) and frame.index.name is None
    lines = frame.index.to_numpy() if numbered else np.arange(len(frame))
    # A grouped table carries its year and age in the index.
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    header = [" ".join(map(cell_text, c if isinstance(c, tuple) else [c])) for c in frame.columns]
    frame = frame.set_axis(column_names(header, name), axis=1)
    for column in frame.select_dtypes(np.int32):  # R's whole numbers, of which the least is NA
        frame[column] = frame[column].mask(frame[column] == np.iinfo(np.int32).min)
    return Table(frame, lines, Source(name))
