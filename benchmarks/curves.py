"""Convergence of every growth curve on real surveys, and time against the number of fish.

    python benchmarks/curves.py [--seeds 1] [--only real,size,fractional]

The time is that of `fit_curve` on a survey already read, after one fit has paid for the imports.
The targets are convergence at the first try, 2 s for 1,000 fish, and no more than twice that for
a million fish at whole ages with normal or lognormal errors.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import vbgbayes as vbg
from vbgbayes.models.curves import CURVES, ERRORS

REAL = {
    "black drum": "classic/black_drum.csv",
    "mullet": "untidy/mullet_semicolons.csv",
    "pollock": "surveys/bering_pollock.csv.gz",
}


def simulated(n, fractional=False):
    random = np.random.default_rng(1)
    age = random.integers(1, 13, n) + fractional * random.random(n)
    length = 500 * (1 - np.exp(-0.3 * (age + 0.5))) * random.lognormal(0, 0.08, n)
    return vbg.read_survey(pd.DataFrame({"age": age, "length": length}))


def measure(label, survey, seeds, **options):
    """Print the median times and the worst diagnostics over the seeds."""
    runs = []
    for seed in range(1, seeds + 1):
        wall, cpu = time.perf_counter(), time.process_time()
        found = vbg.fit_curve(survey, seed=seed, retry=False, **options).diagnostics
        times = time.perf_counter() - wall, time.process_time() - cpu
        runs.append((*times, found.converged, found.min_ess_bulk, found.divergences))
    wall, cpu, converged, ess, divergences = np.array(runs).T
    print(
        f"{label:<11}{survey.n_fish:>9,} fish  {options['curve']:<13}{options['error']:<10}"
        f"{np.median(wall):5.2f} s  CPU {np.median(cpu):5.2f} s  "
        f"converged {converged.sum():.0f}/{seeds}  ESS {ess.min():5.0f}  "
        f"divergences {divergences.sum():.0f}",
        flush=True,
    )


def real(seeds):
    for name, path in REAL.items():
        if not (SHARED / path).is_file():
            print(f"{name}: {Path(path).name} is absent")
            continue
        survey = vbg.read_survey(SHARED / path)
        for curve in CURVES:
            measure(name, survey, seeds, curve=curve, error="normal")


def size(seeds):
    for n in (1000, 1_000_000):
        survey = simulated(n)
        for curve in CURVES:
            for error in ("normal", "lognormal"):
                measure("whole ages", survey, seeds, curve=curve, error=error)


def fractional(seeds):
    survey = simulated(1000, fractional=True)
    for curve in ("vb", "power"):
        for error in ERRORS:
            measure("fractional", survey, seeds, curve=curve, error=error)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (real, size, fractional)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", default=",".join(parts))
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    vbg.fit_curve(simulated(100), curve="richards", seed=1)
    for name in args.only.split(","):
        parts[name](args.seeds)
