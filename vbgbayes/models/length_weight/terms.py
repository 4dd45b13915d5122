"""A relation whose log q and r follow formulas, as ``stan/length_weight_terms.stan`` has it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting import Inputs, Problem, Settings
from vbgbayes.models.length_weight.options import LengthWeightOptions
from vbgbayes.models.length_weight.problem import labelled, least_squares
from vbgbayes.models.terms import Expected, Likelihood, Parameter, Terms, terms_problem
from vbgbayes.models.terms.predictors import Predictors, Values


class Lines:
    """The terms of a relation, and the lines that their values stand for.

    Group effects on r turn the line about the reference length, and terms on q then act on
    W / L^3 there. At a length of 1, the effects on q and r would correlate at nearly -1.
    """

    def __init__(self, inputs: Inputs[LengthWeightOptions]) -> None:
        self.options, patterns = inputs.options, inputs.tables["patterns"]
        self.log_length = math.log(self.options.reference_length)
        self.log_mass = math.log(self.options.mass_scale)
        q = Parameter("q", "positive", math.exp(self.log_mass - 3 * self.log_length), 0.3)
        others = (
            Parameter("r", "real", 3, 0.2),
            Parameter("sigma", "positive", 0.2, takes_terms=False),
        )
        self.terms = Terms(self.options.formula, patterns, [q, *others])
        turns = any(e.parameter == "r" for each in self.terms.groupings for e in each.effects)
        self.pivot = 0.0 if turns else -self.log_length
        self.lift = 3 * self.log_length * turns - self.log_mass
        if "r" in self.terms.varying:  # A term that moves r must be free to move q to match.
            wide = replace(q, scale=math.hypot(q.scale, 0.2 * self.pivot))
            self.terms = Terms(self.options.formula, patterns, [wide, *others])

    def intercept(self, values: Any) -> Any:
        """Return the log of the median mass at the reference length, over the mass scale."""
        return np.log(values["q"]) + self.lift - values["r"] * self.pivot

    def likelihood(self, rows: pd.DataFrame, sigma: Any = None) -> tuple[np.ndarray, Likelihood]:
        """Return the twin of the program's likelihood: the mean of each pattern, then its slope."""
        pattern, member = np.unique(rows["pattern"], return_inverse=True)
        own = least_squares(rows, member, len(pattern), self.options)
        seen, n = np.append(own["mean_y"], own["slope"]), np.append(own["n"], 0 * own["n"])
        weight, x = np.append(own["n"], own["ss_x"]), np.tile(own["mean_x"], 2)
        jacobian = rows["count"] @ np.log(rows["mass"]) / n.sum()

        def likelihood(values: Values) -> Expected:
            sd: Array = values.get("sigma", sigma)
            mean = np.where(n > 0, self.intercept(values) + values["r"] * x, values["r"])
            squares = weight * (seen - mean) ** 2 + n / n.sum() * own["residual_ss"]
            density = -squares / (2 * sd**2) - n * (np.log(math.sqrt(2 * math.pi) * sd) + jacobian)
            return Expected(density, mean, weight / sd**2 + 1e-300, n)

        return np.tile(pattern, 2), likelihood


def relation_terms_problem(inputs: Inputs[LengthWeightOptions], settings: Settings) -> Problem:
    """Return the program with its data and its coordinates."""
    lines, rows, options = Lines(inputs), inputs.tables["fish"], inputs.options
    data = least_squares(rows, rows["pattern"].to_numpy(), len(lines.terms.patterns), options)

    def natural(stan: Variables, effects: xr.Dataset) -> xr.Dataset:
        predictors = Predictors(lines.terms, effects)
        values = predictors.values(predictors.linked(pd.DataFrame(options.group_levels or [{}])))
        return labelled(inputs, lines.intercept(values), values["r"], stan["coefficient"][..., 2])

    return terms_problem(
        "length_weight_terms",
        data | {"pivot": lines.pivot, "lift": lines.lift},
        lines.terms,
        inputs.priors,
        settings,
        *lines.likelihood(rows),
        natural,
        log_likelihood_offset=-float(rows["count"] @ np.log(rows["mass"])),
    )
