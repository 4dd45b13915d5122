"""The annuli model's parameters: their meanings, default priors and starts."""

from typing import NamedTuple

import numpy as np

from vbgbayes.fitting import Domain
from vbgbayes.models.annuli.paths import Paths
from vbgbayes.models.cohorts.default_priors import UNPOOLED, growth_scale
from vbgbayes.models.cohorts.effects import ALL_EFFECTS, FRACTIONS
from vbgbayes.priors import Beta, Fixed, Gamma, LogNormal, Normal, Prior, StudentT

SERIES = [
    e for e in ALL_EFFECTS if e.name.removesuffix("_difference") in ("linf", "first_age_mean")
]


class Parameter(NamedTuple):
    """Lengths are in Stan's unit. With a ``group_scale``, each group has its own, partly pooled."""

    about: str
    prior: Prior
    start: float
    domain: Domain = "positive"
    is_length: bool = True
    group_scale: float = 0.0


def parameters(paths: Paths) -> dict[str, Parameter]:
    """Return every parameter of this fit, scaled to its data. What is off is fixed at zero."""
    options, seen = paths.options, np.isfinite(paths.lengths).any(axis=0)
    first = paths.lengths[:, seen.argmax()]
    k, linf, shock, largest = _rough_curve(paths.lengths)
    young, young_sd = float(np.nanmean(first)), max(float(np.nanstd(first)), 0.02)
    of_growth, old_age = growth_scale(linf), max(np.quantile(paths.runs["end"], 0.95) + 1, 3)

    def level(about: str, usual: float, sd: float, groups: float, start: float = 0) -> Parameter:
        return Parameter(about, LogNormal(np.log(usual), sd), start or usual, group_scale=groups)

    def spread(about: str, prior: Prior, start: float, used: bool = True) -> Parameter:
        return Parameter(about, prior if used else Fixed(0), start, "spread")

    def noise(fish: str) -> Parameter:
        about = f"SD shared by the fish {fish}, over that of a single fish"
        return spread(about, Gamma(2, 10), 0.2, options.survey_noise)._replace(is_length=False)

    found = {
        "k": level("growth rate constant", 1.5 / old_age, 1, 0.2, k)._replace(is_length=False),
        "linf": level("asymptotic length", 1.2 * largest, 0.5, 0.15, linf),
        "lasting_sd": spread(
            "SD of a fish's lasting deviation from linf",
            StudentT(3, 0, 0.1 * of_growth),
            0.4 * shock / -np.expm1(-k),
            options.lasting,
        ),
        "shock_sd": level("SD of a fish's own shock to a year's growth", shock, 0.75, 0.15),
        "measurement_sd": spread("SD of an annulus's error", StudentT(3, 0, shock / 5), shock / 4),
        "first_age_mean": level("mean length at the first annulus", young, 0.5, 0.1),
        "first_age_sd": level("SD of length at the first annulus", young_sd, 0.75, 0.15),
        "growth_noise": noise("that grew in one year at one age"),
        "catch_noise": noise("caught in one year at one age"),
        "age_misfit_spread": spread(
            "SD of the departures of growth at each age from the curve",
            Normal(0, 0.2 * shock),
            0.15 * shock,
            options.survey_noise and paths.n_ages > 3,
        ),
    }
    for name, used, about, sd in (
        ("covariate_effect", "covariates" in paths.tables, "linf per unit", 0.15 * of_growth),
        ("entry_covariate_effect", options.entry_covariates, "first_age_mean per unit", 0.1),
        ("capture_first", options.capture_age, "the first annulus by age at capture", young_sd),
        ("capture_growth", options.capture_age, "a year's growth by age at capture", shock),
    ):
        if used:
            found[name] = Parameter(f"change in {about}", Normal(0, sd), 0.0, "real")
    for effect in SERIES:
        held = effect.through_linf and options.limitation == "constant"
        if held or (effect.is_difference and not options.groups):
            continue
        size = effect.size * (of_growth if effect.through_linf else 1)
        prior = Fixed(UNPOOLED * size) if options.pooling == "none" else StudentT(3, 0, size)
        found[effect.spread] = spread(f"SD of the yearly shocks in {effect.name}", prior, size / 2)
        for name, usual in ((effect.persistence, Beta(2, 1.5)), (effect.transient, Beta(1.5, 1.5))):
            own = usual if options.pooling == "ar1" else Fixed(0)
            found[name] = Parameter(FRACTIONS[name][0], own, 0.5, "unit", is_length=False)
    return found


def _rough_curve(lengths: np.ndarray) -> tuple[float, float, float, float]:
    """Return k, linf and the SD of a step, by Walford's line; and a large fish's length."""
    fish, age = np.nonzero(np.isfinite(np.diff(lengths)))
    before, after = lengths[fish, age], lengths[fish, age + 1]
    counts = np.bincount(age)
    usual = np.bincount(age, before)[age] / counts[age]
    slope = np.polyfit(usual, after, 1)[0] if np.ptp(usual) > 0 else 0.75
    retained = float(np.clip(slope, 0.2, 0.96))
    step = after - retained * before
    linf = max(step.mean() / (1 - retained), 1.05)
    return -np.log(retained), linf, max(step.std(), 0.005), float(np.quantile(after, 0.99))
