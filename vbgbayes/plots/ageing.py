"""Figures of ageing error."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vbgbayes.models.ageing import AgeingFit
from vbgbayes.models.observation.ageing import reading_matrix
from vbgbayes.plots import style
from vbgbayes.plots.curve import legend_label
from vbgbayes.plots.style import Figure

_FEWEST = 5


def age_bias(fit: AgeingFit, ax: Axes | None = None) -> Axes:
    """Draw each reader's mean age against the known age, or the reference or first reader's."""
    first, table, fitted = fit.options.readers[0], fit.age_bias(), fit.by_reader()
    across = "Known age" if fit.options.known else f"Age read by {first}"
    ax = style.prepare(ax, f"{across} (years)", "Mean age read (years)", whole="xy")
    ends = fit.options.ages
    ax.plot(ends, ends, ":", color="black", linewidth=0.8, label="Agreement")
    readers = table["reader"].unique()
    for place, name in enumerate(readers):
        own, colour = table[table["reader"] == name], style.colour(place)
        age = own["age"] + 0.4 * ((place + 0.5) / len(readers) - 0.5)
        ax.plot(age, own["mean_read"], "o", color=colour, markersize=4, label=legend_label(name))
        many = own["n"] >= _FEWEST
        ax.vlines(age[many], own["lower"][many], own["upper"][many], colour, linewidth=1)
        if name in fit.options.biased:
            line = fitted[fitted["reader"] == name]
            ax.plot(line["age"], line["mean_read"], color=colour, linewidth=1)
    if fit.options.biased:
        ax.plot([], [], color=style.GREY, linewidth=1, label="Fitted, at the true age")
    style.legend(ax, ncols=4)
    return ax


def precision(fit: AgeingFit, ax: Axes | None = None) -> Axes:
    """Draw the SD of a rounded reading by age, beside the scatter of each fish's readings."""
    ax = style.prepare(ax, "Age (years)", "SD of one reading (years)", whole="x")
    table = fit.by_reader().drop_duplicates("age")
    age, read = table["age"].to_numpy(), np.arange(3.0 * table["age"].max() + 5)
    style.estimate(ax, table, "age", "sd", label="Fit, 90% interval")
    error = fit.ageing_error().iloc[age].to_dict("list") | {"mean_read": age, "sd": table["sd"]}
    chance = reading_matrix(error, read, age)
    rounded = np.sqrt((read**2 @ chance - (read @ chance) ** 2).clip(0))
    ax.plot(age, rounded, "--", color=style.BLUE, linewidth=1, label="Fit, after rounding")
    ages, count = fit.readings
    known = bool(fit.options.known)
    readings = pd.DataFrame(ages[:, known:])
    n = count * (readings.count(axis=1) - 1).clip(0)
    # A mean of n + 0.5 counts half for each neighbour.
    mean = readings.mean(axis=1)
    fish = pd.DataFrame({"n": n / 2, "squares": n / 2 * readings.var(axis=1)})
    halves = [fish.assign(age=np.floor(mean + side)) for side in (0.49, 0.51)]
    sums = pd.concat(halves).groupby("age").sum()
    if len(sums := sums[sums["n"] >= _FEWEST]):
        size = 60 * np.sqrt(sums["n"] / sums["n"].max())
        sd = np.sqrt(sums["squares"] / sums["n"])
        ax.scatter(sums.index, sd, size, style.GREY, label="Readings")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


FIGURES = {
    "age_bias": Figure(
        age_bias,
        "Age-bias plot, with 95% intervals for means of five fish or more. Unless the ages are "
        "known, chance alone draws the means at both ends toward the middle.",
    ),
    "precision": Figure(
        precision,
        "The SD of one reading. The dots should follow the dashed line; they include any "
        "difference in bias between the readers.",
    ),
}
