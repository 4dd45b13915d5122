"""Figures of length frequencies taken through the year."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.models.mixtures.dated.cohorts import Cohorts
from vbgbayes.models.mixtures.dated.variables import length_at_age
from vbgbayes.models.mixtures.fit import MixtureFit
from vbgbayes.plots import style
from vbgbayes.plots.style import GREY
from vbgbayes.surveys.frequencies.lengths import drawn_edges

_BARS = "#C4C4C4"
_DAYS = 365.2425
_LEAST_WEIGHT = 0.01
_FEW = 0.005


def plot_cohorts(fit: MixtureFit, ax: Axes | None = None) -> Axes:
    """Draw each sample's histogram on its date, and the cohorts' curves through them."""
    cohorts = Cohorts.of(fit.inputs.tables["classes"], fit.options)
    ax = style.prepare(ax, "", style.with_unit("Length", fit.unit))
    # Matplotlib counts days from 1970. Samples without a year stand in a common one.
    first_day = ((cohorts.first_year or 2001) - 1970) * _DAYS
    width = 0.85 * np.median(np.diff(np.unique(cohorts.time)))
    start, end = cohorts.time.min() - 0.5 * width, cohorts.time.max() + 1.3 * width
    top, samples = 0.0, fit.fitted().groupby("sample", sort=False)
    bars: dict = {"orientation": "horizontal", "fill": True, "color": _BARS, "label": "Observed"}
    for time, (_, rows) in zip(cohorts.time, samples, strict=True):
        edges = drawn_edges(np.r_[rows["lower"], rows["upper"].iloc[-1]])
        observed, expected = (rows[name] / np.diff(edges) for name in ("count", "expected"))
        day, days_a_fish = first_day + time * _DAYS, width * _DAYS / max(*observed, *expected)
        ax.stairs(day + days_a_fish * observed, edges, baseline=day, **bars)
        ax.plot(day + days_a_fish * expected, rows["length"], "k", linewidth=0.6, label="Fitted")
        top = max(top, edges[-1])
    # Curves end at the oldest age that was caught in any number.
    caught = fit.ages().groupby("age")["number"].sum()
    ages = np.arange(0, caught.index[caught >= _FEW * caught.sum()].max() + 1.25, 1 / 48)
    birthday = float(fit.describe(fit.draws["birthday"])["mean"])
    few = fit.draws if fit.method == "mle" else fit.draws.isel(draw=slice(None, None, 10))
    for second, colour in enumerate(style.COLOURS[: fit.options.spawnings]):
        # Time is measured from each year's mean birthday, so the band includes the doubt about it.
        since = ages - (few["birthday"].values[..., None] - birthday)
        lengths = length_at_age(few, since, bool(second))
        curve = fit.describe(xr.DataArray(lengths, dims=(*SAMPLE_DIMS, "age")))
        gap = float(fit.describe(fit.draws["spawning_gap"])["mean"]) if second else 0.0
        for year in cohorts.year[cohorts.is_second == second]:
            days = first_day + (year + birthday + gap + ages) * _DAYS
            style.band(ax, days, curve["q5"], curve["q95"], colour)
            label = "Second spawning" if second else "Cohort mean, 90% band"
            ax.plot(days, curve["mean"], color=colour, linewidth=1.2, label=label)
    ax.set(xlim=first_day + np.array([start, end]) * _DAYS, ylim=(0, 1.02 * top))
    locator, has_years = AutoDateLocator(), bool(cohorts.first_year)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=has_years))
    entries = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    style.legend(ax, handles=list(entries.values()), ncols=4)
    return ax


def plot_linf_k(fit: MixtureFit, ax: Axes | None = None) -> Axes:
    """Draw linf against k, with lines of equal phi' and any rival solutions."""
    ax = style.prepare(ax, style.with_unit("Asymptotic length", fit.unit), "k (per year)")
    linf, k = (fit.draws[name] for name in ("linf", "k"))
    if fit.method == "mle":
        x, y = fit.describe(linf), fit.describe(k)
        ax.plot([x["q5"], x["q95"]], [y["mean"]] * 2, color=style.BLUE, label="90% intervals")
        ax.plot([x["mean"]] * 2, [y["q5"], y["q95"]], color=style.BLUE)
    else:
        dots: dict = {"alpha": 0.3, "linewidth": 0, "label": "Posterior draws", "rasterized": True}
        ax.scatter(linf.values.ravel(), k.values.ravel(), 5, style.BLUE, **dots)
    rivals = fit.modes().iloc[1:].query(f"weight >= {_LEAST_WEIGHT}")
    if len(rivals):
        label = "Rival, with its weight"
        ax.plot(rivals["linf"], rivals["k"], "x", color=style.VERMILION, label=label)
    for rival in rivals.itertuples():
        ax.annotate(f" {rival.weight:.0%}", (rival.linf, rival.k), color=style.VERMILION)
    ax.margins(0.08)
    index = np.log10(np.append(k * linf**2, rivals["k"] * rivals["linf"] ** 2))
    levels = MaxNLocator(5).tick_values(1.5 * index.min() - 0.5 * index.max(), index.max() + 1e-3)
    limits = ax.get_xlim(), ax.get_ylim()
    across, up = (np.linspace(max(low, high / 100), high) for low, high in limits)
    index = np.log10(up[:, None] * across**2)
    lines = ax.contour(across, up, index, levels, colors=GREY, linewidths=0.6, linestyles="solid")
    ax.clabel(lines, fmt=lambda value: f"φ' {value:.4g}", fontsize="x-small")
    style.legend(ax)
    return ax
