"""``fit_length_weight``: checks on the data, and the default priors."""

import math
from dataclasses import replace

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.models.grouping import assign_groups, group_column
from vbgbayes.models.length_weight.fit import LengthWeightFit
from vbgbayes.models.length_weight.options import LengthWeightOptions
from vbgbayes.models.length_weight.terms import Lines
from vbgbayes.models.terms import patterns_of
from vbgbayes.models.terms.covariates import factor_groups
from vbgbayes.priors import LogNormal, Normal, PriorChoices, with_choices
from vbgbayes.surveys.masses import MEASURES, Masses, as_masses
from vbgbayes.surveys.tables.load import Data


@fit_function(LengthWeightFit, LengthWeightOptions)
def fit_length_weight(
    data: Masses | Data, options: LengthWeightOptions, priors: PriorChoices, settings: Settings
) -> Inputs[LengthWeightOptions]:
    """Fit W = q L^r, with lognormal errors.

    Parameters
    ----------
    data
        What `read_masses` returns, a DataFrame or a path.
    priors
        Priors or fixed values for ``r``, ``sigma``, and either ``q`` or ``reference_mass``, the
        mass at the geometric mean length.
    """
    group = group_column(data, options.group)
    masses = as_masses(data, keep=[group] if group else options.columns(options))
    member, grouping = assign_groups(masses.rows, group, options.unassigned)
    rows = masses.rows[[name for name in MEASURES if name in masses.rows]].assign(group=member)
    if len(rows) < 3 or rows["length"].nunique() < 2:
        raise InputError(
            f"{masses.source.name} has too few fish: the relation needs three rows or more, "
            "with at least two lengths."
        )
    logs = np.log(rows[["length", "mass"]])
    length, mass = (math.exp(np.average(logs[name], weights=rows["count"])) for name in logs)
    options = replace(
        options, **grouping, mass_unit=masses.mass_unit, reference_length=length, mass_scale=mass
    )
    level = LogNormal(math.log(mass), 1)
    defaults = {"reference_mass": level, "q": level, "r": Normal(3, 0.5), "sigma": Normal(0, 0.5)}
    if options.formula:
        inputs = Inputs({"fish": rows}, options, defaults, masses.source, masses.n_fish)
        return _with_formulas(inputs, masses, priors, settings.method)
    used = with_choices(defaults, priors)
    if {"q", "reference_mass"} <= set(priors):
        raise InputError("q and reference_mass both set the level of the line. Give one a prior.")
    del used["reference_mass" if "q" in priors else "q"]
    return Inputs({"fish": rows}, options, used, masses.source, masses.n_fish)


def _with_formulas(
    inputs: Inputs[LengthWeightOptions], masses: Masses, choices: PriorChoices, method: str
) -> Inputs[LengthWeightOptions]:
    """Add the patterns and the priors of the terms. The levels of the factors are the groups."""
    pattern, patterns = patterns_of(masses.rows, inputs.options.formula, masses.source)
    inputs.tables["patterns"] = patterns
    lines = Lines(inputs)
    terms = lines.terms.check(method)
    member, groups = factor_groups(patterns[list(terms.labels)])
    inputs.tables["fish"] = inputs.tables["fish"].assign(group=member[pattern], pattern=pattern)
    # As wide as the priors of the reference mass and of r make it.
    q = LogNormal(math.log(terms.parameters["q"].start), math.hypot(1, 0.5 * lines.pivot))
    defaults = {"q": q, "r": inputs.priors["r"], "sigma": inputs.priors["sigma"]}
    priors = with_choices(defaults | terms.default_priors(), choices)
    return replace(inputs, options=inputs.options | groups, priors=priors)
