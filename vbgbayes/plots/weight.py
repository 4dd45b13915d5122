"""Figures of a length-weight relation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from vbgbayes.models.grouping import group_labels
from vbgbayes.models.length_weight import LengthWeightFit
from vbgbayes.plots import style
from vbgbayes.plots.curve import dots, lines, name_groups
from vbgbayes.plots.style import Figure


def relation(fit: LengthWeightFit, ax: Axes | None = None, *, log: bool = False) -> Axes:
    """Draw the fish with mean mass at length, its 90% interval and that of single fish."""
    labels = style.with_unit("Length", fit.unit), style.with_unit("Mass", fit.mass_unit)
    ax, rows = style.prepare(ax, *labels), fit.rows
    if fit.group_names:
        rows = rows.assign(group=group_labels(fit.options, rows["group"]))
    dots(ax, fit, rows, "length", "mass", "Fish")
    lengths = np.linspace(rows["length"].min(), rows["length"].max(), 60)
    fish = "fish in the average group" if fit.group_units else "fish"
    lines(ax, fit, fit.predict(lengths), "length", "mass", fish=fish)
    if log:
        ax.set(xscale="log", yscale="log")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if axis is ax.xaxis else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    else:
        ax.set_ylim(bottom=0)
    style.legend(ax, ncols=4)
    return ax


def condition(fit: LengthWeightFit, ax: Axes | None = None) -> Axes:
    """Draw relative condition, which is also the residual, against length."""
    ax = style.prepare(ax, style.with_unit("Length", fit.unit), "Relative condition")
    dots(ax, fit, fit.condition(), "length", "relative", "Fish")
    ax.axhline(1, color="black", linewidth=0.8)
    name_groups(ax, fit)
    if fit.group_names:
        style.legend(ax, ncols=4)
    return ax


FIGURES = {
    "relation": Figure(
        relation, "Mean mass at length, with 90% intervals for the mean and for single fish."
    ),
    "condition": Figure(
        condition,
        "Each fish's mass over q L^r. A bend or a trend means that one power law does not fit.",
        check=True,
    ),
}
