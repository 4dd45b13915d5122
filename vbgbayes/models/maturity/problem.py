"""The ogive, its likelihood, and the data of ``stan/maturity.stan``."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting import Inputs, Problem, Settings, variable
from vbgbayes.models.maturity.options import POINTS, MaturityOptions
from vbgbayes.models.terms import Expected, Likelihood, Parameter, Terms, terms_problem

_FEW_IN_OVERLAP = 3


def log_odds(values: dict[str, Array], x: Any) -> Array:
    """Return the log odds of being mature, given the two parameters by name."""
    x50 = values["l50" if "l50" in values else "a50"]
    return np.log(19) * (x - x50) / values["width"]


def maturity_terms(inputs: Inputs[MaturityOptions]) -> Terms:
    """Return the design that the formulas give to the two parameters."""
    options, source = inputs.options, inputs.source
    unit = source.unit if options.against == "length" else source.age_unit
    x50, width = options.rough
    parameters = [
        Parameter(POINTS[options.against][0], "positive", x50, 0.3, unit=unit),
        Parameter("width", "positive", width, unit=unit),
    ]
    return Terms(options.formula, inputs.tables["patterns"], parameters)


def pooled(rows: pd.DataFrame, against: str) -> pd.DataFrame:
    """Return ``pattern, x, n, n_mature`` for each set of fish that share an expectation."""
    n = rows["count"] * rows["weight"]
    sets = rows.assign(x=rows[against], n=n, n_mature=n * rows["mature"])
    return sets.groupby(["pattern", "x"], as_index=False)[["n", "n_mature"]].sum()


def likelihood_of_sets(sets: pd.DataFrame) -> Likelihood:
    """Return the NumPy twin of the Stan program's likelihood."""
    x, n, n_mature = (sets[name].to_numpy(float) for name in ("x", "n", "n_mature"))

    def likelihood(values: dict[str, Array]) -> Expected:
        odds = log_odds(values, x)
        # On the scale of the log odds, the information stays finite in the tails.
        information = n * expit(odds) * expit(-odds)
        return Expected(n_mature * odds - n * np.logaddexp(0, odds), odds, information)

    return likelihood


def maturity_problem(inputs: Inputs[MaturityOptions], settings: Settings) -> Problem:
    against, terms = inputs.options.against, maturity_terms(inputs)
    sets, (middle, top) = pooled(inputs.tables["fish"], against), POINTS[against]
    pattern, unit = sets["pattern"].to_numpy(), terms.parameters["width"].unit
    data = {name: sets[name].to_numpy(float) for name in ("x", "n", "n_mature")}

    def natural(stan: Variables, own: xr.Dataset) -> xr.Dataset:
        if not inputs.options.formula:  # They would only repeat the parameters.
            own["effect"].attrs["summarized"] = 0
        x50, width = np.moveaxis(stan["coefficient"][..., :2], -1, 0)
        found = {
            middle: (x50, f"{against} at which half of the fish are mature"),
            top: (x50 + width, f"{against} at which 95% are"),
            "width": (width, f"{top} less {middle}"),
        }
        return xr.Dataset({n: variable(x, about=text, unit=unit) for n, (x, text) in found.items()})

    data |= {"sets": len(sets), "pattern": pattern + 1}
    likelihood = likelihood_of_sets(sets)
    problem = terms_problem(
        "maturity", data, terms, inputs.priors, settings, pattern, likelihood, natural
    )
    # Where the two states hardly overlap, the posterior has steep walls, which need short steps.
    return replace(problem, adapt_delta=0.999) if _overlap(sets) < _FEW_IN_OVERLAP else problem


def _overlap(sets: pd.DataFrame) -> int:
    """Count the lengths or ages from the least of the mature fish to the most of the immature."""
    least = sets["x"][sets["n_mature"] > 0].min()
    most = sets["x"][sets["n_mature"] < sets["n"]].max()
    return sets["x"][sets["x"].between(least, most)].nunique()
