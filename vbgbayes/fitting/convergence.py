"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021).

ArviZ computes them for a model's parameters. At 4 ms each it would take longer than sampling over
thousands of latent values, which get a vectorised twin. A test holds the two together.
"""

import numpy as np
from scipy.special import ndtri

from vbgbayes.arrays import Array


def convergence_measures(draws: Array, latent: np.ndarray | bool = False) -> dict[str, Array]:
    """Return ``ess_bulk``, ``ess_tail`` and ``r_hat`` of draws (parameter, chain, draw).

    They are NaN for a parameter that is constant or undefined in any draw. ``latent`` marks those
    that are left to the twin.
    """
    measures = {name: np.full(len(draws), np.nan) for name in ("ess_bulk", "ess_tail", "r_hat")}
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.ptp(draws, axis=(1, 2))
        varying = spread > 1e-11 * np.abs(draws).max(axis=(1, 2))
        # ArviZ has no R-hat for one chain. On very short ones it ends the sum over lags a little
        # differently, and saved fits keep the values that they had.
        by_arviz = varying & np.logical_not(latent) & (draws.shape[1] > 1 and draws.shape[2] >= 100)
        rest = np.flatnonzero(varying & ~by_arviz)
        # Blocks small enough to stay in the processor's cache.
        blocks = [(_vectorised, block) for block in np.array_split(rest, len(rest) // 16 + 1)]
        for measure, block in [(_by_arviz, np.flatnonzero(by_arviz)), *blocks]:
            if len(block):
                for name, values in zip(measures, measure(draws[block]), strict=True):
                    measures[name][block] = values
    return measures


def _by_arviz(draws: Array) -> tuple[Array, Array, Array]:
    from arviz_stats.base import array_stats

    tails = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    return array_stats.ess(draws, method="bulk"), tails, array_stats.rhat(draws)


def _vectorised(draws: Array) -> tuple[Array, Array, Array]:
    half = draws.shape[2] // 2
    split = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)
    ordered = np.sort(draws.reshape(len(draws), -1), axis=1)
    low, high = np.quantile(ordered, [0.05, 0.95], axis=1)[:, :, None, None]
    median = np.median(split, axis=(1, 2), keepdims=True)
    scores = _normal_scores(split)
    tails = np.fmin(_ess((split <= low).astype(float)), _ess((split <= high).astype(float)))
    r_hat = np.fmax(_r_hat(scores), _r_hat(_normal_scores(np.abs(split - median))))
    return _ess(scores), tails, r_hat


def _normal_scores(chains: Array) -> Array:
    flat = chains.reshape(len(chains), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]
    ordered = flat.ravel()[order]
    # Ties, as after a rejected proposal, share the mean of their ranks.
    starts_run = np.ones(flat.shape, bool)
    starts_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(starts_run)
    lengths = np.diff(first, append=flat.size)
    by_doubled_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order.ravel()] = np.repeat(by_doubled_rank[2 * (first % size) + lengths - 1], lengths)
    return scores.reshape(chains.shape)


def _r_hat(chains: Array) -> Array:
    length = chains.shape[2]
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((length - 1) / length + between / within)


def _ess(chains: Array) -> Array:
    _, count, length = chains.shape
    means = chains.mean(axis=2, keepdims=True)
    spectrum = np.fft.rfft(chains - means, 2 * length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, 2 * length)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    total = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (within - covariance) / total
    correlation[:, 0] = 1
    # Geyer's initial monotone sequence over pairs of lags.
    pairs = correlation[:, : 2 * ((length - 1) // 2)].reshape(len(chains), -1, 2)
    sums = pairs.sum(axis=2)
    positive = np.logical_and.accumulate(sums > 0, axis=1)
    positive[:, -1] = False
    after = pairs[np.arange(len(chains)), positive.sum(axis=1), 0]
    falling = np.minimum.accumulate(sums, axis=1)
    time = 2 * (falling * positive).sum(axis=1) - 1 + np.maximum(after, 0)
    return count * length / np.maximum(time, 1 / np.log10(count * length))
