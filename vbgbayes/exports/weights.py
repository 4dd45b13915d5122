"""Weight at age as Stock Synthesis, SAM and WHAM read it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import MID_YEAR, Notes, sexes_among
from vbgbayes.exports.schedule import Schedule
from vbgbayes.models.observation.dates import Day, day_in_words, day_of_year
from vbgbayes.models.weight_at_age import WeightAtAgeFit
from vbgbayes.surveys import numbers, read_table
from vbgbayes.surveys.columns.roles import find_columns
from vbgbayes.surveys.mean_weights import (
    LOWESTOFT_CODES,
    SS3_END,
    SS3_FECUNDITY,
    SS3_KEYS,
    SS3_MID_YEAR,
    SS3_START_OF_YEAR,
)


def ss3_wtatage(
    fit: WeightAtAgeFit,
    notes: Notes,
    maturity: Any = None,
    fleets: int | None = None,
    sexes: int | None = None,
    date: Day | None = None,
    **choices: Any,
) -> list[str]:
    """Return ``wtatage.ss``, with a row for every year, sex and fleet."""
    schedule, layout = Schedule(fit, notes, 0, **choices), fit.options["layout"]
    if schedule.ages[0] != 0:
        raise InputError("wtatage.ss starts at age 0. Give --ages as 0-LAST.")
    fleets = require_whole("fleets", layout.get("fleets", 1) if fleets is None else fleets, 1, 200)
    pair = None if schedule.group else sexes_among(fit.group_names)
    usual = 2 if pair else layout.get("sexes", 1)
    sexes = require_whole("sexes", usual if sexes is None else sexes, 1, 2)
    groups: list[Any] = pair if pair and sexes == 2 else [None] * sexes
    notes.notes.append(
        f"Fleet 0 is the population on 1 January and fleet -1 at mid-year, which also stands for "
        f"the catch of {'fleet 1' if fleets == 1 else f'fleets 1 to {fleets}'} (--fleets)."
    )
    if groups[0]:
        notes.notes.append(f"Sex 1 is group {groups[0]} and sex 2 group {groups[1]}.")
    else:
        notes.notes += _pooling(schedule) + ["Both sexes have the same weights."] * (sexes == 2)
    if maturity is None:
        if date is not None:
            raise InputError("Here --date is the day of spawning, which needs --maturity.")
        notes.warnings.append(
            "The fecundity rows (fleet -2) are missing, and Stock Synthesis needs them for "
            "spawning biomass. Give maturity at age with --maturity, or add the rows yourself."
        )
    spawning = 0.0 if date is None else day_of_year("date", date)
    blocks = {}
    for sex, group in enumerate(groups, 1):
        start, middle = (schedule.weights(day, group) for day in (0.0, MID_YEAR))
        if maturity is not None:
            mature = _maturity(maturity, schedule.ages) * (sex == 1)
            blocks[sex, SS3_FECUNDITY] = (
                schedule.weights(spawning, group) if date else start
            ) * mature
        blocks |= {(sex, SS3_MID_YEAR): middle, (sex, SS3_START_OF_YEAR): start}
        blocks |= {(sex, fleet): middle for fleet in range(1, fleets + 1)}
    if maturity is not None:
        notes.notes.append(
            f"Fleet -2 is maturity times the weight of sex 1 on {day_in_words(spawning)} (--date)."
        )
    rows = pd.concat(blocks, names=["sex", "fleet", "year"]).reset_index()
    rows = rows.assign(season=1, pattern=1, birth_season=1).sort_values("year", kind="stable")
    return wtatage_lines(rows[[*SS3_KEYS, *schedule.ages]], notes.comments(), schedule.last_survey)


def wtatage_lines(
    rows: pd.DataFrame, comments: list[str], last_survey: float = np.inf
) -> list[str]:
    """Return the file for rows of `SS3_KEYS` and the ages from 0."""
    ages = rows.columns[len(SS3_KEYS) :]
    header = f"#_year seas sex bio_pattern birthseas fleet {_joined(ages)}"
    end = [SS3_END, 1, 1, 1, 1, 0, *[0] * len(ages)]
    lines = [_joined(row) + " # forecast" * bool(row[0] > last_survey) for row in rows.to_numpy()]
    return [f"{ages[-1]} # maxage", *comments, header, *lines, _joined(end)]


def lowestoft(
    fit: WeightAtAgeFit,
    notes: Notes,
    weights: str | None = None,
    date: Day | None = None,
    **choices: Any,
) -> list[str]:
    """Return a Lowestoft file of stock, catch or landings weights."""
    layout = fit.options["layout"]
    weights = weights or layout.get("weights", "stock")
    require_choice("weights", weights, LOWESTOFT_CODES)
    day = MID_YEAR * (weights != "stock")
    # A file that was read and is written as the same kind keeps its day, and so its weights.
    if layout.get("guessed"):
        choices.setdefault("survey_date", day)
    if "weights" in layout and (layout.get("guessed") or layout["day"] == day):
        day = day_of_year("survey_date", choices.get("survey_date", fit.options["survey_day"] or 0))
    day = day if date is None else day_of_year("date", date)
    schedule = Schedule(fit, notes, **choices)
    title = f"{weights.capitalize()} weights in kg on {day_in_words(day)}"
    notes.notes += [f"{title} (--weights, --date).", *_pooling(schedule)]
    header = [[1, LOWESTOFT_CODES[weights]], schedule.years[[0, -1]], schedule.ages[[0, -1]], [1]]
    return [f"{title}, from vbgbayes", *map(_joined, [*header, *schedule.weights(day).to_numpy()])]


def wham(fit: WeightAtAgeFit, notes: Notes, **choices: Any) -> list[str]:
    """Return an R list of the arrays ``waa`` and ``proj_waa``, by source, year and age."""
    schedule = Schedule(fit, notes, 1, **choices)
    if schedule.years[0] > schedule.last_survey:
        raise InputError(f"waa needs a year up to {schedule.last_survey}. Widen --years.")
    notes.notes += [
        "Source 1 is mid-year, for catches and indices, and source 2 is 1 January, for SSB.",
        "In R, dget(FILE) gives waa for basic_info, and any proj_waa for proj.opts. Set "
        "waa_pointer_ssb to 2.",
        *_pooling(schedule),
    ]
    sources = np.array([schedule.weights(day) for day in (MID_YEAR, 0.0)])
    later, arrays = schedule.years > schedule.last_survey, []
    for name, chosen in (("waa", ~later), ("proj_waa", later))[: 1 + later.any()]:
        years, ages = schedule.years[chosen], schedule.ages
        # R fills the first index fastest, so aperm lets the file show a row a year.
        rows = [_joined(row, ", ") for row in sources[:, chosen].reshape(-1, len(ages))]
        arrays.append(
            f"{name} = aperm(array(c(\n  " + ",\n  ".join(rows) + "\n"
            f"), dim = c({len(ages)}, {len(years)}, 2), "
            f"dimnames = list(age = {ages[0]}:{ages[-1]}, "
            f'year = {years[0]}:{years[-1]}, source = c("mid_year", "start_of_year"))))'
        )
    return [*notes.comments(), "list(", ",\n".join(arrays), ")"]


def _pooling(schedule: Schedule) -> list[str]:
    if schedule.group:
        return [f"The weights are those of group {schedule.group}."]
    pooled = "The groups are averaged by their shares at each age; --group takes one."
    return [pooled] * bool(schedule.fit.group_names)


def _maturity(given: Any, ages: Array) -> Array:
    """Read shares from age 0, or a table of age and maturity. The last one holds for older fish."""
    if isinstance(given, pd.Series):
        given = pd.DataFrame({"age": given.index, "maturity": given.to_numpy()})
    if isinstance(given, pd.DataFrame | Path) or (isinstance(given, str) and "," not in given):
        table = read_table(given)
        age = find_columns(table, {"age": None}, ["age"])["age"]
        others = [name for name in table.columns if name != age]
        others = [name for name in others if "mat" in name.lower()] or others
        if len(others) != 1:
            raise InputError(
                f"Maturity needs the columns age and maturity, not {table.list_columns()}."
            )
        known, shares = numbers(table, age), numbers(table, others[0])
        table.refuse(
            ~(known >= 0) | pd.Index(known).duplicated(), age, "is no new age. Correct it."
        )
        valid = (shares >= 0) & (shares <= 1)
        table.refuse(~valid, others[0], "is no share from 0 to 1. Correct it.")
    else:
        try:
            shares = np.array(given.split(",") if isinstance(given, str) else given, float).ravel()
        except (TypeError, ValueError):
            shares = np.array([np.nan])
        known = np.arange(len(shares), dtype=float)
    if not (len(shares) and ((shares >= 0) & (shares <= 1)).all()):
        raise InputError(
            "maturity must be shares from 0 to 1: a list from age 0, such as 0,0,0.5,1, or a table "
            "of age and maturity."
        )
    order = np.argsort(known)
    return np.interp(ages, known[order], shares[order], left=0)


def _joined(values: Any, between: str = " ") -> str:
    return between.join(f"{value:.6g}" for value in values)
