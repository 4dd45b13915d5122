"""The distribution of a growth increment, given its mean and variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaln, ndtr

from vbgbayes.arrays import Array

BETA_BINOMIAL = "beta-binomial"
# The variance of an increment is c times this power of its mean.
VARIANCE_POWERS = {"cv": 2, "proportional": 1, "constant": 0}
TINY = 1e-300
_TABLE_STEPS, _TABLE_REACH = 512, 6.0


@dataclass(frozen=True)
class Family:
    """A continuous family, in the two parameters that ``parameters(mean, variance)`` gives.

    ``cdf_integral`` is the integral of the CDF up to x, which averages it over a range of lengths.
    ``draw`` names the method of NumPy's generator that takes the same parameters.
    """

    parameters: Callable[[Array, Array], tuple[Array, Array]]
    cdf: Callable[[Array, Array, Array], Array]
    cdf_integral: Callable[[Array, Array, Array], Array]
    draw: str
    shrinks: bool = False

    def sample(self, random: np.random.Generator, mean: Array, variance: Array) -> Array:
        """Draw one increment for each mean; where there is no variance, it is the mean."""
        varies = variance > 0
        parameters = self.parameters(np.where(varies, mean, 1), np.where(varies, variance, 1))
        return np.where(varies, getattr(random, self.draw)(*parameters), mean)


def fabens(lengths: Any, linf: Any, k: Any, dt: Any) -> Any:
    """Return the mean von Bertalanffy increment, which is negative above ``linf``."""
    return (lengths - linf) * np.expm1(-k * dt)


def increment_variance(mean: Any, c: Any, variance: str) -> Any:
    """Return the variance under the named law; fish that do not grow have none."""
    return np.where(mean > 0, c * mean ** VARIANCE_POWERS[variance], 0.0)


def spread_for_step(c: Any, k: Any, measured_over: float, dt: float, variance: str = "cv") -> Any:
    """Convert ``c`` to another time step, so that independent steps add up to the same variance.

    Parameters
    ----------
    c
        The variance constant of increments over ``measured_over`` years.
    dt
        The step for which it is wanted. Under a constant CV, ``c`` is about 12 times larger for
        a month than for a year.
    """
    decay, step_decay = np.exp(-k * measured_over), np.exp(-k * dt)
    if variance == "constant":
        return c * (1 - step_decay**2) / (1 - decay**2)
    if variance == "proportional":
        return c * step_decay / decay
    # Each step multiplies the mean square distance to linf by decay^2 + c (1 - decay)^2.
    excess = np.expm1(np.log1p(c * (1 / decay - 1) ** 2) * dt / measured_over)
    return excess / (1 / step_decay - 1) ** 2


def _gamma_cdf(x: Array, shape: Array, scale: Array) -> Array:
    return gammainc(shape, np.maximum(x, 0) / scale)


def _gamma_integral(x: Array, shape: Array, scale: Array) -> Array:
    """Under a constant CV each row has one shape, and a table replaces the slow function."""
    z, first = np.maximum(x / scale, 0), shape[:, :1]
    other = np.abs(shape - first) > 1e-12 * first
    if z.shape[1] < 2 * _TABLE_STEPS or other.mean() > 0.5:
        return scale * _unit_gamma(z, shape)[0]
    values = _tabulated_gamma(z, first)
    values[other] = _unit_gamma(z[other], shape[other])[0]
    return scale * values


def _unit_gamma(z: Array, shape: Array) -> tuple[Array, Array]:
    """Return the integral of the CDF, and the CDF, of a gamma of scale 1."""
    # P(a, z) follows from P(a + 1, z), which halves the calls of the incomplete gamma.
    above = gammainc(shape + 1, z)
    gap = np.exp(shape * np.log(np.maximum(z, TINY)) - z - gammaln(shape + 1))
    return (z - shape) * above + z * gap, above + gap


def _tabulated_gamma(z: Array, shape: Array) -> Array:
    """Interpolate `_unit_gamma` by cubics in the root of z, where its bulk is always as wide."""
    lowest = np.maximum(np.sqrt(shape) - _TABLE_REACH, 0)
    step = (np.sqrt(shape) + _TABLE_REACH - lowest) / _TABLE_STEPS
    roots = lowest + step * np.arange(_TABLE_STEPS + 2)
    values, cdf = _unit_gamma(roots**2, shape)
    slopes, rises = 2 * roots * step * cdf, np.diff(values, append=0)
    cubic = slopes + np.roll(slopes, -1, axis=1) - 2 * rises
    place = np.clip((np.sqrt(z) - lowest) / step, 0, _TABLE_STEPS)
    node = place.astype(np.intp)
    place -= node
    node += roots.shape[1] * np.arange(len(z))[:, None]
    result = cubic.take(node)
    for coefficient in (rises - slopes - cubic, slopes, values):
        result *= place
        result += coefficient.take(node)
    return np.maximum(result, z - shape)


def _normal_integral(x: Array, mean: Array, sd: Array) -> Array:
    z = (x - mean) / sd
    return sd * (z * ndtr(z) + np.exp(-np.minimum(z**2, 1400) / 2) / np.sqrt(2 * np.pi))


def _log_moments(mean: Array, variance: Array) -> tuple[Array, Array]:
    log_variance = np.log1p(variance / mean**2)
    return np.log(mean) - log_variance / 2, np.sqrt(log_variance)


def _log_score(x: Array, centre: Array, sd: Array) -> Array:
    return (np.log(np.maximum(x, TINY)) - centre) / sd


def _lognormal_integral(x: Array, centre: Array, sd: Array) -> Array:
    z = _log_score(x, centre, sd)
    return x * ndtr(z) - np.exp(centre + sd**2 / 2) * ndtr(z - sd)


def _lognormal_cdf(x: Array, centre: Array, sd: Array) -> Array:
    return ndtr(_log_score(x, centre, sd))


FAMILIES = {
    "gamma": Family(lambda m, v: (m**2 / v, v / m), _gamma_cdf, _gamma_integral, "gamma"),
    "lognormal": Family(_log_moments, _lognormal_cdf, _lognormal_integral, "lognormal"),
    "normal": Family(
        lambda mean, variance: (mean, np.sqrt(variance)),
        lambda x, mean, sd: ndtr((x - mean) / sd),
        _normal_integral,
        "normal",
        shrinks=True,
    ),
}


def beta_binomial(mean: Array, variance: Array, largest: int, beta: Array | None) -> Array:
    """Return the probabilities of jumping 0 to ``largest`` classes, along a new last axis.

    The moments are in classes. With ``beta`` this is Gadget's form. Without, beta is chosen to
    give the variance, or the nearest one that a beta-binomial can have.
    """
    share = np.clip(mean / largest, 1e-200, 1 - 1e-12)[..., None]
    if beta is None:
        excess = variance[..., None] / (largest * share * (1 - share)) - 1
        total = 1 / np.clip(excess / max(largest - 1, 1), 1e-9, 1 - 1e-9) - 1
    else:
        total = beta[..., None] / (1 - share)
    # Each probability over the one before: exact even where log-beta functions would cancel.
    jumps = np.arange(largest)
    ratios = (largest - jumps) / (jumps + 1) * (total * share + jumps)
    ratios /= total * (1 - share) + (largest - 1 - jumps)
    logs = np.cumsum(np.log(ratios), axis=-1)
    logs = np.concatenate([np.zeros_like(share), logs], axis=-1)
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
