"""The sufficient statistics of the lengths in each group of fish."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd


def cell_statistics(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Pool the rows of each cell into its size, mean and sum of squares.

    Parameters
    ----------
    rows
        The rows of a `Survey`.
    by
        The columns that define a cell. With none, all rows form one cell.

    Returns
    -------
    DataFrame
        The `by` columns, sorted, then `n_fish`, `n`, `mean` and `ss`. `n` is Kish's effective
        sample size, and `ss / (n - 1)` is the variance, less Sheppard's correction for classes.
    """
    if by:
        groups = rows.groupby(list(by), sort=True, dropna=False, observed=True)
        cell = groups.ngroup().to_numpy()
    else:
        cell = np.zeros(len(rows), dtype=int)
    first = pd.Series(cell).drop_duplicates().sort_values().index.to_numpy()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, weights=values, minlength=len(first))

    length, count, weight, sd, width = (
        rows[name].to_numpy(dtype=float)
        for name in ("length", "count", "weight", "sd", "class_width")
    )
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
