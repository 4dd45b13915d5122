"""One replicate of simulation-based calibration for the cohort program.

The simulation follows the equations in docs/models.md and shares no code with the model.
"""

import math
from functools import cache

import numpy as np

import vbgbayes as vbg

YEARS, AGES = 8, 6
PRIORS = {
    "k": vbg.LogNormal(math.log(0.35), 0.2),
    "linf": vbg.LogNormal(math.log(400), 0.08),
    "linf_sd": vbg.LogNormal(math.log(35), 0.2),
    "first_age_mean": vbg.LogNormal(math.log(160), 0.08),
    "first_age_sd": vbg.LogNormal(math.log(16), 0.2),
}
# The defaults' long tails would give fish of negative length now and then.
SPREADS = {"linf": 25, "linf_tilt": 25, "first_age_mean": 12, "first_year_mean": 12}
SPREADS |= {"linf_sd": 0.25, "first_age_sd": 0.25, "first_year_sd": 0.25, "year_effect": 0.02}
WORLDS = {"usual": {f"{name}_spread": vbg.Normal(0, size) for name, size in SPREADS.items()}}
WORLDS["large, independent years"] = WORLDS["usual"] | {
    "linf_spread": vbg.LogNormal(math.log(60), 0.3),
    "linf_transient": vbg.Beta(8, 1.5),
}


@cache
def template(world):
    """Return a fit whose grid, sample sizes and priors every replicate shares."""
    n = np.tile([30, 30, 20, 10, 4, 1], (YEARS, 1))
    n[3] = 0
    survey = vbg.simulate_survey(years=(2001, 2000 + YEARS), ages=(1, AGES), n=n, seed=1).survey
    return vbg.fit_cohorts(survey, priors=PRIORS | WORLDS[world], seed=1, cores=1)


def draw_priors(priors, random):
    true = {name: prior.distribution().rvs(random_state=random) for name, prior in priors.items()}
    signed = ("linf_before", "first_age_response")
    return {name: x if name in signed else abs(x) for name, x in true.items()}


def centred_series(true, name, size, random):
    rho, shocks = true[f"{name}_persistence"], random.normal(0, true[f"{name}_spread"], size)
    series = [shocks[0] / math.sqrt(1 - rho**2)]
    for shock in shocks[1:]:
        series.append(rho * series[-1] + shock)
    transient, single_years = (
        true[f"{name}_transient"],
        random.normal(0, true[f"{name}_spread"], size),
    )
    series = math.sqrt(1 - transient) * np.array(series) + math.sqrt(transient) * single_years
    return series - series.mean()


def misfit(spread, shapes, weights, random):
    constraints = np.array(shapes) * weights
    free = random.normal(0, spread, AGES)
    return free - np.linalg.pinv(constraints) @ constraints @ free


def simulate_cells(true, options, cells, random):
    k, kept = true["k"], math.exp(-true["k"])
    linf = true["linf"] + centred_series(true, "linf", YEARS - 1, random)
    linf_sd = true["linf_sd"] * np.exp(centred_series(true, "linf_sd", YEARS - 1, random))
    mean, variance = np.empty((2, YEARS, AGES))
    unfaded = np.exp(-k * np.arange(AGES))
    mean[0] = unfaded * true["first_age_mean"] + (1 - unfaded) * (
        true["linf"] + true["linf_before"]
    )
    mean[0] += random.normal(0, true["first_year_mean_spread"], AGES)
    variance[0] = (unfaded * true["first_age_sd"]) ** 2 + (1 - unfaded**2) * true["linf_sd"] ** 2
    variance[0] *= np.exp(2 * random.normal(0, true["first_year_sd_spread"], AGES))
    mean[:, 0] = true["first_age_mean"] + centred_series(true, "first_age_mean", YEARS, random)
    mean[1:, 0] += true["first_age_response"] * (1 - kept) * (linf - true["linf"])
    log_sd = centred_series(true, "first_age_sd", YEARS, random)
    variance[:, 0] = (true["first_age_sd"] * np.exp(log_sd)) ** 2
    deviation = random.normal(0, true["cohort_noise"] * math.sqrt(1 - kept**2), (YEARS, AGES))
    tilt = np.outer(centred_series(true, "linf_tilt", YEARS - 1, random), options["tilt_shape"])
    for t in range(YEARS - 1):
        mean[t + 1, 1:] = kept * mean[t, :-1] + (1 - kept) * (linf[t] + tilt[t])
        variance[t + 1, 1:] = kept**2 * variance[t, :-1] + (1 - kept**2) * linf_sd[t] ** 2
        deviation[t + 1, 1:] += kept * deviation[t, :-1]

    time, weights = options["typical_k"] * np.arange(AGES), options["age_weights"]
    shapes = [np.ones(AGES), np.exp(-time), time * np.exp(-time)]
    mean += deviation + misfit(true["age_misfit_spread"], shapes, weights, random)
    shapes = [np.ones(AGES), np.exp(-2 * time)]
    variance *= np.exp(2 * misfit(true["age_sd_misfit_spread"], shapes, weights, random))
    typical = options["scale"] * np.array(options["typical_length"])
    seen = mean + np.outer(random.normal(0, true["year_effect_spread"], YEARS), typical)

    place, n = (cells["year"] - 2001, cells["age"].astype(int) - 1), cells["n"]
    shape = 1 + 0.25 / true["sd_noise"] ** 2
    own_variance = variance[place] * (shape - 1) / random.gamma(shape, size=len(n))
    cells = cells.assign(
        mean=random.normal(seen[place], np.sqrt(variance[place] / n + true["mean_noise"] ** 2)),
        ss=own_variance * 2 * random.gamma((n - 1) / 2),
    )
    return cells, {"linf[2002]": linf[1], "linf[2004]": linf[3], "linf_sd[2006]": linf_sd[5]}


def replicate(seed):
    """Return a fit to data simulated from its own priors, and the true values by label."""
    base, random = template(list(WORLDS)[seed % len(WORLDS)]), np.random.default_rng(seed)
    true = draw_priors(base.priors, random)
    cells, series = simulate_cells(true, base.options, base.inputs.tables["cells"], random)
    scalars = {name: value for name, value in true.items() if name in base.summary().index}
    return base.refit({"cells": cells}, seed=seed), {"linf_mean": true["linf"], **series, **scalars}
