"""The table of parameters, with real years, ages and groups as labels."""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.fitting.convergence import convergence_measures
from vbgbayes.fitting.intervals import SAMPLE_DIMS

# A variable with more values than this is a series of latent ones.
_FEW_VALUES = 6


def by_parameter(draws: xr.Dataset) -> xr.DataArray:
    """Return all variables as one array (chain, draw, parameter), labelled as ``linf[1995]``."""
    arrays = [values.transpose(*SAMPLE_DIMS, ...).values for values in _summarized(draws).values()]
    values = np.concatenate([array.reshape(*array.shape[:2], -1) for array in arrays], axis=2)
    labels = parameter_attributes(draws).index.to_numpy(object)
    return xr.DataArray(values, {"parameter": labels}, (*SAMPLE_DIMS, "parameter"))


def parameter_attributes(draws: xr.Dataset) -> pd.DataFrame:
    """Return the variable, unit and meaning of each parameter, indexed by its label.

    Labels begin with the name of the variable, or with its attribute ``label`` if it has one.
    """
    rows = []
    for name, values in _summarized(draws).items():
        dims = [dim for dim in values.dims if dim not in SAMPLE_DIMS]
        about = (name, values.attrs.get("units", ""), values.attrs.get("long_name", ""))
        label = values.attrs.get("label", name)
        for place in itertools.product(*(map(_label, values[dim].values) for dim in dims)):
            rows.append((f"{label}[{', '.join(place)}]" if place else str(label), *about))
    table = pd.DataFrame(rows, columns=["parameter", "variable", "unit", "meaning"])
    return table.set_index("parameter")


def summarize(draws: xr.Dataset, describe: Callable[..., xr.Dataset], method: str) -> pd.DataFrame:
    """Return one row a parameter: posterior summaries, or estimates with standard errors."""
    flat = by_parameter(draws)
    table = describe(flat).to_dataframe()
    if method == "mle":
        return table[["mean", "sd"]].set_axis(["estimate", "se"], axis=1)
    sizes = np.array([each.size for each in _summarized(draws).values()]) // flat[..., 0].size
    latent = np.repeat(sizes > _FEW_VALUES, sizes)
    return table.assign(**convergence_measures(np.moveaxis(flat.values, 2, 0), latent))


def _summarized(draws: xr.Dataset) -> dict[str, xr.DataArray]:
    """Leave out variables marked so, such as the effects of thousands of groups."""
    return {str(n): each for n, each in draws.data_vars.items() if each.attrs.get("summarized", 1)}


def _label(coordinate: object) -> str:
    return f"{coordinate:.8g}" if isinstance(coordinate, float | np.floating) else str(coordinate)
