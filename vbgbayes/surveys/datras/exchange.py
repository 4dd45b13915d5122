"""The record types, field names and codes of ICES DATRAS."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.roles import named_like
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.datras.species import APHIA_OF_NAME, APHIA_OF_TSN, describe_species
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.filters import match_values, reason_for, rows_with
from vbgbayes.surveys.tables.load import as_list
from vbgbayes.surveys.tables.table import Table, cell_text, distinct_text, stack
from vbgbayes.surveys.tables.values import is_missing, matches, numbers

FIELDS = {
    "record": ("RecordType", "RecordHeader"),
    "survey": ("Survey",),
    "year": ("Year",),
    "quarter": ("Quarter",),
    "month": ("Month",),
    "day": ("Day",),
    "country": ("Country",),
    "ship": ("Ship", "Platform"),
    "gear": ("Gear",),
    "station": ("StNo", "StationName"),
    "haul_number": ("HaulNo", "HaulNumber"),
    "aphia": ("ValidAphiaID", "Valid_Aphia", "AphiaID"),
    "code": ("SpecCode", "SpeciesCode"),
    "code_type": ("SpecCodeType", "SpeciesCodeType"),
    "name": ("ScientificName_WoRMS", "ScientificName"),
    "species_validity": ("SpecVal", "SpeciesValidity"),
    "length": ("LngtClass", "LngtClas", "LengthClass"),
    "length_code": ("LngtCode", "LengthCode"),
    "age": ("Age", "AgeRings", "IndividualAge"),
    "plus": ("PlusGr", "AgePlusGroup"),
    "count": ("CANoAtLngt", "NoAtALK", "NoAtLngt", "HLNoAtLngt", "NumberAtLength"),
    "factor": ("SubFactor", "SubsamplingFactor"),
    "category": ("CatIdentifier", "SpeciesCategory"),
    "measured": ("NoMeas", "SubsampledNumber"),
    "duration": ("HaulDur", "HaulDuration"),
    "validity": ("HaulVal", "HaulValidity"),
    "standard_species": ("StdSpecRecCode", "StandardSpeciesCode"),
    "bycatch": ("BycSpecRecCode", "BySpecRecCode", "BycatchSpeciesCode"),
    "data_type": ("DataType",),
    "sex": ("Sex", "IndividualSex", "SpeciesSex"),
    "mass": ("IndWgt", "IndividualWeight"),
}
HAUL_KEY = ("survey", "year", "quarter", "country", "ship", "gear", "station", "haul_number")
HAUL_DATE, _DATE_FIELDS = "HaulDate", ("year", "quarter", "month", "day")
SPECIES_FIELDS = ("aphia", "code", "name")
CONTENTS = {"HH": "hauls", "HL": "lengths caught", "CA": "aged fish"}


def is_datras(tables: Iterable[Table]) -> bool:
    """Tell whether any of the tables from `read_tables` holds DATRAS records."""
    return any(_kind(table) for table in tables)


def field(table: Table, meaning: str) -> str | None:
    """Return the name that this table gives to a field."""
    return next((c for name in FIELDS[meaning] for c in named_like(table, key_of(name))), None)


def required_field(table: Table, meaning: str) -> str:
    """Return the name of a field that the records cannot do without."""
    if (column := field(table, meaning)) is None:
        raise InputError(
            f"The DATRAS records of {table.name} lack the column {FIELDS[meaning][0]}. "
            "Use the file as it was downloaded."
        )
    return column


def field_text(table: Table, meaning: str) -> pd.Series:
    """Return a field as categories, codes in upper case. A gap or an absent field is ""."""
    column = field(table, meaning)
    codes, text = distinct_text(table.frame[column] if column else pd.Series([""]))
    absent = (is_missing(table, text) & (text != ".")) | matches(text, r"-9(?:[.,]0+)?")
    text = text if meaning in (*HAUL_KEY, "name") else text.str.upper()
    text = text.str.replace(r"^([0-9]+)[.,]0+$", r"\1", regex=True).mask(absent, "")
    position, values = pd.factorize(text.to_numpy(dtype=object))
    rows = position[codes] if column else np.zeros(len(table), dtype=int)
    return pd.Series(pd.Categorical.from_codes(rows, values))


def field_numbers(table: Table, meaning: str) -> np.ndarray:
    """Return a field as numbers. Negative ones are all missing codes, and become NaN."""
    column = field(table, meaning)
    values = numbers(table, column) if column else np.full(len(table), np.nan)
    return np.where(values < 0, np.nan, values)


def gather_records(tables: Sequence[Table], needed: str) -> dict[str, Table]:
    """Stack the tables of each record type, of which `needed` must be one."""
    parts: dict[str, list[Table]] = {}
    for table in tables:
        types = field_text(table, "record")
        kinds = [kind for kind in CONTENTS if kind in types.cat.categories]
        if len(kinds) > 1:  # as after joining the three tables in R or pandas
            for kind in kinds:
                part = table.take((types == kind).to_numpy())
                filled = part.frame.dropna(axis=1, how="all")
                parts.setdefault(kind, []).append(part.with_frame(filled))
        elif only := _kind(table):
            parts.setdefault(only, []).append(table)
        elif not field(table, "record"):
            raise InputError(
                f"{table.name} is no DATRAS table, but other files are. Read it on its own."
            )
    if not any(len(table) for table in parts.get(needed, [])):
        names = list_values(dict.fromkeys(table.name for table in tables))
        cure = " Lengths without ages can be fitted with `vbgbayes mixture`."
        raise InputError(
            f"{names}: no {needed} records ({CONTENTS[needed]}) were found. Include them in the "
            f"download.{cure if needed == 'CA' and 'HL' in parts else ''}"
        )
    return {kind: _without_overlap(stack(_same_names(part)), kind) for kind, part in parts.items()}


def species_of(table: Table) -> pd.Series:
    """Label each row with its AphiaID or, where that is not known, "TSN 12345" or its name."""

    def label(aphia: str, kind: str, code: str, name: str) -> str:
        if aphia or kind == "W" or not code:
            return aphia or code or APHIA_OF_NAME.get(name.lower(), name)
        return APHIA_OF_TSN.get(code, f"TSN {code}" if kind == "T" else code)

    return _combine(table, ("aphia", "code_type", "code", "name"), label)


def haul_of(table: Table, key: Sequence[str] = HAUL_KEY) -> pd.Series:
    """Label each row with its haul."""
    return _combine(table, key, lambda *parts: ":".join(parts).lstrip(":"))


def select_records(table: Table, species: Any, quarter: Any, strict: bool = True) -> Table:
    """Keep the rows of some species and quarters. If `strict`, each must occur."""
    failing = {}
    if wanted := [cell_text(value).strip() for value in as_list(species)]:
        labels, chosen = species_of(table), []
        present = set(labels.cat.categories)
        for name in (part.strip() for value in wanted for part in value.split(",")):
            spellings = [name, APHIA_OF_NAME.get(name.lower()), APHIA_OF_TSN.get(name)]
            found = [label for label in (*spellings, f"TSN {name}") if label in present]
            for meaning in () if found else ("code", "name"):
                found += list(labels[match_values(field_text(table, meaning), [name])[0]].unique())
            if strict and not found:
                raise InputError(
                    f"{table.name} has no records of species {name} of the kind needed. "
                    f"Give --species one of: {list_species(labels)}."
                )
            chosen += found
        failing[reason_for("species", wanted)] = ~labels.isin(chosen)
    if quarters := as_list(quarter):
        column = required_field(table, "quarter")
        if strict:
            rows_with(table, column, quarters)
        failing[reason_for("quarter", quarters)] = ~match_values(table.frame[column], quarters)[0]
    return table.drop_each(failing)


def list_species(labels: pd.Series) -> str:
    """Spell the species among some rows, the most frequent first."""
    counts = labels.value_counts()
    return list_values(map(describe_species, counts[counts > 0].index), most=25)


def with_haul_columns(table: Table, hauls: Table | None, names: Iterable[str]) -> Table:
    """Copy the named columns from the hauls to the fish, where only the hauls have them."""
    if hauls is None:
        return table
    wanted = [c for name in names if table.lookup(name) is None and (c := hauls.lookup(name))]
    if not wanted:
        return table
    position = haul_positions(table, hauls)
    return table.assign(**{c: hauls.frame[c].reindex(position).array for c in wanted})


def with_haul_dates(table: Table, hauls: Table | None) -> Table:
    """Give each fish the date of its haul, as the column `HaulDate`."""
    if hauls is None or not (field(hauls, "month") and field(hauls, "year")):
        return table
    try:
        year, quarter, month, day = (field_numbers(hauls, meaning) for meaning in _DATE_FIELDS)
    except InputError as error:
        return table.recording(time_problem=str(error))
    # The year is the survey's, which a haul may just miss.
    year = year + ((quarter == 4) & (month < 3)) - ((quarter == 1) & (month > 10))
    parts = pd.DataFrame({"year": year, "month": month, "day": day}).fillna(0)
    exact = pd.to_datetime(parts, errors="coerce").dt.strftime("%Y-%m-%d")
    monthly = pd.to_datetime(parts.assign(day=1), errors="coerce").dt.strftime("%Y-%m")
    codes, dates = pd.factorize(exact.fillna(monthly))
    of_fish = np.append(codes, -1)[haul_positions(table, hauls)]
    return table.assign(**{HAUL_DATE: pd.Categorical.from_codes(of_fish, dates)})


def haul_positions(table: Table, hauls: Table) -> np.ndarray:
    """Return the position among `hauls` of each row's haul, or -1."""
    key = [part for part in HAUL_KEY if field(table, part) and field(hauls, part)]
    positions = {haul: i for i, haul in enumerate(haul_of(hauls, key))}
    labels = haul_of(table, key).cat
    return np.array([positions.get(h, -1) for h in labels.categories], dtype=int)[labels.codes]


