"""Default fits of real surveys and of awkward simulated ones, with no age filter."""

import sys

import numpy as np
from common import SURVEYS, real_survey, timed

import vbgbayes as vbg


def awkward_surveys(seed):
    random = np.random.default_rng(seed)
    designs = {
        "every second year": {"years": (2000, 2020), "n": 30 * (np.arange(21) % 2 == 0)[:, None]},
        "every third year": {"years": (2000, 2021), "n": 30 * (np.arange(22) % 3 == 0)[:, None]},
        "ages to 90": {
            "ages": (1, 90),
            "k": 0.1,
            "n": random.poisson(20 * np.exp(-0.05 * np.arange(90)), (20, 90)),
        },
        "three years": {"years": (2000, 2002)},
        "200 fish": {
            "years": (2000, 2009),
            "n": random.multinomial(200, np.full(80, 1 / 80)).reshape(10, 8),
        },
    }
    for name, design in designs.items():
        yield f"simulated, {name}", vbg.simulate_survey(mean_noise=3, seed=seed, **design).survey


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or [1]):
        for name, survey in [
            *((name, real_survey(name)) for name in SURVEYS),
            *awkward_surveys(seed),
        ]:
            fit, seconds = timed(vbg.fit_cohorts, survey, seed=seed)
            retried = any("repeated" in text for text in fit.diagnostics.warnings)
            print(f"{name}, seed {seed}: {seconds:.1f} s{' with a retry' * retried}.", end=" ")
            print(fit.diagnostics.verdict, flush=True)
