"""What the choice of the sampler's coordinates needs to know of a prior."""

import math

from vbgbayes.fitting import EncodedPrior, Settings
from vbgbayes.priors import Fixed, LogNormal, Normal, Prior


def is_firm(prior: Prior) -> bool:
    """Tell whether a prior holds its parameter to within about a fifth."""
    centre, width = _centre_and_width(prior)
    return width <= 0.2 * abs(centre)


def typical(prior: Prior, guess: float) -> float:
    """Return a guess from the data, moved to within two SDs of the prior's centre."""
    centre, width = _centre_and_width(prior)
    if isinstance(prior, LogNormal):
        factor = math.exp(2 * prior.log_sd)
        return min(max(guess, centre / factor), centre * factor)
    return min(max(guess, centre - 2 * width), centre + 2 * width)


def raw_per_log(prior: EncodedPrior) -> float:
    """Return how far a positive parameter's raw value moves with its log, at the start."""
    link, offset, slope = prior.vector[4:]
    if link != 4:
        return 1.0
    share = 1 / (1 + math.exp(-prior.raw_start))
    return (offset + slope * share) / (slope * share * (1 - share))


def stride_for(prior: EncodedPrior, spread: float, n: float, settings: Settings) -> float:
    """Return the raw distance that the sampler takes as one unit: ``spread`` over root ``n``.

    Stan's adaptation overstates very small variances, which would slow the fits of many fish.
    """
    if settings.prior_only or settings.method == "mle" or prior.vector[0] == Fixed.stan_family:
        return 1.0
    return min(1.0, spread / math.sqrt(n))


def _centre_and_width(prior: Prior) -> tuple[float, float]:
    if isinstance(prior, Fixed):
        return prior.value, 0.0
    if isinstance(prior, LogNormal):
        return math.exp(prior.log_mean), math.exp(prior.log_mean) * prior.log_sd
    if isinstance(prior, Normal):
        return prior.mean, prior.sd
    low, centre, high = prior.quantiles([0.16, 0.5, 0.84])
    return float(centre), float(high - low) / 2
