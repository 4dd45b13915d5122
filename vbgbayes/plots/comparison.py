"""Where one fit predicts better than another."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from vbgbayes.plots import style


def plot_differences(gains: pd.DataFrame, one: str, other: str, ax: Axes | None = None) -> Axes:
    """Draw the column ``gain`` of ``one`` over ``other`` by year and age, or by what there is."""
    one, other = style.literal(one), style.literal(other)
    keys = [key for key in ("year", "age") if key in gains and gains[key].nunique() > 1]
    keys = keys or [next(key for key in ("length", "release", *gains) if key in gains)]
    totals = gains.groupby(keys, as_index=False)["gain"].sum()
    labels = ["Age (years)" if key == "age" else key.capitalize() for key in keys]
    if len(keys) == 1:
        ax = style.prepare(ax, labels[0], "Difference in elpd", whole="x")
        better = totals["gain"] > 0
        for name, rows, colour in ((one, better, style.BLUE), (other, ~better, style.VERMILION)):
            label, width = f"{name} predicts better", min(200 / len(totals), 8) + 0.5
            ax.vlines(totals[keys[0]][rows], 0, totals["gain"][rows], colour, lw=width, label=label)
        ax.axhline(0, color=style.GREY, linewidth=0.7)
        style.legend(ax)
        return ax
    ax = style.prepare(ax, labels[0], labels[1], whole="xy")
    # Ages in fractions of a year would each get a row of their own.
    if totals["age"].nunique() > 2 * (np.ptp(totals["age"]) + 1):
        totals["age"] = np.floor(totals["age"])
    grid = totals.pivot_table("gain", "age", "year", aggfunc="sum")
    grid = grid.reindex(index=_evenly(grid.index), columns=_evenly(grid.columns))
    # A few extreme cells would otherwise wash out the rest.
    reach = max(float(np.nanquantile(grid.abs(), 0.98)), 1e-6)
    colours = LinearSegmentedColormap.from_list("", [style.VERMILION, "white", style.BLUE])
    colours.set_bad("#DDDDDD")
    mesh = ax.pcolormesh(grid.columns, grid.index, grid, cmap=colours, vmin=-reach, vmax=reach)
    ax.figure.colorbar(mesh, ax=ax, extend="both", label="Difference in elpd")
    title = f"Blue: {one} predicts better. Orange: {other}."
    title += " Grey: no fish." * bool(grid.isna().any(axis=None))
    ax.set_title(title, loc="left", fontsize="small")
    return ax


def _evenly(values: pd.Index) -> pd.Index:
    """Fill the gaps among values that lie on a grid of whole or half years."""
    step = 0.5 if (values % 1 != values[0] % 1).any() else 1.0
    return values.union(np.arange(values[0], values[-1], step))
