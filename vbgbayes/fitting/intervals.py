"""Estimates and intervals of any derived quantity, under either method.

A maximum-likelihood fit keeps, in the place of draws, the optimum followed by one small step along
each principal direction of the likelihood. Code written for posterior draws then works on it
unchanged, and the differences that it returns are the delta method's standard errors.
"""

from statistics import NormalDist

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.optimizing import Mode

_STEP = 1e-4
SAMPLE_DIMS = ("chain", "draw")


def steps_about(mode: Mode) -> Array:
    """Return the optimum, a step along each curved direction, then one along each flat one."""
    flat = mode.flat
    curved = mode.directions[:, ~flat] / np.sqrt(mode.curvatures[~flat])
    offsets = _STEP * np.hstack([curved, mode.directions[:, flat]]).T
    return np.vstack([mode.point, mode.point + offsets])


def quantile_names(level: float) -> tuple[str, str]:
    """Return the column names of an interval's ends: ``q5`` and ``q95`` at level 0.9."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.9, not {level!r}.")
    return f"q{50 - 50 * level:.4g}", f"q{50 + 50 * level:.4g}"


def describe_draws(values: xr.DataArray, level: float) -> xr.Dataset:
    """Return the mean, SD, median and central interval of posterior draws."""
    lower, upper = quantile_names(level)
    template, draws = _as_rows(values)
    # Sorting whole rows is several times faster than np.quantile along an axis.
    ordered = np.sort(np.ascontiguousarray(draws.T), axis=1)
    columns = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1)}
    for name, share in ((lower, 0.5 - level / 2), ("q50", 0.5), (upper, 0.5 + level / 2)):
        below, part = divmod(share * (len(draws) - 1), 1)
        low, high = ordered[:, int(below)], ordered[:, min(int(below) + 1, len(draws) - 1)]
        columns[name] = np.where(np.isnan(ordered[:, -1]), np.nan, low + part * (high - low))
    return _labelled(columns, template)


def describe_optimum(values: xr.DataArray, level: float, flat_directions: int) -> xr.Dataset:
    """Return the estimate, its standard error and a Wald interval, under the posterior's names.

    A quantity that changes along a flat direction has no standard error.
    """
    lower, upper = quantile_names(level)
    template, steps = _as_rows(values)
    estimate = steps[0]
    curved, flat = np.split((steps[1:] - estimate) / _STEP, [len(steps) - 1 - flat_directions])
    error = np.linalg.norm(curved, axis=0)
    drift, size = np.linalg.norm(flat, axis=0), np.abs(estimate)
    # A quantity that follows a parameter at its boundary hardly moves, but has no error of its own.
    at_boundary = drift > np.maximum(error, 1e-9 * size)
    error[at_boundary | (drift > 0.01 * np.maximum(size, error))] = np.nan
    margin = NormalDist().inv_cdf(0.5 + level / 2) * error
    ends = {lower: estimate - margin, "q50": estimate, upper: estimate + margin}
    return _labelled({"mean": estimate, "sd": error, **ends}, template)


def _as_rows(values: xr.DataArray) -> tuple[xr.DataArray, Array]:
    ordered = values.transpose(*SAMPLE_DIMS, ...)
    template = ordered.isel(chain=0, draw=0, drop=True)
    return template, np.asarray(ordered.values, float).reshape(-1, template.size)


def _labelled(columns: dict[str, Array], template: xr.DataArray) -> xr.Dataset:
    shaped = {name: (template.dims, each.reshape(template.shape)) for name, each in columns.items()}
    return xr.Dataset(shaped, coords=template.coords)
