"""From dated length frequencies to the data of stan/mixtures_dated.stan."""

from dataclasses import replace
from functools import partial

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.fitting import Problem, Settings, find_mode
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.counts import count_data, log_coefficients, observation_of
from vbgbayes.models.mixtures.dated.cohorts import Cohorts
from vbgbayes.models.mixtures.dated.parameters import SCALARS, encoded, scalar_names, unit_of
from vbgbayes.models.mixtures.dated.variables import named_draws
from vbgbayes.models.mixtures.options import MixtureInputs
from vbgbayes.models.mixtures.parameters import raw_of
from vbgbayes.models.observation.seasons import clock

# No prior leaves a raw parameter a wider SD.
WIDEST = 4.0


def dated_problem(inputs: MixtureInputs, settings: Settings) -> Problem:
    """Set the program up, and shape it to the solution that the search chose."""
    problem = unshaped_problem(inputs)
    if settings.prior_only:
        return problem
    target = problem.load(settings)
    mode = find_mode(target, problem.starts())
    if settings.method == "mle":
        # The density of the year classes steadies the fit, but is no part of the likelihood.
        deviations = target.outputs(mode.point[None])["deviation"]
        steadying = -0.5 * np.sum(deviations**2 + np.log(2 * np.pi))
        offset = problem.log_likelihood_offset - steadying
        return replace(problem, start={"z": mode.point}, log_likelihood_offset=offset)
    shaped = {"centre": mode.point, "stretch": np.linalg.cholesky(mode.covariance(WIDEST))}
    start = {"z": np.zeros(len(mode.point))}
    problem = replace(problem, data={**problem.data, **shaped}, start=start, jitter=0.7)
    if inputs.options.loose:
        return replace(problem, metric="dense_e", warmup=1000, draws=1500, adapt_delta=0.97)
    # Many ages merge in length, and leave the posterior further from normal.
    draws = 700 if problem.data["n_ages"] <= 6 else 1000
    return replace(problem, metric="dense_e", scouted=True, warmup=300, draws=draws)


def unshaped_problem(inputs: MixtureInputs) -> Problem:
    """Return the program on its raw parameters, started at ``options.start``."""
    options, classes = inputs.options, inputs.tables["classes"]
    cohorts, names = Cohorts.of(classes, options), scalar_names(options, inputs.priors)
    priors = {name: encoded(name, inputs.priors[name], options).vector for name in names}
    start = np.r_[_raw_start(inputs, priors), np.zeros(len(cohorts.year))]
    n_samples, n_ages = cohorts.held.shape
    data = count_data(inputs) | {
        **{f"at_{name}": names.index(name) + 1 if name in names else 0 for name in SCALARS},
        "n_values": len(names),
        "prior": np.array(list(priors.values())),
        "n_raw": len(start),
        "centre": np.zeros(len(start)),
        "stretch": np.eye(len(start)),
        "sample_time": cohorts.time,
        "sample_clock": clock(cohorts.time),
        "n_spawnings": options.spawnings,
        "n_cohorts": len(cohorts.year),
        "cohort_year": cohorts.year,
        "is_second": cohorts.is_second,
        "n_ages": n_ages,
        "n_components": cohorts.held.size,
        "sample_of": np.repeat(np.arange(n_samples), n_ages) + 1,
        "cohort_of": cohorts.held.ravel() + 1,
        "is_oldest": np.tile(np.arange(n_ages) >= n_ages - options.spawnings, n_samples) * 1.0,
        "stray_share": Cells.of(classes).even_shares(),
        "usual_age": options.usual_age,
    }
    return Problem(
        "mixtures_dated",
        data,
        {"z": start},
        partial(named_draws, inputs),
        log_coefficients(classes, inputs.tables["aged"]),
        data_from=lambda tables: count_data(replace(inputs, tables=tables)),
    )


def _raw_start(inputs: MixtureInputs, priors: dict[str, list[float]]) -> Array:
    """Return the start, with the steps of stan/mixtures/dated_geometry.stan undone."""
    options, values = inputs.options, inputs.options.start
    raw = {name: raw_of(values[name] / unit_of(name, options), priors[name]) for name in priors}
    raw["linf"] += np.log(-np.expm1(-options.usual_age * values["k"]))
    for name in ("cv", "k_cv", "spawning_sd"):
        variance = 4 * np.exp(2 * raw[name])
        raw[name] = (variance + np.log(-np.expm1(-variance))) / 4
    observation = observation_of(inputs).start()
    season = values.get("season_raw", observation["season_raw"])
    return np.r_[list(raw.values()), season, observation["gear_raw"]]
