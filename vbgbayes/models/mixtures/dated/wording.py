"""What a fit to dated length frequencies says about itself."""

import numpy as np

from vbgbayes.fitting.fit import significant
from vbgbayes.messages import Message, option
from vbgbayes.models.mixtures.dated.cohorts import Cohorts
from vbgbayes.models.mixtures.dated.parameters import estimates_gear
from vbgbayes.models.mixtures.fitted import FittedMixture
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.observation.seasons import season_warnings

_LEAST_WEIGHT = 0.05
_LONG_SPAWNING = 0.2
_MANY_STRAYS = 0.05
_RESULTS = {
    "linf": "Asymptotic length",
    "k": "Growth rate k",
    "phi_prime": "Growth index phi'",
    "birthday": "Birthday",
    "spawning_sd": "SD of the birthdays within a cohort",
    "spawning_gap": "Time to the second spawning",
    "second_share": "Share of the recruits from the second spawning",
    "amplitude": "Amplitude of seasonal growth",
    "summer_point": "Fastest growth",
    "mortality": "Total mortality",
    "cv": "CV of linf between fish",
    "l50": "Length at which the gear takes half",
    "overdispersion": "Variance of the counts beyond the multinomial, as a multiple of it",
}


def describe_model(fit: FittedMixture) -> list[str]:
    """Say how the components follow from growth, mortality and the gear."""
    options = fit.options
    oldest = options.components // options.spawnings - 1
    born = "One cohort a year follows" if options.spawnings == 1 else "Two cohorts a year follow"
    lines = [
        f"{born} one von Bertalanffy curve through the {len(fit.samples)} samples, from length "
        f"zero at birth. The components are normal, for ages 0 to {oldest} and older.",
        "Their shares follow the strengths of the year classes and one rate of mortality.",
    ]
    if estimates_gear(options):
        lines.append("The gear is taken to be logistic, and is estimated from these fish.")
    elif options.gear_estimated:
        lines.append("The fish show no sign of a gear that selects within their lengths.")
    return lines


def findings(fit: FittedMixture) -> list[str]:
    """Give growth, spawning, mortality and the gear."""
    lines = []
    for name, label in _RESULTS.items():
        if name in fit.draws:
            text = fit.phrase(fit.draws[name])
            if name in ("birthday", "summer_point"):
                text += f", about {day_in_words(float(fit.describe(fit.draws[name])['q50']))}"
            lines.append(f"{label}: {text}.")
    return lines


def cautions(fit: FittedMixture) -> list[str]:
    """Warn of rival curves, of spawning that is long or twice a year, and of too few dates."""
    options, found = fit.options, []
    median = fit.summary()["estimate" if fit.method == "mle" else "q50"]
    best, *others = options.solutions
    if rivals := [each for each in others if each["weight"] >= _LEAST_WEIGHT]:
        listed = "; ".join(_solution(each) for each in (best, *rivals))
        found.append(
            Message("rival_solution")
            + f"The modes can be joined in more than one way: {listed}. The results are for the "
            "first, and their intervals may leave the others out. See modes.csv or fit.modes(); a "
            "prior on k or linf can decide."
        )
    if seasonal := options.with_season:
        found.append(
            Message("seasonal_growth")
            + "Growth that oscillates in the year fits these samples far better, and gives linf "
            f"{significant(seasonal['linf'])} and k {significant(seasonal['k'])}. Use "
            f"{option(seasonal=True)}."
        )
    if options.spawnings == 2 and not options.spawnings_given:
        found.append(
            Message("two_spawnings")
            + "The samples show two cohorts a year, so two spawnings were fitted. If this stock "
            f"spawns only once, use {option(spawnings=1)}: growth may then come out quite "
            "differently."
        )
    if not options.shows_cohorts:
        found.append(
            Message("no_cohorts")
            + "The samples show no clear cohorts: spawning that is spread over the whole year "
            "explains them as well. So k and mortality rest on the priors, whatever their "
            f"intervals. Give k from tags, ages or a like stock with {option('prior')}."
        )
    elif median["spawning_sd"] > _LONG_SPAWNING:
        found.append(
            Message("long_spawning")
            + f"Spawning is spread over much of the year (SD {12 * median['spawning_sd']:.1f} "
            "months), so cohorts are blurred and growth rests largely on the assumed shapes. Tags "
            "or ages would be safer."
        )
    if (strays := median["strays"] / (1 + median["strays"])) > _MANY_STRAYS:
        text = f"{strays:.0%} of the fish belong to no cohort. See the figure 'mixture'."
        found.append(Message("unexplained_fish", text))
    if options.seasonal:
        time = Cohorts.of(fit.inputs.tables["classes"], options).time
        found += season_warnings(time, np.sqrt(fit.cells.n.sum(axis=1)))
    return found


def _solution(solution: dict[str, float]) -> str:
    twice = " with two spawnings" if solution["spawnings"] == 2 else ""
    linf, k = (significant(solution[name]) for name in ("linf", "k"))
    return f"linf {linf} and k {k}{twice} (weight {solution['weight']:.0%})"
