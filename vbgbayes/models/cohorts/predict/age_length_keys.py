"""Age-length keys from a cohort fit, by Bayes' rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import log_ndtr, softmax

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.predict.plus_group import numbers_at_age, with_plus_group
from vbgbayes.models.observation.parameters import gear_of

_DRAWS = 200


def keys_by_group(
    lengths: xr.Dataset, design: Design, edges: Any, proportions: pd.DataFrame | None
) -> pd.DataFrame:
    """Return the keys of a fit, one group after another where it has groups."""
    edges, keys = usual_edges(lengths) if edges is None else edges, {}
    plus = design.options.plus_group or np.inf
    if proportions is not None and not any(age > plus for age in proportions if np.isreal(age)):
        lengths = with_plus_group(lengths, design)
    for group, label in enumerate(design.options.groups or [None]):
        own = lengths if label is None else lengths.sel(group=label)
        numbers = _numbers_at_age(own, design, group) if proportions is None else proportions
        key = age_length_keys(own, numbers, edges)
        keys[label] = key.T.groupby(lambda age: min(age, plus)).sum().T.rename_axis(columns="age")
    return keys[None] if None in keys else pd.concat(keys, names=["group"])


def _numbers_at_age(lengths: xr.Dataset, design: Design, group: int) -> pd.DataFrame:
    """Return a group's aged fish by year and true age, raised by what selection took away."""
    grid, numbers = design.grid, numbers_at_age(design)[..., group]
    if (gear := gear_of(design.options, design.options.typical_gear)).selects:
        mean, sd = (lengths[n].mean(SAMPLE_DIMS).values[: len(numbers)] for n in ("mean", "sd"))
        numbers /= gear.select(mean, sd**2)[0]
    return pd.DataFrame(numbers, grid.years(), grid.ages)[numbers.any(axis=1)]


def usual_edges(lengths: xr.Dataset) -> Array:
    """Return round class edges, 20 to 50 of them, that cover nearly all fish."""
    mean, sd = (np.median(lengths[name].values, axis=(0, 1)) for name in ("mean", "sd"))
    low, high = max(float((mean - 3 * sd).min()), 0), float((mean + 3 * sd).max())
    power = 10.0 ** np.floor(np.log10((high - low) / 50))
    width = next(power * step for step in (1, 2, 5, 10) if (high - low) / (power * step) <= 50)
    return (width * np.arange(np.floor(low / width), np.ceil(high / width) + 1)).round(10)


def age_length_keys(
    lengths: xr.Dataset, proportions: pd.DataFrame, edges: Sequence[float] | Array
) -> pd.DataFrame:
    """Return P(age | length class) of one group, for each year (row) of the numbers at age."""
    edges = np.asarray(edges, float)
    if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError("edges must be two or more lengths in rising order.")
    for name, given in (("year", proportions.index), ("age", proportions.columns)):
        if unknown := [each for each in given if each not in lengths.indexes[name]]:
            raise InputError(f"proportions has the {name} {unknown[0]!r}, which the fit lacks.")
    numbers = proportions.reindex(columns=lengths.indexes["age"]).fillna(0).astype(float)
    if (numbers < 0).any(axis=None) or (numbers.sum(axis=1) <= 0).any():
        raise InputError("proportions must not be negative, and each year needs some fish.")
    stride = max(lengths.sizes["chain"] * lengths.sizes["draw"] // _DRAWS, 1)
    keys = {}
    for year, at_age in numbers.iterrows():
        present = at_age.to_numpy() > 0
        own = lengths.sel(year=year).isel(draw=slice(None, None, stride), age=present)
        mean, sd = (own[name].values.reshape(-1, 1, present.sum()) for name in ("mean", "sd"))
        # Work with the tail beyond each edge, where small probabilities keep their digits.
        score = (edges[:, None] - mean) / sd
        tail = log_ndtr(-np.abs(score))
        inner, outer = np.maximum(tail[:, 1:], tail[:, :-1]), np.minimum(tail[:, 1:], tail[:, :-1])
        across = (score[:, :-1] < 0) & (score[:, 1:] > 0)
        ratio = np.exp(outer - inner)
        joint = np.log(np.where(across, 1 - np.exp(inner) * (1 + ratio), 1 - ratio))
        joint += inner * ~across + np.log(at_age.to_numpy()[present])
        key = np.zeros((len(edges) - 1, len(present)))
        key[:, present] = softmax(joint, axis=2).mean(axis=0)
        keys[year] = pd.DataFrame(key, pd.Index(edges[:-1], name="length"), numbers.columns)
    return pd.concat(keys, names=["year"])
