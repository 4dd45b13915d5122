"""The options of the observation model, checked and in the form that is saved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.errors import DataWarning, InputError, warn
from vbgbayes.fitting import AsGiven, Options, derived, keyword
from vbgbayes.models.observation.ageing import read_ageing_error
from vbgbayes.models.observation.dates import Day, day_in_words
from vbgbayes.models.observation.gear import (
    read_selectivity,
    read_size_limit,
    typical_value,
)
from vbgbayes.priors import Beta, Prior, Uniform
from vbgbayes.surveys import Survey
from vbgbayes.surveys.design.lengths import STRAGGLERS
from vbgbayes.surveys.source import Source, counted

ANY_DAY = Uniform(0, 1)
# Units of length differ by a factor of 2.54 or more.
_FAR = 1.6

correction = partial(keyword, section="from the sample to the population")


@dataclass(frozen=True, kw_only=True)
class Sampling(Options):
    """How the sample differs from the population. By default it is fair, and taken on one day.

    Parameters
    ----------
    timing, reference_date, birthday
        Let fish grow between the dates on which they were caught. Results hold at whole ages on the
        reference date, by default the mean day of sampling. Both days are written as "07-01".
    seasonal
        Let growth oscillate through the year. It needs ``timing``, or in a curve fractional ages.
    selectivity
        L50 and L95 of logistic gear, as numbers or priors, or a table of length and selectivity.
    size_limit
        The smallest length kept, or the smallest and largest.
    ageing_error
        A CV, a table of ``age``, ``mean_read`` and ``sd``, or a `fit_ageing_error` fit.
    """

    timing: bool = correction(False, "fish grow between the dates on which they were caught")
    reference_date: Day | None = correction(
        None,
        "the day of the results; default: the mean day",
        saved=False,
        type=str,
        metavar="MM-DD",
    )
    birthday: float | AsGiven | None = correction(
        None, "the day on which ages rise; default: 01-01", type=str, metavar="MM-DD"
    )
    seasonal: bool = correction(False, "growth oscillates through the year")
    selectivity: dict[str, Any] | AsGiven | None = correction(
        None,
        "of logistic gear, as numbers or priors; or a file of length and selectivity",
        metavar="L50,L95",
    )
    size_limit: list[float] | AsGiven | None = correction(
        None, "only these lengths were kept; 30 for a minimum", metavar="30-45"
    )
    ageing_error: dict[str, Any] | AsGiven | None = correction(
        None, "or a file of age, mean_read and sd, or the folder of an ageing fit", metavar="CV"
    )
    reference_day: float | None = derived(None)

    def with_gear(self) -> tuple[Self, dict[str, Prior]]:
        """Return the options with gear, limits and ageing error as saved, and the gear's priors."""
        given: tuple[Any, ...] = self.selectivity, self.size_limit, self.ageing_error
        gear, limit, error = given
        gear, priors = (None, {}) if gear is None else read_selectivity(gear)
        limit = None if limit is None else read_size_limit(limit)
        error = None if error is None else read_ageing_error(error)
        return replace(self, selectivity=gear, size_limit=limit, ageing_error=error), priors

    def season_priors(self) -> dict[str, Prior]:
        return {"amplitude": Beta(2, 2), "summer_point": ANY_DAY} if self.seasonal else {}


def within_gear(survey: Survey, options: Sampling, priors: Mapping[str, Prior]) -> Survey:
    """Refuse fish that the size limits say cannot be there, and doubt a gear in another unit.

    A few stragglers get past any legal size. They are left out, with a warning.
    """
    if not (options.size_limit or options.selectivity):
        return survey
    lower, upper = options.size_limit or (0, 0)
    length, count = survey.rows["length"].to_numpy(), survey.rows["count"].to_numpy()
    half = survey.rows["class_width"].to_numpy() / 2
    short = length + half < lower * (1 - 1e-9)
    long = length - half > (upper or np.inf) * (1 + 1e-9)
    outside = short | long
    found = (
        f"{survey.source.name} has {counted(int(outside.sum()), 'row')} outside the size limit "
        f"({_limits_in_words(lower, upper)}); its lengths run from {length.min():g} to "
        f"{length.max():g}."
    )
    if max(count @ short, count @ long) > STRAGGLERS * count.sum():
        raise InputError(
            f"{found} Give --size-limit in the unit of the data, or remove those fish."
        )
    ends = np.quantile(length, [0.01, 0.99], weights=count, method="inverted_cdf")
    texts = unit_warnings(options, priors, ends, survey.source)
    if outside.any():
        texts.append(f"{found} So few are taken as stragglers, and left out.")
        survey = survey.without(outside, "outside the size limit")
    return replace(survey, source=warned(survey.source, texts))


def unit_warnings(
    options: Sampling, priors: Mapping[str, Prior], ends: Array, source: Source
) -> list[str]:
    """Warn of a gear or limit far from ``ends``, the lengths between which nearly all fish lie."""
    spans = {f"The size limit {end:g}": (end, end) for end in options.size_limit or () if end}
    if "lengths" in (gear := options.selectivity or {}):
        lengths, values = np.array(gear["lengths"]), np.array(gear["values"])
        changing = lengths[np.convolve(np.abs(np.diff(values)), [1, 1]) > 0.02 * np.ptp(values)]
        first, last = changing[[0, -1]] if len(changing) else lengths[[0, -1]]
        spans[f"The selectivity, which changes from {first:g} to {last:g},"] = first, last
    elif gear:
        first, last = (typical_value(priors[name]) for name in ("l50", "l95"))
        spans[f"The selectivity, with L50 {first:g} and L95 {last:g},"] = first, last
    unit = f" {source.unit}" if source.unit else ""
    return [
        f"{what} lies far {'below' if last < ends[0] else 'above'} the fish of {source.name}, "
        f"nearly all of which measure {ends[0]:.4g} to {ends[1]:.4g}{unit}. Its unit may be wrong: "
        "give it in the unit of the lengths."
        for what, (first, last) in spans.items()
        if last < ends[0] / _FAR or first > ends[1] * _FAR
    ]


def warned(source: Source, texts: list[str]) -> Source:
    """Return the record of the data with more warnings, which are also raised."""
    warn(DataWarning, *texts)
    return source.warning(*texts)


def observation_sentences(options: Sampling, unit: str | None) -> list[str]:
    """Say how the sample is taken to differ from the population."""
    sentences, unit = [], f" {unit}" if unit else ""
    if options.timing and options.reference_day is not None:
        day = day_in_words(options.reference_day)
        sentences.append(f"Fish grow between their dates of capture; results hold on {day}.")
        if start := options.birthday:
            sentences.append(
                f"Fish keep their age for a year from {day_in_words(start)}, which is named after "
                f"the calendar year in which it {'ends' if start < 0 else 'begins'}."
            )
    if options.seasonal:
        sentences.append("Growth oscillates through the year.")
    if gear := options.selectivity:
        shape = "a table" if "lengths" in gear else "a logistic curve"
        sentences.append(f"The gear selects by length, after {shape}.")
    if options.size_limit:
        sentences.append(f"Only lengths {_limits_in_words(*options.size_limit)}{unit} were kept.")
    if error := options.ageing_error:
        size = f"a CV of {error['cv']:g}" if "cv" in error else "the error of a table by age"
        sentences.append(f"Ages are read with {size}.")
    return sentences


def _limits_in_words(lower: float, upper: float) -> str:
    return " ".join(f"{word} {end:g}" for word, end in (("from", lower), ("up to", upper)) if end)
