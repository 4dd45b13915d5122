"""Yearly series as a slow AR(1) process plus independent years: the twin of ``series_lpdf``.

``spread`` is the SD of a year's shocks, and ``transient`` the share of their variance that lasts
that year only. A series' level is unknown. Draws lie along the last axis.
"""

import numpy as np
from numpy.random import Generator

from vbgbayes.arrays import Array


def contrasts(count: int) -> Array:
    """Return orthonormal columns that span the vectors of this length that sum to zero."""
    waves = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(1, count)) / max(count, 1))
    return waves * np.sqrt(2 / max(count, 1))


def waves_of(years: int) -> tuple[Array, Array, Array]:
    """Return the cosine waves as rows, their sums of squared changes, and what their ends hold."""
    waves = contrasts(years).T
    first, last = waves[:, 0], waves[:, -1]
    ends = np.array([first + last, first - last]).round(14)
    return waves, np.sum(np.diff(waves) ** 2, axis=1), ends


def given_other_years(series: Array, rho: Array, transient: Array) -> tuple[Array, Array]:
    """Return each year's distance from what the others predict, and its SD at a spread of 1."""
    waves, roughness, ends = waves_of(len(series))
    slow = (1 - rho) ** 2 + rho * roughness[:, None]
    dilution, amplitude = 1 + transient * (slow - 1), waves @ series
    precision, product = waves.T**2 @ (slow / dilution), waves.T @ (slow / dilution * amplitude)
    weights = 0.5 - rho / (1 + rho + len(waves) * (1 - rho)), np.array(0.5)
    for end, weight in zip(ends, weights, strict=True):
        weight = weight * rho * (1 - rho)
        weight = weight * (1 - transient) / (1 + transient * weight * (end**2 @ (1 / dilution)))
        loading = waves.T @ (end[:, None] / dilution)
        precision = precision + weight * loading**2
        product = product + weight * loading * np.sum(loading * series, axis=0)
    return product / precision, precision**-0.5


def continued(
    series: Array, rho: Array, spread: Array, transient: Array, ahead: int, random: Generator
) -> Array:
    """Append steps to series (time, ..., draw), whose long-run means are uncertain too."""

    def shocks(stream: np.random.Generator) -> Array:
        return spread * stream.standard_normal(series.shape[:0:-1]).T

    # A Kalman filter of the slow part, run on the series and on a level of 1.
    rho, lasting = np.minimum(rho, 1 - 1e-9), np.maximum(1 - transient, 1e-12)
    variance = lasting / (1 - rho**2)
    slow = of_level = score = precision = known = np.zeros(())
    for value in series:
        error, loading, total = value - rho * slow, 1 - rho * of_level, variance + transient
        score, precision = score + error * loading / total, precision + loading**2 / total
        slow = rho * slow + variance / total * error
        of_level = rho * of_level + variance / total * loading
        known = variance * transient / total
        variance = rho**2 * known + lasting
    (apart,) = random.spawn(1)
    level = (score + np.sqrt(precision) * shocks(random)) / precision
    slow = slow - level * of_level + np.sqrt(known) * shocks(apart)
    steps = []
    for _ in range(ahead):
        slow = rho * slow + np.sqrt(lasting) * shocks(random)
        steps.append(level + slow + np.sqrt(transient) * shocks(apart))
    return np.concatenate([series, steps])
