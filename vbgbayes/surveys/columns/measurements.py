"""Read and check the numbers of every row, aged or not."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.capture import TIME_COLUMNS
from vbgbayes.surveys.columns.ranges import read_ranges
from vbgbayes.surveys.columns.roles import candidates, column_or_role, missing_column
from vbgbayes.surveys.columns.times import age_unit_of, read_ages, read_years
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.datras import classes, exchange
from vbgbayes.surveys.source import NO_FISH, PER_YEAR
from vbgbayes.surveys.survey import MODEL_COLUMNS, SOURCE_ROLES, Range, outside_range
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels, numbers

# How many class widths lie between a class's label and its midpoint
TO_MIDPOINT = {"lower": 0.5, "mid": 0.0, "upper": -0.5}
LABEL_WORDS = {"lower": "lower edge", "mid": "midpoint", "upper": "upper edge"}
DATRAS_UNREADABLE_AGE = 99
BODY_MEASURES = {"mass", "height", "width"}

Columns = dict[str, Any]


def measure(
    table: Table, class_width: float | None, bin_label: str | None, age_unit: str | None = None
) -> tuple[Table, Columns]:
    """Read the roles that the table has, as arrays under the names of a survey's columns.

    `plus` and `open_class` mark the ages and lengths of plus groups. The table may gain notes.
    """
    columns, values = table.source.columns, Columns()
    if exchange.is_datras([table]):
        return _of_datras(table)
    if "age" in columns:
        table, values["age"], values["plus"] = ages_in_unit(table, age_unit)
    if "length" in columns:
        table, lengths = tidy_lengths(table, class_width, bin_label)
        values |= lengths
    if "count" in columns:
        values["count"] = not_negative(table, columns["count"], "count", limits.MAX_COUNT)
    return _completed(table, values)


def ages_in_unit(table: Table, stated: str | None) -> tuple[Table, np.ndarray, np.ndarray]:
    """Read the ages and the plus groups. Only a unit that the user states makes years of them."""
    column = table.source.columns["age"]
    ages, plus = read_ages(table, column, stated)
    if plus.sum() == np.isfinite(ages).sum() and len(np.unique(ages[plus])) > 1:
        plus = np.zeros_like(plus)
        table = table.warning(
            Message("plus_ages") + "Every age has a plus sign, so '2+' was read as age 2 with some "
            "new growth, not as a plus group."
        )
    if (unit := age_unit_of(table, column, stated)) == "years":
        return table, ages, plus
    if stated:
        table = table.noting(f"Ages were converted from {unit} to years.")
        return table, ages / PER_YEAR[unit], plus
    note = (
        f"Ages are in {unit}, and so is every rate fitted to them; --age-unit {unit} gives years."
    )
    return table.recording(age_unit=unit).noting(note), ages, plus


def tidy_lengths(
    table: Table, class_width: float | None, bin_label: str | None
) -> tuple[Table, Columns]:
    """Read `length`, at the midpoint where there are classes, and `class_width`."""
    column = table.source.columns["length"]
    corrected = "Midpoints are used, and variances are corrected for the classes."
    if ranges := read_ranges(table, column):
        lengths, widths, is_open = ranges
        if class_width:
            differ = np.abs(widths - class_width) > 1e-6
            table.refuse(differ, column, f"is not {class_width:g} wide. Drop --class-width.")
        values = {"length": lengths, "class_width": widths, "open_class": is_open}
        return table.noting(f"Lengths are ranges. {corrected}"), values
    lengths = not_negative(table, column, "length", limits.MAX_LENGTH)
    if class_width:
        label = bin_label or "lower"
        lengths = lengths + TO_MIDPOINT[label] * class_width
        table = table.noting(
            f"Each length is the {LABEL_WORDS[label]} of a class {class_width:g} wide. {corrected}"
        )
        if bin_label is None:
            advice = "If lengths are midpoints, as `mixture` assumes, use --bin-label mid."
            table = table.noting(advice)
    return table, {"length": lengths, "class_width": np.full(len(table), float(class_width or 0))}


def _of_datras(table: Table) -> tuple[Table, Columns]:
    """Read CA records as `measure` does, with lengths in mm at class midpoints."""
    columns = table.source.columns
    ages = numbers(table, columns["age"])
    ages = np.where((ages < 0) | (ages == DATRAS_UNREADABLE_AGE), np.nan, ages)
    cure = "Correct it, or if it means 'not aged' say so with --missing."
    problem = f"is above the limit of {limits.MAX_AGE}. {cure}"
    table.refuse(ages > limits.MAX_AGE, columns["age"], problem)
    table, lower, width = classes.length_classes(table, aged=True)
    values = {"age": ages, "length": lower + width / 2, "class_width": width}
    values["open_class"] = classes.in_plus_group(table)
    values["plus"] = (exchange.field_text(table, "plus") == "+").to_numpy()
    table = table.noting(
        "DATRAS lengths are used at the midpoints of their classes, and variances are corrected "
        "for the classes."
    )
    if "count" in columns:
        counts = not_negative(table, columns["count"], "count", limits.MAX_COUNT)
        values["count"] = np.nan_to_num(counts, nan=1.0)
        if np.isnan(counts).any():
            places = table.places(np.isnan(counts))
            table = table.noting(f"A row without a number of fish counts as one ({places}).")
    return _completed(table, values)


def check_classes(
    class_width: float | None, bin_label: str | None, has_catch: bool = False
) -> None:
    """Refuse options for length classes that make no sense."""
    check_width(class_width, "--class-width")
    if bin_label not in (None, *TO_MIDPOINT):
        raise InputError(f"--bin-label must be lower, mid or upper, not '{bin_label}'.")
    if bin_label and not (class_width or has_catch):
        raise InputError("--bin-label needs the width of the classes too. Add --class-width.")


def check_datras_units(class_width: float | None, unit: str | None, age_unit: str | None) -> None:
    """Refuse options that contradict what DATRAS states."""
    if class_width or unit not in (None, "mm"):
        raise InputError("DATRAS states its own unit and classes. Drop --unit and --class-width.")
    if age_unit not in (None, "years"):
        raise InputError("DATRAS ages are in years. Drop --age-unit.")


def outside_ranges(table: Table, values: Columns, **ranges: Range | None) -> dict[str, np.ndarray]:
    """Mark, by reason, the rows outside the range given for each role."""
    reasons = {}
    for role, ends in ranges.items():
        if ends is not None:
            if role not in values:
                raise missing_column(table, role)
            mask, reason = outside_range(values[role], ends, role, table.name)
            reasons[reason] = mask
    return reasons


def check_width(width: float | None, flag: str) -> None:
    """Refuse a class width that is given but is no positive number."""
    if width is not None and not (isinstance(width, Real) and 0 < width < np.inf):
        raise InputError(f"{flag} must be a number above zero, not {width!r}.")


def not_negative(table: Table, column: str, role: str, most: float = np.inf) -> np.ndarray:
    """Read a column that can be neither negative nor above a limit."""
    values = numbers(table, column)
    cure = "Correct it, or if it means 'no value' say so with --missing."
    table.refuse(values < 0, column, f"is a negative {role}. {cure}")
    table.refuse(values > most, column, f"is above the limit of {most:,} for a {role}. {cure}")
    return values


def unusable_rows(values: Columns, measure: str = "length") -> dict[str, np.ndarray]:
    """Mark, by reason, the rows that are no fish of known year and length."""
    reasons = {"no year": np.isnan(values["year"])} if "year" in values else {}
    if "open_class" in values:
        reasons[classes.PLUS_REASON] = values["open_class"]
    return reasons | {
        f"no {measure}": np.isnan(values["length"]),
        f"{measure} is zero": values["length"] <= 0,
        "no count": np.isnan(values["count"]),
        NO_FISH: values["count"] == 0,
    }


def rows_without_a_model(values: Columns) -> dict[str, np.ndarray]:
    """Mark, by reason, the measured fish that a model of length at age cannot use."""
    return {
        "no age": np.isnan(values["age"]),
        "age is a plus group, not an exact age": values["plus"],
        "no weight": np.isnan(values["weight"]),
        "weight is zero": values["weight"] == 0,
        "no SD for several fish": np.isnan(values["sd"]),
    }


def carried_columns(table: Table, keep: Iterable[str], values: Columns) -> dict[str, pd.Series]:
    """Read the sex, haul and sources, and the columns asked for under the names asked for."""
    columns = table.source.columns
    carried: Columns = {r: labels(table, columns[r]) for r in ("sex", "haul") if r in columns}
    for source in SOURCE_ROLES:
        if len(found := candidates(table, source)) == 1:
            carried[source] = labels(table, found[0])
    for name in keep:
        if name in TIME_COLUMNS and name in values and table.lookup(name) is None:
            continue
        if name in MODEL_COLUMNS:
            if name not in columns and (column := table.lookup(name)):
                other = "mass" if name == "weight" else column if column != name else name.upper()
                raise InputError(
                    f"'{name}' is the name of one of the survey's own columns. To carry column "
                    f"'{column}' of {table.name}, ask for it as '{other}'."
                )
            if name in values:
                continue
        column = columns.get(name) or column_or_role(
            table, name, "--formula, --group, --by or keep", columns
        )
        role = next((role for role in ("year", "age") if columns.get(role) == column), None)
        if role and "date" not in roles_of(column):
            carried[name] = pd.Series(values[role])
        elif roles_of(column) & BODY_MEASURES:
            carried[name] = pd.Series(numbers(table, column))
        else:
            carried[name] = labels(table, column)
    return carried


def _completed(table: Table, values: Columns) -> tuple[Table, Columns]:
    columns = table.source.columns
    ones = np.ones(len(table))
    values = {"count": ones, "weight": ones, "sd": np.zeros(len(table))} | values
    if "year" in columns:
        values["decimal_year"] = read_years(table, columns["year"], whole=False)
        values["year"] = np.floor(values["decimal_year"])
    if "weight" in columns:
        values["weight"] = not_negative(table, columns["weight"], "weight")
    if "sd" in columns:
        sd = not_negative(table, columns["sd"], "SD", limits.MAX_LENGTH)
        values["sd"] = np.where(values["count"] > 1, sd, 0.0)
    return table, values
