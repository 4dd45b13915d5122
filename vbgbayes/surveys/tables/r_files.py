"""Read the tables in R's .rda, .RData and .rds files. Only those that are used are converted."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.vocabulary import TIME_UNITS, key_of, roles_of
from vbgbayes.surveys.source import Source, list_values
from vbgbayes.surveys.tables.headers import RECORD_COLUMNS, column_names
from vbgbayes.surveys.tables.table import Table, cell_text

R_MARK = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}")
LARGE_BYTES = 20_000_000
_DATRAS_KEYS = {*RECORD_COLUMNS, "lngtcode", "lengthcode", "haulval", "haulvalidity"}
_MEASURES = {"year", "age", "length", "mass", "count", "quarter", "month"}
_VECTORS = ("LGL", "INT", "REAL", "STR")


def read_r_file(name: str, data: bytes, choice: str | int | None) -> list[Table]:
    """Return the objects asked for, or else the one that holds the data, or all those of DATRAS.

    Tables within lists are found too. TropFishR's `lfq` becomes a table with a column a date.
    """
    from vbgbayes.surveys.tables.r_parser import parse

    if len(data) > LARGE_BYTES:
        print(f"Reading {name}, {len(data) / 1e6:,.0f} MB of R objects...", file=sys.stderr)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = dict(_tables_in(_Object(*parse(data)), ""))
        titles = _chosen(name, found, choice)
        tables = [_table(found[t], name if len(titles) == 1 else f"{name}:{t}") for t in titles]
    except InputError:
        raise
    except Exception:  # The parser meets damage with errors of every kind.
        raise InputError(
            f"{name} is damaged, or holds an R object that cannot be read. Save the data frame "
            "alone with saveRDS(), or as CSV."
        ) from None
    read = "Object {} of {} was" if len(titles) == 1 else "Objects {} of {} were"
    note = f"{read.format(list_values(map(repr, titles)), name)} read; --sheet names another."
    return [table.noting(note) if len(found) > 1 else table for table in tables]


@dataclass
class _Object:
    """An R object, of which only the parts that are asked for are converted."""

    node: Any
    encoding: str

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "_Object"]:
        return dict(self._pairs(self.node.attributes))

    def attribute(self, name: str) -> list[Any]:
        return list(self.attributes[name].values()) if name in self.attributes else []

    def parts(self) -> list[tuple[str, "_Object"]]:
        """Return the members of a list or a workspace, with their names or positions."""
        if self.kind != "VEC":
            return list(self._pairs(self.node))
        names = self.attribute("names") or [""] * len(self.node.value)
        members = enumerate(zip(names, self.node.value, strict=True), start=1)
        return [(name or str(i), _Object(node, self.encoding)) for i, (name, node) in members]

    def values(self) -> np.ndarray:
        """Return a vector as numbers or text, with gaps for NA."""
        cells: Any = self.node.value if self.kind in _VECTORS else []
        if self.kind == "STR":
            plain = [getattr(cell, "value", cell) for cell in cells]
            texts = {cell: self._text(cell) for cell in set(plain)}
            return np.array([texts[cell] for cell in plain], dtype=object)
        if self.kind == "REAL" or np.ma.is_masked(cells):  # R's own NaN upsets arithmetic.
            cells = np.ma.filled(cells.astype(float), np.nan)
            return np.where(np.isnan(cells), np.nan, cells)
        return np.asarray(cells)

    def _text(self, cell: Any) -> Any:
        try:
            return cell.decode(self.encoding) if isinstance(cell, bytes) else cell
        except (UnicodeDecodeError, LookupError):
            is_utf8 = cell.decode(errors="ignore").encode() == cell
            return cell.decode("utf-8" if is_utf8 else "latin-1")

    def _pairs(self, node: Any) -> Iterator[tuple[str, "_Object"]]:
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag and (node.tag.referenced_object or node.tag)
            name = self._text(symbol.value.value) if symbol else ""
            yield name, _Object(node.value[0], self.encoding)
            node = node.value[1]


def _tables_in(value: _Object, title: str) -> Iterator[tuple[str, _Object]]:
    parts = value.parts()
    is_matrix = len(value.attribute("dim")) == 2 and _margin(value, 1)
    if "data.frame" in value.attribute("class") or is_matrix or _is_lfq(value):
        yield title or "1", value
        return
    inner = [t for key, part in parts for t in _tables_in(part, f"{title}${key}" if title else key)]
    yield from inner
    vectors = all(part.kind in _VECTORS and "dim" not in part.attributes for _, part in parts)
    is_named = value.kind == "LIST" or "names" in value.attributes
    if vectors and is_named and len({len(part.node.value) for _, part in parts}) == 1:
        yield title or "1", value


def _chosen(name: str, found: dict[str, _Object], choice: str | int | None) -> list[str]:
    if not found:
        raise InputError(f"{name} holds no data frame. Save the data from R as one.")
    if choice is None:
        heads = {t: _margin(each, 1) or list(dict(each.parts())) for t, each in found.items()}
        roles = {t: {role for head in heads[t] for role in roles_of(head)} for t in found}
        roles |= {t: {"length"} for t in found if _is_lfq(found[t])}
        # A fitted model holds a copy of its data, so tables within lists come second.
        merits = {
            t: ("length" in r, {"length", "age"} <= r, "$" not in t) for t, r in roles.items()
        }
        best = [title for title in found if merits[title] == max(merits.values())]
        records = [title for title in found if _DATRAS_KEYS & set(map(key_of, heads[title]))]
        if set(best) <= set(records):
            return records
        matches = [best]
    else:
        matches = [
            [t for i, t in enumerate(found, 1) if wanted in (t, t.rpartition("$")[2], str(i))]
            for wanted in dict.fromkeys(part.strip() for part in str(choice).split(","))
        ]
    if any(len(titles) != 1 for titles in matches):
        problem = (
            "Several objects could hold the data" if all(matches) else f"No table is '{choice}'"
        )
        raise InputError(f"{problem} in {name}. Give --sheet one of: {list_values(found)}.")
    return [titles[0] for titles in matches]


def _is_lfq(value: _Object) -> bool:
    members = set(dict(value.parts()))
    return {"midLengths", "catch"} <= members and "row.names" not in value.attributes


def _margin(matrix: _Object, axis: int) -> list[str]:
    """Return the names of a matrix's rows or columns, if it has any."""
    margins = matrix.attributes["dimnames"].parts() if "dimnames" in matrix.attributes else []
    return list(map(cell_text, margins[axis][1].values())) if axis < len(margins) else []


