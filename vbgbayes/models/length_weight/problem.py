"""The data and starts of ``stan/length_weight.stan``, and its variables in the user's units."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array, Index
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting import Inputs, Problem, Settings, encode_prior, variable
from vbgbayes.models.coordinates import raw_per_log, stride_for, typical
from vbgbayes.models.grouping import OVERALL
from vbgbayes.models.length_weight.options import LengthWeightOptions

# How far groups are expected to differ in log mass at the reference length, and in log r.
POOLING = {"level": 0.1, "r": 0.03}


def length_weight_problem(inputs: Inputs[LengthWeightOptions], settings: Settings) -> Problem:
    rows, options, priors = inputs.tables["fish"], inputs.options, inputs.priors
    groups, count = max(len(options.groups), 1), rows["count"].to_numpy()
    lines = least_squares(rows, rows["group"].to_numpy() % (groups + 1), groups + 1, options)

    name, anchor = _anchor(inputs)
    r = typical(priors["r"], 3.0)
    sigma = max(math.sqrt(lines["residual_ss"] / count.sum()), 1e-3)
    level = math.exp(anchor * r)
    encoded = {
        "level": encode_prior(name, priors[name], "positive", level, unit=options.mass_scale),
        "r": encode_prior("r", priors["r"], "positive", r),
        "sigma": encode_prior("sigma", priors["sigma"], "positive", sigma),
    }
    per_log = min(raw_per_log(encoded["level"]), 20)
    spreads = {"level": 10 * sigma, "r": 10 * sigma, "sigma": 10.0}
    stride = {n: stride_for(encoded[n], spreads[n], count.sum(), settings) for n in encoded}
    raw = {each: prior.raw_start for each, prior in encoded.items()}
    raw["level"] -= per_log * anchor * r
    data = lines | {f"{each}_prior": prior.vector for each, prior in encoded.items()}
    data |= {
        "groups": groups,
        "anchor": anchor,
        "level_pooling": POOLING["level"] * per_log,
        "r_pooling": POOLING["r"] * raw_per_log(encoded["r"]),
        "shear": per_log * anchor,
        **{f"{each}_stride": value for each, value in stride.items()},
    }
    start = {
        f"free_{each}": np.full(() if each == "sigma" else groups, raw[each] / stride[each])
        for each in encoded
    }
    return Problem(
        "length_weight",
        data,
        start,
        partial(_natural, inputs),
        # The density is of mass, not of its logarithm.
        log_likelihood_offset=-float(count @ np.log(rows["mass"])),
        from_mode=True,
        metric="dense_e",
        adapt_delta=0.95,
    )


def least_squares(
    rows: pd.DataFrame, member: Index, size: int, options: LengthWeightOptions
) -> dict[str, Any]:
    """Return the line of each set of fish, in logs about the geometric means."""
    count = rows["count"].to_numpy()
    x = np.log(rows["length"].to_numpy() / options.reference_length)
    y = np.log(rows["mass"].to_numpy() / options.mass_scale)

    def total(values: Array) -> np.ndarray:
        return np.bincount(member, count * values, size)

    n = total(np.ones(len(x)))
    mean_x, mean_y = (total(each) / np.where(n > 0, n, 1) for each in (x, y))
    x, y = x - mean_x[member], y - mean_y[member]
    ss_x = total(x * x).round(12)
    slope = total(x * y) / np.where(ss_x > 0, ss_x, np.inf)
    return {
        "n": n,
        "mean_x": mean_x.round(12),
        "mean_y": mean_y.round(12),
        "ss_x": ss_x,
        "slope": slope,
        "residual_ss": float(count @ (y - slope[member] * x) ** 2),
    }


def _anchor(inputs: Inputs[LengthWeightOptions]) -> tuple[str, float]:
    """Return the variable that has the level's prior, and the x at which it is the mass."""
    if "q" in inputs.priors:
        return "q", -math.log(inputs.options.reference_length)
    return "reference_mass", 0.0


def labelled(
    inputs: Inputs[LengthWeightOptions], intercept: Array, r: Array, sigma: Array
) -> xr.Dataset:
    """Return the draws of each group's line, in the user's units."""
    options, unit = inputs.options, inputs.source.unit
    length, scale, mass_unit = options.reference_length, options.mass_scale, options.mass_unit
    middling = np.exp(intercept) * scale
    q = middling / length**r
    q_unit = f"{mass_unit}/{unit}^r" if unit and mass_unit else None
    at = f"median mass at length {length:.4g}"
    draws = {
        "q": variable(q, "group", about="median mass at unit length", unit=q_unit),
        "r": variable(r, "group", about="exponent of length"),
        "log10_q": variable(np.log10(q), "group", about="intercept of log10 mass on log10 length"),
        "reference_mass": variable(middling, "group", about=at, unit=mass_unit),
        "sigma": variable(sigma, about="SD of natural log mass at length"),
    }
    found = xr.Dataset(draws)
    return found.assign_coords(group=options.groups) if options.groups else found.isel(group=0)


def _natural(inputs: Inputs[LengthWeightOptions], stan: Variables) -> xr.Dataset:
    draws, scale = (
        labelled(inputs, stan["intercept"], stan["r"], stan["sigma"]),
        inputs.options.mass_scale,
    )
    pooled = {_anchor(inputs)[0]: stan["overall_level"] * scale, "r": stan["overall_r"]}
    for name, values in pooled.items() if inputs.options.groups else ():
        about = f"{draws[name].attrs['long_name']}, {OVERALL}"
        draws[f"overall_{name}"] = variable(values, about=about, unit=draws[name].attrs["units"])
    return draws
