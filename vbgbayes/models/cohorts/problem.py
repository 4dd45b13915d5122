"""From a cohort fit's inputs to the Stan program's data, and from its draws back to fish."""

from functools import partial
from typing import Any

import numpy as np

from vbgbayes.fitting.encoding import EncodedPrior, encode_prior
from vbgbayes.fitting.problem import Inputs, Problem
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.cohorts.default_priors import FAMILIES, NOISES, SERIES
from vbgbayes.models.cohorts.design import Design
from vbgbayes.models.cohorts.geometry import geometry_data
from vbgbayes.models.cohorts.lattice import lattice_data
from vbgbayes.models.cohorts.pilot import SCALES, Pilot, run_pilot, usual_persistence
from vbgbayes.models.cohorts.structure import OFF, Structure
from vbgbayes.models.cohorts.variables import natural_draws


def cohort_problem(inputs: Inputs, settings: Settings) -> Problem:
    """Return the problem that ``stan/cohorts.stan`` solves."""
    design = Design(inputs.tables, inputs.options)
    structure = Structure(design, inputs.priors, likelihood_only=settings.method == "mle")
    pilot = run_pilot(structure)
    if settings.prior_only:
        estimate = np.zeros_like(pilot.estimate)
        estimate[: len(structure.levels)] = structure.level_starts()
        pilot = Pilot(estimate, 0 * pilot.information, pilot.sds)
    geometry, spreads = geometry_data(structure, pilot), _encoded_spreads(structure, pilot)
    data = lattice_data(design) | geometry
    data |= {"covariates": structure.covariates, "n_covariates": structure.covariates.shape[1]}
    data |= {
        f"{name}_prior": [each.vector for each in encoded] for name, encoded in spreads.items()
    }
    data["level_prior"] = [level.vector for level in structure.levels]
    start: dict[str, Any] = {
        f"{name}_raw": [each.raw_start for each in encoded] for name, encoded in spreads.items()
    }
    start |= {"level_z": np.zeros(len(structure.levels)), "z": np.zeros(sum(geometry["width"]))}
    # Where most cells are well sampled the pilot is close, and the chains mix faster.
    well_filled = (design.cells["n"] >= 20).sum() >= 0.75 * data["n_years"] * data["n_ages"]
    return Problem(
        program="cohorts",
        data=data,
        start=start,
        natural=partial(natural_draws, structure, inputs.source.unit),
        log_likelihood_offset=-float(design.cells["n"].sum() * np.log(design.scale)),
        jitter=0.5,
        draws=800 if well_filled else 1000,
        warmup=200 if well_filled else 300,
        adapt_delta=0.8,
        notes=_notes(structure),
    )


def _encoded_spreads(structure: Structure, pilot: Pilot) -> dict[str, list[EncodedPrior]]:
    def spread(name: str) -> EncodedPrior:
        size, is_length = SCALES[name]
        start, unit = pilot.sds[name], structure.design.scale if is_length else 1.0
        prior = structure.priors.get(name, OFF)
        return encode_prior(name, prior, "spread", start, step=max(start, size / 20) / 5, unit=unit)

    def persistence(family: str) -> EncodedPrior:
        name = f"{family}_persistence"
        prior = structure.priors.get(name, OFF)
        return encode_prior(name, prior, "unit", usual_persistence(structure, family))

    return {
        "spread": [spread(f"{family}_spread") for family in FAMILIES],
        "persistence": [persistence(family) for family in SERIES],
        "noise": [spread(name) for name in NOISES],
    }


def _notes(structure: Structure) -> list[str]:
    tied = len(structure.tied_sds("first_age_sd")) + len(structure.tied_sds("first_year_sd"))
    if not (structure.likelihood_only and tied):
        return []
    return [
        f"{tied} cohorts enter the survey with fish of a single length, where the likelihood has "
        "no maximum. Their first SD was held at a typical value. The posterior can estimate it."
    ]
