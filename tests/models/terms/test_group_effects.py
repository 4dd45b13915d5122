import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import vbgbayes as vbg
from vbgbayes.checks.loo import exact_elpd
from vbgbayes.cli.main import main
from vbgbayes.fitting.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def curve(log_linf, log_k, t0, age):
    return np.exp(log_linf) * -np.expm1(-np.exp(log_k) * (age - t0))


def test_effects_and_groups_recover_the_truth(fit, lakes):
    effects, shift = fit.effects(), 0.08 * (lakes["water temp"].mean() - 12)
    assert list(effects["term"][-3:]) == ["sd(lake)", "sd(lake)", "cor(lake)"]
    true = [*np.log([500, 0.85]), np.log(0.3) + shift, 0.08, -0.3, np.log(0.07), 0.1, 0.15, -0.67]
    assert (np.abs(effects["mean"] - true) < 3 * effects["sd"]).all()
    assert fit.diagnostics.divergences == 0 and fit.diagnostics.min_ess_bulk > 400
    groups = fit.groups(by="lake").set_index("group")
    own = lakes.groupby("lake")["true"].first()[groups.index] * 0.85**0.5
    assert own.between(groups["linf_q5"], groups["linf_q95"]).mean() > 0.75
    gap = fit.differences(by="lake", labels=["L3", "L1"]).set_index("quantity")["difference"]
    assert gap["linf"] == pytest.approx(groups["linf"]["L3"] - groups["linf"]["L1"])


def test_the_coordinates_leave_the_posterior_as_it_is_written(lakes):
    """Stan's density at two points against the plain model's, with a Jacobian by differences."""
    fish = lakes[lakes["lake"].isin(["L1", "L2", "L3"])]
    formula = ["linf + k ~ sex + (1|lake)", "t0 ~ (1|year)"]
    fit = vbg.fit_curve(fish, formula=formula, error="lognormal", chains=1, draws=10, seed=1)
    target, gaps = fit.problem(fit.inputs, Settings()).load(Settings()), []
    lake, year = (pd.factorize(fish[name], sort=True)[0] for name in ("lake", "year"))
    male = (fish["sex"] == "M") - np.mean(fish["sex"] == "M")
    for point in np.random.default_rng(1).normal(size=(2, target.size())):
        found = target.outputs(point + np.vstack([0 * point, 1e-6 * np.eye(len(point))]))
        # Three coefficients are idle: a fixed shape, a second SD and Student's nu.
        free, idle = [0, 1, 2, 4, 7, 8], [3, 5, 6]
        values = np.hstack(
            [found["coefficient"][:, free], found["group_spread"], found["deviation"]]
        )
        moving = np.delete(np.arange(len(point)), idle)
        jacobian = np.linalg.slogdet((values[1:] - values[0])[moving] / 1e-6)[1]
        linf, k, t0, sigma, *slopes, year_sd, linf_sd, k_sd, half = values[0, :10]
        years, own = values[0, 10:14], values[0, 14:].reshape(2, 3)
        logs = np.log([[linf], [k]]) + np.outer(slopes, male) + own[:, lake]
        mean, sds = curve(*logs, t0 + years[year], fish["age"]), np.array([linf_sd, k_sd])
        covariance = np.outer(sds, sds) * [[1, 2 * half - 1], [2 * half - 1, 1]]
        plain = stats.lognorm(sigma, scale=mean).logpdf(fish["length"]).sum()
        plain += stats.multivariate_normal(cov=covariance).logpdf(own.T).sum()
        plain += stats.norm(0, year_sd).logpdf(years).sum() - point[idle] @ point[idle] / 2
        plain += sum(p.log_density(x) for p, x in zip(fit.priors.values(), values[0], strict=False))
        gaps.append(target.gradients(point[None])[0][0] - plain - jacobian)
    assert gaps[0] == pytest.approx(gaps[1], abs=0.01)


def test_predictions_for_a_known_the_average_and_a_new_lake(fit):
    rows = pd.DataFrame({"lake": ["L1", None, "new"], "sex": "F", "water temp": 12.0, "age": 8})
    table = fit.predict(rows)
    _, average, new = np.log(table["length_q95"] / table["length_q5"])
    effect = fit.draws["effect"].stack(sample=["chain", "draw"]).values
    log_k = effect[2] + effect[3] * (12 - fit.terms.means["water temp"])
    one, two, noise = np.random.default_rng(1).normal(size=(3, 100, 1200))
    own_k = effect[7] * (effect[8] * one + np.sqrt(1 - effect[8] ** 2) * two)
    lengths = curve(effect[0] + effect[6] * one, log_k + own_k, effect[4], 8)
    fish = lengths * np.exp(np.exp(effect[5]) * noise)
    assert table["length"][1] == pytest.approx(curve(effect[0], log_k, effect[4], 8).mean())
    assert new == pytest.approx(np.ptp(np.log(np.quantile(lengths, [0.05, 0.95]))), rel=0.1)
    assert new > 3 * average
    ends = table.loc[1, ["fish_q5", "fish_q95"]]
    assert list(ends) == pytest.approx(np.quantile(fish, [0.05, 0.95]), rel=0.015)
    mean = fit.population_mean(newdata=rows.drop(columns="lake")[:1])["length"][0]
    assert mean == pytest.approx(fish.mean(), rel=0.001)
    shares = fit.variance_shares([8]).set_index("source")["share"]
    ratio = np.log(lengths).var(axis=0).mean() / np.exp(2 * effect[5]).mean()
    assert shares["lake"] / shares["residual"] == pytest.approx(ratio, rel=0.15)
    total = fit.sd_at(fit.growth().length(8.0)).sel(group="F").mean()
    assert total == pytest.approx(np.log(fish).std(axis=0).mean(), rel=0.03)
    with pytest.raises(vbg.InputError, match="need 'water temp'"):
        fit.predict(rows.drop(columns="water temp"))


