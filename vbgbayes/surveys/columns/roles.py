"""Decide which column holds what."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns import vocabulary
from vbgbayes.surveys.columns.vocabulary import ROLES, key_of, roles_of, split_unit, words_of
from vbgbayes.surveys.source import quoted
from vbgbayes.surveys.tables.table import Table, cell_text, distinct_text
from vbgbayes.surveys.tables.values import MISSING_TEXT, numbers

Usual = Mapping[str, tuple[str, ...]]
# Where no column has a name of the role, one with a name of these will do.
STAND_INS = {"year": "date", "haul": "station", "length": "mean", "species": "species_name"}
# No result depends on these unless the user asks for them, so a doubt need not stop the reading.
INCIDENTAL = ("sex", "haul", "species", "quarter", "survey")


def find_columns(
    table: Table,
    named: Mapping[str, str | None],
    required: Iterable[str] = (),
    usual: Usual | None = None,
) -> dict[str, str]:
    """Return the column of each role that has one. Two that fit a role are an error.

    `named` gives each role the column that the user named, "none" to do without, or None to search
    under the usual names. Those are in `ROLES`, and never stand for a statistical weight. `usual`
    adds a reader's own: patterns, the preferred first, for a name in lower case without spaces or
    marks, and with its unit as in `UNITS`.
    """
    required = set(required)
    declined = {r for r, name in named.items() if name == "none" and "none" not in table.frame}
    stated = {
        role: table.column(name, flag_of(role))
        for role, name in named.items()
        if name is not None and role not in declined
    }
    found = dict(stated)
    for role in named:
        if role in stated:
            continue
        fitting = [] if role in declined else candidates(table, role, found.values(), usual)
        if role not in INCIDENTAL:
            fitting = _without_twins(table, fitting)
        if len(fitting) == 1:
            found[role] = fitting[0]
        elif fitting and (role in required or role not in INCIDENTAL):
            raise InputError(
                f"In {table.name} several columns could be the {role}: {quoted(fitting)}. "
                f"Choose one with {flag_of(role)}."
            )
        elif role in required:
            for other, column in stated.items():
                if column in candidates(table, role, (), usual):
                    raise InputError(
                        f"Column '{column}' of {table.name} cannot be both the {role} and the "
                        f"{other}. Correct {flag_of(other)}, or name another column with "
                        f"{flag_of(role)}."
                    )
            raise missing_column(table, role)
    return {role: found[role] for role in named if role in found}


def candidates(
    table: Table, role: str, taken: Iterable[str | None] = (), usual: Usual | None = None
) -> list[str]:
    """List the columns that have a usual name of a role. Empty ones give way to filled ones."""
    used = set(taken)
    for kind in (usual or {}).get(role) or (role, STAND_INS.get(role, "")):
        fits = _fits if role in (usual or {}) else lambda column, kind: kind in roles_of(column)
        fitting = [column for column in table.columns if column not in used and fits(column, kind)]
        filled = [column for column in fitting if not _is_empty(table, column)]
        if filled or (fitting and role in ("age", "length")):
            return filled or fitting[:1]
    return []


def species_column(table: Table) -> str | None:
    """Find the species under a usual name, or at the end of a form's long question."""
    ending = (c for c in table.columns if "species" in roles_of("".join(words_of(c)[-1:])))
    return next(iter(candidates(table, "species")), None) or next(ending, None)


def column_or_role(table: Table, name: str, flag: str, columns: Mapping[str, str]) -> str:
    """Find the column that an option names, by its own name or by its role."""
    if name in table.frame:
        return name
    if name in columns:
        return columns[name]
    if table.lookup(name) is None and name in ROLES and (fitting := candidates(table, name)):
        if len(fitting := _without_twins(table, fitting)) > 1:
            raise InputError(
                f"In {table.name} several columns could be the {name}: {quoted(fitting)}. "
                f"Give {flag} one of them."
            )
        return fitting[0]
    return table.column(name, flag)


def has_column(table: Table, name: str) -> bool:
    """Tell whether `column_or_role` has anything to find."""
    return bool(table.lookup(name) or (name in ROLES and candidates(table, name)))


def length_unit(table: Table, column: str, stated: str | None = None) -> str | None:
    """Return the unit of a column of lengths, from the user or from the header."""
    return agreed_unit(table, column, stated, vocabulary.LENGTH_UNITS, "--unit")


def agreed_unit(
    table: Table, column: str, stated: str | None, known: Collection[str], flag: str
) -> str | None:
    """Return the unit that the user states or the header gives; refuse two that differ."""
    written = table.unit_of(column) if table.unit_of(column) in known else None
    return one_unit(table, column, stated, written, flag, f"Units are never converted: drop {flag}")


def one_unit(
    table: Table, column: str, stated: str | None, written: str | None, flag: str, cure: str
) -> str | None:
    if stated and written and stated != written:
        raise InputError(
            f"{flag} says {stated}, but column '{column}' of {table.name} is in {written}. "
            f"{cure}, or correct the header."
        )
    return stated or written


def missing_column(table: Table, role: str) -> InputError:
    """Word the error for a role that no column fits."""
    return InputError(
        f"{table.name} has no {role.replace('_', '-')} column under a usual name. "
        f"Name it with {flag_of(role)}; the columns are {table.list_columns()}."
    )


def flag_of(role: str) -> str:
    """Return the option that names the column of a role."""
    return f"--{role.replace('_', '-')}"


def is_serial(values: np.ndarray) -> bool:
    """Tell numbers that rise by one a row."""
    steps = np.diff(values[:1000])
    return bool(len(steps) >= 9 and np.mean(steps == 1) > 0.8)


def named_like(table: Table, pattern: str) -> list[str]:
    """List the columns whose names fit a pattern, as `find_columns` describes it."""
    return [column for column in table.columns if _fits(column, pattern)]


@lru_cache(maxsize=1 << 15)
def _fits(column: str, pattern: str) -> bool:
    stem, unit = split_unit(column)
    return any(re.fullmatch(pattern, each) for each in (key_of(column), stem + (unit or "")))


def _without_twins(table: Table, columns: list[str]) -> list[str]:
    """Of columns that hold the same numbers, keep one: that which states its unit."""
    if len(columns) < 2 or len({table.unit_of(column) for column in columns} - {None}) > 1:
        return columns
    first, *others = sorted(columns, key=lambda column: table.unit_of(column) is None)
    try:
        values = numbers(table, first)
        same = all(np.array_equal(values, numbers(table, c), equal_nan=True) for c in others)
    except InputError:
        same = all(
            table.frame[first].astype(str).equals(table.frame[c].astype(str)) for c in others
        )
    return [first] if same else columns


def _is_empty(table: Table, column: str) -> bool:
    cells, codes = table.frame[column], {*MISSING_TEXT, *(code.lower() for code in table.missing)}

    def is_gap(text: str) -> bool:
        return text.lower() in codes or bool(re.fullmatch(r"-9+(?:[.,]0+)?|NaT", text))

    # The first cell nearly always settles it.
    if not len(cells) or not is_gap(cell_text(cells.iloc[0]).strip()):
        return False
    return all(map(is_gap, distinct_text(cells)[1]))
