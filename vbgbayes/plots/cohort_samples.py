"""Figures that set a cohort fit's samples beside its population."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.cohorts.data.samples import keys_of
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.plots import style

_MOST_PANELS = 6


def by_group(
    fit: CohortFit, ax: Any, group: str | None, draw: Callable[[Axes, str | None, bool], None]
) -> Any:
    """Draw a panel for each group, or for the one named. ``draw`` is told which is the last."""
    if group is not None:
        require_choice("group", group, fit.group_names)
    labels: Sequence[str | None] = [group] if group else fit.group_names[:_MOST_PANELS] or [None]
    if ax is None:
        columns = min(len(labels), 2)
        rows = -(-len(labels) // columns)
        size = style.SIZE[0] + 1.5 * (columns - 1), style.SIZE[1] * (1 + 0.7 * (rows - 1))
        axes = style.grid(len(labels), columns, sharey=True, figsize=size)
    else:
        axes = list(np.ravel(ax))
    shown = list(zip(axes, labels, strict=False))
    for panel, label in shown:
        draw(panel, label, label == shown[-1][1])
        if label:
            title = style.literal(f"{fit.options.group}: {label}")
            panel.set_title(title, loc="left", fontsize="medium")
        if ax is None and not panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("")
    return shown[0][0] if len(shown) == 1 else np.array([panel for panel, _ in shown])


def group_rows(table: pd.DataFrame, label: str | None) -> pd.DataFrame:
    return table if label is None else table[table["group"] == label]


def beside_population(fit: CohortFit) -> pd.DataFrame:
    """Return the samples that have a group, with the ``population``'s mean in their cell."""
    samples, lengths = fit.samples(), fit.every_age.length_at_age()
    row, column = fit.design.grid.places(samples)
    samples = samples.assign(year=fit.design.grid.years()[row], age=fit.design.grid.ages[column])
    keys = [name for name in ("year", "age", "group") if name in lengths]
    return samples.merge(lengths[keys].assign(population=lengths["mean"]))


def seen_means(fit: CohortFit) -> pd.DataFrame:
    """Return the observed ``mean`` of each year, age and group, after the corrections."""
    table = beside_population(fit)
    table["mean"] = table["observed"]
    if fit.is_corrected:
        table["mean"] += table["population"] - table["fitted"]
    return _averaged(table, [name for name in ("year", "age", "group") if name in table], ["mean"])


def plot_sampling(fit: CohortFit, ax: Any = None) -> Any:
    """Draw samples, their fit and the population: by age, and on second axes by survey."""
    table, options = beside_population(fit), fit.options
    axes = style.panels(1, 2, figsize=(8.5, 4)) if ax is None else list(np.ravel(ax))
    day = f" on {day_in_words(options.reference_day or 0)}" if options.timing else ""
    table["later"] = table.get("day", 0.0) - (options.reference_day or 0.0)
    table["season"] = np.floor(4 * table["day"]) if options.timing else 0
    seen: dict[str, Any] = {"color": "black", "s": 12, "linewidths": 0, "zorder": 4}
    fitted: dict = {"facecolors": "none", "edgecolors": style.VERMILION, "s": 42, "zorder": 3}

    style.prepare(axes[0], "Age (years)", style.with_unit("Mean length", fit.unit), whole="x")
    n_fish = table.groupby(["age", "season"])["n_fish"].transform("sum")
    table = table[n_fish >= min(20, table["n_fish"].max())]
    curve = _averaged(table, ["age"], ["population"]).set_index("age")["population"]
    since = (options.reference_day or 0.0) - (options.birthday or 0.0)
    axes[0].plot(curve.index + since, curve, color=style.BLUE, label=f"Population{day}")
    by_age = _averaged(table, ["age", "season"], ["observed", "fitted", "population", "later"])
    # A season may have been sampled in good years only, so each is set against the same years.
    age = by_age["age"] + since + by_age["later"]
    usual = by_age["age"].map(curve) - by_age["population"]
    axes[0].scatter(age, by_age["fitted"] + usual, label="Fit to the samples", **fitted)
    axes[0].scatter(age, by_age["observed"] + usual, label="Samples", **seen)
    axes[0].legend(frameon=False, fontsize="small", loc="lower right")
    for panel in axes[1:2]:
        style.prepare(panel, "Year", "Sample less population (%)", whole="x")
        table["time"] = table["year"] + table.get("day", 0.0)
        surveys = _averaged(table, ["year", "season"], ["observed", "fitted", "population", "time"])
        for name in ("observed", "fitted"):
            surveys[name] = 100 * (surveys[name] / surveys["population"] - 1)
        panel.axhline(0, color=style.BLUE)
        panel.scatter(surveys["time"], surveys["fitted"], **fitted)
        panel.scatter(surveys["time"], surveys["observed"], **seen)
    return axes[0] if len(axes) == 1 else np.array(axes[:2])


