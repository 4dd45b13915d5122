"""One replicate of simulation-based calibration for the cohort model's view of a survey.

Single fish are grown, caught and misread, so the step from fish to normal moments is on trial too.
Every replicate has dates and seasons. Gear, a size limit with two ships, and ageing error with two
sexes take turns. Growth is the same in all years.
"""

import math

import numpy as np
import pandas as pd
from calibration_cohorts import PRIORS as GROWTH
from scipy import special

import vbgbayes as vbg

YEARS, AGES, DAYS, CAUGHT = 5, 6, (45, 136, 258), 250
PRIORS = GROWTH | {
    "amplitude": vbg.Beta(3, 3),
    "summer_point": vbg.Normal(0.55, 0.05),
    "mean_noise": vbg.LogNormal(math.log(3), 0.3),
    "sample_noise": vbg.LogNormal(math.log(2), 0.3),
    "sd_noise": vbg.LogNormal(math.log(0.06), 0.3),
    "sd_noise_shared": vbg.Beta(2, 2),
}
TURNS = (
    ({}, {"l50": vbg.Normal(170, 8), "l95": vbg.Normal(230, 8)}),
    (
        {"size_limit": 160, "source": "ship", "source_shares": "equal"},
        {"source_offset": vbg.Normal(0, 6), "source_slope": vbg.Normal(0, 0.02)},
    ),
    ({"ageing_error": 0.08, "group": "sex"}, {}),
)
GROUP_SCALES = {
    "k": 0.2, "linf": 0.15, "linf_sd": 0.25, "first_age_mean": 0.1, "first_age_sd": 0.15,
}  # fmt: skip


def of_each_sex(average, scale, random):
    ratios = np.exp(scale * random.standard_t(4) * np.array([1, -1]) / math.sqrt(2))
    return average * ratios / ratios.mean()


def fish_in_the_sea(true, by_sex, random):
    size = YEARS * len(DAYS) * CAUGHT
    shares, sex = np.exp(-0.25 * np.arange(AGES)), random.integers(2, size=size)
    year, day = random.integers(YEARS, size=size), random.choice(DAYS, size)
    age = random.choice(AGES, size, p=shares / shares.sum())

    def clock(time):
        return time + true["amplitude"] * np.sin(2 * np.pi * (time - true["summer_point"])) / (
            2 * np.pi
        )

    own = {name: values[sex] for name, values in by_sex.items()}
    retained = np.exp(-own["k"] * (age + clock((day - 0.5) / 365) - clock((DAYS[0] - 0.5) / 365)))
    mean = retained * own["first_age_mean"] + (1 - retained) * own["linf"]
    variance = (retained * own["first_age_sd"]) ** 2 + (1 - retained**2) * own["linf_sd"] ** 2
    fish = pd.DataFrame({"year": 2001 + year, "day": day, "age": age + 1})
    return fish.assign(
        sex=np.array(["F", "M"])[sex],
        ship=random.choice(["A", "B"], size),
        length=random.normal(mean, np.sqrt(variance)),
    )


def surveyed(fish, true, options, random):
    if "l50" in true:
        odds = math.log(19) * (fish["length"] - true["l50"]) / (true["l95"] - true["l50"])
        fish = fish[random.random(len(fish)) < special.expit(odds)]
    fish = fish[fish["length"] > options.get("size_limit", 0)].copy()
    if "ageing_error" in options:
        read = random.normal(fish["age"], options["ageing_error"] * fish["age"])
        fish["age"] = read.round().clip(1)
    keys = [
        "year",
        "day",
        "age",
        *(options[name] for name in ("source", "group") if name in options),
    ]
    table = fish.groupby(keys)["length"].agg(n="size", mean="mean", sd="std").reset_index()
    if "source" in options:
        typical = table["age"].map(fish.groupby("age")["length"].mean()) - fish["length"].mean()
        offset = true["source_offset"] + true["source_slope"] * typical
        table["mean"] += np.where(table["ship"] == "A", offset, -offset) / math.sqrt(2)
    cell = table.groupby(["year", "age"]).ngroup()
    table["mean"] += random.normal(0, true["mean_noise"], len(table))[cell]
    table["mean"] += random.normal(0, true["sample_noise"], len(table))
    stretch = random.normal(0, true["sd_noise"] * math.sqrt(true["sd_noise_shared"]), len(table))
    table["sd"] *= np.exp(stretch - true["sd_noise"] ** 2 * true["sd_noise_shared"])[cell]
    if "group" in options:
        by_catch = table.assign(total=table["n"] * table["mean"]).groupby(keys[:3])
        pooled = by_catch["total"].transform("sum") / by_catch["n"].transform("sum")
        table["mean"] += stretch[cell] * (table["mean"] - pooled)
    # Noise seldom takes a mean below the limit, which the reader would refuse.
    table["mean"] = table["mean"].clip(options.get("size_limit", 0))
    shape = 1 + 0.25 / (true["sd_noise"] ** 2 * (1 - true["sd_noise_shared"]))
    table["sd"] *= np.sqrt((shape - 1) / random.gamma(shape, size=len(table)))
    new_year = pd.to_datetime(table["year"].astype(str), format="%Y")
    return table.assign(date=new_year + pd.to_timedelta(table.pop("day") - 1, "D"))


def replicate(seed):
    """Return a fit to data simulated from its own priors, and the true values by label."""
    random, (options, more) = np.random.default_rng(seed), TURNS[seed % len(TURNS)]
    priors, grouped = PRIORS | more, "group" in options
    while True:  # The priors hold linf above the first age's mean.
        true = {name: each.distribution().rvs(random_state=random) for name, each in priors.items()}
        by_sex = {n: of_each_sex(true[n], s * grouped, random) for n, s in GROUP_SCALES.items()}
        if (by_sex["linf"] > by_sex["first_age_mean"]).all():
            break
    table = surveyed(fish_in_the_sea(true, by_sex, random), true, options, random)
    if "l50" in true:
        options = options | {"selectivity": (priors.pop("l50"), priors.pop("l95"))}
    entering = ["first_age_mean", "first_age_sd", "first_year_mean", "first_year_sd"]
    entering += [f"{name}_difference" for name in entering[::2] if grouped]
    priors |= {f"{name}_spread": 0 for name in entering} | {"linf_before": 0}
    model = {"limitation": "constant", "survey_effects": False, "timing": True, "seasonal": True}
    fit = vbg.fit_cohorts(table, **model, **options, priors=priors, seed=seed, cores=1)
    true |= {f"{name}[F]": by_sex[name][0] for name in ("k", "linf") if grouped}
    true |= {f"{name}[A]": true[name] / math.sqrt(2) for name in more if "source" in name}
    return fit, {name: value for name, value in true.items() if name in fit.summary().index}
