"""Length in every year and at every age, computed from a cohort fit's draws."""

import numpy as np
import xarray as xr

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Fit
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.expectation import Moments, Values, follow_cohorts, grown_to_day
from vbgbayes.models.cohorts.loo.residuals import Residuals
from vbgbayes.models.cohorts.predict.future import extended
from vbgbayes.models.cohorts.sampler.variables import chain_values
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.models.observation.seasons import clock


def length_draws(
    fit: Fit, design: Design, ahead: int, day: float, source: str | None = None
) -> xr.Dataset:
    """Return ``mean``, ``sd`` and ``survey_mean`` by year, age and any group, on a day.

    They are the population's, or what one ``source`` finds. Chains are taken one by one, which
    keeps memory low for long-lived species.
    """
    draws, shrink = fit.draws, design.options.shrink
    years, ages = design.grid.years(ahead), design.grid.ages
    shape = (len(years), len(ages), design.n_groups, draws.sizes["chain"], draws.sizes["draw"])
    found = {name: np.empty(shape) for name in ("mean", "sd", "survey_mean")}
    for chain in range(draws.sizes["chain"]):
        values = longer = chain_values(draws, design, chain)
        if ahead:
            # Growth past the anchor day of the last year takes one more year's limitation.
            steps = ahead + (day > design.calendar.anchor + 1e-9)
            longer = extended(values, design, steps, fit.random("forecast", chain))
        mean, variance = _on_day(longer, design, len(years), day)
        if source is not None or design.options.yearly_shares:
            mean += _source_offset(values, design, years, source)
        variance *= np.exp(2 * values.get("age_sd_misfit", 0.0))
        departure = values.get("age_misfit", 0.0)
        if "cohort_noise" in values:
            residuals = Residuals(values, design, informs=not fit.run.settings.prior_only)
            own = residuals.sample_deviations(ahead, fit.random("cohort deviations", chain))
            departure = departure + np.expand_dims(own, 2)
        # Where fish cannot shrink, a departure from the curve must be the survey's error.
        found["mean"][..., chain, :] = mean + departure * shrink
        found["sd"][..., chain, :] = np.sqrt(variance)
        seen = gear_of(design.options, values).select(mean + departure, variance)[1]
        if fit.method == "sample":  # The points of an optimum must differ by parameters alone.
            errors = fit.random("survey error", chain)
            seen += _survey_error(longer, design, day, seen.shape, errors)
        found["survey_mean"][..., chain, :] = seen
    lengths = xr.Dataset(
        {name: (("year", "age", "group", *SAMPLE_DIMS), each) for name, each in found.items()},
        coords={"year": years, "age": ages, **{dim: draws[dim] for dim in SAMPLE_DIMS}},
    ).transpose(*SAMPLE_DIMS, ...)
    groups = design.options.groups
    return lengths.assign_coords(group=groups) if groups else lengths.isel(group=0)


def sample_draws(fit: Fit, design: Design) -> xr.Dataset:
    """Return the ``fitted`` mean of each sample, with its cohort's deviation, and its SD."""
    places, found = tuple(design.samples[name].to_numpy() for name in ("row", "column")), []
    for chain in range(fit.draws.sizes["chain"]):
        values = chain_values(fit.draws, design, chain)
        residuals = Residuals(values, design, informs=not fit.run.settings.prior_only)
        own = residuals.sample_deviations(0, fit.random("cohort deviations", chain))
        mean = residuals.expected + (own[places] if isinstance(own, np.ndarray) else 0)
        found.append((mean.T, np.sqrt(residuals.variance).T))
    named = zip(("fitted", "fitted_sd"), zip(*found, strict=True), strict=True)
    return xr.Dataset({name: ((*SAMPLE_DIMS, "sample"), list(each)) for name, each in named})


def _source_offset(values: Values, design: Design, years: Array, source: str | None) -> Array:
    """Return one source's offset, or their mean by each year's shares; the last shares hold on."""
    labels, yearly = design.options.sources, design.options.yearly_shares
    if source is None:
        known = list(map(int, yearly))
        shares = np.transpose(
            [np.interp(years, known, x) for x in np.transpose([*yearly.values()])]
        )
    else:
        require_choice("source", str(source), labels or ["(this fit has no sources)"])
        shares = np.eye(len(labels))[[labels.index(str(source))]]
    offset, slope = (shares @ values[name] for name in ("source_offset", "source_slope"))
    size = design.scale * (design.typical_length[:, None, None] - 1)
    return offset[:, None, None] + slope[:, None, None] * size


def _on_day(values: Values, design: Design, n_years: int, day: float) -> Moments:
    """Return the mean and variance, (year, age, group, draw), before any misfit."""
    shape, shrink = (n_years, design.grid.n_ages, design.n_groups), design.options.shrink
    row, column, group = np.indices(shape).reshape(3, -1)
    classes = design.calendar.age_classes(row, column, group, clock(np.full(len(row), day)))
    states = follow_cohorts(values, design, shrink)
    mean, variance = grown_to_day(values, design, states, classes, shrink)
    return mean.reshape(*shape, -1), variance.reshape(*shape, -1)


def _survey_error(
    values: Values, design: Design, day: float, shape: tuple[int, ...], random: np.random.Generator
) -> Array:
    n_years, n_ages, _, count = shape
    error = values.get("mean_noise", 0.0) * random.standard_normal((n_years, n_ages, 1, count))
    if "sample_noise" in values:
        error = error + values["sample_noise"] * random.standard_normal(shape)
    if "year_effect" in values:
        future = len(design.labels["survey_year"]) + np.arange(n_years - design.grid.n_years)
        effect = values["year_effect"][[*design.calendar.surveys_nearest(day), *future]]
        error += effect[:, None, None] * (design.scale * design.typical_length[:, None, None])
    return error
