"""Figures of a growth curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vbgbayes.models.curves import ERRORS, CurveFit
from vbgbayes.models.curves.prediction import thinned
from vbgbayes.models.curves.sets import pool
from vbgbayes.models.curves.walford import walford_pairs
from vbgbayes.models.grouping import UNASSIGNED_LABEL, group_labels
from vbgbayes.models.tabulation import probability
from vbgbayes.plots import style
from vbgbayes.plots.style import Figure
from vbgbayes.priors import Fixed

_MOST_DOTS, _MOST_BANDS, _MOST_CURVES = 4000, 4, 200


def curve(fit: CurveFit, ax: Axes | None = None, *, ages: Any = None) -> Axes:
    """Draw the fish with the curve, its 90% interval and that of single fish."""
    ax = style.prepare(ax, f"Age ({fit.age_unit})", style.with_unit("Length", fit.unit), whole="x")
    rows = fit.rows
    if fit.group_names:
        rows = rows.assign(group=group_labels(fit.options, rows["group"]))
    dots(ax, fit, rows, "age", "length", "Means" if fit.options.means else "Fish")
    fair = fit.options.is_fair
    table = fit.predict(_grid(fit, ages))
    table["age"] = table.get("exact_age", table["age"])
    before_t0 = table["length_q95"] <= 0
    table.loc[before_t0, table.columns.str.match("length|fish")] = np.nan
    lines(ax, fit, table, "age", "length", "Fit" if fair else "Population")
    if not fair:
        means = fit.sample_fit()
        ax.plot(means["exact_age"], means["sample"], "k_", ms=9, mew=1.5, label="Fit to the sample")
    ax.set_ylim(bottom=0)
    style.legend(ax, ncols=4)
    return ax


def group_curves(fit: CurveFit, ax: Axes | None = None, *, by: str | None = None) -> Axes:
    """Draw the curve of each group of a grouping or factor, over the ages of its own fish."""
    ax = style.prepare(ax, f"Age ({fit.age_unit})", style.with_unit("Length", fit.unit), "x")
    terms, rows = fit.terms, fit.rows
    by = by or next(iter((*fit.group_units, *terms.sets_of_groups)), "")
    own, member = terms.groups_of(by), terms.members(by)[rows["pattern"]]
    spans = rows["age"].groupby(member).agg(["min", "max"]).loc[0:]
    if len(own) > _MOST_CURVES:
        spans = spans.sample(_MOST_CURVES, random_state=fit.random("plotted groups"))
        _note(ax, f"{_MOST_CURVES} of {len(own):,} shown")
    ages = np.linspace(spans["min"], spans["max"], 30)
    thin = thinned(fit)
    growth = thin.growth_of(thin.predictors.values(thin.predictors.linked(own.iloc[spans.index])))
    lengths = np.array([np.median(growth.length(age), axis=(0, 1)) for age in ages])
    few, factor = len(own) <= len(style.COLOURS), fit.options.group
    labels = pd.Series(own.index if few else own.get(factor, ""), own.index).iloc[spans.index]
    look = {"lw": 1.5, "alpha": 1} if few else {"lw": 0.7, "alpha": min(0.8, 5 / len(spans) ** 0.5)}
    for number, label in enumerate(kinds := list(own.index) if few else sorted(set(labels))):
        chosen, colour = (labels == label).to_numpy(), style.colour(number)
        ax.plot(ages[:, chosen], lengths[:, chosen], color=colour, **look)
        if few:
            means = pool(rows[member == number], ["age"], ERRORS["normal"])
            ax.scatter(means["age"], means["mean"], 10, colour, alpha=0.6, linewidths=0)
        if len(kinds) <= len(style.COLOURS):
            ax.plot([], [], color=colour, label=legend_label(label or f"One curve a {by}"))
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def sample(fit: CurveFit, ax: Axes | None = None) -> Axes:
    """Draw by how much the fish in the sample differ from those in the population."""
    ax = style.prepare(ax, f"Age as read ({fit.age_unit})", "Mean length over the population's (%)")
    table = fit.sample_fit()
    table = table[table["n"] >= min(5, table["n"].max())]
    for place, name in enumerate(fit.group_names or [None]):
        own, colour = table[table["group"] == name] if name else table, style.colour(place)
        observed = 100 * (own["observed"] / own["population"] - 1)
        expected = 100 * (own["sample"] / own["population"] - 1)
        label = legend_label(name) if name else "Fit to the sample"
        ax.plot(own["age"], expected, color=colour, label=label)
        size = 8 + 50 * np.sqrt(own["n"] / table["n"].max())
        ax.scatter(own["age"], observed, size, colour, alpha=0.6, linewidths=0)
    ax.scatter([], [], 25, style.GREY if fit.group_names else style.BLUE, label="Observed means")
    ax.axhline(0, color="black", linewidth=0.8, label="Population")
    style.whole_ticks(ax.xaxis)
    style.legend(ax, ncols=4)
    return ax


def growth_rate(fit: CurveFit, ax: Axes | None = None, *, ages: Any = None) -> Axes:
    """Draw the slope of the curve."""
    label = f"Growth ({fit.unit or 'length'} per {fit.age_unit[:-1]})"
    ax = style.prepare(ax, f"Age ({fit.age_unit})", label, whole="x")
    lines(ax, fit, fit.growth_rate(_grid(fit, ages)), "age", "rate")
    ax.set_ylim(bottom=0)
    if fit.group_names:
        style.legend(ax, ncols=4)
    return ax


def residuals(fit: CurveFit, ax: Axes | None = None) -> Axes:
    """Draw standardized residuals against age, with their mean in each age class."""
    ax = style.prepare(ax, f"Age ({fit.age_unit})", "Residual (SDs)", whole="x")
    table = fit.residuals()
    dots(ax, fit, table, "age", "standardized", "Means" if fit.options.means else "Fish")
    weight = 1.0 if fit.options.means else table["count"] * fit.rows["effective_weight"]
    sums = table[["age", "standardized"]].mul(weight, axis=0).assign(n=weight)
    sums = sums.groupby(np.floor(table["age"])).sum()
    name_groups(ax, fit)
    ax.axhline(0, color="black", linewidth=0.8)
    means = [sums[name] / sums["n"] for name in ("age", "standardized")]
    ax.plot(*means, "D", color="black", markersize=3.5, label="Average at age")
    style.legend(ax, ncols=4)
    return ax


def walford(fit: CurveFit, ax: Axes | None = None) -> Axes:
    """Draw each age's mean length against that of the age before."""
    labels = (style.with_unit(f"Length at age {age}", fit.unit) for age in ("t", "t + 1"))
    ax = style.prepare(ax, *labels)
    pairs, line, growth = walford_pairs(fit.rows), fit.ford_walford(), fit.growth()
    ends = np.array([pairs["length"].min(), 1.05 * pairs[["length", "next"]].max(axis=None)])
    ages = fit.ages(np.linspace(fit.rows["age"].min(), fit.rows["age"].max(), 60))
    averages = (fit.with_average(growth.length(ages + step))[:, :, -1] for step in (0, 1))
    now, later = (np.median(each, axis=(0, 1)) for each in averages)
    ax.plot(pairs["length"], pairs["next"], "o", color=style.GREY, markersize=4, label="Means")
    ax.plot(now, later, color=style.BLUE, label="Fitted curve")
    on_line = line["intercept"] + line["slope"] * ends
    ax.plot(ends, on_line, "--", color=style.VERMILION, label="Ford-Walford line")
    ax.plot(ends, ends, ":", color="black", linewidth=0.8, label="No growth")
    style.legend(ax, ncols=4)
    return ax


