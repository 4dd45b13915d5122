"""The fast program has the posterior of the plain one, which is its specification."""

import numpy as np
import pytest
import stanli

import vbgbayes as vbg
from vbgbayes.fitting.convergence import convergence_measures
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.cohorts.sampler.parameters import Parameters

SERIES = {"linf": "linf_free", "linf_sd": "linf_sd_free", "linf_tilt": "tilt_free"}
SERIES |= {"first_age_mean": "first_mean_free", "first_age_sd": "first_sd_free"}


@pytest.fixture(scope="module")
def fit():
    n = np.full((6, 5), 12)
    n[2, 1], n[4, 4], n[3] = 0, 1, 0
    survey, _ = vbg.simulate_survey(years=(2001, 2006), ages=(1, 5), n=n, mean_noise=3, seed=1)
    return vbg.fit_cohorts(survey, seed=1)


@pytest.fixture(scope="module")
def plain_data(fit):
    design, cells = fit.design, fit.inputs.tables["cells"]
    spans = {b.effect.name: b.span for b in Parameters(design, fit.priors, False).blocks}
    data = {"n_years": 6, "n_ages": 5, "scale": design.scale}
    data["growth_scale"] = 10 * fit.priors["linf_spread"].scale
    for name, column in (("n", "n"), ("mean_length", "mean"), ("ss", "ss")):
        data[name] = np.zeros((6, 5))
        data[name][design.grid.places(cells)] = cells[column]
    for name in ("k", "linf", "linf_sd", "first_age_mean", "first_age_sd"):
        data[f"{name.replace('_age', '')}_guess"] = np.exp(fit.priors[name].log_mean)
    return data | {
        "typical_length": design.scale * design.typical_length,
        "tilt_shape": np.array(fit.options["tilt_shape"]),
        "misfit_patterns": spans["age_misfit"],
        "sd_misfit_patterns": spans["age_sd_misfit"],
    }


@pytest.fixture(scope="module")
def plain(plain_data):
    return stanli.Model(stan_file=str(vbg.stan_program("cohorts_plain")), data=plain_data)


def as_plain(draw, data):
    """Return one draw of the fast program as the plain one's parameters."""
    found = {
        name: x.values
        for name, x in draw.items()
        if name.endswith(("spread", "persistence", "transient", "response", "noise"))
    }
    found |= {name: draw[name].values for name in ("k", "linf_before", "year_effect")}
    for name, free in SERIES.items():
        series = np.log(draw[name].values) if name.endswith("sd") else draw[name].values
        if name == "first_age_mean":
            extra = np.append(0, draw["linf"] - draw["linf"].mean()) * -np.expm1(-found["k"])
            series = series - found["first_age_response"] * extra
        found[free] = (series - series.mean())[:-1]
        if name != "linf_tilt":
            level = np.exp(series.mean()) if name.endswith("sd") else series.mean()
            found[f"{name.replace('_age', '')}_level"] = level
    q = np.exp(-found["k"] * np.arange(1, 5))
    mean = q * found["first_mean_level"] + (1 - q) * (found["linf_level"] + found["linf_before"])
    variance = (q * found["first_sd_level"]) ** 2 + (1 - q**2) * found["linf_sd_level"] ** 2
    return found | {
        "first_year_effect": draw["first_year_mean"].values - mean,
        "first_year_sd_effect": np.log(draw["first_year_sd"].values / np.sqrt(variance)),
        "misfit_weight": draw["age_misfit"].values @ data["misfit_patterns"],
        "sd_misfit_weight": draw["age_sd_misfit"].values @ data["sd_misfit_patterns"],
    }


def test_the_log_densities_differ_by_the_jacobian_alone(fit, plain, plain_data):
    problem, gaps = fit.problem(fit.inputs, Settings()), []
    target, size = problem.load(Settings()), problem.starts().size
    for point in np.random.default_rng(1).normal(problem.starts(), 0.7, (4, size)):
        steps = point + 1e-6 * np.eye(size + 1, size, -1)
        draws = problem.natural({name: x[None] for name, x in target.outputs(steps).items()})
        mapped = np.array(
            [
                plain.unconstrain(as_plain(draws.isel(chain=0, draw=i), plain_data))
                for i in range(size + 1)
            ]
        )
        log_jacobian = np.linalg.slogdet((mapped[1:] - mapped[0]) / 1e-6)[1]
        gaps.append(
            target.gradients(point[None])[0][0] - plain.log_prob_grad(mapped[0])[0] - log_jacobian
        )
    assert np.ptp(gaps) < 1e-3


@pytest.mark.slow
def test_the_posteriors_agree(fit, plain, plain_data):
    # The plain program has funnels, in which a chain can stick. Among many short chains, each from
    # its own draw of the fast program, a stuck one counts for little.
    draws = (fit.draws.isel(chain=i % 4, draw=10 * i) for i in range(40))
    starts = np.array([plain.unconstrain(as_plain(draw, plain_data)) for draw in draws])
    settings = {"chains": 40, "seed": 1, "warmup": 30, "samples": 50, "delta": 0.9, "refresh": 0}
    found = plain.sample(**settings, inits=starts, inv_metric=starts.var(axis=0))
    # Chains that stayed at their starts would agree with any posterior.
    assert convergence_measures(found.draws("k")[None])["ess_bulk"].min() > 150
    for name in ("k", "linf", "linf_sd", "first_age_mean", "year_effect", "mean_noise", "sd_noise"):
        ours = fit.describe(fit.draws[name])
        assert (abs(found[name].mean(axis=0) - ours["mean"]) < 0.25 * ours["sd"]).all(), name
        assert found[name].std(axis=0) == pytest.approx(ours["sd"].values, rel=0.25), name
