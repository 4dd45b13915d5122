"""Find the annuli in a table, which has a row for each fish or a row for each annulus."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.measurements import not_negative
from vbgbayes.surveys.columns.roles import candidates, column_or_role, find_columns, missing_column
from vbgbayes.surveys.columns.times import read_ages, read_years
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.source import no_loss
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels

_BACK = r"(?:bc|backcalc[a-z]*?)"
_LENGTH, _RADIUS = r"(?:l|len|length|tl|fl|sl)", r"(?:r|rad|radius|radii)"
_RING = r"(?:ann?u?|annul(?:us|i)|ring)"
# What the name of the annuli's columns says that they hold, the most useful first.
STEMS = {
    "length": rf"{_BACK}{_LENGTH}?|{_BACK}?{_LENGTH}(?:i|(?:at)?(?:age|{_RING}))?",
    "size": rf"{_RING}|tillvaxt.*|[asx]?|ar|age|year|yr",
    "radius": rf"{_RING}?{_RADIUS}(?:i|(?:at)?(?:age|{_RING}))?",
    "increment": r"inc(?:r|rement)?(?:width)?|(?:ring)?width|growth",
}
# Names that no other kind of table has.
_SURE = rf"{_BACK}.*|ann?u|annul(?:us|i)|rad|radius|inc|increment|tillvaxt.*"
_UNIT, _CAPTURE = r"(?:[mcuμ]m)?", r"(?:at)?(?:cap|capt|capture|catch|c)"
_USUAL = {
    "year": (f"(?:year|yr){_CAPTURE}|capyear",),
    "age": (f"age{_CAPTURE}|cap(?:ture)?age|catchage",),
    "length": (f"(?:{_LENGTH}{_CAPTURE}|cap(?:ture)?{_LENGTH}){_UNIT}",),
    "radius": (f"(?:{_RADIUS}{_CAPTURE}|(?:cap|capture|total|oto|otolith|scale){_RADIUS}){_UNIT}",),
    "annulus": (f"{_BACK}age|agei|ageat{_RING}|(?:{_RING}|inc|increment)(?:no|nr|num|number|age)",),
}
_LONG = f"{_BACK}.+", f"{_LENGTH}(?:i|(?:at)?(?:age|{_RING}))", STEMS["radius"], STEMS["increment"]
_USUAL_SIZES = {"annuli": tuple(f"(?:{each}){_UNIT}" for each in _LONG)}


def numbered_columns(table: Table, prefix: str | None = None) -> dict[int, str]:
    """Return by its number each column of a run such as ``rad1``, ``rad2``; or none."""
    runs: dict[str, dict[int, str]] = {}
    for column in table.columns:
        match = re.fullmatch(rf"(\D*)(\d+){_UNIT}", key_of(column))
        if match and 1 <= int(match[2]) <= limits.MAX_AGE:
            runs.setdefault(match[1], {})[int(match[2])] = column
    for stem in runs:  # The first may bear a longer title, as in "Growth in year 1", "Year 2".
        titles = (run for title, run in runs.items() if title.endswith(stem) and list(run) == [1])
        runs[stem] = next(titles, {}) | runs[stem]
    for pattern in [re.escape(key_of(prefix))] if prefix else STEMS.values():
        for stem, run in runs.items():
            if len(run) > 1 and re.fullmatch(pattern, stem):
                return dict(sorted(run.items()))
    return {}


def kind_of(column: str) -> str:
    """Return the key in `STEMS` for a column of annuli."""
    stem = re.sub(rf"\d*{_UNIT}$", "", key_of(column))
    return next((kind for kind, each in STEMS.items() if re.fullmatch(each, stem)), "size")


def holds_annuli(table: Table) -> bool:
    """Tell whether the names of the columns leave no doubt of it."""
    first = next(iter(numbered_columns(table).values()), "")
    return bool(re.fullmatch(rf"(?:{_SURE})\d+{_UNIT}", key_of(first)) or _annulus_column(table))


def _annulus_column(table: Table) -> str | None:
    found = candidates(table, "annulus", usual={"annulus": (*_USUAL["annulus"], _RING)})
    return found[0] if found and candidates(table, "fish") else None


def annuli_by_fish(
    table: Table, named: Mapping[str, str | None], annuli: str | None, keep: Iterable[str]
) -> tuple[Table, Array, str]:
    """Return a row a fish with the columns' roles, the annuli (fish, annulus), and their kind."""
    run = {} if named["annulus"] else numbered_columns(table, annuli)
    named = {**named, "annulus": "none" if run else named["annulus"] or _annulus_column(table)}
    columns = find_columns(table, {role: named[role] for role in _USUAL}, usual=_USUAL)
    rest = table.with_frame(table.frame.drop(columns=[*columns.values(), *run.values()]))
    if not run:
        columns |= find_columns(rest, {"annuli": annuli}, usual=_USUAL_SIZES)
        rest = rest.with_frame(rest.frame.drop(columns=columns.get("annuli", [])))
    others = {role: named[role] for role in ("year", "age", "length") if role not in columns}
    others["fish"] = named["fish"] or next(iter(candidates(rest, "fish")), "none")
    columns |= find_columns(rest, others)
    if "year" not in columns:
        raise missing_column(table, "year")
    if not run:
        return _gathered(table, columns, keep)
    sizes = np.full((len(table), max(run)), np.nan)
    for number, column in run.items():
        sizes[:, number - 1] = not_negative(table, column, "size")
    first, *_, last = run.values()
    table = table.recording(columns=columns | {"annuli": f"{first}' to '{last}"})
    return table.recording(unit=table.unit_of(first)), sizes, kind_of(last)


