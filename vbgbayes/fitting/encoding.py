"""Priors and data in the form that the Stan programs take."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.priors import Fixed, Gamma, LogNormal, Normal, Prior, StudentT

Domain = Literal["real", "positive", "spread", "unit"]
_BOUNDS = {
    "real": (-math.inf, math.inf),
    "positive": (0.0, math.inf),
    "spread": (0.0, math.inf),
    "unit": (0.0, 1.0),
}
_FIXED, _LINEAR, _EXP, _SOFTPLUS, _LOGISTIC = range(5)
_LINKS: tuple[Callable[[Any], Any], ...] = (
    np.zeros_like,
    np.asarray,
    np.exp,
    lambda raw: np.logaddexp(0, raw),
    lambda raw: np.exp(-np.logaddexp(0, -raw)),
)


@dataclass(frozen=True)
class EncodedPrior:
    """A prior as ``stan/functions/priors.stan`` reads it, and a start for its raw parameter."""

    vector: list[float]
    raw_start: float

    def normal_guess(self) -> tuple[float, float]:
        """Return a rough centre and SD of the prior; the SD is infinite for a flat or fixed one."""
        family, a, b, c = self.vector[:4]
        if family == LogNormal.stan_family:
            return math.exp(a), math.exp(a) * b
        if family == Gamma.stan_family:
            return a / b, math.sqrt(a) / b
        guesses = {Normal.stan_family: (a, b), StudentT.stan_family: (b, c)}
        return guesses.get(int(family), (0.0, math.inf))

    def value(self, raw: Any) -> Any:
        """Return the value that ``raw`` stands for, as ``from_raw`` does in Stan."""
        link, offset, slope = self.vector[4:]
        return offset + slope * _LINKS[int(link)](raw)


def encode_prior(
    name: str,
    prior: Prior,
    domain: Domain,
    start: float,
    *,
    step: float = 1.0,
    unit: float = 1.0,
    bounds: tuple[float, float] | None = None,
) -> EncodedPrior:
    """Encode a prior and choose the link from an unbounded parameter to the value.

    Parameters
    ----------
    domain
        Where the parameter can lie. A ``spread`` is positive and may be near zero; its link is
        linear for large values, which spares NUTS the wall that ``exp`` builds there.
    start, step
        A plausible value and, for ``real`` and ``spread``, the change that one raw unit makes.
        Both are in the program's units.
    unit
        The program's unit in the user's units, by which the prior is divided.
    bounds
        Narrower limits than the domain's, in the program's units.
    """
    scaled = prior if unit == 1 else prior.scaled(1 / unit)
    floor, ceiling = bounds or _BOUNDS[domain]
    lower, upper = max(floor, scaled.support()[0]), min(ceiling, scaled.support()[1])
    fixed = isinstance(scaled, Fixed)
    if lower > upper or (lower == upper and not fixed) or (domain == "positive" and upper == 0):
        raise InputError(
            f"The prior {prior!r} leaves {name} no possible value: "
            f"it must lie between {floor * unit:g} and {ceiling * unit:g}."
        )
    if fixed:
        link, offset, slope, raw = _FIXED, lower, 0.0, 0.0
    elif math.isfinite(upper) and not math.isfinite(lower):
        link, offset, slope, raw = _EXP, upper, start - upper if start < upper else -step, 0.0
    elif math.isfinite(upper):
        share = min(max((start - lower) / (upper - lower), 0.02), 0.98)
        link, offset, slope, raw = _LOGISTIC, lower, upper - lower, math.log(share / (1 - share))
    elif not math.isfinite(lower):
        link, offset, slope, raw = _LINEAR, start, step, 0.0
    elif domain == "spread":
        steps = max((start - lower) / step, 0.05)
        link, offset, slope, raw = _SOFTPLUS, lower, step, steps + math.log(-math.expm1(-steps))
    else:
        link, offset, slope, raw = _EXP, lower, start - lower if start > lower else step, 0.0
    arguments = [*scaled.stan_arguments(), 0.0, 0.0][:3]
    return EncodedPrior([scaled.stan_family, *arguments, link, offset, slope], raw)


def rounded(values: Any) -> Any:
    """Round floats to about ten digits, and leave all else alone.

    NUTS amplifies the last bit. After rounding, the same survey in cm or mm, or as counts or
    repeated rows, gives Stan the same numbers and so the same draws.
    """
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return array.astype(int) if array.dtype.kind == "b" else values
    mantissa, exponent = np.frexp(array)
    return np.ldexp(np.round(mantissa * 2.0**34) / 2.0**34, exponent)


def link_data(name: str, priors: Sequence[EncodedPrior]) -> dict[str, Any]:
    """Return the links of a vector of parameters, for ``functions/prior_vectors.stan``."""
    link, intercept, slope = np.reshape([each.vector[4:] for each in priors], (-1, 3)).T
    chosen = np.eye(5)[link.astype(int), 1:]
    return {f"{name}_link": chosen, f"{name}_intercept": intercept, f"{name}_slope": slope}


def prior_data(
    encoded: Sequence[EncodedPrior], n_groups: int, pooled: Sequence[tuple[Any, float]]
) -> dict[str, Any]:
    """Return their priors. ``pooled`` has the places and scale of each value that groups share."""
    places = np.reshape([at for at, _ in pooled], (-1, n_groups)).astype(int)
    priors = np.array([each.vector[:4] for each in encoded], float)
    subject = np.eye(len(priors))
    for own in places:
        subject[own[0], own], priors[own[1:], 0] = 1 / n_groups, Fixed.stan_family
    family = priors[:, 0].astype(int)
    order = np.argsort(family, kind="stable")[np.sum(family == Fixed.stan_family) :]
    return {
        "n_priors": len(order),
        "prior_subject": subject[order],
        "family_count": np.bincount(family, minlength=7)[1:],
        **dict(zip(("prior_a", "prior_b", "prior_c"), priors[order, 1:].T, strict=True)),
        "n_pooled_levels": len(pooled),
        "pooled_level_at": places + 1,
        "group_scale": np.array([scale for _, scale in pooled], float),
    }
