"""From a mixture's inputs to Stan's data, centred on the best mode."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array, Index
from vbgbayes.fitting import Problem, Settings, encode_prior, find_mode
from vbgbayes.models.mixtures.cells import Cells, cohort_years, year_of_sample
from vbgbayes.models.mixtures.counts import count_data, log_coefficients, observation_of
from vbgbayes.models.mixtures.forms import MEAN_FORMS, next_fixed
from vbgbayes.models.mixtures.modes import find_modes, rival_warnings
from vbgbayes.models.mixtures.options import MixtureInputs, MixtureOptions
from vbgbayes.models.mixtures.parameters import USUAL_CVS, Parameter, parameters
from vbgbayes.models.mixtures.slicing import sliced
from vbgbayes.models.mixtures.starts import starting_means, starting_values
from vbgbayes.models.mixtures.variables import named_draws
from vbgbayes.models.observation.ageing import reading_matrix
from vbgbayes.priors import Fixed

# Warm-up can learn a dense metric for about this many parameters.
_MOST_DENSE = 25
# Below 150 iterations Stan adapts only the step, and keeps the shape taken from the mode.
_SHORT_WARMUP = 140
_VISITED_DROP = 6.0
_MEAN_FLAGS = {"free": "free", "spaced": "spaced", "vb": "on_curve", "cohorts": "by_cohort"}
_SD_OF_LOG_CV = 0.25  # About what a dozen years leave.


def positions(chosen: Sequence[Parameter], *names: str) -> list[int]:
    """Return where the parameters with any of these names are, from 1 as in Stan."""
    return [place for place, each in enumerate(chosen, start=1) if each.name in names]


def beyond_year_class(years: Array, ages: Index) -> Array:
    """Return a basis of what effects of sample, age and year class leave of a table of them."""
    from scipy.linalg import null_space

    sample, age = (each.ravel() for each in np.meshgrid(np.arange(len(years)), ages, indexing="ij"))
    effects = [each == np.unique(each)[:, None] for each in (sample, age, years[sample] - age)]
    return null_space(np.vstack(effects).astype(float)).T


def mixture_problem(inputs: MixtureInputs, settings: Settings) -> Problem:
    """Set the program up, search for its modes, and centre it on the best."""
    options, classes, aged = inputs.options, inputs.tables["classes"], inputs.tables["aged"]
    cells = Cells.of(classes)
    chosen = parameters(options, inputs.priors)
    data = _component_data(inputs, cells) | count_data(inputs)
    data |= _aged_data(aged, options, data) | _parameter_places(chosen, options)
    starts, priors = _starts(inputs, cells, data)
    size = starts.shape[1]
    data |= {"prior": priors, "n_raw": size, "centre": np.zeros(size), "stretch": np.eye(size)}
    problem = Problem(
        "mixtures",
        data,
        {"z": starts[0]},
        partial(named_draws, inputs, settings.method, []),
        log_likelihood_offset=log_coefficients(classes, aged),
        data_from=lambda tables: count_data(replace(inputs, tables=tables)),
    )
    return problem if settings.prior_only else _at_best_mode(problem, starts, inputs, settings)


def _at_best_mode(
    problem: Problem, starts: Array, inputs: MixtureInputs, settings: Settings
) -> Problem:
    """Start the optimizer at the best mode, or shape the sampler's parameters to it."""
    data, size = dict(problem.data), starts.shape[1]
    # A joint mode misplaces the SDs between years, so the search holds them at usual values.
    growth = parameters(inputs.options, inputs.priors)
    held = [place for place, each in enumerate(growth) if each.name in USUAL_CVS]
    priors = data["prior"].copy()
    for place in held:
        name, usual = growth[place].name, USUAL_CVS[growth[place].name]
        if not isinstance(growth[place].prior, Fixed):
            priors[place] = encode_prior(name, Fixed(usual), "positive", usual).vector
    search = replace(problem, data=data | {"prior": priors})
    target = search.load(settings)
    best, modes = find_modes(target, starts, inputs.options.scale)
    natural = partial(named_draws, inputs, settings.method, modes)
    search = replace(search, natural=natural, notes=rival_warnings(modes))
    if settings.method == "mle":
        return replace(search, start={"z": best})
    mode = find_mode(target, best[None])
    centre, covariance = mode.point, mode.covariance()
    centre[held], covariance[held, held] = starts[0, held], _SD_OF_LOG_CV**2
    # The more the data say about a year's deviation, the more it is centred.
    centring = 1 - np.diag(covariance)[len(priors) :][: 2 * data["n_steps"]]
    shaped = {"centre": centre, "stretch": np.linalg.cholesky(covariance), "centring": centring}
    dense = size <= _MOST_DENSE
    # Chains visit such a mode seldom and stay long, so they need time to agree on its share.
    near_rival = len(modes) > 1 and modes[1]["drop"] < _VISITED_DROP
    return replace(
        search,
        data=data | shaped,
        start={"z": np.zeros(size)},
        jitter=1.0,
        metric="dense_e" if dense else "diag_e",
        draws=(4000 if near_rival else 2000) if dense else 1000,
        warmup=500 if dense else _SHORT_WARMUP,
        adapt_delta=(0.96 if near_rival else 0.9) if dense else 0.95,
    )


