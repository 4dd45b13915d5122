"""The distributions of length at age: the twin of stan/functions/mixture_components.stan."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import expit, gammainc, gammaincc, ndtr

from vbgbayes.arrays import Array

# As in stan/mixtures.stan.
SMALLEST_PROBABILITY = 1e-200
COHORT_SHAPE = ("linf", "k", "cv", "k_cv", "spawning_sd", "skew")
# Whether a length lies above the centre, and the probability beyond it on that side.
Tail = tuple[np.ndarray, Array]


def between(tail: Callable[..., Tail], edges: Array, mean: Array, sd: Array) -> Array:
    """Return the probabilities between consecutive edges, along a new last axis.

    ``tail`` takes a length, the mean and the SD.
    """
    above, beyond = tail(edges, mean[..., None], sd[..., None])
    return np.diff(above * 1.0) - np.diff(np.where(above, beyond, -beyond)) + SMALLEST_PROBABILITY


def _normal_tail(x: Array, mean: Array, sd: Array) -> Tail:
    z = (x - mean) / sd
    return z > 0, ndtr(-np.abs(z))


def _lognormal_tail(x: Array, mean: Array, sd: Array) -> Tail:
    variance = np.log1p((sd / mean) ** 2)
    with np.errstate(divide="ignore"):
        return _normal_tail(np.log(x.clip(0)), np.log(mean) - variance / 2, np.sqrt(variance))


def _gamma_tail(x: Array, mean: Array, sd: Array) -> Tail:
    shape, scaled = np.broadcast_arrays((mean / sd) ** 2, np.maximum(x, 0) * mean / sd**2)
    above = scaled > shape
    beyond = np.empty(shape.shape)
    beyond[above] = gammaincc(shape[above], scaled[above])
    beyond[~above] = gammainc(shape[~above], scaled[~above])
    return above, beyond


def cohort_classes(edges: Array, mean: Array, sd: Array, values: Mapping[str, Array]) -> Array:
    """Return a dated cohort's class probabilities, with the skew of functions/mixture_skew.stan."""
    linf, k, cv, k_cv, spawning_sd, skew = (values[name] for name in COHORT_SHAPE)
    to_grow = linf * (1 + 1e-9) - mean
    k_age, by_linf = np.log(linf / to_grow), (cv * mean) ** 2
    by_growth = sd**2 - by_linf
    third_moment = cv**2 * mean * (3 * skew * by_linf + 6 * by_growth) - 3 * by_growth**2 / to_grow
    third_moment += (
        k_cv**2 * to_grow**3 * k_age * (6 * (k * spawning_sd) ** 2 + 3 * skew * (k_cv * k_age) ** 2)
    )
    b = (-third_moment / np.hypot(sd**3, third_moment) / 6)[..., None]

    def tail(x: Array, mean: Array, sd: Array) -> Tail:
        z = ((x - mean) * np.sqrt(1 + 8 * b**2) / sd).clip(-1e6, 1e6)
        z = z * (1 + b * z * (1 + b * z / 3)) - b
        return z > 0, expit(-np.abs(z) * (1.5976 + 0.07056 * z**2))  # Stan's Phi_approx

    return between(tail, edges, mean, sd)


FAMILIES = {"normal": _normal_tail, "lognormal": _lognormal_tail, "gamma": _gamma_tail}
