"""Read a survey of aged fish, from the file to the weights."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns import measurements
from vbgbayes.surveys.columns.capture import TIME_COLUMNS, read_times, require_times
from vbgbayes.surveys.columns.dates import QUARTER
from vbgbayes.surveys.columns.layouts import as_in_file, datras_layout, select_by_role, tidy_layout
from vbgbayes.surveys.columns.measurements import Columns
from vbgbayes.surveys.columns.roles import column_or_role
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.groups import as_names, require_columns
from vbgbayes.surveys.pipeline import Selection, in_use
from vbgbayes.surveys.screening.outliers import odd_lengths_at_age, odd_masses, screen_outliers
from vbgbayes.surveys.screening.pooling import species_numbers
from vbgbayes.surveys.screening.suspicious import find_suspicious
from vbgbayes.surveys.source import announce
from vbgbayes.surveys.survey import MODEL_COLUMNS, Range, Subsampling, Survey
from vbgbayes.surveys.tables.filters import failing_rows, select_rows
from vbgbayes.surveys.tables.load import Data, read_tables
from vbgbayes.surveys.tables.recode import Recode
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import numbers
from vbgbayes.surveys.weighting.options import Weighting
from vbgbayes.surveys.weighting.weights import account_for_weights

Conditions = Mapping[str, list[Any]]
Reasons = dict[str, np.ndarray]


def read_survey(
    data: Data,
    *,
    year: str | None = None,
    age: str | None = None,
    length: str | None = None,
    count: str | None = None,
    weight: str | None = None,
    sd: str | None = None,
    sex: str | None = None,
    haul: str | None = None,
    date: str | None = None,
    month: str | None = None,
    keep: str | Iterable[str] = (),
    ages: Range | None = None,
    years: Range | None = None,
    where: Mapping[str, Any] | None = None,
    species: Any = None,
    quarter: Any = None,
    all_quarters: bool = False,
    drop_undated: bool = False,
    drop_outliers: bool = False,
    age_unit: str | None = None,
    unit: str | None = None,
    class_width: float | None = None,
    bin_label: str | None = None,
    weighting: str | None = None,
    catch: Any = None,
    catch_length: str | None = None,
    catch_count: str | None = None,
    strata: str | Iterable[str] = (),
    stratum_width: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Any = (),
    date_order: str | None = None,
    recode: Recode = None,
) -> Survey:
    """Read aged fish from a tidy table, a table of means, an age-length key or DATRAS records.

    The survey's `source` tells what was chosen and left out. Its warnings are also issued.

    Parameters
    ----------
    data
        A path, a DataFrame, or a list of them. CSV, Excel, Parquet and R files, packed or not.
    year, age, length, count, sd, sex, haul, date, month
        The column of each role. Found under its usual names unless given; "none" does without.
    weight
        A column of relative statistical weights. It is never taken unasked.
    keep
        Further columns or roles to carry, each under the name given here.
    ages, years
        The first and last to use.
    where
        For each column or role, the value or values to use.
    species, quarter
        One or several to use. In DATRAS a species is an AphiaID, a TSN or a common name.
    all_quarters
        Read several quarters without objection, for a fit that allows for their dates.
    drop_undated
        Leave out the fish that have no date, month or quarter.
    drop_outliers
        Leave out, and list, the rows whose length, or mass if it is kept, is flagged as impossible.
    age_unit
        "years", "months", "weeks" or "days". The ages are then converted to years, in which
        `ages` is too. A unit that only the header gives is recorded, and the ages stay as written.
    unit
        The unit of length, where the header does not state it. Nothing is converted.
    class_width, bin_label
        If lengths are classes: their width, and whether a length is the "lower" edge (the
        default), the "mid" point or the "upper" edge.
    weighting
        "none" (the default), "stratified" or "inverse-cpue". The catch is `catch` if given, else
        the HL records of DATRAS, else all the measured fish in `data`.
    catch, catch_length, catch_count
        A table of the numbers caught at length, and its columns.
    strata, stratum_width
        Further columns within which fish were picked for ageing, and the width of the length
        classes in which they were.
    sheet, encoding, separator, decimal, missing, date_order, recode
        As for `read_tables`.

    Examples
    --------
    >>> read_survey("fish.xlsx", length="TL", where={"sex": "F"}, ages=(1, 10))
    >>> read_survey("exchange.zip", species="haddock", quarter=1, weighting="stratified")
    """
    named = {"year": year, "age": age, "length": length, "count": count, "weight": weight}
    named |= {"sd": sd, "sex": sex, "haul": haul}
    saved_as: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "separator": separator}
    saved_as |= {"decimal": decimal, "missing": missing, "date_order": date_order, "recode": recode}
    measurements.check_classes(class_width, bin_label, has_catch=catch is not None)

    tables = read_tables(data, **saved_as)
    # A cohort is year less age, unless the file has one.
    derived = ["cohort"] * ("cohort" in as_names(keep) and not tables[0].lookup("cohort"))
    kept = [name for name in as_names(keep) if name not in derived]
    selection = Selection.of(species, quarter, where, kept)
    picking = (strata, stratum_width, bin_label, saved_as, selection)
    weigher = Weighting(weighting, catch, catch_length, catch_count, *picking)
    if exchange.is_datras(tables):
        table, records = datras_layout(tables, named, species, quarter, weigher.needed)
        measurements.check_datras_units(class_width, unit, age_unit)
        table = exchange.with_haul_dates(table, records.get("HH")) if date is None else table
    else:
        table, records = tidy_layout(tables, named, unit), {}
        table.require_rows()
        table = select_by_role(table, species, quarter)
    del tables
    columns, weigher = table.source.columns, replace(weigher, records=records)

    def measure(table: Table, where: Conditions) -> tuple[Table, Columns, Reasons]:
        table, values = measurements.measure(table, class_width, bin_label, age_unit)
        if "year" in values and (cut := values["year"] < values["decimal_year"]).any():
            table = table.warning(
                Message("decimal_years") + "Decimal years were cut to the calendar year "
                f"({table.places(cut)}). {option(timing=True)} uses the time of year."
            )
        table, times = read_times(table, date, month)
        reasons = failing_rows(table, where, columns)
        reasons |= measurements.outside_ranges(table, values, year=years)
        reasons |= measurements.unusable_rows(values, table.source.measure)
        reasons |= measurements.rows_without_a_model(values)
        of_age = measurements.outside_ranges(table, values, age=ages)
        reasons |= of_age
        if drop_undated:
            require_times(pd.DataFrame(times).dropna(), table.source, "--drop-undated")
            reasons["no date"] = np.isnan(times["time"])
        if not in_use(reasons).any():
            _explain_no_fish(table.drop_each(reasons), values)
        table, outliers = _screen(table, values | times, in_use(reasons), selection, drop_outliers)
        reasons |= outliers
        if of_age:
            but_for_age = in_use({why: rows for why, rows in reasons.items() if why not in of_age})
            values["other_age"] = but_for_age & ~in_use(reasons)
        return table, values | times, reasons

    whole = table  # Sampling fractions need the rows that `where` leaves out.
    if weigher.scheme:
        table, values, reasons = measure(whole, selection.where)
    else:
        table, values, reasons = measure(select_rows(whole, selection.where, columns), {})
    used = in_use(reasons)
    table = selection.check_mixing(table, used, bool(records), all_quarters)
    table, values["weight"] = weigher.apply(table, values, used)

    def subsampling() -> Subsampling | None:
        rows = measure(whole, selection.where) if selection.where else (table, values, reasons)
        every_row, its_values, usable = rows[0], rows[1], in_use(rows[2])
        unaged = np.isnan(its_values["age"]) & (its_values["length"] > 0)
        if not ("HL" in records if records else unaged.any()) or usable.sum() != used.sum():
            return None
        return weigher.subsampling(every_row, its_values, usable)

    try:
        picked = None if weigher.scheme or {"weight", "sd"} & set(columns) else subsampling()
    except InputError as error:  # It matters only to the design checks.
        picked = Subsampling(np.ones(used.sum()), problem=str(error))
    survey = _as_checked_survey(table, values, reasons, selection.keep)
    survey = _with_cohorts(survey) if derived else survey
    return replace(survey, source=announce(survey.source, len(survey.rows)), subsampling=picked)


def as_survey(data: Any, keep: str | Iterable[str] = (), *, all_quarters: bool = False) -> Survey:
    """Return `data` if it is a Survey with the columns in `keep`, and read it if it is none."""
    if isinstance(data, Survey):
        survey = _with_cohorts(data) if "cohort" in set(as_names(keep)) - set(data.rows) else data
        roles = {name: role for role, name in data.source.columns.items() if name not in data.rows}
        require_columns(survey.rows, [roles.get(n, n) for n in as_names(keep)], data.source.name)
        return survey
    return read_survey(data, keep=keep, all_quarters=all_quarters)


def _with_cohorts(survey: Survey) -> Survey:
    rows, source = survey.rows, survey.source
    if "year" not in rows or source.age_unit != "years":
        raise InputError(
            f"{source.name} has no column 'cohort', nor years and ages in years to make one of. "
            "Add the column, or name the years with --year."
        )
    return replace(survey, rows=rows.assign(cohort=rows["year"] - rows["age"].astype(int)))


def _screen(
    table: Table, values: Columns, used: np.ndarray, selection: Selection, drop: bool
) -> tuple[Table, Reasons]:
    """Look for impossible lengths among the rows in use, and for masses if those are kept."""
    columns, age = table.source.columns, values["age"]
    group = species_numbers(table, used)
    season = np.zeros(len(table))
    if "time" in values and table.source.age_unit == "years" and not (age[used] % 1).any():
        season = (values["time"] - values.get("year", values["time"] // 1)).clip(0, 1)
        season = (np.nan_to_num(season, nan=0.5) // QUARTER + 0.5) * QUARTER
    found = list(odd_lengths_at_age(values["length"], age, season, group, table.source))
    for name in selection.keep:
        column = table.lookup(name) or (name == "mass" and column_or_role(table, name, "keep", {}))
        if column and "mass" in roles_of(column) and column not in columns.values():
            mass = numbers(table, column)
            found.append(odd_masses(mass, values["length"], group, table.unit_of(column)))
    return screen_outliers(table, found, drop)


def _explain_no_fish(table: Table, values: Columns) -> None:
    if np.isnan(values["age"]).all():
        raise InputError(
            f"No fish in {table.name} has an age in column '{table.source.columns['age']}'. "
            "Lengths without ages can be fitted with `vbgbayes mixture`."
        )
    table.require_rows()


def _as_checked_survey(
    table: Table, values: Columns, reasons: Reasons, keep: tuple[str, ...]
) -> Survey:
    rows = {name: values[name] for name in MODEL_COLUMNS if name in values}
    rows |= measurements.carried_columns(table, keep, values)
    if clash := [name for name in TIME_COLUMNS if name in rows]:
        problem = f"The column kept as '{clash[0]}' takes the place of the dates. Rename it."
        table = table.recording(time_problem=problem, time_columns=())
    else:
        rows |= {name: values[name] for name in TIME_COLUMNS if name in values}
    table = table.recording(columns=as_in_file(table))
    table = table.with_frame(pd.DataFrame(rows, copy=False))
    others = table.frame[values["other_age"]] if "other_age" in values else None
    table = table.drop_each(reasons)
    table = table.warning(*find_suspicious(table, keep))
    survey = Survey(table.frame, table.source, other_ages=others)
    return replace(survey, source=account_for_weights(survey)) if survey.is_weighted else survey
