"""The observations of a mixture, by fish or by class, for LOO and predictive checks.

An aged subsample is always kept in the fit: only lengths are left out and predicted.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import betaln, gammaln, rel_entr, xlog1py, xlogy

from vbgbayes.arrays import Array
from vbgbayes.fitting.points import Points, Rows

# For a sample's position, the probability of each class: (chain, draw, class).
Shares = Callable[[int], Array]
_PLACE = ["sample", "lower", "upper", "length"]


def fish_points(classes: pd.DataFrame, shares: Shares) -> Points:
    """Return the fish, those of one class in one row. Effective sizes scale their number."""
    chosen = np.flatnonzero(classes["n"] * classes["seen"])
    shares = lru_cache(maxsize=1)(shares)
    sample, place = _places(classes, chosen)
    middles = [rows.to_numpy() for _, rows in classes.groupby("sample", sort=False)["length"]]

    def log_likelihood(rows: Rows) -> Array:
        return np.log(_gathered(shares, sample[rows], place[rows]))

    def replicate(rows: Rows, rng: np.random.Generator) -> dict[str, Array]:
        lengths = []
        for each in sample[rows]:
            below = np.cumsum(shares(each), axis=2)
            drawn = (below < rng.uniform(size=(*below.shape[:2], 1)) * below[..., -1:]).sum(axis=2)
            lengths.append(middles[each][drawn])
        return {"length": np.stack(lengths, axis=2)}

    table = classes.iloc[chosen][_PLACE].assign(count=classes["n"].to_numpy()[chosen])
    return Points("fish", table.reset_index(drop=True), ("length",), log_likelihood, replicate)


def class_points(classes: pd.DataFrame, shares: Shares, overdispersion: Array | None) -> Points:
    """Return the classes, empty ones included.

    The number in a class is binomial or beta-binomial, and given it the other classes follow the
    model truncated to them. So that distribution is the class's whole factor in the likelihood.
    """
    chosen = np.flatnonzero(classes["seen"])
    shares = lru_cache(maxsize=1)(shares)
    sample, place = _places(classes, chosen)
    number = classes["n"].to_numpy()[chosen]
    size = classes.groupby("sample")["n"].transform("sum").to_numpy()[chosen]

    def share(rows: Rows) -> Array:
        return np.minimum(_gathered(shares, sample[rows], place[rows]), 1 - 1e-15)

    def log_likelihood(rows: Rows) -> Array:
        p, y, n = share(rows), number[rows], size[rows]
        ways = gammaln(n + 1) - gammaln(y + 1) - gammaln(n - y + 1)
        if overdispersion is None:
            return ways + xlogy(y, p) + xlog1py(n - y, -p)
        a, b = (part * n / overdispersion[..., None] for part in (p, 1 - p))
        return ways + betaln(y + a, n - y + b) - betaln(a, b)

    def replicate(rows: Rows, rng: np.random.Generator) -> dict[str, Array]:
        return {"n_fish": replicate_counts(share(rows), size[rows], overdispersion, rng)}

    table = classes.iloc[chosen][_PLACE].assign(n_fish=number, count=1.0)
    return Points("class", table.reset_index(drop=True), ("n_fish",), log_likelihood, replicate)


def replicate_counts(
    share: Array, size: Array, overdispersion: Array | None, rng: np.random.Generator
) -> Array:
    """Draw a new number for each class, each from its own distribution."""
    share = np.clip(share, 1e-200, 1 - 1e-15)
    if overdispersion is not None:
        precision = size / overdispersion[..., None]
        share = rng.beta(share * precision, (1 - share) * precision)
    return rng.binomial(np.round(size).astype(np.int64), share).astype(float)


def residuals(observed: Array, expected: Array, size: float) -> Array:
    """Return binomial deviance residuals of shares; they stay near normal in sparse classes."""
    expected = np.clip(expected, 1e-200, 1 - 1e-15)
    deviance = 2 * size * (rel_entr(observed, expected) + rel_entr(1 - observed, 1 - expected))
    return np.sign(observed - expected) * np.sqrt(np.maximum(deviance, 0))


def without(classes: pd.DataFrame, unit: str, point: pd.Series) -> pd.DataFrame:
    """Return the classes less one fish, or with one class held out."""
    here = (classes["sample"] == point["sample"]) & (classes["lower"] == point["lower"])
    if unit == "class":
        return classes.assign(seen=classes["seen"] & ~here)
    return classes.assign(n=(classes["n"] - here).clip(lower=0))


def _places(classes: pd.DataFrame, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the position of each chosen row's sample, and of its class in that sample."""
    by_sample = classes.groupby("sample", sort=False)
    return by_sample.ngroup().to_numpy()[chosen], by_sample.cumcount().to_numpy()[chosen]


def _gathered(shares: Shares, sample: np.ndarray, place: np.ndarray) -> Array:
    return np.stack([shares(s)[..., c] for s, c in zip(sample, place, strict=True)], axis=2)
