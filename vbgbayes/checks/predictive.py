"""Each observation beside what the model predicts for it without having seen it."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.special import ndtri

from vbgbayes.arrays import Array
from vbgbayes.checks.psis import by_point, draw_count, leave_out_weights
from vbgbayes.fitting.fit import Fit

MOST_POINTS, _ENOUGH_DRAWS = 1500, 1000
_THINNED: WeakKeyDictionary[Fit, Fit] = WeakKeyDictionary()
# The checks and several figures all read the same table.
_TABLES: WeakKeyDictionary[Fit, dict[str, pd.DataFrame]] = WeakKeyDictionary()


def loo_predictions(fit: Fit, unit: str | None = None) -> pd.DataFrame:
    """Return one row a point with its LOO predictive distribution.

    For each observed column ``x`` there are ``x_predicted`` (the median), ``x_q5``, ``x_q95`` and
    ``x_pit``, the probability of a smaller value, with ties broken at random. Of more than 1,500
    points, that many are drawn at random. ``attrs`` holds ``unit``, ``observed`` and ``n_points``.
    """
    tables, unit = _TABLES.setdefault(fit, {}), unit or fit.loo_units[0]
    if unit not in tables:
        tables[unit] = _predictions(for_checks(fit), unit)
    return tables[unit].copy()


def for_checks(fit: Fit) -> Fit:
    """Return the fit under about 1,000 of its draws, which place a point to within 2%."""
    if (step := draw_count(fit) // _ENOUGH_DRAWS) < 2 or fit.method == "mle":
        return fit
    if fit not in _THINNED:
        groups = {
            name: each.isel(draw=slice(None, None, step)) for name, each in fit.groups.items()
        }
        _THINNED[fit] = type(fit)(fit.inputs, groups, fit.run)
        vars(_THINNED[fit])["_summary"] = fit.summary()  # Only its ESS is read.
    return _THINNED[fit]


def _predictions(fit: Fit, unit: str) -> pd.DataFrame:
    points, random = fit.points(unit), fit.random("loo predictions")
    counts = points.table["count"].to_numpy(float)
    rows = _chosen_rows(counts * points.table.get("weight", 1.0), counts.sum(), random)
    pieces = []
    for block in np.array_split(rows, len(rows) * draw_count(fit) // 500_000 + 1):
        distinct, place = np.unique(block, return_inverse=True)
        weights = np.exp(leave_out_weights(fit, points.log_likelihood(distinct))[0])[place]
        piece = points.table.iloc[block].drop(columns="count")
        for name, replicates in points.replicate(block, random).items():
            observed = piece[name].to_numpy(float)
            measures = _against(observed, by_point(replicates), weights, random)
            piece = piece.assign(**{f"{name}_{key}": value for key, value in measures.items()})
        pieces.append(piece)
    table = pd.concat(pieces, ignore_index=True)
    table.attrs = {"unit": points.unit, "observed": points.observed, "n_points": counts.sum()}
    return table


def cell_residuals(fit: Fit) -> pd.DataFrame:
    """Return every cell with the ``expected`` value of its mean, and that mean's ``se``."""
    fit = for_checks(fit)
    points, random = fit.points("cell"), fit.random("cell residuals")
    found = []
    for rows in points.blocks(4 * draw_count(fit)):
        means = by_point(points.replicate(rows, random)["mean"])
        found.append([means.mean(axis=1), means.std(axis=1)])
    expected, se = np.concatenate(found, axis=1)
    return points.table.assign(expected=expected, se=se)


def _chosen_rows(shares: Array, total: float, random: np.random.Generator) -> np.ndarray:
    """Sample systematically in proportion to count and weight; all points once if there are few."""
    size = max(min(round(total), MOST_POINTS), 1)
    order = random.permutation(len(shares))
    ends = np.cumsum(np.asarray(shares, float)[order])
    return np.sort(order[np.searchsorted(ends, (np.arange(size) + 0.5) * ends[-1] / size)])


def _against(
    observed: Array, replicates: Array, weights: Array, random: np.random.Generator
) -> dict[str, Array]:
    below = np.sum(weights * (replicates < observed[:, None]), axis=1)
    tied = np.sum(weights * (replicates == observed[:, None]), axis=1)
    pit = np.where(np.isnan(observed), np.nan, below + tied * random.random(len(observed)))
    order = np.argsort(replicates, axis=1)
    cumulative = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    every = np.arange(len(order))
    return {
        name: replicates[every, order[every, (cumulative >= share).argmax(axis=1)]]
        for name, share in (("predicted", 0.5), ("q5", 0.05), ("q95", 0.95))
    } | {"pit": pit}


def normal_scores(pit: pd.Series) -> pd.Series:
    """Return residuals that are standard normal under the right model."""
    return ndtri(pit.clip(2e-4, 1 - 2e-4))
