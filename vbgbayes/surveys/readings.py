"""Read the ages of fish that were read more than once."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message
from vbgbayes.surveys.columns import readers as judge
from vbgbayes.surveys.columns.headings import cells_under, headings, unfold
from vbgbayes.surveys.columns.layouts import refuse_serial_numbers, select_by_role
from vbgbayes.surveys.columns.roles import candidates, column_or_role, find_columns, species_column
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.groups import FishRows, as_names
from vbgbayes.surveys.pipeline import Selection, in_use
from vbgbayes.surveys.screening.pooling import check_pooling
from vbgbayes.surveys.source import EMPTY_ROW, Source, announce, list_values
from vbgbayes.surveys.tables.filters import select_rows
from vbgbayes.surveys.tables.headers import TOTALS, UNNAMED
from vbgbayes.surveys.tables.load import Data, read_table
from vbgbayes.surveys.tables.table import Table, cell_text
from vbgbayes.surveys.tables.values import labels, numbers

_GAP, _OLDEST = -999, 1000
_COUNTED = rf"(of)?(fish|obs|samples|specimens|pairs|{judge.STRUCTURES})"
_USUAL = {
    "fish": (
        r"(fish|specimen|otolith|scale|sample|structure|individual)?(id|no|nr|number)"
        r"|fish|specimen|sample|individual",
        "otolith",
    ),
    "reader": (r"(age)?(reader|ager)(id|name|no|code)?", "structure|method"),
    "age": (r"(read|estimated)?age(read|years|yr)?|reading",),
    "count": (rf"n|counts?|freq(uency)?|tally|(n|no|num|number){_COUNTED}|{_COUNTED}count",),
    "known": (r"(known|true|validated)(age)?|age(known|true)",),
    "reference": (r"ref(erence)?(age|reader)?|ageref(erence)?",),
}


@dataclass(frozen=True, eq=False, repr=False)
class Readings(FishRows):
    """Fish with several readings of their age.

    `ages` has a row for each fish and a column for each reading, headed by its reader, with NaN for
    a gap. `rows` has their ``count`` and the columns kept. `known` names the column of known ages,
    and `reference` the reader who is taken as unbiased.
    """

    ages: pd.DataFrame
    rows: pd.DataFrame
    source: Source
    known: str | None = None
    reference: str | None = None
    _GROUP_NOTE = "Only the group {}."

    def headline(self) -> str:
        return f"Age readings of {self.n_fish:,.0f} fish"

    def _take(self, rows: np.ndarray, source: Source) -> "Readings":
        ages = self.ages.iloc[rows].reset_index(drop=True)
        return replace(super()._take(rows, source), ages=ages)


def read_readings(
    data: Data,
    *,
    readers: str | Iterable[str] | None = None,
    reference: str | None = None,
    known: str | None = None,
    fish: str | None = None,
    reader: str | None = None,
    age: str | None = None,
    count: str | None = None,
    where: Mapping[str, Any] | None = None,
    keep: str | Iterable[str] = (),
    species: Any = None,
    **table_options: Any,
) -> Readings:
    """Read repeated age readings: a row a fish and a column a reading, or a row a reading.

    A cross table of two readers and the data file of AgeingError are read too.

    Parameters
    ----------
    readers
        The columns of readings or, with a row a reading, the readers to use. By default the
        columns whose names and values are those of readings.
    reference, known
        The reader who is taken as unbiased, or the column of known ages.
    fish, reader, age
        With a row a reading, the columns that name the fish and the reader and hold the age.
    count
        With a row a fish, a column of the numbers of fish with the same readings.
    where, keep, species, **table_options
        As for `read_survey`. An empty cell or -999 is a gap.
    """
    table = select_by_role(select_rows(read_table(data, **table_options), where), species)
    chosen = as_names(readers.split(",") if isinstance(readers, str) else readers)
    selected = Selection.of(species, None, where, keep).chosen
    if column := species_column(table):
        table = table.recording(columns={"species": column})
        table = check_pooling(table, np.ones(len(table), bool), as_names(keep), selected, False)
    apart = {name: column_or_role(table, name, "--by", {}) for name in (*as_names(keep), *selected)}
    if not (fish or reader or age or count):
        table = _unfolded_cross_table(table, [*apart.values(), column])
    others = pd.DataFrame({name: labels(table, apart[name]) for name in as_names(keep)})
    named = {"fish": fish, "reader": reader, "age": age, "count": count}
    found = {role: _column(table, role, name) for role, name in named.items()}
    if fish or reader or age or _has_a_row_a_reading(table, found):
        table, ages, others = _by_fish(table, found, others, known)
        used = {role: found[role] for role in ("fish", "reader", "age")}
    else:
        standards = {"known": known, "reference": reference}
        trusted = [name for role in standards if (name := _column(table, role, standards[role]))]
        names = [table.column(name.strip(), "--readers") for name in chosen]
        if found["count"] in names:
            found["count"] = None
        others["count"], used = _counts(table, found["count"], count), {"count": found["count"]}
        if not names:
            is_structure = re.fullmatch(judge.STRUCTURES, key_of(found["fish"] or ""))
            taken = [*apart.values(), column, found["count"], found["reader"]]
            taken += [] if is_structure else [found["fish"]]
            table, names = judge.find_readings(table, trusted, taken, others["count"].to_numpy())
        if not (count or found["count"]):
            judge.refuse_unnamed_tally(table, trusted + names)
        ages = pd.DataFrame({name: _ages(table, name) for name in dict.fromkeys(trusted + names)})
    known, reference = _among(ages, "known", known), _among(ages, "reference", reference)
    if known and reference:
        raise InputError(
            f"With known ages in '{known}', no reader need be taken as unbiased. Give --reference "
            "none, or --known none."
        )
    if chosen:
        wanted = [known, reference, *(_among(ages, "readers", name) for name in chosen)]
        ages = ages.loc[:, ages.columns.isin(wanted)]
    ages = ages.iloc[:, np.argsort(~ages.columns.isin([known, reference]), kind="stable")]
    if ages.shape[1] < 2:
        raise InputError(
            f"Found no two readings of a fish in {table.name}, which has {table.list_columns()}. "
            "Name their columns with --readers or, for a row a reading, --fish and --age."
        )
    table, ages = _whole(table, ages)
    lost = {EMPTY_ROW: ~(others["count"] > 0), "fewer than two ages": ages.count(axis=1) < 2}
    usable = in_use(lost)
    table = table.drop_each(lost)
    table.require_rows()
    notes = [f"Readings: {list_values(map(repr, ages.columns), most=30)}."]
    table = table.noting(*notes).recording(columns={r: c for r, c in used.items() if c})
    ages, others = (each[usable].reset_index(drop=True) for each in (ages, others))
    return Readings(ages, others, announce(table.source, len(table)), known, reference)


def _column(table: Table, role: str, given: str | None) -> str | None:
    if given:
        return find_columns(table, {role: given}).get(role)
    return next(iter(candidates(table, role, usual=_USUAL)), None)


def _among(ages: pd.DataFrame, role: str, given: object) -> str | None:
    """Find a reader by name or, if none is given, under the usual names of a role."""
    if given == "none":
        return None
    pattern = _USUAL[role][0] if given is None else re.escape(key_of(str(given)))
    found = next((str(name) for name in ages if re.fullmatch(pattern, key_of(name))), None)
    if found is None and given is not None:
        raise InputError(
            f"There is no reader '{given}'. Give --{role} one of: {list_values(ages)}."
        )
    return found


def _has_a_row_a_reading(table: Table, found: dict[str, str | None]) -> bool:
    fish, age = found["fish"], found["age"]
    if not (fish and age and labels(table, fish).dropna().duplicated().any()):
        return False
    others = [name for name in table.columns if name not in found.values()]
    named = (name for name in others if judge.is_named_as_reading(name))
    if re.fullmatch(judge.STRUCTURES, key_of(fish)) and judge.are_alike(table, fish, age):
        return False
    return bool(found["reader"]) or not any(named)


def _unfolded_cross_table(table: Table, apart: list[str | None]) -> Table:
    """Make a tally of a table with one reader's ages down the side and another's across."""
    heads = headings(table, "age")
    rest = [c for c in table.columns if c not in (*heads, *apart) and key_of(c) not in TOTALS]
    if len(heads) < 3 or len(rest) != 1 or candidates(table, "fish", usual=_USUAL):
        return table
    repeats = table.frame.duplicated([*rest, *filter(None, apart)]).any()
    if repeats or np.mean([judge.loose_numbers(table, name) > 0 for name in heads]) > 0.8:
        return table  # In a cross table the corners are empty.
    names = [] if UNNAMED.fullmatch(rest[0]) else re.split(r" ?[\\/] ?| vs\.? ", rest[0])
    down, across = (*names, "reader across")[:2] if names else ("reader down", "reader across")
    table = table.with_frame(table.frame[[*rest, *heads, *dict.fromkeys(filter(None, apart))]])
    table = unfold(table, heads, cells_under(table, heads), across, "count")
    note = f"A cross table, with '{down}' down the side. Each filled cell became a row."
    return table.with_frame(table.frame.rename(columns={rest[0]: down})).noting(note)


def _by_fish(
    table: Table, found: dict[str, str | None], others: pd.DataFrame, known: str | None
) -> tuple[Table, pd.DataFrame, pd.DataFrame]:
    """Turn a row a reading into a row a fish. The table keeps each fish's first row."""
    fish, reader, age = found["fish"], found["reader"], found["age"]
    if not (fish and age):
        raise InputError(
            f"With a row a reading, name the columns --fish and --age; {table.name} has "
            f"{table.list_columns()}."
        )
    for column in filter(None, (fish, reader)):
        table.refuse(labels(table, column).isna(), column, "names no one. Fill it in.")
    keys = others.assign(_fish=labels(table, fish))
    long = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_frame("fish")
    long["reader"] = _one_spelling(labels(table, reader).map(cell_text)) if reader else "reader"
    long["age"] = _ages(table, age)
    long["turn"] = long.groupby(["fish", "reader"]).cumcount()
    if long["turn"].max() >= 10:
        table.refuse(long["turn"] >= 10, fish, "has over ten readings by one reader. Check --fish.")
    if reader and (again := long["turn"] > 0).any():
        table = table.warning(
            Message("read_again")
            + f"Some fish stand more than once under one reader ({table.places(again)}), and were "
            f"taken as read again. If '{fish}' starts anew in each sample, make it unique."
        )
    ages = long.pivot(index="fish", columns=["reader", "turn"], values="age").droplevel(1, axis=1)
    if known not in ages and (true := _column(table, "known", known)):
        ages[true] = pd.Series(_ages(table, true)).groupby(long["fish"]).first()
    first = ~long["fish"].duplicated()
    others = keys[first].drop(columns="_fish").assign(count=1.0).reset_index(drop=True)
    return table.take(first.to_numpy()), ages.reset_index(drop=True), others


