"""The search for modes. A mixture often has several, and chains that start in one stay there."""

from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Target
from vbgbayes.fitting.fit import significant
from vbgbayes.fitting.optimizing import climb_all
from vbgbayes.messages import Message

# A mode this far below the best, in log density, is a rival: at least a twentieth as high.
RIVAL_DROP = 3.0
_LARGEST_DROP = 100.0
# Two solutions are the same if no mean differs by this many SDs, and no proportion by this much.
_SAME_MEAN, _SAME_PROPORTION = 0.5, 0.05


def find_modes(target: Target, starts: Array, scale: float) -> tuple[Array, list[dict[str, Any]]]:
    """Climb from every start. Return the best end, and a record of each distinct one, best first.

    A record holds averages over the samples.
    """
    ends, densities = climb_all(target, starts)
    usable = np.isfinite(target.gradients(ends)[1]).all(axis=1) & np.isfinite(densities)
    if not usable.any():
        return ends[0], []  # The optimizer will say why.
    near = usable & (densities > densities[usable][0] - _LARGEST_DROP)
    ends, densities = ends[near], densities[near]
    values = target.outputs(ends)
    mean, sd, proportion = (values[name].mean(axis=2) for name in ("means", "sds", "proportion"))
    found: dict[int, int] = {}
    for end in range(len(mean)):
        same = (
            earlier
            for earlier in found
            if (np.abs(mean[end] - mean[earlier]) < _SAME_MEAN * sd[earlier]).all()
            and (np.abs(proportion[end] - proportion[earlier]) < _SAME_PROPORTION).all()
        )
        first = next(same, end)
        found[first] = found.get(first, 0) + 1
    return ends[0], [
        {
            "drop": float(densities[0] - densities[end]),
            "starts": count,
            "mean": (scale * mean[end]).tolist(),
            "sd": (scale * sd[end]).tolist(),
            "proportion": proportion[end].tolist(),
        }
        for end, count in found.items()
    ]


def mode_table(modes: list[dict[str, Any]]) -> pd.DataFrame:
    """Return one row for each mode and component."""
    columns = ["mode", "drop", "starts", "component", "mean", "sd", "proportion"]
    parts = [
        pd.DataFrame(mode | {"mode": rank, "component": np.arange(len(mode["mean"])) + 1})
        for rank, mode in enumerate(modes, start=1)
    ]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def rival_warnings(modes: list[dict[str, Any]]) -> list[str]:
    """Word a warning about the modes that fit nearly as well as the best."""
    rivals = [mode for mode in modes[1:] if mode["drop"] < RIVAL_DROP]
    if not rivals:
        return []
    means = [", ".join(map(significant, mode["mean"])) for mode in (modes[0], rivals[0])]
    more = f", as do {len(rivals) - 1} more" if len(rivals) > 1 else ""
    return [
        Message("rival_solution")
        + f"Another solution fits nearly as well{more}: means {means[1]} against {means[0]}, only "
        f"{rivals[0]['drop']:.1f} lower in log density. The intervals may not include it. See "
        "modes.csv or fit.modes(); an aged subsample or a growth curve can decide."
    ]
