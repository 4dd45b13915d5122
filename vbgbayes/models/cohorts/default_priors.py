"""The cohort model's default priors, scaled to the data."""

import math
from typing import Any

from vbgbayes.models.cohorts.design import Design
from vbgbayes.models.cohorts.rough import rough_curve
from vbgbayes.priors import Beta, Fixed, Gamma, LogNormal, Normal, Prior

# The program's ten families of effects, in its order. Each has a prior ``<family>_spread``.
# For each: the scale of that prior, and whether the effects are lengths rather than ratios.
FAMILIES = {
    "linf": (0.1, True),
    "linf_sd": (0.25, False),
    "first_age_mean": (0.05, True),
    "first_age_sd": (0.25, False),
    "linf_tilt": (0.1, True),
    "first_year_mean": (0.05, True),
    "first_year_sd": (0.25, False),
    "year_effect": (0.03, False),
    "age_misfit": (0.03, True),
    "age_sd_misfit": (0.15, False),
}
SERIES = tuple(FAMILIES)[:5]
SURVEY_FAMILIES = tuple(FAMILIES)[7:]
NOISES = {"mean_noise": (0.03, True), "cohort_noise": (0.05, True), "sd_noise": (0.15, False)}
# Without pooling, a spread is fixed at this many times the scale of its usual prior.
UNPOOLED = 4


def default_priors(design: Design) -> dict[str, Prior]:
    """Return a prior for every parameter that these options use, in the data's units."""
    options, scale = design.options, design.scale
    rough = rough_curve(design.cells, design.grid.time_step)
    priors: dict[str, Prior] = {
        "k": LogNormal(math.log(1.5 / rough.anchor_time), 1),
        "linf": LogNormal(math.log(1.2 * rough.largest_mean * scale), 0.5),
        "linf_sd": LogNormal(math.log(rough.linf_sd * scale), 0.75),
        "first_age_mean": LogNormal(math.log(rough.first_mean * scale), 0.5),
        "first_age_sd": LogNormal(math.log(rough.first_sd * scale), 0.75),
        "linf_before": Normal(0, 0.15 * scale),
    }
    if design.covariate_names:
        priors["covariate_effect"] = Normal(0, 0.15 * scale)
    for family, (size, is_length) in FAMILIES.items():
        if not _is_used(family, options):
            continue
        size *= scale if is_length else 1
        unpooled = options["pooling"] == "none" and family not in SURVEY_FAMILIES
        priors[f"{family}_spread"] = Fixed(UNPOOLED * size) if unpooled else Normal(0, size)
        if family in SERIES and options["pooling"] == "ar1":
            priors[f"{family}_persistence"] = Beta(2, 1.5)
    pooled = "first_age_sd_spread" in priors and options["pooling"] != "none"
    if pooled and not _shows_first_age_sd(design):
        priors["first_age_sd_spread"] = Fixed(0)
    if options["survey_noise"]:
        # Every survey has noise, and a prior that vanishes at zero keeps NUTS out of that corner.
        for name, (size, is_length) in NOISES.items():
            if name != "cohort_noise" or options["survey_effects"]:
                priors[name] = Gamma(2, 3 / (size * (scale if is_length else 1)))
    return priors


def _shows_first_age_sd(design: Design) -> bool:
    """Say whether the first age is sampled often enough for its SD to vary by year.

    Otherwise older fish bound that SD from above only, which is a wall that NUTS diverges at.
    """
    cells = design.cells
    shown = ((cells["column"] == 0) & (cells["n"] >= 3)).sum()
    return bool(shown >= 0.25 * cells["row"].nunique())


def _is_used(family: str, options: dict[str, Any]) -> bool:
    yearly = options["limitation"] == "yearly"
    if family == "linf_tilt":
        # Groups are the user's own account of how young and old differ.
        grouped = options["age_groups"] or options["length_groups"]
        return yearly and options["survey_effects"] and options["pooling"] != "none" and not grouped
    if family in SURVEY_FAMILIES:
        return bool(options["survey_effects"])
    return yearly or family not in ("linf", "linf_sd")
