"""Figures of a length-frequency mixture."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vbgbayes.errors import InputError
from vbgbayes.models.mixtures.fit import MixtureFit
from vbgbayes.plots import style
from vbgbayes.plots.mixture_dated import plot_cohorts, plot_linf_k
from vbgbayes.plots.style import GREY, Figure
from vbgbayes.surveys.frequencies.lengths import drawn_edges

_BARS = "#D0D0D0"
_MOST_PANELS = 24


def plot_mixture(fit: MixtureFit, ax: Axes | None = None, sample: Any = None) -> Any:
    """Draw the histogram, the fitted numbers and each age's part in them, with 90% bands.

    Several samples get a panel each, and an array of axes is returned; ``sample`` picks one.
    """
    return _by_sample(_mixture, fit, ax, sample, "Number in class")


def plot_age_given_length(fit: MixtureFit, ax: Axes | None = None, sample: Any = None) -> Any:
    return _by_sample(_key, fit, ax, sample, "Probability of age")


def plot_proportions(fit: MixtureFit, ax: Axes | None = None) -> Axes:
    """Draw the proportions at age: with intervals beside slicing's, or as bubbles by sample."""
    ages = fit.ages()
    if len(fit.samples) > 1:
        ax = style.prepare(ax, "Sample", "Age", whole="y")
        x = _sample_axis(ax, ages["sample"])
        area = min(900, 9000 / len(fit.samples), 5000 / ages["age"].nunique())
        ax.scatter(x, ages["age"], area * ages["proportion"], style.BLUE, alpha=0.7, linewidth=0)
        for share in (0.05, 0.2, 0.5):
            ax.scatter([], [], area * share, style.BLUE, alpha=0.7, linewidth=0, label=f"{share:g}")
        ax.margins(0.06, 0.12)
        style.legend(ax, title="Proportion", alignment="left", handleheight=2.5)
        return ax
    ax = style.prepare(ax, "Age", "Proportion", whole="x")
    ax.vlines(ages["age"], ages["proportion_q5"], ages["proportion_q95"], color=style.BLUE)
    ax.plot(ages["age"], ages["proportion"], "o", color=style.BLUE, label="Mixture, 90% interval")
    beside = ages["age"] + 0.1
    ax.plot(beside, ages["sliced_proportion"], "x", color=style.VERMILION, label="Cohort slicing")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def plot_growth(fit: MixtureFit, ax: Axes | None = None) -> Axes:
    """Draw mean length against age, or against year where cohorts have their own means."""
    label = style.with_unit("Mean length", fit.unit)
    if fit.options.timing:
        ax = style.prepare(ax, "Age since the birthday (years)", label)
        style.estimate(ax, fit.growth_curve(), "age", "length")
        ax.set(xlim=(0, None), ylim=(0, None))
        return ax
    if fit.options.means == "cohorts":
        ax, ages = style.prepare(ax, "Year", label, whole="x"), fit.ages()
        years = fit.inputs.tables["classes"].drop_duplicates("sample").set_index("sample")["year"]
        ages = ages.assign(year=ages["sample"].map(years)).drop_duplicates(["year", "age"])
        ages = ages.sort_values("year")
        for _, cohort in ages.groupby(ages["year"] - ages["age"]):
            ax.plot(cohort["year"], cohort["mean"], color=_BARS, zorder=0)
        for position, (age, rows) in enumerate(ages.groupby("age")):
            colour = style.colour(position)
            ax.vlines(rows["year"], rows["mean_q5"], rows["mean_q95"], color=colour)
            ax.plot(rows["year"], rows["mean"], "o", ms=4, color=colour, label=f"Age {age}")
    else:
        ax = style.prepare(ax, "Age", style.with_unit("Length", fit.unit), whole="x")
        ages = fit.ages().drop_duplicates("age")
        low, high = ages["mean"] - ages["sd"], ages["mean"] + ages["sd"]
        ax.vlines(ages["age"], low, high, color=_BARS, linewidth=9, label="One SD of length")
        ax.vlines(ages["age"], ages["mean_q5"], ages["mean_q95"], color=style.BLUE)
        ax.plot(ages["age"], ages["mean"], "o", color=style.BLUE, label="Mean, 90% interval")
    style.legend(ax, ncols=6)
    return ax


def plot_residuals(fit: MixtureFit, ax: Axes | None = None) -> Axes:
    fitted = fit.fitted()
    ax = style.prepare(ax, style.with_unit("Length", fit.unit), "Deviance residual")
    ax.axhspan(-2, 2, color=_BARS, alpha=0.4, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.8)
    size = 5 if len(fitted) < 200 else 2.5
    ax.plot(fitted["length"], fitted["residual"], "o", ms=size, mew=0, color=style.BLUE, alpha=0.7)
    return ax