def _table(value: _Object, name: str) -> Table:
    notes: list[str] = []
    if _is_lfq(value):
        columns = _lfq(dict(value.parts()), name)
    elif value.kind in _VECTORS:
        down = value.attributes["dimnames"].attribute("names") or [""]
        columns = [(down[0], rows)] if (rows := _margin(value, 0)) else []
        columns += _columns("", value, notes)
    else:
        columns = [each for key, part in value.parts() for each in _columns(key, part, notes)]
    names = column_names([key for key, _ in columns], name)
    frame = pd.DataFrame({key: cells for key, (_, cells) in zip(names, columns, strict=True)})
    units = {key: unit for key, part in value.parts() for unit in part.attribute("units")}
    units = {key: unit for key, unit in units.items() if unit in TIME_UNITS}  # of a difftime
    return Table(frame, np.arange(1, len(frame) + 1), Source(name, notes=tuple(notes)), units=units)


def _lfq(lfq: dict[str, _Object], name: str) -> list[tuple[str, Any]]:
    lengths = lfq["midLengths"].values()
    catch = pd.DataFrame(dict(enumerate(cells for _, cells in _columns("", lfq["catch"], []))))
    dates = lfq.get("dates", lfq.get("years"))
    if dates is None or dates.kind == "NILVALUE":
        names = ["count"] if catch.shape[1] == 1 else [f"sample {n + 1}" for n in catch]
    else:
        spelled = pd.Series(_columns("dates", dates, [])[0][1]).astype(str)
        names = list(spelled.str.replace(r"\.0$", "", regex=True))
    if catch.shape != (len(lengths), len(names)):
        raise InputError(
            f"The catch in {name} needs a row for each of its {len(lengths)} midLengths and a "
            f"column for each of its {len(names)} dates. Correct it in R."
        )
    summed = catch.T.groupby(np.array(names), sort=False).sum(min_count=1).T
    return [("midLengths", lengths), *summed.items()]


