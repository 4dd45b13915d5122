"""Simulated surveys with known truth."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_positive, require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.models.cohorts.data.design import band_labels
from vbgbayes.models.cohorts.data.grid import MOST_AGES, MOST_YEARS
from vbgbayes.models.cohorts.expectation import grown
from vbgbayes.models.cohorts.options import as_bounds
from vbgbayes.surveys import Source, Survey

_MOST_FISH = 20_000_000


class SimulatedSurvey(NamedTuple):
    """A survey, and the true values under the labels of `Fit.summary`.

    ``truth`` also holds ``mean[year, age]`` and ``sd[year, age]`` for every cell.
    """

    survey: Survey
    truth: pd.Series


def simulate_survey(
    *,
    years: tuple[int, int] = (2000, 2019),
    ages: tuple[int, int] = (1, 8),
    n: Any = 50,
    k: float = 0.3,
    linf: Any = 400.0,
    linf_sd: Any = None,
    linf_spread: float | None = None,
    linf_persistence: float = 0.5,
    yearly_growth_sd: float = 0.0,
    first_age_response: float = 0.0,
    first_age_mean: Any = None,
    first_age_sd: Any = None,
    mean_noise: float = 0.0,
    sd_noise: float = 0.0,
    year_effect_spread: float = 0.0,
    age_groups: Sequence[float] | None = None,
    shrink: bool = True,
    seed: int | None = None,
) -> SimulatedSurvey:
    """Simulate ages and lengths from the cohort model.

    Parameters
    ----------
    years, ages
        The first and last.
    n
        Fish a cell: a number, or an array that broadcasts to (year, age). Zeros leave gaps.
    k, linf, linf_sd
        ``linf`` and ``linf_sd`` (by default a tenth of it) are numbers, one value for each step
        between years, or with ``age_groups`` arrays that broadcast to (step, group).
    linf_spread, linf_persistence
        The SD of the yearly shocks to ``linf``, and their autocorrelation. By default the SD is
        5% of a single ``linf``, and 0 where ``linf`` is an array. 0 gives constant limitation.
    yearly_growth_sd, first_age_response
        Adds independent good and bad years: the SD of a year's growth, as a length, and the share
        of it that the fish entering after that year show. Real perch have 6 mm and 0.6.
    first_age_mean, first_age_sd
        Numbers or one value a year. By default the curve's value, and a tenth of it.
    mean_noise, sd_noise
        Survey noise: the SD of an error in each cell's mean, and the relative error of its SD.
    year_effect_spread
        The SD of a relative error that all fish of one survey share.

    Returns
    -------
    SimulatedSurvey
        ``survey, truth``.
    """
    random = np.random.default_rng(seed)
    year_labels = _span("years", years, 1000, MOST_YEARS)
    age_labels = _span("ages", ages, 0, MOST_AGES)
    bounds, k = as_bounds("age_groups", age_groups), require_positive("k", k)
    steps = (len(year_labels) - 1, len(bounds) + 1)
    level = _shaped("linf", linf if bounds else np.reshape(linf, (-1, 1)), steps)
    limit_sd = 0.1 * level.mean() if linf_sd is None else linf_sd
    limit_sd = _shaped("linf_sd", limit_sd if bounds else np.reshape(limit_sd, (-1, 1)), steps)
    if linf_spread is None:
        linf_spread = 0.05 * float(linf) if np.ndim(linf) == 0 else 0.0
    spreads = linf_spread, yearly_growth_sd, mean_noise, sd_noise, year_effect_spread
    if not (0 <= linf_persistence < 1 and min(spreads) >= 0):
        raise InputError("linf_persistence must lie in [0, 1), and no spread or noise below 0.")
    shocks = linf_spread * random.standard_normal(steps)
    shocks[0] /= np.sqrt(1 - linf_persistence**2)
    for step in range(1, len(shocks)):
        shocks[step] += linf_persistence * shocks[step - 1]
    (apart,) = random.spawn(1)
    good_years = yearly_growth_sd * apart.standard_normal(steps[0])
    shocks -= good_years[:, None] / np.expm1(-k)

    if first_age_mean is None:
        first_age_mean = level[:, 0].mean() * -np.expm1(-k * (ages[0] + 0.5))
    first_mean = _shaped("first_age_mean", first_age_mean, year_labels.shape)
    first_sd = 0.1 * first_mean if first_age_sd is None else first_age_sd
    first_sd = _shaped("first_age_sd", first_sd, year_labels.shape)
    first_mean = first_mean + first_age_response * np.append(0, good_years)
    true = {"k": np.array(k), "linf": level + shocks, "linf_sd": limit_sd}
    band = np.searchsorted(bounds, age_labels[1:])
    retained = np.exp(-k * np.arange(len(age_labels)))
    mean, variance = np.empty((2, len(year_labels), len(age_labels)))
    mean[0] = grown(first_mean[0], level[0].mean(), retained)
    variance[0] = grown(first_sd[0] ** 2, np.mean(limit_sd[0] ** 2), retained**2)
    mean[:, 0], variance[:, 0] = first_mean, first_sd**2
    for step in range(steps[0]):
        mean[step + 1, 1:] = grown(mean[step, :-1], true["linf"][step, band], retained[1], shrink)
        limit_variance = limit_sd[step, band] ** 2
        variance[step + 1, 1:] = grown(variance[step, :-1], limit_variance, retained[1] ** 2)
    sd = np.sqrt(variance)

    counts = _shaped("n", n, mean.shape, least=0).astype(int)
    if not 0 < counts.sum() <= _MOST_FISH:
        raise InputError(f"n gives {counts.sum():,} fish; choose between 1 and {_MOST_FISH:,}.")
    cell = np.repeat(np.arange(mean.size), counts.ravel())
    seen_mean = mean + mean_noise * random.standard_normal(mean.shape)
    seen_sd = sd * np.exp(sd_noise * random.standard_normal(mean.shape) - sd_noise**2)
    length = random.normal(seen_mean.ravel()[cell], seen_sd.ravel()[cell])
    length *= apart.normal(1, year_effect_spread, len(year_labels))[cell // len(age_labels)]
    if length.min() <= 0:
        raise InputError("These SDs give fish of negative length. Lower first_age_sd or linf_sd.")
    row, column = np.divmod(cell, len(age_labels))
    rows = pd.DataFrame({"year": year_labels[row], "age": age_labels[column], "length": length})
    truth = _truth(true, mean, sd, year_labels, age_labels, bounds)
    return SimulatedSurvey(Survey(rows, Source("a simulated survey")), truth)


def _span(name: str, ends: tuple[int, int], lowest: int, most: int) -> Array:
    first = require_whole(f"The first of {name}", ends[0], lowest, 9000)
    last = require_whole(f"The last of {name}", ends[1], first + 1, first + most - 1)
    return np.arange(first, last + 1.0)


def _shaped(name: str, given: Any, shape: tuple[int, ...], least: float = 1e-300) -> Array:
    try:
        values = np.broadcast_to(np.asarray(given, float), shape)
    except ValueError:
        raise InputError(f"{name} must be a number or broadcast to the shape {shape}.") from None
    if not (np.isfinite(values) & (values >= least)).all():
        raise InputError(f"{name} must be {'positive' if least else 'zero or more'}.")
    return values


def _truth(
    true: dict[str, Array], mean: Array, sd: Array, years: Array, ages: Array, bounds: list[float]
) -> pd.Series:
    values = {"k": float(true["k"])}
    for name in ("linf", "linf_sd"):
        for series, group in zip(true[name].T, band_labels("age", bounds), strict=True):
            overall = float(series.mean() if name == "linf" else np.sqrt(np.mean(series**2)))
            of_group, with_group = (f"[{group}]", f", {group}") if group else ("", "")
            if np.ptp(series) == 0:
                values[f"{name}{of_group}"] = overall
            values[f"{name}_mean{of_group}"] = overall
            values |= {f"{name}[{y:g}{with_group}]": x for y, x in zip(years, series, strict=False)}
    for name, grid in (("mean", mean), ("sd", sd)):
        values |= {f"{name}[{years[t]:g}, {ages[a]:g}]": x for (t, a), x in np.ndenumerate(grid)}
    return pd.Series(values, name="value").rename_axis("parameter")
