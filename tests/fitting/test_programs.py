"""A model's Stan inputs, and a changed copy of its program."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import stanli

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.fitting import fit as fit_module

DATA = vbg.example_path("thesis_table_24.csv")
SHORT = {"seed": 1, "chains": 2, "draws": 300, "warmup": 200, "cores": 1}
pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


def changed(declaration, statement=""):
    code = vbg.stan_inputs("curve", DATA).code
    code = re.sub(r"(?m)^parameters {", f"parameters {{\n{declaration}", code)
    return re.sub(r"(?m)^model {", f"model {{\n{statement}", code)


@pytest.mark.slow
def test_the_inputs_run_in_stan_and_nothing_is_fitted(tmp_path, monkeypatch):
    best = vbg.fit_curve(DATA, method="mle")
    monkeypatch.delattr(fit_module, "run")
    program = vbg.stan_inputs("curve", DATA, method="mle").write(tmp_path)
    data, inits = (json.loads((tmp_path / f"{n}.json").read_text()) for n in ("data", "inits"))
    start = np.concatenate([np.ravel(each, order="F") for each in inits.values()])
    model = stanli.Model(program, data)
    top = model.log_prob_grad(np.array(model.optimize(init=start).unconstrained))[0]
    offset = best.problem(best.inputs, best.run.settings).log_likelihood_offset
    assert top + offset == pytest.approx(best.log_likelihood, abs=0.01)
    with pytest.raises(vbg.InputError, match="already holds"):
        vbg.stan_inputs("curve", DATA).write(tmp_path)


def test_an_unchanged_copy_finds_its_includes_and_gives_the_same_draws(tmp_path):
    copy = tmp_path / "my copy.stan"
    copy.write_text(vbg.stan_program("curves").read_text())
    ours, theirs = (vbg.fit_curve(DATA, program=each, **SHORT) for each in (None, copy))
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary())


@pytest.mark.slow
def test_new_parameters_are_drawn_and_the_saved_fit_keeps_its_program(tmp_path):
    path = tmp_path / "mine.stan"
    path.write_text(
        changed("real<lower=0> rate; vector[2] z;", "rate ~ gamma(8, 2); z ~ normal([1, 3], 0.5);")
    )
    fit = vbg.fit_curve(DATA, program=path, **SHORT)
    means = fit.summary()["mean"]
    assert list(means[["rate", "z[1]", "z[2]"]]) == pytest.approx([4, 1, 3], rel=0.1)
    assert "own likelihood" in fit.loo().warnings[-1]
    path.unlink()
    again = vbg.load(fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(again.refit().summary(), fit.summary())
    assert "rate" not in again.refit(program=None).draws


@pytest.mark.slow
def test_the_command_takes_a_program_for_maximum_likelihood(tmp_path, capsys):
    (tmp_path / "mine.stan").write_text(changed("real x;", "target += normal_lpdf(2 | x, 0.25);"))
    words = ["curve", DATA, "--method=mle", "--program", tmp_path / "mine.stan", "--no-report"]
    assert main([*map(str, words), "--out", str(tmp_path)]) == 0
    assert list(vbg.load(tmp_path).summary().loc["x"]) == pytest.approx([2, 0.25], rel=1e-3)
    assert "A changed Stan program" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("absent.stan", "Cannot read the Stan file absent.stan"),
        ("functions {\n#include absent.stan\n}", "Cannot read the Stan file .*absent.stan"),
        ("model {}", "no parameters block"),
        ("parameters { real x; } model {}", "must keep the parameter"),
        (lambda: changed("real<lower=0> x;"), "declare x without bounds"),
        (lambda: changed("simplex[3] x;"), "Build a simplex"),
    ],
)
def test_a_program_that_cannot_serve_is_refused(program, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_curve(DATA, method="mle", program=program() if callable(program) else program)
