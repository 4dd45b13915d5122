"""Whether the data contradict a prior."""

import math
from statistics import NormalDist

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.messages import Message
from vbgbayes.priors import Fixed, Prior, Uniform

# The chance of a warning about a prior that is right.
_FALSE_ALARM = 0.002
# Draws give a variance to about this share of it.
_VARIANCE_ERROR = 0.03


def pull_against(prior: Prior, draws: Array) -> int:
    """Return -1 or 1 if the data lie well below or above a prior, and otherwise 0.

    Where the prior is standard normal, a posterior with mean m and variance v implies that the
    data's own estimate lies m / sqrt(1 - v) of its predicted SDs from the prior's centre (Box
    1980, JRSS A 143, 383). ``draws`` is (chain, draw, ...), of all the values under this prior.
    """
    if isinstance(prior, Fixed):
        return 0
    values = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    if isinstance(prior, Uniform):
        return _piled_up(prior, values)
    scores = prior.normal_scores(values)
    if values.min() >= 0 and prior.quantiles(0.01) < 0:
        # Such a prior is usually cut off at zero. Neither that nor a value near zero is a conflict.
        cut = prior.normal_scores(values, above=0)
        scores = np.where(cut.mean(axis=0) > 0, cut, scores * (scores.mean(axis=0) < 0))
    mean, variance = scores.mean(axis=0), scores.var(axis=0)
    error = _VARIANCE_ERROR + 10 * variance / len(values)
    distance = mean / np.sqrt(np.maximum(1 - variance, 0) + error)
    worst = distance[np.abs(distance).argmax()]
    limit = NormalDist().inv_cdf(1 - _FALSE_ALARM / 2 / len(distance))
    return int(math.copysign(1, worst)) if abs(worst) > limit else 0


def _piled_up(prior: Uniform, values: Array) -> int:
    """Find a bound that the posterior decays from, as it does if the data lie beyond it."""
    for side, bound in ((-1, prior.lower), (1, prior.upper)):
        gap = np.abs(values - bound)
        # Mean over SD is 1 for an exponential, and 1.32 if the data's estimate is at the bound.
        mean = gap.mean(axis=0)
        piled = (mean < 1.15 * gap.std(axis=0)) & (mean < 0.15 * (prior.upper - prior.lower))
        # Spreads and shares end there anyway.
        natural = prior.lower == 0 and (side < 0 or bound == 1)
        if piled.any() and not natural:
            return side
    return 0


def conflict_warnings(priors: dict[str, Prior], values: dict[str, Array]) -> list[str]:
    """Return a warning for each prior that the user gave and the data contradict."""
    return [
        Message("prior_conflict")
        + f"The prior of {name}, {priors[name]!r}, conflicts with the data, which point to "
        f"{'higher' if side > 0 else 'lower'} values. The results may suit neither. Check the "
        "prior and its unit, then widen it or fit without it."
        for name, draws in values.items()
        if priors[name].given and (side := pull_against(priors[name], draws))
    ]
