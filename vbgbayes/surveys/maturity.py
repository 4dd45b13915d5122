"""Read the maturity of fish, with their lengths or ages."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys import stages
from vbgbayes.surveys.columns import layouts, measurements
from vbgbayes.surveys.columns.measurements import Columns
from vbgbayes.surveys.columns.roles import find_columns, length_unit, missing_column, named_like
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.groups import FishRows, as_names
from vbgbayes.surveys.pipeline import Selection, finished, in_use
from vbgbayes.surveys.source import NO_FISH, Source, announce
from vbgbayes.surveys.survey import Range, Subsampling
from vbgbayes.surveys.tables.filters import failing_rows
from vbgbayes.surveys.tables.load import Data, as_list, as_one_table, read_tables
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.weighting.options import Weighting

_TOTAL = "(?:n|no|num|number)?(?:total|tot|examined|sampled|staged)|total(?:n|fish|number|count)"


@dataclass(frozen=True, eq=False, repr=False)
class Maturity(FishRows):
    """Fish of known maturity, and the record of how they were read. `read_maturity` makes one.

    Its `rows` have `mature` (1 or 0), `count` and `weight`; where the data have them `length` and
    `age`, of which one may be NaN, `year`, `sex` and `haul`; and the columns asked for with `keep`.
    `subsampling` relates the aged fish to all that were measured, where those are more.
    """

    rows: pd.DataFrame
    source: Source = field(default_factory=Source)
    subsampling: Subsampling | None = None
    weighting: str | None = None

    def headline(self) -> str:
        share = np.average(self.rows["mature"], weights=self.rows["count"])
        return f"{self.n_fish:,.0f} fish, {share:.0%} of them mature"

    def summary(self) -> dict[str, Any]:
        """Describe the fish in types that JSON holds, with the share mature as sampled."""
        rows = self.rows.assign(n_mature=self.rows["count"] * self.rows["mature"])
        found = {"n_fish": self.n_fish, "n_mature": float(rows["n_mature"].sum())}
        for name in (name for name in ("length", "age", "year") if rows.get(name) is not None):
            many = name == "length" and rows[name].nunique() > 20
            step = float(f"{np.ptp(rows[name].dropna()) / 15:.1g}") if many else 1.0
            by = rows[name] // step * step if many or name == "age" else rows[name]
            sums = rows.groupby(by)[["count", "n_mature"]].sum()
            found[f"by_{name}"] = {  # type: ignore[assignment]
                f"{at:g}": {"n": n, "mature": mature / n} for at, n, mature in sums.itertuples()
            }
        return found | self.source.to_dict()

    def _take(self, rows: np.ndarray, source: Source) -> Self:
        picked = self.subsampling
        picked = picked and replace(picked, weights=picked.weights[rows])
        return replace(super()._take(rows, source), subsampling=picked)


def read_maturity(
    data: Data,
    *,
    stage: str | None = None,
    mature: Any = None,
    immature: Any = None,
    length: str | None = None,
    age: str | None = None,
    year: str | None = None,
    count: str | None = None,
    weight: str | None = None,
    sex: str | None = None,
    haul: str | None = None,
    keep: str | Iterable[str] = (),
    where: Mapping[str, Any] | None = None,
    ages: Range | None = None,
    years: Range | None = None,
    species: Any = None,
    quarter: Any = None,
    unit: str | None = None,
    age_unit: str | None = None,
    class_width: float | None = None,
    bin_label: str | None = None,
    weighting: str | None = None,
    catch: Any = None,
    catch_length: str | None = None,
    catch_count: str | None = None,
    strata: str | Iterable[str] = (),
    stratum_width: float | None = None,
    **saved_as: Any,
) -> Maturity:
    """Read maturity from single fish, counts by stage, numbers mature, or DATRAS CA records.

    Parameters
    ----------
    stage
        The column of maturity. Words such as mature and immature, and 1 and 0, explain themselves.
    mature, immature
        The stages that mean each, as a list or as text such as ``"2-5,62"``. Other stages are left
        out. `immature` is not needed where the rest are the stages just before the mature ones.
    weighting
        "stratified" weights the aged fish by the catch at length, for an ogive by age.
    **saved_as
        Such as `sheet`, `missing` and `recode`. These and all other options are as for
        `read_survey`.
    """
    if weighting not in (None, "none", "stratified"):
        raise InputError(f"An ogive takes --weighting stratified or none, not '{weighting}'.")
    tables = read_tables(data, **saved_as)
    derived = ["cohort"] * ("cohort" in as_names(keep) and not tables[0].lookup("cohort"))
    in_file = [name for name in as_names(keep) if name not in derived]
    selection = Selection.of(species, quarter, where, in_file)
    picking = (strata, stratum_width, bin_label, saved_as, selection)
    weigher = Weighting(weighting, catch, catch_length, catch_count, *picking)
    measurements.check_classes(class_width, bin_label, has_catch=catch is not None)
    named = {"length": length, "age": age, "year": year, "count": count, "weight": weight}
    named |= {"sex": sex, "haul": haul}
    if exchange.is_datras(tables):
        measurements.check_datras_units(class_width, unit, age_unit)
        table, records = layouts.datras_layout(tables, named, species, quarter, weigher.needed)
        table, weigher = _with_stage(table, stage), replace(weigher, records=records)
    else:
        table = _tidy_layout(_with_stage(as_one_table(tables), stage), named, unit)
        table = layouts.select_by_role(table, species, quarter)
        table = stages.as_staged(table, bool(as_list(mature) or as_list(immature))) or table
    table, values = measurements.measure(table, class_width, bin_label, age_unit)
    columns = table.source.columns
    reasons = failing_rows(table, selection.where, columns)
    reasons |= measurements.outside_ranges(table, values, year=years, age=ages)
    reasons |= {} if ages is None else {"no age": np.isnan(values["age"])}
    counted_fish = values["count"] * in_use(reasons)
    table, state, unstaged = stages.read_stages(table, counted_fish, mature, immature)
    rows = _usable(values, columns) | {"mature": state}
    if derived and {"year", "age"} <= set(rows):
        rows["cohort"] = rows["year"] - rows["age"] // 1
    sized = np.isfinite([rows[role] for role in ("length", "age") if role in rows]).any(axis=0)
    reasons |= {NO_FISH: values["count"] == 0, "no count": np.isnan(values["count"])}
    reasons |= unstaged | {"no exact length or age": ~sized, "no weight": ~(values["weight"] > 0)}
    used = in_use(reasons)
    table, picked = selection.check_mixing(table, used, all_quarters=True), None
    if "length" in rows and "age" in rows:
        # A fish counts as picked only if it was both aged and staged.
        values["age"] = np.where(unstaged["no stage"], np.nan, values["age"])
        picked = _subsampling(weigher, table, values, used)
    elif weigher.scheme:
        raise InputError("--weighting serves an ogive by age, and needs lengths and ages.")
    carried = [role for role in ("sex", "haul") if role in columns] + list(as_names(keep))
    traced = layouts.as_in_file(table)
    table = finished(table, rows, carried, reasons, flag="--formula, --by or keep")
    source = replace(table.source, columns=traced).with_files(catch)
    return Maturity(table.frame, announce(source, len(table)), picked, weigher.scheme)


def _with_stage(table: Table, stage: str | None) -> Table:
    found = find_columns(table, {"stage": stage}, ["stage"], {"stage": stages.STAGE_NAMES})
    return table.recording(columns=table.source.columns | found)


def _tidy_layout(table: Table, named: dict[str, str | None], unit: str | None) -> Table:
    columns = find_columns(table, {**table.source.columns, **named, "species": None})
    if "length" not in columns and "age" not in columns:
        raise InputError(f"{missing_column(table, 'length')} Ages, named with --age, serve too.")
    if named["count"] is None and "count" in columns:
        layouts.refuse_serial_numbers(table, columns["count"])
    elif named["count"] is None and (totals := named_like(table, _TOTAL)):
        columns["count"] = totals[0]
    unit = length_unit(table, columns["length"], unit) if "length" in columns else None
    return table.recording(columns=columns, unit=unit)


def _usable(values: Columns, columns: Mapping[str, str]) -> Columns:
    """Return the model's columns, with a gap for a length or an age that is not exact."""
    rows = {}
    if "length" in columns:
        vague = (values["length"] <= 0) | values.get("open_class", False)
        rows["length"] = np.where(vague, np.nan, values["length"])
    if "age" in columns:
        rows["age"] = np.where(values["plus"], np.nan, values["age"])
    return rows | {role: values[role] for role in ("year", "count", "weight") if role in values}


def _subsampling(
    weigher: Weighting, table: Table, values: Columns, used: np.ndarray
) -> Subsampling | None:
    """Return the weights that an ogive by age needs if fish were picked by length."""
    picked = in_use(measurements.unusable_rows(values)) & np.isfinite(values["age"])
    given = (table.recording(notes=(), warnings=()), values, used & picked)
    weights = np.full(len(table), np.nan)
    if weigher.scheme:
        weighted, found = weigher.apply(*given)
        weights[picked] = found[picked]
        return Subsampling(weights[used], weighted.source.notes, weighted.source.warnings)
    if (used & picked).any() and ("HL" in weigher.records or not picked.all()):
        with suppress(InputError):  # Without a catch to match there is nothing to advise.
            unasked = weigher.subsampling(*given)
            weights[used & picked] = unasked.weights
            return replace(unasked, weights=weights[used])
    return None
