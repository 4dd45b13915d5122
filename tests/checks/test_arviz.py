"""The ArviZ calls that users type most, on each kind of fit."""

from functools import cache
from pathlib import Path

import arviz as az
import arviz_plots as azp
import arviz_stats as azs
import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.models import MODELS
from vbgbayes.models.mixtures import simulate_dated_lengths

SAVED = Path(__file__).parents[1] / "storage" / "saved"
# The newest saved fit of each kind, and a mixture whose dimensions bear ArviZ's own names.
PATHS = {path.stem: path for path in sorted(SAVED.glob("*/*.nc")) if path.stem in MODELS}
del PATHS["weight_at_age"]  # Its one short chain is too little for ArviZ; it is fitted below.
KINDS = [*PATHS, "samples", "weighed_fish"]
# Fits whose points or dimensions differ from those of their kind's saved fit.
VARIANTS = ["corrected_cohorts", "grouped_curve", "mean_weights", "dated"]
SHORT = {"seed": 1, "chains": 2, "draws": 60, "warmup": 60, "cores": 1, "retry": False}
pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::RuntimeWarning", "ignore::FutureWarning"
)


def fish_by_sex():
    design = {"years": (2001, 2005), "ages": (1, 4), "n": 15}
    fish = pd.concat(
        vbg.simulate_survey(linf=linf, seed=linf, **design).survey.rows.assign(sex=sex)
        for sex, linf in (("F", 450), ("M", 380))
    )
    random = np.random.default_rng(1)
    mass = 1e-5 * fish["length"] ** 3 * random.lognormal(0, 0.1, len(fish))
    month = random.choice([6, 7], len(fish))
    return fish[["year", "age", "length", "sex"]].assign(mass=mass, month=month)


@cache
def fitted(kind):
    if kind in PATHS:
        return vbg.load(PATHS[kind])
    if kind == "corrected_cohorts":
        return vbg.fit_cohorts(fish_by_sex(), group="sex", timing=True, **SHORT)
    if kind == "grouped_curve":
        return vbg.fit_curve(fish_by_sex(), group="sex", timing=True, **SHORT)
    if kind == "weighed_fish":
        return vbg.fit_weight_at_age(fish_by_sex(), group="sex", **SHORT)
    if kind == "mean_weights":
        return vbg.fit_weight_at_age(fish_by_sex().pivot_table("mass", "year", "age"), **SHORT)
    if kind == "dated":
        design = {"samples": 4, "months_apart": 3, "class_width": 2, "n_fish": 300, "seed": 1}
        lengths = simulate_dated_lengths(**design).lengths
        return vbg.fit_mixture(lengths, timing=True, spawnings=1, starts=4, **SHORT)
    lengths = vbg.simulate_lengths(years=(2001, 2002), components=3, n_fish=200, seed=1).lengths
    return vbg.fit_mixture(lengths, components=3, seed=1, chains=2, draws=30, warmup=50, cores=1)


def for_arviz(fit):
    return az.from_datatree(fit.idata) if az.__version__.startswith("0.") else fit.idata


def has_data(plot):
    return any(ax.has_data() for ax in plot.viz["figure"].item().axes)


def slow(kinds):
    return [pytest.param(kind, marks=pytest.mark.slow) for kind in kinds]


@pytest.mark.parametrize("kind", ["samples", *slow(k for k in KINDS + VARIANTS if k != "samples")])
def test_statistics_agree_with_the_fits_own(kind):
    fit = fitted(kind)
    data, ours = for_arviz(fit), fit.summary()
    name = next(name for name in fit.draws if not name.startswith("overall_"))
    own = ours.filter(regex=rf"^{name}\[", axis=0) if fit.draws[name].ndim > 2 else ours.loc[[name]]
    shown = {"var_names": [n for n, x in fit.draws.items() if x.attrs.get("summarized", 1)]}
    for summary in (
        az.summary(data, round_to=9, **shown),
        azs.summary(fit.idata, round_to=9, **shown),
    ):
        assert sorted(summary["mean"]) == pytest.approx(sorted(ours["mean"]), rel=1e-6, abs=1e-8)
    assert az.rhat(data)[name].values.ravel() == pytest.approx(own["r_hat"], abs=0.01)
    assert az.ess(data)[name].values.ravel() == pytest.approx(own["ess_bulk"], rel=0.01)
    assert az.hdi(data)[name].size == 2 * len(own)
    assert az.extract(data)[name].size == fit.draws[name].size
    assert len(azs.psense_summary(fit.idata, var_names=[name])) == len(own)
    for loo in (az.loo(data), azs.loo(fit.idata)):
        elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
        assert elpd == pytest.approx(fit.loo().elpd, rel=0.005)
    assert list(az.compare({"a": data, "b": data})["weight"]) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("kind", ["tags", *slow(k for k in KINDS + VARIANTS if k != "tags")])
@pytest.mark.slow
def test_plots_are_drawn(kind):
    fit = fitted(kind)
    varying = [name for name, each in fit.draws.items() if each.std() > 0]
    names = sorted(varying, key=lambda name: fit.draws[name].ndim)[:2]
    # These read nothing of a fit that the others do not, so one kind will do for them.
    alike = {"rank_dist", "dist", "energy"} if kind != "tags" else set()
    for plot in sorted({"trace_dist", "rank_dist", "dist", "forest", "psense_dist"} - alike):
        assert has_data(getattr(azp, f"plot_{plot}")(fit.idata, var_names=names)), plot
    # Before version 1, plot_pair fails on any dimension of length one, such as a single reader.
    pairs = fit.idata
    if azp.__version__.startswith("0."):
        pairs = pairs.map_over_datasets(lambda group: group.squeeze(drop=True))
    assert has_data(azp.plot_pair(pairs, var_names=names))
    for plot in sorted({"ppc_dist", "loo_pit", "energy"} - alike):
        assert has_data(getattr(azp, f"plot_{plot}")(fit.idata)), plot
    if not alike:
        assert az.plot_trace(for_arviz(fit), var_names=names) is not None


def test_only_the_tree_renames_dimensions():
    fit = fitted("samples")
    assert fit.draws["proportion"].dims[2:] == ("sample", "component")
    assert fit.idata["posterior"]["proportion"].dims[2:] == ("length_sample", "age_component")
