"""From a cohort fit's inputs to the Stan program's data."""

from functools import partial
from typing import Any

import numpy as np

from vbgbayes.fitting import Inputs, Problem, Settings
from vbgbayes.fitting.encoding import EncodedPrior, encode_prior, link_data, prior_data
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.effects import ALL_EFFECTS, EFFECTS, FRACTIONS, LEVELS, NOISES, SCALES
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.cohorts.predict.series import waves_of
from vbgbayes.models.cohorts.sampler.geometry import geometry_data
from vbgbayes.models.cohorts.sampler.parameters import OFF, Block, Parameters
from vbgbayes.models.cohorts.sampler.pilot import Pilot, run_pilot, usual_fraction
from vbgbayes.models.cohorts.sampler.survey_data import survey_data
from vbgbayes.models.cohorts.sampler.variables import natural_draws

Encoded = dict[str, EncodedPrior]


def cohort_problem(inputs: Inputs[CohortOptions], settings: Settings) -> Problem:
    design = Design(inputs.tables, inputs.options)
    parameters = Parameters(design, inputs.priors, likelihood_only=settings.method == "mle")
    pilot, n_levels = run_pilot(parameters), len(parameters.level_starts)
    if settings.prior_only:
        estimate = np.pad(parameters.level_starts, (0, len(pilot.estimate) - n_levels))
        pilot = Pilot(estimate, 0 * pilot.information, pilot.sds)
    spreads, fractions = _encoded_spreads(parameters, pilot)
    data = survey_data(design) | parameters.observation.stan_data() | _level_data(parameters)
    pooling = [*spreads.values(), *fractions.values()]
    data |= _prior_data(parameters, pooling) | link_data("pooling", pooling)
    data |= _effect_data(parameters, spreads, fractions) | geometry_data(parameters, pilot)
    start: dict[str, Any] = {
        "pooling_raw": [each.raw_start for each in pooling],
        "level_z": np.zeros(n_levels),
        "effect_z": np.zeros(data["n_coordinates"]),
    }
    # Where most cells are well sampled the pilot is close, and the chains mix faster.
    filled = (design.samples.groupby("cell")["n"].sum() >= 20).sum()
    well_filled = filled >= 0.75 * data["n_years"] * data["n_ages"]
    return Problem(
        program="cohorts",
        data=data,
        start=start,
        natural=partial(
            natural_draws, parameters, list(spreads), list(fractions), inputs.source.response
        ),
        log_likelihood_offset=-float(design.samples["n"].sum() * np.log(design.scale)),
        jitter=0.5,
        draws=750 if well_filled else 1000,
        warmup=200,
        scouted=True,
        adapt_delta=0.8,
        notes=_notes(parameters),
    )


def _encoded_spreads(parameters: Parameters, pilot: Pilot) -> tuple[Encoded, Encoded]:
    """Return the fit's spreads and noises, and its autocorrelations and shares."""
    priors, spreads, fractions = parameters.priors, {}, {}
    for name, (size, is_length) in SCALES.items():
        if name in priors:
            start, unit = pilot.sds[name], parameters.design.scale if is_length else 1.0
            step = max(start, size / 20) / 5
            spreads[name] = encode_prior(name, priors[name], "spread", start, step=step, unit=unit)
    for name in FRACTIONS:
        if name in priors:
            start = usual_fraction(parameters, name)
            fractions[name] = encode_prior(name, priors[name], "unit", start)
    return spreads, fractions


def _level_data(parameters: Parameters) -> dict[str, Any]:
    values = parameters.levels
    return {f"{level.name}_level_at": parameters.level_at(level.name) + 1 for level in LEVELS} | {
        **{f"n_{name}": each.shape[-1] for name, each in parameters.covariates.items()},
        **{name: np.concatenate(x.swapaxes(0, 1)) for name, x in parameters.covariates.items()},
        "n_levels": len(values),
        "n_observation": len(parameters.level_starts) - len(values),
        "anchor_time": parameters.rough.anchor_time,
        "usual_growth": parameters.usual_growth,
        "level_power": parameters.level_power,
        "level_base": parameters.level_base,
        "linf_sd_as_mean_square": parameters.linf_sd_as_mean_square,
        **link_data("level", [each.prior for each in values]),
    }


