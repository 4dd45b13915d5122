"""The catch from which the aged fish were picked, wherever it is recorded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.measurements import TO_MIDPOINT, Columns, not_negative
from vbgbayes.surveys.columns.roles import candidates, find_columns, length_unit
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.datras.catch import caught_fish, with_roles
from vbgbayes.surveys.datras.classes import warn_of_coarse_rows
from vbgbayes.surveys.masses import MILLIMETRES
from vbgbayes.surveys.tables.table import Table


@dataclass(frozen=True)
class Catch:
    """Numbers caught at length, row by row.

    `length` lies within each row's class, `class_width` is 0 without classes, and `origin` is one
    class edge. `description` says where the numbers are from, and `includes_aged` whether the rows
    are the survey's own, aged fish and all.
    """

    table: Table
    length: np.ndarray
    number: np.ndarray
    class_width: np.ndarray
    description: str
    origin: float = 0.0
    includes_aged: bool = False


def catch_in_survey(table: Table, values: Columns, measured: np.ndarray) -> Catch:
    """Take all the measured fish of the survey's own file as the catch."""
    if not np.isnan(values["age"][measured]).any():
        raise InputError(
            f"Weighting needs the numbers caught at length, but every fish in {table.name} is "
            "aged. Include the unaged fish, or give a length-frequency table with --catch."
        )
    length, width = values["length"][measured], values["class_width"][measured]
    return Catch(
        table.take(measured),
        length,
        values["count"][measured],
        width,
        f"all {values['count'][measured].sum():,.0f} measured fish of {table.name}",
        origin=float(length[0] - width[0] / 2) if width[0] else 0.0,
        includes_aged=True,
    )


def catch_in_datras(
    records: dict[str, Table], species: Any, quarter: Any, names: Iterable[str]
) -> Catch:
    """Take the catch per hour in the HL records. `names` are the columns that may be needed."""
    if "HL" not in records:
        raise InputError(
            f"Weighting needs the numbers caught at length, but {records['CA'].name} has no HL "
            "records. Give the HL and HH records as further files, or a table with --catch."
        )
    hauls = records.get("HH")
    table = exchange.select_records(records["HL"], species, quarter, strict=False)
    table, columns = with_roles(exchange.with_haul_columns(table, hauls, names))
    # Rows of other species were never part of this catch, so only later losses are reported.
    table = table.recording(columns=columns, unit="mm", left_out={}, first_lines={})
    table = caught_fish(table, hauls)
    lower, width = table.frame["_lower"].to_numpy(), table.frame["_width"].to_numpy()
    number = table.frame["_raised" if hauls is None else "_per_hour"].to_numpy()
    if width.max(initial=0) > 10:  # Weights are by the centimetre in any case.
        table = warn_of_coarse_rows(table, width, "--stratum-width sets the width for weighting.")
    kind = "the numbers" if hauls is None else "the catch per hour of valid hauls"
    return Catch(table, lower + width / 2, number, width, f"{kind} in the HL records")


def catch_in_table(
    table: Table, length: str | None, count: str | None, bin_label: str | None
) -> Catch:
    """Take a length-frequency table, or a table of measured fish, as the catch."""
    columns = {}
    for role, name, kinds in (("length", length, ["length"]), ("count", count, ["count", "catch"])):
        found = [column for kind in kinds for column in candidates(table, kind)]
        found = [table.column(name, f"--catch-{role}")] if name not in (None, "none") else found
        if name == "none" and role == "count":
            continue
        if len(set(found)) == 1:
            columns[role] = found[0]
        elif found or role == "length":
            raise InputError(
                f"It is not clear which column of {table.name} is the {role}. "
                f"Give --catch-{role} one of: {table.list_columns()}."
            )
    columns |= find_columns(table, dict.fromkeys(("year", "survey", "quarter", "species", "sex")))
    lengths = not_negative(table, columns["length"], "length")
    if "count" in columns:
        number = not_negative(table, columns["count"], "number caught")
        description = f"column '{columns['count']}' of {table.name}"
    else:
        number, description = np.ones(len(table)), f"the fish of {table.name}, one a row"
        if count is None and _one_row_a_length(table, columns):
            raise InputError(
                f"{table.name} looks like a length-frequency table, but its numbers are under no "
                f"usual name. Give --catch-count one of: {table.list_columns()}."
            )
    usable = np.isfinite(lengths) & (number > 0)
    table = table.drop_each({"no length": np.isnan(lengths), "no number caught": ~usable})
    table.require_rows()
    table = table.recording(columns=columns, unit=length_unit(table, columns["length"]))

    labels = np.unique(lengths[np.isfinite(lengths)])
    width = common_step(labels)
    # Labels such as 20.5, 21.5 can only be midpoints.
    halves = width % 1 == 0 and labels[0] % 1 == 0.5
    middle = lengths[usable] + TO_MIDPOINT[bin_label or ("mid" if halves else "lower")] * width
    widths = np.full(len(middle), width)
    return Catch(table, middle, number[usable], widths, description, middle[0] - width / 2)


def in_unit(catch: Catch, unit: str | None) -> Catch:
    """Express the catch's lengths in the survey's unit, where both units are known."""
    own = catch.table.source.unit
    if own == unit or own not in MILLIMETRES or unit not in MILLIMETRES:
        return catch
    scale = MILLIMETRES[own] / MILLIMETRES[unit]
    scaled = {name: getattr(catch, name) * scale for name in ("length", "class_width", "origin")}
    description = f"{catch.description}, with lengths converted from {own} to {unit}"
    return replace(catch, **scaled, description=description)


def common_step(lengths: Sequence[float] | np.ndarray) -> float:
    """Return the largest step on which all lengths lie, to a thousandth; 0 for a single one."""
    thousandths = np.unique(np.round(np.asarray(lengths) * 1000).astype(np.int64))
    return float(np.gcd.reduce(np.diff(thousandths))) / 1000


def _one_row_a_length(table: Table, columns: dict[str, str]) -> bool:
    has_others = len(table.columns) > len(columns)
    return has_others and not table.frame.duplicated(list(columns.values())).any()
