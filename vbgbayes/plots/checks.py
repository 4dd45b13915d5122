"""Figures that check any fit."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.special import bdtr, bdtrc, bdtrik

from vbgbayes.checks.predictive import loo_predictions, normal_scores
from vbgbayes.checks.sensitivity import prior_sensitivity
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.plots import style


def plot_cells(fit: Fit, ax: Axes | None = None, *, quantity: str = "mean") -> Axes:
    """Draw each cell's ``mean`` or ``sd`` against its LOO predictive interval, by age and year."""
    table = loo_predictions(fit)
    if f"{quantity}_q5" not in table:
        raise InputError(f"This fit predicts no cell {quantity}. Try the figure 'loo_pit'.")
    # Intervals of the smallest cells are so wide that they would flatten the rest.
    table = table[table["n"] >= min(5, table["n"].median())].dropna(subset=quantity)
    name = {"mean": "Mean", "sd": "SD of"}[quantity] + f" {getattr(fit, 'measure', 'length')}"
    label = style.with_unit(f"{name} less its prediction", fit.unit)
    ax = style.prepare(ax, "Age (years); within each age, years run left to right", label, "x")
    time = table["year"] - table["year"].min() if "year" in table else 0 * table["age"]
    gap = np.diff(np.unique(table["age"])).min(initial=1.0)
    place = table["age"] + 0.8 * gap * (time - time.max() / 2) / max(time.max(), 1)
    low, high, seen = (
        table[f"{quantity}{end}"] - table[f"{quantity}_predicted"] for end in ("_q5", "_q95", "")
    )
    ax.vlines(place, low, high, color=style.BLUE, alpha=0.3, lw=1, label="90% predictive interval")
    inside = seen.between(low, high)
    ax.plot(place[inside], seen[inside], ".", color="black", ms=3, label="Inside")
    outside = f"Outside ({1 - inside.mean():.0%})"
    ax.plot(place[~inside], seen[~inside], "x", color=style.VERMILION, ms=4, label=outside)
    style.legend(ax)
    return ax


