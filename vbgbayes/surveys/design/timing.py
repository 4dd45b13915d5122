"""Dates that drift between years, or spread over seasons."""

import numpy as np

from vbgbayes.surveys.design.sample import MATTERS, Finding, Sample, unchecked
from vbgbayes.surveys.source import PER_YEAR

# Dates with a smaller SD within a year, in years, are those of one cruise.
_ONE_CRUISE = 0.1
# A season tells of its growth if it has this share of the fish, held between these numbers.
_SEASON_SHARE, _SEASON_FISH = 0.02, (30, 500)


def check_timing(sample: Sample) -> Finding:
    """Multiply the spread of the dates by the rate of growth, at the age where that is most."""
    survey = sample.survey
    if survey.source.age_unit != "years":
        return Finding(f"Ages are in {survey.source.age_unit}, so they carry the time of year.")
    if survey.source.time_problem:
        return unchecked(f"the dates could not be read. {survey.source.time_problem}")
    day = sample.day
    if not (dated := ~np.isnan(day)).any():
        return unchecked("the file has no dates, months or quarters.")
    day = np.nan_to_num(day)
    if _ages_carry(sample.exact_age[dated], day[dated]):
        return Finding("The ages already carry the time of year.")
    if len(sample.ages) < 2:
        return unchecked("fish of one age show no rate of growth.")

    in_year = sample.mean(day, sample.year, dated)
    average = np.average(day, weights=sample.count * dated)
    off_year, off_average = day - np.nan_to_num(in_year)[sample.year], day - average
    n_dated = sample.count * dated
    within, total = (np.average(days**2, weights=n_dated) for days in (off_year, off_average))
    # Twice the SD: what parts an early from a late year, or fish
    drift, spread = 2 * np.sqrt(max(total - within, 0)), 2 * np.sqrt(within)
    growth, age = _fastest_growth(sample)
    least = MATTERS * sample.length_at_age[age]
    drifts, spreads = growth * drift >= least, growth * spread >= least and spread > 2 * _ONE_CRUISE

    parts = [
        f"{what} by {span * PER_YEAR['days']:.0f} days, in which fish grow "
        f"{sample.size(growth * span, age)}."
        for what, span, matters in (
            ("Early and late years differ in their mean date", drift, drifts),
            ("Within a year, early and late catches differ", spread, spreads),
        )
        if matters
    ]
    if not parts:
        if not max(drift, spread) > 1e-6 and survey.rows["time_width"].max() > 0.1:
            return Finding("All fish are from one quarter; a drift within it would not show.")
        change = sample.size(growth * drift, age)
        return Finding(
            f"The dates are alike: their drift changes mean {sample.response.name} by {change}."
        )
    seasons = np.bincount(np.floor(4 * day).astype(int) % 4, sample.count * dated)
    enough = np.clip(_SEASON_SHARE * seasons.sum(), *_SEASON_FISH)
    seasonal = spreads and (seasons >= enough).sum() >= 3  # Two dates cannot place a wave.
    options = {"timing": True} | ({"seasonal": True} if seasonal else {})
    return Finding(" ".join(parts), True, options=options)


def _ages_carry(age: np.ndarray, day: np.ndarray) -> bool:
    """Whether the birthdays that the ages imply vary much less than the dates."""
    if (age == np.floor(age)).all():
        return False
    birthdays, dates = (1 - abs(np.exp(2j * np.pi * each).mean()) for each in (day - age, day))
    return bool(birthdays < dates / 2)


def _fastest_growth(sample: Sample) -> tuple[float, int]:
    """Return the yearly growth at the common age where it is the largest share of length."""
    ages = np.flatnonzero(sample.common) if sample.common.sum() > 1 else np.arange(len(sample.ages))
    growth = (np.diff(sample.length_at_age[ages]) / np.diff(sample.ages[ages])).clip(0)
    fastest = np.argmax(growth / sample.length_at_age[ages[:-1]])
    return float(growth[fastest]), int(ages[fastest])
