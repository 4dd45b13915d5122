"""A table that remembers where each row came from, and accounts for every row it loses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.vocabulary import UNITS, key_of, split_unit
from vbgbayes.surveys.source import FIRST_LINES, Source, counted, list_lines, list_values

TEXT = pd.StringDtype("pyarrow")


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of one or more files, not yet interpreted. Methods return new tables.

    The cells of a text file are text in `frame`: read them with `numbers` or `labels`. `lines` has
    each row's line in its file, or its index in a DataFrame, and `source` the record so far.
    `decimal`, `missing` and `date_order` are as the user gave them, `separator` as it was found,
    and `units` as in a row under the header. `file_of_row` points into the stacked `files`.
    """

    frame: pd.DataFrame
    lines: np.ndarray
    source: Source
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    separator: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    file_of_row: np.ndarray | None = None
    date_order: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def name(self) -> str:
        """The file names, for messages."""
        return self.source.name

    @property
    def columns(self) -> list[str]:
        """The column names."""
        return list(self.frame.columns)

    def lookup(self, name: object) -> str | None:
        """Find a column by its name, forgiving letter case, spacing and a unit left off."""
        if str(name) in self.frame:
            return str(name)
        wanted = key_of(str(name))
        for spelling in (key_of, lambda column: split_unit(column)[0]):
            matches = [column for column in self.columns if spelling(column) == wanted]
            if len(matches) == 1:
                return matches[0]
        return None

    def column(self, name: object, flag: str) -> str:
        """Find the column that the option `flag` names, or list the columns that there are."""
        if (found := self.lookup(name)) is None:
            raise InputError(
                f"{self.name} has no column '{name}'. Give {flag} one of: {self.list_columns()}."
            )
        return found

    def list_columns(self) -> str:
        """Spell the column names, for messages."""
        # Forms repeat a long title before each question, so it is the ends that differ.
        names = (c if len(c) <= 150 else f"{c[:40]}...{c[-100:]}" for c in self.columns)
        return list_values((f"'{name}'" for name in names), most=30)

    def unit_of(self, column: str) -> str | None:
        """Return the unit in a column's name, in a row of units under it, or in its first cells."""
        written = self.units.get(column) or split_unit(column)[1]
        if written or column not in self.frame or self.frame[column].dtype.kind in "biufM":
            return written
        units = part_units(distinct_text(self.frame[column].head(1000))[1])[1].dropna()
        return units.iloc[0] if len(units) else None

    def take(self, rows: np.ndarray) -> Self:
        """Return the rows at these positions, or under this mask, and record nothing."""
        if np.asarray(rows).dtype == bool and np.all(rows):
            return self
        frame = self.frame.iloc[rows].reset_index(drop=True)
        file_of_row = None if self.file_of_row is None else self.file_of_row[rows]
        return replace(self, frame=frame, lines=self.lines[rows], file_of_row=file_of_row)

    def drop(self, mask: Any, reason: str) -> Self:
        """Leave out the rows under a mask, and record how many, where and why."""
        return self.drop_each({reason: mask})

    def drop_each(self, masks: Mapping[str, Any]) -> Self:
        """Leave out rows for several reasons. A row counts under the first that applies."""
        source, left = self.source, np.ones(len(self), dtype=bool)
        for reason, mask in masks.items():
            going = left & np.asarray(mask, dtype=bool)
            source = source.leaving_out(reason, int(going.sum()), self.first_lines(going))
            left &= ~going
        return self if left.all() else replace(self.take(left), source=source)

    def with_frame(self, frame: pd.DataFrame) -> Self:
        """Swap the cells for others of the same rows, such as the numbers read from them."""
        return replace(self, frame=frame.reset_index(drop=True))

    def assign(self, **columns: Any) -> Self:
        """Add or replace columns."""
        return replace(self, frame=self.frame.assign(**columns))

    def recording(self, **changes: Any) -> Self:
        """Set fields of the source, such as `columns` and `unit`."""
        return replace(self, source=replace(self.source, **changes))

    def noting(self, *notes: str) -> Self:
        """Add notes to the source."""
        return replace(self, source=self.source.noting(*notes))

    def warning(self, *warnings: str) -> Self:
        """Add warnings to the source."""
        return replace(self, source=self.source.warning(*warnings))

    def first_lines(self, mask: Any) -> list[int | str]:
        """Return the line numbers of the first rows under a mask."""
        rows = np.flatnonzero(mask)[:FIRST_LINES]
        if self.file_of_row is None:
            return [int(self.lines[row]) for row in rows]
        return [f"{self.files[self.file_of_row[row]]}:{self.lines[row]}" for row in rows]

    def place(self, row: int) -> str:
        """Spell where the row at a position is: "line 4"."""
        file = "" if self.file_of_row is None else f"{self.files[self.file_of_row[row]]}:"
        return list_lines([f"{file}{self.lines[row]}"], 1, self.name)

    def places(self, mask: Any) -> str:
        """Spell where the rows under a mask are: "lines 4, 9"."""
        return list_lines(self.first_lines(mask), int(np.sum(mask)), self.name)

    def refuse(self, mask: Any, column: str, problem: str) -> None:
        """Raise an `InputError` about the first row under a mask, if there is one.

        `problem` follows the value in the message, cure included: "is negative. Correct it."
        """
        rows = np.flatnonzero(mask)
        if not len(rows):
            return
        row = rows[0]
        name = self.name if self.file_of_row is None else self.files[self.file_of_row[row]]
        value = self.frame[column].iloc[row]
        shown = f"{value:.12g}" if isinstance(value, float) else str(value).strip()[:60]
        others = f" The same goes for {counted(len(rows) - 1, 'more row')}." * (len(rows) > 1)
        place = list_lines([int(self.lines[row])], 1, name)
        raise InputError(f"{name}, {place}, column '{column}': '{shown}' {problem}{others}")

    def require_rows(self) -> None:
        """Raise an `InputError` that says where the rows went, if none is left."""
        if len(self):
            return
        if not self.source.left_out:
            raise InputError(f"{self.name} has a header but no rows. Give a file with data in it.")
        reasons = "; ".join(f"{why} ({count:,})" for why, count in self.source.left_out.items())
        raise InputError(
            f"No rows of {self.name} are left. Left out: {reasons}. "
            "Check the columns chosen and the selection."
        )


