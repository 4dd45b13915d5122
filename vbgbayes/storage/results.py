"""The folder of results that commands write."""

import json
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.files import write_csv
from vbgbayes.fitting.fit import Fit
from vbgbayes.storage.frames import plain

_RESULTS = ("fit.nc", "run.json", "summary.csv", "report.html")


def require_free(folder: Path, *, force: bool, names: tuple[str, ...] = _RESULTS) -> None:
    """Refuse, before any long work, a folder that holds results or cannot be made."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give --out a folder.")
    if (held := [name for name in names if (folder / name).exists()]) and not force:
        raise InputError(
            f"{folder} already holds results ({held[0]}). "
            "Choose another --out, or replace them with --force."
        )
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write in {existing}: {error.strerror}. Change --out.") from error


def run_record(fit: Fit) -> dict[str, Any]:
    """Return the content of ``run.json``."""
    diagnostics, settings = fit.diagnostics, fit.run.settings
    n_fish = fit.inputs.n_fish
    record = {
        "model": fit.kind,
        "method": settings.method,
        "engine": settings.engine,
        "seed": settings.seed,
        "n_fish": int(n_fish) if float(n_fish).is_integer() else n_fish,
        "seconds": round(fit.run.seconds, 3),
        "converged": diagnostics.converged,
        "max_r_hat": diagnostics.max_r_hat,
        "min_ess_bulk": diagnostics.min_ess_bulk,
        "divergences": diagnostics.divergences,
        "warnings": diagnostics.warnings,
        "data_warnings": list(fit.inputs.source.warnings),
        "versions": fit.run.versions,
    }
    if fit.log_likelihood is not None:
        record["log_likelihood"] = fit.log_likelihood
    return record


def write_results(
    fit: Fit,
    folder: str | Path,
    *,
    force: bool = False,
    report: bool = True,
    tables: dict[str, pd.DataFrame] | None = None,
) -> list[str]:
    """Write the fit, its tables, ``run.json`` and the report; return the files' names.

    All are made aside first, so a failure or Ctrl-C leaves earlier results as they were.
    With ``force``, the earlier run's files go and any others in the folder stay.
    ``tables`` are more tables to write, by name.
    """
    folder = Path(folder)
    tables = {"summary": fit.summary().reset_index(), **fit.written_tables, **(tables or {})}
    require_free(folder, force=force, names=(*_RESULTS, *(f"{name}.csv" for name in tables)))
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
        staged = Path(scratch)
        fit.save(staged / "fit.nc")
        for name, table in tables.items():
            write_csv(table, staged / f"{name}.csv")
        if report:
            fit.report(staged / "report.html")
        names = sorted(path.name for path in staged.iterdir())
        record = json.dumps(run_record(fit) | {"files": names}, indent=2, default=plain)
        (staged / "run.json").write_text(record + "\n", encoding="utf-8")
        install_results(staged, folder)
    return [*names, "run.json"]


def install_results(staged: Path, folder: Path) -> None:
    """Move finished files into a folder, in place of an earlier run's."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in ["run.json", "report.html", *_earlier_files(folder)]:
        (folder / name).unlink(missing_ok=True)
    # run.json comes last: it marks the folder as complete.
    for path in sorted(
        staged.iterdir(), key=lambda path: (path.name == "run.json", path.suffix != ".json")
    ):
        path.replace(folder / path.name)


def _earlier_files(folder: Path) -> list[str]:
    try:
        listed = json.loads((folder / "run.json").read_text(encoding="utf-8"))["files"]
        return [path.name for path in folder.iterdir() if path.name in listed]
    except (OSError, ValueError, KeyError, TypeError):
        return []
