"""``fit_length_weight``: checks on the data, and the default priors."""

import math
from dataclasses import replace

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.models.grouping import assign_groups, group_column
from vbgbayes.models.length_weight.fit import LengthWeightFit
from vbgbayes.models.length_weight.options import LengthWeightOptions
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
    masses = as_masses(data, keep=[group] if group else [])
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
    used = with_choices(defaults, priors)
    if {"q", "reference_mass"} <= set(priors):
        raise InputError("q and reference_mass both set the level of the line. Give one a prior.")
    del used["reference_mass" if "q" in priors else "q"]
    return Inputs({"fish": rows}, options, used, masses.source, masses.n_fish)
