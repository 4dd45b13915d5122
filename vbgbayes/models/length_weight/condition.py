"""Condition factors of single fish."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.errors import InputError
from vbgbayes.fitting.intervals import SAMPLE_DIMS, quantile_names
from vbgbayes.models.grouping import GroupedFit, group_labels
from vbgbayes.models.tabulation import numbered
from vbgbayes.surveys.masses import GRAMS, MILLIMETRES

_NARROW, _LINES_AT_ONCE = 1.5, 500
# From rows to the draws of their log reference mass and their r.
LineDraws = Callable[[pd.DataFrame], tuple[np.ndarray, np.ndarray]]


def condition(fit: GroupedFit, shown: pd.DataFrame, lines: LineDraws, level: float) -> pd.DataFrame:
    """``shown`` is the fit's rows with the columns of any formulas."""
    rows, table = fit.rows, shown.drop(columns="group")
    if fit.group_names:
        table.insert(0, "group", group_labels(fit.options, rows["group"]))
    table["fulton"] = rows["mass"] / rows["length"] ** 3
    if fit.unit in MILLIMETRES and (mass_unit := fit.options["mass_unit"]) in GRAMS:
        in_grams_per_cm3 = GRAMS[mass_unit] / (MILLIMETRES[fit.unit] / 10) ** 3
        table["fulton_k"] = 100 * in_grams_per_cm3 * table["fulton"]
    (lower, upper), z = quantile_names(level), NormalDist().inv_cdf(0.5 + level / 2)
    gap, error = _log_condition(fit, lines, rows.filter(["group", "pattern"]))
    table["relative"] = np.exp(gap)
    table[f"relative_{lower}"] = np.exp(gap - z * error)
    table[f"relative_{upper}"] = np.exp(gap + z * error)
    if fit.group_names or "pattern" in rows:
        # Against its own line every group averages 1, so groups are compared on the common one.
        table["relative_overall"] = np.exp(_log_condition(fit, lines, rows[[]].assign(group=-1))[0])
    if "height" in rows:
        table["density"] = _density(rows)
        table["generalized"] = table["density"] / ellipsoid(rows)["density"]
    return table


def ellipsoid(rows: pd.DataFrame) -> pd.Series:
    """Return least-squares figures for the fish whose height and width were measured."""
    measured = rows.dropna() if "height" in rows else rows.iloc[:0]
    if measured["length"].nunique() < 2:
        raise InputError(
            "The ellipsoid needs the height and width of fish of two lengths or more. "
            "Name their columns with --height and --width."
        )
    logs, count = np.log(measured[["length", "height", "width"]]), measured["count"]
    height, width = np.polyfit(logs["length"], logs[["height", "width"]], 1, w=np.sqrt(count))[0]
    density = np.exp(np.average(np.log(_density(measured)), weights=count))
    exponents = {"height_exponent": height, "width_exponent": width}
    return pd.Series({"density": density, **exponents, "r": 1 + height + width})


def cautions(fit: GroupedFit) -> list[str]:
    shortest, longest = fit.rows["length"].agg(["min", "max"])
    text = (
        f"Lengths run only from {shortest:g} to {longest:g}, which says little about r. "
        "Do not use the relation far outside that range."
    )
    return [text] if longest < _NARROW * shortest else []


def _density(rows: pd.DataFrame) -> pd.Series:
    return rows["mass"] / (4 * np.pi / 3 * rows["length"] * rows["height"] * rows["width"])


def _log_condition(
    fit: GroupedFit, lines: LineDraws, keys: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """Return log(W / (q L^r)) and its SD, from moments, so that no fish needs its own draws."""
    (line, distinct), parts = numbered(keys, list(keys)), []
    for first in range(0, len(distinct), _LINES_AT_ONCE):
        level, r = lines(distinct.iloc[first : first + _LINES_AT_ONCE])
        each = xr.DataArray([level, r, level + r], dims=("part", *SAMPLE_DIMS, "line"))
        parts.append(fit.describe(each))
    found = xr.concat(parts, "line").isel(line=line)
    (a, b, _), (var_a, var_b, var_sum) = found["mean"].values, found["sd"].values ** 2
    x = np.log(fit.rows["length"].to_numpy() / fit.options["reference_length"])
    variance = var_a + x * (var_sum - var_a - var_b) + x**2 * var_b
    return np.log(fit.rows["mass"].to_numpy()) - a - b * x, np.sqrt(np.maximum(variance, 0))
