"""Somers's seasonal growth, as a clock that runs fast in summer and slow in winter."""

from typing import Any

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.messages import Message, option

TURN = 2 * np.pi


def clock(day: Any) -> Array:
    """Return the rows (..., 3) whose product with the season vector is growth time at ``day``."""
    day = np.asarray(day, float)
    return np.stack([day, np.sin(TURN * day) / TURN, -np.cos(TURN * day) / TURN], axis=-1)


def pace(day: Any) -> Array:
    """Return the rows whose product with the season vector is the speed of that clock."""
    day = np.asarray(day, float)
    return np.stack([np.ones_like(day), np.cos(TURN * day), np.sin(TURN * day)], axis=-1)


def season_vector(amplitude: Any, summer_point: Any) -> Array:
    """Return (3, ...) as the Stan function does."""
    return pace(summer_point).T * np.stack([np.ones_like(amplitude), amplitude, amplitude])


def amplitude_and_summer_point(season: Array) -> tuple[Array, Array]:
    """Invert `season_vector` for draws (..., 3).

    Summer points are unwound about their circular mean, which lies in [0, 1), so that their
    summaries hold where they straddle New Year.
    """
    point = season[..., 1] + 1j * season[..., 2]
    centre = np.angle(np.mean(np.exp(1j * np.angle(point)))) % TURN
    return np.abs(point), (centre + np.angle(point * np.exp(-1j * centre))) / TURN


def seasonal_leverage(day: Array, weight: Array) -> tuple[float, Array]:
    """Return the direction of the season that these days determine best, and two leverages.

    A leverage is the SD, over the fish, of the oscillation along that direction or across it:
    0.7 for samples all through the year, and 0 for samples of one day.
    """
    root = np.sqrt(weight / weight.sum())[:, None]
    waves, steady = TURN * clock(day)[:, 1:] * root, np.broadcast_to(root, (len(day), 1))
    waves -= steady @ (steady.T @ waves)
    variances, axes = np.linalg.eigh(waves.T @ waves)
    return float(np.arctan2(axes[1, 1], axes[0, 1])), np.sqrt(np.maximum(variances[::-1], 0))


def season_warnings(day: Array, weight: Array) -> list[str]:
    """Warn where the days of sampling cannot determine the oscillation."""
    along, across = seasonal_leverage(day, weight)[1]
    if along < 0.25:
        return [
            Message("few_seasons")
            + "The fish were all caught in one season, which cannot determine seasonal growth: "
            f"amplitude and summer_point rest on their priors. Drop {option(seasonal=True)}."
        ]
    if across < 0.15:
        return [
            Message("few_seasons")
            + "The fish were caught in two seasons only. That shows how growth divides between "
            "them, but cannot determine amplitude and summer_point apart: both, and length on "
            "other days, rest partly on the priors. Fix one, as in "
            f"{option(prior={'summer_point': 0.6})}."
        ]
    return []
