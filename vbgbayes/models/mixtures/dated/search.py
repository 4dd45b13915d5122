"""The search for curves through the modes. There are often several, such as k and half of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import softmax

from vbgbayes.errors import EngineError, InputError
from vbgbayes.fitting import Inputs, Settings
from vbgbayes.fitting.optimizing import climb_far, find_mode
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.dated import parameters
from vbgbayes.models.mixtures.dated.cohorts import layout
from vbgbayes.models.mixtures.dated.guesses import grid_guesses
from vbgbayes.models.mixtures.dated.parameters import GEAR, SECOND_SPAWNING, default_priors
from vbgbayes.models.mixtures.dated.problem import WIDEST, unshaped_problem
from vbgbayes.models.mixtures.options import MixtureInputs
from vbgbayes.models.observation.gear import read_selectivity, typical_value
from vbgbayes.models.observation.options import ANY_DAY
from vbgbayes.priors import Fixed

_AGES_IN_SEARCH = 10
# How far, in years, a climb may move the birthday back before a cohort goes missing.
_LEAD = 0.25
# Above this SD of log k, the posterior reaches far from its mode and is seldom near normal.
_LOOSE_K = 0.12
_MOST_SOLUTIONS, _LARGEST_DROP = 6, 50.0
# Curves are the same if k and linf differ by less than this, as logarithms.
_SAME_K, _SAME_LINF = 0.15, 0.07
# Any misfit favours a second spawning a little, so it must be large, apart and well supported.
_LEAST_SECOND_SHARE, _LEAST_GAP, _LOG_ODDS_OF_TWO = 0.1, 0.25, -4.0
# The gains in log evidence that keep a gear below the smallest class, and that suggest a season.
_LEAST_FOR_GEAR, _LEAST_FOR_SEASON = 1.0, 5.0
# In simulations, spawning all year gave gains below 10, and a season above 50.
_LEAST_FOR_COHORTS, _AMPLE_SAMPLES, _AMPLE_FISH = 15.0, 5, 800
# Birthdays with this SD fill the year evenly. Slow growth suits the approximation of so wide an SD.
_ALL_YEAR, _SLOW_K = 0.5, 0.3


@dataclass(frozen=True)
class Solution:
    """The values at the end of a climb, with the log density or, once settled, the log evidence."""

    values: dict[str, Any]
    height: float
    starts: int = 1
    log_k_sd: float = 0.0

    @property
    def spawnings(self) -> int:
        return 1 + ("spawning_gap" in self.values)


def with_solution(inputs: MixtureInputs, settings: Settings) -> MixtureInputs:
    """Return the inputs with the best solution as their start, and the record of the others.

    The prior alone gets no search: it starts at its own centre.
    """
    if inputs.options.gear_estimated:
        inputs = _with_options(inputs, selectivity=read_selectivity((0, 1))[0])
    options = inputs.options
    usual = {name: typical_value(prior) for name, prior in inputs.priors.items()}
    once = {name: value for name, value in usual.items() if name not in SECOND_SPAWNING}
    if settings.prior_only:
        start = usual if options.spawnings_given == 2 else once
        ages = options.ages_given or _AGES_IN_SEARCH
        return _placed(inputs, start, ages, solutions=[], loose=True)
    # The climbs ask for one gradient at a time, which would cost CmdStan a process each.
    settings = replace(settings, method="sample", engine="embedded")
    cells = Cells.of(inputs.tables["classes"])
    time = inputs.tables["classes"].drop_duplicates("sample")["time"].to_numpy(float)

    def climbed(starts: list[dict[str, float]]) -> list[Solution]:
        return _distinct([_climb(inputs, _allowed(inputs, each), settings) for each in starts])

    def guesses(spawnings: int) -> list[dict[str, float]]:
        found = grid_guesses(cells, time, options.starts, spawnings)
        found = found[: -(-len(found) // (2 if spawnings == (options.spawnings_given or 1) else 6))]
        return [each | {"mortality": 1.5 * each["k"] + 0.1} for each in found]

    found = [] if options.spawnings_given == 2 else climbed([once | each for each in guesses(1)])
    if options.spawnings_given != 1:
        starts = [usual | each for each in guesses(2)]
        starts += [usual | best.values | {"second_share": 0.25} for best in found[:1]]
        twice = climbed(starts)
        if options.spawnings_given == 2:
            found = twice
        else:
            found = _distinct([*found, *filter(_spawns_twice, twice)])
    if not found:
        raise EngineError("The model gives the data no probability at any start. Check the priors.")
    near = [each for each in found if each.height > found[0].height - _LARGEST_DROP]
    settled = _distinct([_settle(inputs, each, settings) for each in near[:_MOST_SOLUTIONS]])
    drops = settled[0].height - np.array([each.height for each in settled])
    solutions = [
        {name: each.values[name] for name in ("linf", "k", "birthday")}
        | {"spawnings": each.spawnings, "weight": weight, "drop": drop, "starts": each.starts}
        for each, drop, weight in zip(settled, drops, softmax(-drops), strict=True)
    ]
    inputs, best = _without_unseen_gear(inputs, settled[0], settings)
    loose = best.log_k_sd > _LOOSE_K
    record = {
        "solutions": solutions,
        "shows_cohorts": _shows_cohorts(inputs, best, settings),
        "with_season": _with_season(inputs, best, settings),
    }
    return _placed(inputs, best.values, options.ages_given, _LEAD * loose, loose=loose, **record)


def _without_unseen_gear(
    inputs: MixtureInputs, best: Solution, settings: Settings
) -> tuple[Inputs, Solution]:
    """Drop a default gear if the fish show only a sharp lower limit.

    Its posterior would be the prior cut off by a wall, which tells nothing and trips the sampler.
    """
    options = inputs.options
    usual = default_priors(Cells.of(inputs.tables["classes"]), options)
    if not options.gear_estimated or any(inputs.priors[name] != usual[name] for name in GEAR):
        return inputs, best
    if best.values["l50"] > (options.truncate_below or 0):
        return inputs, best
    plain = _with_options(inputs, selectivity=None)
    without = _settle(plain, best, settings)
    return (plain, without) if without.height > best.height - _LEAST_FOR_GEAR else (inputs, best)


def _shows_cohorts(inputs: MixtureInputs, best: Solution, settings: Settings) -> bool:
    """Say whether the curve beats spawning all year round, which leaves no trace of k."""
    blurred = replace(inputs, priors=inputs.priors | {"spawning_sd": Fixed(_ALL_YEAR)})
    once = {name: value for name, value in best.values.items() if name not in SECOND_SPAWNING}
    slower = min(_SLOW_K / once["k"], 1)
    start = once | {name: once[name] * slower for name in ("k", "mortality")}
    found = _settle(blurred, Solution(_allowed(blurred, start), 0), settings)
    if best.height > found.height + _LEAST_FOR_COHORTS:
        return True
    # A few fish may just miss the cohorts. Where many do, any k would come from the noise.
    cells = Cells.of(inputs.tables["classes"])
    ample = len(cells.samples) >= _AMPLE_SAMPLES and cells.n.sum() >= _AMPLE_FISH
    if ample and inputs.priors["k"] == default_priors(cells, inputs.options)["k"]:
        raise InputError(
            f"No cohorts can be followed through {inputs.source.name}: spawning that is spread "
            "over the whole year explains the lengths as well. They then cannot tell k from "
            "mortality. Give k from tags, ages or a like stock, as in --prior k=0.5."
        )
    return False


def _with_season(
    inputs: MixtureInputs, best: Solution, settings: Settings
) -> dict[str, float] | None:
    """Return linf and k under seasonal growth, if that was not asked for and fits far better."""
    if inputs.options.seasonal:
        return None
    options = replace(inputs.options, seasonal=True)
    priors = inputs.priors | options.season_priors()
    found = _settle(replace(inputs, options=options, priors=priors), best, settings)
    clear = found.height > best.height + _LEAST_FOR_SEASON
    return {name: found.values[name] for name in ("linf", "k")} if clear else None


def _with_options(inputs: MixtureInputs, **options: Any) -> MixtureInputs:
    return replace(inputs, options=replace(inputs.options, **options))


def _placed(
    inputs: MixtureInputs, values: Mapping, ages: int | None, lead: float = 0.0, **more: Any
) -> MixtureInputs:
    shortest, typical = Cells.of(inputs.tables["classes"]).quantile([0, 0.5])
    placed = layout(values, shortest, typical, ages, lead)
    return _with_options(inputs, **placed, start=dict(values), **more)


def _allowed(inputs: MixtureInputs, values: dict[str, float]) -> dict[str, float]:
    """Put fixed values in their places, and the birthday in the year of its prior."""
    fixed = {n: p.value for n, p in inputs.priors.items() if isinstance(p, Fixed) and n in values}
    years = round(typical_value(inputs.priors["birthday"]) - values["birthday"])
    return values | {"birthday": values["birthday"] + years} | fixed


def _climb(inputs: MixtureInputs, start: dict[str, float], settings: Settings) -> Solution:
    ages = inputs.options.ages_given or min(int(4 / start["k"]) + 3, _AGES_IN_SEARCH)
    inputs = _placed(inputs, start, ages, _LEAD)
    problem = unshaped_problem(inputs)
    target = problem.load(settings)
    ends = climb_far(target, problem.starts()[0])[None]
    densities, slopes = target.gradients(ends)
    if not np.isfinite(densities[0] + slopes.sum()):
        return Solution(start, -np.inf)
    # Without the constants of the year classes, layouts of different sizes can be compared.
    constants = 0.5 * np.log(2 * np.pi) * problem.data["n_cohorts"]
    return Solution(_values(inputs, target.outputs(ends)), densities[0] + constants)


def _settle(inputs: MixtureInputs, solution: Solution, settings: Settings) -> Solution:
    """Climb again with the cohorts that this curve needs, and weigh it by Laplace's method."""
    inputs = _placed(inputs, solution.values, inputs.options.ages_given)
    problem = unshaped_problem(inputs)
    target = problem.load(settings)
    mode = find_mode(target, problem.starts())
    covariance, k = mode.covariance(WIDEST), problem.data["at_k"] - 1
    volume = 0.5 * np.linalg.slogdet(2 * np.pi * covariance)[1]
    log_k_sd = 0.0 if isinstance(inputs.priors["k"], Fixed) else float(np.sqrt(covariance[k, k]))
    doubted = solution.spawnings == 2 and not inputs.options.spawnings_given
    height = mode.log_density + volume + doubted * _LOG_ODDS_OF_TWO
    values = _values(inputs, target.outputs(mode.point[None]))
    return Solution(values, height, solution.starts, log_k_sd)


