"""Figures of the cohort model."""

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
from vbgbayes.plots.limitation import plot_grouping, plot_limitation


def plot_cohorts(fit: CohortFit, ax: Axes | None = None, *, cohort: int | None = None) -> Axes:
    """Draw the growth of every cohort over the cell means, or of one cohort over its fish."""
    fitted, cells = (_with_cohort(t) for t in (fit.length_at_age(), fit.inputs.tables["cells"]))
    if cohort is not None:
        return _plot_one_cohort(fit, ax, cohort, fitted, cells)
    ax = style.prepare(ax, "Year", style.with_unit("Mean length", fit.unit))
    # A cohort is drawn as long as it was caught, or on into the forecast.
    last_caught = fitted["cohort"].map(cells.groupby("cohort")["year"].max())
    ahead = (fitted["year"] > cells["year"].max()) & (last_caught == cells["year"].max())
    by_cohort = fitted[(fitted["year"] // 1 <= last_caught) | ahead].groupby("cohort")
    scale = Normalize(cells["cohort"].min(), cells["cohort"].max())
    curves = [rows[["year", "mean"]].to_numpy() for _, rows in by_cohort]
    lines = LineCollection(curves, array=list(by_cohort.groups), cmap=style.SEQUENTIAL, norm=scale)
    lines.set_linewidth(1.1)
    ax.add_collection(lines)
    dots = {"c": cells["cohort"], "cmap": style.SEQUENTIAL, "norm": scale, "linewidths": 0}
    ax.scatter(_times(fit, cells), cells["mean"], s=_sizes(cells["n_fish"]), zorder=3, **dots)
    style.whole_ticks(ax.xaxis, ax.figure.colorbar(lines, ax=ax, label="Year of birth").ax.yaxis)
    return ax


def _plot_one_cohort(
    fit: CohortFit, ax: Axes | None, cohort: int, fitted: pd.DataFrame, cells: pd.DataFrame
) -> Axes:
    if cohort not in set(cells["cohort"]):
        first, last = cells["cohort"].min(), cells["cohort"].max()
        raise InputError(f"No fish born in {cohort} were caught. Choose from {first} to {last}.")
    ax = style.prepare(ax, "Age (years)", style.with_unit("Length", fit.unit))
    line, seen = (table[table["cohort"] == cohort] for table in (fitted, cells))
    wide = line["mean"] - 2 * line["sd"], line["mean"] + 2 * line["sd"]
    style.band(ax, line["age"], *wide, alpha=0.15, label="±2 SD")
    ax.plot(line["age"], line["mean"], color=style.BLUE, label=f"Fitted, born {cohort}")
    if "fish" in fit.inputs.tables:
        fish = _with_cohort(fit.inputs.tables["fish"]).query("cohort == @cohort")
        dots: dict[str, Any] = {
            "color": style.GREY,
            "alpha": 0.25,
            "linewidths": 0,
            "label": "Fish",
        }
        ax.scatter(fish["age"], fish["length"], s=6 * np.sqrt(fish["count"]), **dots)
    ax.plot(seen["age"], seen["mean"], "o", color="black", markersize=4, label="Cell means")
    style.whole_ticks(ax.xaxis)
    style.legend(ax, ncols=4)
    return ax


def plot_length_at_age(
    fit: CohortFit,
    ax: Axes | None = None,
    *,
    ages: Sequence[float] | None = None,
    forecast: int | None = None,
) -> Axes:
    """Draw mean length through time for some ages, by default up to seven well-sampled ones."""
    table, cells = fit.length_at_age(forecast), fit.inputs.tables["cells"]
    chosen = _spread_ages(table) if ages is None else list(ages)
    if unknown := [age for age in chosen if age not in set(table["age"])]:
        raise InputError(f"The fit has no age {unknown[0]}. Choose from its ages.")
    ax = style.prepare(ax, "Year", style.with_unit("Mean length", fit.unit))
    for age, shade in zip(
        chosen, colormaps[style.SEQUENTIAL](np.linspace(0, 0.8, len(chosen))), strict=True
    ):
        rows, seen = table[table["age"] == age], cells[np.isclose(cells["age"], age, atol=0.01)]
        style.band(ax, rows["year"], rows["mean_q5"], rows["mean_q95"], shade)
        ax.plot(rows["year"], rows["mean"], color=shade, linewidth=1.2)
        ax.scatter(
            _times(fit, seen), seen["mean"], s=_sizes(seen["n_fish"]), color=shade, linewidths=0
        )
        end = rows["year"].iloc[-1], rows["mean"].iloc[-1]
        place: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(f"age {age:g}", end, fontsize="small", **place)
    if table["year"].max() > (last := fit.design.grid.years()[-1]):
        ax.axvline(last, color=style.GREY, linestyle=":", linewidth=1, label="Last survey")
        style.legend(ax)
    ax.margins(x=0.01)
    style.whole_ticks(ax.xaxis)
    return ax


def plot_histograms(
    fit: CohortFit, ax: Any = None, *, cells: Sequence[tuple[int, float]] | None = None
) -> Any:
    """Draw the lengths of some (year, age) cells under the fitted normal, one cell on each axes."""
    if "fish" not in fit.inputs.tables:
        raise InputError("These data are cell means, so there are no lengths to draw.")
    fish, fitted = fit.inputs.tables["fish"], fit.length_at_age(0)
    if cells is None:
        fullest = fitted.loc[fitted.groupby("age")["n_fish"].idxmax()].nlargest(6, "n_fish")
        fullest = fullest[fullest["n_fish"] > 0].sort_values("age")
        cells = list(zip(fullest["year"] // 1, fullest["age"], strict=True))
        cells = cells if ax is None else cells[: np.size(ax)]
    columns = min(len(cells), 3)
    axes = style.panels(-(-len(cells) // columns), columns) if ax is None else list(np.ravel(ax))
    if len(axes) < len(cells):
        raise InputError(f"{len(cells)} cells need as many axes, not {len(axes)}.")
    for (year, age), panel in zip(cells, axes, strict=False):
        own = fish[(fish["year"] == year) & np.isclose(fish["age"], age, atol=0.01)]
        if own.empty:
            raise InputError(f"No fish of age {age:g} were caught in {year:g}.")
        row = fitted[
            (fitted["year"] // 1 == year) & np.isclose(fitted["age"], age, atol=0.01)
        ].iloc[0]
        style.prepare(panel, style.with_unit("Length", fit.unit), "Density")
        bins, weights = _bins(own["length"], own["count"]), own["count"] * own["weight"]
        panel.hist(own["length"], list(bins), weights=weights, density=True, color="#BBBBBB")
        score = np.linspace(-3.5, 3.5, 100)
        density = np.exp(-(score**2) / 2) / (row["sd"] * np.sqrt(2 * np.pi))
        panel.plot(row["mean"] + score * row["sd"], density, color=style.BLUE)
        panel.set_title(f"{year:g}, age {age:g}: {own['count'].sum():,.0f} fish", fontsize="medium")
        panel.set_yticks([])
    for spare in axes[len(cells) :] if ax is None else []:
        spare.remove()
    return axes[0] if len(cells) == 1 else np.array(axes[: len(cells)])


def _bins(lengths: pd.Series, counts: pd.Series) -> np.ndarray:
    """Return edges a whole number of the commonest measuring steps apart, to avoid false combs."""
    low, span = lengths.min(), np.ptp(lengths)
    common = np.unique(lengths[counts >= counts.quantile(0.8)])
    step = np.median(np.diff(common)) if len(common) > 1 else max(span, 0.01 * low)
    width = step * max(round(span / min(np.sqrt(counts.sum()) + 3, 18) / step), 1)
    return np.arange(low - step / 2, low + span + width, width)


def _spread_ages(table: pd.DataFrame) -> list[float]:
    by_age = table.groupby("age").agg(mean=("mean", "mean"), n=("n_fish", "sum"))
    last = table.groupby("age")["mean"].last()[by_age["n"] >= 0.02 * by_age["n"].max()]
    chosen = [last.index[0]]
    for age, length in last.items():
        # Far enough apart for bands and labels not to collide.
        if length - last[chosen[-1]] > np.ptp(last) / 9:
            chosen.append(age)
    return chosen[:7]


def _with_cohort(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(cohort=(table["year"] // 1 - table["age"] // 1).astype(int))


def _times(fit: CohortFit, cells: pd.DataFrame) -> np.ndarray:
    return fit.design.grid.years()[fit.design.grid.places(cells)[0]]


def _sizes(n_fish: pd.Series) -> pd.Series:
    return 2 + 16 * n_fish / (n_fish + 30)


FIGURES = {
    "limitation": style.Figure(
        plot_limitation,
        "Growth limitation: the length toward which fish grew from each survey to the next, with "
        "its 90% interval.",
    ),
    "cohorts": style.Figure(
        plot_cohorts, "Fitted growth of each cohort (lines) over the mean lengths observed (dots)."
    ),
    "length_at_age": style.Figure(
        plot_length_at_age, "Mean length at age with 90% intervals, over the means observed (dots)."
    ),
    "grouping": style.Figure(
        plot_grouping,
        "The test of a grouping: fish of a true group vary less than all fish together.",
        applies=lambda fit: fit.has_ungrouped,
    ),
    "histograms": style.Figure(
        plot_histograms,
        "Is length at age normal? The best-sampled cells under their fitted distributions.",
        applies=lambda fit: "fish" in fit.inputs.tables,
        check=True,
    ),
}
