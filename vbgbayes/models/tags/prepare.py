"""``fit_tags``: checks on the data, and the default priors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.models.tags.fit import TagFit
from vbgbayes.models.tags.options import TAG_FAMILIES, TagOptions
from vbgbayes.models.tags.problem import COLUMNS, SPREADS, mean_increment, mean_of, tag_terms
from vbgbayes.models.terms import patterns_of
from vbgbayes.priors import Fixed, LogNormal, Normal, Prior, PriorChoices, with_choices
from vbgbayes.surveys.tables.load import Data
from vbgbayes.surveys.tags import TagReturns, read_tags

_FEWEST = 4


@fit_function(TagFit, TagOptions)
def fit_tags(
    data: TagReturns | Data, options: TagOptions, priors: PriorChoices, settings: Settings
) -> Inputs[TagOptions]:
    """Fit von Bertalanffy growth, and its spread among fish, to tag returns.

    Parameters
    ----------
    data
        What `read_tags` returned, or a path or DataFrame for it.
    priors
        For ``linf``, ``k``, ``sigma`` or ``c``, and ``measurement_sd``.

    Examples
    --------
    >>> fit_tags("tags.csv", family="gamma", seed=1).summary()  # doctest: +SKIP
    """
    family, variance = options.family, options.variance or TAG_FAMILIES[options.family]
    release, recapture, elapsed = options.release, options.recapture, options.elapsed
    if not isinstance(data, TagReturns):
        keep = options.columns(options)
        data = read_tags(data, release=release, recapture=recapture, elapsed=elapsed, keep=keep)
    elif release or recapture or elapsed:
        raise InputError("These returns have been read already. Name the columns in read_tags.")
    rows, tables = data.rows[[*COLUMNS, "count"]].copy(), {}
    if options.formula:
        rows["pattern"], tables["patterns"] = patterns_of(data.rows, options.formula, data.source)
    table = rows.groupby(list(rows.columns.drop("count")), as_index=False)["count"].sum()
    if (table["elapsed"] > 0).sum() < _FEWEST or mean_increment(table) <= 0:
        raise InputError(
            f"{data.source.name} shows too little growth: at least {_FEWEST} different returns "
            "with time at liberty are needed, and on average the fish must have grown. "
            "Check --release, --recapture and --elapsed."
        )
    options = replace(options, variance=variance, scale=mean_of(table, "release"))
    inputs = Inputs({"tags": table, **tables}, options, {}, data.source, data.n_fish)
    defaults = _default_priors(table, family, variance)
    defaults |= tag_terms(inputs).check(settings.method).default_priors() if tables else {}
    if options.measurement_sd is not None:
        defaults["measurement_sd"] = Fixed(options.measurement_sd)
    chosen = with_choices(defaults, priors)
    flat = int(table["count"][table["recapture"] <= table["release"]].sum())
    if flat and family != "normal" and chosen["measurement_sd"] == Fixed(0):
        raise InputError(
            f"{flat} fish did not grow, which {family} increments allow only through measurement "
            "error. Leave measurement_sd to be estimated, or give one above zero."
        )
    return replace(inputs, priors=chosen)


def _default_priors(table: pd.DataFrame, family: str, variance: str) -> dict[str, Prior]:
    growth = mean_increment(table)
    spreads = {
        "constant": Normal(0, growth),
        "proportional": LogNormal(np.log(0.1 * growth), 1.5),
        "cv": LogNormal(np.log(0.1), 1.5),
    }
    # Kept off zero, where a fish at linf that did not grow would have an unbounded density.
    error = LogNormal(np.log(0.015 * mean_of(table, "release")), 0.7)
    inseparable = family == "normal" and variance == "constant"
    return {
        "linf": LogNormal(np.log(table["recapture"].max()), 0.5),
        "k": LogNormal(np.log(0.3), 1.2),
        SPREADS[variance][0]: spreads[variance],
        "measurement_sd": Fixed(0) if inseparable else error,
    }
