import json
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import vbgbayes as vbg
from vbgbayes.batch.folders import folder_names
from vbgbayes.cli.main import main
from vbgbayes.fitting.parallel import dask_executor

TRUE_K = {"cod": 0.2, "../Cod": 0.3, "=1+1": 0.4}
QUICK = {"method": "mle", "survey_noise": False, "limitation": "constant", "report": False}
FLAGS = ["--method", "mle", "--no-survey-noise", "--limitation", "constant", "--no-report"]


@pytest.fixture(scope="module")
def stocks():
    design = {"years": (2001, 2004), "ages": (1, 6), "n": 60, "linf_spread": 0, "seed": 1}
    parts = [
        vbg.simulate_survey(k=k, **design).survey.rows.assign(stock=name)
        for name, k in TRUE_K.items()
    ]
    return pd.concat(parts, ignore_index=True)[["stock", "year", "age", "length"]]


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/*")}


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.text(max_size=80) | st.sampled_from(["F", "f", "..", "a/b", "a_b"]), unique=True)
)
@pytest.mark.slow
def test_folder_names_are_safe_and_distinct_whatever_the_labels(labels):
    names = folder_names(["sex"], [(label,) for label in labels]).values()
    assert len({name.lower() for name in names}) == len(labels)
    assert all(re.fullmatch(r"sex[A-Za-z0-9_-]{0,70}", name) for name in names)


def test_each_group_gets_its_folder_and_one_failure_stops_no_other(stocks, tmp_path, capsys):
    lone = stocks[stocks["year"] == 2001].assign(stock="one year")
    pd.concat([stocks, lone]).to_csv(tmp_path / "all.csv", index=False)
    out = tmp_path / "out"
    assert (
        main(["cohorts", str(tmp_path / "all.csv"), "--by", "stock", "--out", str(out), *FLAGS])
        == 3
    )
    assert "stock = one year: failed" in capsys.readouterr().out
    groups = pd.read_csv(out / "groups.csv").set_index("stock")
    assert "one year only" in groups["message"]["one year"]
    k = pd.read_csv(out / "summary.csv").query("parameter == 'k'").set_index("stock")["estimate"]
    assert k[["cod", "../Cod", "'=1+1"]].tolist() == pytest.approx([0.2, 0.3, 0.4], abs=0.05)
    assert vbg.load(out / groups["folder"]["cod"]).summary()["estimate"]["k"] == pytest.approx(
        k["cod"]
    )
    assert (out / "overview.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.csv", "out"]


@pytest.mark.slow
def test_results_depend_on_no_worker(stocks):
    options = {"limitation": "constant", "survey_noise": False, "seed": 1}
    alone = vbg.fit_many(stocks, "stock", workers=1, **options)
    pd.testing.assert_frame_equal(
        vbg.fit_many(stocks, "stock", workers=2, **options).summary(), alone.summary()
    )
    single = vbg.fit_cohorts(stocks[stocks["stock"] == "cod"], **options)
    assert alone["cod"].draws.identical(single.draws)
    assert [ax.get_xlabel() for ax in alone.plot()] == ["k (per year)", "linf"]


@pytest.mark.slow
def test_an_interrupted_run_resumes_with_its_seed_and_touches_nothing_finished(stocks, tmp_path):
    def interrupt(labels, outcome):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vbg.fit_many(stocks, "stock", out=tmp_path, workers=1, on_finish=interrupt, **QUICK)
    before, done = stamps(tmp_path), []
    with ThreadPoolExecutor(1) as pool:
        record = {"on_finish": lambda labels, _: done.append(labels), "executor": pool}
        fits = vbg.fit_many(stocks, "stock", out=tmp_path, **record, **QUICK)
    assert (len(done), len(fits)) == (2, 3)
    assert before.items() < stamps(tmp_path).items()
    assert len({json.loads(path.read_text())["seed"] for path in tmp_path.glob("*/run.json")}) == 1

    (tmp_path / "stock-cod" / "fit.nc").unlink()
    again = vbg.fit_many(stocks, "stock", out=tmp_path, **QUICK)
    assert [labels for labels, each in again.outcomes.items() if not each.resumed] == [("cod",)]
    for data, changes in ((stocks[1:], {}), (stocks, {"shrink": False})):
        with pytest.raises(vbg.InputError, match=r"other data or options.*--force"):
            vbg.fit_many(data, "stock", out=tmp_path, **QUICK, **changes)
    assert len(vbg.fit_many(stocks[1:], "stock", out=tmp_path, force=True, workers=1, **QUICK)) == 3


def test_other_models_and_bad_requests(stocks):
    curves = vbg.fit_many(stocks, ["stock"], "curve", method="mle", workers=1)
    assert curves["cod"].summary()["estimate"]["k"] == pytest.approx(0.2, abs=0.05)
    with pytest.raises(vbg.InputError, match="area"):
        vbg.fit_many(stocks, "area")
    with pytest.raises(vbg.InputError, match="seed must"):
        vbg.fit_many(stocks, "stock", seed=-1)


@pytest.mark.slow
def test_a_dask_cluster_finishes_after_a_worker_is_killed(stocks, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    many = pd.concat([stocks.assign(area=area) for area in range(4)])
    many.to_csv(tmp_path / "all.csv", index=False)
    expected = vbg.fit_many(many, "stock,area", workers=1, **QUICK).summary()
    # Workers start in another folder, where the relative paths below mean nothing.
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **loopback) as cluster, Client(cluster) as client:
        monkeypatch.chdir(tmp_path)
        victims, killed_after = [*client.run(os.getpid).values()][:1], []

        def kill(labels, outcome):
            killed_after.append(labels)
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)

        with dask_executor(cluster.scheduler_address) as executor:
            fits = vbg.fit_many(
                many, "stock,area", out="a", executor=executor, on_finish=kill, **QUICK
            )
        assert (len(killed_after), victims) == (12, [])
        pd.testing.assert_frame_equal(fits.summary(), expected)
        by = ["--by", "stock", "--scheduler", cluster.scheduler_address]
        assert main(["cohorts", "all.csv", *by, "--out", "b", *FLAGS]) == 0
    assert len(list(tmp_path.glob("b/*/fit.nc"))) == 3
    assert not list((tmp_path / "elsewhere").iterdir())


@pytest.mark.slow
def test_tables_of_corrections_are_read_once_and_count_in_resuming(stocks, tmp_path):
    error, gear = tmp_path / "error.csv", tmp_path / "gear.csv"
    error.write_text("age,sd\n1,0.1\n3,0.2\n6,0.4\n")
    gear.write_text("length,selectivity\n0,0.2\n100,0.6\n200,1\n")
    options = {"ageing_error": error, "selectivity": gear, "method": "mle"}
    many = {"workers": 1, "out": tmp_path / "out", "report": False, **options}
    rows = stocks[stocks["stock"] == stocks["stock"].iloc[0]]
    (fit,) = vbg.fit_many(rows, "stock", "curve", **many).values()
    assert fit.log_likelihood == pytest.approx(vbg.fit_curve(rows, **options).log_likelihood)
    error.write_text("age,sd\n1,0.1\n3,0.2\n6,0.5\n")
    with pytest.raises(vbg.InputError, match="other data or options"):
        vbg.fit_many(rows, "stock", "curve", **many)
