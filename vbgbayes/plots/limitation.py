"""Figures of yearly limitation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from vbgbayes.arguments import require_choice
from vbgbayes.fitting.fit import significant
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.limitation.fit import YearlyFit
from vbgbayes.plots import style


def plot_limitation(
    fit: YearlyFit,
    ax: Axes | None = None,
    *,
    max_length: float | None = None,
    label: str | None = None,
    colour: str | None = None,
    spread: bool | None = None,
) -> Axes:
    """Draw the asymptotic length through time, as ``mu`` where there is a ``max_length``.

    ``spread`` adds two SDs among fish, by default where there are no groups. Give ``label`` and
    ``colour`` to lay one fit over another.
    """
    ax, table = _axes_and_table(fit, ax, max_length)
    groups = table.groupby("group", sort=False)
    for position, (group, rows) in enumerate(groups):
        shade, year = colour or style.colour(position), rows["year"]
        name = ", ".join(part for part in (label, group) if part not in (None, "all"))
        if len(groups) == 1 if spread is None else spread:
            wide = rows["linf"] - 2 * rows["linf_sd"], rows["linf"] + 2 * rows["linf_sd"]
            among = None if name else "±2 SD among fish"
            style.band(ax, year, *wide, shade, alpha=0.1, label=among)
        ends = rows["linf_q5"], rows["linf_q95"]
        style.band(ax, year, *ends, shade, alpha=0.3, label=None if name else "90% interval")
        marker = "osD^vP"[position % 6] if fit.options["limitation"] == "yearly" else None
        text = style.literal(name or "Mean")
        ax.plot(year, rows["linf"], color=shade, marker=marker, markersize=3, label=text)
    style.legend(ax)
    return ax


def plot_yearly_growth(
    fit: YearlyFit, ax: Axes | None = None, *, length: float | None = None
) -> Axes:
    """Draw how much more than usual a fish of this ``length`` grew in each year."""
    table = fit.yearly_growth(length)
    label = style.with_unit("Growth above the usual", fit.unit)
    ax = style.prepare(ax, "Year in which the growth began", label, whole="x")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    groups = table.groupby(table.get("group", np.full(len(table), "")), sort=False)
    step, unit = np.diff(table["year"].unique()).min(initial=1), f" {fit.unit}" if fit.unit else ""
    for position, (group, rows) in enumerate(groups):
        shade = style.colour(position)
        year = rows["year"] + 0.5 * step * ((position + 0.5) / len(groups) - 0.5)
        ax.vlines(year, rows["anomaly_q5"], rows["anomaly_q95"], shade, alpha=0.6, linewidth=1.2)
        label = f"{group}{': ' * bool(group)}usually {significant(rows['growth'].mean())}{unit}"
        marker = "osD^vP"[position % 6]
        ax.plot(year, rows["anomaly"], marker, color=shade, ms=4, label=style.literal(label))
    title = f"A year's growth of a fish of {significant(table['length'].iloc[0])}{unit}"
    style.legend(ax, title=style.literal(title), alignment="left")
    return ax


def plot_grouping(fit: CohortFit, ax: Axes | None = None, *, ungrouped: Any = None) -> Axes:
    """Draw each group's limitation over that without groups, with the SDs in the legend.

    The ungrouped model is fitted unless given.
    """
    other = fit.ungrouped(ungrouped)
    test = fit.grouping_test(other)
    ax, whole = _axes_and_table(other, ax, None)

    def named(group: str) -> str:
        return f"{group}: SD {test.loc[group, 'linf_sd']:.3g} {fit.unit or ''}".strip()

    wide = whole["linf"] - 2 * whole["linf_sd"], whole["linf"] + 2 * whole["linf_sd"]
    style.band(ax, whole["year"], *wide, style.GREY, alpha=0.15)
    ax.plot(whole["year"], whole["linf"], color="black", label=named("ungrouped"))
    _, table = _axes_and_table(fit, ax, None)
    for position, (group, rows) in enumerate(table.groupby("group", sort=False)):
        shade = style.colour(position)
        ax.plot(rows["year"], rows["linf"], color=shade, label=named(group))
        for side in (-2, 2):
            ax.plot(rows["year"], rows["linf"] + side * rows["linf_sd"], ":", color=shade, lw=1)
    style.legend(ax, ncols=2, title="Means, with ±2 SD among fish", alignment="left")
    return ax


def plot_jackknife(
    fit: CohortFit, refits: pd.DataFrame, ax: Axes | None = None, group: str | None = None
) -> Axes:
    """Draw the limitation of refits that each lack a year, coloured by that year."""
    ax, table = _axes_and_table(fit, ax, None)
    group = group or table["group"].iloc[0]
    require_choice("group", group, list(table["group"].unique()))
    whole, unit = table[table["group"] == group], fit.options.max_length or 1
    by_year = refits[refits["group"] == group].groupby("left_out")
    curves = [list(zip(rows["year"], rows["linf"] / unit, strict=True)) for _, rows in by_year]
    lines = LineCollection(curves, array=list(by_year.groups), cmap=style.SEQUENTIAL, lw=0.9)
    ends = whole["linf_q5"], whole["linf_q95"]
    style.band(ax, whole["year"], *ends, style.GREY, label="Its 90% interval")
    ax.add_collection(lines)
    ax.plot(whole["year"], whole["linf"], color="black", label="All years")
    style.whole_ticks(ax.figure.colorbar(lines, ax=ax, label="Year left out").ax.yaxis)
    style.legend(ax, reverse=True)
    return ax


def _axes_and_table(
    fit: YearlyFit, ax: Axes | None, max_length: float | None
) -> tuple[Axes, pd.DataFrame]:
    largest, table = max_length or fit.options["max_length"], fit.limitation(max_length)
    label = style.with_unit("Asymptotic length", fit.unit)
    if largest:
        lengths = [name for name in table if name.startswith("linf")]
        table[lengths] /= largest
        label = f"Limitation μ (share of {largest:g} {fit.unit or ''}".rstrip() + ")"
    return style.prepare(ax, "Year in which the growth began", label, whole="x"), table
