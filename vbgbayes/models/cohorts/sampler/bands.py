"""Bands of age or length with their own limitation: their bounds, and the cohorts in them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.expectation import follow_cohorts
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.cohorts.sampler.parameters import Parameters
from vbgbayes.models.cohorts.sampler.pilot import run_pilot


def assign_length_groups(inputs: Inputs[CohortOptions]) -> pd.DataFrame:
    """Assign each step by the cohort's mean length in a first fit without groups.

    Assigning by the current mean would make the likelihood jump, which NUTS cannot cross.
    """
    design = Design(inputs.tables, replace(inputs.options, length_groups=[]))
    parameters = Parameters(design, inputs.priors, likelihood_only=False)
    values = parameters.values(run_pilot(parameters).estimate[:, None])
    mean = follow_cohorts(values, design, shrink=True)[0][1:, 1:] + values["age_misfit"]
    before = mean[:-1, :-1] * design.scale
    steps = pd.MultiIndex.from_product([design.grid.years()[:-1], design.grid.ages[:-1]])
    table = steps.to_frame(index=False, name=["year", "age"])
    group = np.searchsorted(inputs.options.length_groups, before.ravel())
    return table.assign(mean=before.ravel(), group=group)


def require_filled_bands(design: Design) -> None:
    """Refuse a group that governs no step."""
    for position, name in enumerate(design.group_names if design.has_bands else ()):
        if not (design.bands == position).any():
            if "length_groups" in design.tables:
                means = design.tables["length_groups"]["mean"]
                low, high = means.min(), means.max()
                found = f"mean lengths before a step run from {low:.4g} to {high:.4g}"
            else:
                found = f"ages reached run from {design.grid.ages[1]:g} to {design.grid.ages[-1]:g}"
            raise InputError(f"No cohort falls in the group {name}: {found}. Move its bounds.")
