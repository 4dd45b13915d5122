"""The record of where data came from and what was done to them on the way in."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from vbgbayes.errors import DataWarning, warn
from vbgbayes.messages import Message, Weight, as_message
from vbgbayes.surveys.response import Response

FIRST_LINES, OUTLIERS_SHOWN, _MAIN_OUTLIERS = 5, 5, 3
PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
_SEQUENCES = ("notes", "warnings", "time_columns", "outliers", "inputs")
# The keywords of the fit_* functions that may name a file.
FILE_OPTIONS = ("covariates", "ageing_error", "selectivity", "aged", "source_shares", "program")
_READ_IN_FOLDERS = ("", "/ageing_error.csv", "/fit.nc")


@dataclass(frozen=True)
class Source:
    """What a reader chose, left out and noticed.

    `name` is the file names without their folders, or "DataFrame", and `inputs` has the ``name``
    and ``sha256`` of each file, those named by options too. `columns` gives each role's column, and
    `time_columns` those of capture, unless there was a `time_problem`. `measure` is ``length``, or
    ``mass`` where the lengths hold its cube root. `unit` is its unit where the data state it, and
    `age_unit` that of the ages in the rows: one of `PER_YEAR`.

    For each reason, `left_out` counts the rows, and `first_lines` gives a few, as "name:line" with
    several files. `outliers` lists every row that `drop_outliers` left out. `notes` say what was
    done, and `warnings` what was kept but deserves a look.
    """

    name: str = "DataFrame"
    unit: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    first_lines: dict[str, tuple[int | str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    time_problem: str | None = None
    age_unit: str = "years"
    outliers: tuple[str, ...] = ()
    measure: str = "length"
    inputs: tuple[dict[str, str], ...] = ()

    @property
    def response(self) -> Response:
        """What was measured, with its unit."""
        return Response(self.measure, self.unit)

    def to_dict(self) -> dict[str, Any]:
        """Return the record in types that JSON holds."""
        record = asdict(self)
        record["first_lines"] = {why: list(lines) for why, lines in self.first_lines.items()}
        return record | {name: list(record[name]) for name in _SEQUENCES}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Rebuild the record that `to_dict` gave."""
        source = cls(**{f.name: record[f.name] for f in fields(cls) if f.name in record})
        tuples: dict[str, Any] = {name: tuple(getattr(source, name)) for name in _SEQUENCES}
        first_lines = {why: tuple(lines) for why, lines in source.first_lines.items()}
        return replace(source, first_lines=first_lines, **tuples)

    def leaving_out(self, reason: str, count: int, lines: Iterable[int | str] = ()) -> Self:
        """Return a copy that records `count` more rows as left out for `reason`."""
        if not count:
            return self
        first = (*self.first_lines.get(reason, ()), *lines)[:FIRST_LINES]
        left_out = self.left_out | {reason: self.left_out.get(reason, 0) + int(count)}
        first_lines = self.first_lines | {reason: first} if first else self.first_lines
        return replace(self, left_out=left_out, first_lines=first_lines)

    def noting(self, *notes: str) -> Self:
        """Return a copy with more notes."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def warning(self, *warnings: str) -> Self:
        """Return a copy with more warnings."""
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def with_inputs(self, *inputs: dict[str, str]) -> Self:
        """Return a copy that records more files."""
        distinct = {(each["name"], each["sha256"]): each for each in (*self.inputs, *inputs)}
        return replace(self, inputs=tuple(distinct.values()))

    def with_files(self, *given: Any) -> Self:
        """Return a copy that records the files among the values of some options.

        A survey stands for the files that it was read from.
        """
        values = [x for each in given for x in (each if isinstance(each, list | tuple) else [each])]
        found = [each for x in values if hasattr(type(x), "headline") for each in x.source.inputs]
        for text in (os.path.expanduser(x) for x in values if isinstance(x, str | os.PathLike)):  # noqa: PTH111
            # Path's own test raises on text that is too long for a name.
            for end in [end for end in _READ_IN_FOLDERS if os.path.isfile(text + end)][:1]:  # noqa: PTH113
                found.append(digest(Path(text).name + end, Path(text + end).read_bytes()))
        return self.with_inputs(*found)

    def lines(self) -> list[Message]:
        """Return the whole record as plain sentences, for the terminal and the report."""
        sentences = []
        if self.columns:
            chosen = ", ".join(f"{role} from '{name}'" for role, name in self.columns.items())
            sentences.append(f"Columns: {chosen}.")
        if self.unit:
            sentences.append(f"Lengths are in {self.unit}.")
        elif "length" in self.columns or not {"mass", "stage"} & set(self.columns):
            sentences.append("The unit of length is not stated.")
        if self.time_columns:
            sentences.append(f"Times of capture: {list_values(map(repr, self.time_columns))}.")
        if self.time_problem:
            sentences.append(f"The times of capture were not read. {self.time_problem}")
        lines = [Message("read", f"Read {self.name}.", Weight.ALWAYS)]
        lines += [Message("chosen", text, Weight.CHOICE) for text in sentences]
        lines += [as_message(note, Weight.NOTE) for note in self.notes]
        for reason, count in self.left_out.items():
            first = self.first_lines.get(reason, ())
            place = f" ({list_lines(first, count, self.name)})" if first else ""
            text = f"Left out {counted(count, 'row')}: {reason}{place}."
            lines.append(Message("left_out", text, Weight.CHOICE))
        for number, outlier in enumerate(self.outliers[:OUTLIERS_SHOWN]):
            weight = Weight.CHOICE if number < _MAIN_OUTLIERS else Weight.DETAIL
            lines.append(Message("outlier", f"Outlier in {outlier}.", weight))
        if (n := len(self.outliers)) > OUTLIERS_SHOWN:
            text = f"All {n:,} are under `outliers` in run.json and inspect --json."
            lines.append(Message("outlier", text, Weight.CHOICE))
        return lines + ["Warning: " + as_message(warning) for warning in self.warnings]


def digest(name: str, content: bytes) -> dict[str, str]:
    """Return the record of one file for `Source.inputs`."""
    return {"name": name, "sha256": hashlib.sha256(content).hexdigest()}


def no_loss(reason: str) -> Message:
    """Mark a reason for leaving rows out that the user asked for, or that loses no fish."""
    return Message("no_loss", reason, Weight.DETAIL)


NO_FISH, EMPTY_ROW = no_loss("count is zero"), no_loss("no fish in the row")


def is_loss(reason: str) -> bool:
    """Tell whether rows that are left out for this reason were fish that the user wanted."""
    return as_message(reason).kind != "no_loss"


def announce(source: Source, rows_left: int) -> Source:
    """End a reading: add a warning if most rows were lost, and issue each as a `DataWarning`."""
    lost = {why: n for why, n in source.left_out.items() if is_loss(why)}
    if (total := sum(lost.values())) > rows_left:
        reasons = "; ".join(f"{why}: {lost[why]:,}" for why in sorted(lost, key=lambda w: -lost[w]))
        source = source.warning(
            Message("most_rows_lost")
            + f"Most rows of {source.name} were left out, {total:,} of {total + rows_left:,} "
            f"({reasons}). If that is unexpected, check the columns chosen and fill their gaps."
        )
    warn(DataWarning, *source.warnings)
    return source


def counted(count: int, noun: str) -> str:
    """Spell a count with its noun: "1 row", "1,200 rows", "2 classes"."""
    ending = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending}"


def list_lines(first: Iterable[int | str], count: int, name: str = "") -> str:
    """Spell the first line numbers of `count` rows: "line 4", "lines 4, 9, ..."."""
    noun = "row" if name.startswith("DataFrame") else "line"
    shown = [str(line) for line in first]
    more = ", ..." if count > len(shown) else ""
    return f"{noun}{'' if count == 1 else 's'} {', '.join(shown)}{more}"


def quoted(names: Iterable[object]) -> str:
    """Spell the first few names, each in quotes."""
    return list_values(f"'{name}'" for name in names)


def list_values(values: Iterable[object], most: int = 12) -> str:
    """Spell the first few values, and how many more there are."""
    texts = [str(value) for value in values]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
