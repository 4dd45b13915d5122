"""A fit as a DataTree under ArviZ's conventions."""

import numpy as np
import xarray as xr

from vbgbayes.arguments import require_whole
from vbgbayes.checks.moment_matching import matched_points
from vbgbayes.checks.psis import draw_count
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.fitting import SAMPLE_DIMS, Fit, Points

# In values, of 8 bytes each, in one pointwise variable.
_UNASKED, _LARGEST = 10_000_000, 100_000_000
# ArviZ makes dimensions of these names itself.
_RENAMED = {"component": "age_component", "sample": "length_sample"}


def default_tree(fit: Fit) -> xr.DataTree:
    """Return the draws, with the pointwise groups unless they would be large."""
    if fit.method == "mle":
        return _tree({"mle": fit.draws.isel(chain=0, draw=0, drop=True)}, fit)
    points = fit.points()
    counts = points.table["count"]
    if (counts % 1 == 0).all() and counts.sum() * draw_count(fit) <= _UNASKED:
        return _tree(_groups(fit, points), fit)
    tree = _tree(fit.groups | {"log_prior": fit.log_prior()}, fit)
    tree.attrs["note"] = "The pointwise groups are large: make them with fit.to_arviz(draws=...)."
    return tree


def full_tree(fit: Fit, unit: str | None, draws: int | None, prior: bool) -> xr.DataTree:
    """Return the draws thinned, with pointwise groups for a unit, and perhaps the prior."""
    points = fit.points(unit)
    counts, chains, length = points.table["count"], *(fit.draws.sizes[dim] for dim in SAMPLE_DIMS)
    if (counts % 1 != 0).any():
        raise InputError(f"ArviZ cannot take fractions of a {points.unit}. Use fit.loo() instead.")
    most = int(_LARGEST // (counts.sum() * chains))
    if most < 10 or (draws or 0) > most:
        raise InputError(
            f"{counts.sum():,.0f} points allow {most} draws a chain in memory. Ask for fewer, "
            "or use fit.loo() and fit.check(), which work in blocks."
        )
    thinned_length = min(require_whole("draws", draws, 10, 100_000) if draws else most, length)
    if thinned_length < length:
        chosen = np.arange(thinned_length) * length // thinned_length
        thinned = {name: group.isel(draw=chosen) for name, group in fit.groups.items()}
        fit = type(fit)(fit.inputs, thinned, fit.run)
        points = fit.points(unit)
    groups = _groups(fit, points)
    if prior:
        before = fit.refit(prior_only=True, draws=thinned_length)
        for text in before.diagnostics.warnings:
            warn(FitWarning, "In sampling the prior: " + text)
        groups["prior"] = before.draws
        groups["sample_stats_prior"] = before.groups["sample_stats"]
        groups["prior_predictive"] = _predictive(before, before.points(unit))
    return _tree(groups, fit)


def _groups(fit: Fit, points: Points) -> dict[str, xr.Dataset]:
    rows = _expanded(points)
    blocks = [points.log_likelihood(block) for block in points.blocks(draw_count(fit))]
    log_likelihood = np.concatenate(blocks, axis=2)
    matched = matched_points(fit, points)
    for row, values in matched.items():
        log_likelihood[..., row] = values
    log_likelihood = log_likelihood[:, :, rows]
    labels = [name for name in points.table if name not in (*points.observed, "count")]
    table = points.table.iloc[rows]
    pointwise = _pointwise(fit, points, {points.observed[0]: log_likelihood})
    if matched:
        pointwise.attrs["moment_matched"] = sorted(matched)
    groups = {"log_prior": fit.log_prior(), "log_likelihood": pointwise}
    groups["posterior_predictive"] = _predictive(fit, points)
    for group, names in (("observed_data", points.observed[:1]), ("constant_data", labels)):
        columns = {name: (points.unit, table[name].to_numpy(copy=True)) for name in names}
        groups[group] = xr.Dataset(columns, coords={points.unit: np.arange(len(rows))})
    return fit.groups | groups


def _predictive(fit: Fit, points: Points) -> xr.Dataset:
    rows, random, name = _expanded(points), fit.random("replicates"), points.observed[0]
    blocks = np.array_split(rows, len(rows) * draw_count(fit) // 2_000_000 + 1)
    values = np.concatenate([points.replicate(block, random)[name] for block in blocks], axis=2)
    return _pointwise(fit, points, {name: values})


def _pointwise(fit: Fit, points: Points, arrays: dict[str, np.ndarray]) -> xr.Dataset:
    coords = {dim: fit.draws[dim].values for dim in SAMPLE_DIMS}
    coords[points.unit] = np.arange(int(points.table["count"].sum()))
    return xr.Dataset({name: (tuple(coords), values) for name, values in arrays.items()}, coords)


def _expanded(points: Points) -> np.ndarray:
    return np.repeat(np.arange(len(points.table)), points.table["count"].to_numpy().astype(int))


def _tree(groups: dict[str, xr.Dataset], fit: Fit) -> xr.DataTree:
    attrs = {"inference_library": "vbgbayes", "model": fit.kind, "seed": fit.run.settings.seed}
    # The tree is the user's to change, so it shares no memory with the fit.
    groups = {name: g.copy(deep=name in fit.groups) for name, g in groups.items()}
    renamed = {
        name: group.rename({old: new for old, new in _RENAMED.items() if old in group.dims})
        for name, group in groups.items()
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **renamed})
