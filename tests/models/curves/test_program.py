"""The Stan program's density against SciPy, and its priors against their definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.curves import CURVES, ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


def estimates(fit):
    return fit.summary()["estimate"]


def vb(values, age, label=""):
    linf, k, t0 = (values[name + label] for name in ("linf", "k", "t0"))
    return linf * (1 - np.exp(-k * (age - t0)))


@pytest.mark.parametrize("error", ERRORS)
def test_log_likelihood_has_all_constants(fish, error):
    fit = vbg.fit_curve(
        fish, error=error, method="mle", priors={"nu": 5} if "student" in error else {}
    )
    values = estimates(fit)
    curve, spread = vb(values, fish["age"]), values[ERRORS[error].spread]
    if error == "log-student":
        logs = np.log(fish["length"])
        expected = stats.t(5, np.log(curve), spread).logpdf(logs).sum() - logs.sum()
        assert fit.log_likelihood == pytest.approx(expected, abs=1e-5)
        return
    ends = fish.groupby("age")["length"].mean().agg(["min", "max"])
    line = np.polyfit(ends, [spread, values.get("sigma_old", spread)], 1)
    distribution = {
        "linear": stats.norm(curve, np.polyval(line, curve)),
        "normal": stats.norm(curve, spread),
        "cv": stats.norm(curve, spread * curve),
        "lognormal": stats.lognorm(spread, scale=curve),
        "student": stats.t(5, curve, spread),
    }[error]
    assert fit.log_likelihood == pytest.approx(distribution.logpdf(fish["length"]).sum(), abs=1e-5)


def test_unsexed_fish_follow_the_average_curve(sexes):
    fit = vbg.fit_curve(sexes, group="sex", method="mle")
    values = estimates(fit)
    female, male = (vb(values, sexes["age"], label) for label in ("[F]", "[M]"))
    curve = female.where(sexes["sex"] == "F", male.where(sexes["sex"] == "M", (female + male) / 2))
    expected = stats.norm(curve, values["sigma"]).logpdf(sexes["length"]).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(
    "priors",
    [
        {},
        {"t0": vbg.Normal(-1, 2), "linf": vbg.Uniform(200, 2000)},
        {"L0": vbg.Normal(80, 30), "linf": vbg.Normal(500, 200), "k": vbg.Gamma(2, 4)},
    ],
    ids=["default", "t0", "L0"],
)
def test_priors_are_exactly_those_of_their_quantities(fish, curve, priors):
    """Whatever the sampler's coordinates, its density is the priors' times the true Jacobian."""
    if "t0" in priors and "richards" in curve:
        priors = {"linf": priors["linf"]}
    inputs = vbg.fit_curve(fish, curve=curve, priors=priors, method="mle").inputs
    problem = vbg.CurveFit.problem(inputs, Settings(engine="embedded"))
    target = problem.load(Settings(engine="embedded", prior_only=True))
    moving = [0, 1, 2, *[3] * bool(CURVES[curve].free_shape), 4]
    random, gaps = np.random.default_rng(0), []
    for _ in range(4):
        point = problem.starts()[0]
        strides = [problem.data[f"{name[5:]}_stride"] for name in list(problem.start)[:6]]
        point[moving] += random.normal(0, 0.3, len(moving)) / np.array(strides)[moving]
        steps = 1e-5 * np.eye(6)[moving]
        outputs = target.outputs(np.vstack([point, point + steps, point - steps]))
        draws = problem.natural({name: values[None] for name, values in outputs.items()})
        values = np.column_stack([draws[name].values[0] for name in inputs.priors])
        above, below = np.split(values[1:], 2)
        prior = sum(map(lambda p, x: p.log_density(x), inputs.priors.values(), values[0]))
        density = target.gradients(point[None])[0][0]
        gaps.append(density - prior - np.linalg.slogdet(above - below)[1])
    assert np.ptp(gaps) < 1e-5


def test_prior_only_gives_the_priors(fish):
    priors = {"linf": vbg.Normal(450, 30), "t0": vbg.Normal(-1, 0.3)}
    fit = vbg.fit_curve(fish, curve="power", priors=priors, prior_only=True, seed=1)
    assert fit.converged
    for name in ("linf", "t0", "k", "power"):
        ranks = fit.priors[name].distribution().cdf(fit.draws[name].values.ravel())
        assert stats.kstest(ranks, "uniform").statistic < 0.04


@pytest.mark.parametrize(
    "fixed", [{"linf": 520}, {"k": 0.25}, {"t0": 0}, {"L0": 40}, {"L0": 0}, {"power": 1.2}]
)
def test_any_parameter_can_be_fixed(fish, fixed):
    values = estimates(vbg.fit_curve(fish, curve="power", priors=fixed, method="mle"))
    ((name, value),) = fixed.items()
    assert values[name] == pytest.approx(value, abs=1e-6)
    rise = max(1 - np.exp(values["k"] * values["t0"]), 0)
    assert values["L0"] == pytest.approx(values["linf"] * rise ** values["power"], abs=1e-5)


@pytest.mark.parametrize("curve", ["gompertz", "logistic", "exp-vb", "exp-logistic"])
def test_the_origin_does_not_change_the_maximum(fish, curve):
    fits = [
        vbg.fit_curve(fish, curve=curve, method="mle", priors=priors)
        for priors in ({}, {"t0": vbg.Normal(0, 5)}, {"L0": vbg.Normal(100, 100)})
    ]
    for fit in fits[1:]:
        assert estimates(fit).values == pytest.approx(estimates(fits[0]).values, rel=1e-4)


@pytest.mark.parametrize("curve", ["power", "exp-logistic"])
def test_unit_and_counts_do_not_change_the_draws(fish, curve):
    rounded = fish.assign(length=fish["length"].round(-1))
    counted = rounded.value_counts().reset_index().assign(length=lambda rows: rows["length"] / 10)
    first, second = (
        vbg.fit_curve(data, curve=curve, seed=1, draws=100).draws for data in (rounded, counted)
    )
    assert second["k"].values == pytest.approx(first["k"].values)
    assert 10 * second["linf"].values == pytest.approx(first["linf"].values)


@pytest.mark.parametrize("error", ["normal", "cv"])
def test_a_table_of_means_equals_its_fish(fish, error):
    table = fish.groupby("age")["length"].agg(n="size", mean_length="mean", sd="std").reset_index()
    first, second = (vbg.fit_curve(data, error=error, method="mle") for data in (fish, table))
    assert second.log_likelihood == pytest.approx(first.log_likelihood)
    assert estimates(second).values == pytest.approx(estimates(first).values, rel=1e-5)


def test_means_without_sds_are_weighted_least_squares(simulate):
    fish = simulate(np.repeat(range(1, 11), np.arange(50, 0, -5)))
    table = fish.groupby("age")["length"].agg(n="size", length="mean").reset_index()
    fit = vbg.fit_curve(table, method="mle")
    values = estimates(fit)
    means = stats.norm(vb(values, table["age"]), values["sigma"] / np.sqrt(table["n"]))
    assert fit.log_likelihood == pytest.approx(means.logpdf(table["length"]).sum(), abs=1e-5)
    assert values["linf"] == pytest.approx(estimates(vbg.fit_curve(fish, method="mle"))["linf"])
    assert any("mean of its fish" in note for note in fit.inputs.source.notes)


@pytest.mark.parametrize("fractional", [False, True])
def test_weights_shift_the_curve_and_add_no_information(fish, fractional):
    fish = fish.assign(age=fish["age"] + fractional * np.linspace(0, 0.01, len(fish)))
    large = fish["length"] > fish.groupby(fish["age"].round())["length"].transform("mean")
    plain = vbg.fit_curve(fish, method="mle")
    light, heavy = (
        vbg.fit_curve(vbg.read_survey(fish.assign(w=w * (1 + 3 * large)), weight="w"), method="mle")
        for w in (0.001, 1000)
    )
    pd.testing.assert_frame_equal(light.summary(), heavy.summary(), rtol=1e-4)
    assert estimates(heavy)["linf"] > estimates(plain)["linf"] + 5
    assert heavy.rows["effective_weight"].sum() < 0.85 * len(fish)


def test_student_errors_resist_an_outlier(fish):
    spoiled = fish.copy()
    spoiled.loc[99, "length"] = 1500
    linf = {
        e: vbg.fit_curve(spoiled, error=e, seed=1).draws["linf"].median()
        for e in ("normal", "student")
    }
    assert abs(linf["student"] - 500) < 20 < abs(linf["normal"] - 500)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["cmdstan"], indirect=True)
def test_engines_agree(sexes, engine):
    options = {"curve": "power", "error": "cv", "group": "sex", "seed": 1}
    ours, theirs = (vbg.fit_curve(sexes, engine=each, **options) for each in ("embedded", engine))
    assert theirs.converged
    gap = (theirs.summary()["q50"] - ours.summary()["q50"]) / ours.summary()["sd"]
    assert gap.abs().max() < 0.2
    maxima = [vbg.fit_curve(sexes, engine=e, method="mle", **options) for e in ("embedded", engine)]
    assert maxima[1].log_likelihood == pytest.approx(maxima[0].log_likelihood, abs=1e-3)
