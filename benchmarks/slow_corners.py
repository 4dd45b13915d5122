"""The slowest jobs, each as a ratio to the plaice posterior in the same run.

python benchmarks/slow_corners.py [part of a job's name ...]

Times are CPU seconds on one core, retries included. All the jobs take about half an hour.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import SHARED
from dated_mixtures import population

import vbgbayes as vbg

ONE_CORE = {"seed": 1, "cores": 1}
SLOW_GROWER = {"linf": 123, "k": 0.2, "mortality": 0.35, "cv": 0.05, "k_cv": 0.1, "amplitude": 0.3}
SLOW_GROWER |= {"summer_point": 0, "spawning_sd": 0.03, "selectivity": (25, 35), "class_width": 2}
# The demo in a process of its own. It prints the CPU seconds that Stan spent on sampling.
DEMO = """
import sys, time
from vbgbayes.cli.main import console
from vbgbayes.engines.embedded import EmbeddedTarget
sample, spent = EmbeddedTarget.sample, []
def timed(*arguments):
    began = time.thread_time()
    try:
        return sample(*arguments)
    finally:
        spent.append(time.thread_time() - began)
EmbeddedTarget.sample = timed
console()
print(sum(spent))
"""


def fitted(function, data, **options):
    """Return the CPU seconds of a fit, and its verdict."""
    began = time.process_time()
    fit = function(data, **ONE_CORE, **options)
    return time.process_time() - began, fit.diagnostics.verdict


def dated(seed, **world):
    lengths = vbg.simulate_dated_lengths(seed=seed, **world).lengths
    return fitted(vbg.fit_mixture, lengths, timing=True, seasonal=bool(world.get("amplitude")))


def stock(name, adjust=False):
    path = SHARED / "stocks" / f"{name}.csv.gz"
    survey = vbg.read_survey(path, drop_outliers=adjust, all_quarters=True)
    return fitted(vbg.fit_cohorts, survey, adjust=adjust)


def many_ships(n=200_000):
    random = np.random.default_rng(1)
    year, age, ship = (random.integers(*ends, n) for ends in ((2001, 2021), (1, 9), (0, 60)))
    day = 91 * random.integers(4, size=n) + random.integers(30, 60, n)
    length = 50 * -np.expm1(-0.3 * (age + day / 365 + 0.3)) * random.lognormal(0, 0.08, n)
    length += random.normal(0, 0.5, 60)[ship]
    date = pd.to_datetime(year.astype(str)) + pd.to_timedelta(day, "D")
    fish = pd.DataFrame({"date": date, "age": age, "length_cm": length.round(1), "ship": ship})
    return fitted(vbg.fit_cohorts, fish, timing=True, source="ship")


def many_misread_ages(n=75_000):
    random = np.random.default_rng(1)
    year, age = random.integers(1991, 2021, n), random.integers(1, 101, n)
    length = 60 * -np.expm1(-0.06 * (age + 2)) * random.lognormal(0, 0.08, n)
    read = (age * random.normal(1, 0.1, n)).round().clip(1, 100)
    fish = pd.DataFrame({"year": year, "age": read, "length_cm": length.round(1)})
    return fitted(vbg.fit_cohorts, fish, ageing_error=0.1)


def demo_outside_sampling():
    def children():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", DEMO, "demo", "--cores=1", "--engine=embedded"]
        before = children()
        said = subprocess.check_output([*command, "--out", folder], text=True)
    return children() - before - float(said.split()[-1]), "Imports, tables and the report."


JOBS = {
    "demo outside sampling": demo_outside_sampling,
    "dated: synLFQ4": partial(
        fitted, vbg.fit_mixture, SHARED / "lfq" / "synLFQ4.rda", timing=True, seasonal=True
    ),
    "dated: a slow grower, 36,000 fish": partial(dated, 1, n_fish=3000, **SLOW_GROWER),
    "dated: four samples of 100 fish": partial(dated, 1, n_fish=100, samples=4, months_apart=3),
    **{f"dated: population {seed}": partial(dated, seed, **population(seed)) for seed in (0, 25)},
    "cohorts: 100 misread ages": many_misread_ages,
    "cohorts: Alaska plaice": partial(stock, "bering_alaska_plaice"),
    "cohorts: Baltic cod, adjusted": partial(stock, "baltic_cod", adjust=True),
    "cohorts: 60 ships": many_ships,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    # Loading the libraries is no part of a fit.
    vbg.fit_cohorts(vbg.example_path(), chains=1, draws=10, warmup=10)
    plaice = fitted(vbg.fit_cohorts, vbg.example_path())[0]
    print(f"plaice: {plaice:.1f} s")
    for name, job in JOBS.items():
        if any(part in name for part in sys.argv[1:] or [""]):
            seconds, note = job()
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            ratio = f"{seconds / plaice:.1f} times plaice"
            print(f"{name}: {seconds:.1f} s, {ratio}, {peak:.0f} MB so far. {note}", flush=True)