def plot_bubbles(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw the LOO residuals of cell means by year and age, with cohorts traced."""
    table = loo_predictions(fit)
    if "mean_pit" not in table or "year" not in table:
        raise InputError("Residual bubbles need cells of year and age, as in a cohort fit.")
    scores, year, age = normal_scores(table["mean_pit"]), table["year"], table["age"]
    ax = style.prepare(ax, "Year", "Age (years)", whole="xy")
    every = 5 if np.ptp(year) + np.ptp(age) > 25 else 2
    for born in range(int((year - age).min()) // every * every, int((year - age).max()) + 1, every):
        ax.axline((born + age.min() // 1, age.min()), slope=1, color="#CCCCCC", lw=0.7, zorder=0)
    area = min(420 / (np.ptp(year) + 1), 240 / (np.ptp(age) + 1), 22) ** 2 / 3.5
    looks = {"Larger than predicted": (style.BLUE,) * 2, "Smaller": ("white", style.VERMILION)}
    for (label, (face, edge)), own in zip(looks.items(), (scores > 0, scores <= 0), strict=True):
        ax.scatter(year[own], age[own], area * scores[own].abs(), face, edgecolors=edge, lw=0.9)
        ax.plot([], [], "o", mfc=face, mec=edge, ms=(2 * area) ** 0.5, label=label)
    ax.plot([], [], color="#CCCCCC", label="Cohorts")
    ax.set(xlim=(year.min() - 0.8, year.max() + 0.8), ylim=(age.min() - 0.8, age.max() + 0.8))
    title = "Symbols here show a residual of 2 SD"
    style.legend(ax, title=title, alignment="left", title_fontsize="small")
    return ax


def plot_loo_pit(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw how far the LOO-PIT values' distribution is from uniform, with a simultaneous band."""
    table = loo_predictions(fit)
    pit = np.sort(table[f"{table.attrs['observed'][0]}_pit"])
    grid, count = np.linspace(0.005, 0.995, 100), len(pit)
    ax = style.prepare(ax, "LOO-PIT", "Cumulative share less expected")
    # Pointwise limits, at the level that 95% of simulated uniform samples respect throughout.
    level = _simultaneous_level(grid, count, fit.random("pit band"))
    low, high = (np.ceil(bdtrik(share, count, grid)) / count - grid for share in (level, 1 - level))
    label = "95% of calibrated models stay here"
    style.band(ax, grid, low, high, style.GREY, alpha=0.2, label=label)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    ax.plot(grid, np.searchsorted(pit, grid) / count - grid, color=style.BLUE, label="This fit")
    style.legend(ax)
    return ax


def _simultaneous_level(grid: np.ndarray, count: int, random: np.random.Generator) -> float:
    below = random.multinomial(count, np.diff([0, *grid, 1]), 400).cumsum(axis=1)[:, :-1]
    tails = np.minimum(bdtr(below, count, grid), bdtrc(below - 1, count, grid))
    return float(np.quantile(tails.min(axis=1), 0.05))


def plot_prior_sensitivity(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw how far the priors move the parameters; of many, leave out the series."""
    table = prior_sensitivity(fit)
    names = table.index.str.split("[").str[0]
    single = table[~names.duplicated(keep=False)]
    table = (table if single.empty or len(table) <= 25 else single).iloc[:25]
    if ax is None:
        ax = style.panels(1, 1, figsize=(style.SIZE[0], 1.2 + 0.22 * len(table)))[0]
    ax = style.prepare(ax, "Response to the strength of the prior", "")
    place, shift, change = np.arange(len(table)), table["mean_shift"], table["sd_change"]
    ax.plot(shift, place, "o", color=style.BLUE, label="Shift of the mean, in SDs")
    ax.plot(change, place, "D", color=style.ORANGE, ms=4, label="Relative change of the SD")
    ax.axvline(0, color=style.GREY, linewidth=0.7)
    reach = max(1, 1.1 * table[["mean_shift", "sd_change"]].abs().max(axis=None))
    ax.set(xlim=(-reach, reach), ylim=(len(table) - 0.5, -0.5))
    ax.set_yticks(place, [style.literal(name) for name in table.index], fontsize="small")
    ax.grid(axis="y", color="#EEEEEE")
    style.legend(ax, ncols=2)
    return ax


def _is_sampled(fit: Fit) -> bool:
    return fit.method == "sample"


def _predicts(column: str, fit: Fit) -> bool:
    if not _is_sampled(fit):
        return False
    table = loo_predictions(fit)
    return f"{column}_pit" in table and "year" in table and bool(table[column].notna().any())


FIGURES = {
    "cell_means": style.Figure(
        plot_cells,
        "Cell means against their predictive intervals, each predicted without its own cell. About "
        "10% should lie outside. The smallest cells are not drawn.",
        partial(_predicts, "mean"),
        check=True,
    ),
    "cell_sds": style.Figure(
        partial(plot_cells, quantity="sd"),
        "The same for the SD in each cell.",
        partial(_predicts, "sd"),
        check=True,
    ),
    "bubbles": style.Figure(
        plot_bubbles,
        "Residuals of cell means. Runs of one colour along a diagonal point to a cohort effect; "
        "along a column or row, to a year or age effect.",
        partial(_predicts, "mean"),
        check=True,
    ),
    "loo_pit": style.Figure(
        plot_loo_pit,
        "Calibration by LOO-PIT. A curve that is high on the left and low on the right means "
        "intervals that are too narrow.",
        _is_sampled,
        check=True,
    ),
    "prior_sensitivity": style.Figure(
        plot_prior_sensitivity,
        "Prior sensitivity. Near zero, the data decide; near 1 in shift or -0.5 in SD, the prior.",
        _is_sampled,
        check=True,
    ),
}
