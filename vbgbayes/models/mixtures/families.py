"""The distributions of length at age, in NumPy: the twin of Stan's ``class_probabilities``."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vbgbayes.engines.protocol import Array

# As in stan/mixtures.stan.
SMALLEST_PROBABILITY = 1e-200


@dataclass(frozen=True)
class Family:
    """A distribution by its mean and SD. ``tail(x, mean, sd)`` gives the side of the centre that
    ``x`` is on (True above) and the probability beyond ``x`` on that side."""

    stan_code: int
    tail: Callable[[Array, Array, Array], tuple[Array, Array]]
    draw: Callable[[np.random.Generator, Array, Array], Array]

    def between(self, edges: Array, mean: Array, sd: Array) -> Array:
        """Return the probabilities between consecutive edges, along a new last axis."""
        above, beyond = self.tail(edges, mean[..., None], sd[..., None])
        inside = np.diff(above * 1.0) - np.diff(np.where(above, beyond, -beyond))
        return inside + SMALLEST_PROBABILITY


def _normal_tail(x: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    from scipy.special import ndtr

    z = (x - mean) / sd
    return z > 0, ndtr(-np.abs(z))


def _log_moments(mean: Array, sd: Array) -> tuple[Array, Array]:
    variance = np.log1p((sd / mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def _lognormal_tail(x: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    with np.errstate(divide="ignore"):
        return _normal_tail(np.log(np.maximum(x, 0)), *_log_moments(mean, sd))


def _gamma_tail(x: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    from scipy.special import gammainc, gammaincc

    shape, scaled = np.broadcast_arrays((mean / sd) ** 2, np.maximum(x, 0) * mean / sd**2)
    above = scaled > shape
    beyond = np.empty(shape.shape)
    beyond[above] = gammaincc(shape[above], scaled[above])
    beyond[~above] = gammainc(shape[~above], scaled[~above])
    return above, beyond


FAMILIES = {
    "normal": Family(1, _normal_tail, lambda rng, mean, sd: rng.normal(mean, sd)),
    "lognormal": Family(
        2, _lognormal_tail, lambda rng, mean, sd: rng.lognormal(*_log_moments(mean, sd))
    ),
    "gamma": Family(
        3, _gamma_tail, lambda rng, mean, sd: rng.gamma((mean / sd) ** 2, sd**2 / mean)
    ),
}
