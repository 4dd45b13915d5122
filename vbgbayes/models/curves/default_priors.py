"""The default priors of a curve, and how the user's replace them."""

import math

import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.models.curves.family import Curve
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.curves.sets import pool
from vbgbayes.models.curves.variables import ORIGINS
from vbgbayes.models.scatter import ERRORS, Scatter
from vbgbayes.priors import (
    Fixed,
    Gamma,
    LogNormal,
    Normal,
    Prior,
    PriorChoices,
    Uniform,
    with_choices,
)


def default_priors(
    curve: Curve, scatter: Scatter, by_age: pd.DataFrame, scale: float
) -> dict[str, Prior]:
    """Return weak priors, scaled by the largest mean length at age and by the oldest age."""
    origin = Uniform(0, 1)
    priors: dict[str, Prior] = {
        "linf": LogNormal(math.log(by_age["mean"].max()), 0.7),
        "k": LogNormal(math.log(2 / by_age["age"].max()), 1.2),
        # t0 and L0 are listed so that a user may put a prior on one in place of young_share.
        **{name: origin for name in ORIGINS if name != "t0" or curve.shape != "shape"},
    }
    if curve.shape == "power":
        priors["power"] = LogNormal(0, 0.7)
    elif curve.shape == "shape":
        # On log length, Gompertz has shape 1 and von Bertalanffy about 5.
        priors["shape"] = Normal(3, 5) if curve.exponential else Normal(0.5, 1.5)
    priors |= dict.fromkeys(scatter.spreads, _spread_prior(scatter, scale))
    if scatter.heavy:
        priors["nu"] = Gamma(2, 0.1)
    return priors


def chosen_priors(defaults: dict[str, Prior], choices: PriorChoices | None) -> dict[str, Prior]:
    priors = with_choices(defaults, choices)
    given = [name for name in ORIGINS if name in (choices or {})] or [ORIGINS[0]]
    if len(given) > 1:
        raise InputError(
            f"{given[0]} and {given[1]} both say where the curve starts. Give a prior for one."
        )
    return {name: prior for name, prior in priors.items() if name in given or name not in ORIGINS}


def _spread_prior(scatter: Scatter, scale: float) -> Prior:
    return Normal(0, 0.5 * scale if scatter.spread_is_length else 0.5)


def free_curve_parameters(priors: dict[str, Prior]) -> int:
    """Count the parameters that shape the curve and are not fixed."""
    shaping = (*ORIGINS, "linf", "k", "power", "shape", "amplitude", "summer_point")
    return sum(name in shaping and not isinstance(prior, Fixed) for name, prior in priors.items())


def require_scatter(inputs: Inputs[CurveOptions]) -> None:
    """Refuse lengths that the curve can pass through exactly: their spread would be zero."""
    scatter, parameters = ERRORS[inputs.options.error], free_curve_parameters(inputs.priors)
    if inputs.priors[scatter.spread] != _spread_prior(scatter, inputs.options.sketch["scale"]):
        return
    by_age = pool(inputs.tables["fish"], ["age"], ERRORS["normal"])
    if len(by_age) <= parameters and by_age["ss"].sum() < 1e-12 * by_age["mean"].max() ** 2:
        raise InputError(
            f"{inputs.source.name} has one length at each of {len(by_age)} ages, which a curve of "
            f"{parameters} parameters fits exactly. Add fish, or fix {scatter.spread} with a prior."
        )
