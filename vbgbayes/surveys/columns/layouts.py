"""Settle the columns of a survey, for tidy tables, age-length keys and DATRAS alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, Weight
from vbgbayes.surveys.annuli.layouts import holds_annuli
from vbgbayes.surveys.columns import keys, roles
from vbgbayes.surveys.columns.headings import headings
from vbgbayes.surveys.columns.roles import candidates, find_columns, length_unit, species_column
from vbgbayes.surveys.columns.times import age_unit_of
from vbgbayes.surveys.columns.vocabulary import roles_of, words_of
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.datras.catch import with_roles
from vbgbayes.surveys.source import quoted
from vbgbayes.surveys.tables.filters import select_rows
from vbgbayes.surveys.tables.load import as_list
from vbgbayes.surveys.tables.table import Table, stack
from vbgbayes.surveys.tables.values import numbers

Named = Mapping[str, str | None]
MEAN_WORDS = {"mean", "avg", "average", "meanlength", "medel", "moyenne", "media"}
# The roles in which stacked files must agree, since a gap in one would leave its fish out.
SHARED_ROLES = ("year", "count", "weight", "sd")


def tidy_layout(tables: Sequence[Table], named: Named, unit: str | None) -> Table:
    """Stack the tables, with the column of each role and the unit recorded in the source."""
    first, *others = (_minding_annuli(table, named, unit) for table in tables)
    columns = dict(first.source.columns)
    renamed = [first]
    for table in others:
        own = table.source.columns
        if differ := [role for role in SHARED_ROLES if (role in own) != (role in columns)]:
            raise InputError(
                f"Only one of {first.name} and {table.name} has a {differ[0]} column. "
                "Give the files the same columns."
            )
        names = {column: columns.setdefault(role, column) for role, column in own.items()}
        shadowed = [new for new in names.values() if new in table.frame and new not in names]
        renamed.append(table.with_frame(table.frame.drop(columns=shadowed).rename(columns=names)))
    units = {table.source.unit: table.name for table in renamed if table.source.unit}
    if len(units) > 1:
        listed = " and ".join(f"in {each} in {name}" for each, name in units.items())
        raise InputError(f"Lengths are {listed}. Convert them to one unit.")
    age_units = {age_unit_of(table, table.source.columns["age"]) for table in (first, *others)}
    if len(age_units) > 1:
        raise InputError(f"Ages are in {' and in '.join(sorted(age_units))}. Give all in one unit.")
    return stack(renamed).recording(columns=columns, unit=next(iter(units), None))


def datras_layout(
    tables: Sequence[Table], named: Named, species: Any, quarter: Any, needed: Iterable[str]
) -> tuple[Table, dict[str, Table]]:
    """Return the chosen CA records, with their columns in the source, and every record type.

    `needed` names columns that may have to be fetched from the hauls.
    """
    records = exchange.gather_records(tables, needed="CA")
    table = exchange.select_records(records["CA"], species, quarter)
    table = exchange.with_haul_columns(table, records.get("HH"), needed)
    for meaning in ("year", "age", "length", "length_code"):
        exchange.required_field(table, meaning)
    table, columns = with_roles(table)
    if "mass" not in named:
        columns.pop("mass", None)
    for role, name in named.items():
        if name == "none" and role not in ("age", "length"):
            columns.pop(role, None)
        elif name is not None:
            column = table.column(name, f"--{role}")
            if role in ("length", "sd") and column != columns.get(role):
                raise InputError(
                    f"{table.name} holds DATRAS records, whose lengths are in "
                    f"'{columns['length']}' and have no SD. Drop --{role}."
                )
            columns[role] = column
    table = table.recording(columns=columns, unit="mm")
    table.require_rows()
    return table, records | {"CA": table}


def select_by_role(table: Table, species: Any, quarter: Any = None) -> Table:
    """Keep the rows of some species and quarters, in a table that is not from DATRAS."""
    columns = table.source.columns
    found = {
        "species": columns.get("species") or species_column(table),
        "quarter": columns.get("quarter") or next(iter(candidates(table, "quarter")), None),
    }
    for (role, column), choice in zip(found.items(), map(as_list, (species, quarter)), strict=True):
        if choice and column is None:
            raise InputError(
                f"{table.name} has no {role} column under a usual name. Select with --where "
                f"COLUMN=VALUE; the columns are {table.list_columns()}."
            )
        if choice and column:
            table = select_rows(table, {column: choice})
    return table


def as_in_file(table: Table) -> dict[str, str]:
    """Return the chosen columns, with the labels made for DATRAS traced back to their fields."""
    columns = dict(table.source.columns)
    if exchange.field(table, "length_code"):
        for role, meanings in (
            ("species", exchange.SPECIES_FIELDS),
            ("haul", ("haul_number", "station")),
        ):
            fields = [column for meaning in meanings if (column := exchange.field(table, meaning))]
            if columns.get(role) == role and fields:
                columns[role] = fields[0]
    return columns


def _minding_annuli(table: Table, named: Named, unit: str | None) -> Table:
    if not holds_annuli(table):
        return _one_table(table, named, unit)
    text = f"{table.name} holds annuli, from which `vbgbayes annuli` finds each year's growth."
    try:
        return _one_table(table, named, unit).noting(Message("holds_annuli", text, Weight.CHOICE))
    except InputError as error:
        raise InputError(f"{text} For this command: " + error.args[0]) from None


def _one_table(table: Table, named: Named, unit: str | None) -> Table:
    if named["age"] is None and not candidates(table, "age"):
        if len(ages := headings(table, "age")) > 1:
            find_columns(table, {"length": named["length"]}, required=["length"])
            table = keys.unfold_key(table, ages)
            named = {**named, "age": keys.AGE, "count": keys.COUNT}
        elif named["length"] or candidates(table, "length"):
            raise InputError(
                f"{roles.missing_column(table, 'age')} Lengths without ages can be fitted with "
                "`vbgbayes mixture`."
            )
    elif not (named["length"] or candidates(table, "length")) and (
        lengths := keys.length_columns(table)
    ):
        table = keys.unfold_key(table, lengths, keys.LENGTH)
        named = {**named, "length": keys.LENGTH, "count": keys.COUNT}
    sought = {**named, "species": None, "quarter": None, "survey": None}
    columns = find_columns(table, sought, required=("age", "length"))
    for role in ("age", "count", "weight", "sd"):
        if columns.get(role) == columns["length"]:
            raise InputError(
                f"Column '{columns[role]}' of {table.name} cannot be both the length and the "
                f"{role}. Correct --length or --{role}."
            )
    if "species" not in columns and (names := candidates(table, "species")):
        columns["species"] = names[0]  # a code, a common and a scientific name say the same
    if named["count"] is None and "count" in columns:
        refuse_serial_numbers(table, columns["count"])
    if named["sd"] is None and "sd" in columns and not _is_spread(table, columns):
        table = table.noting(f"Column '{columns.pop('sd')}' was not taken as the SD of length.")
    _check_summary(table, columns)
    table = table.noting(*_notes(table, columns, named))
    return table.recording(columns=columns, unit=length_unit(table, columns["length"], unit))


def refuse_serial_numbers(table: Table, column: str) -> None:
    """A column called "number" may count fish, or merely number them."""
    if roles.is_serial(numbers(table.take(np.arange(min(len(table), 1000))), column)):
        raise InputError(
            f"Column '{column}' of {table.name} rises by one a row, like a serial number. If it "
            f"is the number of fish in a row, say --count '{column}'; if not, --count none."
        )


def _is_spread(table: Table, columns: dict[str, str]) -> bool:
    """In the Baltic "SD" is the ICES subdivision, 21 to 32."""
    if _holds_means(columns["length"]) or len(words_of(columns["sd"])) > 1:
        return True
    if "count" not in columns:
        return False
    values = numbers(table, columns["sd"])
    return not np.isin(values[~np.isnan(values)], np.arange(20, 33)).all()


def _check_summary(table: Table, columns: dict[str, str]) -> None:
    if "sd" in columns and "count" not in columns:
        raise InputError(
            f"{table.name} has an SD column, '{columns['sd']}', but no number of fish. Name that "
            "column with --count, or take each row as one fish with --sd none."
        )
    if _holds_means(columns["length"]) and "count" in columns and "sd" not in columns:
        raise InputError(
            f"{table.name} holds mean lengths and numbers of fish but no SD, so the spread of "
            "lengths is unknown. Name the SD column with --sd, or take each mean as one "
            "observation with --count none."
        )


def _holds_means(column: str) -> bool:
    return bool(MEAN_WORDS & set(words_of(column)))


def _notes(table: Table, columns: dict[str, str], named: Named) -> list[str]:
    notes = []
    if "date" in roles_of(columns.get("year", "")):
        notes.append(f"The year was taken from the dates in '{columns['year']}'.")
    for role in ("sex", "haul"):
        if role not in columns and named[role] is None and (found := candidates(table, role)):
            listed = quoted(found)
            notes.append(f"Several columns could be the {role}: {listed}. --{role} chooses one.")
    unused = table.lookup("weight")
    if unused and not table.unit_of(unused) and unused not in columns.values():
        notes.append(
            f"Column '{unused}' was not used. If it is a statistical weight and not body mass, "
            "name it with --weight."
        )
    return notes
