"""A full disk or a signal leaves one message at most, and no files or workers behind."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import vbgbayes as vbg
from vbgbayes.files import replacing, replacing_files, require_free

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
WORKERS = """
import os, time
from vbgbayes.fitting.parallel import results_as_finished
def work():
    os.write(1, b"busy\\n")
    time.sleep(60)
list(results_as_finished(work, [(), ()], workers=2))
"""


@posix
@pytest.mark.slow
def test_a_write_that_fails_midway_is_one_error(cohort_fit, tmp_path):
    import resource

    (tmp_path / "summary.csv").write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    cohort_fit.save(tmp_path / "fit.nc")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        with pytest.raises(vbg.InputError, match=r"fit\.nc: File too large"):
            cohort_fit.save(tmp_path / "fit.nc", force=True)
        with pytest.raises(vbg.InputError, match=f"{tmp_path.name}: File too large"):
            vbg.write_results(cohort_fit, tmp_path, force=True, report=False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@posix
@pytest.mark.parametrize("writing", [replacing_files, lambda to: replacing(to / "a", force=True)])
def test_sigterm_while_writing_leaves_nothing(tmp_path, writing):
    with pytest.raises(SystemExit) as stopped, writing(tmp_path) as scratch:
        (scratch / "half" if scratch.is_dir() else scratch).write_text("half")
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)
    assert (stopped.value.code, list(tmp_path.iterdir())) == (143, [])
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@posix
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_their_parent(name):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WORKERS], **pipes) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        parent.send_signal(getattr(signal, name))
        # The pipes close only when every worker has ended.
        _, errors = parent.communicate(timeout=30)
    assert name == "SIGKILL" or (parent.returncode, errors) == (143, b"")


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(Path(path).parent)
        raise PermissionError(13, "Permission denied")

    # As on Windows, where tempfile takes this error for a name in use.
    monkeypatch.setattr(os, "open", denied)
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    with pytest.raises(vbg.InputError, match="Cannot write in"):
        require_free(tmp_path / "results", force=False)
    assert tries == [tmp_path]