def _values(inputs: MixtureInputs, outputs: Mapping[str, Any]) -> dict[str, Any]:
    options, priors = inputs.options, inputs.priors
    names = parameters.scalar_names(options, priors)
    values: dict[str, Any] = {
        name: float(value * parameters.unit_of(name, options))
        for name, value in zip(names, outputs["value"][0], strict=True)
    }
    if options.seasonal:
        values["season_raw"] = outputs["season_raw"][0].tolist()
    if priors["birthday"] == ANY_DAY:
        if values.get("second_share", 0) > 0.5:  # The larger spawning is called the first.
            values["birthday"] += values["spawning_gap"]
            values |= {name: 1 - values[name] for name in SECOND_SPAWNING}
        values["birthday"] %= 1
    return values


def _spawns_twice(solution: Solution) -> bool:
    share, gap = (solution.values[name] for name in ("second_share", "spawning_gap"))
    return min(share, 1 - share) > _LEAST_SECOND_SHARE and min(gap, 1 - gap) > _LEAST_GAP


def _distinct(solutions: list[Solution]) -> list[Solution]:
    """Return the best of each group of like solutions, the highest first."""
    found: list[Solution] = []
    for each in sorted((s for s in solutions if np.isfinite(s.height)), key=lambda s: -s.height):
        for place, better in enumerate(found):
            k, linf = (abs(np.log(each.values[n] / better.values[n])) for n in ("k", "linf"))
            if k < _SAME_K and linf < _SAME_LINF and each.spawnings == better.spawnings:
                found[place] = replace(better, starts=better.starts + each.starts)
                break
        else:
            found.append(each)
    return found
