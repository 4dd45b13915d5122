from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vbgbayes as vbg
from vbgbayes.engines.protocol import Sampler
from vbgbayes.fitting import running
from vbgbayes.fitting.diagnostics import Diagnostics, diagnose_sample
from vbgbayes.fitting.intervals import describe_draws
from vbgbayes.fitting.running import run
from vbgbayes.fitting.settings import Settings


def test_too_short_a_run_warns_and_is_not_repeated(small_survey):
    with pytest.warns(vbg.FitWarning) as caught:
        fit = vbg.fit_cohorts(small_survey.survey, seed=1, draws=30)
    assert any("Raise draws" in str(warning.message) for warning in caught)
    assert not fit.converged
    assert fit.draws.sizes["draw"] == 30
    assert "Do not rely" in repr(fit)


@pytest.mark.parametrize(("retry", "draws"), [(True, 60), (False, 30)])
def test_a_failed_default_run_is_repeated_once_and_says_so(cohort_fit, retry, draws):
    settings = Settings(seed=1, retry=retry)
    problem = replace(cohort_fit.problem(cohort_fit.inputs, settings), draws=30, warmup=100)
    outcome = run(problem, settings)
    assert outcome.groups["posterior"].sizes["draw"] == draws
    assert ("was repeated" in outcome.diagnostics.warnings[0]) == retry


@pytest.mark.parametrize(
    ("divergences", "tries"),
    [([2, 0], [0.8, 0.93]), ([2, 1, 0], [0.8, 0.93, 0.99]), ([50, 0], [0.8, 0.99])],
)
def test_stray_divergences_get_shorter_steps_first(cohort_fit, monkeypatch, divergences, tries):
    asked = []

    def sample(problem, target, starts, sampler):
        count = divergences[len(asked)]
        asked.append(sampler.adapt_delta)
        return running.Outcome({}, None, Diagnostics(count == 0, 1.0, 1000, count))

    monkeypatch.setattr(running, "_sample", sample)
    outcome = run(cohort_fit.problem(cohort_fit.inputs, Settings()), Settings(seed=1))
    assert asked == tries
    assert f"adapt_delta {tries[-1]}," in outcome.diagnostics.warnings[0]


@pytest.mark.parametrize(
    ("r_hat", "ess", "diverging", "cause"),
    [
        (1.01, 400, 0, None),
        (1.011, 900, 0, "disagree"),
        (1, 399, 0, "worth only"),
        (1, 900, 1, "diverged"),
    ],
)
def test_converged_means_all_three_limits(r_hat, ess, diverging, cause):
    energy = np.random.default_rng(1).normal(size=(2, 50))
    columns = {
        "energy": energy,
        "tree_depth": 0 * energy,
        "diverging": np.arange(100).reshape(2, 50) < diverging,
    }
    stats = xr.Dataset({name: (("chain", "draw"), values) for name, values in columns.items()})
    verdict = diagnose_sample(pd.DataFrame({"r_hat": r_hat, "ess_bulk": ess}, ["k"]), stats, 10)
    assert verdict.converged == (cause is None)
    assert [cause in text for text in verdict.warnings] == ([True] if cause else [])


@pytest.mark.parametrize(
    ("seconds", "cores", "said"),
    [(0.4, 1, ""), (1, 4, ""), (3, 2, "8 minutes. To shorten it, use 4 cores"), (4, 4, "5 min")],
)
def test_a_run_of_minutes_is_announced(monkeypatch, capsys, seconds, cores, said):
    clock = [0]
    monkeypatch.setattr(running, "os", SimpleNamespace(times=lambda: clock[-1:]))
    target = SimpleNamespace(sample=lambda starts, trial: clock.append(seconds))
    running._announce_if_slow(target, np.zeros((4, 1)), Sampler(1, 1000, 500, 0.8, 10, cores))
    text = capsys.readouterr().err
    assert said in text
    assert (bool(text), "cores" in text) == (bool(said), "cores" in said)


def test_intervals_are_numpys_quantiles():
    values = np.random.default_rng(1).gamma(2, size=(3, 101, 4))
    found = describe_draws(xr.DataArray(values, dims=("chain", "draw", "x")), 0.95)
    for name, share in (("q2.5", 0.025), ("q50", 0.5), ("q97.5", 0.975)):
        assert found[name].values == pytest.approx(np.quantile(values, share, axis=(0, 1)))


def test_the_delta_method_carries_through_derived_quantities(cohort_mle):
    k, error = cohort_mle.summary().loc["k"]
    halving = cohort_mle.describe(np.log(2) / cohort_mle.draws["k"])
    assert float(halving["sd"]) == pytest.approx(np.log(2) / k**2 * error, rel=1e-3)


@pytest.mark.slow
def test_the_seed_alone_fixes_the_draws(cohort_fit):
    again = cohort_fit.refit(cores=1)
    assert again.draws.identical(cohort_fit.draws)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seed": -1}, "seed must be a whole number"),
        ({"draws": 2.5}, "draws must be a whole number"),
        ({"adapt_delta": 1}, "between 0 and 1"),
        ({"method": "map"}, "Choose from: sample, mle"),
        ({"engine": "jags"}, "Unknown engine"),
        ({"iterations": 5}, "Unknown option 'iterations'"),
    ],
)
def test_bad_settings_are_named(small_survey, settings, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_cohorts(small_survey.survey, **settings)
