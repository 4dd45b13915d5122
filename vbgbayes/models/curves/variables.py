"""From the Stan program's variables to the ones that users see."""

from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting.problem import Inputs, variable
from vbgbayes.models.curves.family import CURVES, Growth
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.curves.origins import delays_of
from vbgbayes.models.grouping import OVERALL
from vbgbayes.models.observation.parameters import Observation
from vbgbayes.models.scatter import ERRORS
from vbgbayes.priors import Fixed
from vbgbayes.surveys.source import PER_YEAR

# A prior on any one of these places the curve along the age axis.
ORIGINS = ("young_share", "t0", "L0")


def origin_name(inputs: Inputs[CurveOptions]) -> str:
    return next(name for name in ORIGINS if name in inputs.priors)


def seasons_of(draws: Any, options: CurveOptions) -> tuple[Any, ...]:
    """Return the last arguments of `Growth`: none, or the amplitude and the summer's age."""
    return (draws["amplitude"], draws["summer_point"] - options.born) if options.seasonal else ()


def natural(inputs: Inputs[CurveOptions], observation: Observation, stan: Variables) -> xr.Dataset:
    """Return the parameters in the user's units, less any that some draw leaves undefined."""
    options, unit, origin = inputs.options, inputs.source.unit, origin_name(inputs)
    curve, scatter = CURVES[options.curve], ERRORS[options.error]
    scale, youngest = options.sketch["scale"], options.sketch["youngest"]
    shape, share = stan["shape"], np.exp(stan["log_young_share"])
    sampling, age_unit = observation.variables(stan, unit), inputs.source.age_unit
    season = seasons_of({name: each.values[..., None] for name, each in sampling.items()}, options)
    linf = stan["linf"] * scale
    first = youngest + delays_of(options)
    growth = Growth(curve, linf, stan["k"], share, shape[..., None], first, options.base, *season)
    young = "the group's youngest age" if options.delays else f"age {youngest:g}"
    size = "log length" if curve.exponential else "length"
    start = "the base length" if curve.exponential else "zero length"
    t0 = f"age of {start}" if curve.reaches_zero or curve.free_shape else f"inflection of {size}"
    each = {
        "linf": (growth.linf, "asymptotic length", unit),
        "k": (growth.k, "growth coefficient", f"per {age_unit[:-1]}"),
        "t0": (growth.t0(), t0, age_unit),
        "L0": (growth.length(0.0), "length at age 0", unit),
        "young_share": (share, f"share of the asymptotic {size} at {young}", None),
    }
    if age_unit != "years":
        each["k_per_year"] = (growth.k * PER_YEAR[age_unit], "growth coefficient", "per year")
    # Stan's own value of the origin is exact where it is fixed.
    origin_unit = scale if origin == "L0" else 1.0
    each[origin] = (stan["origin"] * origin_unit, *each[origin][1:])
    if inputs.priors[origin] == Fixed(0) and curve.reaches_zero and not curve.exponential:
        each |= {name: (np.zeros_like(linf), *each[name][1:]) for name in ("t0", "L0")}
    draws = {
        name: variable(values, "group", about=about, unit=units)
        for name, (values, about, units) in each.items()
        if np.isfinite(values).all() or name != "t0"
    }
    if curve.shape == "shape":
        about = f"for {size}, 1 is von Bertalanffy, 0 Gompertz and -1 logistic"
        draws["shape"] = variable(shape, about=f"Richards shape: {about}")
    if curve.free_shape and (shape > 0).all():
        draws["power"] = variable(1 / shape, about="power constant")
    spread = stan["spread"] * (scale if scatter.spread_is_length else 1.0)
    draws[scatter.spread] = variable(
        spread, about=scatter.about, unit=unit if scatter.spread_is_length else None
    )
    if scatter.heavy:
        draws["nu"] = variable(stan["nu"], about="degrees of freedom")
    draws |= sampling
    if not options.groups:
        return xr.Dataset(draws).isel(group=0)
    pooled = {"linf": ("linf", scale), "k": ("k", 1.0), origin: ("origin", origin_unit)}
    for name, (stan_name, factor) in pooled.items():
        about, units = f"{each[name][1]}, {OVERALL}", each[name][2]
        if name == "young_share" and options.delays:
            about = about.replace(young, f"age {youngest:g}")
        values = stan[f"overall_{stan_name}"] * factor
        draws[f"overall_{name}"] = variable(values, about=about, unit=units)
    return xr.Dataset(draws, coords={"group": options.groups})
