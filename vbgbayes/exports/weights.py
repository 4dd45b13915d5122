"""Weight at age as Stock Synthesis, SAM and WHAM read it."""

import json
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import MID_YEAR, RECODE, Notes, sexes_among
from vbgbayes.exports.maturity import by_age, on_schedule
from vbgbayes.exports.rules import read_rules, span
from vbgbayes.exports.schedule import Schedule
from vbgbayes.exports.weight_schedule import WeightSchedule
from vbgbayes.models.cohorts.data.grid import MOST_AGES
from vbgbayes.models.grouping import is_sex
from vbgbayes.models.observation.dates import Day, day_in_words, day_of_year
from vbgbayes.models.weight_at_age import WeightAtAgeFit
from vbgbayes.surveys import mean_weights
from vbgbayes.surveys.mean_weights import SS3_FECUNDITY, SS3_KEYS, SS3_MID_YEAR, SS3_START_OF_YEAR

_BEFORE_ANY_MODEL, _MATURITY_CODE, _MOST_FLEETS = 1900, 6, 200
# In years: days this close share one source of WHAM.
_SAME_DAY = 0.01


def ss3_wtatage(
    fit: WeightAtAgeFit,
    notes: Notes,
    maturity: Any = None,
    fleets: Any = None,
    sexes: int | None = None,
    date: Day | None = None,
    **choices: Any,
) -> list[str]:
    """Return ``wtatage.ss``, with a row for every year, sex and fleet."""
    schedule, layout = WeightSchedule(fit, notes, 0, **choices), fit.options.layout
    if schedule.ages[0] != 0:
        raise InputError("wtatage.ss starts at age 0. Give --ages as 0-LAST.")
    of_fleets = _fleets(schedule, fleets)
    pair = None if schedule.group else sexes_among(fit.group_names)
    usual = 2 if pair else layout.get("sexes", 1)
    sexes = require_whole("sexes", usual if sexes is None else sexes, 1, 2)
    groups: list[Any] = pair if pair and sexes == 2 else [None] * sexes
    first, last = schedule.years[[0, -1]]
    schedule.years = np.array([min(_BEFORE_ANY_MODEL, first - 1), *schedule.years, last + 1])
    notes.notes += [
        "Negative years fill all later ones, so the file serves a model of any span. Years before "
        f"{first} hold {schedule.rules.early} (--early-years), which sets the unfished biomass.",
        "In kg, fleet 0 is the population on 1 January and fleet -1 at mid-year.",
        "At mid-year too, "
        + ", ".join(f"fleet {n} is {each or 'the population'}" for n, each in of_fleets.items())
        + " (--fleets).",
    ]
    if groups[0]:
        notes.notes.append(f"Sex 1 is group {groups[0]} and sex 2 group {groups[1]}.")
    else:
        notes.notes += _pooling(schedule) + ["Both sexes have the same weights."] * (sexes == 2)
    spawning, mature = _spawning(schedule, maturity, date)
    schedule.review([spawning, 0.0], mature)
    if is_sex(fit.options.group or "") and not (schedule.group or pair):
        notes.warnings.append(f"Groups {', '.join(fit.group_names)} were averaged. {RECODE}")
    if mature is None:
        if date is not None:
            raise InputError("Here --date is the day of spawning, which needs --maturity.")
        notes.warnings.append(
            "The fecundity rows (fleet -2) are missing, and Stock Synthesis needs them for "
            "spawning biomass. Give maturity at age with --maturity, or add the rows yourself."
        )
    else:
        notes.notes.append(
            f"Fleet -2 is maturity times the weight of sex 1 on {day_in_words(spawning)} (--date)."
        )
    blocks = {}
    for sex, group in enumerate(groups, 1):
        start, middle = (schedule.weights(day, group) for day in (0.0, MID_YEAR))
        if mature is not None:
            blocks[sex, SS3_FECUNDITY] = schedule.weights(spawning, group) * mature * (sex == 1)
        blocks |= {(sex, SS3_MID_YEAR): middle, (sex, SS3_START_OF_YEAR): start}
        blocks |= {
            (sex, n): schedule.weights(MID_YEAR, group, each) for n, each in of_fleets.items()
        }
    rows = pd.concat(blocks, names=["sex", "fleet", "year"]).reset_index()
    rows = rows.assign(season=1, pattern=1, birth_season=1).sort_values("year", kind="stable")
    rows["year"] *= np.where(rows["year"].between(first, last), 1, -1)
    return wtatage_lines(rows[[*SS3_KEYS, *schedule.ages]], notes.comments(), schedule.last_survey)


