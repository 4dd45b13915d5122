"""Pareto-smoothed importance weights (Vehtari et al. 2024, JMLR 25, 72), by ArviZ."""

import contextlib

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.fitting.fit import Fit


def leave_out_weights(fit: Fit, log_factor: Array) -> tuple[Array, Array]:
    """Return log weights (point, draw) that remove a factor from the posterior, and Pareto k.

    ``log_factor`` is (chain, draw, point).
    """
    rows = by_point(log_factor)
    weights, pareto_k = np.full(rows.shape, -np.log(rows.shape[1])), np.zeros(len(rows))
    # A factor that is the same in every draw has no tail to fit, and a prior has none to remove.
    varying = (np.ptp(rows, axis=1) > 1e-10) & (not fit.run.settings.prior_only)
    if varying.any():
        efficiency = min(fit.summary()["ess_bulk"].mean() / rows.shape[1], 1.0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            weights[varying], pareto_k[varying] = smoothed(-rows[varying], efficiency)
    return weights, pareto_k


def smoothed(log_ratios: Array, efficiency: float) -> tuple[Array, Array]:
    """Return each row's normalised log weights, its tail replaced by Pareto quantiles, and k."""
    from arviz_stats.base import array_stats

    weights = log_ratios - log_ratios.max(axis=1, keepdims=True)
    weights -= np.log(np.exp(weights).sum(axis=1, keepdims=True))
    pareto_k = np.full(len(weights), np.inf)
    for row, values in enumerate(log_ratios):
        # ArviZ refuses a tail that is too short or all alike. It stays as it is, and unreliable.
        with contextlib.suppress(ValueError):
            weights[row], pareto_k[row] = array_stats.psislw(-values, efficiency)
    return weights, np.where(np.isnan(pareto_k), np.inf, pareto_k)


def by_point(values: Array) -> Array:
    """Turn (chain, draw, point) into (point, draw)."""
    return np.ascontiguousarray(np.moveaxis(values, -1, 0)).reshape(values.shape[-1], -1)


def log_mean_density(log_density: Array, log_weights: Array | None = None) -> Array:
    """Return for each point the log of the mean, over draws, of a density (chain, draw, point)."""
    rows = by_point(log_density)
    rows = rows + (-np.log(rows.shape[1]) if log_weights is None else log_weights)
    top = rows.max(axis=1)
    return top + np.log(np.exp(rows - top[:, None]).sum(axis=1))


def draw_count(fit: Fit) -> int:
    return fit.draws.sizes["chain"] * fit.draws.sizes["draw"]


def highest_good_k(draws: int) -> float:
    """Return the Pareto k above which this many draws give no reliable estimate."""
    return float(min(1 - 1 / np.log10(draws), 0.7))
