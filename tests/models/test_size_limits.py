"""What a fit says of a gear or limit in the wrong unit, of stragglers, and of skewed lengths."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearson3

import vbgbayes as vbg

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
K = 0.3


def mean_length(age):
    return 50 - 31 * np.exp(-K * (age - 1))


def fish(skew=0.0, n=16_000, sd=lambda age: 0.1 * mean_length(age)):
    random = np.random.default_rng(1)
    age = random.geometric(0.28, n).clip(1, 12)
    # Even quantiles leave little chance in a fit's error.
    quantile = (pd.Series(age).groupby(age).cumcount().to_numpy() + 0.5) / np.bincount(age)[age]
    length = mean_length(age) + sd(age) * pearson3.ppf(quantile, skew)
    year, mass = random.integers(2001, 2011, n), 0.01 * length**3 * random.lognormal(0, 0.05, n)
    return pd.DataFrame({"year": year, "age": age, "length_cm": length.round(1), "mass_g": mass})


def stated_errors(fit):
    """Return the skew, an age, and the errors in its length and in k."""
    (text,) = (text for text in fit.diagnostics.warnings if "skewed" in text)
    errors = [int(x) / (100 if side == "high" else -100) for x, side in TOO.findall(text)]
    skew, age = re.search(r"skewness (\S+),.* at age (\d+)", text).groups()
    return float(skew), int(age), *errors


TOO = re.compile(r"(\d+)% too (high|low)")


@pytest.mark.parametrize("skew", [0.5, -0.5])
def test_a_curve_states_the_error_that_skew_causes(skew):
    fit = vbg.fit_curve(
        fish(skew).query("length_cm >= 26"), size_limit=26, error="cv", method="mle"
    )
    measured, age, in_length, in_k = stated_errors(fit)
    assert measured == pytest.approx(skew, abs=0.12)
    assert in_k == pytest.approx(fit.summary()["estimate"]["k"] / K - 1, rel=0.5)
    assert in_length == pytest.approx(
        fit.predict(age)["length"][0] / mean_length(age) - 1, abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("skew", [0.5, -0.5])
def test_cohorts_state_the_error_that_skew_causes(skew):
    rows = fish(skew, sd=lambda age: np.sqrt(20 - 14 * np.exp(-2 * K * (age - 1))))
    fit = vbg.fit_cohorts(rows.query("length_cm >= 28"), size_limit=28, seed=1, chains=1, draws=200)
    _, age, in_length, in_k = stated_errors(fit)
    lengths = fit.length_at_age().groupby("age")["mean"].mean()
    assert in_k == pytest.approx(fit.summary()["mean"]["k"] / K - 1, rel=0.5)
    assert in_length == pytest.approx(lengths[age] / mean_length(age) - 1, rel=0.5)


@pytest.mark.parametrize(("skew", "limits"), [(0, (26, 99)), (0, (22, 52)), (0.5, (12, 99))])
def test_normal_lengths_or_a_limit_that_cuts_nothing_draw_no_warning(skew, limits):
    rows = fish(skew)
    rows = rows[rows["length_cm"].between(*limits)]
    fit = vbg.fit_curve(rows, size_limit=(limits[0], limits[1] % 99), error="cv", method="mle")
    assert not [text for text in fit.diagnostics.warnings if "skewed" in text]


def in_table(*lengths):
    return pd.DataFrame({"length": lengths, "selectivity": [0, 0.5, 1, 1]})


@pytest.mark.parametrize("model", ["curve", "cohorts", "weight_at_age"])
@pytest.mark.parametrize(
    ("option", "side"),
    [
        ({"selectivity": "1.5,2"}, "below"),
        ({"selectivity": "150,200"}, "above"),
        ({"selectivity": in_table(1, 1.5, 2, 60)}, "below"),
        ({"size_limit": 1.3}, "below"),
        ({"size_limit": "0-700"}, "above"),
        ({"selectivity": "15,20", "size_limit": 12}, None),
    ],
)
def test_a_gear_in_another_unit_is_doubted(model, option, side, recwarn):
    vbg.stan_inputs(model, fish(n=500), method="mle", **option)
    doubts = [str(each.message) for each in recwarn if "unit may be wrong" in str(each.message)]
    assert [f"far {side} the fish" in text for text in doubts] == [True] * bool(side)


def test_a_mixture_doubts_a_gear_in_another_unit():
    with pytest.warns(vbg.DataWarning, match="far below the fish.*unit may be wrong"):
        vbg.stan_inputs("mixture", fish(n=500)[["length_cm"]], components=2, selectivity="1,2")


def test_stragglers_are_left_out_aloud_and_more_are_refused():
    rows = fish(n=1000)
    legal, short = rows.query("length_cm >= 26"), rows.query("length_cm < 26")
    with pytest.warns(vbg.DataWarning, match="3 rows outside the size limit.*left out"):
        fit = vbg.fit_curve(pd.concat([legal, short[:3]]), size_limit=26, method="mle")
    assert fit.inputs.source.left_out == {"outside the size limit": 3}
    assert fit.log_likelihood == vbg.fit_curve(legal, size_limit=26, method="mle").log_likelihood
    with pytest.raises(vbg.InputError, match="30 rows outside the size limit"):
        vbg.fit_curve(pd.concat([legal, short[:30]]), size_limit=26)
