"""The data and starts of ``stan/tags.stan``, and its variables as users see them."""

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.dynamics.increments import VARIANCE_POWERS
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting import Domain, Inputs, Problem, encode_prior, variable
from vbgbayes.models.tags.density import FLOORS
from vbgbayes.models.tags.options import TagOptions
from vbgbayes.priors import Fixed

SPREADS = {
    "constant": ("sigma", "SD of an increment", "a constant SD"),
    "proportional": ("c", "variance of an increment over its mean", "variance c times the mean"),
    "cv": ("c", "squared CV of an increment", "variance c times the squared mean"),
}
COLUMNS = ["release", "recapture", "elapsed"]


def tag_problem(inputs: Inputs[TagOptions]) -> Problem:
    table, scale, unit = inputs.tables["tags"], inputs.options.scale, inputs.source.unit
    law = inputs.options.variance
    (spread, meaning, _), power = SPREADS[law], VARIANCE_POWERS[law]
    linf, k, sd = _rough_curve(table)
    growth = max(mean_increment(table), sd / 3)
    spread_unit = 1.0 if law == "cv" else scale
    # Stan's name: the prior's name, its domain, a start and its unit.
    parameters: dict[str, tuple[str, Domain, float, float]] = {
        "linf": ("linf", "positive", linf, scale),
        "k": ("k", "positive", k, 1.0),
        "spread": (spread, "positive", sd**2 / growth**power if power else sd, spread_unit),
        "measurement_sd": ("measurement_sd", "spread", sd / 2, scale),
    }
    encoded = {}
    for key, (name, domain, start, per) in parameters.items():
        start /= per
        encoded[key] = encode_prior(name, inputs.priors[name], domain, start, step=start, unit=per)

    def natural(stan: Variables) -> xr.Dataset:
        size, error = stan["spread"] * spread_unit, stan["measurement_sd"] * scale
        draws = {
            "linf": variable(stan["linf"] * scale, about="asymptotic length", unit=unit),
            "k": variable(stan["k"], about="growth rate", unit="per year"),
            spread: variable(size, about=meaning, unit=None if power == 2 else unit),
        }
        if inputs.priors["measurement_sd"] != Fixed(0):
            draws["measurement_sd"] = variable(error, about="SD of one measurement", unit=unit)
        return xr.Dataset(draws)

    data = {
        "N": len(table),
        "release": table["release"].to_numpy(float) / scale,
        "increment": (table["recapture"] - table["release"]).to_numpy(float) / scale,
        "elapsed": table["elapsed"].to_numpy(float),
        "count": table["count"].to_numpy(float),
        "normal_growth": inputs.options.family == "normal",
        "lognormal_growth": inputs.options.family == "lognormal",
        "constant_sd": law == "constant",
        "proportional_variance": law == "proportional",
        **FLOORS,
        **{f"{key}_prior": prior.vector for key, prior in encoded.items()},
    }
    return Problem(
        "tags",
        data,
        {f"{key}_raw": prior.raw_start for key, prior in encoded.items()},
        natural,
        log_likelihood_offset=-float(table["count"].sum() * np.log(scale)),
        from_mode=True,
        metric="dense_e",
        adapt_delta=0.95,
    )


def mean_of(table: pd.DataFrame, column: str) -> float:
    """Return a column's mean over all fish."""
    return float(np.average(table[column], weights=table["count"]))


def mean_increment(table: pd.DataFrame) -> float:
    return mean_of(table, "recapture") - mean_of(table, "release")


def _rough_curve(table: pd.DataFrame) -> tuple[float, float, float]:
    """Return linf, k and the residual SD by least squares, over a grid of k."""
    release, recapture, elapsed, count = (table[name].values for name in (*COLUMNS, "count"))
    rates = np.geomspace(0.01, 3, 60) / mean_of(table, "elapsed")
    shares = -np.expm1(-rates[:, None] * elapsed)
    linfs = (shares * (recapture - release + shares * release)) @ count / (shares**2 @ count)
    linfs = np.clip(linfs, np.median(release), 3 * recapture.max())
    squares = (recapture - release - shares * (linfs[:, None] - release)) ** 2 @ count
    best = squares.argmin()
    return linfs[best], rates[best], np.sqrt(squares[best] / count.sum()) + 1e-3 * release.mean()
