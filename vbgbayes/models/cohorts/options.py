"""The options of `fit_cohorts`."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vbgbayes.arguments import listed_numbers, require_number, require_positive, require_whole
from vbgbayes.errors import InputError
from vbgbayes.fitting.options import AsGiven, derived, keyword
from vbgbayes.models.options import one_column
from vbgbayes.models.sample import SurveyOptions

LONGEST_FORECAST = 100
POOLINGS = ("ar1", "exchangeable", "none")
require_share = partial(require_number, allowed="between 0 and 1")


def _forecast(name: str, years: Any) -> int:
    return require_whole(name, years or 0, 0, LONGEST_FORECAST)


def as_bounds(name: str, given: Any) -> list[float]:
    """Return rising bounds, or none."""
    try:
        bounds = np.atleast_1d(np.array([] if given is None else given, float))
    except (TypeError, ValueError):
        bounds = np.array([np.nan])
    if bounds.ndim != 1 or not np.isfinite(bounds).all() or (np.diff(bounds) <= 0).any():
        raise InputError(f"{name} must be numbers in rising order, such as 3,7, not {given!r}.")
    return bounds.tolist()


@dataclass(frozen=True, kw_only=True)
class CohortOptions(SurveyOptions):
    """How limitation and the noise of surveys vary.

    Parameters
    ----------
    source
        A column of ships, countries or fleets that see the same fish with a lasting offset.
    source_shares
        What the population is: the sources by their shares of the ``fish``, or ``equal`` ones;
        one source's label; or a table of year, source and catch.
    plus_group
        Tables and keys end in one row for this age and all older. Every age is still fitted.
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
    """

    by_year = True

    source: str | None = keyword(
        None,
        "ships, countries or fleets with a lasting offset",
        columns=one_column,
        metavar="COLUMN",
    )
    source_shares: str | AsGiven = keyword(
        "fish",
        "the population: fish (default), equal, a source, or a table of year, source and catch",
        earlier="equal",
        type=str,
        metavar="X",
    )
    plus_group: int | None = keyword(
        None,
        "end tables and keys in one row for this age and all older",
        partial(require_whole, lowest=1, highest=1000),
        metavar="AGE",
    )
    limitation: str = keyword(
        "yearly",
        "whether the asymptotic length changes by year; default: yearly",
        choices=("yearly", "constant"),
    )
    pooling: str | AsGiven = keyword(
        None, "of yearly series; default: ar1, or none for mle", choices=POOLINGS
    )
    survey_noise: bool = keyword(True, "take fish as independent")
    survey_effects: bool | AsGiven = keyword(None, "share no noise within a year, age or cohort")
    shrink: bool = keyword(True, "a cohort's mean length cannot fall")
    age_groups: list[float] | AsGiven = keyword(
        None, "upper ages of groups", as_bounds, type=listed_numbers, metavar="3,7"
    )
    length_groups: list[float] | AsGiven = keyword(
        None, "upper mean lengths of groups", as_bounds, type=listed_numbers, metavar="250"
    )
    covariates: Any = keyword(
        None, "a table of the year and covariates of limitation", saved=False, metavar="FILE"
    )
    group_slopes: bool = keyword(False, "give each group its own slopes on them")
    entry_covariates: bool = keyword(False, "let them act on the first age too")
    max_length: float | None = keyword(
        None, "to report mu and sigma2", require_positive, metavar="LENGTH"
    )
    forecast: int = keyword(0, "years to forecast", _forecast, metavar="N")
    recent_weight: float = keyword(
        0.0,
        "of the last surveys in a forecast; 0.5 does best on real surveys; default: 0",
        require_share,
        metavar="SHARE",
    )
    time_step: float = keyword(1.0, "such as 0.5; default: 1", require_positive, metavar="YEARS")

    # What the user chose of `pooling`, `survey_effects` and the priors; see `inputs.completed`.
    stated: dict[str, Any] = derived({})
    # The default priors are those of formats 1 and 2.
    smooth_years: bool = derived(True)
    # What the data are like. `scale`, the mean length, is Stan's unit.
    sources: list[str] = derived([])
    # Without any, sources count alike.
    mean_shares: list[float] = derived([])
    yearly_shares: dict[str, list[float]] = derived({})
    covariates_by_group: bool = derived(False)
    means_only: bool = derived(False)
    grid: dict[str, Any] = derived({})
    calendar: dict[str, Any] = derived({})
    scale: float = derived(1.0)
    typical_gear: dict[str, float] = derived({})
    # See `rough_curve.typical_shape`.
    typical_k: float = derived(0.0)
    typical_length: list[float] = derived([])
    tilt_shape: list[float] = derived([])
    age_weights: list[float] = derived([])

    def settled(self) -> list[str]:
        asked = [name for name in ("timing", "seasonal", "source") if self[name]]
        undated = ["timing", "seasonal"] * (self.time_step != 1)
        return [*asked, *undated, *self.lacking(), *filter(None, [self.group, self.source])]

    def lacking(self) -> list[str]:
        grouped = bool(self.group or self.age_groups or self.length_groups)
        return ["group"] * grouped + ["survey_noise"] * (not self.survey_noise)
