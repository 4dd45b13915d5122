"""From the Stan program's variables to the ones that users see."""

import math
from dataclasses import replace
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
_OWN_YOUNGEST = "the group's youngest age"


def origin_name(inputs: Inputs[CurveOptions]) -> str:
    return next(name for name in ORIGINS if name in inputs.priors)


def seasons_of(draws: Any, options: CurveOptions) -> tuple[Any, ...]:
    """Return the last arguments of `Growth`: none, or the amplitude and the summer's age."""
    return (draws["amplitude"], draws["summer_point"] - options.born) if options.seasonal else ()


def growth_from(options: CurveOptions, values: Any) -> Growth:
    """Return the curve for parameters by name. Of `ORIGINS`, the first that is there places it."""
    curve, linf = CURVES[options.curve], values["linf"]
    shape = 1 / values["power"] if curve.shape == "power" else values.get("shape", curve.shape)
    season, youngest = seasons_of(values, options), options.sketch["youngest"]
    growth = Growth(curve, linf, values["k"], 0.0, shape, 0.0, options.base, *season)
    if "young_share" in values:
        return replace(growth, young_share=values["young_share"], youngest=youngest)
    if "t0" in values:
        at_t0 = 0.0 if curve.reaches_zero else math.exp(-1) if curve.shape == 0 else 0.5
        return replace(growth, young_share=np.float64(at_t0), youngest=values["t0"])
    return replace(growth, young_share=growth.size(values["L0"]) / growth.size(linf))


def spread_at(options: CurveOptions, values: Any, length: Any) -> Any:
    """Return the errors' spread where the curve has this length."""
    scatter = ERRORS[options.error]
    if not scatter.linear:
        return values[scatter.spread]
    young, old, (first, last) = values[scatter.spread], values["sigma_old"], _ends(options)
    return np.maximum(young + (old - young) * (length - first) / (last - first), 0.01 * young)


def _ends(options: CurveOptions) -> tuple[float, float]:
    return options.sketch["young_length"], options.sketch["old_length"]


def natural(inputs: Inputs[CurveOptions], observation: Observation, stan: Variables) -> xr.Dataset:
    """Return the draws of ``curves.stan`` in the user's units."""
    options, origin, scatter = inputs.options, origin_name(inputs), ERRORS[inputs.options.error]
    scale, power = options.sketch["scale"], CURVES[options.curve].shape == "power"
    origin_unit = scale if origin == "L0" else 1.0
    spread_unit = scale if scatter.spread_is_length else 1.0
    shared = {
        "power" if power else "shape": stan["shape"] ** (-1 if power else 1),
        scatter.spread: stan["spread"] * spread_unit,
        "nu": stan["nu"],
    } | ({"sigma_old": stan["old_spread"] * spread_unit} if scatter.linear else {})
    values = {name: each[..., None] for name, each in shared.items()}
    values |= {"linf": stan["linf"] * scale, "k": stan["k"]}
    # Stan's own value of the origin is exact where it is fixed.
    values |= {"young_share": np.exp(stan["log_young_share"]), origin: stan["origin"] * origin_unit}
    draws = labelled(inputs, values, observation.variables(stan, inputs.source.unit))
    pooled = {"linf": ("linf", scale), "k": ("k", 1.0), origin: ("origin", origin_unit)}
    for name, (stan_name, factor) in pooled.items() if options.groups else ():
        about, units = f"{draws[name].attrs['long_name']}, {OVERALL}", draws[name].attrs["units"]
        about = about.replace(_OWN_YOUNGEST, f"age {options.sketch['youngest']:g}")
        overall = stan[f"overall_{stan_name}"] * factor
        draws[f"overall_{name}"] = variable(overall, about=about, unit=units)
    return draws


def labelled(
    inputs: Inputs[CurveOptions], values: dict[str, Any], sampling: dict[str, xr.Variable]
) -> xr.Dataset:
    """Label the parameters, each (chain, draw, group or 1), and add what follows from them.

    Any that some draw leaves undefined is left out.
    """
    options, unit, origin = inputs.options, inputs.source.unit, origin_name(inputs)
    curve, scatter, age_unit = CURVES[options.curve], ERRORS[options.error], inputs.source.age_unit
    growth = growth_from(options, values | {n: x.values[..., None] for n, x in sampling.items()})
    growth = replace(growth, youngest=growth.youngest + delays_of(options))
    young = _OWN_YOUNGEST if options.delays else f"age {options.sketch['youngest']:g}"
    size = "log length" if curve.exponential else "length"
    start = "the base length" if curve.exponential else "zero length"
    t0 = f"age of {start}" if curve.reaches_zero or curve.free_shape else f"inflection of {size}"
    values = {"t0": growth.t0(), "L0": growth.length(0.0)} | values
    if inputs.priors[origin] == Fixed(0) and curve.reaches_zero and not curve.exponential:
        values |= dict.fromkeys(("t0", "L0"), np.zeros_like(growth.linf))
    about: dict[str, tuple[str, str | None]] = {
        "linf": ("asymptotic length", unit),
        "k": ("growth coefficient", f"per {age_unit[:-1]}"),
        "t0": (t0, age_unit),
        "L0": ("length at age 0", unit),
        "young_share": (f"share of the asymptotic {size} at {young}", None),
    }
    if age_unit != "years":
        values["k_per_year"] = growth.k * PER_YEAR[age_unit]
        about["k_per_year"] = ("growth coefficient", "per year")
    if curve.shape == "shape":
        meaning = f"Richards shape: for {size}, 1 is von Bertalanffy, 0 Gompertz and -1 logistic"
        about["shape"] = (meaning, None)
    if curve.free_shape and (growth.shape > 0).all():
        values["power"], about["power"] = 1 / growth.shape, ("power constant", None)
    for name, end in zip(scatter.spreads, _ends(options) if scatter.linear else [0], strict=True):
        at = f", where the mean length is {end:.3g}" * scatter.linear
        about[name] = (scatter.about + at, unit if scatter.spread_is_length else None)
    if scatter.heavy:
        about["nu"] = ("degrees of freedom", None)
    draws = {}
    for name, (meaning, units) in about.items():
        if name in values and (name != "t0" or np.isfinite(values[name]).all()):
            own = (values[name], "group") if values[name].shape[2] > 1 else (values[name][..., 0],)
            draws[name] = variable(*own, about=meaning, unit=units)
    coords = {"group": options.groups} if options.groups else None
    return xr.Dataset(draws | sampling, coords)