def _gathered(
    table: Table, columns: dict[str, str], keep: Iterable[str]
) -> tuple[Table, Array, str]:
    """Gather each fish's rows. A lone column of ages or lengths is that of the annuli."""
    for role, stand_in in (("annulus", "age"), ("annuli", "length")):
        if role not in columns and stand_in in columns:
            columns[role] = columns.pop(stand_in)
    if not {"fish", "annulus", "annuli"} <= set(columns):
        raise InputError(
            f"{table.name} has no annuli under usual names. For a column an annulus, give the "
            "start of their names with --annuli. For a row an annulus, name the columns with "
            f"--fish, --annulus and --annuli. The columns are {table.list_columns()}."
        )
    number = read_ages(table, columns["annulus"])[0]
    table.refuse(number % 1 > 0, columns["annulus"], "is not the number of an annulus. Correct it.")
    unnamed = labels(table, columns["fish"]).isna().to_numpy()
    table = table.drop_each({no_loss("no annulus"): ~(number > 0), "no name of a fish": unnamed})
    table.require_rows()
    number = number[(number > 0) & ~unnamed].astype(int)
    of_capture = [columns[role] for role in ("year", "age", "length", "radius") if role in columns]
    name = labels(table, columns["fish"])  # A fish's capture may be written in its first row only.
    table = table.assign(**{c: labels(table, c).groupby(name).ffill() for c in of_capture})
    apart = [columns[role] for role in ("fish", "age", "length") if role in columns]
    apart += [column_or_role(table, name, "--group, --by or keep", columns) for name in keep]
    keys = pd.DataFrame({n: pd.factorize(table.frame[name])[0] for n, name in enumerate(apart)})
    year, own = read_years(table, columns["year"]), keys.groupby(list(keys)).ngroup().to_numpy()
    cohorts = pd.Series(year - number).groupby(own).nunique()
    if of_growth := bool(len(cohorts) < len(table) and (cohorts == 1).all()):
        table = table.noting("Years rise with the annuli, so they were taken as years of growth.")
    fish = keys.assign(year=0 if of_growth else np.nan_to_num(year))
    fish = fish.groupby(list(fish), sort=False).ngroup().to_numpy()
    table.refuse(
        pd.DataFrame({"fish": fish, "number": number}).duplicated(),
        columns["fish"],
        f"has one '{columns['annulus']}' twice. Keep one reading of each fish, as with --where, "
        "or give every fish a name of its own.",
    )
    sizes = np.full((fish.max() + 1, number.max()), np.nan)
    sizes[fish, number - 1] = not_negative(table, columns["annuli"], "size")
    if not (np.fmax.reduce(sizes, axis=1) > np.fmin.reduce(sizes, axis=1)).any():
        raise InputError(
            f"No fish in {table.name} has two different sizes in '{columns['annuli']}'. Check "
            "--fish and --annuli. One length a fish can be fitted with `vbgbayes cohorts`."
        )
    if of_growth:
        oldest = pd.Series(number).groupby(fish).transform("max").to_numpy()
        age = read_ages(table, columns["age"])[0] if "age" in columns else oldest
        table = table.assign(**{columns["year"]: year - number + age + 1})
    table = table.take(np.unique(fish, return_index=True)[1])
    unit = table.unit_of(columns["annuli"])
    return table.recording(columns=columns, unit=unit), sizes, kind_of(columns["annuli"])
