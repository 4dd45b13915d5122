"""`fit_weight_at_age`: from a user's options to a fit's inputs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.fitting.settings import Settings, SettingsKeywords
from vbgbayes.messages import Message, option
from vbgbayes.models.cohorts.data.covariates import with_covariates
from vbgbayes.models.cohorts.data.samples import keys_of
from vbgbayes.models.cohorts.inputs import completed
from vbgbayes.models.cohorts.options import sampled_fish
from vbgbayes.models.grouping import group_column
from vbgbayes.models.observation.ageing import AgeingError
from vbgbayes.models.observation.dates import Day, day_of_year
from vbgbayes.models.observation.gear import Selectivity, SizeLimit
from vbgbayes.models.observation.options import observation_sentences
from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit, size_unit
from vbgbayes.models.weight_at_age.sizes import with_gear_on_sizes, with_sizes
from vbgbayes.models.weight_at_age.wording import in_sizes
from vbgbayes.priors import Prior, PriorChoices
from vbgbayes.surveys import Survey
from vbgbayes.surveys.masses import GRAMS
from vbgbayes.surveys.mean_weights import SS3_START_OF_YEAR
from vbgbayes.surveys.tables.load import Data
from vbgbayes.surveys.weighed import UNMEASURED, WeighedSurvey, as_weighed


def fit_weight_at_age(
    data: Survey | Data,
    *,
    mass: str | None = None,
    mass_unit: str | None = None,
    survey_date: Day | None = None,
    forecast: int = 0,
    recent_weight: float | None = None,
    ages: tuple[float, float] | None = None,
    years: tuple[int, int] | None = None,
    limitation: str = "yearly",
    pooling: str | None = None,
    age_groups: Sequence[float] | float | None = None,
    covariates: pd.DataFrame | pd.Series | str | Path | None = None,
    group_slopes: bool = False,
    entry_covariates: bool = False,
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
) -> WeightAtAgeFit:
    """Fit and forecast mean weight by year and age.

    The cohort model is fitted to size: the cube root of mass, less the year's condition. Options
    that are not listed here are those of `fit_cohorts`.

    Parameters
    ----------
    data
        What `read_weight_at_age` returned, or anything that it reads.
    mass, mass_unit
        The column of body mass and its unit, where the file leaves them open.
    survey_date
        The day on which the weights hold, such as "07-01", where the file has no dates.
    recent_weight
        How far forecasts are drawn from the growth of the cohorts toward what the last surveys
        showed at each age, from 0 to 1. By default 0.5, or 0 with covariates.
    selectivity, size_limit
        In lengths. They need fish with lengths.
    priors
        Replacements by name, in the cube root of the unit of mass; see ``fit.priors``.

    Returns
    -------
    WeightAtAgeFit

    Examples
    --------
    >>> fit = vbg.fit_weight_at_age("survey.csv", forecast=3)  # doctest: +SKIP
    >>> vbg.export(fit, "ss3-wtatage", "wtatage.ss", maturity="0,0,0.5,1")  # doctest: +SKIP
    """
    if recent_weight is None:  # The last surveys would damp what covariates say of the future.
        recent_weight = 0.5 if covariates is None else 0.0
    given, run = dict(locals()), Settings.from_keywords(settings)
    if mass_unit is not None:
        require_choice("mass_unit", mass_unit, GRAMS)
    columns = [name for name in (group_column(data, group), group_column(data, source)) if name]
    data = as_weighed(data, columns, mass, mass_unit, timing or adjust)
    for name in ("selectivity", "size_limit") if data.form != "lengths" else ():
        if given[name] is not None:
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) acts on lengths, and {data.source.name} "
                "gives none. Drop it."
            )
    if data.form == "means" and ageing_error is not None:
        raise InputError(
            f"ageing_error (--ageing-error) needs the spread of fish, and {data.source.name} holds "
            "means alone. Drop it."
        )
    if timing and survey_date is not None:
        raise InputError("With timing, each fish has its date. Drop survey_date (--survey-date).")
    survey, options, chosen = _sampled_fish(data, given)
    if "year" not in survey.rows:
        raise InputError(f"{data.source.name} has no year column. Name it with --year.")
    options |= {
        "form": data.form,
        "means_only": data.form == "means",
        "mass_unit": data.mass_unit,
        "layout": data.layout,
        "relation": None,
        "survey_day": _survey_day(data, options),
        "observed_in_lengths": observation_sentences(options, data.source.unit),
    }
    record = survey.source
    if survey_date is not None:
        options["survey_day"] = day_of_year("survey_date", survey_date)
        options["layout"] = {name: each for name, each in data.layout.items() if name != "guessed"}
    elif data.layout.get("guessed"):
        record = record.warning(
            Message(
                "kind_of_weights",
                f"{record.name} does not say whether it holds stock or catch weights, so they "
                "were taken to hold at mid-year. "
                f"If they are a stock's, add {option(survey_date='01-01')}.",
            )
        )
    if (
        data.form == "means"
        and survey.rows.groupby(keys_of(survey.rows))["mass"].nunique().max() > 1
    ):
        record = record.warning(
            "Several means of one year and age were averaged. Choose among them with --where, or "
            "keep them apart with --group or --by."
        )
    inputs = with_sizes(Inputs({"weighed": survey.rows}, options, chosen, record, survey.n_fish))
    inputs = with_covariates(with_gear_on_sizes(inputs), covariates, data)
    return WeightAtAgeFit.estimate(completed(inputs, run), run)


def _sampled_fish(
    data: WeighedSurvey, given: dict[str, Any]
) -> tuple[Survey, dict[str, Any], dict[str, Prior]]:
    """Call `sampled_fish`. Without lengths, its checks of the design speak of sizes."""
    carried = ("mass", "sex", UNMEASURED)
    if data.form == "lengths":
        return sampled_fish(data.survey, given, carried)
    in_units = replace(data.source, unit=size_unit(data.mass_unit) or "size units")
    survey, options, chosen = sampled_fish(replace(data.survey, source=in_units), given, carried)
    for check in options["design"].values():
        check["message"] = in_sizes(check["message"])
    unchecked = {"flagged": False, "checked": False, "message": "Not checked: it needs lengths."}
    options["design"] |= {"selection": unchecked}
    return replace(survey, source=replace(survey.source, unit=None)), options, chosen


def _survey_day(data: WeighedSurvey, options: dict[str, Any]) -> float | None:
    if data.layout.get("day_by_fleet"):
        return 0.0 if set(map(float, data.rows["fleet"])) == {SS3_START_OF_YEAR} else 0.5
    return data.layout.get("day", options["survey_day"])
