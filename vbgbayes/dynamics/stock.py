"""The biology of a stock, by length class, and the fate of one year class."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import exprel

from vbgbayes.arguments import require_edges, require_number, require_numbers, require_whole
from vbgbayes.arrays import Array
from vbgbayes.dynamics.trajectories import QUARTERS, Growth, Segments, Trajectories
from vbgbayes.errors import InputError

_OLDEST = 100
_LAST_SURVIVORS = 0.01


@dataclass(frozen=True)
class Logistic:
    """The curve ``1 / (1 + exp(-slope (length - l50)))``."""

    l50: float
    slope: float

    def __post_init__(self) -> None:
        require_number("l50", self.l50)
        require_number("slope", self.slope, "zero or more")

    def __call__(self, lengths: Any) -> Array:
        return np.exp(-np.logaddexp(0, -self.slope * (np.asarray(lengths) - self.l50)))


@dataclass(frozen=True)
class Fate:
    """What becomes of one recruit, each as (quarter of life, class).

    ``numbers`` is at the start of the quarter, and ``fish_years`` is the integral of numbers over
    it: times a mortality rate, it gives the deaths from that cause.
    """

    numbers: Array
    fish_years: Array
    last_survivors: Array


@dataclass(frozen=True)
class Stock:
    """Growth, natural mortality, mass and maturity. Rates and masses are those of class midpoints.

    Parameters
    ----------
    edges
        Bounds of the length classes. The end classes also hold all smaller and larger fish.
    natural_mortality
        Per year: one rate, or one for each class.
    mass
        ``(a, b)`` of mass = a length^b.
    maturity
        The share mature at length; all fish if None.
    trajectories
        Super-individuals in a year class. Powers of two are spread most evenly.
    max_age
        Fish die at the end of this age, where age 0 is the year of entry. By default, the age by
        which the largest class's natural mortality would leave 1%.
    """

    growth: Growth
    edges: Any
    natural_mortality: Any
    mass: tuple[float, float] = (1.0, 3.0)
    maturity: Logistic | None = None
    trajectories: int = 1024
    max_age: int | None = None
    ages: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        edges = require_edges(self.edges)
        rates = require_numbers("natural_mortality", self.natural_mortality, "zero or more")
        if rates.shape not in ((), (len(edges) - 1,)):
            raise InputError(
                f"natural_mortality has {rates.size} rates for {len(edges) - 1} length classes. "
                "Give one rate, or one for each class."
            )
        if require_numbers("mass", self.mass, "above zero").shape != (2,):
            raise InputError("mass must be the pair (a, b) of mass = a length^b.")
        require_whole("trajectories", self.trajectories, 1, 2**16)
        rates = np.broadcast_to(rates, len(edges) - 1)
        lifespan = -np.log(_LAST_SURVIVORS) / max(rates[-1], 1e-9)
        oldest = int(min(lifespan + 1, _OLDEST)) if self.max_age is None else self.max_age
        object.__setattr__(self, "ages", require_whole("max_age", oldest, 1, 2 * _OLDEST) + 1)
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "natural_mortality", rates)
        growth = self.growth
        if growth.entry_time + growth.truncation * growth.entry_time_sd >= self.ages:
            raise InputError(
                f"entry_time ({growth.entry_time:g}) lies beyond the fish's life. "
                "Give it in years from 1 January, such as 0.5 for July."
            )

    @property
    def midpoints(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def class_mass(self) -> Array:
        return self.mass[0] * self.midpoints ** self.mass[1]

    @property
    def mature_mass(self) -> Array:
        return self.class_mass * (self.maturity(self.midpoints) if self.maturity else 1.0)

    @cached_property
    def fish(self) -> Trajectories:
        return self.growth.draw(self.trajectories)

    @cached_property
    def segments(self) -> Segments:
        return self.fish.segments(self.edges, self.ages)

    def selection(self, curve: Logistic | None) -> Array:
        """Return selection by class, scaled to 1 in the largest class; flat without a curve."""
        shares = curve(self.midpoints) if curve else np.ones(len(self.midpoints))
        return shares / shares[-1]

    def hazards(self, fishing: Array) -> Array:
        """Return the total hazard in each segment, for ``fishing`` by (quarter of life, class)."""
        parts = self.segments
        total = fishing + self.natural_mortality
        return total[parts.quarter, parts.length_class] * parts.duration

    def follow(self, fishing: Array) -> Fate:
        """Follow one recruit, spread over the trajectories, under `hazards`."""
        parts, hazards = self.segments, self.hazards(fishing)
        alive = survival_before(hazards) / self.trajectories
        shape = (QUARTERS * self.ages, len(self.midpoints))
        cells = np.ravel_multi_index((parts.quarter, parts.length_class), shape).ravel()

        def total(values: Array) -> Any:
            return np.bincount(cells, values.ravel(), shape[0] * shape[1]).reshape(shape)

        last = (self.fish.arrivals(self.edges) < self.ages).sum(axis=1) - 1
        return Fate(
            total(alive * parts.opens),
            total(alive * parts.duration * exprel(-hazards)),
            np.bincount(last, alive[:, -1] * np.exp(-hazards[:, -1]), shape[1]).astype(float),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the stock in types that JSON holds."""
        record = asdict(self)
        del record["ages"]
        arrays = ("edges", "natural_mortality", "mass")
        return record | {name: np.asarray(record[name]).tolist() for name in arrays}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Stock":
        """Undo `to_dict`."""
        maturity = record["maturity"] and Logistic(**record["maturity"])
        return cls(**{**record, "growth": Growth(**record["growth"]), "maturity": maturity})


def survival_before(hazards: Array) -> Array:
    """Return the share of each trajectory that is alive at the start of each segment."""
    return np.exp(hazards - np.cumsum(hazards, axis=1))
