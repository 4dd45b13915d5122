"""The Stan program and its functions, against SciPy and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vbgbayes.fitting.running import run
from vbgbayes.models.mixtures import families, simulate_lengths
from vbgbayes.surveys.frequencies.read import read_lengths

FILES = ("class_probability", "mixture_components")


def distribution(family, mean, sd):
    spread = np.log1p((sd / mean) ** 2)
    return {
        "normal": stats.norm(mean, sd),
        "lognormal": stats.lognorm(np.sqrt(spread), scale=mean * np.exp(-spread / 2)),
        "gamma": stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
    }[family]


def between(frozen, lower, upper):
    above = frozen.sf(lower) - frozen.sf(upper)
    return np.where(lower > frozen.mean(), above, frozen.cdf(upper) - frozen.cdf(lower))


@pytest.fixture(scope="module")
def rule(stan_function):
    function = stan_function("gauss_legendre", "class_probability")
    return lambda n: function(n=n)


def test_the_quadrature_rule_is_gauss_legendre(rule):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    np.testing.assert_allclose(rule(24), [(nodes + 1) / 2, weights / 2], atol=1e-13)


def test_normal_classes_keep_their_digits_in_both_tails(stan_function):
    z = np.array([-1e9, -30, -29, -1, 0, 9, 9.5, 30, 1e9])
    found = stan_function("normal_between", "class_probability")(z=z[:, None])
    np.testing.assert_allclose(found.ravel(), between(stats.norm(), z[:-1], z[1:]), rtol=1e-10)


@pytest.mark.parametrize(
    ("shape", "tolerance"), [(0.1, 1e-2), (0.5, 1e-4), (3, 1e-6), (100, 1e-6), (1e4, 1e-6)]
)
def test_gamma_quadrature_matches_scipy_on_any_class(stan_function, rule, shape, tolerance):
    frozen = stats.gamma(shape, scale=0.5)
    scores = np.random.default_rng(1).uniform(-6, 6, (2, 100))
    lower, upper = np.sort(frozen.ppf(stats.norm.cdf(scores)), axis=0)
    lower[:20], upper[10:30] = -1, 1e300
    found = stan_function("gamma_log_between", "class_probability")(
        **{"from": lower, "to": upper},
        shape=np.full(100, float(shape)),
        rate=np.full(100, 2.0),
        rule=rule(32),
    )
    np.testing.assert_allclose(found, np.log(between(frozen, lower, upper)), atol=tolerance)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_stan_and_numpy_class_probabilities_match_scipy(stan_function, rule, family):
    edges = np.r_[-np.inf, np.arange(0.4, 2.2, 0.05), np.inf]
    means, sds = np.array([0.6, 1.0, 1.9]), np.array([0.06, 0.07, 0.3])
    pairs = zip(means, sds, strict=True)
    expected = [between(distribution(family, *pair), edges[:-1], edges[1:]) for pair in pairs]
    rules = {"rule": rule(10), "tail_rule": rule(24)} if family == "gamma" else {}
    in_stan = stan_function(f"{family}_classes", *FILES)(
        edges=edges.clip(-1e9, 1e9), means=means, sds=sds, **rules
    )
    np.testing.assert_allclose(in_stan.T, expected, rtol=1e-4, atol=1e-190)
    twin = families.between(families.FAMILIES[family], edges, means, sds)
    np.testing.assert_allclose(twin, expected, rtol=1e-8, atol=1e-190)


def test_ordered_means_pass_through_fixed_ones(stan_function):
    ordered = stan_function("ordered_means", *FILES)
    free = ordered(steps=np.array([10, 8, 0.5, 0.5]), next_fixed=np.zeros(4))
    np.testing.assert_allclose(free, [10, 18, 22, 24])
    fixed = ordered(steps=np.array([0.25, 1, 0.5]), next_fixed=np.array([20.0, 20, 0]))
    np.testing.assert_allclose(fixed, [5, 20, 27.5])


def test_each_cohort_grows_toward_the_asymptote_of_the_year(stan_function):
    means = stan_function("cohort_means", *FILES)(
        first_year=np.array([10.0, 20, 30]),
        first_mean=np.array([12.0, 8]),
        linf=np.array([50.0, 70]),
        k=np.log(2),
    )
    np.testing.assert_allclose(means.T, [[10, 20, 30], [12, 30, 35], [8, 41, 50]], rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "normal", "sd": "equal", "means": "spaced"},
        {"family": "lognormal", "sd": "linear", "means": "vb", "truncate_below": 16},
        {"family": "gamma", "sd": "free", "truncate_above": 46},
        {"means": "cohorts", "likelihood": "dirichlet-multinomial", "truncate_below": 16},
    ],
)
def test_the_log_likelihood_is_scipys(quick, options):
    data = simulate_lengths(
        years=(2001, 2003), components=3, class_width=2, overdispersion=2, aged_per_class=2, seed=2
    )
    fit = quick(data.lengths, aged=data.aged, method="mle", **options)
    low, high = options.get("truncate_below", -np.inf), options.get("truncate_above", np.inf)
    edges = np.r_[-np.inf, np.arange(2, 80, 2), np.inf]
    edges = edges[(edges >= low) & (edges <= high)]
    total = 0.0
    for year, ages in fit.ages().groupby("sample"):
        frozen = distribution(fit.options["family"], *ages[["mean", "sd"]].to_numpy().T)
        joint = between(frozen, edges[:-1, None], edges[1:, None]) * ages["proportion"].to_numpy()
        share = joint.sum(axis=1) / joint.sum()
        fish = data.lengths[data.lengths["year"] == year]
        counts = np.histogram(fish["length"], edges, weights=fish["count"])[0].astype(int)
        if "likelihood" in options:
            precision = counts.sum() / fit.summary().loc["overdispersion", "estimate"]
            total += stats.dirichlet_multinomial.logpmf(counts, share * precision, counts.sum())
        else:
            total += stats.multinomial.logpmf(counts, counts.sum(), share)
        aged = data.aged[(data.aged["year"] == year) & data.aged["length"].between(low, high)]
        for length, rows in aged.groupby("length"):
            key = joint[np.searchsorted(edges, length) - 1]
            by_age = np.bincount(rows["age"] - 1, rows["count"], 3)
            total += stats.multinomial.logpmf(by_age, by_age.sum(), key / key.sum())
    assert fit.log_likelihood == pytest.approx(total, abs=2e-3)


@pytest.mark.filterwarnings("ignore::vbgbayes.errors.DataWarning")
def test_a_fish_far_from_every_component_leaves_the_fit_finite(quick):
    frame = pd.DataFrame({"length": [9, 10, 11, 19, 20, 21, 150], "count": [5, 9, 5, 4, 8, 4, 1]})
    fit = quick(frame, 2, means=[10, 20], sd=[1, 1], method="mle")
    assert np.isfinite(fit.log_likelihood)
    assert fit.summary().loc["proportion[1]", "estimate"] == pytest.approx(19 / 35, abs=0.01)


def test_the_prior_is_the_one_stated(quick, simulated):
    fit = quick(simulated.lengths, prior_only=True, draws=2000, priors={"cv": "Uniform(0.05,0.2)"})
    means, draws = fit.draws["mean"].values, fit.draws
    gaps = np.diff(means)
    found = {
        "first_mean": means[..., 0],
        "increment": gaps[..., 0],
        "increment_ratio": gaps[..., 1] / gaps[..., 0],
        "cv": draws["cv"].values,
    }
    for name, values in found.items():
        assert stats.kstest(values.ravel(), fit.priors[name].distribution().cdf).statistic < 0.05
        np.testing.assert_allclose(fit.log_prior()[name], fit.priors[name].log_density(values))
    first = draws["proportion"].values[..., 0].ravel()
    assert stats.kstest(first, stats.beta(2, 4).cdf).statistic < 0.05


def test_centring_changes_no_prior(quick, simulated):
    """Sampling the yearly deviations centred must leave the prior of their SD as it was."""
    years = pd.concat([simulated.lengths, simulated.lengths.assign(year=2002)])
    fit = quick(years, means="cohorts", prior_only=True, draws=1500)
    problem = fit.problem(fit.inputs, fit.run.settings)
    centred = replace(problem, data=problem.data | {"centring": problem.data["centring"] + 0.7})
    draws = run(centred, fit.run.settings).groups["posterior"]
    prior = fit.priors["linf_cv"].distribution()
    assert stats.kstest(draws["linf_cv"].values.ravel(), prior.cdf).statistic < 0.07
    scores = np.log(draws["linf"] / draws["typical_linf"]) / draws["linf_cv"]
    assert stats.kstest(scores.values.ravel(), stats.norm.cdf).statistic < 0.07


def test_the_unit_of_length_changes_nothing(quick, simulated, posterior):
    in_mm = quick(simulated.lengths.assign(length=simulated.lengths["length"] * 10))
    np.testing.assert_allclose(in_mm.draws["mean"] / 10, posterior.draws["mean"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_engines_agree(quick, engine, family):
    data = simulate_lengths(years=(2001, 2003), components=3, class_width=2, seed=3)
    lengths = read_lengths(data.lengths)
    options = {"family": family, "means": "cohorts", "method": "mle", "starts": 2}
    found, embedded = (quick(lengths, engine=each, **options) for each in (engine, "embedded"))
    assert found.log_likelihood == pytest.approx(embedded.log_likelihood, abs=1e-3)
    assert found.summary().loc["cv", "estimate"] == pytest.approx(0.08, abs=0.005)


def test_each_engine_samples_the_posterior(quick, engine, simulated, posterior):
    found, embedded = quick(simulated.lengths, engine=engine, seed=2).summary(), posterior.summary()
    assert ((found["mean"] - embedded["mean"]).abs() < 0.3 * embedded["sd"]).all()
