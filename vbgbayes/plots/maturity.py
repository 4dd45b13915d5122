"""Figures of maturity."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from vbgbayes.models.maturity import MaturityFit
from vbgbayes.plots import style
from vbgbayes.plots.curve import legend_label
from vbgbayes.plots.style import Figure

_MOST_NAMED, _MOST_BANDS, _BINS = 6, 3, 30


def ogive(fit: MaturityFit, ax: Axes | None = None) -> Axes:
    """Draw each ogive with the shares mature; of many, the lines beside all the fish."""
    x, table = fit.against, fit.written_tables["ogive"]
    unit = fit.terms.parameters["width"].unit
    across = style.with_unit(x.capitalize(), unit)
    ax = style.prepare(ax, across, "Share mature", "x" * (x == "age"))
    names = list(table.columns[: table.columns.get_loc(x)])
    columns = [str(fit.year_column) if name == "year" else name for name in names]
    if x == "age":  # Whole ages would give a line with corners.
        table = fit.ogive(np.linspace(table[x].min(), table[x].max(), 80))
    groups = list(table.groupby(names, sort=False)) if names else [((), table)]
    if len(groups) > _MOST_NAMED:
        _many(ax, [own for _, own in groups], x, "year" in names)
        _shares(ax, fit.rows, x, "black", "All fish")
    for place, (labels, own) in enumerate(groups if len(groups) <= _MOST_NAMED else []):
        name = ", ".join(f"{each:g}" if isinstance(each, float) else each for each in labels)
        colour, label = style.colour(place), legend_label(name or "Fit, 90% interval")
        ax.plot(own[x], own["mature"], color=colour, label=label)
        if len(groups) <= _MOST_BANDS:
            style.band(ax, own[x], own["mature_q5"], own["mature_q95"], colour)
        members = fit.patterns_with(dict(zip(columns, labels, strict=True)))
        fish = fit.rows[members[fit.rows["pattern"]]]
        _shares(ax, fish, x, colour if names else style.GREY, None if names else "Fish")
    ax.set_ylim(-0.04, 1.04)
    style.legend(ax, ncols=_MOST_NAMED)
    return ax


def _many(ax: Axes, ogives: list[pd.DataFrame], x: str, by_year: bool) -> None:
    years = [own["year"].iloc[0] if by_year else 0 for own in ogives]
    scale = ScalarMappable(Normalize(min(years), max(years)), colormaps[style.SEQUENTIAL])
    for own, colour in zip(ogives, scale.to_rgba(np.array(years)), strict=True):
        ax.plot(own[x], own["mature"], color=colour if by_year else style.BLUE, lw=0.9, alpha=0.8)
    if by_year:
        style.whole_ticks(ax.figure.colorbar(scale, ax=ax, label="Year").ax.yaxis)


def _shares(ax: Axes, rows: pd.DataFrame, x: str, colour: str, label: str | None) -> None:
    n, few = rows["count"] * rows["weight"], rows[x].nunique() <= _BINS
    bins = rows[x] if few else pd.cut(rows[x], _BINS, labels=False)
    sums = pd.DataFrame({"n": n, "x": n * rows[x], "y": n * rows["mature"]}).groupby(bins).sum()
    size = 4 + 60 * np.sqrt(sums["n"] / sums["n"].max())
    places = sums["x"] / sums["n"], sums["y"] / sums["n"]
    ax.scatter(*places, size, colour, alpha=0.55, linewidths=0, label=label, zorder=3)


def by_year(fit: MaturityFit, ax: Axes | None = None) -> Axes:
    middle, parameter = next(iter(fit.terms.parameters.items()))
    label = style.with_unit(f"{fit.against.capitalize()} at 50% maturity", parameter.unit)
    ax = style.prepare(ax, "Year", label, whole="x")
    years = np.sort(fit.terms.patterns[fit.year_column].unique().astype(float))
    found = fit.describe(fit.parameters_at(pd.DataFrame({fit.year_column: years}))[middle])
    ax.vlines(years, found["q5"], found["q95"], style.BLUE, lw=1.2, label="90% interval")
    ax.plot(years, found["q50"], "o", color=style.BLUE, markersize=4)
    style.legend(ax)
    return ax


FIGURES = {
    "ogive": Figure(ogive, "The ogive, and the shares mature. Larger dots hold more fish."),
    "by_year": Figure(
        by_year, "The ogive's middle in each year.", lambda fit: bool(fit.year_column)
    ),
}
