import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.checks.curve_family import fit_curve_family

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
AGE = np.repeat([0, 0.5, 1, 1.5, *range(2, 13)], 50)
TRUTH = {
    "power 0.7": 500 * (1 - np.exp(-0.3 * (AGE + 0.2))) ** 0.7,
    "power 1.5": 500 * (1 - np.exp(-0.3 * (AGE + 0.2))) ** 1.5,
    "vb": 500 * (1 - np.exp(-0.3 * (AGE + 0.2))),
    "gompertz": 500 * np.exp(-np.exp(-0.5 * (AGE - 2))),
    "logistic": 500 / (1 + np.exp(-0.7 * (AGE - 3))),
}


def simulated(name):
    noise = np.random.default_rng(1).normal(1, 0.06, len(AGE))
    return pd.DataFrame({"age": AGE, "length": TRUTH[name] * noise})


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "gompertz")) for name in TRUTH]
)
@pytest.mark.slow
def test_loo_prefers_the_generating_curve(name):
    curves = ["vb", "power", "gompertz", "logistic"]
    family = fit_curve_family(simulated(name), curves=curves, error="cv", seed=1, draws=300)
    assert list(family.fits) == list(family.table.index)
    if name == "vb":  # The power form holds it, and costs only one parameter more.
        assert set(family.table.index[:2]) == {"vb", "power"}
        assert abs(family.table.loc["vb", "elpd_diff"]) < 2
    else:
        assert family.best.options["curve"] == name.split()[0]


def test_maximum_likelihood_ranks_by_aic():
    path = vbg.example_path("thesis_table_24.csv")
    table = fit_curve_family(path, method="mle", priors={"shape": 1}).table
    assert table.loc["vb", "aic"] == pytest.approx(
        8 + 10 * np.log(2 * np.pi * 0.0152) + 10, abs=0.01
    )
    assert table.loc[["vb", "power", "richards"], "parameters"].tolist() == [4, 5, 4]
    assert table["aic"].round(4).is_monotonic_increasing
    assert table["weight"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"curves": ["vb"]}, "two curves"), ({"priors": {"t0": 0}}, "Put the prior on L0")],
)
def test_bad_options(options, message):
    with pytest.raises(vbg.InputError, match=message):
        fit_curve_family(simulated("vb"), **options)
