"""Figures of a length-based assessment."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vbgbayes.dynamics.yields import Rule, mean_length_at_age, per_recruit
from vbgbayes.errors import InputError
from vbgbayes.models.assessment import AssessmentFit
from vbgbayes.plots import style
from vbgbayes.plots.dynamics import FISHING, plot_mean_length, plot_per_recruit
from vbgbayes.plots.style import Figure

_BUBBLE_AREA = 220


def yearly(fit: AssessmentFit, ax: Axes | None = None, *, name: str, label: str) -> Axes:
    """Draw one yearly series with its 90% interval."""
    ax, series = style.prepare(ax, "Year", label, whole="x"), fit.describe(fit.draws[name])
    style.band(ax, series["year"], series["q5"], series["q95"])
    ax.plot(series["year"], series["q50"], "o-", color=style.BLUE, markersize=3, label="Estimate")
    ax.set_ylim(0, 1.08 * max(float(series["q95"].fillna(0).max()), float(series["q50"].max())))
    return ax


def selection(fit: AssessmentFit, ax: Axes | None = None) -> Axes:
    """Draw the fishery's selection at the class midpoints."""
    ax = style.prepare(
        ax, style.with_unit("Length", fit.unit), "Selection (largest class = 1)", "x"
    )
    curve = fit.describe(fit.selection())
    style.band(ax, fit.stock.midpoints, curve["q5"], curve["q95"])
    ax.plot(fit.stock.midpoints, curve["q50"], color=style.BLUE)
    ax.set_ylim(0, 1.05)
    return ax


def residuals(fit: AssessmentFit, ax: Axes | None = None, *, series: str = "survey") -> Axes:
    """Draw log residuals as bubbles by year and length, or as bars for total catches."""
    rows = fit.residuals().query("series == @series")
    if rows.empty:
        raise InputError(f"This assessment has no {series} data.")
    if series == "catch" and fit.design.catch_kind != "length":
        ax = style.prepare(ax, "Year", "Log of observed over predicted catch", whole="x")
        ax.bar(rows["year"], rows["residual"], 0.5, color=style.BLUE)
        ax.axhline(0, color="black", linewidth=0.8)
    else:
        ax = style.prepare(ax, "Year", style.with_unit("Length class", fit.unit), whole="xy")
        crowding = max(len(fit.design.years) / 24, len(fit.stock.midpoints) / 14, 1)
        largest = max(rows["residual"].abs().max(), 0.1)
        area = _BUBBLE_AREA / crowding**2 / largest
        example = float(f"{largest / 2:.1g}")
        for sign, colour in ((1, style.BLUE), (-1, style.VERMILION)):
            part = rows[sign * rows["residual"] > 0]
            look: dict = {"edgecolors": colour, "facecolors": colour if sign > 0 else "none"}
            ax.scatter(part["year"], part["length"], area * np.abs(part["residual"]), **look)
            ax.scatter([], [], area * example, label=f"Log residual {sign * example:+g}", **look)
        style.legend(ax)
    return ax


def growth_sensitivity(fit: AssessmentFit, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw fishing mortality under each draw of growth; options are `growth_sensitivity`'s."""
    runs = fit.growth_sensitivity(**options)
    ax = yearly(fit, ax, name="fishing_mortality", label=FISHING)
    runs = runs[runs["converged"]]
    for position, (_, run) in enumerate(runs.groupby("draw")):
        look: dict = {"lw": 0.7, "alpha": 0.6, "zorder": 1.5, "color": style.VERMILION}
        label = None if position else "Under a draw of growth"
        ax.plot(run["year"], run["fishing_mortality"], label=label, **look)
    highest = runs["fishing_mortality"].to_numpy().max(initial=0)
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * highest))
    style.legend(ax)
    return ax


def yield_per_recruit(fit: AssessmentFit, ax: Axes | None = None) -> Axes:
    return plot_per_recruit(per_recruit(fit.stock, rule=Rule(selection=fit.selection_curve())), ax)


def mean_length(fit: AssessmentFit, ax: Axes | None = None) -> Axes:
    """Draw mean length at age without fishing, and under the estimated fishery."""
    rate = float(f"{float(fit.draws['fishing_mortality'].median()):.2g}")
    table = mean_length_at_age(fit.stock, [0, rate], Rule(selection=fit.selection_curve()))
    return plot_mean_length(table, ax, unit=fit.unit)


FIGURES = {
    "fishing_mortality": Figure(
        partial(yearly, name="fishing_mortality", label=FISHING),
        "Fishing mortality of the largest length class, with its 90% interval given growth and "
        "natural mortality.",
    ),
    "recruitment": Figure(
        partial(yearly, name="recruitment", label="Recruits"),
        "The number of fish that enter each year, with its 90% interval.",
    ),
    "spawning_biomass": Figure(
        partial(yearly, name="spawning_biomass", label="Spawning biomass"),
        "Mature mass on 1 January, with its 90% interval.",
    ),
    "selection": Figure(selection, "The fishery's selection, with its 90% interval."),
    "growth_sensitivity": Figure(
        growth_sensitivity,
        "Fishing mortality fitted again under draws from the growth posterior.",
        lambda fit: "growth_draws" in fit.inputs.tables,
    ),
    "yield_per_recruit": Figure(
        yield_per_recruit,
        "Yield per recruit under the estimated selection, beside the classical calculation by age.",
    ),
    "mean_length": Figure(
        mean_length, "Mean length at age. Selective fishing removes the fast growers first."
    ),
    "survey_residuals": Figure(
        residuals,
        "Survey indices over their predictions. A row of one sign points to wrong growth or "
        "catchability; a column, to a year effect.",
        check=True,
    ),
    "catch_residuals": Figure(
        partial(residuals, series="catch"),
        "Catches over their predictions. Patterns point to a selection that changes or is not "
        "logistic.",
        lambda fit: fit.design.catch_kind is not None,
        check=True,
    ),
}
