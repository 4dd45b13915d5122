"""The tables of the cohort model's levels, effects and noises.

Priors, Stan data, the pilot, the draws and their wording all follow from these rows. A new effect
takes a row here, its use in ``stan/cohorts.stan`` with its ``<name>_at`` in ``cohorts/data.stan``,
and its use in `expectation`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design

Per = Literal["series", "group", "covariate", "entry_covariate", "response", "source", "fit"]


@dataclass(frozen=True)
class Level:
    """A parameter without a year or age. There is one value ``per`` group, series and so on.

    ``group_scale`` is that of the log ratios between groups. ``power`` says how it acts through
    the share of the way to linf that fish cover: in proportion (1), or in its square (0.5).
    """

    name: str
    per: Per
    positive: bool = True
    is_length: bool = True
    group_scale: float = 0.0
    power: float = 0.0
    start: float = 0.0
    step: float = 0.15  # About the SD of its prior, if it may be negative.


@dataclass(frozen=True)
class Effect:
    """Deviations along one axis, whose SD has the prior ``<name>_spread``.

    Parameters
    ----------
    size
        Its usual size; for lengths, as a share of the mean length. See `default_priors`.
    unit
        What the deviations are: lengths, ratios, or logs that multiply an SD.
    pooling
        ``series`` sum to zero about a level and follow the option ``pooling``. ``cohorts`` are
        independent, and left free by ``pooling="none"``. ``survey`` errors are always pooled.
    per
        Whether each series of limitation or each group has its own.
    difference
        The ``size`` of the part in which groups differ, if they may.
    used
        Whether a fit has the effect. Without ``always_shown``, it is otherwise not in the draws.
    curve_shapes
        Given k times age, the patterns that it must leave to the growth curve.
    follows
        It can mimic other effects, so the sampler places it given those.
    """

    name: str
    axis: str
    about: str
    size: float
    unit: Literal["length", "ratio", "log"]
    pooling: Literal["series", "cohorts", "survey"]
    per: Per = "fit"
    difference: float = 0.0
    used: Callable[[Design], bool] = lambda design: True
    always_shown: bool = False
    curve_shapes: Callable[[Array], list[Array]] | None = None
    follows: bool = False
    is_difference: bool = False
    long_tail: bool = True  # Of the default prior of its spread.

    @property
    def spread(self) -> str:
        return f"{self.name}_spread"

    @property
    def persistence(self) -> str:
        return f"{self.name}_persistence"

    @property
    def transient(self) -> str:
        return f"{self.name}_transient"

    @property
    def is_length(self) -> bool:
        return self.unit == "length"

    @property
    def through_linf(self) -> bool:
        return self.axis == "year" and self.is_length


@dataclass(frozen=True)
class Noise:
    """An error that the likelihood integrates out. Its prior's mean is two thirds of ``size``."""

    name: str
    about: str
    size: float
    is_length: bool
    used: Callable[[Design], bool] = lambda design: True


def _yearly(design: Design) -> bool:
    return bool(design.options.limitation == "yearly")


def _shared_errors(design: Design) -> bool:
    return bool(design.options.survey_effects)


def _tilted(design: Design) -> bool:
    # Bands of age or length are the user's own account of how young and old differ.
    pooled = design.options.pooling != "none"
    return _yearly(design) and _shared_errors(design) and pooled and not design.has_bands


LEVELS = (
    Level("k", "group", is_length=False, group_scale=0.2),
    Level("first_age_mean", "group", group_scale=0.1),
    Level("first_age_sd", "group", group_scale=0.15),
    Level("linf_before", "fit", positive=False, power=1),
    Level("linf", "series", group_scale=0.15, power=1),
    Level("linf_sd", "series", group_scale=0.25, power=0.5),
    Level("covariate_effect", "covariate", positive=False, power=1),
    Level("entry_covariate_effect", "entry_covariate", positive=False),
    Level("first_age_response", "response", positive=False, is_length=False, start=0.5, step=0.4),
    Level("source_offset", "source", positive=False),
    Level("source_slope", "source", positive=False, is_length=False),
)

# fmt: off
EFFECTS = (
    Effect("linf", "year", "asymptotic length",
           0.1, "length", "series", "series", difference=0.04, used=_yearly, always_shown=True),
    Effect("linf_sd", "year", "SD of length that the year's limitation leads toward",
           0.25, "log", "series", "series", used=_yearly, always_shown=True),
    Effect("first_age_mean", "entry_year", "mean length at the first age",
           0.05, "length", "series", "group", difference=0.02),
    Effect("first_age_sd", "entry_year", "SD of length at the first age",
           0.25, "log", "series", "group"),
    # In long-lived fish a very large tilt can stand in for k, and a long tail would let it.
    Effect("linf_tilt", "year", "how far the oldest fish's linf lay above that of all ages",
           0.1, "length", "series", used=_tilted, long_tail=False),
    Effect("first_year_mean", "entry_age", "mean length in the first year",
           0.05, "length", "cohorts", "group", difference=0.02),
    Effect("first_year_sd", "entry_age", "SD of length in the first year",
           0.25, "log", "cohorts", "group"),
    Effect("year_effect", "survey_year", "relative error shared by a survey's mean lengths",
           0.03, "ratio", "survey", used=_shared_errors, follows=True),
    Effect("age_misfit", "age", "lasting departure of mean length from the growth curve",
           0.03, "length", "survey", "group", difference=0.015, used=_shared_errors,
           curve_shapes=lambda time: [np.exp(-time), time * np.exp(-time)], long_tail=False),
    Effect("age_sd_misfit", "age", "lasting departure of log SD from the growth curve",
           0.15, "log", "survey", "group", difference=0.075, used=_shared_errors,
           curve_shapes=lambda time: [np.exp(-2 * time)], long_tail=False),
)

NOISES = (
    Noise("mean_noise", "SD of a cell mean beyond sampling error", 0.03, True),
    Noise("cohort_noise", "long-run SD of a cohort's own deviation", 0.05, True, _shared_errors),
    Noise("sd_noise", "relative error of a cell's SD beyond sampling error", 0.15, False),
    Noise("sample_noise", "SD of the mean of one season, group or source about its cell's",
          0.02, True, lambda design: design.is_split),
)
# fmt: on

# With groups, an effect is their average, and this is each one's departure from it.
DIFFERENCES = {
    effect.name: replace(
        effect,
        name=f"{effect.name}_difference",
        size=effect.difference,
        follows=True,
        is_difference=True,
    )
    for effect in EFFECTS
    if effect.difference
}
ALL_EFFECTS = (*EFFECTS, *DIFFERENCES.values())
# The prior scale of each spread and noise, and whether it is a length.
SCALES = {effect.spread: (effect.size, effect.is_length) for effect in ALL_EFFECTS}
SCALES |= {noise.name: (noise.size, noise.is_length) for noise in NOISES}
# The parameters between 0 and 1: what each means, and the value that the pilot assumes.
FRACTIONS = {
    name: meaning
    for effect in ALL_EFFECTS
    for name, meaning in (
        (effect.persistence, (f"autocorrelation of the slow part of {effect.name}", 0.6)),
        (
            effect.transient,
            (f"share of the shocks' variance in {effect.name} that lasts a year", 0.3),
        ),
    )
} | {"sd_noise_shared": ("share of the variance of sd_noise that a cell's samples share", 0.5)}
