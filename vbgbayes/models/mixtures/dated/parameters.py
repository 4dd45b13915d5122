"""The scalar parameters of dated length frequencies, and their priors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vbgbayes.fitting.encoding import Domain, EncodedPrior, encode_prior
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.options import MixtureOptions
from vbgbayes.models.observation.gear import typical_value
from vbgbayes.models.observation.options import ANY_DAY
from vbgbayes.priors import Beta, Fixed, LogNormal, Normal, Prior, Uniform


@dataclass(frozen=True)
class Scalar:
    """What a parameter means, its unit ("length" for that of the data) and where it can lie."""

    about: str
    unit: str | None = None
    domain: Domain = "positive"


SCALARS = {
    "linf": Scalar("asymptotic length", "length"),
    "k": Scalar("growth rate", "per year"),
    "birthday": Scalar(
        "time at which a cohort's curve starts from length zero", "of a year", "real"
    ),
    "mortality": Scalar("total mortality", "per year", "spread"),
    "cv": Scalar("CV of linf between fish"),
    "skew": Scalar("skew of linf and k between fish: 0 normal, 1 lognormal", domain="real"),
    "k_cv": Scalar("CV of k between fish"),
    "spawning_sd": Scalar("SD of a cohort's birthdays, in growth time", "years"),
    "recruitment_sd": Scalar("SD of log year-class strength", domain="spread"),
    "spawning_gap": Scalar("time from the first spawning to the second", "years", "unit"),
    "second_share": Scalar("share of the recruits from the second spawning", domain="unit"),
    "l50": Scalar("length at which the gear takes 50% of fish", "length", "spread"),
    "selection_range": Scalar("l95 less l50, as a share of l50"),
    "strays": Scalar("fish that belong to no cohort, for each that does"),
    "overdispersion": Scalar("variance of the counts beyond the multinomial, as a multiple of it"),
}
SECOND_SPAWNING = ("spawning_gap", "second_share")
GEAR = ("l50", "selection_range")
_LOWEST_L50 = 0.7


def default_priors(cells: Cells, options: MixtureOptions) -> dict[str, Prior]:
    """Return the priors, scaled by the lengths. Those of a second spawning may go unused."""
    small, typical, largest = cells.quantile([0.05, 0.5, 0.995])
    medians = {
        "linf": (1.05 * largest, 0.3),
        "k": (0.6, 1.0),
        "mortality": (1.0, 1.0),
        "cv": (0.08, 0.5),
        "k_cv": (0.06, 0.5),
        "spawning_sd": (0.06, 0.7),
        "strays": (0.001, 1.5),
    }
    if options.gear_estimated:
        medians["selection_range"] = (0.25, 0.5)
    if options.likelihood == "dirichlet-multinomial":
        medians["overdispersion"] = (0.5, 1.5)
    priors: dict[str, Prior] = {name: LogNormal(np.log(m), sd) for name, (m, sd) in medians.items()}
    priors |= {"birthday": ANY_DAY, "skew": Normal(0.7, 0.6), "recruitment_sd": Fixed(0.6)}
    if options.gear_estimated:
        # A heavier tail would let a gear that misses nearly all fish offset a vast mortality.
        priors["l50"] = Normal(small, max(0.4 * (typical - small), 0.2 * small))
    if options.spawnings_given != 1:
        priors |= {"spawning_gap": Beta(8, 8), "second_share": Beta(3, 3)}
    return {name: priors[name] for name in SCALARS if name in priors}


def estimates_gear(options: MixtureOptions) -> bool:
    """Say whether the gear is fitted: none was given, and the search found signs of one."""
    return bool(options.gear_estimated and options.selectivity)


def scalar_names(options: MixtureOptions, priors: Mapping[str, Prior]) -> list[str]:
    """Return the parameters in use, in the order of Stan's ``value``."""
    unused = [*(SECOND_SPAWNING if options.spawnings == 1 else ())]
    unused += [] if estimates_gear(options) else GEAR
    return [name for name in SCALARS if name in priors and name not in unused]


def unit_of(name: str, options: MixtureOptions) -> float:
    """Return the program's unit of a parameter, in the user's units."""
    return options.scale if SCALARS[name].unit == "length" else 1.0


def encoded(name: str, prior: Prior, options: MixtureOptions) -> EncodedPrior:
    """Return the prior as Stan reads it. Any day of the year is the year about the start."""
    if name == "birthday" and prior == ANY_DAY:
        prior = Uniform(options.start[name] - 0.5, options.start[name] + 0.5)
    unit = unit_of(name, options)
    usual = typical_value(prior) / unit
    step = {"birthday": 0.1, "skew": 0.5}.get(name, 0.3 * usual or 0.1)
    bounds = None
    if name == "l50" and not isinstance(prior, Fixed):
        # Far below the smallest class all gears are alike, and chains would lose their way there.
        lowest = _LOWEST_L50 * min((options.truncate_below or 0) / unit, usual)
        step, bounds = 0.1 * usual, (lowest, np.inf)
    domain = SCALARS[name].domain
    return encode_prior(name, prior, domain, usual, step=step, unit=unit, bounds=bounds)
