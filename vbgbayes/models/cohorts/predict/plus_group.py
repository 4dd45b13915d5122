"""The fish of an age and all older as one, by their numbers in each year's samples."""

from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design

# Where numbers at age are unknown. Stock Synthesis lets those of its plus group fall at this rate.
USUAL_MORTALITY = 0.2
# A year's ages lean on those of all years as on this many more fish.
_USUAL_FISH = 5


def numbers_at_age(design: Design) -> Array:
    """Return the weighted numbers of aged fish by year, true age and group."""
    grid, abundance = design.grid, design.tables["cells"]["abundance"].to_numpy()
    seen = design.samples.assign(sample=np.arange(len(abundance)), share=1.0)
    seen = seen if design.components is None else design.components
    seen = seen[(seen["group"] >= 0) & seen["column"].between(0, grid.n_ages - 1)]
    numbers = np.zeros((grid.n_years, grid.n_ages, design.n_groups))
    places = seen["row"], seen["column"], seen["group"]
    np.add.at(numbers, places, seen["share"] * abundance[seen["sample"]])
    return numbers


def plus_shares(design: Design, age: int, n_years: int) -> Array:
    """Return the shares of the fitted ages from ``age`` up, as (year, age, group)."""
    numbers, older = numbers_at_age(design), design.grid.ages >= age
    fish = np.bincount(design.samples["row"], design.samples["n"], len(numbers))
    numbers *= (fish / np.maximum(numbers.sum(axis=(1, 2)), 1e-300))[:, None, None]
    if design.options.means_only:
        numbers[:] = np.exp(-USUAL_MORTALITY * design.grid.ages)[:, None]
    usual = numbers[:, older].sum(axis=0) + 1e-9
    numbers = np.pad(numbers[:, older], ((0, n_years - len(numbers)), (0, 0), (0, 0)))
    numbers += _USUAL_FISH * usual / usual.sum(axis=0)
    return numbers / numbers.sum(axis=1, keepdims=True)


def with_plus_group(draws: xr.Dataset, design: Design) -> xr.Dataset:
    """Return draws of means, and of any ``sd`` about ``mean``, that end in the fit's plus group."""
    if (age := design.options.plus_group) is None or age >= design.grid.ages[-1]:
        return draws
    older, dims = draws.sel(age=slice(age, None)), ("year", "age", "group")
    shares = xr.DataArray(plus_shares(design, age, draws.sizes["year"]), dims=dims)
    shares = shares if "group" in draws.dims else shares.isel(group=0)
    plus = (older * shares).sum("age")
    if "sd" in draws:
        variance = older["sd"] ** 2 + (older["mean"] - plus["mean"]) ** 2
        plus["sd"] = (variance * shares).sum("age") ** 0.5
    merged = draws.sel(age=slice(None, age)).copy(deep=True)
    merged.loc[{"age": age}] = plus
    return merged


def fish_in_rows(design: Design) -> Any:
    """Return the number of fish by year, age and group, with any plus group."""
    # The last place takes the fish without a group.
    counts = np.zeros((design.grid.n_years, design.grid.n_ages, design.n_groups + 1))
    row, column, group = (design.samples[name] for name in ("row", "column", "group"))
    last = np.sum(design.grid.ages <= (design.options.plus_group or np.inf)) - 1
    np.add.at(counts, (row, np.minimum(column, last), group), design.tables["cells"]["n_fish"])
    return counts[:, : last + 1, :-1]
