"""From Stan's variables to what users see: natural units, real years and samples."""

import json
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting.problem import variable
from vbgbayes.models.mixtures.cells import Cells, cohort_years, year_of_sample
from vbgbayes.models.mixtures.counts import observation_of
from vbgbayes.models.mixtures.options import MixtureInputs
from vbgbayes.models.mixtures.parameters import parameters


def named_draws(inputs: MixtureInputs, method: str, modes: list, values: Variables) -> xr.Dataset:
    """Return the parameters with their meanings, and the modes found as an attribute."""
    options, classes, unit = inputs.options, inputs.tables["classes"], inputs.source.unit
    cells, scale = Cells.of(classes), options.scale
    coords: dict[str, Any] = {"component": np.arange(options.components) + 1}
    by_sample: tuple[str, ...] = ()
    by_year: tuple[str, ...] = ()
    if len(cells.samples) > 1:
        by_sample, coords["sample"] = ("sample",), cells.samples
    if options.means == "cohorts":
        by_year, coords["year"] = ("year",), year_of_sample(options, classes)[0]

    def by_age(name: str, dims: tuple[str, ...], factor: float = 1.0) -> Array:
        return factor * (np.swapaxes(values[name], 2, 3) if dims else values[name][..., 0])

    chosen = parameters(options, inputs.priors)
    scalars = {each.name: values["value"][..., place] for place, each in enumerate(chosen)}
    found = _growth(inputs, method, scalars, values, coords) | {
        name: variable(by_age(key, by_year, scale), *by_year, "component", about=about, unit=unit)
        for name, key, about in (("mean", "means", "mean length"), ("sd", "sds", "SD of length"))
    }
    if options.sd == "cv":
        found["cv"] = variable(scalars["cv"], about="SD of length over its mean")
    shares = by_age("proportion", by_sample)
    found["proportion"] = variable(shares, *by_sample, "component", about="share of the fish")
    found |= observation_of(inputs).variables(values, unit) | count_variables(scalars, cells)
    return xr.Dataset(found, coords, attrs={"modes": json.dumps(modes)})


def count_variables(scalars: Variables, cells: Cells) -> dict[str, xr.Variable]:
    """Return the overdispersion and the effective sample sizes, where they are estimated."""
    if "overdispersion" not in scalars:
        return {}
    extra = scalars["overdispersion"]
    effective = (cells.n.sum(axis=1) + extra[..., None]) / (1 + extra[..., None])
    sizes = (effective, "sample") if len(cells.samples) > 1 else (effective[..., 0],)
    about = "variance of the counts beyond the multinomial, as a multiple of it"
    return {
        "overdispersion": variable(extra, about=about),
        "effective_n": variable(*sizes, about="effective sample size"),
    }


def _growth(
    inputs: MixtureInputs, method: str, scalars: Variables, values: Variables, coords: dict
) -> dict[str, xr.Variable]:
    options, unit, scale = inputs.options, inputs.source.unit, inputs.options.scale
    if options.means == "free":
        return {}
    if options.means == "spaced":
        gap = scale * scalars["increment"]
        return {"increment": variable(gap, about="gap between means", unit=unit)}
    first, linf, k = scalars["first_mean"], scalars["linf"], scalars["k"]
    with np.errstate(invalid="ignore", divide="ignore"):
        t0 = options.first_age + np.log1p(-first / linf) / k
    found = {
        "linf": variable(scale * linf, about="asymptotic length", unit=unit),
        "k": variable(k, about="growth rate", unit="per year"),
        "t0": variable(t0, about="age at length zero", unit="years"),
    }
    if options.means == "vb":
        return found
    years = cohort_years(options, inputs.tables["classes"])[options.components - 1 : -1]
    coords["growth_year"] = years
    about = "asymptotic length from this year's sample to the next"
    each_year = scale * values["yearly_linf"][..., -len(years) :]
    yearly = variable(each_year, "growth_year", about=about, unit=unit)
    if method == "mle":  # Without priors the years are not pooled, and have no common level.
        return {"linf": yearly, "k": found["k"]}
    return found | {
        "linf": yearly,
        "typical_linf": variable(scale * linf, about="median of the yearly linf", unit=unit),
        "linf_cv": variable(scalars["linf_cv"], about="SD between years of log linf"),
        "first_mean": variable(scale * first, about="median of the first age's mean", unit=unit),
        "first_mean_cv": variable(
            scalars["first_mean_cv"], about="SD between years of log first mean"
        ),
    }