def _columns(name: str, column: _Object, notes: list[str]) -> list[tuple[str, Any]]:
    """Convert a column. A matrix or data frame gives several, named as R prints them."""
    classes, shape = column.attribute("class"), column.attribute("dim")
    prefix = f"{name}." if name else ""
    if "POSIXlt" in classes:
        year, month, day = (dict(column.parts())[key].values() for key in ("year", "mon", "mday"))
        days = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day}).fillna(0)
        return [(name, pd.to_datetime(days, errors="coerce"))]
    if "data.frame" in classes:
        return [c for key, part in column.parts() for c in _columns(prefix + key, part, notes)]
    if column.kind not in _VECTORS or len(shape) > 2:
        notes.append(f"Column '{name}' holds no single value a row, and was not read.")
        return []
    if len(shape) < 2 or (shape[1] == 1 and name):
        return [(name, _cells(name, column, notes))]
    heads = _margin(column, 1) or [str(position + 1) for position in range(shape[1])]
    cells = column.values().reshape(shape[::-1])
    return [(prefix + head, own) for head, own in zip(heads, cells, strict=True)]


def _cells(name: str, column: _Object, notes: list[str]) -> Any:
    classes, cells = column.attribute("class"), column.values()
    if "integer64" in classes:  # Its bits are those of whole numbers, of which the least is NA.
        whole = column.node.value.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if "factor" in classes:
        merged, levels = pd.factorize(column.attributes["levels"].values())
        codes = np.append(-1, merged)[np.nan_to_num(cells).astype(int)]
        return pd.Categorical.from_codes(codes, levels)
    if "Date" in classes:
        return pd.to_datetime(np.floor(cells.astype(float)), unit="D", errors="coerce")
    if "POSIXct" in classes:
        times = pd.to_datetime(np.floor(cells.astype(float)), unit="s", utc=True, errors="coerce")
        zone = next(filter(None, column.attribute("tzone")), "?")
        with suppress(KeyError, ValueError, IndexError):  # no zone, or one that only R knows
            return times.tz_convert(zone).tz_localize(None)
        return _local_times(name, times, notes)
    if not (coded := column.attributes.get("labels") or column.attributes.get("value.labels")):
        return cells
    series = pd.Series(cells).mask(pd.Series(cells).isin(column.attribute("na_values")))
    words = dict(zip(coded.values(), coded.attribute("names"), strict=False))
    if roles_of(name) & _MEASURES:
        meanings = list_values(f"{cell_text(code)} is '{word}'" for code, word in words.items())
        notes.append(f"'{name}' keeps its numbers, of which {meanings}; --missing takes a code.")
        return series
    return series.map(lambda code: words.get(code, cell_text(code)), na_action="ignore")


def _local_times(name: str, times: pd.DatetimeIndex, notes: list[str]) -> pd.DatetimeIndex:
    """Without a zone, plain dates are midnights in the writer's zone, summer time or not."""
    plain = times.tz_localize(None)
    days = (plain + pd.Timedelta(hours=13)).normalize()
    ahead = ((days - plain) / pd.Timedelta(hours=1)).dropna().to_numpy()
    if not len(ahead) or (np.ptp(ahead) <= 1 and not (ahead % 0.25).any()):
        if ahead.any():
            zone = f"UTC{ahead.min():+g}"
            notes.append(f"'{name}' states no time zone, and was read as midnights in {zone}.")
        return days
    notes.append(
        f"'{name}' states no time zone, so this computer's was used, as in R. If the file is from "
        "another, dates may be a day off: set the column's tzone in R."
    )
    return times.tz_convert("tzlocal()").tz_localize(None)