def stack(tables: Sequence[Table]) -> Table:
    """Put tables one under the other. Columns of the same name, however typed, are one column."""
    if len(tables) == 1:
        return tables[0]
    spelling: dict[str, str] = {}
    frames = []
    for table in tables:
        known = {c: spelling[key_of(c)] for c in table.columns if key_of(c) in spelling}
        known = {old: new for old, new in known.items() if new not in table.frame}
        frames.append(table.frame.rename(columns=known))
        spelling = {key_of(column): column for column in table.columns} | spelling
    names = dict.fromkeys(column for frame in frames for column in frame)
    frame = pd.DataFrame({name: _join(frames, name) for name in names}, copy=False)

    files = tuple(dict.fromkeys(table.name for table in tables))
    source = replace(tables[0].source, name=", ".join(files), left_out={}, first_lines={})
    for table in tables:
        source = source.noting(*table.source.notes).warning(*table.source.warnings)
        source = source.with_inputs(*table.source.inputs)
        for reason, count in table.source.left_out.items():
            lines = table.source.first_lines.get(reason, ())
            source = source.leaving_out(reason, count, [f"{table.name}:{n}" for n in lines])
    file_of_row = np.repeat([files.index(t.name) for t in tables], [len(t) for t in tables])
    every_line = np.concatenate([table.lines for table in tables])
    stacked = replace(tables[0], frame=frame, lines=every_line, source=source)
    return replace(stacked, files=files, file_of_row=file_of_row if len(files) > 1 else None)


def distinct_text(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Return the distinct cells as trimmed text, and the position of each row among them.

    Work on the distinct values costs nothing for most columns. A gap is the empty text.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, values = cells.cat.codes.to_numpy(), cells.cat.categories
        occurs = np.zeros(len(values) + 1, dtype=bool)  # the last place is for gaps, coded -1
        occurs[codes] = True
        if not occurs[:-1].all():
            codes, values = np.append(np.cumsum(occurs[:-1]) - 1, -1)[codes], values[occurs[:-1]]
    else:
        try:
            codes, values = pd.factorize(cells)
        except TypeError:  # cells that hold lists or dicts
            codes, values = pd.factorize(cells.map(cell_text, na_action="ignore"))
    if not isinstance(values.dtype, pd.StringDtype):
        values = [cell_text(value) for value in values]
    text = pd.Series(values, dtype=TEXT).str.strip(" \t\r\n\xa0\u202f\u200b\ufeff")
    if (codes < 0).any():
        codes = np.where(codes < 0, np.int64(len(text)), codes)
        text = pd.concat([text, pd.Series([""], dtype=TEXT)], ignore_index=True)
    return codes, text


def part_units(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Part texts such as "58.5 cm" into the number and the unit, which is NaN where none is."""
    pattern = r"^([-+]?[0-9][0-9.,]*)[ \xa0]?(\pL+)\.?$"
    words = text.str.replace(pattern, r"\2", regex=True).where(text.str.fullmatch(pattern))
    units = words.astype(object).map(lambda word: UNITS.get(key_of(word)), na_action="ignore")
    return text.mask(units.notna(), text.str.replace(pattern, r"\1", regex=True)), units


def cell_text(value: object) -> str:
    """Spell a cell as a text file would hold it."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _join(frames: list[pd.DataFrame], name: str) -> Any:
    parts = [frame[name] if name in frame else pd.Series(np.nan, frame.index) for frame in frames]
    if all(pd.api.types.is_numeric_dtype(part) for part in parts):
        return pd.concat(parts, ignore_index=True)
    # Joining positions and distinct values never holds the text of every row.
    pieces = [distinct_text(part) for part in parts]
    position, values = pd.factorize(pd.concat([text for _, text in pieces], ignore_index=True))
    starts = np.cumsum([0] + [len(text) for _, text in pieces])
    codes = [position[start + part] for start, (part, _) in zip(starts, pieces, strict=False)]
    return pd.Categorical.from_codes(np.concatenate(codes), values)
