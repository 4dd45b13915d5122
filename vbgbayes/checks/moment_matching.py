"""LOO for points that importance sampling cannot leave out, by moving the draws instead.

An affine map takes the posterior's draws toward the posterior without the point (Paananen,
Piironen, Bürkner and Vehtari 2021, Statistics and Computing 31, 16). The ratio of the two densities
across that map stands in for the point's likelihood: its harmonic mean over the draws is the same
leave-one-out density, exactly, and it varies far less. Pareto k then judges that ratio.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from threadpoolctl import threadpool_limits

from vbgbayes.arrays import Array
from vbgbayes.checks.psis import draw_count, highest_good_k, leave_out_weights
from vbgbayes.engines.protocol import Target
from vbgbayes.fitting import Fit, Points, Problem, Rows
from vbgbayes.models.cohorts import CohortFit

# Each point costs about a tenth of a fit.
MOST_POINTS = 12
# The draws and directions to which a map is fitted; the second try is for gross outliers.
_TRIES = ((100, 3), (400, 10))
_ITERATIONS, _WIDENING = 25, 0.15
_MATCHED: WeakKeyDictionary[Fit, dict[str, dict[int, Array]]] = WeakKeyDictionary()


def matched_points(fit: Fit, points: Points) -> dict[int, Array]:
    """Return, by row, the stand-in (chain, draw) for each point whose Pareto k is too high."""
    kept = "unconstrained_posterior" in fit.groups
    if not kept or (isinstance(fit, CohortFit) and points.unit != "cell"):
        return {}
    by_unit = _MATCHED.setdefault(fit, {})
    if points.unit not in by_unit:
        with threadpool_limits(1):
            by_unit[points.unit] = _matched_points(fit, points)
    return by_unit[points.unit]


def _matched_points(fit: Fit, points: Points) -> dict[int, Array]:
    blocks, settings = points.blocks(draw_count(fit)), replace(fit.run.settings, engine="embedded")
    pareto_k = np.concatenate([leave_out_weights(fit, points.log_likelihood(b))[1] for b in blocks])
    # The margin covers other estimates of k, such as ArviZ's.
    limit = highest_good_k(draw_count(fit)) - 0.02
    high = np.flatnonzero(~(pareto_k <= limit))
    if not len(high) or settings.program or draw_count(fit) < 400:
        return {}
    problem = fit.problem(fit.inputs, settings)
    draws = fit.groups["unconstrained_posterior"]["position"].values.astype(float)
    shape, draws = draws.shape[:2], draws.reshape(-1, draws.shape[2])
    if draws.shape[1] != problem.starts().shape[1]:
        return {}
    trial = np.linspace(0, len(draws) - 1, _TRIES[-1][0]).astype(int)
    density, slope = problem.load(settings).gradients(draws[trial])
    recorded = fit.groups["sample_stats"]["lp"].values.ravel()
    # Another version or machine may have chosen other coordinates. The draws are then of no use.
    if not np.ptp(density - recorded[trial]) < 0.05:
        return {}
    whole = recorded + np.mean(density - recorded[trial])

    def best_match(row: int) -> Array | None:
        without, best = _without(fit, problem, points, row), None
        target = without.load(settings)
        offset = problem.log_likelihood_offset - without.log_likelihood_offset
        if problem.data_from:  # The point's own density supplies the constants that Stan drops.
            own = points.log_likelihood(np.array([row])).ravel()[trial]
            offset = np.mean(own - whole[trial] + target.gradients(draws[trial])[0])
        for count, directions in _TRIES:
            few = slice(None, None, len(trial) // count)
            values = _matched(target, draws, whole, trial[few], slope[few], directions)
            values = values.reshape(shape) + offset
            if (k := leave_out_weights(fit, values[..., None])[1][0]) < pareto_k[row]:
                best, pareto_k[row] = values, k
            if pareto_k[row] <= limit:
                break
        return best

    worst = high[np.argsort(-pareto_k[high])][:MOST_POINTS].tolist()
    return {row: values for row in worst if (values := best_match(row)) is not None}


def _without(fit: Fit, problem: Problem, points: Points, row: int) -> Problem:
    point = points.table.iloc[row]
    if isinstance(fit, CohortFit):
        return fit.problem_without(problem, point)
    assert problem.data_from
    tables = fit.inputs.tables | fit.tables_without(points.unit, point)
    return replace(problem, data={**problem.data, **problem.data_from(tables)})


def _matched(
    without: Target, draws: Array, whole: Array, trial: Rows, slope: Array, directions: int
) -> Array:
    """Return the log of the whole density at each draw, less the other at the moved draw."""
    from scipy.optimize import minimize

    sd = draws.std(axis=0)
    scores = (draws - draws.mean(axis=0)) / sd
    # The point acts through a few combinations of the parameters, and only those are stretched.
    influence = np.nan_to_num(without.gradients(draws[trial])[1] - slope) * sd
    axes = np.linalg.svd(influence, full_matrices=False)[2][:directions].T
    axes = axes @ np.linalg.inv(np.linalg.cholesky(np.cov((scores @ axes).T))).T
    features = np.column_stack([scores @ axes, np.ones(len(draws))])
    identity = np.eye(axes.shape[1])
    # Taking off the slope that chance gives these few draws under the whole posterior leaves only
    # the point's own effect to fit.
    chance = features[trial].T @ (slope * sd) / len(trial)
    chance[:-1] += axes.T

    def divergence(flat: Array) -> tuple[float, Array]:
        change = flat.reshape(features.shape[1], -1)
        stretch = identity + change[:-1] @ axes
        density, gradient = without.gradients(draws[trial] + features[trial] @ change * sd)
        if not (np.isfinite(density).all() and np.linalg.det(stretch) > 0):
            return 1e10, flat
        gradient = features[trial].T @ (gradient * sd) / len(trial) - chance
        gradient[:-1] += np.linalg.solve(stretch.T, axes.T)
        gain = np.mean(density - whole[trial]) + np.linalg.slogdet(stretch)[1]
        return np.vdot(chance, change) - gain, -gradient.ravel()

    limits = {"maxfun": _ITERATIONS, "maxiter": _ITERATIONS, "gtol": 0.02}
    found = minimize(divergence, np.zeros(chance.size), jac=True, method="L-BFGS-B", options=limits)
    change = found.x.reshape(chance.shape)
    # Erring wide keeps the ratios bounded.
    along = (scores.T @ features[:, :-1] / len(draws)).T
    change[:-1] += _WIDENING * along + _WIDENING * change[:-1]
    density = without.gradients(draws + features @ change * sd)[0]
    ratio = whole - np.nan_to_num(density, nan=-np.inf, neginf=-np.inf)
    log_jacobian = np.linalg.slogdet(identity + change[:-1] @ axes)[1]
    return np.minimum(ratio, np.median(ratio) + 700) - log_jacobian
