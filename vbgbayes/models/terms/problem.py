"""A Stan program with terms: its data and start, and the draws that come of it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting import Problem, Settings, variable
from vbgbayes.models.terms import unknowns
from vbgbayes.models.terms.design import Column, Terms
from vbgbayes.models.terms.likelihood import Expected, Likelihood
from vbgbayes.models.terms.pilot import Pilot
from vbgbayes.models.terms.unknowns import by_grouping, covariance_root
from vbgbayes.priors import Prior

_LINKS = {"positive": 1, "unit": 2}
# Beyond so many deviations, fewer draws keep a fit's time and size in bounds.
_MANY_DEVIATIONS = 2000
_FEW_LEVELS = 20


def terms_problem(
    program: str,
    data: Mapping[str, Any],
    terms: Terms,
    priors: Mapping[str, Prior],
    settings: Settings,
    pattern: np.ndarray,
    likelihood: Likelihood,
    natural: Callable[[Variables, xr.Dataset], xr.Dataset],
    *,
    log_likelihood_offset: float = 0.0,
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Problem:
    """Return the problem of a program whose only parameters are those of ``stan/terms/``.

    Parameters
    ----------
    data
        The program's own data.
    priors
        By name. A parameter that has none must be given one by the program.
    pattern, likelihood
        For the pilot: the pattern of each row of the data, and the likelihood of those rows.
    natural
        Takes the program's variables and the draws of the terms, and returns the model's own.
    bounds
        Limits that are narrower than a parameter's domain.
    """
    coefficients = unknowns.raw_coefficients(terms, priors, bounds or {})
    spreads = unknowns.raw_spreads(terms, priors)

    def nothing(values: dict[str, Array]) -> Expected:
        return Expected(*np.zeros((3, len(pattern))))

    heeded = nothing if settings.prior_only else likelihood
    pilot = Pilot(terms, coefficients, spreads, pattern, heeded)
    groupings, names = terms.groupings, list(terms.parameters)
    effects = [effect for each in groupings for effect in each.effects]
    fixed, deviations = terms.matrix(terms.columns), len(pilot.point) - pilot.size
    at = [
        p[each.numbers(terms.patterns)].T for each, p in zip(groupings, pilot.places, strict=True)
    ]
    design = {
        "n_parameters": len(names),
        "n_coefficients": pilot.size,
        "link": np.array([_LINKS.get(each.domain, 0) for each in terms.parameters.values()]),
        "n_patterns": len(fixed),
        "n_terms": np.array([sum(c.parameter == name for c in terms.columns) for name in names]),
        "design": fixed - terms.average(fixed) if fixed.size else fixed,
        "n_groupings": len(groupings),
        "n_levels": np.array([len(each.levels) for each in groupings], int),
        "n_effects": np.array([len(each.effects) for each in groupings], int),
        "n_correlated": np.array([each.correlated for each in groupings], int),
        "n_deviations": deviations,
        "n_spreads": len(spreads.start),
        "effect_parameter": np.array([names.index(each.parameter) + 1 for each in effects], int),
        "is_slope": np.array([bool(each.parts) for each in effects], int),
        "effect_design": terms.matrix(effects),
        "deviation_at": np.vstack([np.zeros((0, len(fixed)), int), *at]) - pilot.size + 1,
        "varies": np.array([name in terms.varying for name in names]),
    }
    geometry = pilot.stan_data()
    geometry |= {"n_information": len(geometry["information"])}
    geometry |= {"n_covariances": geometry["covariance_parts"].shape[1] - 1}
    sizes = {"coefficient_z": pilot.size, "spread_z": len(spreads.start), "deviation_z": deviations}

    # The SDs of few groups have long tails, which need short steps. Among thousands of deviations,
    # their number alone keeps the steps short.
    few = not groupings or len(groupings[0].levels) < _FEW_LEVELS

    def all_draws(stan: Variables) -> xr.Dataset:
        own = _draws(terms, stan)
        return xr.merge([natural(stan, own), own], combine_attrs="override")

    return Problem(
        program,
        {**data, **design, **geometry, **coefficients.stan_data("coefficient")}
        | spreads.stan_data("spread"),
        {name: np.zeros(size) for name, size in sizes.items()},
        all_draws,
        log_likelihood_offset,
        jitter=0.7,
        scouted=bool(groupings),
        keeps_positions=False,
        from_mode=not groupings,
        metric="diag_e" if groupings else "dense_e",
        draws=500 if deviations > _MANY_DEVIATIONS else 750 if groupings else 1000,
        adapt_delta=0.95 if few else 0.6 if deviations > _MANY_DEVIATIONS else 0.85,
    )


def _draws(terms: Terms, stan: Variables) -> xr.Dataset:
    """Return ``effect``, and for each grouping its deviations, which the summary leaves out."""
    names, values = list(terms.parameters), np.moveaxis(stan["coefficient"], -1, 0)
    found = dict(zip(terms.columns, values[len(names) :], strict=True))
    for name in terms.open:
        own = [column for column in terms.columns if column.parameter == name]
        centres = terms.average(terms.matrix(own)) if own else []
        level = terms.parameters[name].link(values[names.index(name)])
        found[Column(name)] = level - sum(found[c] * x for c, x in zip(own, centres, strict=True))
    effects, draws, end = [found[column] for column in terms.all_columns], {}, 0
    coords = {"term": [":".join(row) for row in terms.rows]}
    spreads = by_grouping(terms, stan.get("group_spread", np.zeros(0)))
    for grouping, key, spread in zip(terms.groupings, terms.keys, spreads, strict=True):
        size = len(grouping.effects)
        unit_sds = np.dstack([np.ones_like(spread[..., :size]), spread[..., size:]])
        root = covariance_root(grouping, unit_sds)
        effects += list(np.moveaxis(spread[..., :size], -1, 0))
        effects += [np.sum(root[:, :, a] * root[:, :, b], axis=-1) for a, b in grouping.pairs]
        block = stan["deviation"][..., end : (end := end + size * len(grouping.levels))]
        dims = f"{key}_effect", f"{key}_level"
        coords |= {dims[0]: [each.name for each in grouping.effects], dims[1]: grouping.labels}
        about = f"departure of each {grouping.name} from the average, on the scale of the effects"
        block = block.reshape(*block.shape[:2], size, -1).astype("f4")
        draws[f"{key}_deviation"] = variable(block, *dims, about=about)
        draws[f"{key}_deviation"].attrs["summarized"] = 0
    about = "effect; for a positive parameter, on the scale of natural logs"
    return xr.Dataset({"effect": variable(np.dstack(effects), "term", about=about)} | draws, coords)
