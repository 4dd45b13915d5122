"""Super-individuals: fish that each follow a von Bertalanffy curve of their own."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vbgbayes.arguments import Range, require_number
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit

QUARTERS = 4
_TRAITS = ("linf", "k", "entry_time", "entry_length")
_RANGES: dict[str, Range] = dict.fromkeys(("linf", "k", "truncation"), "above zero")
_RANGES["correlation"] = "finite"


@dataclass(frozen=True, kw_only=True)
class Growth:
    """How growth and entry to the stock vary among fish: four truncated normals.

    Parameters
    ----------
    linf, k, entry_length, entry_time
        Means. The time is in years from 1 January of the year that names the year class.
    linf_sd, k_sd, entry_length_sd, entry_time_sd
        Standard deviations among fish, before truncation.
    correlation
        Between time and length of entry, before truncation.
    truncation
        How many standard deviations a value may lie from its mean.
    """

    linf: float
    k: float
    entry_length: float
    entry_time: float = 0.0
    linf_sd: float = 0.0
    k_sd: float = 0.0
    entry_length_sd: float = 0.0
    entry_time_sd: float = 0.0
    correlation: float = 0.0
    truncation: float = 2.0

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = require_number(name, getattr(self, name), _RANGES.get(name, "zero or more"))
            object.__setattr__(self, name, value)
        if not -1 < self.correlation < 1:
            raise InputError(f"correlation must lie between -1 and 1, not {self.correlation:g}.")
        for name in _TRAITS:
            lowest = getattr(self, name) - self.truncation * getattr(self, f"{name}_sd")
            if lowest < -1e-12:
                raise InputError(
                    f"{name} would reach down to {lowest:g} in some fish. "
                    f"Lower {name}_sd or truncation."
                )
        if self.entry_length >= self.linf:
            raise InputError(
                f"entry_length ({self.entry_length:g}) must be below linf ({self.linf:g}). "
                "Are they in the same unit?"
            )

    @classmethod
    def from_fit(cls, fit: Fit, *, entry_length: float, **others: float) -> "Growth":
        """Take the median ``linf`` and ``k`` of a von Bertalanffy fit to ages or to tags.

        A posterior says how well the mean curve is known, not how fish differ, so the spreads
        are yours to give. ``linf_sd`` is a tenth of ``linf`` unless given.
        """
        medians = growth_draws(fit).median()
        chosen = {"linf": medians["linf"], "k": medians["k"], "linf_sd": medians["linf"] / 10}
        return cls(entry_length=entry_length, **(chosen | others))

    def average(self) -> "Trajectories":
        """Return the one trajectory that has the mean of every trait."""
        return Trajectories(*(np.array([getattr(self, name)]) for name in _TRAITS))

    def draw(self, count: int) -> "Trajectories":
        """Return ``count`` trajectories that fill the distribution evenly, the same each time."""
        from scipy.special import ndtr, ndtri
        from scipy.stats import qmc

        sobol = qmc.Sobol(len(_TRAITS), seed=0)
        shares = sobol.random_base2(int(np.ceil(np.log2(count))))[:count].T

        def truncated(share: Array, centre: Any = 0.0, spread: float = 1.0) -> Array:
            low, high = (ndtr((side * self.truncation - centre) / spread) for side in (-1, 1))
            return centre + spread * ndtri(low + share * (high - low))

        scores = [truncated(share) for share in shares[:3]]
        given_time = self.correlation * scores[2], np.sqrt(1 - self.correlation**2)
        scores.append(truncated(shares[3], *given_time))
        traits = zip(_TRAITS, scores, strict=True)
        return Trajectories(*(getattr(self, n) + getattr(self, f"{n}_sd") * z for n, z in traits))


def growth_draws(fit: Fit) -> pd.DataFrame:
    """Return the draws of a fit that has one von Bertalanffy ``linf`` and ``k``."""
    single = all(name in fit.draws and fit.draws[name].ndim == 2 for name in ("linf", "k"))
    if not single or fit.options.get("curve", "vb") != "vb":
        raise InputError(
            "Super-individuals need one von Bertalanffy linf and k. Use a fit of the curve "
            '"vb" without groups, a fit to tags, or a cohort fit with constant limitation.'
        )
    yearly = fit.draws.get("k_per_year", fit.draws["k"])
    return pd.DataFrame({"linf": fit.draws["linf"].values.ravel(), "k": yearly.values.ravel()})


@dataclass(frozen=True)
class Segments:
    """Each trajectory's life, cut wherever it changes quarter or class: (trajectory, segment).

    ``quarter`` counts from 1 January of the year of entry. ``opens`` marks the segments that
    begin a quarter with the fish in the stock. Before entry, ``duration`` is zero.
    """

    duration: Array
    quarter: NDArray[np.intp]
    length_class: NDArray[np.intp]
    opens: NDArray[np.bool_]


@dataclass(frozen=True)
class Trajectories:
    """The traits of each super-individual of a year class."""

    linf: Array
    k: Array
    entry_time: Array
    entry_length: Array

    def length_at(self, times: Any) -> Array:
        """Return lengths as (trajectory, time); NaN before entry."""
        elapsed = np.asarray(times) - self.entry_time[:, None]
        left = np.maximum(self.linf - self.entry_length, 0)[:, None]
        grown = -left * np.expm1(-self.k[:, None] * elapsed)
        return np.where(elapsed >= 0, self.entry_length[:, None] + grown, np.nan)

    def arrivals(self, edges: Array) -> Array:
        """Return when each fish reaches each class, as (trajectory, class); infinity if never.

        The first class holds all smaller fish, and the last all larger ones.
        """
        lower, linf, entry = edges[:-1], self.linf[:, None], self.entry_length[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            wait = np.log((linf - entry) / (linf - lower)) / self.k[:, None]
        wait = np.where(lower <= entry, 0, np.where(lower < linf, wait, np.inf))
        wait[:, 0] = 0
        return self.entry_time[:, None] + wait

    def segments(self, edges: Array, years: int) -> Segments:
        """Cut the first ``years`` of life into stretches of constant mortality."""
        arrivals = np.minimum(self.arrivals(edges), years)
        quarters = np.tile(np.arange(QUARTERS * years) / QUARTERS, (len(arrivals), 1))
        moments = np.hstack([arrivals, quarters])
        order = np.argsort(moments, axis=1, kind="stable")
        start = np.take_along_axis(moments, order, axis=1)
        is_quarter = order >= arrivals.shape[1]
        length_class = np.cumsum(~is_quarter, axis=1) - 1
        entered = length_class >= 0
        return Segments(
            np.diff(start, axis=1, append=years) * entered,
            np.maximum(np.cumsum(is_quarter, axis=1) - 1, 0),
            np.maximum(length_class, 0),
            is_quarter & entered,
        )
