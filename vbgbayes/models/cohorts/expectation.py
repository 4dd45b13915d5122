"""From parameters to the population, and on to the samples: the twin of ``stan/cohorts.stan``.

``values`` holds the variables of a fit with the draws along the last axis, which is several times
faster, and with an axis for the group or series wherever the Stan program has one.
"""

from collections.abc import Mapping

import numpy as np

from vbgbayes.arrays import Array, Index
from vbgbayes.models.cohorts.data.calendar import AgeClasses
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.observation.parameters import gear_of, season_of

Values = Mapping[str, Array]
Moments = tuple[Array, Array]


def grown(start: Array, limit: Array, retained: Array, shrink: bool = True) -> Array:
    """Return a mean or variance after a time in which it retains a share of its way to a limit."""
    return start + (1 - retained) * (limit - start if shrink else np.maximum(limit - start, 0))


def first_year_curve(levels: Values, design: Design) -> Moments:
    """Return the mean and SD (age, group, draw) of a curve through the levels of the series."""
    time = design.calendar.first_year_clock() @ season_of(levels)
    retained = np.exp(-levels["k"] * time[:, None])
    linf = design.series_share @ levels["linf"] + levels["linf_before"]
    variance = design.series_share @ levels["linf_sd"] ** 2
    variance = grown(levels["first_age_sd"] ** 2, variance, retained**2)
    return grown(levels["first_age_mean"], linf, retained), np.sqrt(variance)


def follow_cohorts(values: Values, design: Design, shrink: bool) -> Moments:
    """Return the mean and variance of all states, (year + 1, age + 1, group, draw); see `days`."""
    n_years, n_groups, count = values["first_age_mean"].shape
    columns, season = np.arange(design.grid.n_ages), season_of(values)
    mean = np.zeros((n_years + 1, len(columns) + 1, n_groups, count))
    variance = np.ones_like(mean)
    mean[:-1, 0], variance[:-1, 0] = values["first_age_mean"], values["first_age_sd"] ** 2
    mean[0, 1:-1], variance[0, 1:-1] = values["first_year_mean"], values["first_year_sd"] ** 2
    age = np.maximum(columns - 1, 0)[:, None]
    for row in range(n_years):
        if row < 2:  # Later rows step as the second does.
            time = design.calendar.step_clock(row, columns) @ season
            retained = np.exp(-values["k"] * time[:, None])
        step, before = max(row - 1, 0), mean[row, :-1]
        series = design.series_of(step, age, np.arange(n_groups))
        if step >= len(design.bands) and design.options.length_groups:
            series = np.searchsorted(design.options.length_groups, before.mean(axis=-1))
        limit, limit_variance = _limits(values, design, step, age, series)
        mean[row + 1, 1:] = grown(before, limit, retained, shrink)
        variance[row + 1, 1:] = grown(variance[row, :-1], limit_variance, retained**2)
    return mean, variance


def grown_to_day(
    values: Values, design: Design, states: Moments, classes: AgeClasses, shrink: bool
) -> Moments:
    """Return the mean and variance of each age class, (class, draw), before any misfit."""
    mean, variance = (each[classes.row, classes.column, classes.group] for each in states)
    if not classes.grow:
        return mean, variance
    series = design.series_of(classes.step, classes.step_age, classes.group)
    limit, limit_variance = _limits(values, design, classes.step, classes.step_age, series)
    k, season = values["k"][classes.group], season_of(values)
    retained = np.exp(-k * (classes.clock @ season))
    reached = grown(mean, limit, retained, shrink)
    spread = grown(variance, limit_variance, retained**2)
    if not classes.sampled and (back := classes.clock[:, 0] < 0).any():
        # Before a cohort is first caught, keep its length positive and its CV as it then is.
        reached[back] = np.maximum(reached[back], 0.05 * mean[back])
        spread[back] = variance[back] * (reached[back] / mean[back]) ** 2
    return reached, spread + (k * (limit - reached) * (classes.day_sd @ season)) ** 2


def expected_samples(values: Values, design: Design, shrink: bool, unit: float) -> Moments:
    """Return the mean and variance of each sample, (sample, draw), short of the survey's noise.

    ``unit`` is the design's scale in the unit of ``values``.
    """
    classes, samples = design.age_classes, design.samples
    states = follow_cohorts(values, design, shrink)
    mean, variance = grown_to_day(values, design, states, classes, shrink)
    if "age_misfit" in values:
        mean += values["age_misfit"][classes.age, classes.group]
        variance *= np.exp(2 * values["age_sd_misfit"])[classes.age, classes.group]
    _, mean, variance = gear_of(design.options, values, design.scale / unit).select(mean, variance)
    if (components := design.components) is not None:
        starts = np.flatnonzero(components["sample"].diff() != 0)
        share, own = components[["share"]].to_numpy(), components["age_class"].to_numpy()
        mean, squares = (
            np.add.reduceat(share * x[own], starts) for x in (mean, variance + mean**2)
        )
        variance = squares - mean**2
    typical = unit * design.typical_length[samples["column"], None]
    if "year_effect" in values:
        mean += values["year_effect"][samples["survey"]] * typical
    if "source_offset" in values:
        source = samples["source"].to_numpy()
        mean += values["source_offset"][source] + values["source_slope"][source] * (typical - unit)
    return mean, variance


def _limits(
    values: Values, design: Design, step: Index | int, age: Index, series: Index
) -> Moments:
    limit = values["linf"][step, series]
    if "linf_tilt" in values:
        limit += np.array(design.options.tilt_shape)[age][..., None] * values["linf_tilt"][step]
    return limit, values["linf_sd"][step, series] ** 2
