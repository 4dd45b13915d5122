"""``fit_curve``: checks on the data, and the default priors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.models.curves.default_priors import chosen_priors, default_priors, require_scatter
from vbgbayes.models.curves.family import CURVES
from vbgbayes.models.curves.fit import CurveFit
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.curves.origins import group_delays
from vbgbayes.models.curves.problem import sketch
from vbgbayes.models.curves.sample import exact_ages, true_ages
from vbgbayes.models.curves.sets import effective_weights, holds_bare_means, pool
from vbgbayes.models.curves.terms import with_formulas
from vbgbayes.models.sample import prepare_sample
from vbgbayes.models.scatter import ERRORS
from vbgbayes.models.terms.formula import parse
from vbgbayes.priors import (
    Fixed,
    PriorChoices,
    as_prior,
)
from vbgbayes.surveys import Source, Survey
from vbgbayes.surveys.survey import MODEL_COLUMNS
from vbgbayes.surveys.tables.load import Data


@fit_function(CurveFit, CurveOptions)
def fit_curve(
    data: Survey | Data, options: CurveOptions, priors: PriorChoices, settings: Settings
) -> Inputs[CurveOptions]:
    """Fit a growth curve to lengths at age.

    Parameters
    ----------
    data
        A `Survey`, a DataFrame or a path: single fish, counts or a table of means.
    priors
        Priors or fixed values for ``linf``, ``k``, ``t0`` or ``L0``, ``power`` or ``shape``,
        ``sigma`` or ``cv``, ``nu``, ``amplitude`` and ``summer_point``; and for terms, by names
        such as ``linf:sex[M]`` and ``k:sd(lake)``.

    Examples
    --------
    >>> fit = fit_curve("fish.csv", curve="power", priors={"t0": 0})  # doctest: +SKIP
    """
    sample = prepare_sample(data, options, _ruled_out(options, priors, settings))
    survey, options = sample.survey, sample.options
    rows = survey.rows[[name for name in MODEL_COLUMNS if name in survey.rows]]
    rows = rows.assign(effective_weight=effective_weights(rows), group=sample.member)
    if options.timing or options.ageing_error:
        rows["age_class"] = np.floor(rows["age"])
    if options.timing:
        fractional = bool(np.ptp(sample.undated.rows["age"] % 1) > 1e-6)
        rows["age"], born = exact_ages(survey.rows, fractional=fractional)
        options = replace(options, born=born)
    bare_means = holds_bare_means(survey)
    options = replace(options, means=bare_means or survey.is_summary, bare_means=bare_means)
    _check(rows, survey.source, options)

    tables, youngest = {"fish": rows}, rows["age"].min()
    if options.ageing_error:
        tables["true_ages"] = true_ages(rows, options.ageing_error)
        youngest = min(youngest, tables["true_ages"]["true_age"].min())
    by_age = pool(rows, ["age"], ERRORS["normal"])
    rough = sketch(by_age, float(youngest))
    base = _base(options.curve, options.base, rough["scale"], float(rows["length"].min()))
    defaults = default_priors(CURVES[options.curve], ERRORS[options.error], by_age, rough["scale"])
    defaults |= sample.priors
    # The priors of terms wait until the terms are known.
    own = {name: each for name, each in priors.items() if name in defaults or not options.formula}
    used = chosen_priors(defaults, own)
    if ERRORS[options.error].linear:
        ends = by_age["mean"].min(), max(by_age["mean"].max(), 1.05 * by_age["mean"].min())
        rough |= dict(zip(("young_length", "old_length"), map(float, ends), strict=True))
    # A changed copy of an earlier program counts all curves from one age.
    can_delay = not settings.program or "staggered" in settings.program
    delays = group_delays(tables, options, used) if can_delay and not options.formula else None
    options = replace(options, base=base, sketch=rough, delays=delays)
    inputs = Inputs(tables, options, used, _noted(survey, rows, bare_means), survey.n_fish)
    if options.formula:
        inputs = with_formulas(inputs, survey, priors, settings.method)
        if options.ageing_error:  # Factors may have made groups, each with its own mix of ages.
            inputs.tables["true_ages"] = true_ages(inputs.tables["fish"], options.ageing_error)
    if not settings.prior_only:
        require_scatter(inputs)
    return inputs


def _ruled_out(options: CurveOptions, priors: PriorChoices, settings: Settings) -> list[str]:
    """Return the parameters that can have no effect of the haul, and ``formula`` if none can."""
    named = {*priors, *(name for text in options.formula or () for name in parse(text).parameters)}
    barred = {name for name, given in priors.items() if isinstance(as_prior(given), Fixed)}
    if named & {"L0", "young_share"} or CURVES[options.curve].shape == "shape":
        barred.add("t0")
    no_effects = settings.method == "mle" or bool(settings.program)
    return [*barred, *["formula"] * no_effects]


def _check(rows: pd.DataFrame, source: Source, options: CurveOptions) -> None:
    name, error = source.name, options.error
    if rows["age"].min() == rows["age"].max():
        raise InputError(
            f"All fish in {name} have age {rows['age'].iloc[0]:g}. A curve needs two ages or more."
        )
    if not (rows["age"].min() >= 0 and rows["length"].min() > 0):
        raise InputError(f"{name} holds a negative age or a length of zero or less. Remove it.")
    if options.means and ERRORS[error].needs_fish:
        raise InputError(
            f"{name} is a table of means, and {error} errors need the lengths of single fish. "
            "Choose the error normal or cv."
        )
    if options.seasonal and source.age_unit != "years":
        raise InputError(f"--seasonal works in years. State --age-unit {source.age_unit}.")
    if options.seasonal and not options.timing and np.ptp(rows["age"] % 1) < 1e-6:
        raise InputError(
            "seasonal (--seasonal) needs the time of year: add timing (--timing) to use the "
            "dates, or give ages with their fraction of the year."
        )


def _base(curve: str, base: float | None, scale: float, shortest: float) -> float:
    if not CURVES[curve].exponential:
        if base is not None:
            raise InputError(f"base belongs to the exponential curves, not to {curve}. Drop it.")
        return 0.0
    if base is None:
        return min(scale / 100, shortest / 2)
    if not (isinstance(base, int | float | np.number) and 0 < base < shortest):
        raise InputError(f"base must lie between 0 and the shortest length, {shortest:g}.")
    return float(base)


def _noted(survey: Survey, rows: pd.DataFrame, bare_means: bool) -> Source:
    source = survey.source
    if bare_means:
        source = source.noting(
            "Each row is taken as the mean of its fish. With no SDs, the spread of single fish is "
            "inferred from how far the means stray from the curve."
        )
    if survey.is_weighted and np.allclose(rows["effective_weight"], 1):
        source = source.warning(
            "The weights are equal within each year and age, so they have no effect. If they are "
            "numbers of fish, give them as the count."
        )
    return source
