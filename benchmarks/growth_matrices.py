"""Time 1,000 growth matrices of 120 classes, and the fits to the abalone tags."""

import time

import numpy as np
from common import SHARED

from vbgbayes.dynamics import fit_tags, growth_matrix

ABALONE = SHARED / "classic" / "abalone_tags.csv"


def timed(label, work):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    print(f"{label}: {time.perf_counter() - wall:.2f} s ({time.process_time() - cpu:.2f} s of CPU)")
    return result


def main():
    random = np.random.default_rng(1)
    draws = {
        "linf": random.normal(120, 3, 1000),
        "k": random.normal(0.2, 0.02, 1000),
        "c": random.lognormal(np.log(0.4), 0.2, 1000),
    }
    for options in (
        {"family": "gamma"},
        {"family": "lognormal"},
        {"family": "normal"},
        {"family": "beta-binomial"},
        {"family": "gamma", "placement": "midpoint"},
        {"family": "gamma", "variance": "proportional"},
    ):
        label = f"1,000 matrices, {', '.join(options.values())}"
        timed(label, lambda options=options: growth_matrix(range(121), **draws, **options))
    if ABALONE.exists():
        for family in ("normal", "gamma"):
            fit = timed(f"Abalone, {family}", lambda f=family: fit_tags(ABALONE, family=f, seed=1))
            print(f"  {fit.diagnostics.verdict}")


if __name__ == "__main__":
    main()
