"""`fit_mixture`: check the options, gather the inputs and fit."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Unpack

import numpy as np

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.fitting.settings import Settings, SettingsKeywords
from vbgbayes.messages import as_flags
from vbgbayes.models.mixtures import forms
from vbgbayes.models.mixtures.cells import Cells, EffectiveN, aged_table, class_table, smallest_edge
from vbgbayes.models.mixtures.dated.parameters import default_priors as dated_priors
from vbgbayes.models.mixtures.families import FAMILIES
from vbgbayes.models.mixtures.fit import MixtureFit
from vbgbayes.models.mixtures.forms import LIKELIHOODS, MEAN_FORMS, SD_FORMS, Values
from vbgbayes.models.mixtures.parameters import (
    default_priors,
    require_catchable,
    require_enough_classes,
    require_identifiable,
)
from vbgbayes.models.mixtures.wording import timing_advice
from vbgbayes.models.observation.ageing import AgeingError
from vbgbayes.models.observation.gear import Selectivity
from vbgbayes.models.observation.options import observation_options, unit_warnings, warned
from vbgbayes.priors import PriorChoices, with_choices
from vbgbayes.surveys.frequencies.aged import with_aged
from vbgbayes.surveys.frequencies.lengths import Lengths
from vbgbayes.surveys.frequencies.read import as_lengths
from vbgbayes.surveys.frequencies.times import by_date, spans_seasons
from vbgbayes.surveys.tables.load import Data

MOST_COMPONENTS = 50


def fit_mixture(
    data: Lengths | Data,
    *,
    components: int | None = None,
    family: str = "normal",
    means: str | Values = "free",
    sd: str | Values = "cv",
    free_sds: int | None = None,
    proportions: Values | None = None,
    concentration: float = 2.0,
    aged: Any = None,
    first_age: int | None = None,
    likelihood: str | None = None,
    effective_n: EffectiveN = None,
    truncate_below: float | None = None,
    truncate_above: float | None = None,
    starts: int = 16,
    timing: bool = False,
    seasonal: bool = False,
    spawnings: int | None = None,
    selectivity: Selectivity | None = None,
    ageing_error: AgeingError | None = None,
    priors: PriorChoices | None = None,
    **settings: Unpack[SettingsKeywords],
) -> MixtureFit:
    """Find ages in length frequencies, as a mixture with one component an age.

    Parameters
    ----------
    data
        What `read_lengths` returns or reads. Samples share growth and have their own proportions.
    components
        The number of ages. `compare_components` tries several. With ``timing`` it is by default
        as many as the data need.
    family
        ``normal``, ``lognormal`` or ``gamma``. Means and SDs are always those of length.
    means
        ``free`` (but ordered), ``spaced`` equally, ``vb`` on a growth curve, ``cohorts`` that
        grow from year to year, or a list of fixed values with None for those to estimate.
    sd, free_sds
        ``cv``, ``equal``, ``linear`` in the mean, ``free``, or a list as for the means. With
        ``free_sds=2`` the first two ages have their own SDs and the rest share one.
    proportions, concentration
        A list as for the means, and the parameter of the Dirichlet prior on those not fixed.
    aged, first_age
        An aged subsample, used through age given length, and the age of the first component:
        by default the youngest aged, or else 1.
    likelihood
        ``multinomial``, or ``dirichlet-multinomial`` for fish that come in hauls. The latter is
        the default for raised numbers and with ``timing``, unless there is an ``effective_n``.
    effective_n
        The effective size of every sample, a mapping from sample to size, or ``estimate``.
    truncate_below, truncate_above
        Class edges beyond which fish could not be caught.
    starts
        How many starts the search for modes tries.
    timing, seasonal
        Follow cohorts along one growth curve through the dates of the samples, and let their
        growth oscillate in the year.
    spawnings
        With ``timing``, 1 or 2 cohorts a year. By default the data decide.
    selectivity
        L50 and L95 of the gear, or a table of length and selectivity. With ``timing``, a logistic
        is estimated unless one is given.
    ageing_error
        Of the aged fish: a CV, a table by age, or an ``ageing`` fit.
    priors, **settings
        Priors by name, and the `Settings` of the fit.

    Examples
    --------
    >>> lengths = read_lengths("pike.csv", bin_label="upper")  # doctest: +SKIP
    >>> fit = fit_mixture(lengths, components=5)  # doctest: +SKIP
    >>> fit.ages()  # doctest: +SKIP
    """
    lengths = as_lengths(data) if aged is None else with_aged(as_lengths(data), aged)
    require_choice("family", family, FAMILIES)
    if not (isinstance(concentration, Real) and 0 < concentration < np.inf):
        raise InputError(f"concentration must be a number above zero, not {concentration!r}.")
    options, observation_priors = observation_options(
        seasonal=seasonal, selectivity=selectivity, ageing_error=ageing_error
    )
    if ageing_error is not None and lengths.aged is None:
        raise InputError("ageing_error is that of an aged subsample. Add one with --aged.")
    options = (
        MixtureFit.added_options[2]
        | {"some_undated": lengths.dated is not None and bool(lengths.dated["time"].isna().any())}
        | options
        | {
            "family": family,
            "concentration": float(concentration),
            "likelihood": _likelihood(lengths, likelihood, effective_n, timing),
            "raised": lengths.raised,
            "size_given": effective_n is not None and effective_n != "estimate",
            "truncate_below": truncate_below,
            "truncate_above": truncate_above,
            "starts": require_whole("starts", starts, 1, 1000),
        }
    )
    if timing:
        _refuse_with_timing(
            family=family != "normal",
            means=not (isinstance(means, str) and means in ("free", "vb")),
            sd=not (isinstance(sd, str) and sd == "cv"),
            free_sds=free_sds is not None,
            proportions=proportions is not None,
            concentration=concentration != 2,
            aged=lengths.aged is not None,
            first_age=first_age is not None,
        )
        lengths = by_date(lengths)
        options |= _dated_options(lengths, options, components, spawnings)
    else:
        if seasonal or spawnings is not None:
            flag = "seasonal" if seasonal else "spawnings"
            raise InputError(f"--{flag} needs the dates of the samples: add --timing.")
        options["spans_seasons"] = spans_seasons(lengths)
        options |= _component_options(components, means, sd, free_sds, proportions, options)
    classes, source = class_table(lengths, effective_n, options)
    if options["means"] == "cohorts" and ("year" not in classes or classes["year"].nunique() < 2):
        raise InputError("Cohorts need samples from at least two years. Use means 'vb' for one.")
    cells = Cells.of(classes)
    require_enough_classes(cells, source.name)
    options["scale"] = float(cells.quantile(0.5))
    if first_age is not None:
        first_age = require_whole("first_age", first_age, 0, 500)
    subsample, options["first_age"], source = aged_table(
        lengths, cells, options, 0 if timing else first_age, source
    )
    defaults = (
        dated_priors(cells, options) if timing else default_priors(cells, options, priors or ())
    )
    chosen = with_choices(defaults | observation_priors, priors)
    if not timing:
        require_identifiable(cells, options, chosen, source.name)
    if selectivity is not None:
        require_catchable(cells, options, chosen, source.name)
        source = warned(
            source, unit_warnings(options, chosen, cells.quantile([0.01, 0.99]), source)
        )
    n_fish = cells.count.sum()
    if lengths.raised:
        n_fish = lengths.n_fish if "measured" in lengths.rows else cells.n.sum()
    inputs = Inputs({"classes": classes, "aged": subsample}, options, chosen, source, round(n_fish))
    return MixtureFit.estimate(inputs, Settings.from_keywords(settings))


def _refuse_with_timing(**given: bool) -> None:
    if names := [f"--{name.replace('_', '-')}" for name, is_given in given.items() if is_given]:
        raise InputError(
            "With --timing, normal components take their means, SDs and shares from growth and "
            f"mortality. Drop {' and '.join(names)}, or --timing."
        )


def _dated_options(
    lengths: Lengths, options: Mapping[str, Any], components: int | None, spawnings: int | None
) -> dict[str, Any]:
    if components is not None:
        components = require_whole("components", components, 2, MOST_COMPONENTS)
    if spawnings is not None:
        spawnings = require_whole("spawnings", spawnings, 1, 2)
    dated = {"timing": True, "means": "vb", "ages_given": components, "spawnings_given": spawnings}
    if options["selectivity"] is None:
        dated["gear_estimated"] = True
    if options["truncate_below"] is None:  # The gear then need not explain a sharp lower limit.
        dated["truncate_below"] = smallest_edge(lengths)
    return dated


def _component_options(
    components: int | None,
    means: str | Values,
    sd: str | Values,
    free_sds: int | None,
    proportions: Values | None,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    if components is None:
        listed = [v for v in (means, sd, proportions) if np.iterable(v) and not isinstance(v, str)]
        if not listed:
            raise InputError(
                "Say how many ages to look for, as in --components 5, or compare several with "
                "--components 3-6 (compare_components in Python)."
                + f" To follow growth through the dates, use {as_flags(timing_advice(options))}."
                * options["spans_seasons"]
            )
        components = len(listed[0])
    count = require_whole("components", components, 1, MOST_COMPONENTS)
    mean_form, fixed_means = forms.chosen_form("means", means, MEAN_FORMS, count)
    sd_form, fixed_sds = forms.chosen_form("sd", sd, SD_FORMS, count)
    if free_sds is not None:
        if not isinstance(sd, str) or sd != "free":
            raise InputError("free_sds limits free SDs to the first few ages. Add sd 'free'.")
        free_sds = require_whole("free_sds", free_sds, 1, count)
    given = [None] * count if proportions is None else proportions
    fixed_proportions = forms.fixed_values("proportions", given, count)
    forms.check_fixed(fixed_means, fixed_proportions)
    return {
        "components": count,
        "means": mean_form,
        "sd": sd_form,
        "free_sds": free_sds,
        "fixed_means": fixed_means,
        "fixed_sds": fixed_sds,
        "fixed_proportions": fixed_proportions,
    }


def _likelihood(lengths: Lengths, given: str | None, effective_n: EffectiveN, timing: bool) -> str:
    """Choose the distribution of the counts. Raised numbers never pass for fish."""
    to_estimate = not isinstance(effective_n, Mapping) and (
        effective_n == "estimate" or (effective_n is None and lengths.raised)
    )
    if given is None:
        return LIKELIHOODS[to_estimate or (bool(timing) and effective_n is None)]
    require_choice("likelihood", given, LIKELIHOODS)
    if to_estimate and given == "multinomial":
        raise InputError(
            f"The multinomial needs a sample size, and the numbers in {lengths.source.name} are "
            "not one. Give it with --effective-n, or drop --likelihood to have it estimated."
        )
    return given