def _fleets(schedule: WeightSchedule, given: Any) -> dict[int, str | None]:
    """Return the source of each fleet, or None for the population. Numbers name their fleets."""
    options = schedule.fit.options
    if isinstance(given, str):
        given = int(given) if given.isdigit() else given.split(",")
    if isinstance(given, list | tuple):
        names = [str(each).strip() for each in given]
        for each in names:
            require_choice("fleet", each, [*options.sources, "all"])
        return {n: each if each in options.sources else None for n, each in enumerate(names, 1)}
    sources = [] if schedule.source or schedule.same_weights else options.sources
    numbered = all(each.isdigit() and 0 < int(each) <= _MOST_FLEETS for each in sources)
    own = {int(each) if numbered else n: each for n, each in enumerate(sources, 1)}
    given = max([options.layout.get("fleets", 1), *own]) if given is None else given
    if require_whole("fleets", given, 1, _MOST_FLEETS) < max(own, default=0):
        own = {}
    elif not numbered:
        schedule.notes.warnings.append(
            f"The sources were taken as fleets in the order {','.join(sources)}. Name those of "
            "your model in order with --fleets, and write `all` for the population."
        )
    return {n: own.get(n) for n in range(1, given + 1)}


def wtatage_lines(
    rows: pd.DataFrame, comments: list[str], last_survey: float = np.inf
) -> list[str]:
    """Return the file for rows of `SS3_KEYS` and the ages from 0."""
    ages = rows.columns[len(SS3_KEYS) :]
    header = f"#_year seas sex bio_pattern birthseas fleet {_joined(ages)}"
    end = [mean_weights.SS3_END, 1, 1, 1, 1, 0, *[0] * len(ages)]
    lines = [_joined(row) + " # forecast" * bool(row[0] > last_survey) for row in rows.to_numpy()]
    return [f"{ages[-1]} # maxage", *comments, header, *lines, _joined(end)]


def lowestoft(
    fit: Any,
    notes: Notes,
    weights: str | None = None,
    date: Day | None = None,
    maturity: Any = None,
    **choices: Any,
) -> list[str]:
    """Return a Lowestoft file of stock, catch or landings weights, or of the share mature."""
    if maturity is not None or fit.kind == "maturity":
        given = {*choices, *["weights"] * bool(weights)}
        if extra := sorted(given - {*signature(Schedule).parameters}):
            flag = extra[0].replace("_", "-")
            raise InputError(f"With maturity this file holds no weights. Drop --{flag}.")
        notes.notes.append("This is the share mature, as in SAM's mo.dat, and holds no weights.")
        if fit.kind == "maturity":
            mature = _ogive_alone(fit, maturity, date, **choices)
        else:
            mature = _spawning(Schedule(fit, notes, **choices), maturity, date)[1]
        return _lowestoft("Share mature", _MATURITY_CODE, mature)
    if not isinstance(fit, WeightAtAgeFit):
        raise InputError("Weights need the results of `weight-at-age`. For mo.dat, add --maturity.")
    layout = fit.options.layout
    weights = weights or layout.get("weights", "stock")
    require_choice("weights", weights, mean_weights.LOWESTOFT_CODES)
    day = MID_YEAR * (weights != "stock")
    # A file that was read and is written as the same kind keeps its day, and so its weights.
    if layout.get("guessed"):
        choices.setdefault("survey_date", day)
    if "weights" in layout and (layout.get("guessed") or layout["day"] == day):
        day = day_of_year("survey_date", choices.get("survey_date", fit.options.survey_day or 0))
    day = day if date is None else day_of_year("date", date)
    schedule = WeightSchedule(fit, notes, **choices)
    schedule.review([day])
    day = schedule.survey_day if schedule.same_weights else day
    title = f"{weights.capitalize()} weights in kg on {day_in_words(day)}"
    notes.notes += [f"{title} (--weights, --date).", *_pooling(schedule)]
    return _lowestoft(title, mean_weights.LOWESTOFT_CODES[weights], schedule.weights(day))


