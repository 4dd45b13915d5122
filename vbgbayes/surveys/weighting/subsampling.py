"""How the aged fish were picked from those measured, as far as their numbers show."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from vbgbayes.surveys.weighting.catches import Catch, common_step
from vbgbayes.surveys.weighting.strata import Strata

_ROUND_WIDTHS = np.sort(np.append(np.outer(10.0 ** np.arange(-3, 3), [1, 2, 2.5, 3, 4, 5]), 25.4))
# The share of subsampled classes that hold the same number of aged fish where there was a quota
_AT_QUOTA = 0.6
_FIFTHS = 5


def quota_width(aged: pd.DataFrame, catch: Catch, strata: Strata) -> float | None:
    """Return the narrowest round width in whose classes a fixed number of fish was aged, if any."""
    step, span = common_step(catch.length), np.ptp(catch.length)
    caught = pd.Series(np.asarray(catch.number)).groupby([strata.of_catch, catch.length]).sum()
    of_aged = [strata.of_aged, aged["length"].to_numpy()]
    sampled = pd.Series(aged["count"].to_numpy()).groupby(of_aged).sum()
    table = pd.DataFrame({"caught": caught, "aged": sampled}).fillna(0)
    stratum, length = (table.index.get_level_values(level).to_numpy() for level in (0, 1))
    possible = (max(step, span / 500) <= _ROUND_WIDTHS) & (span / 3 > _ROUND_WIDTHS)
    for width in _ROUND_WIDTHS[possible]:
        size = np.floor((length - catch.origin) / width + 1e-9)
        classes = table.groupby([stratum, size]).sum()
        numbers = classes["aged"][classes["caught"] > classes["aged"]]
        quota = numbers.groupby(level=0).transform("max")
        numbers, quota = numbers[quota > 0], quota[quota > 0]
        # One class of each stratum is at the maximum in any case.
        n_strata = numbers.index.get_level_values(0).nunique()
        others = len(numbers) - n_strata
        if others >= 4 and (numbers == quota).sum() - n_strata >= _AT_QUOTA * others:
            return float(width)
    return None


def chance_of_random(aged: pd.DataFrame, catch: Catch, strata: Strata) -> float:
    """Test whether the aged fish spread over the fifths of each stratum's catch as it does."""
    statistic, freedom = 0.0, 0
    length, count = aged["length"].to_numpy(), aged["count"].to_numpy()
    # The two sides may be recorded in different classes, which only the wider ones bridge.
    width = max(catch.class_width.max(initial=0), aged["class_width"].max())
    caught = catch.length
    if width:
        length = np.floor((length - catch.origin) / width + 1e-9)
        caught = np.floor((caught - catch.origin) / width + 1e-9)
    in_catch = pd.Series(strata.of_catch).groupby(strata.of_catch).indices
    for stratum, rows in pd.Series(strata.of_aged).groupby(strata.of_aged).indices.items():
        if stratum not in in_catch or count[rows].sum() < 2 * _FIFTHS:
            continue
        sizes, position = np.unique(caught[in_catch[stratum]], return_inverse=True)
        number = np.bincount(position, catch.number[in_catch[stratum]])
        share = number / number.sum()
        fifth = pd.factorize(((np.cumsum(share) - share / 2) * _FIFTHS).astype(int))[0]
        expected = np.bincount(fifth, share) * count[rows].sum()
        nearest = np.searchsorted(sizes, length[rows]).clip(0, len(sizes) - 1)
        observed = np.bincount(fifth[nearest], count[rows], len(expected))
        # Where most fish were aged, little is left to chance.
        unaged = 1 - count[rows].sum() / number.sum() if catch.includes_aged else 1.0
        if unaged > 0.05:
            statistic += np.sum((observed - expected) ** 2 / np.maximum(expected, 1)) / unaged
            freedom += len(expected) - 1
    return float(chdtrc(freedom, statistic)) if freedom else 1.0
