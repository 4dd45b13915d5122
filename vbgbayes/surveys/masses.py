"""Read the lengths and body masses of single fish."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns import measurements
from vbgbayes.surveys.columns.layouts import as_in_file, datras_layout, select_by_role
from vbgbayes.surveys.columns.measurements import not_negative
from vbgbayes.surveys.columns.roles import agreed_unit, find_columns, length_unit
from vbgbayes.surveys.columns.vocabulary import MASS_UNITS
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.groups import FishRows, as_names, require_columns
from vbgbayes.surveys.pipeline import Selection, finished, in_use
from vbgbayes.surveys.screening.mixed_rows import warn_of_mixed_rows
from vbgbayes.surveys.screening.outliers import odd_masses
from vbgbayes.surveys.screening.pooling import check_pooling, species_numbers
from vbgbayes.surveys.source import NO_FISH, Source, announce
from vbgbayes.surveys.survey import Range
from vbgbayes.surveys.tables.filters import select_rows
from vbgbayes.surveys.tables.load import Data, as_one_table, read_tables
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import numbers

MEASURES = ("length", "mass", "count", "height", "width")
MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
GRAMS = {"g": 1.0, "kg": 1000.0, "lb": 453.59237}


@dataclass(frozen=True, eq=False, repr=False)
class Masses(FishRows):
    """Measured and weighed fish, and the record of how they were read. `read_masses` makes one.

    Its `rows` have `length`, `mass` and `count`; `height` and `width` where both were measured, in
    the unit of length; then `sex` where found, and the columns asked for with `keep`.
    """

    rows: pd.DataFrame
    source: Source = field(default_factory=Source)
    mass_unit: str | None = None

    @property
    def n_fish(self) -> int:
        """The number of fish."""
        return round(float(self.rows["count"].sum()))

    def __repr__(self) -> str:
        return f"<Masses of {self.n_fish:,} fish, from {self.source.name}>"


def read_masses(
    data: Data,
    *,
    length: str | None = None,
    mass: str | None = None,
    count: str | None = None,
    height: str | None = None,
    width: str | None = None,
    keep: str | Iterable[str] = (),
    where: Mapping[str, Any] | None = None,
    unit: str | None = None,
    mass_unit: str | None = None,
    year: str | None = None,
    age: str | None = None,
    sex: str | None = None,
    years: Range | None = None,
    ages: Range | None = None,
    species: Any = None,
    quarter: Any = None,
    class_width: float | None = None,
    bin_label: str | None = None,
    drop_outliers: bool = False,
    **saved_as: Any,
) -> Masses:
    """Read a table with the length and body mass of a fish in each row, or DATRAS CA records.

    Parameters
    ----------
    length, mass, count, height, width
        The column of each role. Found under its usual names unless given; "none" does without.
    unit, mass_unit
        The units of length and mass, where the headers do not state them. Nothing is converted.
    drop_outliers
        Leave out, and list, the rows whose mass is flagged as impossible at their length.
    **saved_as
        These and all other options are as for `read_survey`.
    """
    measurements.check_classes(class_width, bin_label)
    tables, selection = read_tables(data, **saved_as), Selection.of(species, quarter, where, keep)
    keep, conditions = selection.keep, selection.where
    named = {"length": length, "mass": mass, "count": count, "height": height, "width": width}
    of_dates = "year" in keep and not tables[0].lookup("year")  # They must not pass for years.
    named |= {"sex": sex} | ({"year": year} if year or years or of_dates else {})
    named |= {"age": age} if age or ages else {}
    if is_datras := exchange.is_datras(tables):
        measurements.check_datras_units(class_width, unit, None)
        table = datras_layout(tables, named, species, quarter, [*conditions, *keep])[0]
        exchange.required_field(table, "mass")
        if mass_unit not in (None, "g"):
            raise InputError("DATRAS masses are in g. Drop --mass-unit.")
        mass_unit = "g"
    else:
        table = as_one_table(tables)
        columns = find_columns(table, named | {"species": None}, ["length", "mass"])
        table = select_by_role(table.recording(columns=columns), species, quarter)
        unit = length_unit(table, columns["length"], unit)
        table, columns = _with_both_axes(table, columns, named, unit)
        mass_unit = agreed_unit(table, columns["mass"], mass_unit, MASS_UNITS, "--mass-unit")
        table = table.recording(columns=columns, unit=unit)
    columns = table.source.columns
    table = select_rows(table, conditions, columns)
    table, values = measurements.measure(table, class_width, bin_label)
    for role in ("mass", "height", "width"):
        if role in columns and is_datras:  # Its negative numbers are all missing codes.
            values[role] = np.where((read := numbers(table, columns[role])) < 0, np.nan, read)
        elif role in columns:
            values[role] = not_negative(table, columns[role], role)
    reasons = measurements.outside_ranges(table, values, year=years, age=ages)
    for role, ends in (("year", years), ("age", ages)):
        reasons |= {} if ends is None else {f"no {role}": np.isnan(values[role])}
    for role, zero in (("length", "length is zero"), ("mass", "mass is zero"), ("count", NO_FISH)):
        reasons |= {f"no {role}": np.isnan(values[role]), zero: values[role] == 0}
    used = in_use(reasons)
    found = odd_masses(values["mass"], values["length"], species_numbers(table, used), mass_unit)
    if is_datras:
        table = check_pooling(table, used, keep, selection.chosen, strict=False)
    else:
        roles = {role: column for role, column in columns.items() if role != "species"}
        table = warn_of_mixed_rows(table.recording(columns=roles), keep, used)
        table = table.recording(columns=columns)
    rows = {r: np.where(values[r] > 0, values[r], np.nan) for r in MEASURES if r in values}
    rows |= {"year": values["year"]} if of_dates and "year" in values else {}
    carried, traced = as_names(["sex"] * ("sex" in columns) + list(keep)), as_in_file(table)
    table = finished(table, rows, carried, reasons, [found], drop_outliers, "--group, --by or keep")
    table = table.recording(columns=traced)
    stated = f"Masses are in {mass_unit}." if mass_unit else "The unit of mass is not stated."
    return Masses(table.frame, announce(table.noting(stated).source, len(table)), mass_unit)


def as_masses(data: Any, keep: str | Iterable[str] = ()) -> Masses:
    """Return `data` if it is a `Masses` with the columns in `keep`, and read it if it is none."""
    if isinstance(data, Masses):
        require_columns(data.rows, as_names(keep), data.source.name)
        return data
    return read_masses(data, keep=keep)


def _with_both_axes(
    table: Table, columns: dict[str, str], named: Mapping[str, str | None], unit: str | None
) -> tuple[Table, dict[str, str]]:
    """Keep height and width only as a pair, in the unit of length."""
    found = [role for role in ("height", "width") if role in columns]
    if len(found) == 1:
        text = f"The ellipsoid needs height and width, and {table.name} gives only the {found[0]}."
        if named[found[0]]:
            raise InputError(f"{text} Name the other with --height or --width.")
        return table.noting(text), {r: name for r, name in columns.items() if r != found[0]}
    for role in found:
        own = length_unit(table, columns[role])
        if own and unit and own != unit:
            raise InputError(
                f"In {table.name} the {role} is in {own} and the length in {unit}. "
                f"Give both in one unit, or do without by --height none --width none."
            )
    return table, columns
