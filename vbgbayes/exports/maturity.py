"""The share mature by year and age, from a list, a table or a fit of `maturity`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import RECODE, sex_of, to_cm
from vbgbayes.exports.rules import Rules
from vbgbayes.exports.schedule import Schedule
from vbgbayes.fitting.fit import Fit
from vbgbayes.models.grouping import is_sex
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.storage.netcdf import load
from vbgbayes.surveys import Table, numbers, read_table
from vbgbayes.surveys.columns.headings import headings
from vbgbayes.surveys.columns.roles import find_columns
from vbgbayes.surveys.filled_years import MARKED
from vbgbayes.surveys.mean_weights import assessment_table

_LENGTHS = 300


def read_maturity(given: Any) -> Any:
    """Return a fit of maturity, or shares with a row a year and a column an age."""
    if isinstance(given, str) and ("," not in given or given[:1].isalpha() or "/" in given):
        given = Path(given)
    if isinstance(given, Path) and (given.is_dir() or given.suffix == ".nc"):
        given = load(given)
    if isinstance(given, Fit):
        if given.kind != "maturity":
            raise InputError(f"--maturity takes the results of `maturity`, not `{given.kind}`.")
        return given
    if isinstance(given, pd.Series):
        given = pd.DataFrame({"age": given.index, "maturity": given.to_numpy()})
    if isinstance(given, pd.DataFrame | Path):
        return _from_table(given)
    try:
        shares = np.array(given.split(",") if isinstance(given, str) else given, float).ravel()
    except (TypeError, ValueError):
        shares = np.array([np.nan])
    if not (len(shares) and ((shares >= 0) & (shares <= 1)).all()):
        raise InputError(
            "maturity must be shares from 0 to 1: a list from age 0, such as 0,0,0.5,1, a table by "
            "age and any year, or the results of `maturity`."
        )
    return pd.DataFrame([shares])


def by_age(given: Any, ages: Array, years: Array, rules: Rules, group: str | None) -> pd.DataFrame:
    """Return what `read_maturity` gave on these years and ages. Its last age holds on."""
    if isinstance(given, pd.DataFrame):
        known, sampled = [row.dropna().sort_index() for _, row in given.iterrows()], given.index
        table = pd.DataFrame([np.interp(ages, row.index, row, left=0) for row in known], sampled)
        table = table.reindex(range(sampled[0], sampled[-1] + 1)).interpolate()
    else:
        sampled = np.array(given.years if len(given.years) else years[:1], int)
        own = np.arange(sampled[0], max(sampled[-1], years[-1]) + 1)
        table = pd.DataFrame(given.share_mature(ages, own, **levels_of(given, group)), own)
    return rules.filled(table.set_axis(ages, axis=1), sampled, years)


def on_schedule(given: Any, schedule: Schedule, day: float | None) -> pd.DataFrame:
    """Return the share mature. An ogive by length meets the lengths of ``day``, or the survey's."""
    given, fit, notes = read_maturity(given), schedule.fit, schedule.notes
    if isinstance(given, Fit) and not given.converged:
        notes.warnings.append("The fit of maturity did not converge, so its shares are unreliable.")
    if getattr(given, "against", "age") == "age":
        return by_age(given, schedule.ages, schedule.years, schedule.rules, schedule.group)
    if fit.options.get("relation", True) is None:
        raise InputError(
            "An ogive by length needs lengths at age, and this fit has masses alone. Fit maturity "
            "with --against age; or export `cohorts` to lowestoft with --maturity, and give that."
        )
    day, group = schedule.survey_day if day is None else day, schedule.group
    group = group or next((each for each in fit.group_names if sex_of(each) == "Fem"), None)
    units = fit.inputs.source.unit, given.unit
    ours, theirs = (to_cm(unit, None if unit else schedule.unit) for unit in units)
    mean, sd = (each[..., None] * ours / theirs for each in schedule.lengths(day))
    grid = np.linspace(0, (mean + 5 * sd).max(), _LENGTHS)
    ogives = given.share_mature(
        grid, fit.design.grid.years(schedule.ahead), **levels_of(given, group)
    )
    scores, weights = np.polynomial.hermite_e.hermegauss(41)
    pairs = zip(mean + sd * scores, ogives, strict=True)
    shares = np.array([np.interp(lengths, grid, ogive) for lengths, ogive in pairs])
    notes.notes.append(
        f"Maturity is the ogive by length over each year's lengths at age on {day_in_words(day)}"
        + (f", in group {group}." if group else ".")
    )
    table = schedule.averaged(shares @ weights / weights.sum(), group).clip(0, 1)
    return schedule.filled(table)


def levels_of(ogive: Any, group: str | None) -> dict[str, Any]:
    """Return the labels in an ogive's formulas that name this group, or else the females."""
    table, levels = ogive.ogive(), {}
    for column in set(ogive.term_columns) & set(table) - {"year"}:
        labels = table[column].unique()
        chosen = [each for each in labels if str(each) == group]
        if chosen := chosen or [each for each in labels if sex_of(each) == "Fem"]:
            levels[column] = chosen[0]
        elif is_sex(column):
            raise InputError(f"In the fit of maturity, no {column} is known as female. {RECODE}")
    return levels


def _from_table(given: pd.DataFrame | Path) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame) and given.index.name == "year":
        given = given.reset_index()
    lowestoft = assessment_table(given, ())
    table = lowestoft[0] if lowestoft else read_table(given)
    across = headings(table, "age")
    roles, sex = find_columns(table, {"year": None, "age": None}), table.lookup("sex")
    if ("age" not in roles and len(across) < 2) or (sex and table.frame[sex].nunique() > 1):
        raise InputError(
            f"A table of maturity is by age and any year; {table.name} has {table.list_columns()}. "
            "For an ogive by length or sex, give --maturity the folder that `maturity` wrote."
        )
    year = numbers(table, roles["year"]) if "year" in roles else np.zeros(len(table))
    table.refuse(~(year % 1 == 0), roles.get("year", ""), "is no whole year. Correct it.")
    if "age" not in roles:
        shares = {float(age.rstrip("+")): _shares(table, column) for column, age in across.items()}
        found = pd.DataFrame(shares, year.astype(int))
        table.refuse(found.index.duplicated(), table.columns[0], "is no new year. Correct it.")
        return found.dropna(how="all").sort_index()
    others = [name for name in table.columns if name not in roles.values() and name != MARKED]
    others = [name for name in others if re.search(r"(?i)mat(?!.*_q\d)", name)] or others
    if len(others) != 1:
        raise InputError(
            f"Maturity needs the columns age and maturity, not {table.list_columns()}."
        )
    places = pd.MultiIndex.from_arrays([year.astype(int), age := numbers(table, roles["age"])])
    table.refuse(~(age >= 0) | places.duplicated(), roles["age"], "is no new age. Correct it.")
    shares = pd.Series(_shares(table, others[0]), places)
    table.refuse(shares.isna().to_numpy(), others[0], "is no share from 0 to 1. Correct it.")
    # The reader of Lowestoft files takes zeros for gaps.
    return shares.unstack(fill_value=0.0 if lowestoft else np.nan)


def _shares(table: Table, column: str) -> Array:
    shares = numbers(table, column)
    table.refuse((shares < 0) | (shares > 1), column, "is no share from 0 to 1. Correct it.")
    return shares
