"""How the results of two fits differ."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vbgbayes.plots import style

_MOST_ROWS = 20


def plot_diff(results: pd.DataFrame, largest: pd.DataFrame) -> Any:
    """Draw every shift by quantity or group, and the first series that runs along one axis."""
    by = "group" if results["group"].any() else "quantity"
    along = results[results["along"].isin(["year", "age", "length"]) & (by == "quantity")]
    series = along[along["quantity"].isin(along.dropna(subset="shift")["quantity"][:1])]
    axes = style.panels(1, 2 if len(series) > 2 else 1, figsize=(9, 4.2))
    names = pd.Index(largest[by][:_MOST_ROWS])
    rows, ax = results[results[by].isin(names)], axes[-1]
    style.prepare(ax, "New less old, in the old fit's SDs", "")
    for reach in (1, 2):
        ax.axvspan(-reach, reach, color=style.GREY, alpha=0.1, linewidth=0)
    ax.axvline(0, color=style.GREY, linewidth=0.7)
    colours = np.where(rows["shift"].abs() > 2, style.VERMILION, style.BLUE)
    ax.scatter(rows["shift"], names.get_indexer(rows[by]), 16, colours, alpha=0.7, linewidths=0)
    ax.set_yticks(range(len(names)), [style.literal(n[:40]) for n in names], fontsize="small")
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    if len(axes) == 2:
        _both_series(series, axes[0])
    return np.array(axes)


def _both_series(series: pd.DataFrame, ax: Axes) -> None:
    series, first = series.assign(x=series["at"].astype(float)).sort_values("x"), series.iloc[0]
    name = first["quantity"].replace("_", " ").capitalize()
    style.prepare(ax, first["along"].capitalize(), style.with_unit(name, first["unit"]), "x")
    for side, colour in (("old", style.GREY), ("new", style.BLUE)):
        own = series.dropna(subset=side)
        margin = 1.645 * own[f"{side}_sd"]
        style.band(ax, own["x"], own[side] - margin, own[side] + margin, colour)
        ax.plot(own["x"], own[side], color=colour, label=f"{side.capitalize()}, 90% interval")
    style.legend(ax)
