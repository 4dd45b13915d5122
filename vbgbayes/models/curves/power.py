"""What leaving out the power constant does."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.errors import InputError

if TYPE_CHECKING:
    from vbgbayes.models.curves.fit import CurveFit

_YOUNG_AGES = 3


def without_power(fit: "CurveFit") -> "CurveFit":
    """Fit the von Bertalanffy curve to the same fish, with the same priors otherwise."""
    if fit.curve.shape != "power":
        raise InputError('This fit has no power constant. Fit again with curve="power".')
    priors = {name: prior for name, prior in fit.priors.items() if name != "power"}
    inputs = replace(fit.inputs, options=fit.options | {"curve": "vb"}, priors=priors)
    return type(fit)(inputs, {}, fit.run).refit()


def power_effect(fit: "CurveFit", plain: "CurveFit", exponent: float) -> pd.DataFrame:
    """Set the medians of the two fits side by side."""
    youngest = fit.options["sketch"]["youngest"]
    ages = youngest + np.arange(_YOUNG_AGES)
    medians = {"with_power": _medians(fit, ages), "without": _medians(plain, ages)}
    table = xr.Dataset(medians).to_dataframe([*fit.draws["k"].dims[2:], "quantity"]).reset_index()
    ratio = (table["without"] / table["with_power"]).where(table["quantity"] != "t0")
    return table.assign(
        change=table["without"] - table["with_power"],
        percent=100 * (ratio - 1),
        mass_percent=100 * (ratio.where(~table["quantity"].isin(["k"])) ** exponent - 1),
    )


def _medians(fit: "CurveFit", ages: np.ndarray) -> xr.DataArray:
    growth = fit.growth()
    values = {"linf": growth.linf, "k": growth.k, "t0": growth.t0()}
    values |= {f"length at age {age:g}": growth.length(age) for age in ages}
    stacked = xr.concat(
        list(values.values()), pd.Index(list(values), name="quantity", dtype=object)
    )
    return fit.describe(stacked)["q50"]
