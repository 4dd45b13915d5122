"""Each year's growth against a truth: the annuli of real perch, and simulated worlds.

python benchmarks/yearly_growth.py [perch] [worlds] [temperature] [unrelated] [--seeds 5] [--short]

`perch` fits each fish's last annulus, and scores against all increments; see true_growth.py.
`unrelated` adds random covariates, slow and quick, to those fits. --short takes one chain.
"""

import numpy as np
import pandas as pd
from common import PERCH_SITES, SHARED, perch_of, run_named, shared_tool

import vbgbayes as vbg

WORLDS = {
    "constant growth, survey errors of 3%": {"year_effect_spread": 0.03},
    "large, independent years": {"yearly_growth_sd": 7, "first_age_response": 0.6},
    "such years, which entering fish do not show": {"yearly_growth_sd": 7},
    "such years, and survey errors of 3%": {
        "yearly_growth_sd": 7, "first_age_response": 0.6, "year_effect_spread": 0.03,
    },
}  # fmt: skip


def perch(seeds, settings):
    for error in (0, 0.03):
        rows = []
        for site in PERCH_SITES:
            fish = perch_of(site)
            for seed in seeds if error else [0]:
                seen = true_growth.survey(fish, error, seed)
                fit = vbg.fit_cohorts(seen, seed=1, **settings)
                rows.append(true_growth.score(fit, fish, seen) | {"converged": fit.converged})
        scores = pd.DataFrame(rows)
        ratio = np.exp(np.log(scores["error"] / scores["error_plain"]).mean())
        print(
            f"perch, survey error {error}: {ratio:.3f} of the plain error; 90% intervals cover "
            f"{np.average(scores['cover'], weights=scores['years']):.1%} of the years, and "
            f"{scores['cover'].mean():.1%} by site; "
            f"{scores['converged'].sum()} of {len(rows)} converged"
        )


def worlds(seeds, settings):
    for name, world in WORLDS.items():
        covered = []
        for seed in seeds:
            for k in (0.15, 0.35):
                survey, truth = vbg.simulate_survey(
                    k=k, linf_spread=0, mean_noise=2, seed=seed, **world
                )
                table = vbg.fit_cohorts(survey, seed=1, **settings).yearly_growth()
                true = truth.filter(regex=r"^linf\[").to_numpy() * -np.expm1(-k)
                true -= true.mean()
                covered += list((table["anomaly_q5"] <= true) & (true <= table["anomaly_q95"]))
        print(f"{name}: 90% intervals cover {np.mean(covered):.1%} of {len(covered)} anomalies")


def temperature(seeds, settings):
    table = pd.read_csv(SHARED / "annuli" / "temperature.csv")
    surveys = [true_growth.survey(perch_of(site)).assign(site=site) for site in PERCH_SITES]
    for site, seen in zip(PERCH_SITES, surveys, strict=True):
        known = table["year"][table["site"] == site].agg(["min", "max"]) + np.array([0, 1])
        fit = vbg.fit_cohorts(seen, years=tuple(known), covariates=table, seed=1, **settings)
        found = fit.covariate_effects().iloc[0]
        true = true_growth.truth(perch_of(site)).reindex(fit.draws["year"].values).dropna()
        warmth = table[table["site"] == site].set_index("year")["temperature_c"][true.index]
        print(
            f"{site}: {found['effect']:.1f} mm a degree ({found['effect_q5']:.1f} to "
            f"{found['effect_q95']:.1f}), {found['share']:.0%} of the variation; "
            f"all increments of the same years give {np.polyfit(warmth, true, 1)[0]:.1f}"
        )


def unrelated(seeds, settings):
    for rho in (0, 0.9):
        significant = []
        for site in PERCH_SITES:
            seen = true_growth.survey(perch_of(site))
            years = np.arange(seen["year"].min(), seen["year"].max())
            for seed in seeds:
                series = np.random.default_rng([seed, len(years)]).normal(size=(len(years), 3))
                for year in range(1, len(years)):
                    series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
                table = pd.DataFrame(series, columns=list("abc")).assign(year=years)
                found = vbg.fit_cohorts(
                    seen, covariates=table, seed=1, **settings
                ).covariate_effects()
                significant += list(found["effect_q5"] * found["effect_q95"] > 0)
        print(
            f"unrelated, autocorrelation {rho}: "
            f"{np.mean(significant):.1%} of {len(significant)} exclude zero"
        )


if __name__ == "__main__":
    true_growth = shared_tool("true_growth")
    run_named(__doc__, perch, worlds, temperature, unrelated)
