"""A quick normal approximation to the cohort posterior, by Gauss-Newton and empirical Bayes.

It gives starts and tells the program how well the data determine each effect. Its errors cost
speed, never correctness.
"""

from dataclasses import dataclass

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.effects import FRACTIONS, LEVELS, NOISES, SCALES
from vbgbayes.models.cohorts.expectation import expected_samples
from vbgbayes.models.cohorts.sampler.parameters import OFF, Block, Parameters
from vbgbayes.models.cohorts.sampler.pilot_noise import SampleErrors
from vbgbayes.priors import Fixed, StudentT

_DIFFERENCE = 1e-6
_LONGEST_STEP = 0.7
_PROBES = 32
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Pilot:
    """The estimate and the data's precision, over raw levels and then the blocks' coordinates.

    ``sds`` holds the spreads and noises under the names of their priors.
    """

    estimate: Array
    information: Array
    sds: dict[str, float]


def usual_fraction(parameters: Parameters, name: str) -> float:
    """Return the autocorrelation or share that the approximation assumes."""
    prior = parameters.priors.get(name, OFF)
    return prior.value if isinstance(prior, Fixed) else FRACTIONS[name][1]


def prior_shape(parameters: Parameters, block: Block) -> Array:
    """Return the approximate prior precision of a block's coordinates at a spread of 1."""
    rho, changes = usual_fraction(parameters, block.effect.persistence), block.changes(block.span)
    transient, identity = usual_fraction(parameters, block.effect.transient), np.eye(block.width)
    slow = (1 - rho) ** 2 * identity + rho * changes.T @ changes
    return np.linalg.solve(identity + transient * (slow - identity), slow).astype(float)


def run_pilot(parameters: Parameters) -> Pilot:
    """Approximate the posterior of the levels and effects, and estimate the spreads and noises."""
    from scipy.linalg.lapack import dtrtri

    errors = SampleErrors(parameters.design, parameters.rough.k)
    n_levels = len(parameters.level_starts)
    widths = [n_levels, *(block.width for block in parameters.blocks)]
    owner = np.repeat(["", *(block.effect.spread for block in parameters.blocks)], widths)
    shape, start = np.eye(len(owner)), n_levels
    for block in parameters.blocks:
        part = slice(start, start := start + block.width)
        shape[part, part] = prior_shape(parameters, block)
    centre = np.concatenate([parameters.level_starts, np.zeros(len(owner) - n_levels)])
    sds, unknown = _first_sds(parameters)
    # Random signs give the traces that the noises need (Hutchinson's estimator).
    probes = np.random.default_rng(0).choice([-1, 1], (len(owner), _PROBES)) / np.sqrt(_PROBES)

    estimate, slopes = centre, np.empty((len(errors.observed), len(centre)))
    for iteration in range(8 if unknown else 3):
        if iteration in (0, 1, 2, 5):
            fitted, variance = _linearize(parameters, estimate, errors, slopes)
            working = errors.observed - fitted + slopes @ (estimate - centre)
        errors.update(variance, sds)
        information = errors.information(slopes)
        score = slopes.T @ errors.weigh(working[:, None])[:, 0]
        firm_slopes, firm_working = _firm_priors(parameters, estimate[:n_levels], centre[:n_levels])
        information[:n_levels, :n_levels] += firm_slopes.T @ firm_slopes
        score[:n_levels] += firm_slopes.T @ firm_working
        prior = shape / np.array([sds.get(name, 1.0) for name in owner])[:, None] ** 2
        root = dtrtri(np.linalg.cholesky(information + prior), lower=1)[0].T
        covariance = root @ root.T
        offset = covariance @ score
        # MacKay's update: a variance is scaled by its sum of squares over its degrees of freedom.
        squares, freedom = offset * (prior @ offset), 1 - np.sum(covariance * prior, axis=1)
        evidence = {n: (squares[owner == n].sum(), freedom[owner == n].sum()) for n in sds}
        if any(noise.name in unknown for noise in NOISES):
            evidence |= errors.evidence(working - slopes @ offset, slopes @ (root @ probes))
        for name in unknown:
            # The added terms stand for the prior, and keep an SD off zero.
            seen, expected = evidence[name]
            ratio = (seen + 1) / (expected + _prior_pull(parameters, name, sds[name]))
            sds[name] *= float(np.clip(ratio, 0.1, 10)) ** 0.6
        step = centre + offset - estimate
        estimate = estimate + step / max(1, np.abs(step).max() / _LONGEST_STEP)
    return Pilot(estimate, information, sds)


