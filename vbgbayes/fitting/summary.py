"""The table of parameters, with real years, ages and groups as labels."""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.fitting.convergence import convergence_measures
from vbgbayes.fitting.intervals import SAMPLE_DIMS


def by_parameter(draws: xr.Dataset) -> xr.DataArray:
    """Return all variables as one array (chain, draw, parameter), labelled as ``linf[1995]``."""
    labels, blocks = [], []
    for name, values in draws.data_vars.items():
        ordered = values.transpose(*SAMPLE_DIMS, ...)
        axes = [[_label(each) for each in ordered[dim].values] for dim in ordered.dims[2:]]
        for place in itertools.product(*axes):
            labels.append(f"{name}[{', '.join(place)}]" if place else str(name))
        blocks.append(ordered.values.reshape(*ordered.shape[:2], -1))
    return xr.DataArray(
        np.concatenate(blocks, axis=2),
        dims=(*SAMPLE_DIMS, "parameter"),
        coords={"parameter": np.array(labels, dtype=object)},
    )


def summarize(
    draws: xr.Dataset, describe: Callable[[xr.DataArray], xr.Dataset], method: str
) -> pd.DataFrame:
    """Return one row a parameter: posterior summaries, or estimates with standard errors."""
    flat = by_parameter(draws)
    table = describe(flat).to_dataframe()
    if method == "mle":
        return table[["mean", "sd"]].set_axis(["estimate", "se"], axis=1)
    return table.assign(**convergence_measures(np.moveaxis(flat.values, 2, 0)))


def _label(coordinate: object) -> str:
    return f"{coordinate:.8g}" if isinstance(coordinate, float | np.floating) else str(coordinate)
