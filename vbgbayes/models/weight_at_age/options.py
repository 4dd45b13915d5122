"""The options of `fit_weight_at_age`."""

from dataclasses import dataclass
from typing import Any

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.fitting.options import AsGiven, derived, keyword
from vbgbayes.models.cohorts.options import CohortOptions, require_share
from vbgbayes.models.observation.dates import day_of_year
from vbgbayes.surveys.masses import GRAMS


@dataclass(frozen=True, kw_only=True)
class WeightAtAgeOptions(CohortOptions):
    """The masses, beside the cohort model's options.

    Parameters
    ----------
    mass, mass_unit
        The column of body mass and its unit, where the file leaves them open.
    survey_date
        The day on which the weights hold, such as "07-01", where the file has no dates.
    recent_weight
        How far forecasts are drawn from the growth of the cohorts toward what the last surveys
        showed at each age, from 0 to 1. By default 0.5, or 0 with covariates.
    selectivity, size_limit
        In lengths. They need fish with lengths.
    """

    without = (
        "survey_noise",
        "survey_effects",
        "shrink",
        "length_groups",
        "max_length",
        "time_step",
    )

    mass: str | None = keyword(
        None,
        "body masses; found under the usual names",
        saved=False,
        section="masses",
        metavar="COLUMN",
    )
    mass_unit: str | None = keyword(
        None, "g, kg or lb, where the file does not say", section="masses", metavar="UNIT"
    )
    survey_date: float | AsGiven = keyword(
        None,
        "when fish were weighed, where the file does not say",
        day_of_year,
        saved=False,
        section="masses",
        type=str,
        metavar="MM-DD",
    )
    recent_weight: float | AsGiven = keyword(
        None,
        "of the last surveys in a forecast, against the growth of cohorts; default: 0.5",
        require_share,
        metavar="SHARE",
    )

    # As in `WeighedSurvey`, the fields of a `sizes.Relation`, and the corrections in words.
    form: str = derived("lengths")
    layout: dict[str, Any] = derived({})
    relation: dict[str, float] | Any = derived(None)
    observed_in_lengths: list[str] = derived([])

    def check(self) -> None:
        if self.mass_unit is not None:
            require_choice("mass_unit", self.mass_unit, GRAMS)
        if self.timing and self.survey_date is not None:
            raise InputError(
                "With timing, each fish has its date. Drop survey_date (--survey-date)."
            )
