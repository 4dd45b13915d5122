"""The data and starts of ``stan/ageing.stan``, and its variables as users see them."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array, Index
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting import Inputs, Problem, Settings, encode_prior, variable
from vbgbayes.models.ageing.options import BIASES, PARAMETERS, TAILS, AgeingOptions
from vbgbayes.models.coordinates import typical
from vbgbayes.priors import Fixed

GAP, SLIP_CHANCE = -1, 1e-9
# Knots stand at every age while readings are sharp, and then a fifth of the age apart.
_KNOT_SPACING, _STEP_SD = 0.2, 2.0
# The program holds these as vectors: one value for each biased reader, or for a form in use.
_BIAS, _OPTIONAL = BIASES["curved"], ["sd_slope", *TAILS["heavy"]]


def true_ages(options: AgeingOptions) -> np.ndarray:
    youngest, oldest = options.ages
    return np.arange(youngest, oldest + 1)


def ageing_problem(inputs: Inputs[AgeingOptions], settings: Settings) -> Problem:
    options, priors, table = inputs.options, inputs.priors, inputs.tables["readings"]
    read, count = table.drop(columns="count").to_numpy(), table["count"].to_numpy(float)
    ages, biased = true_ages(options), len(options.biased)
    spread = "cv" if "cv" in priors else "sd"
    sd_power = priors.get("sd_power", Fixed(float(spread == "cv")))
    power = typical(sd_power, 0.7)
    rough = typical(priors[spread], (0.3 + 0.06 * options.typical_age) / options.typical_age**power)
    rough = typical(priors[spread], 0.25) if "sd_slope" in priors else rough
    encoded = {
        "spread": encode_prior(spread, priors[spread], "positive", rough),
        "sd_power": encode_prior("sd_power", sd_power, "real", power),
    }
    for name in _BIAS + _OPTIONAL:
        _, _, usual, domain, _ = PARAMETERS[name]
        prior = priors.get(name, Fixed(usual))
        encoded[name] = encode_prior(name, prior, domain, typical(prior, usual))
    sizes = dict.fromkeys(_BIAS, biased) | {name: int(name in priors) for name in _OPTIONAL}
    stride = 1.0 if settings.prior_only else min(10 / math.sqrt(count.sum()), 1.0)
    knots, log_knot = _knots(ages, read, count)
    data = knots | _answers(options, read) | {f"{n}_prior": e.vector for n, e in encoded.items()}
    data |= {
        "ages": len(ages),
        "age": ages.astype(float),
        "typical_age": float(options.typical_age),
        "biased_readers": biased,
        "linear": sizes["sd_slope"],
        "heavy": sizes["hard_share"],
        "count": count,
        "slip_chance": SLIP_CHANCE,
        "stride": stride,
    }
    start = {
        f"free_{name}": np.full(sizes.get(name, ()), each.raw_start / stride)
        for name, each in encoded.items()
    }
    start["log_knot"] = log_knot
    # Below 150 iterations Stan learns the metric in one window. Its usual first windows are too
    # short for a dense one, and cost most of the run.
    warmup = 149 if sum(each.size for each in start.values()) <= 50 else 500
    warmup = max(warmup, 300 * sizes["hard_share"])  # A tail that is not there is a ridge.
    natural = partial(_natural, inputs)
    return Problem("ageing", data, start, natural, from_mode=True, metric="dense_e", warmup=warmup)


def _knots(ages: Index, read: Index, count: Array) -> tuple[dict[str, Any], Array]:
    """Return the data on the shares of the true ages, and a start from the ages as read."""
    knots = [ages[0]]
    while knots[-1] < ages[-1]:
        knots.append(min(knots[-1] + max(round(_KNOT_SPACING * knots[-1]), 1), ages[-1]))
    unit = np.eye(len(knots))
    basis = np.column_stack([np.interp(ages, knots, each) for each in unit])
    seen = read != GAP
    fish = np.bincount(read[seen] - ages[0], (count[:, None] * seen)[seen], len(ages))
    log_knot = np.log((fish + 0.5) @ basis / basis.sum(axis=0))
    free = np.arange(len(knots)) != log_knot.argmax()
    data = {
        "free_knots": int(free.sum()),
        "from_knots": basis[:, free],
        "knot_steps": np.diff(unit, axis=0)[:, free],
        "step_sd": _STEP_SD,
    }
    return data, (log_knot - log_knot.max())[free]


def _answers(options: AgeingOptions, read: np.ndarray) -> dict[str, Any]:
    """Number each reading as the program's ``answer`` does."""
    biased, ages = options.biased, true_ages(options)
    reader = [biased.index(each) if each in biased else len(biased) for each in options.readers]
    is_known = np.array([each == options.known for each in options.readers])
    answered = (read != GAP) & ~is_known
    pairs = np.stack(np.broadcast_arrays(np.array(reader), read), axis=-1)[answered]
    answers, number = np.unique(pairs, axis=0, return_inverse=True)
    certain = np.vstack([np.eye(len(ages))[: len(ages) * is_known.any()], np.ones(len(ages))])
    answer = len(answers) + np.where(read == GAP, len(certain) - 1, read - ages[0])
    answer[answered] = number.ravel()
    # Sorting moves the gaps to the end, where those that all fish have can be dropped.
    answer = np.sort(answer, axis=1)[:, : (read != GAP).sum(axis=1).max()]
    return {
        "answers": len(answers),
        "reader": answers[:, 0] + 1,
        "read_age": answers[:, 1].astype(float),
        "reads_zero": 1.0 * (answers[:, 1] == 0),
        "certainties": len(certain),
        "certain": certain,
        "sets": len(answer),
        "readings": answer.shape[1],
        "answer": answer.T + 1,
    }


def _natural(inputs: Inputs[AgeingOptions], stan: Variables) -> xr.Dataset:
    options, draws = inputs.options, {}
    for name, each in options.parameters().items():
        values = stan["spread" if name in ("cv", "sd") else name]
        values = values[..., 0] if name in _OPTIONAL else values
        dims = ["reader"] * (name in _BIAS)
        draws[name] = variable(values, *dims, about=each.about, unit=each.unit)
    draws["true_share"] = variable(stan["true_share"], "age", about="share of the fish read")
    readers = {"reader": options.biased} if options.biased else {}
    return xr.Dataset(draws, {"age": true_ages(options), **readers})
