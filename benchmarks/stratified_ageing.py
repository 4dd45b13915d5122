"""What ageing ten fish a centimetre does to the cohort model, with and without weights.

    python benchmarks/stratified_ageing.py [--surveys 20] [--no-survey-noise]

Each survey measures 3,000 fish a year and ages the first ten of every centimetre class. The table
gives the bias of the fitted mean length at each age, and how often its 90% interval covers the
truth. With stratified weights that should be at least 85%.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import vbgbayes as vbg

K, LINF, LINF_SD = 0.3, 48.0, 4.5
N_YEARS, N_AGES, CAUGHT, AGED_PER_CLASS = 12, 6, 3000, 10


def simulate(rng):
    """Return the measured fish, most of them unaged, and the true mean of each year and age."""
    kept = np.exp(-K)
    history = N_YEARS + N_AGES  # the years before the survey fill its older ages
    linf, recruits = rng.normal(LINF, 2, history), rng.lognormal(0, 0.5, history)
    mean, variance = np.full(N_AGES, 16.0), np.full(N_AGES, 2.5**2)
    fish, truth = [], []
    for t in range(history):
        mean = np.append(rng.normal(16, 0.7), kept * mean[:-1] + (1 - kept) * linf[t])
        variance = np.append(2.5**2, kept**2 * variance[:-1] + (1 - kept**2) * LINF_SD**2)
        if t < N_AGES:
            continue
        ages = np.arange(N_AGES)
        abundance = recruits[t - ages] * np.exp(-0.6 * ages)
        age = rng.choice(ages, CAUGHT, p=abundance / abundance.sum())
        length = np.floor(rng.normal(mean[age], np.sqrt(variance[age])))
        fish.append(pd.DataFrame({"year": 2000 + t, "age": age + 1, "length_cm": length}))
        truth.append(pd.DataFrame({"year": 2000 + t, "age": ages + 1, "truth": mean}))
    fish = pd.concat(fish, ignore_index=True)
    is_aged = fish.groupby(["year", "length_cm"]).cumcount() < AGED_PER_CLASS
    return fish.assign(age=fish["age"].where(is_aged)), pd.concat(truth)


def fitted_against_truth(seed, weighting, **options):
    fish, truth = simulate(np.random.default_rng(seed))
    survey = vbg.read_survey(fish, class_width=1, weighting=weighting)
    fit = vbg.fit_cohorts(survey, seed=seed, **options)
    cells = fit.length_at_age().merge(truth, on=["year", "age"])
    return cells.assign(
        bias_cm=cells["mean"] - cells["truth"],
        coverage=cells["truth"].between(cells["mean_q5"], cells["mean_q95"]),
        k=fit.summary().loc["k", "mean"],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--surveys", type=int, default=20)
    parser.add_argument("--no-survey-noise", dest="survey_noise", action="store_false")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for weighting in ("none", "stratified"):
        cells = pd.concat(
            fitted_against_truth(seed, weighting, survey_noise=args.survey_noise)
            for seed in range(1, args.surveys + 1)
        )
        print(
            f"\nweighting {weighting}: coverage {cells['coverage'].mean():.1%} of {len(cells):,} "
            f"cells, k {cells['k'].mean():.3f} (true {K})"
        )
        print(cells.groupby("age")[["bias_cm", "coverage"]].mean().T.round(2).to_string())


if __name__ == "__main__":
    main()