def _one_spelling(names: pd.Series) -> pd.Series:
    """Take "JM", "jm" and "J.M." as one reader, under the first of them."""
    return names.groupby(names.map(lambda name: key_of(name) or name)).transform("first")


def _ages(table: Table, column: str) -> np.ndarray:
    ages = numbers(table, column)
    ages = np.where(ages == _GAP, np.nan, ages)
    problem = "is not an age. Correct it, or if it means 'no reading' say so with --missing."
    table.refuse((ages < 0) | (ages >= _OLDEST - 1), column, problem)
    return ages


def _whole(table: Table, ages: pd.DataFrame) -> tuple[Table, pd.DataFrame]:
    """Make whole ages of fractional readings, since those are what the model describes."""
    fraction = (ages % 1).round(6)[ages.count(axis=1) > 1]
    if not (with_fraction := fraction.max(axis=1) > 0).any():
        return table, ages // 1
    if (fraction.max(axis=1) == fraction.min(axis=1))[with_fraction].mean() > 0.9:
        note = "The readings of a fish share their fraction of a year, which was taken off."
        return table.noting(note), ages // 1
    warning = Message("fractional_readings") + (
        "Fractional readings were rounded to whole ages (halves to the even one), so agreement and "
        "error are those of whole ages. Finer readings agree better than that."
    )
    return table.warning(warning), ages.round()


def _counts(table: Table, column: str | None, stated: str | None) -> np.ndarray:
    if column is None:
        return np.ones(len(table))
    if not stated:
        refuse_serial_numbers(table, column)
    counts = numbers(table, column)
    table.refuse((counts < 0) | (counts % 1 > 0), column, "is not a number of fish. Correct it.")
    return counts
