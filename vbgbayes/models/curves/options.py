"""``fit_curve``: its options, checks on the data, and the default priors."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.fitting.settings import Settings, SettingsKeywords
from vbgbayes.models.curves.default_priors import chosen_priors, default_priors, require_scatter
from vbgbayes.models.curves.family import CURVES
from vbgbayes.models.curves.fit import CurveFit
from vbgbayes.models.curves.origins import group_delays
from vbgbayes.models.curves.problem import sketch
from vbgbayes.models.curves.sample import exact_ages, true_ages
from vbgbayes.models.curves.sets import effective_weights, holds_bare_means, pool
from vbgbayes.models.grouping import assign_groups, group_column
from vbgbayes.models.observation.ageing import AgeingError, with_other_ages
from vbgbayes.models.observation.dates import Day
from vbgbayes.models.observation.gear import Selectivity, SizeLimit
from vbgbayes.models.observation.options import observation_options, timed, within_gear
from vbgbayes.models.scatter import ERRORS
from vbgbayes.priors import (
    PriorChoices,
)
from vbgbayes.surveys import Source, Survey, as_survey
from vbgbayes.surveys.design import adjusted, check_design, corrected_by
from vbgbayes.surveys.survey import MODEL_COLUMNS
from vbgbayes.surveys.tables.load import Data


def fit_curve(
    data: Survey | Data,
    *,
    ages: tuple[float, float] | None = None,
    years: tuple[int, int] | None = None,
    curve: str = "vb",
    error: str = "normal",
    group: str | None = None,
    unassigned: Iterable[object] | str | None = None,
    base: float | None = None,
    timing: bool = False,
    reference_date: Day | None = None,
    birthday: Day | None = None,
    seasonal: bool = False,
    selectivity: Selectivity | None = None,
    size_limit: SizeLimit | None = None,
    ageing_error: AgeingError | None = None,
    adjust: bool = False,
    priors: PriorChoices | None = None,
    **settings: Unpack[SettingsKeywords],
) -> CurveFit:
    """Fit a growth curve to lengths at age.

    Parameters
    ----------
    data
        A `Survey`, a DataFrame or a path: single fish, counts or a table of means.
    ages, years
        The first and last to use.
    curve
        ``vb``, ``power``, ``richards``, ``gompertz``, ``logistic``, ``exp-vb``, ``exp-richards``
        or ``exp-logistic``.
    error
        ``normal``, ``cv``, ``lognormal`` or ``student``.
    group
        A column, such as sex, whose groups get their own, partly pooled curves.
    unassigned
        Labels that mean "no group". Such fish, and those without a label, follow the average of
        the groups. In a column of sex the default is U, I, unknown, immature and the like.
    base
        For exponential curves, the length whose logarithm is zero. The default is a hundredth of
        the mean length, so that the unit of length does not matter.
    timing, reference_date, birthday
        Add to each age the time from the birthday to the date of capture, and give lengths at whole
        ages on the reference date, such as ``"07-01"``.
    seasonal
        Growth oscillates through the year. It needs ``timing`` or fractional ages.
    selectivity, size_limit
        The gear's L50 and L95, as numbers or priors, or a table; and the lengths that were kept.
    ageing_error
        A CV, a table by age, or a fit from `fit_ageing_error`.
    adjust
        Switch on the corrections that the file supports and that its design checks call for.
    priors
        Priors or fixed values for ``linf``, ``k``, ``t0`` or ``L0``, ``power`` or ``shape``,
        ``sigma`` or ``cv``, ``nu``, ``amplitude`` and ``summer_point``.
    **settings
        ``seed``, ``method``, ``engine`` and the sampler's settings; see `Settings`.

    Examples
    --------
    >>> fit = fit_curve("fish.csv", curve="power", priors={"t0": 0})  # doctest: +SKIP
    """
    if curve == "all":
        raise InputError("fit_curve fits one curve. To fit and rank all, use fit_curve_family.")
    require_choice("curve", curve, CURVES)
    require_choice("error", error, ERRORS)
    chosen = Settings.from_keywords(settings)
    group = group_column(data, group)
    survey = as_survey(data, [group] if group else [], all_quarters=timing or adjust)
    survey = as_read = survey.select(ages, years)
    flags = None
    if adjust:
        survey, called_for, flags = adjusted(survey, False, ["group"] if group else [])
        group = group or called_for.get("group")
        timing = bool(timing or called_for.get("timing") or reference_date or birthday)
        seasonal = seasonal or called_for.get("seasonal", False)
    lacks = {"source": True, "group": group, "size_limit": ERRORS[error].needs_fish}
    design = check_design(
        survey,
        corrected_by(survey, timing, [group], size_limit),
        [name for name, barred in lacks.items() if barred],
    )
    sampling, sampling_priors = observation_options(
        seasonal=seasonal, selectivity=selectivity, size_limit=size_limit, ageing_error=ageing_error
    )
    if sampling["ageing_error"]:
        sampling["ageing_error"] = with_other_ages(sampling["ageing_error"], as_read, by_year=False)
    fractional = bool(np.ptp(survey.rows["age"] % 1) > 1e-6)
    survey, days = timed(survey, timing, reference_date, birthday)
    sampling |= days
    survey = within_gear(survey, sampling, sampling_priors)
    member, grouping = assign_groups(survey.rows, group, unassigned)
    rows = survey.rows[[name for name in MODEL_COLUMNS if name in survey.rows]]
    rows = rows.assign(effective_weight=effective_weights(rows), group=member)
    born = 0.0
    if timing or sampling["ageing_error"]:
        rows["age_class"] = np.floor(rows["age"])
    if timing:
        rows["age"], born = exact_ages(survey.rows, fractional=fractional)
    bare_means = holds_bare_means(survey)
    means = bare_means or survey.is_summary
    _check(rows, survey.source.name, error, means)
    _check_sampling(rows, survey.source, error, sampling)

    tables, youngest = {"fish": rows}, rows["age"].min()
    if sampling["ageing_error"]:
        tables["true_ages"] = true_ages(rows, sampling["ageing_error"])
        youngest = min(youngest, tables["true_ages"]["true_age"].min())
    by_age = pool(rows, ["age"], ERRORS["normal"])
    rough = sketch(by_age, float(youngest))
    options = {
        "curve": curve,
        "error": error,
        **grouping,
        "base": _base(curve, base, rough["scale"], float(rows["length"].min())),
        "means": means,
        "bare_means": bare_means,
        "sketch": rough,
        **sampling,
        "born": born,
        "design": design,
        "adjusted": flags,
    }
    defaults = default_priors(CURVES[curve], ERRORS[error], by_age, rough["scale"])
    used = chosen_priors(defaults | sampling_priors, priors)
    # A changed copy of an earlier program counts all curves from one age.
    can_delay = not chosen.program or "staggered" in chosen.program
    options["delays"] = group_delays(tables, options, used) if can_delay else None
    inputs = Inputs(tables, options, used, _noted(survey, rows, bare_means), survey.n_fish)
    if not chosen.prior_only:
        require_scatter(inputs)
    return CurveFit.estimate(inputs, chosen)


def _check_sampling(
    rows: pd.DataFrame, source: Source, error: str, sampling: dict[str, Any]
) -> None:
    for name in ("selectivity", "size_limit", "ageing_error"):
        scatter = ERRORS[error]
        if sampling[name] and (scatter.heavy or (scatter.logarithmic and name != "ageing_error")):
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) does not work with {error} errors. Choose "
                "the error cv or normal."
            )
    if sampling["seasonal"] and source.age_unit != "years":
        raise InputError(f"--seasonal works in years. State --age-unit {source.age_unit}.")
    if sampling["seasonal"] and not sampling["timing"] and np.ptp(rows["age"] % 1) < 1e-6:
        raise InputError(
            "seasonal (--seasonal) needs the time of year: add timing (--timing) to use the "
            "dates, or give ages with their fraction of the year."
        )


def _check(rows: pd.DataFrame, name: str, error: str, means: bool) -> None:
    if rows["age"].min() == rows["age"].max():
        raise InputError(
            f"All fish in {name} have age {rows['age'].iloc[0]:g}. A curve needs two ages or more."
        )
    if not (rows["age"].min() >= 0 and rows["length"].min() > 0):
        raise InputError(f"{name} holds a negative age or a length of zero or less. Remove it.")
    if means and ERRORS[error].needs_fish:
        raise InputError(
            f"{name} is a table of means, and {error} errors need the lengths of single fish. "
            "Choose the error normal or cv."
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