@pytest.mark.slow
def test_loo_by_lake_is_the_integral_and_agrees_with_a_refit(fit, lakes):
    own, effect = lakes[lakes["lake"] == "L0"], fit.draws["effect"].values[0, 0]
    covariance = np.outer(effect[6:8], effect[6:8]) * [[1, effect[8]], [effect[8], 1]]
    grid = np.stack(np.meshgrid(*[np.linspace(-0.6, 0.6, 121)] * 2), axis=-1)
    temp = own["water temp"].to_numpy() - fit.terms.means["water temp"]
    log_linf = effect[0] + effect[1] * (own["sex"] == "M").to_numpy() + grid[..., :1]
    mean = curve(
        log_linf, effect[2] + effect[3] * temp + grid[..., 1:], effect[4], own["age"].values
    )
    joint = stats.lognorm(np.exp(effect[5]), scale=mean).logpdf(own["length"].values).sum(axis=-1)
    integral = special.logsumexp(joint + stats.multivariate_normal(cov=covariance).logpdf(grid))
    found = fit.points("lake").log_likelihood(np.array([0]))[0, 0, 0]
    assert found == pytest.approx(integral + 2 * np.log(0.01), abs=0.1)
    assert fit.loo("lake").pointwise["elpd"][0] == pytest.approx(
        exact_elpd(fit, "lake", 0)[0], abs=0.2
    )


def test_priors_of_terms_scale_with_the_data_and_are_replaced_by_name(lakes):
    priors = {"k:sd(lake)": "Uniform(0.2, 0.3)", "linf:sex[M]": -0.1}
    formula = "linf + k ~ sex + `water temp` + (1||lake)"
    fit = vbg.fit_curve(lakes, formula=formula, priors=priors, prior_only=True, chains=2, seed=1)
    effects = fit.effects().set_index(["parameter", "term"])
    assert list(effects.loc[("k", "sd(lake)"), ["q5", "q95"]]) == pytest.approx(
        [0.205, 0.295], 0.02
    )
    assert effects["mean"]["linf", "sex[M]"] == pytest.approx(-0.1)
    assert effects["sd"]["k", "water temp"] == pytest.approx(1 / lakes["water temp"].std(), 0.1)
    assert "cor(lake)" not in effects.index.get_level_values("term")


def test_a_saved_fit_keeps_its_formulas_and_draws_its_figures(fit, tmp_path):
    copy = pickle.loads(pickle.dumps(vbg.load(fit.save(tmp_path / "fit.nc"))))
    pd.testing.assert_frame_equal(copy.groups(), fit.groups(), check_dtype=False)
    assert "posterior" in copy.groups and copy.findings() == fit.findings()
    assert len(copy.plot("groups")[0].get_yticklabels()) == 24
    assert len(copy.plot("group_curves").lines) > 24
    assert copy.plot("covariate").get_xlabel() == "water temp"
    with pytest.raises(vbg.InputError, match=r"no group effects, such as \(1\|lake\)"):
        copy.refit(method="mle")


@pytest.mark.slow
def test_the_advice_on_repeated_fish_works(tmp_path):
    random = np.random.default_rng(1)
    fish = pd.DataFrame({"fish id": np.arange(40).repeat(5), "age": np.tile(range(1, 6), 40)})
    own = random.normal(5.7, 0.1, 40).repeat(5)
    fish.assign(length=random.normal(curve(own, -1, 0, fish["age"]), 3)).to_csv(
        path := tmp_path / "fish.csv", index=False
    )
    (warning,) = vbg.read_survey(path).source.warnings
    (advice,) = warning.record()["options"][-1].values()
    words = ["curve", str(path), "--formula", advice, "--seed", "1", "--out", str(tmp_path / "out")]
    assert main([*words, "--no-report"]) == 0
    assert len(pd.read_csv(tmp_path / "out" / "groups.csv")) == 40
    effects = pd.read_csv(tmp_path / "out" / "effects.csv").set_index(["parameter", "term"])
    assert effects["mean"]["linf", "sd(fish id)"] == pytest.approx(0.1, abs=0.03)
    assert not vbg.load(tmp_path / "out").inputs.source.warnings


def test_adjust_gives_hauls_their_effect(lakes):
    fish = lakes.assign(haul=lakes["lake"].str[1:].astype(int) % 8, year=lakes.index // 160)
    fish["year"] += 2000
    plain = vbg.fit_curve(fish, adjust=True, method="mle")
    assert "(1|year:haul)" in plain.design_checks()["message"]["hauls"]
    adjusted = vbg.fit_curve(fish, adjust=True, seed=1, chains=2, draws=200)
    assert not adjusted.design_flags()
    widening = adjusted.summary()["sd"]["linf[F]"] / plain.summary()["se"]["linf[F]"]
    assert 1.3 < widening < 3
    shuffled = fish.assign(haul=np.random.default_rng(1).permutation(fish["haul"]), year=2000)
    check = vbg.fit_curve(shuffled, method="mle").design_checks().loc["hauls"]
    assert check["checked"] and not check["flagged"]
