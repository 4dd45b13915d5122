"""From the inputs of a curve fit to the data and starts of ``stan/curves.stan``."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import EncodedPrior, Inputs, Problem, Settings, encode_prior
from vbgbayes.models.coordinates import is_firm, raw_per_log, stride_for, typical
from vbgbayes.models.curves.family import CURVES, Growth
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.curves.origins import delays_of
from vbgbayes.models.curves.sample import parts_of
from vbgbayes.models.curves.sets import kinds, pool
from vbgbayes.models.curves.variables import natural, origin_name
from vbgbayes.models.observation.parameters import Observation
from vbgbayes.models.observation.seasons import clock, seasonal_leverage
from vbgbayes.models.scatter import ERRORS
from vbgbayes.priors import Fixed, Prior, Uniform

# How far groups are expected to differ in log linf and log k; for the origin, in its raw unit.
POOLING = {"linf": 0.1, "k": 0.2, "young_share": 0.2, "t0": 0.3, "L0": 0.2}


def sketch(by_age: pd.DataFrame, youngest: float) -> dict[str, float]:
    """Return a rough von Bertalanffy curve through mean lengths, for starts and scales."""
    age, mean, n = (by_age[name].to_numpy() for name in ("age", "mean", "n"))
    scale = float(np.average(mean, weights=n))
    # The old age is the typical one among the older fish, where the curve is well known.
    older = age > np.average(age, weights=n)
    span = float(np.average(age[older], weights=n[older])) - youngest
    trials = []
    for k in np.geomspace(0.3, 6, 12) / span:
        rise = np.expm1(-k * (age - youngest)) / np.expm1(-k * span)
        design = np.sqrt(n)[:, None] * np.column_stack([1 - rise, rise])
        ends = np.linalg.lstsq(design, np.sqrt(n) * mean)[0]
        misfit = np.sum((design @ ends - np.sqrt(n) * mean) ** 2)
        trials.append((misfit + 1e-9 * scale**2 * math.log(k * span) ** 2, k, *ends))
    misfit, k, young, old = map(float, min(trials))
    young = max(young, mean[0] / 2)
    cv = max(math.sqrt((misfit + by_age["ss"].sum()) / n.sum()) / scale, 1e-3)
    return {
        "scale": scale,
        "youngest": youngest,
        "span": span,
        "k": k,
        "young": young,
        "old": max(old, 1.05 * young),
        "cv": cv,
        "against_high_k": float(trials[-1][0] - misfit) / (cv * scale) ** 2,  # a chi-square
    }


def curve_problem(inputs: Inputs[CurveOptions], settings: Settings) -> Problem:
    options = inputs.options
    curve, rough = CURVES[options.curve], options.sketch
    groups = max(len(options.groups), 1)
    fish, offset = _fish_data(inputs, groups)
    origin, origin_prior = _origin(inputs)
    start = rough_curve(inputs)
    priors = _encoded_priors(inputs, start, origin, origin_prior)

    # Schnute's coordinates suit the data, and the parameters themselves suit a firm prior.
    follow_data = not settings.prior_only and not is_firm(inputs.priors["linf"])
    sample_ratio = follow_data and origin == "young_share" and origin_prior == Uniform(0, 1)
    shear = raw_per_log(priors["linf"]) if follow_data else 0.0
    young, old = (float(start.size(rough[end])) for end in ("young", "old"))
    spreads = {"spread": 10.0, "old_spread": 10.0, "nu": 100.0}
    stride = {
        name: stride_for(prior, spreads.get(name, 50 * rough["cv"]), fish["n"].sum(), settings)
        for name, prior in priors.items()
    }

    raw: dict[str, Any] = {name: prior.raw_start for name, prior in priors.items()}
    raw["linf"] -= shear * math.log(start.linf / rough["old"])
    if sample_ratio:
        raw["origin"] = math.log(young / (old - young))
    delay, pooling, t0_room = delays_of(options), POOLING[origin], np.zeros(groups)
    first = rough["youngest"] + delay
    if delay.any() and origin == "young_share":
        ends = start.length(first), start.length(first + rough["span"])
        top = start.size(ends[1] if sample_ratio else start.linf)
        odds = -np.log(np.maximum(top / start.size(ends[0]) - 1, 0.01))
        raw["origin"] = np.where(delay > 0, odds, raw["origin"])
        raw["linf"] += shear * np.log(ends[1] / rough["old"]) * (delay > 0)
    elif delay.any() and curve.reaches_zero:
        t0_room, raw["origin"], narrowing = _below_first_ages(priors["origin"], first)
        pooling *= narrowing
    knees = _knees(inputs, settings)
    for name, value in (("k", start.k), ("shape", start.shape)):
        if knees[name]:
            raw[name] = value / knees[name] + math.log(-math.expm1(-value / knees[name]))
    moves: list[dict[str, float]] = [{}, {"k": -1}, {"k": 1}]
    moves += [{"shape": -1}, {"shape": 1}] if curve.free_shape else []
    sizes = dict.fromkeys(("linf", "k", "origin"), groups) | {"old_spread": int(fish["linear_sd"])}
    starts = [
        {
            f"free_{name}": np.full(sizes.get(name, ()), value + move.get(name, 0)) / stride[name]
            for name, value in raw.items()
        }
        for move in moves
    ]
    data = fish | {f"{name}_prior": prior.vector for name, prior in priors.items()}
    for name in ("linf", "k"):
        data[f"{name}_pooling"] = POOLING[name] * min(raw_per_log(priors[name]), 20)
    observation = observation_of(inputs)
    starts = [start | observation.start() for start in starts]
    data |= curve_data(inputs, origin, observation) | {
        "L0_is_bounded": origin_prior.support()[1] < math.inf,
        "origin_pooling": pooling,
        "delay": delay,
        "staggered": bool(delay.any()),
        "among_first": (delay == 0) / np.sum(delay == 0),
        "t0_room": t0_room,
        "sample_ratio": sample_ratio,
        "linf_shear": shear,
        **{f"{name}_knee": knee for name, knee in knees.items()},
        "span": rough["span"],
        "old_size": old if curve.exponential else 1.0,
        "rough_log_ratio": math.log(old / young),
        **{f"{name}_stride": value for name, value in stride.items()},
    }
    return Problem(
        "curves",
        data,
        starts[0],
        partial(natural, inputs, observation),
        log_likelihood_offset=offset,
        other_starts=starts[1:],
        data_from=lambda tables: _fish_data(replace(inputs, tables=tables), groups)[0],
        from_mode=True,
        metric="dense_e",
        # Small steps are a cheap safeguard, unless there are so many sets that each step is dear.
        adapt_delta=0.95 if fish["sets"] < 500 else 0.9,
    )


def _below_first_ages(t0: EncodedPrior, first: Array) -> tuple[Array, Array, float]:
    """Return Stan's ``t0_room``, the raw starts, and the factor on the pooling's raw scale.

    The link of t0 ends at the latest of the groups' first ages, and each group stops at its own.
    """
    offset, slope = t0.vector[5:]
    room = np.maximum(slope / (first - offset) - 1 if slope > 0 else (first - offset) / slope, 0)
    odds = math.exp(-np.sign(slope) * t0.raw_start)
    left = np.maximum(odds - room, 0.1 * odds)
    return room, -np.sign(slope) * np.log(left), float(left.min() / odds)


def _knees(inputs: Inputs[CurveOptions], settings: Settings) -> dict[str, float]:
    """Return the values above which k and 1 / power are sampled linearly; 0 keeps the log scale.

    The data tie k to a free shape along a straight line, which logarithms would bend. But if
    they do not even rule out a very high k, the priors decide, and those suit logarithms.
    """
    curve, rough = CURVES[inputs.options.curve], inputs.options.sketch

    informative = rough["against_high_k"] > 25 and not settings.prior_only

    def linear(name: str) -> bool:
        lowest, highest = inputs.priors[name].support()
        return informative and lowest <= 0 and highest == math.inf

    return {
        "k": 0.25 / rough["span"] if curve.free_shape and linear("k") else 0.0,
        "shape": 0.2 if curve.shape == "power" and linear("power") else 0.0,
    }


def observation_of(inputs: Inputs[CurveOptions]) -> Observation:
    """Return the season and the gear, encoded."""
    options, rows = inputs.options, inputs.tables["fish"]
    axis = seasonal_leverage(rows["age"].to_numpy() + options.born, rows["count"].to_numpy())[0]
    return Observation(options, inputs.priors, options.sketch["scale"], axis)


def curve_data(
    inputs: Inputs[CurveOptions], origin: str, observation: Observation
) -> dict[str, Any]:
    """Return the data of ``curves/curve_data.stan``, and of the season and the gear."""
    options, curve = inputs.options, CURVES[inputs.options.curve]
    return observation.stan_data() | {
        "gear_parameters": len(observation.start()["gear_raw"]),
        "born": options.born,
        "base": options.base / options.sketch["scale"],
        "bertalanffy": curve.shape == 1,
        "gompertz": curve.shape == 0,
        "reaches_zero": curve.reaches_zero,
        "prior_on_power": curve.shape == "power",
        "origin_is_t0": origin == "t0",
        "origin_is_L0": origin == "L0",
        "youngest": options.sketch["youngest"],
    }


def set_data(inputs: Inputs[CurveOptions]) -> tuple[dict[str, Any], pd.DataFrame, float]:
    """Return the data of ``curves/fish_data.stan``, and the places where the curve is needed.

    The last value turns Stan's log-likelihood into the user's units.
    """
    options, rows = inputs.options, inputs.tables["fish"]
    scatter, scale = ERRORS[options.error], options.sketch["scale"]
    sets = pool(rows, kinds(rows, "age"), scatter, bare_means=options.bare_means)
    sets = sets.iloc[np.argsort(sets["group"] < 0, kind="stable")]
    parts, places = parts_of(sets, inputs.tables.get("true_ages"))
    offset = sets["constant"].sum()
    if scatter.logarithmic:
        observed, ss = sets["mean"] - math.log(scale), sets["ss"]
    else:
        observed, ss = sets["mean"] / scale, sets["ss"] / scale**2
        offset -= sets["values"].sum() * math.log(scale)
    data = {
        "places": len(places),
        "constant_cv": scatter.proportional,
        "linear_sd": scatter.linear,
        **{end: options.sketch.get(end, 0.0) / scale for end in ("young_length", "old_length")},
        "log_errors": scatter.logarithmic,
        "student_errors": scatter.heavy,
        "one_sd": options.is_fair and not (scatter.proportional or scatter.linear),
        "sets": len(sets),
        "fair_sample": options.is_fair,
        "parts": len(parts),
        "place": parts["place"].to_numpy() + 1,
        "part_share": parts["share"].to_numpy(),
        "set_end": np.bincount(parts["set"]).cumsum(),
        # Rounding to a fixed place clears the noise from a sum of squares or a log that is zero.
        "observed": observed.to_numpy().round(12),
        "n": sets["n"].to_numpy(),
        "values": sets["values"].to_numpy(),
        "ss": ss.to_numpy().round(18),
    }
    return data, places, float(offset)


def _fish_data(inputs: Inputs[CurveOptions], groups: int) -> tuple[dict[str, Any], float]:
    """Return the data on the fish and their groups, and the log-likelihood's offset."""
    options, (data, ages, offset) = inputs.options, set_data(inputs)
    own, shared = ages[~ages["shared"]], ages["age"][ages["shared"]]
    age = np.concatenate([own["age"], np.tile(shared, groups)])
    group = np.concatenate([own["group"], np.arange(groups).repeat(len(shared))])
    first = options.sketch["youngest"] + delays_of(options)[group]
    day, first_day = age + options.born, first + options.born
    return data | {
        "groups": groups,
        "own_ages": len(own),
        "shared_ages": len(shared),
        "age": age,
        "clock_since_youngest": (clock(day) - clock(first_day)).round(12),
        "group": group + 1,
    }, offset


