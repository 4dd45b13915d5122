"""The model of annuli: a tenth of the perch against the rest, temperature, calibration and speed.

python benchmarks/annuli.py [tenths] [temperature] [worlds] [speed] [--seeds 5] [--short]

--short takes one chain.
"""

import time

import numpy as np
import pandas as pd
from common import PERCH_SITES, SHARED, perch_of, run_named, shared_tool

import vbgbayes as vbg

TRUTH = {"k": 0.2, "lasting_sd": 40, "shock_sd": 9, "measurement_sd": 2}


def plain_regression(fish, years):
    """The regression of true_growth.truth, on those years, however few their increments."""
    steps = pd.concat(
        pd.DataFrame({"year": fish["year"] - fish["age"] + age, "age": age}).assign(
            length=fish[f"annulus_{age}"], later=fish[f"annulus_{age + 1}"]
        )
        for age in range(1, true_growth.AGES)
    ).dropna()
    steps = steps[steps["year"].isin(years)]
    by_year, by_age = pd.get_dummies(steps["year"]), pd.get_dummies(steps["age"], drop_first=True)
    design = np.column_stack([by_year, by_age, steps["length"]]).astype(float)
    effects = np.linalg.lstsq(design, steps["later"], rcond=None)[0]
    return pd.Series(effects[: by_year.shape[1]], by_year.columns)


def scored(fit, tenth, true):
    """Return the squared errors of the fit and of the regression, and what the intervals cover."""
    plain = plain_regression(tenth, true.index)
    true = true[plain.index] - true[plain.index].mean()
    growth = fit.limitation_draws()["linf"] * (1 - np.exp(-fit.draws["k"]))
    growth = growth.sel(year=true.index.values).values.reshape(-1, len(true))
    low, middle, high = np.quantile(growth.T - growth.mean(axis=1), [0.05, 0.5, 0.95], axis=1)
    return (middle - true).var(), (plain - true).var(), true.between(low, high).mean()


def told(name, scores):
    error, plain, cover = np.mean(scores, axis=0)
    print(f"{name}: error {error**0.5:.2f} mm, plain {plain**0.5:.2f}; cover {cover:.0%}")


def tenths(seeds, settings):
    for site in PERCH_SITES:
        fish, scores = perch_of(site), []
        for seed in seeds:
            tenth = fish.sample(frac=0.1, random_state=seed)
            fit = vbg.fit_annuli(tenth, seed=seed, **settings)
            scores.append(scored(fit, tenth, true_growth.truth(fish.drop(tenth.index))))
        told(site, scores)
    # The regression on the rest is no truth even where the model is right.
    scores = {"the regression on the rest": [], "the truth": []}
    for seed in seeds:
        fish, good = simulated(8000, 30, seed)
        tenth, rest = fish[:800], true_growth.truth(fish[800:])
        fit = vbg.fit_annuli(tenth, seed=seed, **settings)
        for own, true in zip(scores.values(), (rest, good[rest.index]), strict=True):
            own.append(scored(fit, tenth, true))
    for name, own in scores.items():
        told(f"simulated, against {name}", own)


def temperature(seeds, settings):
    table = pd.read_csv(SHARED / "annuli" / "temperature.csv")
    for site in PERCH_SITES:
        own = table[table["site"] == site].drop(columns="site")
        fit = vbg.fit_annuli(perch_of(site), covariates=own, seed=1, **settings)
        found = fit.covariate_effects().iloc[0, 2:5]
        print("{}: {:.1f} mm a degree ({:.1f} to {:.1f})".format(site, *found))


def simulated(n, years, seed):
    """Return fish, and each year's extra growth. A year and age, and a catch, share 2 mm."""
    random, share = np.random.default_rng(seed), 1 - np.exp(-TRUTH["k"])
    year, age = random.integers(10, 10 + years, n), 1 + random.binomial(9, 0.28, n)
    good, first = random.normal(0, 5, (2, years + 20))
    of_cell, of_catch = random.normal(0, 2, (years + 20, 10)), random.normal(0, 2, (99, 11, 10))
    linf, length = (
        random.normal(420, TRUTH["lasting_sd"], n),
        random.normal(75 + first[year - age], 9),
    )
    fish = pd.DataFrame({"year": 1980 + year, "age": age})
    for a in range(10):
        if a:
            when = year - age + a
            length = length + share * (linf - length) + good[when] + of_cell[when, a]
            length += random.normal(of_catch[year, age, a], TRUTH["shock_sd"])
        measured = random.normal(length, TRUTH["measurement_sd"])
        fish[f"annulus_{a + 1}"] = np.where(a < age, measured, np.nan)
    return fish, pd.Series(good, 1980 + np.arange(len(good)))


def worlds(seeds, settings):
    covered, means, scores = [], [], []
    for seed in range(4 * len(seeds)):
        fish, good = simulated(800, 15, seed)
        fit = vbg.fit_annuli(fish, seed=1, **settings)
        found = fit.summary().loc[list(TRUTH)]
        covered.append(pd.Series(TRUTH).between(found["q5"], found["q95"]))
        means.append(found["mean"])
        scores.append(scored(fit, fish, good[fit.draws["year"].values]))
    print(pd.DataFrame({"true": TRUTH}).assign(mean=np.mean(means, 0), cover=np.mean(covered, 0)))
    told(f"the years of {len(scores)} worlds", scores)


def speed(seeds, settings):
    jobs = {
        "plaice": (vbg.fit_cohorts, vbg.example_path()),
        "bass": (vbg.fit_annuli, SHARED / "annuli" / "smallmouth_bass_radii.csv"),
        "8,636 perch": (vbg.fit_annuli, SHARED / "annuli" / "perch_kvadofjarden.csv.gz"),
        **{f"{n:,} fish": (vbg.fit_annuli, simulated(n, 30, 1)[0]) for n in (8000, 80000)},
    }
    for function, data in list(jobs.values())[:2]:  # Compiles the programs.
        function(data, seed=1, chains=1, draws=10, warmup=10)
    for name, (function, data) in jobs.items():
        began = time.process_time()
        fit = function(data, seed=1, engine="embedded", cores=1)
        print(f"{name}: {time.process_time() - began:.1f} CPU s. {fit.diagnostics.verdict}")


if __name__ == "__main__":
    true_growth = shared_tool("true_growth")
    run_named(__doc__, tenths, temperature, worlds, speed)
