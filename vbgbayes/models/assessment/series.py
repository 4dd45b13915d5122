"""Read the survey indices and catches of an assessment."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.messages import Message
from vbgbayes.surveys import Source, Table, length_unit, numbers, read_table, read_years
from vbgbayes.surveys.columns.roles import candidates
from vbgbayes.surveys.source import list_values

ZERO = "a zero, which has no logarithm"
_MANY_ZEROS = 0.2
_MOST_CLASSES = 150


@dataclass(frozen=True)
class Series:
    """Usable ``rows`` of year, length (NaN for totals) and value, and all that the file spans."""

    rows: pd.DataFrame
    years: Array
    lengths: Array | None
    source: Source

    def require_same_classes(self, other: Self) -> None:
        """Refuse a series with other length classes, and name those that differ."""
        if self.lengths is None or other.lengths is None:
            return
        faults = [
            f"only {one.source.name} has {list_values(f'{each:g}' for each in alone)}"
            for one, two in ((self, other), (other, self))
            if len(alone := np.setdiff1d(np.asarray(one.lengths), np.asarray(two.lengths)))
        ]
        if faults:
            raise InputError(
                f"The length classes of {self.source.name} and {other.source.name} differ: "
                f"{'; '.join(faults)}. Use the same classes, with an empty value where one has no "
                "data."
            )


def read_series(data: Any, value: str, floor: float, unit: str | None) -> Series:
    """Read a table of ``year``, ``length`` and ``value``; only catches may lack lengths.

    Zeros are kept if there is a ``floor`` to add to them.
    """
    table = read_table(data)
    if isinstance(data, pd.DataFrame):
        table = table.recording(name=f"the {value} table")
    columns = {"year": _column(table, "year")}
    if value == "index" or table.lookup("length") or candidates(table, "length"):
        columns["length"] = _column(table, "length")
    columns[value] = _column(table, value)
    by_length = "length" in columns
    frame = pd.DataFrame({"year": read_years(table, columns["year"])})
    frame["length"] = numbers(table, columns["length"]) if by_length else np.nan
    frame["value"] = numbers(table, columns[value])
    table.refuse(frame["value"] < 0, columns[value], "is negative. Correct it, or leave it empty.")
    if by_length:
        table.refuse(frame["length"] < 0, columns["length"], "is negative. Correct it.")
        unit = length_unit(table, columns["length"], unit)
    placed = frame["year"].notna() & (frame["length"].notna() | (not by_length))
    table.refuse(
        frame.duplicated(["year", "length"]) & placed,
        columns["year"],
        f"repeats an earlier row's year{' and length' * by_length}. Add such rows up, or keep one.",
    )
    lengths = np.unique(frame["length"][placed]) if by_length else None
    if lengths is not None and not 3 <= len(lengths) <= _MOST_CLASSES:
        raise InputError(
            f"{table.name} has {len(lengths):,} length classes, and 3 to {_MOST_CLASSES} are "
            "needed. Give one row for each year and class, with the class's lower bound."
        )
    zero = (frame["value"] == 0) & (floor == 0)
    unusable = {"no year or length": ~placed, "no value": frame["value"].isna(), ZERO: zero}
    table = table.with_frame(frame).drop_each(unusable)
    table.require_rows()
    if not table.frame["value"].any():
        raise InputError(f"Every {value} in {table.name} is zero. Check the column.")
    if table.source.left_out.get(ZERO, 0) > _MANY_ZEROS * len(frame):
        table = table.warning(
            Message("many_zeros")
            + f"Over {_MANY_ZEROS:.0%} of {table.name} is zeros, and leaving them out overstates "
            "rare classes. Widen the classes, or set a floor in its section to keep the zeros."
        )
    rows = table.frame.astype({"year": int}).sort_values(["year", "length"], ignore_index=True)
    source = table.recording(columns=columns, unit=unit).source
    return Series(rows, np.unique(frame["year"][placed]), lengths, source)


def _column(table: Table, role: str) -> str:
    fitting = [found] if (found := table.lookup(role)) else candidates(table, role)
    if len(fitting) != 1:
        raise InputError(
            f"{table.name} needs one column named '{role}'; its columns are {table.list_columns()}."
        )
    return fitting[0]


def joint_source(series: list[Series], years: Array) -> Source:
    """Return one record of all that was read, with the years that a file lacks."""
    sources = [each.source for each in series]
    joint = Source(" and ".join(source.name for source in sources), sources[0].unit)
    for each, source in zip(series, sources, strict=True):
        joint = replace(joint, columns=source.columns | joint.columns)
        joint = joint.noting(*source.notes).warning(*source.warnings).with_inputs(*source.inputs)
        for reason, count in source.left_out.items():
            lines = source.first_lines.get(reason, ())
            joint = joint.leaving_out(f"{reason}, in {source.name}", count, lines)
        if len(gaps := np.setdiff1d(years, each.rows["year"])):
            joint = joint.noting(f"No data in {source.name} for {list_values(gaps)}.")
    return joint
