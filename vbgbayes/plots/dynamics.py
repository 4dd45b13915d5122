"""Figures of growth matrices, projections, discretisation and yield per recruit."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import PercentFormatter

from vbgbayes.arguments import require_choice
from vbgbayes.dynamics.discretisation import MONTHS, DiscretisationStudy
from vbgbayes.dynamics.matrices import FROM, TO
from vbgbayes.dynamics.projection import bands
from vbgbayes.errors import InputError
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.plots import style

FISHING = "Fishing mortality (per year)"
_MOST_TIMES = 6
_SMALLEST_SURVIVAL = 1e-3


def plot_matrix(matrix: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Draw a growth matrix, averaged over its draws."""
    _require_dims(matrix, FROM, TO)
    unit, edges = matrix.attrs.get("unit"), _edges(matrix, FROM)
    labels = (style.with_unit(f"Length {when} the step", unit) for when in ("before", "after"))
    ax = style.prepare(ax, *labels)
    mean = np.ma.masked_less(bands(matrix)["mean"].transpose(TO, FROM).values, 1e-3)
    scale = PowerNorm(0.5, 0, 1)
    mesh = ax.pcolormesh(edges, edges, mean, cmap=f"{style.SEQUENTIAL}_r", norm=scale)
    ax.plot(edges[[0, -1]], edges[[0, -1]], color=style.GREY, linewidth=0.8)
    ax.set_aspect("equal")
    ax.figure.colorbar(mesh, ax=ax, label="Probability", ticks=[0, 0.05, 0.2, 0.5, 1])
    return ax


def plot_projection(projection: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Draw numbers at length, with 90% bands, at up to six evenly spaced times."""
    _require_dims(projection, "time", "length")
    edges = _edges(projection, "length")
    widths, middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
    unit = projection.attrs.get("unit")
    ax = style.prepare(ax, style.with_unit("Length", unit), f"Fish per {unit or 'unit of length'}")
    every = -(-(projection.sizes["time"] - 1) // (_MOST_TIMES - 1)) or 1
    shown = bands(projection.isel(time=slice(None, None, every)))
    shades = style.shades(shown.sizes["time"], 0.85)
    for time, shade in zip(shown["time"].values, shades, strict=True):
        mean, low, high = (shown[name].sel(time=time) / widths for name in ("mean", "q5", "q95"))
        style.band(ax, middles, low.clip(min=0), high, shade)
        ax.plot(middles, mean, color=shade, label=f"Year {time:.6g}")
    ax.set_ylim(bottom=0)
    style.legend(ax, ncols=_MOST_TIMES, columnspacing=1, handlelength=1.2)
    return ax


def plot_discretisation(study: DiscretisationStudy, ax: Axes | None = None) -> Axes:
    """Draw the error by class width and step, for the recommended family and placement."""
    ax = style.prepare(ax, "Class width", "Misfit, or bias in k if larger")
    best, table = study.recommended, study.table
    table = table[(table["family"] == best["family"]) & (table["placement"] == best["placement"])]
    ax.axhspan(0, study.tolerance, color="0.92", label="Tolerance")
    for position, (dt, rows) in enumerate(table.sort_values("width").groupby("dt")):
        label = f"{MONTHS * dt:.0f}-month step"
        ax.plot(rows["width"], rows["error"], "o-", color=style.colour(position), label=label)
    ax.plot(best["width"], best["error"], "ko", ms=12, fillstyle="none", label="Recommended")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, ncols=5, columnspacing=1)
    return ax


def plot_per_recruit(
    table: pd.DataFrame, ax: Axes | None = None, *, quantity: str = "yield"
) -> Axes:
    """Draw ``yield``, ``spawning_biomass`` or ``spr`` of `per_recruit`, by length and by age."""
    labels = {
        "yield": "Yield per recruit",
        "spawning_biomass": "Spawning biomass per recruit",
        "spr": "Share of unfished spawning biomass",
    }
    require_choice("quantity", quantity, labels)
    ax, rates = style.prepare(ax, FISHING, labels[quantity]), table["fishing_mortality"]
    ax.plot(rates, table[quantity], color=style.BLUE, label="By length")
    ax.plot(rates, table[f"{quantity}_age_based"], "--", color=style.VERMILION, label="By age")
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def plot_mean_length(
    table: pd.DataFrame, ax: Axes | None = None, *, unit: str | None = None
) -> Axes:
    """Draw `mean_length_at_age`, for as long as one fish in a thousand survives the fishing."""
    ax = style.prepare(ax, "Age (years)", style.with_unit("Mean length", unit), whole="x")
    alive = table[table["survival"] >= _SMALLEST_SURVIVAL]
    if len(fished := alive[alive["fishing_mortality"] > 0]):
        alive = alive[alive["age"] <= fished["age"].max()]
    for position, (rate, rows) in enumerate(alive.groupby("fishing_mortality")):
        colour = style.colour(position)
        ax.plot(rows["age"], rows["length"], "o-", color=colour, ms=3, label=f"F = {rate:g}")
    style.legend(ax, ncols=5)
    return ax


def _require_dims(values: xr.DataArray, *dims: str) -> None:
    if extra := [dim for dim in values.dims if dim not in (*dims, *SAMPLE_DIMS)]:
        example = values[extra[0]].values.tolist()[-1]
        raise InputError(f"Choose one {extra[0]} to draw, as in .sel({extra[0]}={example!r}).")


def _edges(values: xr.DataArray, dim: str) -> np.ndarray:
    """Return the bounds of the classes that are left after any selection."""
    lower = values[dim].values
    edges = np.asarray(values.attrs.get("edges", [2 * lower[-1] - lower[-2]]))
    return np.append(lower, edges[edges > lower[-1]][0])
