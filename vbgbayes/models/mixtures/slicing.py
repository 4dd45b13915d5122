"""Cohort slicing: every fish belongs to the age whose mean length is nearest."""

from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.mixtures.forms import check_fixed, fixed_values
from vbgbayes.surveys.frequencies.lengths import drawn_edges
from vbgbayes.surveys.frequencies.read import as_lengths


def slice_cohorts(data: Any, means: Any) -> pd.DataFrame:
    """Cut length frequencies halfway between the increasing ``means`` of length at age.

    This is the simple baseline. It smears a strong year class into its neighbours and has no
    uncertainty. A class that a cut passes through is shared in proportion to its width. ``data`` is
    what `read_lengths` returns or reads. The table has ``sample, component, number, proportion``.

    Examples
    --------
    >>> frame = pd.DataFrame({"length": [10, 11, 12, 13], "count": [6, 2, 1, 1]})
    >>> slice_cohorts(frame, [10, 13])["proportion"].tolist()
    [0.8, 0.2]
    """
    lengths = as_lengths(data)
    checked = fixed_values("means", np.asarray(means, dtype=float).ravel(), np.size(means))
    check_fixed(checked, [None])
    parts = []
    for sample, rows in lengths.frequencies().groupby("sample", sort=False):
        edges = np.r_[rows["lower"], rows["upper"].iloc[-1]]
        number = sliced(edges, rows["count"].to_numpy(), np.array(checked))
        part = pd.DataFrame({"sample": sample, "component": np.arange(len(number)) + 1})
        parts.append(part.assign(number=number, proportion=number / (number.sum() or np.nan)))
    return pd.concat(parts, ignore_index=True)


def sliced(edges: Array, counts: Array, means: Array) -> Array:
    """Return the number at each age in one sample."""
    cumulative = np.r_[0, np.cumsum(counts)]
    below = np.interp((means[:-1] + means[1:]) / 2, drawn_edges(edges), cumulative)
    return np.diff(np.r_[0, below, cumulative[-1]])
