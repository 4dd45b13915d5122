"""Figures of growth fitted to tag returns."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from vbgbayes.arguments import require_choice
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.models.tags import TagFit
from vbgbayes.plots import style
from vbgbayes.plots.style import Figure

_DOTS: dict[str, Any] = {"s": 12, "color": style.GREY, "alpha": 0.6, "linewidths": 0}


def increments(fit: TagFit, ax: Axes | None = None) -> Axes:
    """Draw growth over the median time at liberty against length at release."""
    time, returns = fit.time_at_liberty, fit.returns[fit.returns["elapsed"] > 0]
    labels = ("Length at release", f"Growth in {time:.3g} years")
    ax = style.prepare(ax, *(style.with_unit(label, fit.unit) for label in labels))
    # Each fish keeps its residual, and is moved to the common time along the fitted curve.
    release, usual = returns["release"].values, _at_median(fit)
    # With formulas, it is also moved to the average fish.
    then = usual.measured(release, returns["elapsed"].values, returns.get("pattern")).mean.ravel()
    now = usual.measured(release, time).mean.ravel()
    grown = returns["recapture"] - release + (now - then) * fit.options.scale
    ax.scatter(release, grown, label="Fish", **_DOTS)

    lengths = np.linspace(release.min(), release.max(), 60)
    mean = fit.increment(xr.DataArray(lengths, dims="length"), time)
    curve = fit.describe(mean if fit.options.family == "normal" else mean.clip(min=0))
    style.band(ax, lengths, curve["q5"], curve["q95"])
    ax.plot(lengths, curve["q50"], color=style.BLUE, label="Mean, with 90% interval")
    law, random = fit.measured(lengths, time), fit.random("tag figure")
    repeats = 20_000 // law.mean[..., 0].size + 1
    fish = np.concatenate([law.sample(random) for _ in range(repeats)]) * fit.options.scale
    low, high = np.quantile(fish, [0.05, 0.95], axis=(0, 1))
    ax.plot(lengths, low, "--", color=style.BLUE, linewidth=0.8, label="90% of fish")
    ax.plot(lengths, high, "--", color=style.BLUE, linewidth=0.8)
    ax.axhline(0, color="black", linewidth=0.6)
    style.legend(ax)
    return ax


def residuals(fit: TagFit, ax: Axes | None = None, *, against: str = "release") -> Axes:
    """Draw standardized residuals against length at ``release`` or the time ``elapsed``."""
    length = style.with_unit("Length at release", fit.unit)
    labels = {"release": length, "elapsed": "Time at liberty (years)"}
    require_choice("against", against, labels)
    ax, returns = style.prepare(ax, labels[against], "Residual (SDs)"), fit.returns
    release, elapsed = returns[["release", "elapsed"]].values.T
    law = _at_median(fit).measured(release, elapsed, returns.get("pattern"))
    grown = (returns["recapture"] - returns["release"]).values / fit.options.scale
    scores = (grown - law.mean) / np.sqrt(law.variance + law.error_variance)
    ax.scatter(returns[against], scores.ravel(), **_DOTS)
    ax.axhline(0, color="black", linewidth=0.8)
    return ax


def _at_median(fit: TagFit) -> TagFit:
    medians = fit.draws.median(SAMPLE_DIMS).expand_dims(SAMPLE_DIMS)
    return type(fit)(fit.inputs, dict.fromkeys(("posterior", "mle"), medians), fit.run)


FIGURES = {
    "increments": Figure(
        increments,
        "Growth against length at release. Each fish is moved along the fitted curve to the "
        "median time at liberty, and under formulas to the average fish.",
    ),
    "residuals": Figure(
        residuals,
        "Residuals should form an even band. A funnel calls for another law of variance, and a "
        "bend for another growth curve.",
        check=True,
    ),
    "residuals_by_time": Figure(
        partial(residuals, against="elapsed"),
        "Residuals against time at liberty. Low values at short times suggest that tagging "
        "slows growth.",
        lambda fit: fit.returns["elapsed"].max() > 1.5 * fit.returns["elapsed"].min(),
        check=True,
    ),
}
