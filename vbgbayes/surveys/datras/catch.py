"""Numbers caught at length, from the HL and HH records of DATRAS."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.messages import Message
from vbgbayes.surveys.columns.roles import column_or_role
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.datras import classes, exchange
from vbgbayes.surveys.datras.species import SPECIES, STANDARD_SPECIES, describe_species
from vbgbayes.surveys.groups import as_names
from vbgbayes.surveys.screening.pooling import require_one
from vbgbayes.surveys.source import Source, list_values
from vbgbayes.surveys.tables.filters import as_conditions, match_values, select_rows
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels

CRUISE = ("survey", "year", "quarter")
UNUSABLE_RECORDS = {
    "0": "species record marked invalid",
    "3": "length composition marked incomplete",
    "9": "species record marked as unfit for products",
}
# HaulVal: valid, standard, calibrated, additional valid, and no oxygen
VALID_HAULS = ("V", "S", "C", "A", "N")
# BycSpecRecCode: an open list, all of a closed list, and all fish with some benthos
ALL_BYCATCH = ("1", "2", "6")


def catch_at_length(
    tables: Sequence[Table],
    *,
    species: Any = None,
    quarter: Any = None,
    where: Mapping[str, Any] | None = None,
    keep: str | Iterable[str] = (),
) -> tuple[pd.DataFrame, Source]:
    """Sum by length class the catch of valid hauls, in what `read_tables` gave for HL records.

    The options are those of `read_survey`. Several species or quarters must be selected or kept.

    The table has `species`, `survey`, `year`, `quarter`, the kept columns, the class edges `lower`
    and `upper` in mm, the fish `measured`, the number `raised` to the whole catch, and the mean
    catch `per_hour` over the valid hauls that recorded the species, empty ones included (NaN
    without HH records). Each species has classes of one width, the widest it has.
    """
    records = exchange.gather_records(tables, needed="HL")
    hauls, conditions, kept = records.get("HH"), as_conditions(where), as_names(keep)
    table = exchange.select_records(records["HL"], species, quarter)
    table = exchange.with_haul_columns(table, hauls, [*conditions, *kept])
    table, columns = with_roles(table)
    table = select_rows(table, conditions, columns)
    for name, values in conditions.items():
        if hauls is not None and (column := hauls.lookup(name)):
            hauls = hauls.take(match_values(hauls.frame[column], values)[0])
    table = caught_fish(table, hauls)
    table.require_rows()

    frame = table.frame
    groups = {name: labels(table, column_or_role(table, name, "--by", columns)) for name in kept}
    groups |= {
        role: labels(table, columns[role]) if role in columns else pd.Series(np.nan, frame.index)
        for role in ("species", "survey", "quarter")
    }
    groups["year"] = pd.Series(exchange.field_numbers(table, "year")).astype("Int64")
    asked = {columns.get(name) or table.lookup(name) for name in (*kept, *conditions)}
    if any(roles_of(column or "") & {"species", "species_name"} for column in asked):
        asked.add("species")
    for role, selection in (("species", species), ("quarter", quarter)):
        if selection is None and columns.get(role) not in asked:
            require_one(groups[role], role, table.name)

    table = classes.warn_of_coarse_rows(table, frame["_width"].to_numpy())
    keys = list(as_names(["species", *CRUISE, *kept]))
    width = frame["_width"].groupby(groups["species"], dropna=False).transform("max")
    lower = frame["_lower"] // width * width
    sums = pd.DataFrame({key: groups[key] for key in keys}).assign(lower=lower, upper=lower + width)
    sums = sums.assign(**{name: frame[f"_{name}"] for name in ("measured", "raised", "per_hour")})
    catch = sums.groupby([*keys, "lower", "upper"], dropna=False).sum(min_count=1).reset_index()
    chosen = {role: exchange.required_field(table, role) for role in ("year", "length", "count")}
    return catch, table.recording(unit="mm", columns=chosen).source


def with_roles(table: Table) -> tuple[Table, dict[str, str]]:
    """Add species and haul labels to HL or CA records, and name the column of each role."""
    roles = ("year", "age", "length", "count", "sex", "survey", "quarter", "mass")
    columns = {role: column for role in roles if (column := exchange.field(table, role))}
    if any(exchange.field(table, meaning) for meaning in exchange.SPECIES_FIELDS):
        table, columns["species"] = table.assign(species=exchange.species_of(table)), "species"
    if exchange.field(table, "haul_number") or exchange.field(table, "station"):
        table, columns["haul"] = table.assign(haul=exchange.haul_of(table)), "haul"
    return table, columns


def caught_fish(table: Table, hauls: Table | None) -> Table:
    """Keep the usable HL records, and add `_lower`, `_width`, `_measured`, `_raised`, `_per_hour`.

    `_per_hour` is the row's part in the mean over those valid hauls of its survey, year and quarter
    that recorded its species.
    """
    exchange.required_field(table, "count")
    table, lower, width = classes.length_classes(table)
    number = exchange.field_numbers(table, "count")
    factor = exchange.field_numbers(table, "factor")
    raised = number * np.where(factor > 0, factor, 1.0)
    validity = exchange.field_text(table, "species_validity")
    unusable: dict[str, Any] = {
        **{reason: validity == code for code, reason in UNUSABLE_RECORDS.items()},
        classes.PLUS_REASON: classes.in_plus_group(table),
        "no length": np.isnan(lower),
        "no number caught": ~(number > 0),
    }
    if hauls is None:
        measured, per_hour = number, np.full(len(table), np.nan)
        table = table.warning(
            Message("no_haul_records")
            + "There are no HH records, so invalid hauls cannot be left out, nor numbers per haul "
            "be told from numbers per hour. Add the HH records of the same surveys."
        )
    else:
        position = exchange.haul_positions(table, hauls)
        *described, counting = _describe_hauls(hauls)
        hours, by_hour, valid = (np.append(values, 0)[position] for values in described)
        table, n_hauls = _recording_hauls(table, hauls, position, counting)
        unusable |= {"no HH record of the haul": position < 0, "haul not valid": valid == 0}
        hours = np.where(valid, hours, np.nan)
        raised = np.where(by_hour, raised * hours, raised)
        measured = np.where(by_hour, _measured(table, number, hours), number)
        per_hour = raised / hours / np.maximum(n_hauls, 1)
    table = table.assign(_lower=lower, _width=width, _measured=measured, _raised=raised)
    return table.assign(_per_hour=per_hour).drop_each(unusable)


def _describe_hauls(hauls: Table) -> tuple[np.ndarray, ...]:
    """Give each haul's hours, whether its numbers are per hour, if it is valid and if it counts."""
    for meaning in ("duration", "validity", "data_type"):
        exchange.required_field(hauls, meaning)
    hours = exchange.field_numbers(hauls, "duration") / 60
    kind = exchange.field_text(hauls, "data_type")
    validity = exchange.field_text(hauls, "validity")
    valid = validity.isin(VALID_HAULS) & kind.isin(["R", "S", "P", "C"]) & (hours > 0)
    # Water without oxygen counts as a haul without fish, even if it was not towed.
    counting = valid | (validity == "N")
    return hours, (kind == "C").to_numpy(), valid.to_numpy(), counting.to_numpy()


