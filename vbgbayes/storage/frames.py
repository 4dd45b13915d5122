"""DataFrames as netCDF groups, whatever their column names and types."""

import json
import re

import numpy as np
import pandas as pd
import xarray as xr


def frame_to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """Store numbers as they are, and other columns as codes into a list of labels."""
    variables = {}
    for position, (name, column) in enumerate(frame.items()):
        attrs = {"column": json.dumps(name), "position": position}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            values = column.to_numpy()
        else:
            values, labels = pd.factorize(column)
            attrs["labels"] = json.dumps(list(labels), default=plain)
        readable = re.fullmatch(r"[a-z][a-z_]{0,40}", str(name)) and name != "row"
        variables[name if readable else f"column_{position}"] = ("row", values, attrs)
    return xr.Dataset(variables)


def dataset_to_frame(dataset: xr.Dataset) -> pd.DataFrame:
    """Undo `frame_to_dataset`."""
    columns = {}
    for stored in sorted(dataset.data_vars.values(), key=lambda each: each.attrs["position"]):
        values = stored.values
        if "labels" in stored.attrs:
            # The code of a missing value is -1, which picks the None at the end.
            labels = np.array([*json.loads(stored.attrs["labels"]), None], dtype=object)
            values = labels[values]
        columns[json.loads(stored.attrs["column"])] = values
    return pd.DataFrame(columns)


def plain(value: object) -> object:
    """Return what JSON can hold of a NumPy value or any other object."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
