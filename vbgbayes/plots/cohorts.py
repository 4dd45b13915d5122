"""Figures of the cohort model's lengths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from vbgbayes.errors import InputError
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.plots import cohort_samples, style
from vbgbayes.plots.cohort_samples import by_group, group_rows, seen_means
from vbgbayes.plots.limitation import plot_grouping, plot_limitation, plot_yearly_growth


def plot_cohorts(
    fit: CohortFit, ax: Axes | None = None, *, cohort: int | None = None, group: str | None = None
) -> Any:
    """Draw the growth of every cohort over the cell means, or of one cohort over its fish."""
    tables = fit.every_age.length_at_age(), seen_means(fit)

    def draw(panel: Axes, label: str | None, last: bool) -> None:
        fitted, cells = (_with_cohort(group_rows(each, label)) for each in tables)
        if cohort is None:
            _draw_cohorts(fit, panel, fitted, cells, last)
        else:
            _draw_one_cohort(fit, panel, cohort, label, fitted, cells)

    return by_group(fit, ax, group, draw)


def _draw_cohorts(
    fit: CohortFit, ax: Axes, fitted: pd.DataFrame, cells: pd.DataFrame, bar: bool
) -> None:
    style.prepare(ax, "Year", style.with_unit("Mean length", fit.unit), whole="x")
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
    ax.scatter(cells["year"], cells["mean"], s=dot_sizes(cells["n_fish"]), zorder=3, **dots)
    if bar:
        style.whole_ticks(ax.figure.colorbar(lines, ax=ax, label="Year of birth").ax.yaxis)


def _draw_one_cohort(
    fit: CohortFit, ax: Axes, cohort: int, group: Any, fitted: pd.DataFrame, cells: pd.DataFrame
) -> None:
    if cohort not in set(cells["cohort"]):
        first, last = cells["cohort"].min(), cells["cohort"].max()
        raise InputError(f"No fish born in {cohort} were caught. Choose from {first} to {last}.")
    style.prepare(ax, "Age (years)", style.with_unit("Length", fit.unit), whole="x")
    line, seen = (table[table["cohort"] == cohort] for table in (fitted, cells))
    wide = line["mean"] - 2 * line["sd"], line["mean"] + 2 * line["sd"]
    style.band(ax, line["age"], *wide, alpha=0.15, label="±2 SD")
    ax.plot(line["age"], line["mean"], color=style.BLUE, label=f"Fitted, born {cohort}")
    if "fish" in fit.inputs.tables and not fit.is_corrected:
        fish = _with_cohort(fit.inputs.tables["fish"]).query("cohort == @cohort")
        fish = fish[fish["group"] == fit.group_names.index(group)] if group else fish
        dots: dict = {"color": style.GREY, "alpha": 0.25, "linewidths": 0, "label": "Fish"}
        ax.scatter(fish["age"], fish["length"], s=6 * np.sqrt(fish["count"]), **dots)
    ax.plot(seen["age"], seen["mean"], "o", color="black", markersize=4, label="Cell means")
    inside = {"ncols": 2, "loc": "lower right", "bbox_to_anchor": None}
    style.legend(ax, **(inside if group else {"ncols": 4}))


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
    shades = dict(zip(shown, style.shades(len(shown)), strict=True))

    def draw(panel: Axes, label: str | None, last: bool) -> None:
        style.prepare(panel, "Year", style.with_unit("Mean length", fit.unit), whole="x")
        fitted, own = group_rows(table, label), group_rows(cells, label)
        for age in chosen[label]:
            seen = own[np.isclose(own["age"], age, atol=0.01)]
            draw_age(panel, fitted, seen, "mean", age, shades[age], dot_sizes(seen["n_fish"]))
        if mark_last_survey(fit, panel, fitted["year"].max()) and last:
            right = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
            style.legend(panel, **(right if fit.group_names else {}))

    return by_group(fit, ax, group, draw)


def draw_age(
    ax: Axes, fitted: pd.DataFrame, seen: pd.DataFrame, y: str, age: float, shade: Any, sizes: Any
) -> None:
    """Draw one age's labelled line through time, over the dots of its means ``seen``."""
    rows = fitted[fitted["age"] == age]
    style.estimate(ax, rows, "year", y, shade, linewidth=1.2)
    ax.scatter(seen["year"], seen[y], s=sizes, color=shade, linewidths=0)
    end = rows["year"].iloc[-1], rows[y].iloc[-1]
    ax.annotate(f"age {age:g}", end, (4, 0), textcoords="offset points", size="small", va="center")


def mark_last_survey(fit: CohortFit, ax: Axes, end: float) -> bool:
    """Mark where a forecast begins, if the years run on to a later ``end``; say if they do."""
    ax.margins(x=0.01)
    if end > (last := fit.design.grid.years()[-1]):
        ax.axvline(last, color=style.GREY, linestyle=":", linewidth=1, label="Last survey")
    return bool(end > last)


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


def dot_sizes(n_fish: pd.Series) -> pd.Series:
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
        cohort_samples.plot_sampling,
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
        cohort_samples.plot_histograms,
        "Is length at age normal? The fullest samples under their fitted distributions.",
        applies=lambda fit: "fish" in fit.inputs.tables,
        check=True,
    ),
}
