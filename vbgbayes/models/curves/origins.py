"""The age from which each group's curve is counted: that of its own youngest fish.

A curve must be above zero there, so one age for all would cap every group's t0.
"""

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.grouping import UNASSIGNED, is_sex
from vbgbayes.priors import Fixed, Prior, Uniform


def group_delays(
    tables: dict[str, pd.DataFrame], options: CurveOptions, priors: dict[str, Prior]
) -> list[float] | None:
    """Return how much older each group's youngest fish are than the youngest of all, if any are.

    A prior on L0 or on young_share, or a fixed t0, speaks of the same age in all groups.
    """
    free_t0 = "t0" in priors and not isinstance(priors["t0"], Fixed)
    if not options.groups or not (free_t0 or priors.get("young_share") == Uniform(0, 1)):
        return None
    table, age = (
        (tables["true_ages"], "true_age") if "true_ages" in tables else (tables["fish"], "age")
    )
    first = table.groupby("group")[age].min()
    own = first.reindex(range(len(options.groups))).fillna(first.min()).to_numpy()
    # Unsexed young belong to both sexes. Other fish without a group need only one curve to follow.
    shared = is_sex(options.group or "") | (own == own.min())
    own = np.where(shared, np.minimum(own, first.get(UNASSIGNED, np.inf)), own)
    return (own - own.min()).tolist() if np.ptp(own) else None


def delays_of(options: CurveOptions) -> Array:
    """Return the delay of each group, or of the one curve of a fit without groups."""
    return np.array(options.delays or [0.0] * max(len(options.groups), 1))
