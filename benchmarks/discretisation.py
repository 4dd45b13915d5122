"""Repeat the 648 fits of Drouineau, Mahévas, Bertignac and Fertin, and print the main effects.

Give a path to keep the table of fits as CSV. 18 sets of fish are each fitted by 36 forms. The paper
does not state linf; we use 120 cm. A lower LK is better, and a higher LBic is read as better.
Its own main effects are:

    Level                        LK    LBic
    1 cm classes              -0.38   +1.37
    Yearly step               -0.49   -1.18
    Midpoint                  +0.21   -0.03
    Gamma matrix              -0.35   +0.03
    Normal matrix             +0.66   -0.05
    Least variable, c = 0.4   -0.65   -0.21
"""

import itertools
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from vbgbayes.dynamics import study_discretisation
from vbgbayes.fitting.settings import available_cores

FAMILIES = ("gamma", "normal", "lognormal")
FACTORS = ("width", "months", "family", "placement", "true_k", "true_c", "true_family")


def fit_set(seed, truth):
    k, c, family = truth
    study = study_discretisation(
        linf=120,
        k=k,
        c=c,
        dt=1 / 12,
        family=family,
        widths=(1, 5),
        families=FAMILIES,
        placements=("midpoint", "uniform"),
        start=(5, 1),
        years=10,
        seed=seed,
    )
    return study.table.assign(true_k=k, true_c=c, true_family=family)


def with_criteria(fits):
    """Add the paper's two criteria: LK, the log error of k, and LBic, the log of |BIC|."""
    n = fits["cells"]
    log_likelihood = n / 2 * (np.log((n - 1) / (2 * np.pi * fits["sum_of_squares"])) - 1) + 0.5
    return fits.assign(
        months=(12 * fits["dt"]).round().astype(int),
        error=100 * fits["k_bias"].abs(),
        bias=100 * fits["k_bias"],
        misfit=100 * fits["misfit"],
        LK=np.log((fits["k"] - fits["true_k"]).abs()),
        LBic=np.log((2 * np.log(n) - 2 * log_likelihood).abs()),
    )


def main_effects(fits):
    """In a full factorial design an effect is the level's mean less the grand mean."""
    tables = {}
    for factor in FACTORS:
        levels = fits.groupby(factor)
        effects = levels[["LK", "LBic"]].mean() - fits[["LK", "LBic"]].mean()
        tables[factor] = effects.join(levels[["bias", "error", "misfit"]].median())
    return pd.concat(tables)


def main():
    truths = list(itertools.product((0.1, 0.2), (0.4, 1, 4), FAMILIES))
    began = time.perf_counter()
    with ProcessPoolExecutor(available_cores()) as pool:
        fits = with_criteria(pd.concat(pool.map(fit_set, range(len(truths)), truths)))
    seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4])
    print(f"{len(fits)} fits in {seconds:.0f} s ({cpu:.0f} s of CPU)\n")
    print("Effects on LK and LBic; medians, in %, of the bias in k, its size, and the misfit")
    print(main_effects(fits).round(2).to_string())
    for rows, columns in ((["width", "placement"], "months"), ("true_family", "family")):
        for value in ("bias", "error", "misfit"):
            print(f"\nMedian {value} (%)")
            print(fits.pivot_table(value, rows, columns, "median").round(2).to_string())
    if len(sys.argv) > 1:
        fits.to_csv(sys.argv[1], index=False)


if __name__ == "__main__":
    main()
