"""The sufficient statistics of the lengths in each group of fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vbgbayes.surveys.groups import group_numbers


def cell_statistics(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Pool the rows of a `Survey` as its `cells` describes. Without `by` all form one cell.

    `n` is Kish's effective sample size, and `ss / (n - 1)` is the variance, less Sheppard's
    correction for classes.
    """
    cell = group_numbers(rows, by)
    first = pd.Series(cell).drop_duplicates().sort_values().index.to_numpy()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, weights=values, minlength=len(first))

    names = ("length", "count", "weight", "sd", "class_width")
    length, count, weight, sd, width = (rows[name].to_numpy(dtype=float) for name in names)
    # Equal weights become exactly 1, so that n is then exactly the number of fish.
    largest = np.zeros(len(first))
    np.maximum.at(largest, cell, weight)
    weight = weight / largest[cell]

    share = count * weight
    n_fish, shares = total(count), total(share)
    n = np.minimum(shares * (shares / total(share * weight)), n_fish)
    # Centring on a fish of the cell makes the spread of identical lengths exactly zero.
    offset = length - length[first][cell]
    shift = total(share * offset) / shares
    squares = total(share * (offset - shift[cell]) ** 2 + weight * (count - 1).clip(0) * sd**2)
    binning = total(share * width**2) / shares / 12
    ss = np.where(n > 1, (n * squares / shares - (n - 1) * binning).clip(0), 0.0)

    labels = rows[list(by)].iloc[first].reset_index(drop=True)
    if np.array_equal(n_fish, n_fish.round()):
        n_fish = n_fish.astype(np.int64)
    return labels.assign(n_fish=n_fish, n=n, mean=length[first] + shift, ss=ss)