def _first_sds(parameters: Parameters) -> tuple[dict[str, float], list[str]]:
    sds, unknown = {}, []
    for name, (size, is_length) in SCALES.items():
        prior = parameters.priors.get(name, OFF)
        sds[name] = size / 2
        if not isinstance(prior, Fixed):
            unknown.append(name)
        elif prior.value > 0 or name.endswith("noise"):
            sds[name] = round(prior.value / (parameters.design.scale if is_length else 1), 9)
    return sds, unknown


def _prior_pull(parameters: Parameters, name: str, sd: float) -> float:
    """Return how steeply the prior of a spread or noise falls, per unit of its log."""
    prior, (size, is_length) = parameters.priors[name], SCALES[name]
    if not isinstance(prior, StudentT):
        return (sd / size) ** 2
    scale = round(prior.scale / (parameters.design.scale if is_length else 1), 9)
    return (prior.df + 1) * sd**2 / (prior.df * scale**2 + sd**2)


def _firm_priors(parameters: Parameters, raw: Array, centre: Array) -> tuple[Array, Array]:
    """Return narrow priors and the groups' pooling as observations of unit variance."""
    values = parameters.level_values(_with_steps(raw))
    encoded = {each.level.name: each.prior for each in parameters.levels}
    scores = [np.zeros((0, len(raw) + 1))]
    if parameters.likelihood_only:
        return scores[0][:, 1:], scores[0][:, 0]
    for level in LEVELS if parameters.design.n_groups > 1 else ():
        if level.group_scale:
            logs = np.log(values[level.name])
            scores.append((logs - logs.mean(axis=0)) / level.group_scale)
            values[level.name] = values[level.name].mean(axis=0)
    for name, prior in (encoded | parameters.observation.encoded).items():
        guess, sd = prior.normal_guess()
        if name in values and sd < 0.3 * abs(guess):
            scores.append((np.atleast_2d(values[name]) - guess) / sd)
    stacked = np.vstack(scores)
    slopes = (stacked[:, 1:] - stacked[:, :1]) / _DIFFERENCE
    return slopes, slopes @ (raw - centre) - stacked[:, 0]


def _linearize(
    parameters: Parameters, point: Array, errors: SampleErrors, slopes: Array
) -> tuple[Array, Array]:
    """Return the expected means and log SDs, and the variances. Their ``slopes`` are filled in."""
    design, points = parameters.design, _with_steps(point)
    height = len(design.samples if design.components is None else design.components)
    for columns in np.array_split(range(len(point)), height * len(point) // _VALUES_AT_ONCE + 1):
        values = parameters.values(points[:, [0, *columns + 1]])
        mean, variance = expected_samples(values, design, shrink=True, unit=1.0)
        variance = np.maximum(variance, 1e-10)
        fitted = np.vstack([mean, 0.5 * np.log(variance[errors.has_sd])])
        slopes[:, columns] = (fitted[:, 1:] - fitted[:, :1]) / _DIFFERENCE
    return fitted[:, 0], variance[:, 0]


def _with_steps(point: Array) -> Array:
    """Return the point, and then a small step along each axis, as columns."""
    return point[:, None] + _DIFFERENCE * np.eye(len(point), len(point) + 1, 1)