def _origin(inputs: Inputs[CurveOptions]) -> tuple[str, Prior]:
    """Return the parameter that places the curve, and its prior."""
    curve, youngest = CURVES[inputs.options.curve], inputs.options.sketch["youngest"]
    name = origin_name(inputs)
    prior = inputs.priors[name]
    if name == "L0" and prior == Fixed(0) and curve.reaches_zero and not curve.exponential:
        name = "t0"
    if name == "t0" and curve.reaches_zero and prior.support()[0] >= youngest:
        raise InputError(
            f"With {origin_name(inputs)} ~ {prior!r}, fish of age {youngest:g} would have no "
            "length. Allow an earlier t0 or a positive L0, or give young fish their fractional age."
        )
    return name, prior


def rough_curve(inputs: Inputs[CurveOptions]) -> Growth:
    """Return the sketch as a curve of the chosen form, moved toward the priors."""
    options, priors = inputs.options, inputs.priors
    curve, rough = CURVES[options.curve], options.sketch
    if curve.free_shape:
        shape = typical(priors[curve.free_shape], 1.0) ** (-1 if curve.shape == "power" else 1)
    else:
        shape = float(curve.shape)
    grown = -math.expm1(-rough["k"] * rough["span"])
    linf = rough["young"] + (rough["old"] - rough["young"]) / grown
    linf = max(typical(priors["linf"], linf), 1.05 * rough["young"])
    start = Growth(curve, linf, typical(priors["k"], rough["k"]), 0, shape, 0, options.base)
    share = start.size(rough["young"]) / start.size(linf)
    return Growth(curve, linf, start.k, share, shape, rough["youngest"], options.base)


