"""Figures of a fit to annuli."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from vbgbayes.arguments import require_choice
from vbgbayes.models.annuli import AnnuliFit
from vbgbayes.models.annuli.points import SOURCES
from vbgbayes.plots import style
from vbgbayes.plots.limitation import plot_limitation, plot_yearly_growth

_MOST_AGES = 8
_SOURCE_NAMES = ("First year", "Lasting deviation", "Yearly shocks", "Measurement")


def plot_length_at_age(fit: AnnuliFit, ax: Axes | None = None, *, group: str | None = None) -> Axes:
    """Draw the mean length at some annuli through time, by default for the first group."""
    ax = style.prepare(ax, "Year of growth", style.with_unit("Length at the annulus", fit.unit))
    table, title = _of_group(fit, fit.length_at_age(), group)
    counts = table.groupby("age")["n_fish"].sum()
    ages = counts.index[counts >= min(30, counts.max() / 10)]
    ages = ages[:: -(-len(ages) // _MOST_AGES)]
    for age, shade in zip(ages, _shades(len(ages)), strict=True):
        rows = table[table["age"] == age]
        style.band(ax, rows["year"], rows["mean_q5"], rows["mean_q95"], shade)
        ax.plot(rows["year"], rows["mean"], color=shade, label=str(age))
        size = 18 * np.sqrt(rows["n_fish"] / table["n_fish"].max()) + 2
        ax.scatter(rows["year"], rows["observed"], size, color=shade, linewidths=0)
    style.whole_ticks(ax.xaxis)
    style.legend(ax, ncols=_MOST_AGES, title=f"Annulus{title}", alignment="left", columnspacing=1)
    return ax


def plot_variation(fit: AnnuliFit, ax: Axes | None = None, *, group: str | None = None) -> Axes:
    """Draw why the fish of a cohort differ in length, by default for the first group."""
    ax = style.prepare(ax, "Annulus", "Share of the variance in length")
    table, title = _of_group(fit, fit.variation(), group)
    for position, (source, name) in enumerate(zip(SOURCES, _SOURCE_NAMES, strict=True)):
        shade = style.colour(position)
        style.band(ax, table["age"], table[f"{source}_q5"], table[f"{source}_q95"], shade)
        ax.plot(table["age"], table[source], "osD^"[position] + "-", c=shade, ms=3, label=name)
    ax.set_ylim(0, 1.02)
    style.whole_ticks(ax.xaxis)
    style.legend(ax, ncols=4, title=title[2:], alignment="left")
    return ax


def plot_lee(fit: AnnuliFit, ax: Axes | None = None) -> Axes:
    """Draw how far fish of each age at capture lay from their cohort's mean, at each annulus."""
    ax = style.prepare(ax, "Annulus", "Length above the mean of the cohort (%)")
    means = fit.paths.relative_means()
    if not fit.paths.follows_cohorts:
        ax.set_ylabel("Length above the mean of all fish (%)")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    means = means.assign(sum=means["n"] * means["log"])
    sums = means.groupby(["age", "annulus"])[["sum", "n"]].sum()
    ages = sums["n"].groupby("age").max().nlargest(_MOST_AGES).sort_index().index
    for age, shade in zip(ages, _shades(len(ages)), strict=True):
        rows = sums.loc[age]
        above = 100 * np.expm1(rows["sum"] / rows["n"])
        ax.plot(rows.index + 1, above, "o-", color=shade, markersize=3, label=str(age))
    style.whole_ticks(ax.xaxis)
    style.legend(ax, ncols=_MOST_AGES, title="Age at capture", alignment="left", columnspacing=1)
    return ax


def _of_group(fit: AnnuliFit, table: pd.DataFrame, group: str | None) -> tuple[pd.DataFrame, str]:
    if not fit.group_names and group is None:
        return table, ""
    group = group or fit.group_names[0]
    require_choice("group", group, fit.group_names)
    return table[table["group"] == group], style.literal(f", {fit.options.group} {group}")


def _shades(count: int) -> Any:
    return colormaps[style.SEQUENTIAL](np.linspace(0, 0.85, count))


FIGURES = {
    "yearly_growth": style.Figure(
        plot_yearly_growth,
        "Good and bad years: how much more than usual a fish of the mean length grew, with 90% "
        "intervals.",
        applies=lambda fit: "year" in fit.draws["linf"].dims,
    ),
    "limitation": style.Figure(
        plot_limitation,
        "Growth limitation: the length toward which fish grew in each year, with its 90% interval.",
    ),
    "length_at_age": style.Figure(
        plot_length_at_age,
        "Mean length at each annulus with 90% intervals, over the means observed (dots).",
    ),
    "variation": style.Figure(
        plot_variation, "Why the fish of a cohort differ in length, with 90% intervals."
    ),
    "lee": style.Figure(
        plot_lee,
        "Lee's phenomenon: where it is present, the lines of fish that were caught old lie lowest.",
        check=True,
    ),
}
