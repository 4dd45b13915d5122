"""From a mixture's inputs to Stan, and from Stan's variables to what users see."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.engines.protocol import Array, Variables
from vbgbayes.fitting.encoding import encode_prior
from vbgbayes.fitting.optimizing import find_mode
from vbgbayes.fitting.problem import Inputs, Problem, variable
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.families import FAMILIES
from vbgbayes.models.mixtures.forms import MEAN_FORMS, SD_FORMS, next_fixed, spread_of_age
from vbgbayes.models.mixtures.modes import find_modes, rival_warnings
from vbgbayes.models.mixtures.parameters import (
    USUAL_CVS,
    parameters,
    starting_means,
    starting_values,
)
from vbgbayes.models.mixtures.slicing import sliced
from vbgbayes.priors import Fixed

_FAR = 1e9  # Stands for an infinite edge.
# Warm-up can learn a dense metric for about this many parameters.
_MOST_DENSE = 25
_SD_OF_LOG_CV = 0.25  # About what a dozen years leave.


def mixture_problem(inputs: Inputs, settings: Settings) -> Problem:
    """Set the program up, search for its modes, and centre it on the best."""
    options, classes, aged = inputs.options, inputs.tables["classes"], inputs.tables["aged"]
    cells = Cells.of(classes)
    data = _component_data(options, classes, cells) | _count_data(cells, options["scale"])
    data |= _aged_data(aged, data)
    growth, spread, extra = parameters(options, inputs.priors)
    starts, priors = _starts(inputs, cells, data)
    size = starts.shape[1]
    data |= {"n_growth": len(growth), "n_spreads": len(spread), "overdispersed": len(extra)}
    data |= {"prior": priors, "n_raw": size, "centre": np.zeros(size), "stretch": np.eye(size)}
    natural = partial(_natural, inputs, settings.method)
    problem = Problem(
        "mixtures",
        data,
        {"z": starts[0]},
        partial(natural, []),
        log_likelihood_offset=_log_coefficients(cells, aged),
    )
    if settings.prior_only:
        return problem
    # A joint mode misplaces the SDs between years, so the search holds them at usual values.
    held = [place for place, each in enumerate(growth) if each.name in USUAL_CVS]
    held_priors = priors.copy()
    for place in held:
        if not isinstance(growth[place].prior, Fixed):
            held_priors[place] = encode_prior(
                "", Fixed(USUAL_CVS[growth[place].name]), "positive", 1
            ).vector
    target = replace(problem, data=data | {"prior": held_priors}).load(settings)
    best, modes = find_modes(target, starts, options["scale"])
    problem = replace(problem, natural=partial(natural, modes), notes=rival_warnings(modes))
    if settings.method == "mle":
        return replace(problem, data=data | {"prior": held_priors}, start={"z": best})
    mode = find_mode(target, best[None])
    centre, covariance = mode.point, mode.covariance()
    centre[held], covariance[held, held] = starts[0, held], _SD_OF_LOG_CV**2
    # The more the data say about a year's deviation, the more it is centred.
    centring = 1 - np.diag(covariance)[len(priors) :][: 2 * data["n_steps"]]
    shaped = {"centre": centre, "stretch": np.linalg.cholesky(covariance), "centring": centring}
    return replace(
        problem,
        data=data | shaped,
        start={"z": np.zeros(size)},
        jitter=1.0,
        metric="dense_e" if size <= _MOST_DENSE else "diag_e",
        draws=1500 if size <= _MOST_DENSE else 1000,
        adapt_delta=0.9,
    )


def cohort_years(options: Mapping[str, Any], classes: pd.DataFrame) -> Array:
    """Return the years through which cohorts grow: from the entry of the oldest one sampled."""
    return np.arange(classes["year"].min() - options["components"] + 1, classes["year"].max() + 1)


def year_of_sample(options: Mapping[str, Any], classes: pd.DataFrame) -> tuple[Array, np.ndarray]:
    """Return the years with means of their own, and the position among them of each sample."""
    samples = classes.drop_duplicates("sample")
    if options["means"] != "cohorts":
        return np.zeros(1), np.zeros(len(samples), int)
    return np.unique(samples["year"], return_inverse=True)


def _component_data(
    options: Mapping[str, Any], classes: pd.DataFrame, cells: Cells
) -> dict[str, Any]:
    years, position = year_of_sample(options, classes)
    grown = cohort_years(options, classes) if options["means"] == "cohorts" else years
    fixed = np.array([share or 0.0 for share in options["fixed_proportions"]])
    free = np.eye(len(fixed))[:, fixed == 0] * (1 - fixed.sum())
    # Few nodes do for a class within two SDs; the narrowest SD is seldom under 5% of the mean.
    held = (cells.n.sum(axis=0) > 0)[1:-1]
    wide = (np.diff(cells.edges)[1:-1][held] > 0.1 * cells.quantile(0.05)).any()
    return {
        "n_ages": options["components"],
        "family": FAMILIES[options["family"]].stan_code,
        "n_nodes": 10 if wide else 5,
        "mean_form": MEAN_FORMS[options["means"]].stan_code,
        "next_fixed": np.array(next_fixed(options["fixed_means"])) / options["scale"],
        "n_steps": len(grown) - 1,
        "centring": np.zeros(2 * len(grown) - 2),
        "usual_cv": np.repeat(list(USUAL_CVS.values()), len(grown) - 1),
        "n_years": len(years),
        "sampled_year": (years - grown[0]).astype(int) + 1,
        "year_of_sample": position + 1,
        "sd_form": SD_FORMS[options["sd"]].stan_code,
        "spread_of_age": spread_of_age(dict(options)) + 1,
        "n_shares": max(free.shape[1], 1),
        "fixed_proportion": fixed if free.size else fixed / fixed.sum(),
        "share_out": free if free.size else np.zeros((len(fixed), 1)),
        "concentration": options["concentration"],
    }


def _count_data(cells: Cells, scale: float) -> dict[str, Any]:
    counted = cells.n * cells.seen
    filled = np.flatnonzero(counted)
    return {
        "n_classes": len(cells.lengths),
        "n_samples": len(cells.samples),
        "edges": np.clip(cells.edges / scale, -_FAR, _FAR),
        "caught": cells.caught.astype(float),
        "seen": cells.seen.T.astype(float),
        "n_cells": len(filled),
        "cell": filled + 1,
        "sample_of_cell": filled // len(cells.lengths) + 1,
        "count": counted.ravel()[filled],
        "n_seen": counted.sum(axis=1),
        "sample_size": cells.n.sum(axis=1),
    }


def _aged_data(aged: pd.DataFrame, data: Mapping[str, Any]) -> dict[str, Any]:
    sample, place, age = (aged[name].to_numpy(int) for name in ("sample", "place", "component"))
    column = (data["year_of_sample"][sample] - 1) * data["n_ages"] + age
    return {
        "n_aged": len(aged),
        "aged_count": aged["count"].to_numpy(float),
        "aged_cell": sample * data["n_classes"] + place + 1,
        "aged_component": column * data["n_classes"] + place + 1,
        "aged_proportion": sample * data["n_ages"] + age + 1,
    }


def _starts(inputs: Inputs, cells: Cells, data: Mapping[str, Any]) -> tuple[Array, Array]:
    """Return the unbounded starts, one a row, and the priors as Stan reads them."""
    options, scale = inputs.options, inputs.options["scale"]
    chosen = [each for group in parameters(options, inputs.priors) for each in group]
    guesses = starting_means(cells, inputs.tables["aged"], options["components"], options["starts"])
    fixed = np.array(options["fixed_means"], dtype=float)
    free = np.isnan(np.array(options["fixed_proportions"], dtype=float))
    first = starting_values(chosen, guesses[0], options)
    priors = [each.encoded(value, scale) for each, value in zip(chosen, first, strict=True)]
    starts = []
    for means in guesses:
        values = zip(chosen, starting_values(chosen, means, options), priors, strict=True)
        raw = [each.raw(value, scale, prior) for each, value, prior in values]
        means = np.sort(np.where(np.isnan(fixed), means, fixed))
        shares = np.array([sliced(cells.edges, n / n.sum(), means) for n in cells.n])[:, free]
        ratios = np.log((shares[:, 1:] + 0.02) / (shares[:, :1] + 0.02))
        starts.append(np.r_[raw, np.zeros(2 * data["n_steps"]), ratios.ravel()])
    return np.unique(np.round(starts, 8), axis=0), np.array(priors)


def _log_coefficients(cells: Cells, aged: pd.DataFrame) -> float:
    """Return the log multinomial coefficients of the lengths, and of the ages in each class."""
    from scipy.special import gammaln

    counted = cells.n * cells.seen
    totals = np.r_[counted.sum(axis=1), aged.groupby(["sample", "place"])["count"].sum()]
    return float(
        gammaln(totals + 1).sum() - gammaln(np.r_[counted.ravel(), aged["count"]] + 1).sum()
    )


def _natural(inputs: Inputs, method: str, modes: list[Any], values: Variables) -> xr.Dataset:
    options, classes, unit = inputs.options, inputs.tables["classes"], inputs.source.unit
    cells, scale = Cells.of(classes), options["scale"]
    coords: dict[str, Any] = {"component": np.arange(options["components"]) + 1}
    by_sample = by_year = ()
    if len(cells.samples) > 1:
        by_sample, coords["sample"] = ("sample",), cells.samples
    if options["means"] == "cohorts":
        by_year, coords["year"] = ("year",), year_of_sample(options, classes)[0]

    def by_age(name: str, dims: tuple[str, ...], factor: float = 1.0) -> Array:
        return factor * (np.swapaxes(values[name], 2, 3) if dims else values[name][..., 0])

    found = _growth(inputs, method, values, coords) | {
        name: variable(by_age(key, by_year, scale), *by_year, "component", about=about, unit=unit)
        for name, key, about in (("mean", "means", "mean length"), ("sd", "sds", "SD of length"))
    }
    if options["sd"] == "cv":
        found["cv"] = variable(values["spread"][..., 0], about="SD of length over its mean")
    found["proportion"] = variable(
        by_age("proportion", by_sample), *by_sample, "component", about="share of the fish"
    )
    if options["likelihood"] == "dirichlet-multinomial":
        extra, size = values["value"][..., -1:], cells.n.sum(axis=1)
        effective = (size + extra) / (1 + extra)
        found["overdispersion"] = variable(
            extra[..., 0],
            about="variance of the counts beyond the multinomial, as a multiple of it",
        )
        found["effective_n"] = variable(
            effective if by_sample else effective[..., 0], *by_sample, about="effective sample size"
        )
    return xr.Dataset(found, coords, attrs={"modes": json.dumps(modes)})


def _growth(
    inputs: Inputs, method: str, values: Variables, coords: dict[str, Any]
) -> dict[str, xr.Variable]:
    options, unit, scale = inputs.options, inputs.source.unit, inputs.options["scale"]
    growth = np.moveaxis(values["growth"], -1, 0)
    if options["means"] == "free":
        return {}
    if options["means"] == "spaced":
        return {"increment": variable(scale * growth[1], about="gap between means", unit=unit)}
    first, linf, k = growth[:3]
    with np.errstate(invalid="ignore", divide="ignore"):
        t0 = options["first_age"] + np.log1p(-first / linf) / k
    found = {
        "linf": variable(scale * linf, about="asymptotic length", unit=unit),
        "k": variable(k, about="growth rate", unit="per year"),
        "t0": variable(t0, about="age at length zero", unit="years"),
    }
    if options["means"] == "vb":
        return found
    years = cohort_years(options, inputs.tables["classes"])[options["components"] - 1 : -1]
    coords["growth_year"] = years
    yearly = variable(
        scale * values["yearly_linf"][..., -len(years) :],
        "growth_year",
        about="asymptotic length from this year's sample to the next",
        unit=unit,
    )
    if method == "mle":  # Without priors the years are not pooled, and have no common level.
        return {"linf": yearly, "k": found["k"]}
    return found | {
        "linf": yearly,
        "typical_linf": variable(scale * linf, about="median of the yearly linf", unit=unit),
        "linf_cv": variable(growth[4], about="SD between years of log linf"),
        "first_mean": variable(scale * first, about="median of the first age's mean", unit=unit),
        "first_mean_cv": variable(growth[3], about="SD between years of log first mean"),
    }
