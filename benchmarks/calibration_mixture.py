"""The mixture program's part of the simulation-based calibration."""

import numpy as np
import pandas as pd

import vbgbayes as vbg

PRIORS = {
    "first_mean": vbg.LogNormal(np.log(20), 0.15),
    "increment": vbg.LogNormal(np.log(12), 0.2),
    "increment_ratio": vbg.LogNormal(np.log(0.9), 0.2),
    "cv": vbg.LogNormal(np.log(0.07), 0.25),
}
CONCENTRATION, N_FISH, N_AGED = 2.0, 200, 10
EDGES = [0, *range(10, 72, 2), np.inf]


def replicate(seed: int) -> tuple[vbg.Fit, dict[str, float]]:
    """Draw three ages from the priors, measure 200 fish, age 10 of them, and fit."""
    rng = np.random.default_rng(seed)
    first, increment, ratio, cv = (
        rng.lognormal(*each.stan_arguments()) for each in PRIORS.values()
    )
    means = np.cumsum([first, increment, increment * ratio])
    proportions = rng.dirichlet([CONCENTRATION] * 3)
    ages = rng.choice(3, N_FISH, p=proportions)
    fish = pd.DataFrame({"length": rng.normal(means[ages], cv * means[ages]), "age": ages + 1})
    fit = vbg.fit_mixture(
        vbg.read_lengths(fish[["length"]], edges=EDGES, aged=fish.head(N_AGED)),
        components=3,
        first_age=1,
        concentration=CONCENTRATION,
        priors=PRIORS,
        starts=8,
        draws=500,
        warmup=300,
        cores=1,
        seed=seed,
    )
    truth = {"cv": cv}
    for name, values in (("mean", means), ("proportion", proportions)):
        truth |= {f"{name}[{age}]": float(value) for age, value in enumerate(values, start=1)}
    return fit, truth
