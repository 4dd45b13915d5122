"""The classical measures of how well readings agree. They need no model."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from vbgbayes.arrays import Array


def agreement(ages: Array, count: Array) -> pd.Series:
    """Return the measures for ages as (fish, reading), with NaN for a gap."""
    compared = np.isfinite(ages).sum(axis=1) > 1
    ages, count = ages[compared], count[compared]
    mean, apart = np.nanmean(ages, axis=1), np.nanmax(ages, axis=1) - np.nanmin(ages, axis=1)
    # A fish that all read as 0 has no error.
    percent = 100 / np.where(mean > 0, mean, np.inf)
    each = {
        "percent_agreement": 100.0 * (apart == 0),
        "percent_within_one": 100.0 * (apart <= 1),
        "average_cv": percent * np.nanstd(ages, axis=1, ddof=1),
        "average_percent_error": percent * np.nanmean(np.abs(ages - mean[:, None]), axis=1),
    }
    averages = {name: np.average(values, weights=count) for name, values in each.items()}
    return pd.Series({"n_fish": count.sum(), **averages})


def age_bias(ages: Array, count: Array, readers: list[str]) -> pd.DataFrame:
    """Return each reader's mean, with its 95% interval, at each age of the first column."""
    fish, column = np.nonzero(np.isfinite(ages[:, 1:] + ages[:, :1]))
    read, n = ages[fish, column + 1], count[fish]
    pairs = pd.DataFrame({"reader": np.array(readers)[column + 1], "age": ages[fish, 0], "n": n})
    sums = pairs.assign(total=n * read, squares=n * read**2)
    sums = sums.groupby(["reader", "age"], as_index=False).sum()
    mean, freedom = sums["total"] / sums["n"], (sums["n"] - 1).where(sums["n"] > 1)
    variance = (sums["squares"] / sums["n"] - mean**2).clip(0)
    half = stdtrit(freedom, 0.975) * np.sqrt(variance / freedom)
    return sums[["reader", "age", "n"]].assign(mean_read=mean, lower=mean - half, upper=mean + half)


def clearest_offset(ages: Array, count: Array, readers: list[str]) -> tuple[float, str, float]:
    """Return the z score, name and mean of the reader who most clearly differs from the others."""
    found = [(0.0, readers[0], 0.0)]
    for name in dict.fromkeys(readers):
        own = np.array(readers) == name
        first, others = (pd.DataFrame(ages[:, side]).mean(axis=1) for side in (own, ~own))
        gap = (first - others).dropna()
        n = count[gap.index]
        if (squares := n @ gap**2) > 0:
            found.append((float(abs(n @ gap) / np.sqrt(squares)), name, float(n @ gap / n.sum())))
    return max(found)
