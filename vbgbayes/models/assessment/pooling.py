"""Thousands of trajectories, pooled into the few hundred groups that the Stan program follows.

Fish of one age that are in one class differ only in how long they have been exposed to fishing.
Three weighted points match the mean of those histories and their covariance along its two main
directions. A gradient then costs the same for any number of trajectories.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vbgbayes.arrays import Array, Index
from vbgbayes.dynamics.stock import Stock

# The pooling is exact at this fishing mortality under flat selection, and close about it.
_TYPICAL_FISHING = 0.3
# An age that has less than this share of its class needs only one point.
_MINOR_SHARE = 0.01
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_SIMPLEX = np.sqrt([[1.5, 0.5], [1.5, 0.5], [0.0, 2.0]]) * [[-1, -1], [1, -1], [1, 1]]


@dataclass(frozen=True)
class Pool:
    """Groups of fish, as seen during one part of the year.

    ``time_in_class`` is (group, years ago, class), and its last lag also holds all earlier years.
    ``share`` is (class, group): mean numbers per recruit, after natural mortality alone.
    """

    age: Index
    time_in_class: Array
    share: Array

    def past_year(self, years: int) -> Index:
        """Return the year whose F applies, as (years ago, year); the first serves all before."""
        return np.maximum(np.arange(years) - np.arange(self.time_in_class.shape[1])[:, None], 0)

    def year_class(self, years: int, early: int) -> Index:
        """Return each group's year class as (group, year); the oldest serves all before."""
        return np.maximum(early + np.arange(years) - self.age[:, None], 0)

    def numbers(self, recruitment: Array, fishing: Array, selection: Array) -> Array:
        """Return mean numbers as (..., year, class), the twin of the Stan program's.

        ``recruitment`` starts with the year classes before the first year of ``fishing``.
        """
        years, (groups, lags, classes) = fishing.shape[-1], self.time_in_class.shape
        cohort = self.year_class(years, recruitment.shape[-1] - years)
        flat = [each.reshape(-1, each.shape[-1]) for each in (recruitment, fishing, selection)]
        result = np.empty((len(flat[0]), years, classes))
        for block in np.array_split(np.arange(len(result)), len(result) // 50 + 1):
            recruits, rates, selected = (each[block] for each in flat)
            exposure = selected @ self.time_in_class.reshape(-1, classes).T
            fished = exposure.reshape(-1, groups, lags) @ rates[:, self.past_year(years)]
            result[block] = (self.share @ (recruits[:, cohort] * np.exp(-fished))).swapaxes(1, 2)
        return result.reshape(*fishing.shape, classes)


def pool_trajectories(stock: Stock, years: int, start: float, end: float) -> Pool:
    """Pool the fish that are present between two times of the year, for a series of ``years``."""
    classes, lags = len(stock.midpoints), min(years, stock.ages)
    cells = list(_cells(stock, start, end))
    totals = np.bincount([cell[1] for cell in cells], [cell[2] for cell in cells], classes)
    ages, times, shares = [], [], []
    for age, length_class, weight, points in cells:
        minor = weight < _MINOR_SHARE * totals[length_class]
        for point in points.mean(axis=0, keepdims=True) if minor else points:
            by_lag = np.zeros((lags, classes))
            np.add.at(by_lag, np.minimum(np.arange(age + 1), lags - 1), point[::-1])
            unfished = weight * np.exp(_TYPICAL_FISHING * point.sum()) / (1 if minor else 3)
            ages.append(age)
            times.append(by_lag)
            shares.append(unfished * (np.arange(classes) == length_class))
    return Pool(np.array(ages), np.array(times), np.array(shares).T)


def _cells(stock: Stock, start: float, end: float) -> Iterator[tuple[int, int, float, Array]]:
    """Yield each age and class that has fish, its mean numbers, and three typical histories.

    A history is the time spent in each class, as (age, class).
    """
    arrive = stock.fish.arrivals(stock.edges)
    leave = np.append(arrive[:, 1:], np.full((len(arrive), 1), np.inf), axis=1)
    past = np.zeros((len(arrive), stock.ages, arrive.shape[1]))
    for age in range(stock.ages):
        first, last = np.maximum(arrive, age + start), np.minimum(leave, age + end)
        came, so_far = np.maximum(arrive, age), past.sum(axis=1)
        for length_class in np.flatnonzero((last > first).any(axis=0)):
            fish = np.flatnonzero(last[:, length_class] > first[:, length_class])
            stay = last[fish, length_class] - first[fish, length_class]
            # Each stay is seen at its two Gauss points: arrays are (fish, sighting, class).
            seen = first[fish, length_class, None] + stay[:, None] * _GAUSS
            now = np.maximum(np.minimum(leave[fish, None], seen[..., None]) - came[fish, None], 0)
            total = so_far[fish, None] + now
            weights = stay[:, None] * np.exp(-total @ (stock.natural_mortality + _TYPICAL_FISHING))
            mixes = _mixes(total.reshape(weights.size, -1), weights.ravel() / weights.sum())
            mixes = mixes.reshape(-1, *weights.shape)
            points = np.tensordot(mixes.sum(axis=2), past[fish, : age + 1], axes=1)
            points[:, age] = np.tensordot(mixes, now, axes=2)
            mean_numbers = weights.sum() / (len(_GAUSS) * len(arrive) * (end - start))
            yield age, int(length_class), mean_numbers, points
        past[:, age] = np.maximum(np.minimum(leave, age + 1) - came, 0)


def _mixes(time_in_class: Array, weights: Array) -> Array:
    """Return three sets of weights, whose averages of any history are the three points."""
    # A rising selection is a blend of knife edges, whose exposure is the time above a class.
    above = np.cumsum(time_in_class[:, ::-1], axis=1)
    above -= weights @ above
    variances, directions = np.linalg.eigh((above.T * weights) @ above)
    scores = above @ directions[:, :-3:-1] / np.sqrt(np.maximum(variances[:-3:-1], 0) + 1e-10)
    scores *= np.where(weights @ scores**3 < 0, -1, 1)  # The simplex leans as the histories do.
    return weights * (1 + _SIMPLEX @ scores.T)