def wham(
    fit: WeightAtAgeFit, notes: Notes, maturity: Any = None, date: Day | None = None, **choices: Any
) -> list[str]:
    """Return an R list of ``waa`` by source, year and age, its pointers, and any ``mature``."""
    schedule = WeightSchedule(fit, notes, 1, **choices)
    if schedule.years[0] > schedule.last_survey:
        raise InputError(f"waa needs a year up to {schedule.last_survey}. Widen --years.")
    spawning, mature = _spawning(schedule, maturity, date)
    schedule.review([spawning, 0.0], mature)
    days = {"mid_year": MID_YEAR, "start_of_year": 0.0}
    pointers = {"fleets": 1, "totcatch": 1, "jan1": 2}
    more = [("ssb", "spawning", spawning), ("indices", "survey", schedule.survey_day)]
    for use, name, day in more:
        near = [n for n, each in enumerate(days.values(), 1) if abs(each - day) < _SAME_DAY]
        days |= {} if near else {name: day}
        pointers[use] = near[0] if near else len(days)
    listed = ", ".join(f"{n} on {day_in_words(day)}" for n, day in enumerate(days.values(), 1))
    notes.notes += [
        f"The sources, in kg, are {listed}. Fish spawn on {day_in_words(spawning)} (--date).",
        "In R, dget(FILE) gives waa, its pointers, fracyr_SSB and any mature for the input, and "
        "any proj_waa and proj_mature for proj.opts. Repeat a pointer for each fleet and index.",
        *_pooling(schedule),
    ]
    tables = [schedule.weights(day) for day in days.values()]
    if own := [] if schedule.source else fit.options.sources:
        tables += [schedule.weights(MID_YEAR, source=each) for each in own]
        listed = ", ".join(f"{n} is {each}" for n, each in enumerate(own, len(days) + 1))
        notes.notes.append(f"Point each fleet to its own source, at mid-year: {listed}.")
    sources = np.array(tables)
    later, items = schedule.years > schedule.last_survey, []
    for prefix, chosen in (("", ~later), ("proj_", later))[: 1 + later.any()]:
        years, ages = schedule.years[chosen], schedule.ages
        labels = f"age = {ages[0]}:{ages[-1]}, year = {years[0]}:{years[-1]}"
        named = f"{labels}, source = c({', '.join(map(json.dumps, [*days, *own]))})"
        items.append(_r_array(f"{prefix}waa", sources[:, chosen], named))
        if mature is not None:
            items.append(_r_array(f"{prefix}mature", mature.to_numpy()[chosen], labels))
    items += [f"waa_pointer_{use} = {place}" for use, place in pointers.items()]
    items.append(f"fracyr_SSB = rep({spawning:.4g}, {np.sum(~later)})")
    return [*notes.comments(), "list(", ",\n".join(items), ")"]


def _r_array(name: str, values: Any, labels: str) -> str:
    # R fills the first index fastest, so aperm lets the file show a row a year.
    rows = ",\n  ".join(_joined(row, ", ") for row in values.reshape(-1, values.shape[-1]))
    shape = _joined(values.shape[::-1], ", ")
    return f"{name} = aperm(array(c(\n  {rows}\n), dim = c({shape}), dimnames = list({labels})))"


def _lowestoft(title: str, code: int, table: Any) -> list[str]:
    header = [[1, code], table.index[[0, -1]], table.columns[[0, -1]], [1]]
    return [f"{title}, from vbgbayes", *map(_joined, [*header, *table.to_numpy()])]


def _spawning(schedule: Schedule, maturity: Any, date: Day | None) -> tuple[float, Any]:
    """Return the day of spawning, and the share mature if there is one."""
    day = None if date is None else day_of_year("date", date)
    return day or 0.0, None if maturity is None else on_schedule(maturity, schedule, day)


def _ogive_alone(fit: Any, maturity: Any, date: Day | None, **choices: Any) -> pd.DataFrame:
    """Return the share mature of an ogive by age, which needs no fit of growth."""
    if fit.against != "age" or maturity is not None or date is not None:
        raise InputError(
            "Only an ogive by age stands alone, without --date or --maturity. To carry one by "
            "length to ages, export `cohorts` or `weight-at-age` with it as --maturity."
        )
    fitted = np.floor(fit.ogive()["age"])
    ages = span("ages", choices.pop("ages", None), (fitted.min(), fitted.max()), (0, MOST_AGES))
    if not (len(fit.years) or "years" in choices):
        raise InputError("These fish have no years. Give those of the model with --years.")
    usual = (fit.years[0], fit.years[-1]) if len(fit.years) else (None, None)
    years = span("years", choices.pop("years", None), usual, (0, 9999))
    rules = read_rules(choices.pop("early_years", "all"), choices.pop("forecast_rule", "model"))
    if extra := sorted(set(choices) - {"group"}):
        raise InputError(f"An ogive alone has no use for --{extra[0].replace('_', '-')}. Drop it.")
    return by_age(fit, ages, years, rules, choices.get("group"))


def _pooling(schedule: Schedule) -> list[str]:
    if schedule.group:
        return [f"The weights are those of group {schedule.group}."]
    pooled = "The groups are averaged by their shares at each age; --group takes one."
    return [pooled] * bool(schedule.fit.group_names)


def _joined(values: Any, between: str = " ") -> str:
    return between.join(f"{value:.7g}" for value in values)
