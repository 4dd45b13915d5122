"""The data and starts of ``stan/tags.stan``, and its variables as users see them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.dynamics.increments import VARIANCE_POWERS
from vbgbayes.fitting import Inputs, Problem, Settings, encode_prior, variable
from vbgbayes.models.tags.density import FLOORS, MeasuredIncrement
from vbgbayes.models.tags.options import TagOptions
from vbgbayes.models.terms import Expected, Likelihood, Parameter, Terms, terms_problem
from vbgbayes.priors import Fixed

SPREADS = {
    "constant": ("sigma", "SD of an increment", "a constant SD"),
    "proportional": ("c", "variance of an increment over its mean", "variance c times the mean"),
    "cv": ("c", "squared CV of an increment", "variance c times the squared mean"),
}
COLUMNS = ["release", "recapture", "elapsed"]


def tag_problem(inputs: Inputs[TagOptions], settings: Settings) -> Problem:
    """Return the problem of ``stan/tags.stan``, or with formulas of ``stan/tags_terms.stan``."""
    table, options, unit = inputs.tables["tags"], inputs.options, inputs.source.unit
    law, scale, parameters = options.variance, options.scale, _parameters(inputs)
    spread, meaning, _ = SPREADS[law]
    # Stan's name for each parameter, and its unit.
    units = {
        "linf": scale,
        "k": 1.0,
        "spread": 1.0 if law == "cv" else scale,
        "measurement_sd": scale,
    }

    def natural(linf: Array, k: Array, own_spread: Array, error: Array) -> xr.Dataset:
        draws = {
            "linf": variable(linf, about="asymptotic length", unit=unit),
            "k": variable(k, about="growth rate", unit="per year"),
            spread: variable(own_spread, about=meaning, unit=None if law == "cv" else unit),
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
        "normal_growth": options.family == "normal",
        "lognormal_growth": options.family == "lognormal",
        "constant_sd": law == "constant",
        "proportional_variance": law == "proportional",
        **FLOORS,
    }
    offset = -float(table["count"].sum() * np.log(scale))
    if options.formula:
        pattern = table["pattern"].to_numpy()
        return terms_problem(
            "tags_terms",
            data | {"pattern": pattern + 1, "length_scale": scale, "spread_scale": units["spread"]},
            tag_terms(inputs),
            inputs.priors,
            settings,
            pattern,
            tag_likelihood(options, table, {}),
            lambda stan, _: natural(*np.moveaxis(stan["coefficient"][..., :4], -1, 0)),
            log_likelihood_offset=offset,
        )
    encoded = {
        key: encode_prior(
            p.name, inputs.priors[p.name], p.domain, p.start / per, step=p.start / per, unit=per
        )
        for (key, per), p in zip(units.items(), parameters, strict=True)
    }
    return Problem(
        "tags",
        data | {f"{key}_prior": prior.vector for key, prior in encoded.items()},
        {f"{key}_raw": prior.raw_start for key, prior in encoded.items()},
        lambda stan: natural(*(stan[key] * per for key, per in units.items())),
        log_likelihood_offset=offset,
        from_mode=True,
        metric="dense_e",
        adapt_delta=0.95,
    )


def _parameters(inputs: Inputs[TagOptions]) -> list[Parameter]:
    table, law = inputs.tables["tags"], inputs.options.variance
    (linf, k, sd), power = _rough_curve(table), VARIANCE_POWERS[law]
    growth = max(mean_increment(table), sd / 3)
    return [
        Parameter("linf", "positive", linf),
        Parameter("k", "positive", k),
        Parameter(SPREADS[law][0], "positive", sd**2 / growth**power if power else sd),
        Parameter("measurement_sd", "spread", sd / 2, sd / 2, takes_terms=False),
    ]


def tag_terms(inputs: Inputs[TagOptions]) -> Terms:
    """Return the design that the formulas give to the parameters."""
    return Terms(inputs.options.formula, inputs.tables["patterns"], _parameters(inputs))


def measured(
    options: TagOptions, values: Mapping[str, Any], release: Any, elapsed: Any
) -> MeasuredIncrement:
    """Return the increments' distributions, in mean release lengths."""
    scale, law = options.scale, options.variance
    c = values["c"] if "c" in values else values["sigma"] ** 2
    own = {
        "linf": values["linf"] / scale,
        "k": values["k"],
        "c": c / scale ** (2 - VARIANCE_POWERS[law]),
    }
    own["measurement_sd"] = values.get("measurement_sd", 0) / scale
    return MeasuredIncrement.of(release / scale, elapsed, own, options.family, law)


def tag_likelihood(
    options: TagOptions, rows: pd.DataFrame, shared: Mapping[str, Any]
) -> Likelihood:
    """Return the twin of the programs' likelihood. ``shared`` holds what takes no terms."""
    release, recapture, elapsed, count = (
        rows[name].to_numpy(float) for name in (*COLUMNS, "count")
    )

    def likelihood(values: dict[str, Array]) -> Expected:
        law = measured(options, {**shared, **values}, release, elapsed)
        density = law.log_density((recapture - release) / options.scale) - np.log(options.scale)
        return Expected(
            count * density, law.mean, count / (law.variance + law.error_variance), count
        )

    return likelihood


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