def _recording_hauls(
    table: Table, hauls: Table, position: np.ndarray, counting: np.ndarray
) -> tuple[Table, np.ndarray]:
    """Count for each row the hauls of its cruise in which its species would have been recorded.

    Where a haul's codes do not promise that, it holds if the same ship recorded the species under
    the same codes: code 4 names no species, and the standard ones differ between surveys.
    """
    standard, bycatch = (exchange.field_text(hauls, m) for m in ("standard_species", "bycatch"))
    cruise = exchange.haul_of(hauls, CRUISE).cat.codes.to_numpy()
    habit = exchange.haul_of(hauls, (*CRUISE, "country", "ship", "standard_species", "bycatch"))
    practice, towed = habit.cat.codes.to_numpy(), exchange.field_text(hauls, "validity") != "N"
    n_hauls, unrecorded = np.zeros(len(table)), []
    species = exchange.species_of(table)
    for label, rows in species.groupby(species, observed=True).indices.items():
        own = position[rows][position[rows] >= 0]
        if codes := STANDARD_SPECIES.get(SPECIES[label][1] if label in SPECIES else ""):
            promised = standard.isin([*codes, ""])
        else:
            promised = bycatch.isin(ALL_BYCATCH) | ((bycatch == "") & standard.isin(["1", ""]))
        recorded = (promised | ~towed).to_numpy() | np.isin(practice, practice[own])
        n_hauls[rows[position[rows] >= 0]] = np.bincount(cruise, counting & recorded)[cruise[own]]
        if n := np.sum(counting & ~recorded & np.isin(cruise, cruise[own])):
            unrecorded.append(f"{n:,} for {describe_species(label)}")
    note = (
        "Hauls that did not record a species (StdSpecRecCode, BycSpecRecCode) do not count as "
        f"empty: {list_values(unrecorded, most=5)}."
    )
    return table.noting(note) if unrecorded else table, n_hauls


def _measured(table: Table, per_hour: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Numbers per hour hide how many fish were measured; the sample's own total tells."""
    sample = [exchange.haul_of(table), exchange.species_of(table)]
    sample += [exchange.field_text(table, meaning) for meaning in ("sex", "category")]
    total = pd.Series(per_hour).groupby(sample, observed=True).transform("sum").to_numpy()
    stated = exchange.field_numbers(table, "measured")
    share = np.where(stated > 0, stated, np.inf) / np.where(total > 0, total, np.nan)
    return per_hour * np.minimum(share, hours)
