"""Yield, spawning biomass and mean length per recruit, under a rule on lengths and seasons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import exprel

from vbgbayes.arguments import require_number, require_numbers, require_whole
from vbgbayes.arrays import Array
from vbgbayes.dynamics.stock import Logistic, Stock, survival_before
from vbgbayes.dynamics.trajectories import QUARTERS
from vbgbayes.errors import InputError
from vbgbayes.surveys.tables.load import as_list

_USUAL_RATES = np.linspace(0, 2, 41)


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Which fish are caught and which may be landed.

    Parameters
    ----------
    selection
        Of the gear, scaled to 1 in the largest class; flat if None.
    min_length, max_length
        Fish outside these landing sizes are released.
    release_mortality
        The share of released fish that die.
    closed_quarters
        Quarters, 1 to 4, without fishing. Their effort is lost, not moved to the others.
    """

    selection: Logistic | None = None
    min_length: float | None = None
    max_length: float | None = None
    release_mortality: float = 0.0
    closed_quarters: Sequence[int] = ()

    def __post_init__(self) -> None:
        require_number("release_mortality", self.release_mortality, "between 0 and 1")
        for name in ("min_length", "max_length"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), "above zero")
        given = as_list(self.closed_quarters)
        closed = tuple(require_whole("A closed quarter", each, 1, QUARTERS) for each in given)
        object.__setattr__(self, "closed_quarters", closed)
        if (self.min_length or 0) >= (self.max_length or np.inf):
            raise InputError(
                f"min_length ({self.min_length:g}) must be below max_length ({self.max_length:g})."
            )

    def is_open(self, ages: int) -> Array:
        """Return 1 for each quarter of life with fishing, and 0 for the others."""
        return np.tile(1.0 - np.isin(np.arange(QUARTERS) + 1, self.closed_quarters), ages)

    def shares(self, stock: Stock, lengths: Array) -> tuple[Any, Any]:
        """Return the mortality, per unit of F, that is landed and that is caused in all."""
        curve = self.selection
        caught = np.minimum(curve(lengths) / curve(stock.midpoints[-1]), 1) if curve else 1.0
        legal = (lengths >= (self.min_length or 0)) & (lengths < (self.max_length or np.inf))
        return caught * legal, caught * np.where(legal, 1, self.release_mortality)


def per_recruit(
    stock: Stock, fishing_mortality: Any = _USUAL_RATES, rule: Rule | None = None
) -> pd.DataFrame:
    """Return the lifetime yield and spawning biomass of a recruit at each fishing mortality.

    The columns are ``yield`` (the mass landed), ``spawning_biomass`` (summed over each 1 January)
    and ``spr``, its share of the unfished value. Those ending in ``_age_based`` are the classical
    calculation, which gives all fish of an age their unfished mean length.

    Examples
    --------
    >>> per_recruit(stock, rule=Rule(min_length=22, closed_quarters=[1]))  # doctest: +SKIP
    """
    rates = require_numbers("fishing_mortality", fishing_mortality, "zero or more").ravel()
    rule = rule or Rule()
    classes, landed, killed = _under(stock, rule)

    def by_length(rate: float) -> tuple[float, float]:
        fate = classes.follow(rate * killed)
        mass = (fate.fish_years * rate * landed).sum(axis=0) @ classes.class_mass
        return float(mass), float(fate.numbers[::QUARTERS].sum(axis=0) @ classes.mature_mass)

    table, with_unfished = pd.DataFrame({"fishing_mortality": rates}), np.append(0, rates)
    results = {
        "": np.array([by_length(rate) for rate in with_unfished]).T,
        "_age_based": _by_age(stock, rule, with_unfished),
    }
    for suffix, (mass, spawners) in results.items():
        table[f"yield{suffix}"], table[f"spawning_biomass{suffix}"] = mass[1:], spawners[1:]
        table[f"spr{suffix}"] = spawners[1:] / spawners[0]
    return table


def mean_length_at_age(
    stock: Stock, fishing_mortality: Any = (0, 0.5, 1), rule: Rule | None = None
) -> pd.DataFrame:
    """Return the mean ``length`` and the ``survival`` of a year class on each 1 January.

    Selective fishing takes the fast growers first, so the survivors are shorter (Rosa Lee's
    phenomenon). Ages count from 1 January of the year of entry.
    """
    classes, _, killed = _under(stock, rule or Rule())
    parts, ages = classes.segments, np.arange(1, stock.ages)
    lengths = np.nan_to_num(stock.fish.length_at(ages))
    fish, segment = np.nonzero(parts.opens & (parts.quarter % QUARTERS == 0))
    tables = []
    for rate in require_numbers("fishing_mortality", fishing_mortality, "zero or more").ravel():
        alive = np.zeros((stock.trajectories, stock.ages))
        survival = survival_before(classes.hazards(rate * killed))
        alive[fish, parts.quarter[fish, segment] // QUARTERS] = survival[fish, segment]
        present = pd.Series(alive[:, 1:].sum(axis=0))
        columns = {"length": (alive[:, 1:] * lengths).sum(axis=0) / present}
        columns["survival"] = present / stock.trajectories
        tables.append(pd.DataFrame({"fishing_mortality": rate, "age": ages, **columns}))
    return pd.concat(tables, ignore_index=True)


def _under(stock: Stock, rule: Rule) -> tuple[Stock, Array, Array]:
    """Return the stock with classes cut at the landing sizes, and `Rule.shares` by quarter."""
    limits = np.array([each for each in (rule.min_length, rule.max_length) if each])
    if len(limits) and not stock.edges[0] <= limits.min() <= limits.max() < stock.edges[-1]:
        raise InputError(
            f"Landing sizes must lie within the stock's classes, {stock.edges[0]:g} to "
            f"{stock.edges[-1]:g}. Check their unit, or add classes."
        )
    edges = np.union1d(stock.edges, limits)
    rates = stock.natural_mortality[np.searchsorted(stock.edges, edges[:-1], side="right") - 1]
    classes = replace(stock, edges=edges, natural_mortality=rates)
    is_open = rule.is_open(stock.ages)[:, None]
    landed, killed = (is_open * share for share in rule.shares(stock, classes.midpoints))
    return classes, landed, killed


def _by_age(stock: Stock, rule: Rule, rates: Array) -> Array:
    """Return Thompson and Bell's yield and spawning biomass, as (quantity, rate)."""
    growth, (a, b) = stock.growth, stock.mass
    average = growth.average()
    ages = np.arange(int(growth.entry_time), stock.ages)
    begins = np.maximum(ages, growth.entry_time)
    spans = ages + 1 - begins
    middle, first = average.length_at(begins + spans / 2)[0], average.length_at(begins)[0]
    quarters = np.arange(QUARTERS * stock.ages + 1) / QUARTERS
    open_so_far = np.append(0, np.cumsum(rule.is_open(stock.ages))) / QUARTERS
    season = np.interp(ages + 1, quarters, open_so_far) - np.interp(begins, quarters, open_so_far)
    landed, killed = (rates[:, None] * share * season for share in rule.shares(stock, middle))
    natural = stock.natural_mortality[np.searchsorted(stock.edges[1:-1], middle, side="right")]
    hazards = killed + natural * spans
    alive = survival_before(hazards)
    mature = a * first**b * (stock.maturity(first) if stock.maturity else 1) * (begins == ages)
    return np.array([(alive * landed * exprel(-hazards)) @ (a * middle**b), alive @ mature])
