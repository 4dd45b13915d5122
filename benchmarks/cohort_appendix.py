"""The tests in the cohort paper's appendix: sample size, and length-biased sampling.

Thirty years of ages 0 to 10 with k 0.365 a year, mu 0.5 and a maximum length of 1000 mm. The
variance of limitation, 0.0002, makes the SD of asymptotic length 14.1 mm by the appendix's
equations. Yearly limitation is fitted by maximum likelihood and averaged over the years.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import vbgbayes as vbg

K, LINF, LINF_SD = 0.365, 500.0, 1000 * math.sqrt(0.0002)


def errors(n, bias, seed):
    """Return the relative errors, in percent, of the mean and the variance of limitation."""
    random, kept = np.random.default_rng(seed), math.exp(-K * 180 / 365)
    survey = vbg.simulate_survey(
        years=(1991, 2020),
        ages=(0, 10),
        n=n,
        k=K,
        linf=LINF,
        linf_sd=LINF_SD,
        linf_spread=0,
        first_age_mean=kept * random.uniform(5, 15, 30) + (1 - kept) * LINF,
        first_age_sd=LINF_SD * math.sqrt(1 - kept**2),
        seed=seed,
    ).survey
    length = survey.rows["length"]
    weight = 1 + bias * (length - length.mean()) / (length - length.mean()).abs().max()
    biased = vbg.Survey(survey.rows.assign(weight=weight))
    table = vbg.fit_cohorts(biased, method="mle", survey_noise=False).limitation()
    return {
        "mean": 100 * (table["linf"].mean() / LINF - 1),
        "variance": 100 * ((table["linf_sd"] ** 2).mean() / LINF_SD**2 - 1),
    }


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    cases = [(n, 0) for n in (10, 25, 50, 100)] + [(50, bias) for bias in (-0.9, 0.9)]
    with ProcessPoolExecutor() as pool:
        for n, bias in cases:
            table = pd.DataFrame(
                pool.map(errors, [n] * replicates, [bias] * replicates, range(replicates))
            )
            parts = (f"{name} {x.mean():+.3f}% (SD {x.std():.3f})" for name, x in table.items())
            print(
                f"{n} fish a cell, weight slope {bias:+.1f}: error of the {', '.join(parts)}",
                flush=True,
            )
