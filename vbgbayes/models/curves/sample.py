"""From the population's curve to the fish in the sample: their dates, the gear and misread ages.

The NumPy twin of the part "What the sample sees" of ``stan/curves.stan``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtri_exp

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.models.curves.sets import kinds
from vbgbayes.models.observation.ageing import true_ages_behind
from vbgbayes.models.observation.gear import Gear
from vbgbayes.models.scatter import Scatter
from vbgbayes.models.tabulation import numbered

_LEAST_SHARE = 2e-3


def exact_ages(dated: pd.DataFrame, *, fractional: bool) -> tuple[Array, float]:
    """Return each fish's time since birth, and the day of birth.

    Fish of one month share its mean day, so that the cost does not grow with the number of dates.
    Those under two years old grow fast, and go by the week. Ages that came ``fractional`` stay.
    """
    part, count = dated["exact_age"] - dated["age"], dated["count"]
    born = float(np.average(dated["day"] - part, weights=count))
    if fractional:
        return dated["exact_age"].to_numpy(), born
    periods = np.where(dated["age"] < 2, 52, 12)
    by = [periods, np.floor(part * periods)]
    mean = (part * count).groupby(by).transform("sum") / count.groupby(by).transform("sum")
    return (dated["age"] + mean).round(6).to_numpy(), born


def true_ages(rows: pd.DataFrame, error: dict[str, Any]) -> pd.DataFrame:
    """Return ``group, age, true_age, share``: what fish read as each ``age_class`` really are."""
    read = np.arange(rows["age_class"].min(), rows["age_class"].max() + 1)
    if len(read) < 3 and "other_ages" not in error:
        raise InputError(
            "ageing_error (--ageing-error) is an error in whole ages, and needs three of them or "
            f"more; these fish are all of age {read[0]:g} to {read[-1]:g}."
        )
    # Groups differ in their mix of ages, and so do seasons.
    quarter = np.floor(4 * (rows["age"] - rows["age_class"]))
    sample, samples = numbered(rows.assign(quarter=quarter), ["group", "quarter"])
    place = (rows["age_class"] - read[0]).to_numpy(int)
    counts = np.zeros((len(samples), len(read)))
    np.add.at(counts, (sample, place), rows["count"] * rows["weight"])
    ages, shares = true_ages_behind(counts * rows["count"].sum() / counts.sum(), read, error)

    sets = rows.assign(sample=sample, place=place).drop_duplicates(["group", "age"])
    shares = shares[sets["sample"], sets["place"]]
    true = (sets["age"] - sets["age_class"]).to_numpy()[:, None] + ages
    # No fish is taken as younger than the youngest seen: fish of age 0 appear late in the year.
    youngest = (rows["age"].min() - read[0] + ages[0]).round(6)
    shares = np.where(true.round(6) >= youngest, shares + 1e-100, 0)
    row, column = np.nonzero(shares > _LEAST_SHARE * shares.sum(axis=1, keepdims=True))
    share = shares[row, column]
    table = sets[["group", "age"]].iloc[row].reset_index(drop=True)
    share = share / np.bincount(row, share)[row]
    return table.assign(true_age=true[row, column].round(6), share=share)


def parts_of(sets: pd.DataFrame, true: pd.DataFrame | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the parts of distinct sets, in runs, and the groups and ages at which they stand.

    A part has its ``set``, its ``share`` of it, and its ``place`` in the second table.
    """
    parts = sets[kinds(sets, "age")].assign(set=np.arange(len(sets)))
    parts = parts.assign(true_age=parts["age"], share=1.0) if true is None else parts.merge(true)
    # The fish of no group come last.
    parts = parts.assign(shared=parts["group"] < 0, age=parts["true_age"])
    place, ages = numbered(parts, ["shared", *kinds(sets, "age")])
    return parts.assign(place=place).sort_values("set", kind="stable"), ages


@dataclass(frozen=True)
class Sampled:
    """The lengths of some sets of fish, as they are sampled, under every draw.

    ``curve`` is the population's at the parts' places. Arrays are (place, chain, draw), so that
    draws of the gear broadcast.
    """

    scatter: Scatter
    gear: Gear
    parts: pd.DataFrame
    curve: Array
    spread: Array

    def equivalent(self) -> tuple[Array, Array]:
        """Return the curve and spread, (set, chain, draw), that have the sample's moments."""
        from scipy.sparse import csr_array

        _, mean, variance = self.gear.select(*self._population())
        mixing = csr_array((self.parts["share"], (self.parts["set"], self.parts["place"])))
        first, second = (
            (mixing @ each.reshape(len(each), -1)).reshape(-1, *each.shape[1:])
            for each in (mean, variance + mean**2)
        )
        sd = np.sqrt(np.maximum(second - first**2, 1e-24))
        centre = np.exp(first) if self.scatter.logarithmic else first
        return centre, sd / centre if self.scatter.proportional else sd

    def draw(self, sets: np.ndarray, random: np.random.Generator) -> Array:
        """Return a new fish of each of the given sets, as (fish, chain, draw)."""
        place = np.empty((len(sets), *self.curve.shape[1:]), np.intp)
        for number, own in self.parts.groupby("set"):
            size = place[sets == number].shape
            place[sets == number] = random.choice(own["place"], size, p=own["share"])
        gear = Gear(self.gear.steps, self.gear.l50, self.gear.l95, 0, 0)
        _, *caught = gear.select(*self._population())
        mean, variance = (np.take_along_axis(each, place, axis=0) for each in caught)
        sd = np.sqrt(variance)
        if self.scatter.logarithmic:
            return np.exp(random.normal(mean, sd))
        # Inverting the tail that the limits leave keeps the digits, however small it is.
        side = np.where(mean < self.gear.lower_limit, -1, 1)
        limits = self.gear.lower_limit, self.gear.upper_limit or np.inf
        low, high = (log_ndtr(side * (limit - mean) / sd) for limit in limits)
        share = random.random(mean.shape)
        score = ndtri_exp(np.logaddexp(low + np.log1p(-share), high + np.log(share)))
        return mean + side * sd * score

    def _population(self) -> tuple[Array, Array]:
        sd = self.scatter.sd(self.curve, self.spread) + 0 * self.curve
        return self.scatter.on_scale(self.curve), sd**2