def _kind(table: Table) -> str | None:
    if field(table, "record"):
        types = field_text(table, "record").cat.categories
        if kind := next((kind for kind in CONTENTS if kind in types), None):
            return kind
    if field(table, "length") and field(table, "length_code"):
        return "CA" if field(table, "age") else "HL" if field(table, "count") else None
    is_hauls = field(table, "validity") and field(table, "duration") and field(table, "data_type")
    return "HH" if is_hauls and not field(table, "length") else None


def _same_names(tables: list[Table]) -> list[Table]:
    """Give old and new layouts the column names that came first."""
    first: dict[str, str] = {}
    renamed = []
    for table in tables:
        found = {meaning: column for meaning in FIELDS if (column := field(table, meaning))}
        names = {column: first.setdefault(meaning, column) for meaning, column in found.items()}
        renamed.append(table.with_frame(table.frame.rename(columns=names)))
    return renamed


def _without_overlap(table: Table, kind: str) -> Table:
    """Downloads of different species repeat the hauls, but the same fish must not come twice."""
    if kind == "HH":
        return table.take(~haul_of(table).duplicated().to_numpy())
    if table.file_of_row is not None and field(table, "haul_number"):
        samples = pd.DataFrame({"haul": haul_of(table), "species": species_of(table)})
        samples = samples.assign(file=table.file_of_row).drop_duplicates()
        twice = samples[samples.duplicated(["haul", "species"])]
        if len(twice):
            haul, _, file = twice.iloc[0]
            raise InputError(
                f"The {kind} records of haul {haul} in {table.files[file]} are also in an earlier "
                "file, so its fish would count twice. Give files that do not overlap."
            )
    return table


def _combine(table: Table, meanings: Sequence[str], label: Any) -> pd.Series:
    """Label rows by several fields, calling `label` once for each combination."""
    parts = [field_text(table, meaning).array for meaning in meanings]
    group = np.zeros(len(table), dtype=np.int64)
    for part in (part for part in parts if len(part.categories) > 1):
        group = pd.factorize(group * len(part.categories) + part.codes)[0]
    first = pd.Series(group).drop_duplicates().index
    spelled = [label(*row) for row in zip(*(part[first].tolist() for part in parts), strict=True)]
    position, values = pd.factorize(np.array(spelled, dtype=object))
    return pd.Series(pd.Categorical.from_codes(position[group], values))
