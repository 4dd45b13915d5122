"""Tables of what a fitted curve predicts."""

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.fitting.intervals import SAMPLE_DIMS, quantile_names
from vbgbayes.models.curves.fitted import FittedCurve
from vbgbayes.models.curves.sets import pool
from vbgbayes.models.grouping import group_labels
from vbgbayes.models.scatter import fish_quantiles

_AGES_AT_ONCE = 250


def predict(fit: FittedCurve, ages: xr.DataArray, level: float) -> pd.DataFrame:
    tables = []
    for first in range(0, len(ages), _AGES_AT_ONCE):
        curve = fit.growth().length(ages[first : first + _AGES_AT_ONCE])
        fish = fish_quantiles(fit, fit.scatter, curve, *fit.error_draws(), level)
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
    rows = fit.rows.assign(age_class=fit.rows.get("age_class", np.floor(fit.rows["age"])))
    sets, labels, means = pool(rows, ["group", "age_class", "age"], fit.scatter), [], []
    for (group, age), own in sets.groupby(["group", "age_class"]):
        share = (own["n"] / own["n"].sum()).to_numpy()
        observed = np.exp(own["mean"] @ share) if fit.scatter.logarithmic else own["mean"] @ share
        labels.append((group, age, own["age"] @ share, own["n"].sum(), observed))
        means.append([fit.expected(own)[0] @ share, fit.population(own) @ share])
    table = pd.DataFrame(labels, columns=["group", "age", "exact_age", "n", "observed"])
    names, draws = ("sample", "population"), np.moveaxis(np.array(means), 0, -1)
    expected = xr.Dataset(
        {n: ((*SAMPLE_DIMS, "row"), x) for n, x in zip(names, draws, strict=True)}
    )
    return _labelled(fit, table.join(fit.tabulate(expected, level).drop(columns="row")))


def _labelled(fit: FittedCurve, table: pd.DataFrame) -> pd.DataFrame:
    if not fit.group_names:
        return table.drop(columns="group")
    return table.assign(group=group_labels(fit.options, table["group"]))


def residuals(fit: FittedCurve) -> pd.DataFrame:
    rows, scatter = fit.rows, fit.scatter
    sets = rows[["age", "group"]].drop_duplicates(ignore_index=True)
    blocks = np.array_split(np.arange(len(sets)), len(sets) // _AGES_AT_ONCE + 1)
    medians = [
        np.median(np.broadcast_arrays(*fit.expected(sets.iloc[block])[:2]), axis=(1, 2))
        for block in blocks
    ]
    sets["fitted"], sets["spread"] = np.hstack(medians)
    table = rows[["group", "age", "length", "count"]].merge(sets, how="left")
    sd = scatter.sd(table["fitted"], table.pop("spread"))
    if fit.options.means:
        sd = sd / np.sqrt(table["count"])
    table["residual"] = table["length"] - table["fitted"]
    gap = scatter.on_scale(table["length"]) - scatter.on_scale(table["fitted"])
    table["standardized"] = gap / sd
    return _labelled(fit, table)
