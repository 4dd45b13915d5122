"""Starts for the optimizer, found from the data."""

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.forms import next_fixed
from vbgbayes.models.mixtures.options import MixtureOptions
from vbgbayes.models.mixtures.parameters import USUAL_CVS, Parameter

# Growth rates k that space the first guesses: almost evenly, and as most fish grow.
_CURVATURES = (0.02, 0.25)


def starting_means(cells: Cells, aged: pd.DataFrame, components: int, count: int) -> list[Array]:
    """Return ``count`` guesses at the means: from ages, peaks, growth curves, then at random."""
    ages = np.arange(components)
    guesses = []
    weight = np.bincount(aged["component"], aged["count"], components)
    if (weight > 0).all():
        total = aged["count"] * cells.lengths[aged["place"]]
        guesses.append(np.bincount(aged["component"], total, components) / weight)
    for high, low in ((0.98, 0.05), (0.93, 0.15), (0.995, 0.01)):
        first, last = cells.quantile([low, high])
        for k in _CURVATURES:
            grown = np.expm1(-k * ages) / np.expm1(-k * max(components - 1, 1))
            guesses.append(first + (last - first) * grown)
    guesses.insert(2, _from_peaks(cells, components))
    guesses.insert(3, cells.quantile((ages + 0.5) / components))
    rng = np.random.default_rng(0)  # The search is the same for every seed.
    shortest, longest = cells.quantile([0.002, 0.998])
    while len(guesses) < count:
        by_length = rng.uniform(shortest, longest, components)
        by_fish = cells.quantile(rng.uniform(size=components))
        guesses.append(np.where(rng.uniform(size=components) < 0.5, by_length, by_fish))
    least_gap = 0.2 * np.ptp(cells.quantile([0.01, 0.99])) / components
    return [_apart(np.sort(guess), least_gap) for guess in guesses[:count]]


def _from_peaks(cells: Cells, components: int) -> Array:
    """Take the highest peaks of the smoothed histogram, and halve the widest gaps for the rest."""
    first, last = cells.quantile([0.002, 0.998])
    grid = np.linspace(first, last, 200)
    width = (last - first) / components / 6
    height = np.exp(-0.5 * ((grid[:, None] - cells.lengths) / width) ** 2) @ cells.n.sum(axis=0)
    padded = np.r_[0, height, 0]
    peaks = np.flatnonzero((height > padded[:-2]) & (height >= padded[2:]))
    means = np.sort(grid[peaks[np.argsort(-height[peaks])][:components]])
    while len(means) < components:
        ends = np.r_[means, last]
        widest = np.argmax(np.diff(ends))
        means = np.sort(np.append(means, ends[widest : widest + 2].mean()))
    return means


def _apart(means: Array, least_gap: float) -> Array:
    return np.cumsum(np.maximum(np.diff(means, prepend=0), least_gap))


def starting_values(chosen: list[Parameter], means: Array, options: MixtureOptions) -> list[float]:
    """Return a value for each parameter that comes near these means."""
    gaps = np.diff(means, prepend=0)
    typical_gap = gaps[1:].mean() if len(means) > 1 else 0.25 * means[0]
    # Each increment on a curve is exp(-k) times the one before.
    k = -np.polyfit(np.arange(len(means) - 1), np.log(gaps[1:]), 1)[0] if len(means) > 2 else 0.2
    k = float(np.clip(k, 0.08, 1.0))
    shared = {
        "first_mean": means[0],
        "increment": typical_gap,
        "linf": means[-1] - means[0],  # What stan/mixtures/geometry.stan samples in its place.
        "k": k,
        **USUAL_CVS,
        "sd": 0.35 * typical_gap,
        "sd_ratio": 1.1,
        "proportion_cv": 0.4,
        "cv": 0.35 * typical_gap / means.mean(),
        "overdispersion": 1.0,
    }
    ceilings, values = next_fixed(options.fixed_means), []
    for each in chosen:
        age = each.component or 0
        if each.name == "share_of_gap":
            room = max(ceilings[age] - (means[age] - gaps[age]), gaps[age])
            values.append(float(np.clip(gaps[age] / room, 0.1, 0.9)))
        elif each.name == "increment_ratio":
            values.append(gaps[age] / gaps[age - 1])
        else:
            values.append(gaps[age] if each.name == "increment" and age else shared[each.name])
    return values
