"""Fits saved by released versions open, whole. Never make these files again.

Their data are simulated, and their chains are short to keep them small. A JSON file beside each
holds what the version that saved it gave; run this file as a script to write it for a new fit.
``expected.csv`` has scores: the LOO elpd, or the maximum log-likelihood.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.storage.migrations import FORMAT_VERSION

SAVED = Path(__file__).with_name("saved")
FITS = [path.relative_to(SAVED).as_posix() for path in sorted(SAVED.glob("*/*.nc"))]
SCORES = pd.read_csv(SAVED / "1" / "expected.csv", index_col="file")


def results(fit):
    tables = {"summary": fit.summary().reset_index(), **fit.tables()}
    if fit.kind == "cohorts" and fit.method == "sample" and "covariates" not in fit.inputs.tables:
        tables["forecast"] = fit.forecast(3)
    return {name: table.rename(columns=str) for name, table in tables.items()}


def about(value):
    return pytest.approx(value, rel=1e-5, abs=2e-6) if isinstance(value, float) else value


def test_every_earlier_format_has_saved_fits():
    assert {name.split("/")[0] for name in FITS} >= set(map(str, range(1, FORMAT_VERSION)))


def test_options_added_since_are_filled_in_and_saved_again(tmp_path):
    fit = vbg.load(SAVED / "1" / "curve.nc")
    assert (fit.options["timing"], fit.options["born"]) == (False, 0)
    assert vbg.load(fit.save(tmp_path / "fit.nc")).options == fit.options


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_gives_its_whole_results(name):
    found = results(vbg.load(SAVED / name))
    for title, columns in json.loads((SAVED / name).with_suffix(".json").read_text()).items():
        for column, values in columns.items():
            now = [None if pd.isna(value) else value for value in found[title][column]]
            assert now == [about(value) for value in values], (title, column)


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_can_be_drawn_and_fitted_again(name):
    fit = vbg.load(SAVED / name)
    assert all(ax.has_data() for ax in np.ravel(fit.plot()))
    again = fit.refit(draws=10, warmup=10, max_depth=3, cores=1)
    assert again.summary().index.equals(fit.summary().index)
    if fit.method == "mle":
        assert again.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.01)


# Cohort LOO is left out: it is an estimate whose method may improve.
@pytest.mark.filterwarnings("ignore:Pareto k")
@pytest.mark.parametrize("name", SCORES.index[SCORES["kind"] != "cohorts"])
def test_a_saved_fit_keeps_its_score(name):
    fit = vbg.load(SAVED / "1" / name)
    assert (fit.kind, fit.inputs.n_fish) == tuple(SCORES.loc[name, ["kind", "n_fish"]])
    score = fit.log_likelihood if fit.method == "mle" else fit.loo().elpd
    assert score == pytest.approx(SCORES.loc[name, "score"], abs=0.01)


def short(value):
    if pd.isna(value):
        return None
    return float(f"{value:.7g}") if isinstance(value, float) else value


if __name__ == "__main__":
    for name in FITS:
        if not (path := (SAVED / name).with_suffix(".json")).exists():
            record = {
                title: {column: list(map(short, table[column])) for column in table}
                for title, table in results(vbg.load(SAVED / name)).items()
            }
            path.write_text(json.dumps(record).replace("], ", "],\n") + "\n")
