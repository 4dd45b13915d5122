"""Forecasts drawn toward what the last surveys showed.

The cohort model carries each year class forward and lets all else return to its long-run mean. But
a survey's ground, season and gear drift too, and their mark stays with an age, not with a cohort.
A blend of the two accounts forecasts real surveys better than either.
"""

import numpy as np
import xarray as xr

from vbgbayes.models.cohorts.limitation import LimitationFit

# A survey counts this much beside that of a year later.
_FADING = 0.3


def draw_toward_recent(
    fit: LimitationFit, means: xr.Dataset, names: tuple[str, str], day: float, power: float
) -> None:
    """Scale the forecast years of the population's and the survey's means, in place.

    A survey's ``year_effect`` acts on the means with this ``power``. Each draw has a weight of its
    own, so intervals widen where the two accounts disagree.
    """
    design, weight, fitted = fit.design, fit.options.recent_weight, fit.design.grid.years()
    if not weight or means.sizes["year"] == len(fitted):
        return
    logs = np.log(np.maximum(means[names[0]].values.mean(axis=(0, 1)), 1e-12))
    surveyed = np.isin(np.arange(len(fitted)), design.samples["row"])
    counts = surveyed * _FADING ** (fitted[-1] - fitted)
    recent = np.average(logs[: len(fitted)], axis=0, weights=counts)
    if "year_effect" in fit.draws:
        effect = fit.draws["year_effect"].values.mean(axis=(0, 1))
        recent += power * np.average(effect[design.calendar.surveys_nearest(day)], weights=counts)
    gap = recent - logs[len(fitted) :]
    samples = np.bincount(design.samples["column"], minlength=design.grid.n_ages)
    shared = np.average(gap, axis=1, weights=samples, keepdims=True)
    shares = np.full(means[names[0]].shape[:2], weight)
    if weight < 1:
        shares = fit.random("recent surveys").beta(2 * weight, 2 - 2 * weight, shares.shape)
    # What all ages share lasts longest, so of that the cohorts keep only (1 - weight)^2.
    factor = np.exp(np.multiply.outer(shares, gap) + weight * (1 - weight) * shared)
    for name in names:
        means[name].values[:, :, len(fitted) :] *= factor


def recent_sentences(fit: LimitationFit) -> list[str]:
    """Say how forecasts are made, where the fit holds one."""
    if not (fit.options.forecast and (weight := fit.options.recent_weight)):
        return []
    return [f"Forecasts blend the cohorts with the last surveys (--recent-weight {weight:g})."]