def plot_histograms(
    fit: CohortFit, ax: Any = None, *, cells: Sequence[tuple[int, float]] | None = None
) -> Any:
    """Draw the fullest sample of some (year, age) cells under its fitted distribution."""
    if "fish" not in fit.inputs.tables:
        raise InputError("These data are cell means, so there are no lengths to draw.")
    fish, keys = fit.inputs.tables["fish"], keys_of(fit.inputs.tables["cells"])
    coded = fit.inputs.tables["cells"][keys].reset_index(drop=True).add_suffix("_code")
    samples = pd.concat([fit.samples(), coded], axis=1)
    samples = samples.sort_values("n_fish", ascending=False, kind="stable")
    if cells is None:
        fullest = samples.drop_duplicates("age").head(6).sort_values("age")
        cells = list(zip(fullest["year"], fullest["age"], strict=True))
        cells = cells if ax is None else cells[: np.size(ax)]
    axes = style.grid(len(cells), 3) if ax is None else list(np.ravel(ax))
    if len(axes) < len(cells):
        raise InputError(f"{len(cells)} cells need as many axes, not {len(axes)}.")
    for (year, age), panel in zip(cells, axes, strict=False):
        found = samples[(samples["year"] == year) & np.isclose(samples["age"], age, atol=0.01)]
        if found.empty:
            raise InputError(f"No fish of age {age:g} were caught in {year:g}.")
        sample = found.iloc[0]
        own = fish[(fish[keys] == [sample[f"{key}_code"] for key in keys]).all(axis=1)]
        style.prepare(panel, style.with_unit("Length", fit.unit), "Density")
        bins, weights = _bins(own["length"], own["count"]), own["count"] * own["weight"]
        panel.hist(own["length"], list(bins), weights=weights, density=True, color="#BBBBBB")
        panel.plot(*_fitted_density(fit, sample["fitted"], sample["fitted_sd"]), color=style.BLUE)
        name = f"{year:g}, age {age:g}" + (f", {sample['group']}" if "group" in sample else "")
        panel.set_title(style.literal(f"{name}: {own['count'].sum():,.0f} fish"), fontsize="medium")
        panel.set_yticks([])
    return axes[0] if len(cells) == 1 else np.array(axes[: len(cells)])


def _fitted_density(fit: CohortFit, mean: float, sd: float) -> tuple[Any, Any]:
    """Return the normal that, after any selection, has the sample's fitted mean and SD."""
    gear = gear_of(fit.options, fit.options.typical_gear)
    centre, spread = np.array(mean), np.array(sd)
    for _ in range(200 * gear.selects):
        _, seen, variance = gear.select(centre, spread**2)
        centre, spread = centre + mean - seen, spread * np.clip(sd / np.sqrt(variance), 0.9, 1.1)
    lengths = mean + sd * np.linspace(-3.5, 3.5, 200)
    density = np.exp(-(((lengths - centre) / spread) ** 2) / 2) * gear.selectivity(lengths)
    return lengths, density / np.trapezoid(density, lengths)


def _averaged(table: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Average some columns over the fish that share the keys."""
    weighted = table[columns].mul(table["n_fish"], axis=0).assign(n_fish=table["n_fish"])
    sums = weighted.groupby([table[key] for key in keys]).sum()
    sums[columns] = sums[columns].div(sums["n_fish"], axis=0)
    return sums.reset_index()


def _bins(lengths: pd.Series, counts: pd.Series) -> np.ndarray:
    """Return edges a whole number of the commonest measuring steps apart, to avoid false combs."""
    low, span = lengths.min(), np.ptp(lengths)
    common = np.unique(lengths[counts >= counts.quantile(0.8)])
    step = np.median(np.diff(common)) if len(common) > 1 else max(span, 0.01 * low)
    width = step * max(round(span / min(np.sqrt(counts.sum()) + 3, 18) / step), 1)
    return np.arange(low - step / 2, low + span + width, width)
