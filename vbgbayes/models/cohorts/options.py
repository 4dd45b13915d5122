"""`fit_cohorts`: from a user's options to a fit's inputs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_number, require_positive, require_whole
from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.fitting.settings import Settings, SettingsKeywords
from vbgbayes.messages import Message, option
from vbgbayes.models.cohorts.data.covariates import with_covariates
from vbgbayes.models.cohorts.data.samples import keys_of, survey_tables
from vbgbayes.models.cohorts.data.unassigned import shared_out
from vbgbayes.models.cohorts.fit import LONGEST_FORECAST, CohortFit
from vbgbayes.models.cohorts.inputs import completed
from vbgbayes.models.cohorts.sampler.bands import as_bounds
from vbgbayes.models.grouping import assign_groups, group_column
from vbgbayes.models.observation.ageing import AgeingError, with_other_ages
from vbgbayes.models.observation.dates import Day
from vbgbayes.models.observation.gear import Selectivity, SizeLimit
from vbgbayes.models.observation.options import observation_options, timed, warned, within_gear
from vbgbayes.priors import Prior, PriorChoices, as_prior
from vbgbayes.surveys import Survey, as_survey
from vbgbayes.surveys.design import adjusted, check_design, corrected_by
from vbgbayes.surveys.survey import MODEL_COLUMNS

MOST_SOURCES = 60


def fit_cohorts(
    data: Survey | pd.DataFrame | str | Path,
    *,
    ages: tuple[float, float] | None = None,
    years: tuple[int, int] | None = None,
    limitation: str = "yearly",
    pooling: str | None = None,
    survey_noise: bool = True,
    survey_effects: bool | None = None,
    shrink: bool = True,
    age_groups: Sequence[float] | float | None = None,
    length_groups: Sequence[float] | float | None = None,
    covariates: pd.DataFrame | pd.Series | str | Path | None = None,
    group_slopes: bool = False,
    entry_covariates: bool = False,
    max_length: float | None = None,
    forecast: int = 0,
    recent_weight: float = 0.0,
    time_step: float = 1.0,
    group: str | None = None,
    unassigned: Iterable[object] | str | None = None,
    source: str | None = None,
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
) -> CohortFit:
    """Fit the stochastic von Bertalanffy cohort model.

    Parameters
    ----------
    data
        A survey from `read_survey`, or anything that it reads.
    ages, years
        The first and last to use.
    limitation
        ``yearly`` or ``constant`` mean and variance of the asymptotic length.
    pooling
        Of the yearly series: ``ar1`` (the default), ``exchangeable`` or ``none`` (the default and
        only choice for maximum likelihood).
    survey_noise
        Let cell means and SDs stray further than independent fish would. False gives the plain
        likelihood of the original model.
    survey_effects
        Let that noise be shared within a survey year, an age and a cohort. On by default for the
        posterior with survey noise.
    shrink
        False keeps a cohort's mean where it is when it exceeds the asymptotic length.
    age_groups, length_groups
        Upper bounds of groups with their own limitation: ``(3, 7)`` gives up to 3, 4 to 7, over 7.
    covariates
        A table of the year and covariates of the asymptotic length, which act from that year's
        survey to the next. With a column named as ``group``, each group has values of its own.
    group_slopes, entry_covariates
        Give each group its own slopes; let the covariates act on the length at the first age too.
    max_length
        The species' largest asymptotic length, to report limitation as ``mu`` and ``sigma2``.
    forecast
        Years to add to the tables and figures of length at age.
    recent_weight
        How far forecasts are drawn from the growth of the cohorts toward what the last surveys
        showed at each age, from 0 to 1. On real surveys 0.5 forecasts best.
    time_step
        Years between surveys within a year, such as 0.5 with half-year ages.
    group, unassigned
        A column of sexes or areas that grow differently, and its labels that mean no group. In a
        column of sex these default to the usual words for an unsexed fish.
    source
        A column of ships, countries or fleets that see the same fish with a lasting offset.
    timing, reference_date, birthday
        Let fish grow between the dates on which they were caught. Results hold on the reference
        date, by default the mean day of sampling. Both days are written as "07-01".
    seasonal
        Let growth oscillate through the year; it needs ``timing``.
    selectivity, size_limit
        L50 and L95 of logistic gear, as numbers or priors, or a table of length and selectivity;
        and the smallest length kept, or the smallest and largest.
    ageing_error
        A CV, a table of ``age``, ``mean_read`` and ``sd``, or a `fit_ageing_error` fit.
    adjust
        Switch on the corrections that the file supports and that its design checks call for.
    priors
        Replacements by name, in the data's units; see ``fit.priors``. A number fixes the value.
    **settings
        ``seed``, ``engine``, ``method`` and the sampler's settings; see `Settings`.

    Returns
    -------
    CohortFit

    Examples
    --------
    >>> fit = vbg.fit_cohorts(vbg.example_path(), seed=1)  # doctest: +SKIP
    >>> fit.limitation(max_length=780)  # doctest: +SKIP
    """
    given, run = dict(locals()), Settings.from_keywords(settings)
    survey, options, chosen = sampled_fish(data, given)
    tables = survey_tables(Survey(shared_out(survey.rows, keys_of(survey.rows)), survey.source))
    inputs = Inputs(tables, options, chosen, survey.source, survey.n_fish)
    return CohortFit.estimate(completed(with_covariates(inputs, covariates, data), run), run)


def sampled_fish(
    data: Any, keywords: dict[str, Any], carry: Sequence[str] = ()
) -> tuple[Survey, dict[str, Any], dict[str, Prior]]:
    """Return the fish, options and chosen priors for some keywords of `fit_cohorts`.

    The rows hold the model's columns, and those in ``carry`` that the data have.
    """
    given = SimpleNamespace(**((fit_cohorts.__kwdefaults__ or {}) | keywords))
    options, chosen = _options(given)
    group, source = group_column(data, given.group), group_column(data, given.source)
    if group is not None and group == source:
        raise InputError(
            f"'{group}' cannot be both group and source. Groups grow differently; "
            "sources see the same fish differently. Choose one."
        )
    columns = [name for name in (group, source) if name]
    # With adjust, a date asks for timing even where the checks would not.
    dated = given.seasonal or given.reference_date is not None or given.birthday is not None
    timing = bool(given.timing or (given.adjust and dated))
    survey = as_survey(data, columns, all_quarters=timing or given.adjust)
    survey = survey.select(given.ages, given.years)
    if options["ageing_error"]:
        if options["selectivity"] or options["size_limit"]:
            survey = _without_younger_ages(survey)
        options["ageing_error"] = with_other_ages(options["ageing_error"], survey, by_year=True)
    asked = {"timing": timing, "seasonal": given.seasonal, "group": group, "source": source}
    if given.adjust:
        survey, asked, options["adjusted"] = _adjusted(survey, asked, options)
        timing, options["seasonal"], group, source = asked.values()
    corrected = corrected_by(survey, timing, (group, source), options["size_limit"])
    grouped = group or options["age_groups"] or options["length_groups"]
    options["design"] = check_design(survey, corrected, ["group"] if grouped else [])
    options["survey_day"] = _mean_day(survey.rows)
    survey, days = timed(survey, timing, given.reference_date, given.birthday)
    survey = within_gear(survey, options, chosen)
    rows = survey.rows[[name for name in (*MODEL_COLUMNS, *carry) if name in survey.rows]].copy()
    if timing:
        rows[["period", "day"]] = survey.rows[["period", "day"]]
    member, groups = assign_groups(survey.rows, group, given.unassigned)
    if group:
        rows["group"] = member
    options |= days | groups | {"source": source, "sources": []}
    if source:
        rows["source"], options["sources"] = _sources(survey.rows, source)
    return Survey(rows, survey.source), options, chosen


def _options(given: SimpleNamespace) -> tuple[dict[str, Any], dict[str, Prior]]:
    """Return the options that need no data, and the priors that the user chose."""
    observed = ("seasonal", "selectivity", "size_limit", "ageing_error")
    options, chosen = observation_options(**{name: getattr(given, name) for name in observed})
    chosen = {name: chosen[name] for name in ("l50", "l95") if name in chosen}
    chosen |= {name: as_prior(prior) for name, prior in (given.priors or {}).items()}
    stated = {"pooling": given.pooling, "survey_effects": given.survey_effects}
    largest = given.max_length
    options |= {
        "limitation": given.limitation,
        "adjusted": None,
        "smooth_years": False,
        "covariates_by_group": False,
        "group_slopes": bool(given.group_slopes),
        "entry_covariates": bool(given.entry_covariates),
        "stated": stated | {"priors": list(chosen)},
        "survey_noise": bool(given.survey_noise),
        "shrink": bool(given.shrink),
        "age_groups": as_bounds("age_groups", given.age_groups),
        "length_groups": as_bounds("length_groups", given.length_groups),
        "max_length": None if largest is None else require_positive("max_length", largest),
        "forecast": require_whole("forecast", given.forecast or 0, 0, LONGEST_FORECAST),
        "recent_weight": require_number("recent_weight", given.recent_weight, "between 0 and 1"),
        "time_step": require_positive("time_step", given.time_step),
    }
    return options, chosen


def _without_younger_ages(survey: Survey) -> Survey:
    """Forget the fish below the first age: grown back, their lengths are too unsure to select."""
    others, first = survey.other_ages, survey.rows["age"].min()
    if others is None or not (younger := others["age"] < first // 1).any():
        return survey
    text = Message(
        "younger_ages_cut",
        f"With a gear or a size limit, younger fish that were misread as age {first:g} or more are "
        "not allowed for, so the first ages may be too short. "
        f"Start {option('ages')} at {others['age'].min():g}.",
    )
    return replace(survey, other_ages=others[~younger], source=warned(survey.source, [text]))


def _mean_day(rows: pd.DataFrame) -> float | None:
    """Return the share of the year gone when the average fish was caught, if the data say."""
    if not {"year", "time", "time_width"} <= set(rows) or rows["time"].isna().all():
        return None
    dated = rows.dropna(subset="time")
    return round(float(np.average(dated["time"] - dated["year"], weights=dated["count"])), 6)


def _sources(rows: pd.DataFrame, column: str) -> tuple[Any, list[str]]:
    """Return each row's source, and their labels. Fish without a label are a source too."""
    codes, labels = pd.factorize(rows[column], sort=True, use_na_sentinel=False)
    if not 2 <= len(labels) <= MOST_SOURCES:
        raise InputError(
            f"Column '{column}' gives {len(labels)} source(s), and a fit takes 2 to "
            f"{MOST_SOURCES}. Name another column, or drop source= (--source)."
        )
    return codes, ["missing" if pd.isna(each) else str(each).removesuffix(".0") for each in labels]


def _adjusted(
    survey: Survey, asked: dict[str, Any], options: dict[str, Any]
) -> tuple[Survey, dict[str, Any], str]:
    """Add what the design checks call for, unless the user's own options rule it out."""
    barred = {
        "timing": options["time_step"] != 1,
        "seasonal": options["time_step"] != 1,
        "group": options["age_groups"] or options["length_groups"],
    }
    taken = [name for name in asked if asked[name] or barred.get(name)]
    taken += [asked[name] for name in ("group", "source") if asked[name]]
    survey, called_for, flags = adjusted(survey, without=taken)
    return survey, asked | called_for, flags
