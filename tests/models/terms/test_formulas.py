"""Fixed terms: what formulas say, what they refuse, and maxima against SciPy's."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import vbgbayes as vbg
from vbgbayes.models.curves import CURVES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def maximum(fish, formula, **options):
    return vbg.fit_curve(fish, formula=formula, method="mle", **options)


def test_estimates_and_errors_are_those_of_least_squares(lakes):
    male, temp = lakes["sex"] == "M", lakes["water temp"] - lakes["water temp"].mean()

    def curve(age, linf, of_males, k, of_temp, t0):
        return np.exp(linf + of_males * male) * -np.expm1(-np.exp(k + of_temp * temp) * (age - t0))

    best, covariance = optimize.curve_fit(curve, lakes["age"], lakes["length"], [6, 0, -1, 0, 0])
    fit = maximum(lakes, ["linf ~ sex", "k ~ `water temp`"])
    effects, residuals = fit.effects()[:5], lakes["length"] - curve(lakes["age"], *best)
    assert list(effects["term"]) == ["Intercept", "sex[M]", "Intercept", "water temp", "Intercept"]
    assert list(effects["estimate"]) == pytest.approx(best, abs=1e-4)
    assert list(effects["se"]) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.05)
    assert fit.log_likelihood == pytest.approx(
        stats.norm(0, residuals.std(ddof=0)).logpdf(residuals).sum()
    )
    assert fit.summary()["estimate"]["linf[M]"] == pytest.approx(np.exp(best[:2].sum()), rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        *({"curve": curve} for curve in CURVES if curve != "richards"),
        {"curve": "richards", "priors": {"shape": 0.5}},
        {"error": "linear", "size_limit": 90},
        {"error": "log-student", "priors": {"L0": "LogNormal(3, 1)"}},
        {"error": "cv", "ageing_error": 0.08, "selectivity": (100, 200)},
    ],
    ids=str,
)
def test_a_term_on_every_parameter_of_groups_gives_the_fit_by_group(lakes, options):
    """The two programs share no coordinates, and NumPy's likelihood is a third opinion."""
    plain = vbg.fit_curve(lakes, group="sex", method="mle", **options)
    origin = "L0" if "L0" in plain.priors else "young_share"
    fit = maximum(lakes, f"linf + k + {origin} ~ sex", **options)
    pattern, likelihood = fit.likelihood_of(fit.rows)
    twin = likelihood(fit.pattern_values(pattern)).log_density[0, 0].sum()
    assert [fit.log_likelihood, twin] == pytest.approx([plain.log_likelihood] * 2, abs=0.01)
    pd.testing.assert_frame_equal(fit.predict(), plain.predict(), rtol=0.003, check_dtype=False)


@pytest.mark.parametrize(
    ("terms", "columns"),
    [
        ("sex * w.1", ["sex[M]", "w.1", "sex[M]:w.1"]),
        ("sex:w.1", ["sex[F]:w.1", "sex[M]:w.1"]),
        ("log(w.1) + I(`water temp`^2)", ["log(w.1)", "I(water temp^2)"]),
        ("factor(year) + cohort", ["year[2001]", "year[2002]", "year[2003]", "cohort"]),
    ],
)
def test_terms_are_coded_as_in_r(lakes, terms, columns):
    effects = maximum(lakes.assign(**{"w.1": lakes["water temp"]}), f"k ~ {terms}").effects()
    assert list(effects["term"][effects["parameter"] == "k"]) == ["Intercept", *columns]


def test_counts_are_fish_and_unsexed_fish_follow_the_average(lakes):
    fish = lakes.assign(sex=lakes["sex"].mask(lakes["age"] == 1, "U"), count=np.tile([1, 3], 240))
    single = fish.loc[fish.index.repeat(fish["count"])].drop(columns="count")
    one, other = (maximum(each, "k ~ `water temp`", group="sex") for each in (fish, single))
    assert one.group_names == ["F", "M"]
    pd.testing.assert_frame_equal(one.effects(), other.effects(), atol=1e-4)


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        ("linf ~ depth", "no column 'depth'"),
        ("linf ~ gappy", "'gappy' .* no value in 1 row"),
        ("linf ~ lake + `water temp`", "water temp of linf is collinear with"),
        ("linf ~ (1|river)", "same river"),
        ("linf ~ river", "same river"),
        ("linf ~ factor(tag)", "a fit takes 100"),
        ("linf ~ slip", "holds numbers, but also approx"),
        ("linf ~ log(sex)", "needs numbers"),
        ("linf ~ age", "Only the spread can"),
        ("lin ~ sex", "parameters that take terms here are: linf, k, t0, sigma"),
        ("t0 + L0 ~ sex", "both say where the curve starts"),
        ("linf ~ 0 + sex", "leave out 0"),
        ("linf ~ (1|lake", "brackets"),
        ("linf ~ open('written', 'w')", "not a column"),
    ],
)
def test_bad_formulas_are_refused(lakes, formula, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, temp = lakes.index == 0, lakes["water temp"]
    fish = lakes.assign(river="A", tag=lakes.index, gappy=temp.mask(first))
    with pytest.raises(vbg.InputError, match=complaint):
        vbg.fit_curve(fish.assign(slip=temp.astype(str).mask(first, "approx")), formula=formula)
    assert not list(tmp_path.iterdir())


def test_a_linear_sd_gives_the_published_maximum(shared_data):
    fit = vbg.fit_curve(shared_data / "classic/icelandic_haddock.csv", error="linear", method="mle")
    estimates = fit.summary()["estimate"][["linf", "k", "t0"]]
    assert list(estimates) == pytest.approx([76.203, 0.236, 0.034], abs=0.002)
    assert fit.log_likelihood == pytest.approx(-115612.85, abs=0.01)
