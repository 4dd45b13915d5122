"""Figures of the cohort model's lengths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from vbgbayes.errors import InputError
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.plots import style
from vbgbayes.plots.cohort_samples import (
    by_group,
    group_rows,
    plot_histograms,
    plot_sampling,
    seen_means,
)
from vbgbayes.plots.limitation import plot_grouping, plot_limitation, plot_yearly_growth


def plot_cohorts(
    fit: CohortFit, ax: Axes | None = None, *, cohort: int | None = None, group: str | None = None
) -> Any:
    """Draw the growth of every cohort over the cell means, or of one cohort over its fish."""

    def draw(panel: Axes, label: str | None, last: bool) -> None:
        fitted, cells = (
            _with_cohort(group_rows(t, label))
            for t in (fit.every_age.length_at_age(), seen_means(fit))
        )
        if cohort is None:
            _draw_cohorts(fit, panel, fitted, cells, last)
        else:
            _draw_one_cohort(fit, panel, cohort, label, fitted, cells)

    return by_group(fit, ax, group, draw)


def _draw_cohorts(
    fit: CohortFit, ax: Axes, fitted: pd.DataFrame, cells: pd.DataFrame, bar: bool
) -> None:
    style.prepare(ax, "Year", style.with_unit("Mean length", fit.unit))
    # A cohort is drawn as long as it was caught, or on into the forecast.
    last_caught = fitted["cohort"].map(cells.groupby("cohort")["year"].max())
    ahead = (fitted["year"] > cells["year"].max()) & (last_caught == cells["year"].max())
    by_cohort = fitted[(fitted["year"] // 1 <= last_caught) | ahead].groupby("cohort")
    scale = Normalize(*fit.inputs.tables["cells"].pipe(_with_cohort)["cohort"].agg(["min", "max"]))
    curves = [rows[["year", "mean"]].to_numpy() for _, rows in by_cohort]
    lines = LineCollection(curves, array=list(by_cohort.groups), cmap=style.SEQUENTIAL, norm=scale)
    lines.set_linewidth(1.1)
    ax.add_collection(lines)
    dots = {"c": cells["cohort"], "cmap": style.SEQUENTIAL, "norm": scale, "linewidths": 0}
    ax.scatter(cells["year"], cells["mean"], s=_sizes(cells["n_fish"]), zorder=3, **dots)
    style.whole_ticks(ax.xaxis)
    if bar:
        style.whole_ticks(ax.figure.colorbar(lines, ax=ax, label="Year of birth").ax.yaxis)


def _draw_one_cohort(
    fit: CohortFit,
    ax: Axes,
    cohort: int,
    group: str | None,
    fitted: pd.DataFrame,
    cells: pd.DataFrame,
) -> None:
    if cohort not in set(cells["cohort"]):
        first, last = cells["cohort"].min(), cells["cohort"].max()
        raise InputError(f"No fish born in {cohort} were caught. Choose from {first} to {last}.")
    style.prepare(ax, "Age (years)", style.with_unit("Length", fit.unit))
    line, seen = (table[table["cohort"] == cohort] for table in (fitted, cells))
    wide = line["mean"] - 2 * line["sd"], line["mean"] + 2 * line["sd"]
    style.band(ax, line["age"], *wide, alpha=0.15, label="±2 SD")
    ax.plot(line["age"], line["mean"], color=style.BLUE, label=f"Fitted, born {cohort}")
    if "fish" in fit.inputs.tables and not fit.is_corrected:
        fish = _with_cohort(fit.inputs.tables["fish"]).query("cohort == @cohort")
        fish = fish[fish["group"] == fit.group_names.index(group)] if group else fish
        dots: dict[str, Any] = {
            "color": style.GREY,
            "alpha": 0.25,
            "linewidths": 0,
            "label": "Fish",
        }
        ax.scatter(fish["age"], fish["length"], s=6 * np.sqrt(fish["count"]), **dots)
    ax.plot(seen["age"], seen["mean"], "o", color="black", markersize=4, label="Cell means")
    style.whole_ticks(ax.xaxis)
    style.legend(
        ax,
        ncols=2 if group else 4,
        **({"loc": "lower right", "bbox_to_anchor": None} if group else {}),
    )


def plot_length_at_age(
    fit: CohortFit,
    ax: Axes | None = None,
    *,
    ages: Sequence[float] | None = None,
    forecast: int | None = None,
    group: str | None = None,
) -> Any:
    """Draw mean length through time for some ages, by default up to seven well-sampled ones."""
    table, cells = fit.every_age.length_at_age(forecast), seen_means(fit)
    if unknown := [age for age in ages or () if age not in set(table["age"])]:
        raise InputError(f"The fit has no age {unknown[0]}. Choose from its ages.")

    labels: Sequence[str | None] = fit.group_names or [None]
    span = np.ptp(table["mean"][table["n_fish"] > 0])
    chosen = {
        label: _spread_ages(group_rows(table, label), span) if ages is None else list(ages)
        for label in labels
    }
    shown = sorted({age for own in chosen.values() for age in own})
    shades = dict(
        zip(shown, colormaps[style.SEQUENTIAL](np.linspace(0, 0.8, len(shown))), strict=True)
    )

    def draw(panel: Axes, label: str | None, last: bool) -> None:
        own = {age: shades[age] for age in chosen[label]}
        _draw_ages(fit, panel, group_rows(table, label), group_rows(cells, label), own, last)

    return by_group(fit, ax, group, draw)


def _draw_ages(
    fit: CohortFit,
    ax: Axes,
    table: pd.DataFrame,
    cells: pd.DataFrame,
    shades: dict[float, Any],
    legend: bool,
) -> None:
    style.prepare(ax, "Year", style.with_unit("Mean length", fit.unit))
    for age, shade in shades.items():
        rows, seen = table[table["age"] == age], cells[np.isclose(cells["age"], age, atol=0.01)]
        style.band(ax, rows["year"], rows["mean_q5"], rows["mean_q95"], shade)
        ax.plot(rows["year"], rows["mean"], color=shade, linewidth=1.2)
        ax.scatter(seen["year"], seen["mean"], s=_sizes(seen["n_fish"]), color=shade, linewidths=0)
        end = rows["year"].iloc[-1], rows["mean"].iloc[-1]
        place: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(f"age {age:g}", end, fontsize="small", **place)
    if table["year"].max() > (last := fit.design.grid.years()[-1]):
        ax.axvline(last, color=style.GREY, linestyle=":", linewidth=1, label="Last survey")
        if legend:
            style.legend(
                ax, **({"loc": "lower right", "bbox_to_anchor": (1, 1)} if fit.group_names else {})
            )
    ax.margins(x=0.01)
    style.whole_ticks(ax.xaxis)


def _spread_ages(table: pd.DataFrame, span: float) -> list[float]:
    by_age = table.groupby("age").agg(mean=("mean", "mean"), n=("n_fish", "sum"))
    last = table.groupby("age")["mean"].last()[by_age["n"] >= 0.02 * by_age["n"].max()]
    chosen = [last.index[0]]
    for age, length in last.items():
        # Far enough apart for bands and labels not to collide.
        if length - last[chosen[-1]] > span / 11:
            chosen.append(age)
    return chosen[:7]


def _with_cohort(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(cohort=(table["year"] // 1 - table["age"] // 1).astype(int))


def _sizes(n_fish: pd.Series) -> pd.Series:
    return 2 + 16 * n_fish / (n_fish + 30)


FIGURES = {
    "limitation": style.Figure(
        plot_limitation,
        "Growth limitation: the length toward which fish grew from each survey to the next, with "
        "its 90% interval.",
    ),
    "yearly_growth": style.Figure(
        plot_yearly_growth,
        "Good and bad years: how much more than usual a fish of the mean length grew from each "
        "survey to the next, with 90% intervals.",
        applies=lambda fit: "year" in fit.draws["linf"].dims,
        leads=True,
    ),
    "cohorts": style.Figure(
        plot_cohorts,
        "Fitted growth of each cohort (lines) over the mean lengths observed (dots), "
        "after any corrections.",
    ),
    "length_at_age": style.Figure(
        plot_length_at_age,
        "Mean length at age with 90% intervals, over the means observed (dots), "
        "after any corrections.",
    ),
    "sampling": style.Figure(
        plot_sampling,
        "What the corrections did. Left: the population beside the samples and their fit, averaged "
        "over the years. Right: how far each survey's fish lie from the population.",
        applies=lambda fit: fit.is_corrected,
    ),
    "grouping": style.Figure(
        plot_grouping,
        "The test of a grouping: fish of a true group vary less than all fish together.",
        applies=lambda fit: fit.has_ungrouped,
    ),
    "histograms": style.Figure(
        plot_histograms,
        "Is length at age normal? The fullest samples under their fitted distributions.",
        applies=lambda fit: "fish" in fit.inputs.tables,
        check=True,
    ),
}
