"""The assessment's priors, starts and Stan problem."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting.encoding import Domain, EncodedPrior, encode_prior
from vbgbayes.fitting.optimizing import find_mode
from vbgbayes.fitting.problem import Inputs, Problem, variable
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.assessment.design import AssessmentOptions, Design
from vbgbayes.priors import Fixed, LogNormal, Normal, Prior

_ROUGH_FISHING = 0.3
_FISHING_GRID = np.geomspace(0.02, 2, 9)
_RIDGE_SDS = 2.0
# Their joint maximum with the yearly values is at zero, so maximum likelihood holds them still.
PENALTIES = ("fishing_step_sd", "recruitment_sd")


_PARAMETERS: dict[str, tuple[Domain, str]] = {
    "first_fishing_mortality": ("positive", "fishing mortality in the first year"),
    "fishing_step_sd": ("positive", "SD of yearly steps in log fishing mortality"),
    "mean_recruitment": ("positive", "geometric mean of recruitment"),
    "recruitment_sd": ("positive", "SD of log recruitment"),
    "selection_l50": ("real", "length at half the selection curve's limit"),
    "selection_slope": ("positive", "slope of the selection curve's logit"),
    "catchability": ("positive", "survey index per fish at full catchability"),
    "survey_sd": ("spread", "SD of a log survey index"),
    "survey_year_sd": ("spread", "SD of the log error that a year's indices share"),
    "catch_sd": ("spread", "SD of a log catch"),
}


def rough_scales(
    design: Design, tables: dict[str, pd.DataFrame], catchability: float | None
) -> dict[str, float]:
    """Return a rough fishing mortality, recruitment and catchability, from steady states."""
    fishing = _ROUGH_FISHING
    if design.catch_kind and catchability:
        # The ratio of catch to index rises with F.
        ratios = [
            design.rough_level("catch", tables["catch"], each)
            / design.rough_level("survey", tables["survey"], each)
            for each in _FISHING_GRID
        ]
        fishing = _FISHING_GRID[np.abs(np.log(np.array(ratios) * catchability)).argmin()]
    index = design.rough_level("survey", tables["survey"], fishing)
    if catchability:
        recruits = index / catchability
    else:
        recruits = design.rough_level("catch", tables["catch"], fishing)
    return {"fishing": float(fishing), "recruits": recruits, "catchability": index / recruits}


def default_priors(design: Design, rough: dict[str, float]) -> dict[str, Prior]:
    """Return weak priors, scaled to the length classes and the size of the stock."""
    edges = design.stock.edges
    span = edges[-1] - edges[0]
    priors: dict[str, Prior] = {
        "first_fishing_mortality": LogNormal(np.log(_ROUGH_FISHING), 1),
        "fishing_step_sd": LogNormal(np.log(0.2), 0.5),
        "mean_recruitment": LogNormal(np.log(rough["recruits"]), 2),
        "recruitment_sd": LogNormal(np.log(0.6), 0.5),
        "selection_l50": Normal(edges[0] + span / 2, span / 3),
        "selection_slope": LogNormal(np.log(6 / span), 1),
        "catchability": LogNormal(np.log(rough["catchability"]), 2),
        "survey_sd": Normal(0, 0.5),
        "survey_year_sd": Normal(0, 0.3),
    }
    # One total a year could be matched exactly by F, so its error must come from outside.
    totals = LogNormal(np.log(0.1), 0.3)
    catch_sd = {"length": Normal(0, 0.5), "mass": totals, "numbers": totals}
    return priors | ({"catch_sd": catch_sd[design.catch_kind]} if design.catch_kind else {})


def _median(prior: Prior) -> float:
    if isinstance(prior, Fixed):
        return prior.value
    law = prior.distribution()
    return float(law.ppf((1 + law.cdf(0)) / 2))


def assessment_problem(inputs: Inputs[AssessmentOptions], settings: Settings) -> Problem:
    """Return the Stan problem. Lengths are divided by half the range of the classes."""
    design, rough = Design.of(inputs.options.population), inputs.options.rough
    edges, recruits = design.stock.edges, rough["recruits"]
    half = (edges[-1] - edges[0]) / 2
    priors: dict[str, Prior] = {"catch_sd": Fixed(1), **inputs.priors}
    if settings.method == "mle":
        held = PENALTIES + ("catch_sd",) * (design.catch_kind != "length")
        priors |= {name: Fixed(_median(priors[name])) for name in held}
    units = dict.fromkeys(_PARAMETERS, 1.0) | {
        "mean_recruitment": recruits,
        "selection_l50": half,
        "selection_slope": 1 / half,
        "catchability": rough["catchability"],
    }
    starts = dict.fromkeys(_PARAMETERS, 0.2) | {
        "first_fishing_mortality": rough["fishing"],
        "mean_recruitment": 1.0,
        "recruitment_sd": 0.6,
        "selection_l50": edges[0] / half + 0.7,
        "selection_slope": 3.0,
        "catchability": 1.0,
    }
    encoded = {}
    for name, (domain, _) in _PARAMETERS.items():
        start, step = starts[name], 0.1 if domain == "spread" else 0.5
        encoded[name] = encode_prior(name, priors[name], domain, start, step=step, unit=units[name])
    unit = inputs.source.unit
    labels = {"selection_l50": unit, "selection_slope": unit and f"per {unit}"}

    def natural(stan: Variables) -> xr.Dataset:
        shown = [name for name in inputs.priors if name != "first_fishing_mortality"]
        values = {name: stan[name] * units[name] for name in _PARAMETERS if name in shown}
        selection = design.selection(values["selection_l50"], values["selection_slope"])
        found = design.series(stan, recruits, selection)
        for name, draws in values.items():
            found[name] = variable(draws, about=_PARAMETERS[name][1], unit=labels.get(name))
        return found

    scales = {"survey": recruits * rough["catchability"], "catch": recruits}
    data: dict[str, Any] = design.stan_data(inputs.tables, scales) | {
        "midpoint": design.stock.midpoints / half,
        "centred_steps": design.catch_kind is not None and not settings.prior_only,
        **{f"{name}_prior": prior.vector for name, prior in encoded.items()},
    }
    data |= _plain_coordinates(encoded, data, settings)
    problem = Problem("assessment", data, {"whitened": np.zeros(data["dimensions"])}, natural)
    if data["centred_steps"] and settings.method == "sample":
        return _whitened(problem, settings)
    # Without catches the posterior is far from normal, and NUTS must learn its shape.
    return replace(problem, from_mode=True, metric="dense_e", adapt_delta=0.95)


def _plain_coordinates(
    encoded: dict[str, EncodedPrior], data: dict[str, Any], settings: Settings
) -> dict[str, Any]:
    """Return coordinates in which what data determine closely moves by about 10% a unit."""
    fine = 1.0 if settings.prior_only else 0.1
    units = {"first_fishing_mortality": fine, "selection_slope": fine**0.5, "catchability": fine}
    blocks = {}
    for name in dict.fromkeys(["selection_l50", *encoded]):
        fixed = encoded[name].vector[0] == Fixed.stan_family
        blocks[name] = (1, encoded[name].raw_start, 1.0 if fixed else units.get(name, 1.0))
    blocks["steps"] = (data["years"] - 1, 0.0, fine if data["centred_steps"] else 1.0)
    blocks["recruitment"] = (data["year_classes"], 0.0, fine)
    sizes, centres, steps = (np.array(column) for column in zip(*blocks.values(), strict=True))
    return {
        **{f"{name}_at": at for name, at in zip(blocks, sizes.cumsum() - sizes + 1, strict=True)},
        "dimensions": sizes.sum(),
        "centre": centres.repeat(sizes),
        "root": np.diag(steps.repeat(sizes)),
        "bend": np.zeros(sizes.sum()),
    }


def _whitened(problem: Problem, settings: Settings) -> Problem:
    """Return the problem in coordinates that make the posterior nearly a standard normal."""
    target, data = problem.load(settings), dict(problem.data)
    mode = find_mode(target, problem.starts())
    root = np.linalg.cholesky(mode.covariance())
    # Follow the ridge to either side in l50, by damped Newton steps in all the rest.
    ridge = np.zeros((2, len(root)))
    ridge[:, 0] = -_RIDGE_SDS, _RIDGE_SDS
    for _ in range(30):
        slopes = np.nan_to_num(target.gradients(mode.point + ridge @ root.T)[1] @ root)
        ridge[:, 1:] += 0.5 * slopes[:, 1:].clip(-1, 1)
    data["centre"] = data["centre"] + data["root"] @ mode.point
    root = data["root"] @ root
    data["bend"] = root @ ridge.mean(axis=0) / (np.hypot(1, _RIDGE_SDS) - 1)
    root[:, 0] = root @ (ridge[1] - ridge[0]) / (2 * _RIDGE_SDS)
    data["root"] = root
    # Totals leave selection to the priors, whose long tail needs smaller steps.
    adapt_delta = 0.85 if data["reported"] > 1 else 0.95
    return replace(problem, data=data, jitter=1.0, warmup=250, adapt_delta=adapt_delta)
