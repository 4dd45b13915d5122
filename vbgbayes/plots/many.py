"""The overview of many fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.plots import style


def plot_overview(
    summary: pd.DataFrame, names: pd.Series, parameters: Sequence[str] | None, ax: Any = None
) -> Any:
    """Draw each group's estimate and 90% interval, one parameter on each axes.

    ``summary`` is the combined table, and ``names`` labels its rows by group.
    """
    if parameters is None:
        parameters = list(summary["parameter"].unique()[: 2 if ax is None else np.size(ax)])
    if unknown := [name for name in parameters if name not in set(summary["parameter"])]:
        raise InputError(f"No group has a parameter {unknown[0]!r}. See the combined summary.")
    if "estimate" in summary:
        centre, margin = summary["estimate"], 1.645 * summary["se"]
        summary = summary.assign(q50=centre, q5=centre - margin, q95=centre + margin)
    groups = pd.Index(names.unique())
    size, count = (style.SIZE[0], min(1.2 + 0.2 * len(groups), 200)), len(parameters)
    axes = style.panels(1, count, sharey=True, figsize=size) if ax is None else np.ravel(ax)
    for parameter, panel in zip(parameters, axes, strict=True):
        own = summary["parameter"] == parameter
        rows, place = summary[own], groups.get_indexer(names[own])
        unit = rows["unit"].iloc[0] if rows["unit"].nunique() == 1 else None
        style.prepare(panel, style.with_unit(parameter, unit), "")
        good, centre = rows["converged"].to_numpy(bool), rows["q50"]
        panel.hlines(place, rows["q5"], rows["q95"], color=style.BLUE)
        panel.plot(centre[good], place[good], "o", color=style.BLUE, markersize=4)
        if not good.all():
            panel.plot(centre[~good], place[~good], "x", c=style.VERMILION, label="Not converged")
            style.legend(panel)
        labels = [style.literal(name if len(name) <= 40 else name[:39] + "…") for name in groups]
        panel.set_yticks(range(len(groups)), labels, fontsize="small")
        panel.set_ylim(len(groups) - 0.5, -0.5)
        panel.grid(axis="y", color="#EEEEEE")
    return axes[0] if len(axes) == 1 else np.array(axes)