def _mixture(fit: MixtureFit, ax: Axes, sample: Any) -> None:
    fitted, parts = fit.fitted(sample=sample), fit.fitted_components(sample=sample)
    edges = drawn_edges(np.r_[fitted["lower"], fitted["upper"].iloc[-1]])
    # Unequal classes are drawn so that area stands for number.
    factor = np.median(np.diff(edges)) / np.diff(edges)
    bars: dict[str, Any] = {"facecolor": "#F0F0F0", "edgecolor": GREY, "linewidth": 0.5}
    ax.stairs(fitted["count"] * factor, edges, fill=True, label="Observed", **bars)
    # An open class holds a whole tail, which would put a false peak in the curves.
    closed = np.isfinite(fitted["upper"] - fitted["lower"]).to_numpy()
    x = fitted["length"].to_numpy()

    def curve(rows: pd.DataFrame, colour: str, label: str, **line: Any) -> None:
        middle, low, high = (rows[f"expected{q}"].to_numpy() * factor for q in ("", "_q5", "_q95"))
        style.band(ax, x[closed], low[closed], high[closed], colour, alpha=0.18)
        ax.plot(x[closed], middle[closed], color=colour, label=label, **line)

    for position, (label, rows) in enumerate(_by_component(fit, parts)):
        curve(rows, style.colour(position), label, linewidth=1.5)
    curve(fitted, "black", "All ages", linewidth=1.0, linestyle=(0, (4, 2)))
    if not closed.all():
        ax.plot(x[~closed], fitted["expected"][~closed], "k_", ms=9, label="Open class")
    ax.set_ylim(bottom=0, auto=None)


def _key(fit: MixtureFit, ax: Axes, sample: Any) -> None:
    key = fit.age_given_length(sample=sample)
    for position, (label, rows) in enumerate(_by_component(fit, key)):
        style.estimate(ax, rows, "length", "probability", style.colour(position), label=label)
    ax.set_ylim(0, 1.02)


def _by_component(fit: MixtureFit, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each component's label and rows. With two spawnings, an age has two components."""
    spawnings = fit.options.spawnings
    for component, rows in table.groupby("component"):
        oldest = fit.options.timing and component > fit.options.components - spawnings
        half = "½" * ((component - 1) % spawnings)
        yield f"Age {rows['age'].iloc[0]}{half}{'+' * oldest}", rows


def _by_sample(draw: Callable, fit: MixtureFit, ax: Axes | None, sample: Any, ylabel: str) -> Any:
    """Give each sample a panel, on which ``draw(fit, ax, sample)`` draws."""
    samples = fit.samples if sample is None else [sample]
    xlabel = style.with_unit("Length", fit.unit)
    if len(samples) == 1:
        ax = style.prepare(ax, xlabel, ylabel)
        draw(fit, ax, samples[0])
        style.legend(ax, ncols=8, handlelength=1.3, handletextpad=0.4, columnspacing=0.8)
        return ax
    if ax is not None:
        raise InputError(f"One axes holds one sample. Choose it, as in sample={samples[0]!r}.")
    shown = samples[-_MOST_PANELS:]
    columns = 1 if len(shown) < 4 else 2 if len(shown) < 15 else 3
    rows = -(-len(shown) // columns)
    axes = style.panels(rows, columns, sharex=True, figsize=(style.SIZE[0], 1.2 + 1.2 * rows))
    axes = list(np.reshape(np.array(axes, dtype=object), (rows, columns)).T.ravel())
    figure = axes[0].figure
    for each, label in zip(axes, shown, strict=False):
        draw(fit, style.prepare(each, "", ""), label)
        each.set_title(style.literal(label), fontsize="small", loc="right", pad=1)
    for spare in axes[len(shown) :]:
        spare.remove()
    axes[len(shown) - 1].tick_params(labelbottom=True)
    if len(shown) < len(samples):
        xlabel += f"\nThe last {len(shown)} of {len(samples)} samples"
    figure.supxlabel(style.literal(xlabel), fontsize="medium")
    figure.supylabel(ylabel, fontsize="medium")
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=7, frameon=False, fontsize="small")
    return np.array(axes[: len(shown)], dtype=object)


def _sample_axis(ax: Axes, samples: pd.Series) -> Any:
    if pd.api.types.is_numeric_dtype(samples):
        ax.set_xlabel("Year")
        style.whole_ticks(ax.xaxis)
        return samples
    positions, labels = pd.factorize(samples)
    names = [style.literal(label) for label in labels]
    ax.set_xticks(range(len(names)), names, rotation=90 if len(names) > 6 else 0, fontsize="small")
    return positions


FIGURES = {
    "mixture": Figure(
        plot_mixture, "Numbers at length, with the fitted total and each age, and 90% bands."
    ),
    "proportions": Figure(plot_proportions, "Proportions at age."),
    "growth": Figure(plot_growth, "Mean length at age, with 90% intervals."),
    "age_given_length": Figure(
        plot_age_given_length, "The probability of each age given length, with 90% bands."
    ),
    "residuals": Figure(
        plot_residuals,
        "Count less expected number in each class, in SDs. About 95% should lie in the band, with "
        "no run above or below zero.",
        check=True,
    ),
}
_DATED_FIGURES = {
    "cohorts": Figure(
        plot_cohorts,
        "Each sample's lengths on its date, with the fitted outline, and the mean length of each "
        "cohort with its 90% band.",
    ),
    "linf_k": Figure(
        plot_linf_k,
        "The asymptotic length and the growth rate together. Along each grey line the growth "
        "index phi' is constant.",
    ),
}


def figures(fit: MixtureFit) -> dict[str, Figure]:
    """Return the figures of this fit, the main one first."""
    if not fit.options.timing:
        return FIGURES
    # The proportions of a dated fit follow from mortality, and say nothing of their own.
    return _DATED_FIGURES | {name: each for name, each in FIGURES.items() if name != "proportions"}
