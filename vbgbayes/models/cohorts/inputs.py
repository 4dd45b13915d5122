"""Everything in a cohort fit's inputs that follows from its tables and the user's choices."""

from dataclasses import asdict, replace

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings
from vbgbayes.models.cohorts.data.calendar import calendar_of
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.data.grid import Grid
from vbgbayes.models.cohorts.data.rough_curve import typical_shape
from vbgbayes.models.cohorts.data.samples import mixed_samples
from vbgbayes.models.cohorts.default_priors import default_priors
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.cohorts.sampler.bands import assign_length_groups, require_filled_bands
from vbgbayes.models.observation.gear import typical_value
from vbgbayes.models.observation.parameters import Observation
from vbgbayes.priors import Fixed, Prior, with_choices


def completed(inputs: Inputs[CohortOptions], settings: Settings) -> Inputs:
    """Return the inputs with all defaults chosen afresh, or refuse them.

    The option ``stated`` says what the user chose: ``pooling``, ``survey_effects`` and ``priors``.
    """
    stated, sampled = inputs.options.stated, settings.method == "sample"
    effects = stated["survey_effects"]
    effects = inputs.options.survey_noise and sampled if effects is None else effects
    pooling = stated["pooling"] or ("ar1" if sampled else "none")
    options = replace(inputs.options, pooling=pooling, survey_effects=bool(effects))
    chosen = {name: inputs.priors[name] for name in stated["priors"]}
    derived = ("parts", "length_groups")
    tables = {name: table for name, table in inputs.tables.items() if name not in derived}
    _refuse_conflicts(options, sampled, chosen, "covariates" in tables)
    cells = tables["cells"]
    grid = Grid.covering(cells, options.time_step, inputs.source.name)
    if options.plus_group and (options.plus_group <= grid.first_age or grid.first_age % 1):
        raise InputError(
            f"plus_group (--plus-group) needs whole ages, and one above {grid.first_age:g}."
        )
    gear = ("l50", "l95") if options.selectivity and "lengths" not in options.selectivity else ()
    options = replace(
        options,
        time_step=grid.time_step,
        grid=asdict(grid),
        calendar=calendar_of(cells, grid, options.reference_day),
        scale=float(np.average(cells["mean"], weights=cells["n"])),
        typical_gear={name: typical_value(chosen[name]) for name in gear},
    )
    observed = options.season_priors() | {n: chosen[n] for n in gear}
    Observation(options, observed | chosen, options.scale)  # Refuses an impossible gear.
    tables |= mixed_samples(cells, options)
    options = replace(options, **typical_shape(Design(tables, options)))
    design = Design(tables, options)
    design.require_covariates(round(options.forecast / grid.time_step))
    priors = with_choices(default_priors(design, not sampled, chosen) | observed, chosen)
    inputs = replace(inputs, tables=tables, options=options, priors=priors)
    if options.length_groups:
        inputs = replace(inputs, tables=tables | {"length_groups": assign_length_groups(inputs)})
    require_filled_bands(Design(inputs.tables, options))
    return inputs


def with_stated_choices(inputs: Inputs[CohortOptions], sampled: bool) -> Inputs:
    """Return the inputs of format 1, which did not record the choices: those that differ from the
    defaults."""
    options = inputs.options
    defaults = default_priors(Design(inputs.tables, options))
    effects = sampled and options.survey_noise
    usual = {"pooling": "ar1" if sampled else "none", "survey_effects": effects}
    stated = {name: None if options[name] == usual[name] else options[name] for name in usual}
    stated["priors"] = [n for n, p in inputs.priors.items() if repr(p) != repr(defaults.get(n))]
    return replace(inputs, options=replace(options, stated=stated))


def _refuse_conflicts(
    options: CohortOptions, sampled: bool, priors: dict[str, Prior], has_covariates: bool
) -> None:
    given = [name for name in ("age_groups", "length_groups", "group") if options[name]]
    if len(given) > 1:
        raise InputError(f"Give {given[0]} or {given[1]}, not both.")
    if options.survey_effects and not options.survey_noise:
        raise InputError("survey_effects are part of the survey noise: switch both on, or neither.")
    if options.seasonal and not options.timing:
        raise InputError("seasonal needs the dates of the fish: add timing (--timing).")
    for name in ("timing", "ageing_error", "plus_group"):
        if options[name] and options.time_step != 1:
            raise InputError(f"{name} takes whole years as steps. Drop time_step (--time-step).")
    for name in ("group_slopes", "entry_covariates"):
        if options[name] and not has_covariates:
            raise InputError(f"{name} needs a table of covariates (--covariates).")
    if options.group_slopes and not given:
        raise InputError("group_slopes needs groups: add group (--group) or age_groups.")
    if options.entry_covariates and options.pooling == "none":
        raise InputError(
            "Free entering lengths would absorb any covariate. Drop entry_covariates, or sample "
            "the posterior with pooling ar1 or exchangeable."
        )
    free_years = options.limitation == "yearly" and options.pooling == "none"
    if has_covariates and free_years:
        raise InputError(
            "Free yearly limitation would absorb any covariate. Use constant limitation, or sample "
            "the posterior with pooling ar1 or exchangeable."
        )
    needs_posterior = {
        f"pooling {options.pooling}": options.pooling != "none",
        "survey_effects": options.survey_effects,
        "a forecast": options.forecast,
        "a prior": any(not isinstance(each, Fixed) for each in priors.values()),
    }
    for what, asked in needs_posterior.items():
        if asked and not sampled:
            cure = "Drop it, or drop --method mle."
            raise InputError(f"Maximum likelihood cannot use {what}. {cure}")