def _prior_data(parameters: Parameters, pooling: list[EncodedPrior]) -> dict[str, Any]:
    n_groups = parameters.design.n_groups
    pooled = [level for level in LEVELS if level.group_scale and n_groups > 1]
    places = [(parameters.level_at(level.name), level.group_scale) for level in pooled]
    return prior_data([*(each.prior for each in parameters.levels), *pooling], n_groups, places)


def _at(names: Encoded, name: str) -> int:
    """Return the place of a spread or fraction, counted from 1; past their end if it is off."""
    return [*names, name].index(name) + 1


def _series_data(parameters: Parameters, spreads: Encoded, fractions: Encoded) -> dict[str, Any]:
    """Return the blocks as ``cohorts/priors.stan`` takes them."""
    starts = np.cumsum([1, *(block.height for block in parameters.blocks)])
    placed = zip(parameters.blocks, starts, strict=False)
    places = {block.effect: range(start, start + block.height) for block, start in placed}

    def of_each(blocks: list[Block], kind: str, repeats: str) -> list[int]:
        names = spreads if kind == "spread" else fractions
        return [
            _at(names, getattr(b.effect, kind)) for b in blocks for _ in range(getattr(b, repeats))
        ]

    kinds = ("spread", "persistence", "transient")
    data: dict[str, Any] = {
        f"coordinate_{kind}_at": np.array(of_each(parameters.blocks, kind, "width"), int)
        for kind in kinds
    }
    apart = [block for block in parameters.blocks if block.effect.persistence not in fractions]
    data |= {
        "n_effects": starts[-1] - 1,
        "n_independent": sum(block.height for block in apart),
        "independent_at": np.array([at for b in apart for at in places[b.effect]], int),
        "independent_spread_at": np.array(of_each(apart, "spread", "height"), int),
        "independent_freedom": np.array(
            [b.width / b.height for b in apart for _ in range(b.height)]
        ),
    }
    for name, axis in (("step", "year"), ("entry", "entry_year")):
        along = [block for block in parameters.blocks if block.effect.axis == axis]
        own = [block for block in along if block.effect.persistence in fractions]
        waves, roughness, ends = waves_of(len(parameters.design.labels[axis]))
        data |= {
            f"n_{name}_series": sum(block.copies for block in own),
            f"{name}_series_at": np.array([at for b in own for at in places[b.effect]], int),
            f"{name}_pooling_at": np.array([of_each(own, kind, "copies") for kind in kinds], int),
            f"{name}_freedom": np.array(
                [1 - b.effect.is_difference / b.copies for b in own for _ in range(b.copies)]
            ),
            f"{name}_waves": waves,
            f"{name}_roughness": np.column_stack([np.ones_like(roughness), roughness]),
            f"{name}_ends": ends,
        }
    return data


def _effect_data(parameters: Parameters, spreads: Encoded, fractions: Encoded) -> dict[str, Any]:
    blocks = parameters.blocks
    widths = np.array([block.width for block in blocks], int)
    data = _series_data(parameters, spreads, fractions)
    data |= {f"{each.name}_at": parameters.effect_at(each).ravel() + 1 for each in ALL_EFFECTS}
    for name in (*(noise.name for noise in NOISES), "year_effect_spread"):
        data[f"{name}_at"] = _at(spreads, name)
    has_sd_noise = parameters.priors.get("sd_noise", OFF) != OFF
    as_growth = {b.effect.spread: b.width for b in blocks if parameters.is_growth(b.effect)}
    return data | {
        "has_cohort_noise": parameters.priors.get("cohort_noise", OFF) != OFF,
        "has_sd_noise": has_sd_noise,
        "shares_sd_noise": has_sd_noise and parameters.priors.get("sd_noise_shared", OFF) != OFF,
        "sd_noise_shared_at": _at(fractions, "sd_noise_shared"),
        "n_spreads": len(spreads),
        "n_fractions": len(fractions),
        "spread_power": [float(name in as_growth) for name in (*spreads, "")],
        "coordinate_as_growth": np.repeat(
            [float(b.effect.spread in as_growth) for b in blocks], widths
        ),
        "total_power": float(sum(as_growth.values()) + len(as_growth)),
    }


def _notes(parameters: Parameters) -> list[str]:
    tied = sum(len(parameters.tied_sds(e)) for e in EFFECTS) if parameters.likelihood_only else 0
    if not tied or parameters.design.options.means_only:
        return []
    return [
        f"{tied} cohorts enter the survey with fish of a single length, where the likelihood has "
        "no maximum. Their first SD was held at a typical value. The posterior can estimate it."
    ]
