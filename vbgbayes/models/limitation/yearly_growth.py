"""Limitation as growth: how good each year was, and how much of that the covariates explain."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Fit, significant
from vbgbayes.messages import interval


def growth_table(
    fit: Fit, linf: xr.DataArray, length: float, level: float, shrink: bool = True
) -> pd.DataFrame:
    """Return a year's growth from ``length``, and its ``anomaly`` from the mean over the years."""
    growth = (linf - length) * -xr.ufuncs.expm1(-fit.draws["k"])
    growth = growth if shrink else growth.clip(0)
    both = xr.Dataset({"growth": growth, "anomaly": growth - growth.mean("year")})
    table = fit.tabulate(both.transpose(*SAMPLE_DIMS, "year", ...), level)
    ends = list(table.filter(like="growth_"))
    return table[[*table.columns.drop(ends), *ends]].assign(length=length)


def growth_sentence(table: pd.DataFrame, unit: str | None) -> str:
    """Say how fish usually grew, and which years surely differed most."""
    unit, label = f" {unit}" if unit else "", ""
    if "group" in table:
        label = f" ({table['group'].iloc[0]})"
    text = (
        f"A fish of {significant(table['length'].iloc[0])}{unit}{label} grew "
        f"{significant(table['growth'].mean())}{unit} in a usual year"
    )
    good, bad = table[table["anomaly_q5"] > 0], table[table["anomaly_q95"] < 0]
    for rows, sign, word in ((good, 1, "more"), (bad, -1, "less")):
        if len(rows):
            row = rows.loc[(sign * rows["anomaly"]).idxmax()]
            ends = sorted(sign * row[["anomaly_q5", "anomaly_q95"]])
            low, high = (significant(end, 2) for end in ends)
            text += (
                f"; {significant(sign * row['anomaly'], 2)}{unit} {word} in {row['year']:g} "
                f"{interval(low, high)}"
            )
    return f"{text}." if len(good) or len(bad) else f"{text}, and no year clearly differed."


def slope_table(
    fit: Fit, series: xr.DataArray, slopes: xr.DataArray, values: Array, per_unit: Any, level: float
) -> pd.DataFrame:
    """Return each covariate's ``effect``, times ``per_unit``, and its ``share`` of the variance.

    ``series`` is (chain, draw, time[, group]) and ``values`` is (time, group, covariate). Shares
    are of the sum of the covariates' variances and that which is left, so they add up.
    """
    time = str(series.dims[2])
    covariates = xr.DataArray(values, dims=(time, "group", "covariate"))
    terms = slopes * (covariates if "group" in series.dims else covariates.isel(group=0))
    variance = terms.var(time)
    whole = variance.sum("covariate") + (series - terms.sum("covariate")).var(time)
    effect = (slopes * per_unit).broadcast_like(variance)
    found = xr.Dataset({"effect": effect, "share": variance / np.maximum(whole, 1e-300)})
    return fit.tabulate(found.transpose(*SAMPLE_DIMS, "covariate", ...), level)


def slope_sentences(
    table: pd.DataFrame, unit: str, growth: str, entry: str, most: int = 6
) -> list[str]:
    """Give the first rows of a table of covariates' effects on ``growth`` and ``entry``."""
    sentences = []
    for row in table.head(most).to_dict("records"):
        label = f", {row['group']}," if "group" in row else ""
        what = growth if row["acts_on"] == "growth" else f"the {entry} at the first age"
        effect, low, high = (significant(row[f"effect{end}"], 2) for end in ("", "_q5", "_q95"))
        sentences.append(
            f"One unit more of {row['covariate']}{label} changes {what} by {effect}{unit} "
            f"{interval(low, high)}, which explains {row['share']:.0%} of its yearly variation."
        )
    return sentences + ["covariate_effects.csv has the other slopes."] * (len(table) > most)
