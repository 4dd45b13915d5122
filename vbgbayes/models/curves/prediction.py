"""Tables of what a fitted curve predicts."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting.intervals import SAMPLE_DIMS, quantile_names
from vbgbayes.models.curves.fitted import FittedCurve
from vbgbayes.models.curves.sets import kinds, pool
from vbgbayes.models.curves.variables import spread_at
from vbgbayes.models.grouping import group_labels
from vbgbayes.models.observation.dates import Day
from vbgbayes.models.scatter import fish_quantiles
from vbgbayes.models.terms.covariates import as_labels

_AGES_AT_ONCE, _ENOUGH_DRAWS = 250, 500
_ANY_GROUP = "`any`"


def predict(fit: FittedCurve, ages: xr.DataArray, level: float) -> pd.DataFrame:
    tables = []
    for first in range(0, len(ages), _AGES_AT_ONCE):
        curve = fit.growth().length(ages[first : first + _AGES_AT_ONCE])
        fish = fish_quantiles(fit, fit.scatter, curve, *fit.error_draws(curve), level)
        table = fit.table_of("length", curve, level, **fish)
        # A Wald interval can reach below zero.
        tables.append(table.assign(**table.filter(like="length").clip(lower=0)))
    table = pd.concat(tables, ignore_index=True)
    if fit.options.timing:
        table["exact_age"] = table["age"] + float(ages[0] - ages["age"][0])
    if fit.group_names:
        order = table["group"].map(fit.group_names.index).argsort(kind="stable")
        table = table.iloc[order].reset_index(drop=True)
    return table


def at_rows(fit: FittedCurve, table: pd.DataFrame, date: Day | None, level: float) -> pd.DataFrame:
    """Predict at the covariates, groups and ``age`` of each row.

    Where a row names no group, the curve is the average group's and the fish are of any.
    """
    exact, tables = fit.ages(table["age"], date).values, []
    anywhere = table.copy()
    for name in {column for each in fit.terms.groupings for column in each.columns}:
        if name not in (*fit.terms.labels, *fit.terms.means):
            labels = as_labels(table.get(name, [None] * len(table)))
            anywhere[name] = np.where(labels == "", _ANY_GROUP, labels)
    for rows in np.array_split(np.arange(len(table)), len(table) // _AGES_AT_ONCE + 1):
        found = []
        for own in (table, anywhere):
            values = fit.predictors.values(fit.predictors.linked(own.iloc[rows]))
            found.append(fit.growth_of(values).length(exact[rows]))
        found.append(spread_at(fit.options, values, found[1]))
        curve, mean, spread = (xr.DataArray(each, dims=(*SAMPLE_DIMS, "row")) for each in found)
        fish = fish_quantiles(fit, fit.scatter, mean, spread, fit.error_draws()[1], level)
        lengths = fit.table_of("length", curve, level, **fish)
        tables.append(lengths.drop(columns="row").clip(lower=0))
    table = table.assign(**pd.concat(tables, ignore_index=True))
    return table.assign(exact_age=exact) if fit.options.timing else table


def population_mean(
    fit: FittedCurve, table: pd.DataFrame, date: Day | None, level: float
) -> pd.DataFrame:
    exact, lognormal = fit.ages(table["age"], date).values, fit.options.error == "lognormal"

    def mean_length(values: Any) -> Array:
        above_median = np.exp(values["sigma"] ** 2 / 2) if lognormal else 1.0
        return fit.growth_of(values).length(exact) * above_median

    means = xr.DataArray(fit.mean_over_groups(mean_length, table), dims=(*SAMPLE_DIMS, "row"))
    return table.assign(**fit.table_of("length", means, level).drop(columns="row"))


def variance_shares(fit: FittedCurve, ages: xr.DataArray, level: float) -> pd.DataFrame:
    fit, table = thinned(fit), pd.DataFrame({"age": ages["age"].values})

    def on_scale(values: Any) -> Array:
        return fit.scatter.on_scale(np.maximum(fit.growth_of(values).length(ages.values), 1e-9))

    def within(values: Any) -> Array:
        curve = fit.growth_of(values).length(ages.values)
        return fit.scatter.sd(curve, spread_at(fit.options, values, curve)) ** 2

    parts = fit.variances(on_scale, table) | {"residual": fit.mean_over_groups(within, table)}
    each = np.stack(np.broadcast_arrays(*parts.values()), axis=3)
    coords = {"age": table["age"], "source": list(parts)}
    shares = xr.DataArray(each / each.sum(3, keepdims=True), coords, (*SAMPLE_DIMS, *coords))
    return fit.table_of("share", shares, level)


def thinned(fit: FittedCurve) -> FittedCurve:
    """Return a fit with group effects under fewer draws, since each costs much."""
    step = fit.draws.sizes["chain"] * fit.draws.sizes["draw"] // _ENOUGH_DRAWS
    if not fit.group_units or step < 2:
        return fit
    return fit.with_draws(fit.draws.isel(draw=slice(None, None, step)))


def where_defined(fit: FittedCurve, ages: xr.DataArray, chance: str, level: float) -> pd.DataFrame:
    """Describe an age over the draws in which it exists, and say how often it does."""
    ages = ages.where(np.isfinite(ages))
    if fit.method == "mle":
        return fit.table_of("age", ages, level)
    names = ["age", *(f"age_{end}" for end in quantile_names(level))]
    shares = (0.5, 0.5 - level / 2, 0.5 + level / 2)
    exists = ages.notnull().mean(SAMPLE_DIMS)
    # An age that never exists is left out of the quantiles, which would warn of it.
    filled = ages.where(exists > 0, 0.0)
    columns = {
        name: filled.quantile(share, SAMPLE_DIMS).where(exists > 0)
        for name, share in zip(names, shares, strict=True)
    }
    return fit.table_of("age", ages, level, **columns, **{chance: exists})


def sample_fit(fit: FittedCurve, level: float = 0.9) -> pd.DataFrame:
    fit = thinned(fit)
    rows = fit.rows.assign(age_class=fit.rows.get("age_class", np.floor(fit.rows["age"])))
    sets, labels, means = pool(rows, kinds(rows, "age_class", "age"), fit.scatter), [], []
    for (group, age), own in sets.groupby(["group", "age_class"]):
        share = (own["n"] / own["n"].sum()).to_numpy()
        observed = np.exp(own["mean"] @ share) if fit.scatter.logarithmic else own["mean"] @ share
        labels.append((group, age, own["age"] @ share, own["n"].sum(), observed))
        means.append([fit.expected(own)[0] @ share, fit.population(own) @ share])
    table = pd.DataFrame(labels, columns=["group", "age", "exact_age", "n", "observed"])
    names, draws = ("sample", "population"), np.moveaxis(np.array(means), 0, -1)
    dims = (*SAMPLE_DIMS, "row")
    expected = xr.Dataset({name: (dims, x) for name, x in zip(names, draws, strict=True)})
    return _labelled(fit, table.join(fit.tabulate(expected, level).drop(columns="row")))


def _labelled(fit: FittedCurve, table: pd.DataFrame) -> pd.DataFrame:
    if not fit.group_names:
        return table.drop(columns="group")
    return table.assign(group=group_labels(fit.options, table["group"]))


def residuals(fit: FittedCurve) -> pd.DataFrame:
    rows, scatter, fit = fit.rows, fit.scatter, thinned(fit)
    sets = rows[kinds(rows, "age")].drop_duplicates(ignore_index=True)
    blocks = np.array_split(np.arange(len(sets)), len(sets) // _AGES_AT_ONCE + 1)
    by_block = (fit.expected(sets.iloc[block])[:2] for block in blocks)
    medians = [np.median(np.broadcast_arrays(*each), axis=(1, 2)) for each in by_block]
    sets["fitted"], sets["spread"] = np.hstack(medians)
    table = rows[kinds(rows, "age", "length", "count")].merge(sets, how="left")
    table = table.drop(columns="pattern", errors="ignore")
    sd = scatter.sd(table["fitted"], table.pop("spread"))
    if fit.options.means:
        sd = sd / np.sqrt(table["count"])
    table["residual"] = table["length"] - table["fitted"]
    gap = scatter.on_scale(table["length"]) - scatter.on_scale(table["fitted"])
    table["standardized"] = gap / sd
    return _labelled(fit, table)
