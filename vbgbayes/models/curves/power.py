"""What leaving out the power constant does."""

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.models.curves.fitted import FittedCurve

_YOUNG_AGES = 3


def power_effect(fit: FittedCurve, exponent: float = 3.0) -> pd.DataFrame:
    """Set the medians of the two fits side by side."""
    youngest = fit.options.sketch["youngest"]
    ages = youngest + np.arange(_YOUNG_AGES)
    medians = {"with_power": _medians(fit, ages), "without": _medians(fit.without_power, ages)}
    table = xr.Dataset(medians).to_dataframe([*fit.draws["k"].dims[2:], "quantity"]).reset_index()
    ratio = (table["without"] / table["with_power"]).where(table["quantity"] != "t0")
    return table.assign(
        change=table["without"] - table["with_power"],
        percent=100 * (ratio - 1),
        mass_percent=100 * (ratio.where(~table["quantity"].isin(["k"])) ** exponent - 1),
    )


def _medians(fit: FittedCurve, ages: np.ndarray) -> xr.DataArray:
    growth = fit.growth()
    values = {"linf": growth.linf, "k": growth.k, "t0": growth.t0()}
    values |= {f"length at age {age:g}": growth.length(age) for age in ages}
    names = pd.Index(list(values), name="quantity", dtype=object)
    stacked = xr.concat(list(values.values()), names)
    return fit.describe(stacked)["q50"]
