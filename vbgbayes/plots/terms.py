"""Figures of any fit with formulas."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.models.terms import TermsFit
from vbgbayes.plots import style
from vbgbayes.plots.style import Figure

_MOST_NAMED, _MOST_LINES = 40, 6


def groups(
    fit: TermsFit, ax: Axes | None = None, *, by: str | None = None, parameter: str | None = None
) -> Any:
    """Draw each group's parameters with their intervals, in the order of the first."""
    by = by or _usual_grouping(fit)
    own = fit.terms.groups_of(by)
    table = fit.group_parameters(by=by)
    names = [name for name in fit.group_quantities if table[name].nunique() > 1]
    named = len(table) <= _MOST_NAMED
    height = 1.2 + 0.17 * len(table) if named else style.SIZE[1]
    axes = _panels(ax, names, parameter, sharey=named, figsize=(style.SIZE[0], max(height, 2.2)))
    average, place = fit.parameters_at(own.iloc[:1, :0]), np.arange(1, len(table) + 1)
    for number, (name, panel) in enumerate(axes.items()):
        # Without their labels, each parameter's groups are ranked for themselves.
        table = table.sort_values(name) if not (named and number) else table
        style.prepare(panel, _label(fit, name), "" if number else by + ", by rank" * (not named))
        low, high = table[f"{name}_q5"], table[f"{name}_q95"]
        if named:
            panel.hlines(place, low, high, color=style.BLUE, linewidth=1.2)
            panel.set_yticks(place, list(map(style.literal, table["group"])), fontsize="small")
        else:
            panel.hlines(place, low, high, style.BLUE, lw=0.6, alpha=min(0.6, 150 / len(place)))
        panel.plot(table[name], place, "o" if named else "-", color="black", ms=3, linewidth=1)
        if 0 < 20 * low.min() < high.max():
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter("{x:g}")
        panel.axvline(fit.describe(average[name])["mean"].item(), color=style.GREY, ls=":", lw=1)
    return _returned(axes)


def covariate(
    fit: TermsFit, ax: Axes | None = None, *, along: str | None = None, parameter: str | None = None
) -> Any:
    """Draw parameters along a covariate, with the groups that have one value of it."""
    terms = fit.terms
    along = along or next(iter(terms.means), "")
    require_choice("covariate", along, terms.means)
    slopes = [*terms.columns, *(effect for each in terms.groupings for effect in each.effects)]
    moved = [c.parameter for c in slopes if any(v.column == along for v, _ in c.parts)]
    axes = _panels(ax, list(dict.fromkeys(moved)), parameter)
    grid = pd.DataFrame(
        {along: np.linspace(terms.patterns[along].min(), terms.patterns[along].max())}
    )
    factor = next((name for name, own in terms.labels.items() if len(own) <= _MOST_LINES), None)
    grouping = next((g for g in terms.groupings if terms.determines(g.columns, [along])), None)
    for number, label in enumerate(terms.labels[factor] if factor else [""]):
        values = fit.parameters_at(grid.assign(**{factor: label} if factor else {}))
        table = grid.join(fit.tabulate(values[list(axes)]).drop(columns="row"))
        for name, panel in axes.items():
            line = {"label": f" {style.literal(label)}"}
            style.estimate(panel, table, along, name, style.colour(number), **line)
    table = fit.group_parameters(by=grouping.name) if grouping else None
    for name, panel in axes.items():
        style.prepare(panel, along, _label(fit, name))
        if grouping and table is not None:
            own = terms.groups_of(grouping.name)
            if len(own) <= 5 * _MOST_NAMED:
                ends = table[f"{name}_q5"], table[f"{name}_q95"]
                panel.vlines(own[along], *ends, color=style.GREY, linewidth=0.6, alpha=0.5)
            size = 12 * min(1, 100 / len(own)) ** 0.5
            panel.scatter(own[along], table[name], size, style.GREY, linewidths=0)
    if factor:
        style.legend(next(iter(axes.values())), ncols=_MOST_LINES)
    return _returned(axes)


def _usual_grouping(fit: TermsFit) -> str:
    if not fit.terms.sets_of_groups:
        raise InputError("The formulas name no factor and no grouping, so there are no groups.")
    return (*fit.group_units, *fit.terms.sets_of_groups)[0]


def _panels(
    ax: Axes | None, names: list[str], chosen: str | None, **options: Any
) -> dict[str, Axes]:
    """Return axes for each parameter; given axes take the chosen one, or the first."""
    if chosen is not None:
        require_choice("parameter", chosen, names)
        names = [chosen]
    if ax is not None:
        return {names[0]: ax}
    options.setdefault("figsize", (style.SIZE[0], 3.4))
    return dict(zip(names, style.panels(1, len(names), **options), strict=True))


def _returned(axes: dict[str, Axes]) -> Any:
    return list(axes.values()) if len(axes) > 1 else next(iter(axes.values()))


def _label(fit: TermsFit, name: str) -> str:
    return style.with_unit(name, fit.draws[name].attrs.get("units") if name in fit.draws else None)


FIGURES = {
    "groups": Figure(
        groups,
        "Each group's own parameters, with 90% intervals. The dotted line is the average group.",
        lambda fit: bool(fit.group_units),
    ),
    "covariate": Figure(
        covariate,
        "Parameters along the first covariate, with 90% intervals. Any dots are single groups.",
        lambda fit: bool(fit.terms.means),
    ),
}
