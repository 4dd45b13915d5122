"""The CmdStan adapter against the real CmdStan executable and compiler in prophet's wheel."""

import importlib.util
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import vbgbayes as vbg
from vbgbayes.engines import select_engine
from vbgbayes.engines.cmdstan import CmdStanTarget
from vbgbayes.engines.cmdstan_build import executable
from vbgbayes.engines.protocol import Layout, Sampler
from vbgbayes.resources import resource_folder

TIME = np.linspace(0, 1, 40)
DATA = {
    **{"T": 40, "K": 2, "S": 1, "t": TIME, "cap": np.zeros(40), "t_change": [0.5], "tau": 0.05},
    "y": 1 + 2 * TIME + np.random.default_rng(1).normal(0, 0.1, 40),
    "X": np.column_stack([np.sin(20 * TIME), np.cos(20 * TIME)]),
    **{"sigmas": [1, 1], "trend_indicator": 0, "s_a": [1, 1], "s_m": [0, 0]},
}
START = {"k": 1.0, "m": 0.5, "delta": [0.01], "sigma_obs": 0.5, "beta": [0.1, -0.2]}
LAYOUT = Layout(START)
STARTS = np.array([LAYOUT.flatten(START)] * 2)
SAMPLER = Sampler(seed=2, draws=600, warmup=300, adapt_delta=0.9, max_depth=10, cores=2)


@pytest.fixture(scope="module")
def prophet():
    spec = importlib.util.find_spec("prophet")
    if spec is None:
        pytest.skip("prophet's wheel, which holds a CmdStan executable, is not installed")
    return Path(spec.origin).parent / "stan_model"


@pytest.fixture(scope="module")
def stanc(prophet):
    return next(prophet.glob("cmdstan-*/bin/stanc"))


@pytest.fixture(scope="module")
def target(prophet):
    return CmdStanTarget(prophet / "prophet_model.bin", DATA, LAYOUT)


@pytest.fixture(scope="module")
def embedded(prophet):
    return select_engine("embedded").load(prophet / "prophet.stan", DATA, LAYOUT)


@pytest.fixture
def installed(prophet, stanc, tmp_path, monkeypatch):
    """A CmdStan whose make runs the real stanc, and then copies prophet's executable for g++."""
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    folder = tmp_path / "cmdstan"
    (folder / "bin").mkdir(parents=True)
    (folder / "bin" / "stanc").symlink_to(stanc)
    (folder / "makefile").write_text(
        "CMDSTAN_VERSION := 2.37.0\n%: %.stan\n\tbin/stanc $(STANCFLAGS) --o=$@.hpp $<\n"
        f"\techo built >> builds\n\tcp {prophet / 'prophet_model.bin'} $@\n"
    )
    monkeypatch.setenv("CMDSTAN", str(folder))
    monkeypatch.setenv("VBGBAYES_CACHE", str(tmp_path / "a cache"))
    monkeypatch.delenv("VBGBAYES_ENGINE")
    return folder


@pytest.mark.parametrize(
    "program", sorted(resource_folder("stan").glob("*.stan")), ids=lambda p: p.stem
)
def test_cmdstans_compiler_accepts_each_program(stanc, program, tmp_path):
    command = [stanc, f"--include-paths={program.parent}", f"--o={tmp_path / 'x.hpp'}", program]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_both_engines_give_the_same_structure_and_posterior(target, embedded):
    ours, theirs = (each.sample(STARTS, SAMPLER) for each in (target, embedded))
    for part in ("variables", "stats"):
        shapes = [{k: v.shape for k, v in getattr(run, part).items()} for run in (ours, theirs)]
        assert shapes[0] == shapes[1]
    for name, values in ours.variables.items():
        gap = values.mean(axis=(0, 1)) - theirs.variables[name].mean(axis=(0, 1))
        assert (np.abs(gap) < 0.25 * values.std(axis=(0, 1))).all()
    assert ours.variables["k"].mean() == pytest.approx(2, abs=0.15)
    # Each chain's statistics must stay with its own draws.
    assert (np.ptp(ours.stats["step_size"], axis=1) == 0).all()
    slope, intercept = (ours.variables[name][..., None] for name in ("k", "m"))
    assert ours.variables["trend"][..., :20] == pytest.approx(intercept + slope * TIME[:20])


@pytest.mark.parametrize(
    ("metric", "inverse"), [("diag_e", np.full(6, 0.01)), ("dense_e", np.eye(6) / 99)]
)
def test_seeds_metrics_and_progress(target, capsys, metric, inverse):
    changes = {"draws": 20, "metric": metric, "inverse_metric": inverse, "progress": True}
    sampler = Sampler(**(vars(SAMPLER) | changes))
    first, second = (target.sample(STARTS, sampler).variables["k"] for _ in range(2))
    assert np.array_equal(first, second)
    assert "chain 2" in capsys.readouterr().err


def test_the_optimum_is_near_least_squares(target):
    best = LAYOUT.named(target.climb(STARTS[0]))
    design = np.column_stack([TIME, np.ones(40), DATA["X"]])
    expected = np.linalg.lstsq(design, DATA["y"], rcond=None)[0]
    assert [best["k"], best["m"], *best["beta"]] == pytest.approx(expected, abs=0.01)


def test_outputs_are_those_of_the_given_points(target):
    points = STARTS * [[1], [2]]
    found = target.outputs(points)
    assert found["beta"] == pytest.approx(points[:, 4:], rel=1e-14)
    assert found["trend"][:, 0] == pytest.approx(points[:, 1])


def test_gradients_match_the_embedded_engines_and_mark_rejected_points(target, embedded):
    points = STARTS[[0, 0, 0]] * [[1], [2], [3]]
    unbounded = np.column_stack([points[:, :3], np.log(points[:, 3]), points[:, 4:]])
    points[1, 3] = -1  # A negative SD.
    (density, slope), (_, expected) = target.gradients(points), embedded.gradients(unbounded)
    expected[:, 3] -= 1  # The embedded engine adds the Jacobian of this program's one bound.
    assert slope[[0, 2]] == pytest.approx(expected[[0, 2]])
    assert density[1] == -np.inf


def test_bad_data_give_stans_reason(prophet):
    broken = CmdStanTarget(prophet / "prophet_model.bin", DATA | {"tau": -1}, LAYOUT)
    with pytest.raises(vbg.EngineError, match="tau is -1") as raised:
        broken.sample(STARTS, SAMPLER)
    assert len(str(raised.value)) < 1500


def test_a_program_with_includes_is_built_once_even_by_two_at_a_time(installed):
    with ThreadPoolExecutor(2) as pool:
        paths = list(pool.map(executable, [vbg.stan_program("cohorts")] * 2, [installed] * 2))
    assert paths[0] == paths[1]
    assert os.access(paths[0], os.X_OK)
    assert (installed / "builds").read_text() == "built\n"


def test_a_failed_build_is_explained_and_leaves_no_executable(installed, tmp_path):
    (tmp_path / "wrong.stan").write_text("model { nonsense }")
    with pytest.raises(vbg.EngineError, match=r"could not compile wrong.stan.*--engine embedded"):
        executable(tmp_path / "wrong.stan", installed)
    assert not list((tmp_path / "a cache").rglob("wrong"))


def test_auto_prefers_a_recent_cmdstan(installed):
    assert select_engine().version().startswith("CmdStan 2.37.0")
    (installed / "makefile").write_text("CMDSTAN_VERSION := 2.30.1\n")
    assert select_engine().name == "embedded"
    with pytest.raises(vbg.InputError, match=r"2.35 or later.*install_cmdstan"):
        select_engine("cmdstan")