def power(fit: CurveFit, ax: Axes | None = None) -> Axes:
    """Draw the posterior of the power constant beside its prior."""
    chance = fit.power_exceeds()
    ax = style.prepare(ax, "Power constant", "Density")
    draws = fit.draws["power"].values.ravel()
    low, high = np.quantile(draws, [0.001, 0.995])
    grid = np.linspace(0.9 * min(low, 1), 1.1 * max(high, 1), 200)
    heights, edges = np.histogram(draws, 40, (low, max(high, low + 1e-6)))
    density = heights / len(draws) / np.diff(edges)
    label = f"Posterior; P(power > 1) is {probability(chance)}"
    ax.stairs(density, edges, fill=True, color=style.BLUE, alpha=0.6, label=label)
    if _has_free_power(fit):
        prior = np.exp(fit.priors["power"].log_density(grid))
        ax.plot(grid, prior, color=style.GREY, label="Prior")
    ax.axvline(1, color="black", linestyle=":", linewidth=1, label="von Bertalanffy")
    style.legend(ax)
    return ax


def dots(ax: Axes, fit: Any, rows: pd.DataFrame, x: str, y: str, label: str) -> None:
    """Draw rows as dots in their group's colour; of very many, a sample of the fish."""
    keys = [x, y, *["group"] * bool(fit.group_names)]
    if len(rows) > _MOST_DOTS:
        shares = rows["count"] / rows["count"].sum()
        random = fit.random("plotted fish")
        rows = rows.iloc[random.choice(len(rows), _MOST_DOTS, replace=False, p=shares)]
        _note(ax, f"{_MOST_DOTS:,} of {len(shares):,} rows shown")
    rows = rows.groupby(keys, as_index=False)["count"].sum().sample(frac=1, random_state=0)
    colours = {name: style.colour(place) for place, name in enumerate(fit.group_names)}
    each = rows["group"].map(colours).fillna(style.GREY) if colours else style.GREY
    size = (12 * np.sqrt(rows["count"] / rows["count"].median())).clip(3, 45)
    alpha = 0.8 if len(rows) < 50 else 0.5 if len(rows) < 500 else 0.25
    ax.scatter(rows[x], rows[y], size, each, alpha=alpha, linewidths=0)
    if not colours or (rows["group"] == UNASSIGNED_LABEL).any():
        ax.scatter([], [], 14, style.GREY, linewidths=0, label="No group" if colours else label)


