"""`fit_mixture`: from length frequencies to the inputs of a fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vbgbayes.arguments import require_whole
from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.messages import as_flags
from vbgbayes.models.mixtures import forms, parameters
from vbgbayes.models.mixtures.cells import Cells, aged_table, class_table, smallest_edge
from vbgbayes.models.mixtures.dated.parameters import default_priors as dated_priors
from vbgbayes.models.mixtures.fit import MixtureFit
from vbgbayes.models.mixtures.forms import LIKELIHOODS, MEAN_FORMS, SD_FORMS
from vbgbayes.models.mixtures.options import MOST_COMPONENTS, MixtureOptions
from vbgbayes.models.mixtures.wording import timing_advice
from vbgbayes.models.observation.options import unit_warnings, warned
from vbgbayes.priors import PriorChoices, with_choices
from vbgbayes.surveys.frequencies.aged import with_aged
from vbgbayes.surveys.frequencies.lengths import Lengths
from vbgbayes.surveys.frequencies.read import as_lengths
from vbgbayes.surveys.frequencies.times import by_date, spans_seasons
from vbgbayes.surveys.tables.load import Data


@fit_function(MixtureFit, MixtureOptions)
def fit_mixture(
    data: Lengths | Data, options: MixtureOptions, priors: PriorChoices, settings: Settings
) -> Inputs[MixtureOptions]:
    """Find ages in length frequencies, as a mixture with one component an age.

    Parameters
    ----------
    data
        What `read_lengths` returns or reads. Samples share growth and have their own proportions.
    priors
        Priors or fixed values by name; see ``fit.priors``.

    Examples
    --------
    >>> lengths = read_lengths("pike.csv", bin_label="upper")  # doctest: +SKIP
    >>> fit = fit_mixture(lengths, components=5)  # doctest: +SKIP
    >>> fit.ages()  # doctest: +SKIP
    """
    lengths, timing = as_lengths(data), options.timing
    if options.aged is not None:
        lengths = with_aged(lengths, options.aged)
    options, gear_priors = options.with_gear()
    if options.ageing_error and lengths.aged is None:
        raise InputError("ageing_error is that of an aged subsample. Add one with --aged.")
    options = replace(
        options,
        some_undated=lengths.dated is not None and bool(lengths.dated["time"].isna().any()),
        likelihood=_likelihood(lengths, options),
        raised=lengths.raised,
        size_given=options.effective_n is not None and options.effective_n != "estimate",
    )
    if timing:
        _refuse_with_timing(options, aged=lengths.aged is not None)
        lengths = by_date(lengths)
        options = _with_dates(options, lengths)
    else:
        options = _with_components(replace(options, spans_seasons=spans_seasons(lengths)))
    classes, source = class_table(lengths, options)
    if options.means == "cohorts" and ("year" not in classes or classes["year"].nunique() < 2):
        raise InputError("Cohorts need samples from at least two years. Use means 'vb' for one.")
    cells = Cells.of(classes)
    parameters.require_enough_classes(cells, source.name)
    subsample, first_age, source = aged_table(lengths, cells, options, source)
    options = replace(options, first_age=first_age, scale=float(cells.quantile(0.5)))
    if timing:
        defaults = dated_priors(cells, options)
    else:
        defaults = parameters.default_priors(cells, options, priors)
    chosen = with_choices(defaults | gear_priors | options.season_priors(), priors)
    if not timing:
        parameters.require_identifiable(cells, options, chosen, source.name)
    if options.selectivity:
        parameters.require_catchable(cells, options, chosen, source.name)
        ends = cells.quantile([0.01, 0.99])
        source = warned(source, unit_warnings(options, chosen, ends, source))
    n_fish = cells.count.sum()
    if lengths.raised:
        n_fish = lengths.n_fish if "measured" in lengths.rows else cells.n.sum()
    return Inputs({"classes": classes, "aged": subsample}, options, chosen, source, round(n_fish))


def _refuse_with_timing(options: MixtureOptions, aged: bool) -> None:
    given = {
        "family": options.family != "normal",
        "means": not (isinstance(options.means, str) and options.means in ("free", "vb")),
        "sd": not (isinstance(options.sd, str) and options.sd == "cv"),
        "free_sds": options.free_sds is not None,
        "proportions": options.proportions is not None,
        "concentration": options.concentration != 2,
        "aged": aged,
        "first_age": options.first_age is not None,
    }
    if names := [f"--{name.replace('_', '-')}" for name, is_given in given.items() if is_given]:
        raise InputError(
            "With --timing, normal components take their means, SDs and shares from growth and "
            f"mortality. Drop {' and '.join(names)}, or --timing."
        )


def _with_dates(options: MixtureOptions, lengths: Lengths) -> MixtureOptions:
    """The numbers of ages and spawnings are settled by the search."""
    ages, below = options.components, options.truncate_below
    return replace(
        options,
        means="vb",
        first_age=0,
        ages_given=ages if ages is None else require_whole("components", ages, 2, MOST_COMPONENTS),
        spawnings_given=options.spawnings,
        spawnings=1,
        gear_estimated=options.selectivity is None,
        # The gear then need not explain a sharp lower limit.
        truncate_below=smallest_edge(lengths) if below is None else below,
    )


def _with_components(options: MixtureOptions) -> MixtureOptions:
    components, free_sds = options.components, options.free_sds
    means, sd, proportions = options.means, options.sd, options.proportions
    if components is None:
        listed = [v for v in (means, sd, proportions) if np.iterable(v) and not isinstance(v, str)]
        if not listed:
            raise InputError(
                "Say how many ages to look for, as in --components 5, or compare several with "
                "--components 3-6 (compare_components in Python)."
                + f" To follow growth through the dates, use {as_flags(timing_advice(options))}."
                * options.spans_seasons
            )
        components = len(list(listed[0]))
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
    return replace(
        options,
        components=count,
        means=mean_form,
        sd=sd_form,
        free_sds=free_sds,
        fixed_means=fixed_means,
        fixed_sds=fixed_sds,
        fixed_proportions=fixed_proportions,
        spawnings=1,
    )


def _likelihood(lengths: Lengths, options: MixtureOptions) -> str:
    """Choose the distribution of the counts. Raised numbers never pass for fish."""
    given, effective_n = options.likelihood, options.effective_n
    to_estimate = not isinstance(effective_n, Mapping) and (
        effective_n == "estimate" or (effective_n is None and lengths.raised)
    )
    if given is None:
        return LIKELIHOODS[to_estimate or (options.timing and effective_n is None)]
    if to_estimate and given == "multinomial":
        raise InputError(
            f"The multinomial needs a sample size, and the numbers in {lengths.source.name} are "
            "not one. Give it with --effective-n, or drop --likelihood to have it estimated."
        )
    return given
