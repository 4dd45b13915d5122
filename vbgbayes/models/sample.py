"""From the user's data to the fish that a model of length at age is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.fitting import derived, keyword
from vbgbayes.messages import Message, option
from vbgbayes.models.grouping import assign_groups, group_column
from vbgbayes.models.observation.ageing import with_other_ages
from vbgbayes.models.observation.dates import dated
from vbgbayes.models.observation.options import Sampling, correction, warned, within_gear
from vbgbayes.models.options import Grouping
from vbgbayes.priors import Prior
from vbgbayes.surveys import Survey, as_survey
from vbgbayes.surveys.design import adjusted, check_design, corrected_by


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(Grouping, Sampling):
    """What `prepare_sample` follows.

    Parameters
    ----------
    ages, years
        The first and last to use.
    adjust
        Switch on the corrections that the file supports and that its design checks call for.
    """

    # Whether the model tells the years apart.
    by_year: ClassVar[bool] = False

    ages: tuple[float, float] | None = keyword(None, saved=False)
    years: tuple[int, int] | None = keyword(None, saved=False)
    adjust: bool = correction(
        False, "switch on the corrections that the file supports and needs", saved=False
    )
    # The results of `check_design`, and the flags that ``adjust`` stood for.
    design: dict[str, dict[str, Any]] | None = derived(None)
    adjusted: str | None = derived(None)
    # The share of the year gone when the average fish was caught, if the data say.
    survey_day: float | None = derived(None)

    def settled(self) -> list[str]:
        """Return the options that ``adjust`` must leave alone, and the columns in use."""
        return ["group"] if self.group else []

    def lacking(self) -> list[str]:
        """Return what no advice may add; see `check_design`."""
        return ["group"] if self.group else []


Own = TypeVar("Own", bound=SurveyOptions)


@dataclass(frozen=True)
class Sample(Generic[Own]):
    """The fish to fit, the number of each row's group, and the options with what the fish showed.

    ``undated`` holds the fish before `dated` placed them. ``priors`` are those of gear and season.
    """

    survey: Survey
    member: np.ndarray
    options: Own
    priors: dict[str, Prior]
    undated: Survey


def prepare_sample(data: Any, options: Own, lacks: Sequence[str] = ()) -> Sample[Own]:
    """Take the steps that models share, in the one order in which they are right.

    1. Cut ages and years, and count the fish of other ages, some of which are misread into these.
    2. Switch on what ``adjust`` calls for, and check the design under the options then in force.
    3. Place the fish in their year of age.
    4. Leave out stragglers beyond the size limits.
    5. Number the groups of the fish that are left.

    ``lacks`` adds to `SurveyOptions.lacking` what the method and the priors rule out.
    """
    options, priors = options.with_gear()
    named: Any = {n: group_column(data, options[n]) for n in ("group", "source") if n in options}
    dates = [name for name in ("reference_date", "birthday") if getattr(options, name) is not None]
    if dates and not (options.timing or options.adjust):
        raise InputError(f"{dates[0]} needs the dates of the fish: add timing (--timing).")
    options = replace(options, **named, timing=options.timing or bool(dates))
    columns, every_quarter = options.columns(vars(options)), options.timing or options.adjust
    survey = as_survey(data, columns, all_quarters=every_quarter)
    survey = survey.select(options.ages, options.years)
    if error := options.ageing_error:
        if options.by_year and (options.selectivity or options.size_limit):
            survey = _without_younger_ages(survey)
        error = with_other_ages(error, survey, by_year=options.by_year)
        options = replace(options, ageing_error=error)

    if options.adjust:
        settled = [*options.settled(), *lacks]
        hauls = "formula" not in lacks and not (
            options.by_year or "haul" in options.columns(vars(options))
        )
        survey, called_for, flags = adjusted(survey, "source" not in settled, settled, hauls=hauls)
        if "formula" in called_for:
            called_for["formula"] = [*(options["formula"] or ()), called_for["formula"]]
        options = replace(options, **called_for, adjusted=flags)
        columns = options.columns(vars(options))
    corrected = corrected_by(survey, options.timing, columns, options.size_limit)
    corrected += ["hauls"] * bool(options.get("survey_noise"))
    design = check_design(survey, corrected, [*options.lacking(), *lacks])

    placed = survey
    if options.timing:
        days = dated(survey, options.reference_date, options.birthday)
        placed = days.survey
        options = replace(options, reference_day=days.reference_day, birthday=days.birthday)
    placed = within_gear(placed, options, priors)
    member, groups = assign_groups(placed.rows, options.group, options.unassigned)
    options = replace(options, **groups, design=design, survey_day=_mean_day(survey))
    return Sample(placed, member, options, priors | options.season_priors(), survey)


def _mean_day(survey: Survey) -> float | None:
    if "time_width" not in survey.rows or not len(timed := survey.rows.dropna(subset="time")):
        return None
    day = timed["time"] - timed.get("year", timed["time"] // 1)
    return round(float(np.average(day, weights=timed["count"])), 6)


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