def lines(
    ax: Axes, fit: Any, table: pd.DataFrame, x: str, y: str, what: str = "Fit", fish: str = "fish"
) -> None:
    """Draw each group's line with its 90% band and, where the table has it, that of single fish."""
    for place, name in enumerate(fit.group_names or [None]):
        own, colour = table[table["group"] == name] if name else table, style.colour(place)
        label = legend_label(name) if name else f"{what}, 90% interval"
        ax.plot(own[x], own[y], color=colour, label=label)
        if len(fit.group_names) <= _MOST_BANDS:
            style.band(ax, own[x], own[f"{y}_q5"], own[f"{y}_q95"], colour)
            if "fish_q5" in own:
                ends = own[["fish_q5", "fish_q95"]].to_numpy()
                ax.plot(own[x], ends, "--", color=colour, linewidth=0.8)
    if "fish_q5" in table and len(fit.group_names) <= _MOST_BANDS:
        colour = style.GREY if fit.group_names else style.BLUE
        ax.plot([], [], "--", color=colour, linewidth=0.8, label=f"90% of {fish}")


def legend_label(name: str) -> str:
    """Return a group's label. Matplotlib would hide one that starts with an underscore."""
    return " " * name.startswith("_") + style.literal(name)


def name_groups(ax: Axes, fit: Any) -> None:
    """Add a dot of each group's colour to the legend."""
    for place, name in enumerate(fit.group_names):
        ax.scatter([], [], 14, style.colour(place), linewidths=0, label=legend_label(name))


def _note(ax: Axes, text: str) -> None:
    ax.text(0.02, 0.98, text, transform=ax.transAxes, va="top", size="small", color=style.GREY)


def _grid(fit: CurveFit, ages: Any) -> Any:
    if ages is not None:
        return ages
    # Curves bend most at the youngest ages.
    youngest, oldest = fit.rows["age"].min(), fit.rows["age"].max()
    points = min(60 + int(16 * (oldest - youngest)) * fit.options.seasonal, 500)
    return youngest + (oldest - youngest) * np.linspace(0, 1, points) ** 1.5


def _has_free_power(fit: CurveFit) -> bool:
    return fit.method == "sample" and not isinstance(fit.priors.get("power", Fixed(1)), Fixed)


FIGURES = {
    "curve": Figure(curve, "Length at age, with 90% intervals for the curve and for single fish."),
    "group_curves": Figure(
        group_curves,
        "The curve of each group over the ages of its fish; of very many, 200 drawn at random.",
        lambda fit: bool(fit.group_units),
    ),
    "sample": Figure(
        sample,
        "What the correction did: how far the gear, size limits and misread ages move the mean "
        "length in the sample from that in the population. Ages with five fish or more.",
        lambda fit: not fit.options.is_fair,
    ),
    "growth_rate": Figure(growth_rate, "The rate of growth, with its 90% interval."),
    "power": Figure(
        power, "The power constant. At 1 the curve is von Bertalanffy's.", _has_free_power
    ),
    "residuals": Figure(
        residuals,
        "Residuals by age. A trend calls for another curve, and a fan for another error.",
        check=True,
    ),
    "walford": Figure(
        walford,
        "Ford-Walford plot. Von Bertalanffy growth is a straight line, which meets the line of no "
        "growth at linf.",
        lambda fit: walford_pairs(fit.rows)["length"].nunique() > 1,
        check=True,
    ),
}
