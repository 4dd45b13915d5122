"""The cohort model's default priors, scaled to the data."""

import math
from collections.abc import Mapping

from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.data.rough_curve import rough_curve
from vbgbayes.models.cohorts.effects import ALL_EFFECTS, NOISES, Effect
from vbgbayes.priors import Beta, Fixed, Gamma, LogNormal, Normal, Prior, StudentT

# Without pooling, a spread is fixed at this many times the scale of its usual prior.
UNPOOLED = 4
# The error that a table of means has at least, as a share of the mean length.
ROUNDING = 0.003
# A year's growth is in proportion to the way that fish have left to linf. What acts through linf is
# scaled by this many times that way, so the usual year may be 35% better or worse, whatever k is.
_WAYS_LEFT, _LEAST_WAY = 3.5, 0.3
_SURVEY_ERROR = 0.02


def growth_scale(linf: float) -> float:
    """Return the scale of what acts through linf. Both are in mean lengths."""
    return _WAYS_LEFT * max(linf - 1, _LEAST_WAY)


def default_priors(
    design: Design, likelihood_only: bool = False, chosen: Mapping[str, Prior] | None = None
) -> dict[str, Prior]:
    """Return a prior for every parameter of growth and noise in this fit, in the data's units.

    A term that would undo what a ``chosen`` prior says is off, unless it is chosen too.
    """
    options, scale, rough, chosen = design.options, design.scale, rough_curve(design), chosen or {}
    smooth = options.smooth_years or likelihood_only
    of_growth = scale if smooth else growth_scale(rough.linf) * scale
    priors: dict[str, Prior] = {
        "k": LogNormal(math.log(1.5 / rough.anchor_time), 1),
        "linf": LogNormal(math.log(1.2 * rough.largest_mean * scale), 0.5),
        "linf_sd": LogNormal(math.log(rough.linf_sd * scale), 0.75),
        "first_age_mean": LogNormal(math.log(rough.first_age_mean * scale), 0.5),
        "first_age_sd": LogNormal(math.log(rough.first_age_sd * scale), 0.75),
        "linf_before": Normal(0, 0.15 * scale),
    }
    if design.count("covariate"):
        priors["covariate_effect"] = Normal(0, 0.15 * of_growth)
    if design.count("entry_covariate"):
        priors["entry_covariate_effect"] = Normal(0, 0.1 * scale)
    if design.count("response"):
        constant = Fixed(0) in (chosen.get("first_age_mean_spread"), chosen.get("linf_spread"))
        priors["first_age_response"] = Fixed(0) if constant else Normal(0.5, 0.4)
    if options.sources:
        priors |= {"source_offset": Normal(0, 0.1 * scale), "source_slope": Normal(0, 0.1)}
    # Maximum likelihood frees each group's effects instead.
    differing = design.n_groups > 1 and not likelihood_only
    for effect in ALL_EFFECTS:
        if effect.used(design) and (differing or not effect.is_difference):
            unit = of_growth if effect.through_linf else scale if effect.is_length else 1
            priors[effect.spread] = _spread_prior(effect, unit, options.pooling, smooth)
            if effect.pooling == "series" and options.pooling == "ar1":
                priors[effect.persistence] = Beta(2, 1.5)
                if not smooth:
                    plain = effect.persistence in chosen
                    priors[effect.transient] = Fixed(0) if plain else Beta(1.5, 1.5)
    if options.pooling != "none" and not _shows_first_age_sd(design):
        priors["first_age_sd_spread"] = Fixed(0)
    for noise in NOISES if options.survey_noise else ():
        if noise.used(design):
            # Every survey has noise. A prior that vanishes at zero keeps NUTS out of that corner.
            priors[noise.name] = Gamma(2, 3 / (noise.size * (scale if noise.is_length else 1)))
    if "sd_noise" in priors and design.is_split and not smooth:
        # Among many sources each one's own error dominates, and the term nearly doubles the time.
        priors["sd_noise_shared"] = Fixed(0) if options.sources else Beta(2, 2)
    if options.means_only:  # Nothing shows how fish scatter.
        priors |= {name: Fixed(0) for name in priors if "sd" in name.split("_")}
        priors |= dict.fromkeys(("linf_sd", "first_age_sd"), Fixed(ROUNDING * scale))
    return priors


def _spread_prior(effect: Effect, unit: float, pooling: str, smooth: bool) -> Prior:
    if pooling == "none" and effect.pooling != "survey":
        return Fixed(UNPOOLED * (effect.size * unit))
    if smooth or not effect.long_tail:
        return Normal(0, effect.size * unit)
    return StudentT(3, 0, _SURVEY_ERROR if effect.axis == "survey_year" else effect.size * unit)


def _shows_first_age_sd(design: Design) -> bool:
    """Say whether the first age is sampled often enough for its SD to vary by year.

    Otherwise older fish bound that SD from above only, which is a wall that NUTS diverges at.
    """
    samples = design.samples
    shown = (samples[samples["column"] == 0].groupby("row")["n"].sum() >= 3).sum()
    return bool(shown >= 0.25 * samples["row"].nunique())