def _component_data(inputs: MixtureInputs, cells: Cells) -> dict[str, Any]:
    options, classes = inputs.options, inputs.tables["classes"]
    years, position = year_of_sample(options, classes)
    grown = cohort_years(options, classes) if options.means == "cohorts" else years
    fixed = np.array([share or 0.0 for share in options.fixed_proportions])
    free = np.eye(len(fixed))[:, fixed == 0] * (1 - fixed.sum())
    n_shares = max(free.shape[1], 1)
    contrasts = np.zeros((0, n_shares * len(position)))
    if "proportion_cv" in inputs.priors and n_shares > 1:
        contrasts = beyond_year_class(years[position], np.flatnonzero(fixed == 0))
    # Few nodes do for a class within two SDs; the narrowest SD is seldom under 5% of the mean.
    held = (cells.n.sum(axis=0) > 0)[1:-1]
    wide = (np.diff(cells.edges)[1:-1][held] > 0.1 * cells.quantile(0.05)).any()
    return {
        "n_ages": options.components,
        "is_lognormal": int(options.family == "lognormal"),
        "is_gamma": int(options.family == "gamma"),
        "n_nodes": 10 if wide else 4,
        **{f"means_{flag}": int(options.means == form) for form, flag in _MEAN_FLAGS.items()},
        "next_fixed_mean": np.array(next_fixed(options.fixed_means)) / options.scale,
        "n_steps": len(grown) - 1,
        "centring": np.zeros(2 * len(grown) - 2),
        "usual_cv": np.repeat(list(USUAL_CVS.values()), len(grown) - 1),
        "n_years": len(years),
        "sampled_year": (years - grown[0]).astype(int) + 1,
        "year_of_sample": position + 1,
        "sds_by_cv": int(options.sd == "cv"),
        "sds_linear": int(options.sd == "linear"),
        "sd_of_age": options.sd_of_age + 1,
        "n_shares": n_shares,
        "n_contrasts": len(contrasts),
        "beyond_year_class": contrasts,
        "fixed_proportion": fixed if free.size else fixed / fixed.sum(),
        "share_out": free if free.size else np.zeros((len(fixed), 1)),
        "concentration": options.concentration,
    }


def _parameter_places(chosen: list[Parameter], options: MixtureOptions) -> dict[str, Any]:
    names = [*MEAN_FORMS["cohorts"].parameters, "increment", "cv", "proportion_cv"]
    steps = positions(chosen, *MEAN_FORMS["free"].parameters, "share_of_gap")
    sds = positions(chosen, "sd", "sd_ratio")
    lowest, highest = next((e.prior.support() for e in chosen if e.name == "linf"), (0, np.inf))
    lowest, highest = max(lowest, 0) / options.scale, highest / options.scale
    return {f"at_{n}": next(iter(positions(chosen, n)), 0) for n in [*names, "overdispersion"]} | {
        "n_values": len(chosen),
        "at_mean_step": np.array(steps if options.means == "free" else [], int),
        "lowest_linf": float(lowest),
        "inverse_linf_range": 1 / (highest - lowest) if highest > lowest else 0.0,
        "sds_by_ratio": int(bool(positions(chosen, "sd_ratio"))),
        "n_sds": len(sds),
        "at_sd": np.array(sds, int),
    }


def _aged_data(aged: pd.DataFrame, options: MixtureOptions, data: Mapping[str, Any]) -> dict:
    sample, place, read = (aged[name].to_numpy(int) for name in ("sample", "place", "component"))
    ages = np.arange(data["n_ages"])[:, None]
    column = (data["year_of_sample"][sample] - 1) * data["n_ages"] + ages
    return {
        "n_aged": len(aged),
        "aged_count": aged["count"].to_numpy(float),
        "read_as": _read_as(options)[read],
        "aged_at_age": (column * data["n_classes"] + place + 1).ravel(),
        "aged_proportion": (sample * data["n_ages"] + ages + 1).ravel(),
    }


def _read_as(options: MixtureOptions) -> Array:
    """Return the chance of each reading (rows) at each true age. The end rows hold all beyond."""
    first, count = options.first_age, options.components
    if not options.ageing_error:
        return np.eye(count)
    read = np.arange(first + count - 1)
    chance = reading_matrix(options.ageing_error, read, first + np.arange(float(count)))
    at_most = np.cumsum(chance, axis=0)[first:]
    return np.diff(at_most, axis=0, prepend=0, append=1).clip(1e-12)


def _starts(inputs: MixtureInputs, cells: Cells, data: Mapping[str, Any]) -> tuple[Array, Array]:
    """Return the unbounded starts, one a row, and the priors as Stan reads them."""
    options, scale = inputs.options, inputs.options.scale
    chosen = parameters(options, inputs.priors)
    guesses = starting_means(cells, inputs.tables["aged"], options.components, options.starts)
    fixed = np.array(options.fixed_means, dtype=float)
    free = np.isnan(np.array(options.fixed_proportions, dtype=float))
    first = starting_values(chosen, guesses[0], options)
    priors = [each.encoded(value, scale) for each, value in zip(chosen, first, strict=True)]
    starts, gear = [], observation_of(inputs).start()["gear_raw"]
    for means in guesses:
        values = zip(chosen, starting_values(chosen, means, options), priors, strict=True)
        raw = [each.raw(value, scale, prior) for each, value, prior in values]
        means = np.sort(np.where(np.isnan(fixed), means, fixed))
        shares = np.array([sliced(cells.edges, n / n.sum(), means) for n in cells.n])[:, free]
        ratios = np.log((shares[:, 1:] + 0.02) / (shares[:, :1] + 0.02))
        starts.append(np.r_[raw, np.zeros(2 * data["n_steps"]), gear, ratios.ravel()])
    return np.unique(np.round(starts, 8), axis=0), np.array(priors)
