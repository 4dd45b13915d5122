"""Read what shows weight at age: aged fish of which some were weighed, or tables of means."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.errors import DataWarning, InputError
from vbgbayes.surveys import mean_weights
from vbgbayes.surveys.columns.layouts import MEAN_WORDS
from vbgbayes.surveys.columns.measurements import not_negative
from vbgbayes.surveys.columns.roles import agreed_unit, candidates, find_columns
from vbgbayes.surveys.columns.vocabulary import MASS_UNITS, roles_of, split_unit, words_of
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.filled_years import without_filled_years
from vbgbayes.surveys.groups import as_names, require_columns
from vbgbayes.surveys.read import read_survey
from vbgbayes.surveys.source import Source, announce, counted
from vbgbayes.surveys.survey import Survey, spell_spans
from vbgbayes.surveys.tables.load import Data, read_tables
from vbgbayes.surveys.tables.recode import recoded
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels, numbers

FEWEST_PAIRS = 10
UNMEASURED = "unmeasured"
_ROOT, _ROOT_SD = "cube root of mass", "SD of the cube root of mass"
_SAVED_AS = ("sheet", "encoding", "separator", "decimal", "missing", "date_order", "recode")


@dataclass(frozen=True, eq=False)
class WeighedSurvey:
    """A survey whose rows have a ``mass``, NaN if unweighed. `read_weight_at_age` makes one.

    Its `form` is ``lengths`` for measured fish; ``masses`` for fish, or their n, mean and SD,
    without lengths; or ``means``, with or without n. In the last two, ``length`` holds the cube
    root of mass. `layout` is what an assessment's file says of itself: its ``day``, ``fleets``,
    ``sexes`` or ``weights``, and ``guessed`` for a Lowestoft file that does not say which it holds.
    """

    survey: Survey
    form: str
    mass_unit: str | None
    layout: dict[str, Any] = field(default_factory=dict)

    @property
    def rows(self) -> pd.DataFrame:
        return self.survey.rows

    @property
    def source(self) -> Source:
        return self.survey.source

    def summary(self) -> dict[str, Any]:
        """Describe the masses in types that JSON holds. Without an n, a mean counts as one fish."""
        rows = self.rows.dropna(subset="mass")
        share = rows["count"] * rows["weight"]
        sums = rows.assign(share=share, total=share * rows["mass"]).groupby("age")
        by_age = {
            f"{age:g}": {"n": n, "mean_mass": total / shares}
            for age, n, total, shares in sums[["count", "total", "share"]].sum().itertuples()
        }
        of_masses = {"form": self.form, "mass_unit": self.mass_unit, "by_age": by_age}
        return {k: v for k, v in self.survey.summary().items() if k != "mean_length"} | of_masses

    def headline(self) -> str:
        """Say in one line how many fish or means there are, and of which years, ages and masses."""
        fish = f"{self.survey.n_fish:,} fish"
        size = counted(len(self.rows), "mean") if self.form == "means" else fish
        spans = spell_spans(self.rows, year="years", age="ages", mass="masses")
        return f"{size}{spans} {self.mass_unit or ''}".rstrip()

    def split(self, by: str | Iterable[str]) -> dict[tuple[Any, ...], Self]:
        """Split into one for each tuple of labels."""
        return {key: replace(self, survey=each) for key, each in self.survey.split(by).items()}


def read_weight_at_age(
    data: Data, *, mass: str | None = None, mass_unit: str | None = None, **options: Any
) -> WeighedSurvey:
    """Read aged fish with masses, with or without lengths; DATRAS; or a table of mean weights.

    Means may stand one a row, with or without n and SD; with a column an age or a year; in a
    Lowestoft file; or in a ``wtatage.ss``.

    `mass` is the column of body mass, found under its usual names unless given, and `mass_unit`
    its unit where the file does not state it. Nothing is converted. All other options are as for
    `read_survey`; ``length="none"`` does without the lengths.
    """
    keep, layout = as_names(options.pop("keep", ())), {}
    if special := mean_weights.assessment_table(data, [*keep, *(options.get("where") or ())]):
        tables, layout = recoded([special[0]], options.get("recode")), special[1]
        options["where"] = mean_weights.with_sex_codes(options.get("where"))
    else:
        tables = read_tables(data, **{name: options[name] for name in _SAVED_AS if name in options})
    if exchange.is_datras(tables):
        if mass_unit not in (None, "g") or mass:
            raise InputError("DATRAS masses are in g, in IndWgt. Drop --mass and --mass-unit.")
        mass = exchange.required_field(exchange.gather_records(tables, needed="CA")["CA"], "mass")
        form, mass_unit, kept = "lengths", "g", [mass]
    else:
        prepared = [_prepared(table, mass, mass_unit, options) for table in tables]
        tables, found = [each[0] for each in prepared], [each[1] for each in prepared]
        if len({each[1:] for each in found}) > 1:
            raise InputError(
                f"{tables[0].name} and the other files differ in their unit of mass, or in whether "
                "they hold lengths, fish or means. Give them the same columns."
            )
        mass, form, mass_unit, roles = found[0]
        options |= dict(roles)
        kept = ["mass", *[UNMEASURED] * (form == "lengths")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        survey = read_survey(tables, keep=[*keep, *kept], **options)
    source = survey.source if form == "lengths" else replace(survey.source, unit=None)
    columns = {role: name for role, name in source.columns.items() if name != _ROOT}
    source = replace(source, columns=columns | {"mass": str(mass)}, measure="length")
    survey = _with_masses(replace(survey, source=source), kept[0], mass_unit)
    announce(survey.source, len(survey.rows))
    return WeighedSurvey(survey, form, mass_unit, layout)


def holds_only_masses(table: Table) -> bool:
    """Tell whether a table has masses, in a column or a matrix, and no lengths."""
    if lengths := candidates(table, "length"):
        empty = table.frame[lengths].astype(object).fillna("").isin(["", "NA"]).all(axis=None)
        return bool(empty and candidates(table, "mass"))
    return bool(candidates(table, "mass") or mean_weights.unfolded(table, {}))


def as_weighed(
    data: Any, keep: Iterable[str], mass: str | None, mass_unit: str | None, all_quarters: bool
) -> WeighedSurvey:
    """Return data that were read already, by this reader or by `read_survey`, or read them."""
    if isinstance(data, Survey):
        fitting = [name for name in data.rows if name != "weight" and "mass" in roles_of(name)]
        if (mass := mass or next(iter(fitting), "")) not in data.rows:
            raise InputError("This survey carries no masses. Read it with read_weight_at_age.")
        unit = split_unit(mass)[1] or mass_unit
        data = WeighedSurvey(_with_masses(data, mass, unit), "lengths", unit)
    if not isinstance(data, WeighedSurvey):
        return read_weight_at_age(
            data, mass=mass, mass_unit=mass_unit, keep=keep, all_quarters=all_quarters
        )
    require_columns(data.rows, keep, data.source.name)
    if mass_unit and data.mass_unit not in (None, mass_unit):
        raise InputError(f"These masses are in {data.mass_unit}. Drop mass_unit (--mass-unit).")
    return replace(data, mass_unit=data.mass_unit or mass_unit)


def _prepared(
    table: Table, mass: str | None, mass_unit: str | None, options: dict[str, Any]
) -> tuple[Table, tuple[str, str, str | None, tuple[tuple[str, str], ...]]]:
    """Give a table ``mass`` and lengths. Return it with its column, form, unit and new roles."""
    table = (mass is None and mean_weights.unfolded(table, options)) or table
    column = find_columns(table, {"mass": mass, "weight": options.get("weight")}, ["mass"])["mass"]
    unit = agreed_unit(table, column, mass_unit, MASS_UNITS, "--mass-unit")
    values = not_negative(table, column, "mass")
    named = {role: options.get(role) for role in ("length", "year", "age", "count", "sd", "sex")}
    table = table.with_frame(table.frame.drop(columns=column))
    roles = find_columns(table, named, ["age"])
    table = replace(table.assign(mass=values), units=table.units | {"mass": unit or ""})
    said_mean = bool(MEAN_WORDS & set(words_of(column)))
    if "length" in roles and not said_mean and "sd" not in roles:
        if measured := _with_all_lengths(table, roles["length"], values):
            return measured, (column, "lengths", unit, ())
        table = table.noting(f"Under {FEWEST_PAIRS} weighed fish have a length, so none was used.")
    for name in ("class_width", "weighting", "catch"):
        if options.get(name) not in (None, "none"):
            raise InputError(
                f"--{name.replace('_', '-')} needs the lengths of fish, and {table.name} gives "
                "masses alone. Drop it."
            )
    root, new = np.cbrt(np.where(values > 0, values, np.nan)), {"length": _ROOT}
    if spread := _spread_of_mass(table, roles, named["sd"]):
        cv = _cv_of_root(not_negative(table, spread, "SD") / root**3)
        root = root / np.cbrt(1 + 3 * np.nan_to_num(cv) ** 2)
        table, new["sd"], form = table.assign(**{_ROOT_SD: cv * root}), _ROOT_SD, "masses"
    elif said_mean or _one_a_cell(table.take(values > 0), roles):
        ages = labels(table, roles["age"]).astype(str)
        if (plus := ages.str.endswith("+")).any():
            table = table.assign(**{roles["age"]: ages.str.rstrip("+")})
            table = table.noting(f"The plus group {ages[plus].iloc[0]} is fitted as an age.")
        worth = "They count by their n" if "count" in roles else "All count alike"
        table = table.noting(f"Each row is a mean. {worth}, and the spread of fish is unknown.")
        form, new["sd"] = "means", "none"
    else:
        form, new["sd"] = "masses", "none"
    table = table.assign(**{_ROOT: root}).recording(measure="mass")
    if form == "means":
        table = without_filled_years(table, roles, values, options)
    return table, (column, form, unit, tuple(new.items()))


def _cv_of_root(cv: np.ndarray) -> np.ndarray:
    """Return the CV of a normal variable whose cube has this CV."""
    square = np.zeros_like(cv)
    for _ in range(6):
        square = (cv * (1 + 3 * square)) ** 2 / (9 + 36 * square + 15 * square**2)
    return np.sqrt(square)


def _spread_of_mass(table: Table, roles: dict[str, str], named: str | None) -> str | None:
    """Find the SD of mass in a table of n, mean and SD."""
    if named:
        return roles.get("sd")
    for column in table.columns if "count" in roles else ():
        rest = [word for word in words_of(column) if "sd" not in roles_of(word)]
        if len(rest) < len(words_of(column)) and (
            "mass" in roles_of(" ".join(rest)) or (not rest and "length" not in roles)
        ):
            return column
    return None


def _one_a_cell(table: Table, roles: dict[str, str]) -> bool:
    keys = [roles[role] for role in ("year", "age", "sex") if role in roles]
    keys += [column for role in ("species", "quarter") for column in candidates(table, role)]
    return not table.frame.duplicated(keys).any()


def _with_all_lengths(table: Table, column: str, mass: np.ndarray) -> Table | None:
    """Give fish that were only weighed a likely length, so that they stay. None without pairs."""
    try:
        length = numbers(table, column)
    except InputError:  # Classes such as 10-12, or a slip for `read_survey` to name.
        return table.assign(**{UNMEASURED: 0})
    paired, lacking = (mass > 0) & (length > 0), (mass > 0) & np.isnan(length)
    if paired.sum() < FEWEST_PAIRS:
        return None if (mass > 0).any() else table.assign(**{UNMEASURED: 0})
    if lacking.any():
        likely = np.cbrt(mass) * np.median(length[paired] / np.cbrt(mass[paired]))
        table = replace(table, units=table.units | {column: table.unit_of(column) or ""})
        table = table.assign(**{column: np.where(lacking, likely, length)})
        table = table.noting(f"{counted(lacking.sum(), 'row')} with a mass but no length stay.")
    return table.assign(**{UNMEASURED: lacking.astype(int)})


def _with_masses(survey: Survey, column: str, unit: str | None) -> Survey:
    mass = pd.to_numeric(survey.rows[column].astype(object), errors="coerce")
    if not (mass > 0).any():
        raise InputError(
            f"No aged fish in {survey.source.name} has a mass. For lengths, use `vbgbayes cohorts`."
        )
    notes = [f"Masses are in {unit}." if unit else "The unit of mass is not stated."]
    if zeros := int((mass == 0).sum()):
        notes.append(f"A mass of zero, in {counted(zeros, 'row')}, was taken as not weighed.")
    rows = survey.rows.drop(columns=column).assign(mass=mass.where(mass > 0))
    if UNMEASURED in rows:
        rows[UNMEASURED] = pd.to_numeric(rows[UNMEASURED].astype(object)) > 0
    return replace(survey, rows=rows, source=survey.source.noting(*notes))
