"""Figures of weight at age."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.models.weight_at_age import WeightAtAgeFit
from vbgbayes.models.weight_at_age.sizes import has_numbers
from vbgbayes.plots import style
from vbgbayes.plots.cohorts import dot_sizes, draw_age, mark_last_survey


def plot_weight_at_age(
    fit: WeightAtAgeFit,
    ax: Axes | None = None,
    *,
    ages: Sequence[float] | None = None,
    forecast: int | None = None,
    group: str | None = None,
) -> Any:
    """Draw mean mass through time for some ages, with a panel for each group or for one."""
    table, cells = fit.every_age.weight_at_age(forecast), fit.inputs.tables["cells"]
    groups = fit.group_names[: 3 if ax is None else 1] or [""]
    if group is not None:
        require_choice("group", group, fit.group_names)
        groups = [group]
    if ages is None:
        by_age = table.groupby("age").agg(mass=("mass", "mean"), n=("n_fish", "sum"))
        mass = by_age["mass"][by_age["n"] >= 0.05 * by_age["n"].max()]
        # Far enough apart for bands and labels not to collide.
        ages = sorted({(mass - at).abs().idxmin() for at in np.linspace(mass.min(), mass.max(), 5)})
    if unknown := [age for age in ages if age not in set(table["age"])]:
        raise InputError(f"The fit has no age {unknown[0]}. Choose from its ages.")
    axes = [ax] if ax is not None else style.panels(1, len(groups), sharey=True)
    for name, panel in zip(groups, axes, strict=True):
        label = style.with_unit("Mean mass", fit.mass_unit) * (panel is axes[0])
        style.prepare(panel, "Year", label, whole="x")
        fitted = table[table["group"] == name] if name else table
        own = cells[cells["group"] == fit.group_names.index(name)] if name else cells
        for age, shade in zip(ages, style.shades(len(ages)), strict=True):
            seen = own[own["age"] == age]
            sizes = dot_sizes(seen["n_fish"]) if has_numbers(cells) else 10
            draw_age(panel, fitted, seen, "mass", age, shade, sizes)
        panel.set_title(style.literal(name), fontsize="medium", loc="right")
        if mark_last_survey(fit, panel, table["year"].max()):
            style.legend(panel)
    axes[0].set_ylim(bottom=0)
    return axes[0] if len(axes) == 1 else np.array(axes)


def plot_condition(
    fit: WeightAtAgeFit, ax: Axes | None = None, *, forecast: int | None = None
) -> Axes:
    """Draw each year's mass at length, relative to the usual year."""
    table, seen = fit.condition(forecast), fit.inputs.tables["condition"]
    ax = style.prepare(ax, "Year", "Mass at length, relative to the usual year", whole="x")
    ax.axhline(1, color=style.GREY, linewidth=0.8)
    ends = table["condition_q5"], table["condition_q95"]
    style.band(ax, table["year"], *ends, label="90% interval")
    ax.plot(table["year"], table["condition"], color=style.BLUE)
    ax.plot(seen["year"], np.exp(seen["observed"]), ".", color="black", label="Weighed fish")
    mark_last_survey(fit, ax, table["year"].max())
    style.legend(ax)
    return ax


FIGURES = {
    "weight_at_age": style.Figure(
        plot_weight_at_age, "Mean mass at age with 90% intervals, over the means observed (dots)."
    ),
    "condition": style.Figure(
        plot_condition,
        "Condition: how heavy each year's fish were for their length.",
        applies=lambda fit: "condition" in fit.inputs.tables,
    ),
}
