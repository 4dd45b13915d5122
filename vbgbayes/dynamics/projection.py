"""Using growth matrices: projection through time, intervals and export."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_numbers, require_whole
from vbgbayes.dynamics.matrices import FROM, TO
from vbgbayes.errors import InputError
from vbgbayes.files import write_csv
from vbgbayes.fitting.intervals import SAMPLE_DIMS, describe_draws, describe_optimum, quantile_names


def project(
    matrix: xr.DataArray, start: Any, steps: int | None = None, *, survival: Any = 1.0
) -> xr.DataArray:
    """Carry numbers at length through time, under each draw of the matrix.

    The result is (..., time, length), beginning with ``start``. `bands` gives its intervals.

    Parameters
    ----------
    matrix
        From `growth_matrix` or `growth_matrix_from`. Yearly matrices are applied in turn.
    start
        The numbers or shares in each class.
    steps
        How many steps to take; by default, one for each yearly matrix.
    survival
        The share that survives a step, before it grows: one value, or one for each class.
    """
    classes, dt = matrix.sizes[FROM], matrix.attrs.get("dt", 1.0)
    numbers = require_numbers("start", start, "zero or more")
    surviving = require_numbers("survival", survival, "between 0 and 1")
    if numbers.shape != (classes,) or surviving.shape not in ((), (classes,)):
        raise InputError(
            f"The matrix has {classes} classes, but start has {numbers.size} values and survival "
            f"{surviving.size}. Give one for each class."
        )
    yearly, first = "year" in matrix.dims, 0.0
    if yearly:
        years = matrix["year"].values
        if not np.allclose(np.diff(years), dt):
            raise InputError(
                f"The yearly matrices are not {dt:g} years apart, as their step is. "
                "Choose one with .sel(year=...), or make them with the fit's own dt."
            )
        first, steps = years[0], len(years) if steps is None else steps
    count = require_whole("steps", steps, 1, len(years) if yearly else 100_000)
    ordered = matrix.transpose(*["year"] * yearly, ..., FROM, TO)
    template = ordered.isel({FROM: 0, TO: 0} | ({"year": 0} if yearly else {}), drop=True)
    path = [np.broadcast_to(numbers, (*template.shape, classes))]
    for step in range(count):
        values = ordered.values[step] if yearly else ordered.values
        path.append(((path[-1] * surviving)[..., None, :] @ values)[..., 0, :])
    times = first + dt * np.arange(count + 1)
    return xr.DataArray(
        np.stack(path, axis=-2),
        {**template.coords, "time": times, "length": matrix[FROM].values},
        (*template.dims, "time", "length"),
        name="numbers",
        attrs=matrix.attrs,
    )


def bands(values: xr.DataArray, level: float = 0.9) -> xr.Dataset:
    """Return ``mean, sd, q5, q50, q95`` over the draws of matrices or of a projection.

    From a maximum-likelihood fit, these are the estimate, its standard error and a Wald interval.
    """
    if "flat_directions" in values.attrs and "draw" in values.dims:
        return describe_optimum(values, level, values.attrs["flat_directions"])
    draws = values.expand_dims([dim for dim in SAMPLE_DIMS if dim not in values.dims])
    if draws.sizes["chain"] * draws.sizes["draw"] > 1:
        return describe_draws(draws, level)
    only, (low, high) = draws.squeeze(SAMPLE_DIMS, drop=True), quantile_names(level)
    return xr.Dataset({"mean": only, "sd": 0 * only, low: only, "q50": only, high: only})


def write_matrix(
    matrix: xr.DataArray, path: str | Path, *, each_draw: bool = False, force: bool = False
) -> Path:
    """Write a CSV file with a row for each starting class and a column for each class reached.

    Years and groups become leading columns. Draws are averaged, which keeps every row's sum at 1,
    unless ``each_draw``. An existing file is replaced only with ``force``.
    """
    if each_draw and "flat_directions" in matrix.attrs:
        raise InputError('each_draw needs a posterior: fit again with method "sample".')
    written = (matrix if each_draw else bands(matrix)["mean"]).transpose(..., FROM, TO)
    table = written.isel({TO: 0}, drop=True).to_series().index.to_frame(index=False)
    names = [f"{length:.10g}" for length in written[TO].values]
    probabilities = pd.DataFrame(written.values.reshape(len(table), -1), columns=names)
    write_csv(table.join(probabilities), Path(path), force=force)
    return Path(path)
