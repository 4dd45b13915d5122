"""The figure of a hindcast."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vbgbayes.checks.hindcast import Hindcast
from vbgbayes.errors import InputError
from vbgbayes.plots import style

_MOST_PANELS, _SURVEYS_BEFORE = 6, 6


def plot_hindcast(result: Hindcast, ax: Any = None, ages: Sequence[float] | None = None) -> Any:
    """Draw each age's forecasts of the next survey, with the plain mean and what was found."""
    table = result.table[result.table["next_survey"]]
    known = np.unique(table["age"])
    if ages is None:
        count = min(len(known), _MOST_PANELS if ax is None else np.size(ax))
        ages = known[np.linspace(0, len(known) - 1, count).round().astype(int)].tolist()
    too_few_axes = ax is not None and np.size(ax) < len(ages)
    if too_few_axes or not (len(ages) and np.isin(ages, known).all()):
        raise InputError(f"Choose ages from {known[0]:g} to {known[-1]:g}, and give each its axes.")
    columns = min(len(ages), 3)
    axes = style.grid(len(ages), columns, sharex=True) if ax is None else list(np.ravel(ax))
    first = np.unique(result.seen["year"])[-len(result.refits) - _SURVEYS_BEFORE :][0]
    label = style.with_unit(f"Mean {result.quantity}", result.unit)
    for place, (age, panel) in enumerate(zip(ages, axes, strict=False)):
        lowest, leftmost = place >= len(ages) - columns, place % columns == 0
        style.prepare(panel, "Year" * lowest, label * leftmost, whole="x")
        rows = table[table["age"] == age]
        seen = result.seen[(result.seen["age"] == age) & (result.seen["year"] >= first)]
        ends = rows["forecast_q5"], rows["forecast_q95"]
        panel.vlines(rows["year"], *ends, color=style.BLUE, alpha=0.3, lw=5, label="90% interval")
        panel.plot(seen["year"], seen["observed"], ".-", color="black", lw=0.7, label="Observed")
        panel.plot(rows["year"], rows["forecast"], "o", color=style.BLUE, ms=4, label="Forecast")
        plain = rows["year"], rows["last3"]
        panel.plot(*plain, "x", color=style.VERMILION, ms=5, label="Mean of the last 3")
        panel.set_title(f"Age {age:g}", fontsize="medium")
        panel.tick_params(labelbottom=True)
        panel.locator_params(axis="x", nbins=4)
    if ax is None:
        entries = axes[0].get_legend_handles_labels()
        axes[0].figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    return axes[0] if len(ages) == 1 else np.array(axes[: len(ages)])
