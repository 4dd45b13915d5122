"""A curve whose parameters follow formulas: its terms, and the problem of ``curve_terms.stan``."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Problem, Settings, variable
from vbgbayes.models.curves.family import CURVES
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.curves.problem import curve_data, observation_of, rough_curve, set_data
from vbgbayes.models.curves.sample import Sampled, parts_of
from vbgbayes.models.curves.sets import kinds, pool
from vbgbayes.models.curves.variables import ORIGINS, growth_from, labelled, origin_name, spread_at
from vbgbayes.models.grouping import OVERALL
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.models.scatter import ERRORS
from vbgbayes.models.terms import Expected, Likelihood, Parameter, Terms, terms_problem
from vbgbayes.models.terms.covariates import factor_groups, patterns_of
from vbgbayes.models.terms.formula import parse
from vbgbayes.models.terms.predictors import Predictors
from vbgbayes.priors import (
    Fixed,
    LogNormal,
    Normal,
    Prior,
    PriorChoices,
    Uniform,
    as_prior,
    with_choices,
)
from vbgbayes.surveys import Survey


def with_formulas(
    inputs: Inputs[CurveOptions], survey: Survey, choices: PriorChoices, method: str
) -> Inputs[CurveOptions]:
    """Return the inputs with their patterns, and the origin and priors that formulas call for.

    The groups of ``group`` become terms. Without it, the levels of the factors are the groups.
    """
    options, rows, columns = inputs.options, inputs.tables["fish"], survey.rows
    origin, origin_prior = _origin(inputs, choices)
    formulas = list(options.formula or ())
    if group := options.group:
        own = [n for n in ("linf", "k", origin) if not isinstance(_given(choices, n), Fixed)]
        formulas += [f"{' + '.join(own)} ~ factor(`{group}`)"] * bool(own)
        columns = columns.assign(**{group: np.array([*options.groups, ""])[rows["group"]]})
    pattern, patterns = patterns_of(columns, formulas, survey.source, [group] if group else [])
    priors = {name: prior for name, prior in inputs.priors.items() if name not in ORIGINS}
    inputs = replace(
        inputs,
        tables=inputs.tables | {"fish": rows.assign(pattern=pattern), "patterns": patterns},
        options=replace(options, formulas=formulas),
        priors=dict(list(priors.items())[:2]) | {origin: origin_prior} | priors,
    )
    terms = curve_terms(inputs)
    _require_covariates(terms, ERRORS[options.error].spreads, survey.source.columns)
    terms.check(method)
    others = {name: each for name, each in choices.items() if name not in ORIGINS}
    inputs = replace(inputs, priors=with_choices(inputs.priors | terms.default_priors(), others))
    if group:
        levels = [{group: name} for name in options.groups]
        return replace(inputs, options=replace(inputs.options, group_levels=levels))
    member, groups = factor_groups(patterns[list(terms.labels)])
    inputs.tables["fish"]["group"] = member[pattern]
    return replace(inputs, options=inputs.options | groups)


def _given(choices: PriorChoices, name: str) -> Prior | None:
    return as_prior(choices[name]) if name in choices else None


def _origin(inputs: Inputs[CurveOptions], choices: PriorChoices) -> tuple[str, Prior]:
    """Return what places the curve: t0, unless a formula or a prior names another."""
    curve, rough = CURVES[inputs.options.curve], inputs.options.sketch
    named = {name for text in inputs.options.formula or () for name in parse(text).parameters}
    asked = [name for name in ORIGINS if name in named or name in choices]
    if len(asked) > 1:
        raise InputError(
            f"{asked[0]} and {asked[1]} both say where the curve starts. Name one of them in the "
            "formulas and priors."
        )
    name = asked[0] if asked else "young_share" if curve.shape == "shape" else "t0"
    if name == "t0" and curve.shape == "shape":
        raise InputError("A Richards curve may have no t0. Put its terms on L0 or young_share.")
    from_zero = curve.reaches_zero and not curve.exponential
    if name == "L0" and _given(choices, name) == Fixed(0) and from_zero:
        name, choices = "t0", {"t0": 0}
    defaults = {
        "t0": Normal(0, inputs.tables["fish"]["age"].max() / 2),
        "L0": LogNormal(math.log(rough["young"] / 2), 1.5),
        "young_share": Uniform(0, 1),
    }
    return name, _given(choices, name) or defaults[name]


def _require_covariates(terms: Terms, spreads: tuple[str, ...], roles: Mapping[str, str]) -> None:
    for formula in terms.formulas:
        named = {v.column for v in formula.variables}
        if named & {"length", roles.get("length")}:
            raise InputError(f"The formula '{formula.text}' explains length by itself. Drop it.")
        of_spread = set(formula.parameters) <= set(spreads) and "age" not in terms.labels
        if named & {"age", roles.get("age")} and not (of_spread and "age" in named):
            raise InputError(
                f"The curve itself says how length goes with age, so '{formula.text}' cannot hold "
                f"it. Only the spread can: '{spreads[0]} ~ age'."
            )


def curve_terms(inputs: Inputs[CurveOptions], *others: Parameter) -> Terms:
    """Return the terms on the parameters of ``curve_terms.stan``, in its order."""
    options, start, name = inputs.options, rough_curve(inputs), origin_name(inputs)
    curve, scatter, rough = start.curve, ERRORS[options.error], options.sketch
    birth = max(float(start.length(0)), rough["young"] / 5, 1.5 * start.base)
    origin = Parameter(name, "unit", start.young_share, 1.0)
    if name == "t0":
        step = min(0.25 / start.k, rough["span"] / 4)
        origin = Parameter(name, "real", float(start.t0()), step, inputs.source.age_unit)
    elif name == "L0":
        origin = Parameter(name, "positive", birth)
    shape = Parameter("shape", "real", start.shape, takes_terms=bool(curve.free_shape))
    spread = rough["cv"] * (rough["scale"] if scatter.spread_is_length else 1.0)
    parameters = [
        Parameter("linf", "positive", start.linf),
        Parameter("k", "positive", start.k),
        origin,
        Parameter("power", "positive", 1 / start.shape) if curve.shape == "power" else shape,
        Parameter(scatter.spread, "positive", spread),
        Parameter("sigma_old", "positive", spread, takes_terms=scatter.linear),
        Parameter("nu", "positive", 10, takes_terms=False),
    ]
    return Terms(options.formulas, inputs.tables["patterns"], [*parameters, *others])


def curve_likelihood(
    inputs: Inputs[CurveOptions], rows: pd.DataFrame, shared: Mapping[str, Any] | None = None
) -> tuple[np.ndarray, Likelihood]:
    """Pool rows, and return the sets' patterns and the twin of the program's likelihood.

    ``shared`` holds draws (chain, draw, 1) of the parameters that take no terms.
    """
    options, scatter = inputs.options, ERRORS[inputs.options.error]
    sets = pool(rows, kinds(rows, "age"), scatter, bare_means=options.bare_means)
    parts, places = parts_of(sets, inputs.tables.get("true_ages"))
    # A set that has the pattern of each place.
    home = parts.groupby("place")["set"].first().to_numpy()
    age, n, seen = (each.to_numpy() for each in (sets["age"], sets["n"], sets["values"]))

    def likelihood(own: dict[str, Array]) -> Expected:
        values = {**(shared or {}), **own}
        if options.is_fair:
            curve = growth_from(options, values).length(age)
            spread = spread_at(options, values, curve)
        else:
            values |= {name: each[..., home] for name, each in own.items()}
            curve = growth_from(options, values).length(places["age"].to_numpy())
            both = np.broadcast_arrays(curve, spread_at(options, values, curve))
            gear = gear_of(options, {n: values[n][..., 0] for n in ("l50", "l95") if n in values})
            sampled = Sampled(scatter, gear, parts, *(np.moveaxis(each, -1, 0) for each in both))
            curve, spread = (np.moveaxis(each, 0, -1) for each in sampled.equivalent())
        density = scatter.log_density(sets, curve, spread, values.get("nu"))
        return Expected(density, scatter.on_scale(curve), n / scatter.sd(curve, spread) ** 2, seen)

    return sets["pattern"].to_numpy(), likelihood


def curve_terms_problem(inputs: Inputs[CurveOptions], settings: Settings) -> Problem:
    options, observation = inputs.options, observation_of(inputs)
    scale = options.sketch["scale"]
    # The season and the gear bring their own links and priors.
    raw = {
        part: [
            Parameter(f"{part}_{n}", "real", x, 1.0, takes_terms=False) for n, x in enumerate(own)
        ]
        for part, own in observation.start().items()
    }
    terms = curve_terms(inputs, *raw["season_raw"], *raw["gear_raw"])
    pattern, of_values = curve_likelihood(inputs, inputs.tables["fish"])

    def likelihood(values: dict[str, Array]) -> Expected:
        parts = (np.array([values[each.name] for each in own]) for own in raw.values())
        found = observation.values(*parts)
        lengths = {name: found[name] * scale for name in ("l50", "l95") if name in found}
        return of_values(values | found | lengths)

    def natural(stan: Variables, effects: xr.Dataset) -> xr.Dataset:
        predictors = Predictors(terms, effects)
        values = predictors.values(predictors.linked(pd.DataFrame(options.group_levels or [{}])))
        by_group = {c.parameter for c in terms.columns} | {"linf", "k", *ORIGINS}
        values = {n: x if n in by_group else x[..., :1] for n, x in values.items()}
        values["nu"] = stan["coefficient"][..., [list(terms.parameters).index("nu")]]
        draws = labelled(inputs, values, observation.variables(stan, inputs.source.unit))
        # The groups of ``group`` keep their averages.
        for name in ("linf", "k") if options.formulas != options.formula else ():
            about, unit = (draws[name].attrs[each] for each in ("long_name", "units"))
            average = np.exp(np.log(values[name]).mean(axis=2))
            draws[f"overall_{name}"] = variable(average, about=f"{about}, {OVERALL}", unit=unit)
        return draws

    data, places, offset = set_data(inputs)
    data |= curve_data(inputs, origin_name(inputs), observation) | {
        "length_scale": scale,
        "age": places["age"].to_numpy(),
        "pattern": places["pattern"].to_numpy() + 1,
        "one_sd": data["one_sd"] and ERRORS[options.error].spread not in terms.varying,
    }
    idle = {"sigma_old": Fixed(1), "nu": Fixed(2), "shape": Fixed(rough_curve(inputs).shape)}
    bounds = {"nu": (1.0, math.inf)} | dict.fromkeys(("linf", "L0"), (options.base, math.inf))
    return terms_problem(
        "curve_terms",
        data,
        terms,
        idle | inputs.priors,
        settings,
        pattern,
        likelihood,
        natural,
        log_likelihood_offset=offset,
        bounds=bounds,
    )