def _encoded_priors(
    inputs: Inputs[CurveOptions], start: Growth, origin: str, origin_prior: Prior
) -> dict[str, EncodedPrior]:
    """Return the priors in the order of the program's parameters."""
    priors, rough = inputs.priors, inputs.options.sketch
    curve, scatter, scale = start.curve, ERRORS[inputs.options.error], rough["scale"]
    lengths: dict[str, Any] = {"unit": scale, "bounds": (start.base / scale, math.inf)}
    if origin == "t0":
        latest = rough["youngest"] + delays_of(inputs.options).max()
        latest = latest if curve.reaches_zero else math.inf
        t0 = typical(origin_prior, float(start.t0()))
        step = min(1 / start.k, rough["span"] / 3)
        placed = encode_prior("t0", origin_prior, "real", t0, step=step, bounds=(-math.inf, latest))
    elif origin == "L0":
        birth = typical(origin_prior, max(float(start.length(0)), rough["young"] / 5)) / scale
        placed = encode_prior("L0", origin_prior, "positive", birth, **lengths)
        lengths["bounds"] = (max(start.base, origin_prior.support()[0]) / scale, math.inf)
    else:
        placed = encode_prior(origin, origin_prior, "unit", start.young_share)
    if curve.shape == "power":
        shape = encode_prior("power", priors["power"], "positive", 1 / start.shape)
    else:
        shape_prior = priors.get("shape", Fixed(start.shape))
        if curve.free_shape and shape_prior == Fixed(0):
            raise InputError("A shape of 0 is the Gompertz curve. Choose curve gompertz instead.")
        shape = encode_prior("shape", shape_prior, "real", start.shape)
    unit = scale if scatter.spread_is_length else 1.0
    spread, old = scatter.spread, priors.get("sigma_old", Fixed(1))
    return {
        "linf": encode_prior("linf", priors["linf"], "positive", start.linf / scale, **lengths),
        "k": encode_prior("k", priors["k"], "positive", start.k),
        "origin": placed,
        "shape": shape,
        "spread": encode_prior(spread, priors[spread], "positive", rough["cv"], unit=unit),
        "old_spread": encode_prior("sigma_old", old, "positive", rough["cv"], unit=unit),
        "nu": encode_prior("nu", priors.get("nu", Fixed(2)), "positive", 10, bounds=(1, math.inf)),
    }
