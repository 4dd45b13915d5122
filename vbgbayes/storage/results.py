"""The folder of results that commands write."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from vbgbayes.files import replacing_files, require_free, write_csv
from vbgbayes.fitting.fit import Fit
from vbgbayes.messages import as_message
from vbgbayes.storage.netcdf import plain

HINDCAST_FILES = ("hindcast.csv", "hindcast.png")
# A batch of fits has a manifest and overviews, and a stamp in each group's folder.
MANIFEST, STAMP = "batch.json", "group.json"
OVERVIEWS = ("groups.csv", "summary.csv", "overview.png")


def run_record(fit: Fit) -> dict[str, Any]:
    """Return the content of ``run.json``."""
    diagnostics, settings = fit.diagnostics, fit.run.settings
    n_fish = fit.inputs.n_fish
    record: dict[str, Any] = {
        "model": fit.kind,
        "method": settings.method,
        "engine": settings.engine,
        "seed": settings.seed,
        "n_fish": int(n_fish) if float(n_fish).is_integer() else n_fish,
        "seconds": round(fit.run.seconds, 3),
        "compile_seconds": round(fit.run.compile_seconds, 3),
        "converged": diagnostics.converged,
        "max_r_hat": diagnostics.max_r_hat,
        "min_ess_bulk": diagnostics.min_ess_bulk,
        "divergences": diagnostics.divergences,
        "warnings": diagnostics.warnings,
        "data_warnings": list(fit.inputs.source.warnings),
        "versions": fit.run.versions,
        "inputs": list(fit.inputs.source.inputs),
    }
    warned = [*record["data_warnings"], *fit.design_flags(), *diagnostics.warnings]
    record["messages"] = [as_message(text).record() for text in warned]
    if fit.log_likelihood is not None:
        record["log_likelihood"] = fit.log_likelihood
    if outliers := fit.inputs.source.to_dict().get("outliers"):
        record["outliers"] = outliers
    if design := fit.options.get("design"):
        record["design"] = design
    return record


def record_warnings(record: dict[str, Any]) -> list[str]:
    """Return the flags on a run's survey design, and then the warnings of its fit."""
    flags = [check["message"] for check in record.get("design", {}).values() if check["flagged"]]
    return [*flags, *record.get("warnings", [])]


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
    require_free(folder, force=force)
    require_free(folder, force=force, names=tuple(f"{name}.csv" for name in tables))
    with replacing_results(folder) as pending:
        fit.save(pending / "fit.nc")
        for name, table in tables.items():
            write_csv(table, pending / f"{name}.csv")
        if report:
            fit.report(pending / "report.html")
        names = sorted(path.name for path in pending.iterdir())
        record = json.dumps(run_record(fit) | {"files": names}, indent=2, default=plain)
        (pending / "run.json").write_text(record + "\n", encoding="utf-8")
    return [*names, "run.json"]


def replacing_results(folder: Path) -> contextlib.AbstractContextManager[Path]:
    """Yield a folder for a run's files, which then replace all those of an earlier run."""
    return replacing_files(folder, ["run.json", "report.html", *earlier_files(folder)])


def nested_results(folder: Path) -> list[Path]:
    """Return the folders that the run here filled: a batch's groups, or a ranking's curves."""
    if (folder / MANIFEST).is_file():
        return [stamp.parent for stamp in folder.glob(f"*/{STAMP}")]
    if "comparison.csv" not in earlier_files(folder):
        return []
    lines = (folder / "comparison.csv").read_text(encoding="utf-8", errors="replace").splitlines()
    ranked = {line.partition(",")[0] for line in lines if not line[:1].isdigit()}
    return [run.parent for run in folder.glob("*/run.json") if run.parent.name in ranked]


def remove_results(folders: Iterable[Path]) -> None:
    """Remove each folder's results, and the folder too unless it holds other files."""
    for folder in folders:
        with replacing_results(folder):
            pass
        with contextlib.suppress(OSError):
            folder.rmdir()


def earlier_files(folder: Path) -> list[str]:
    """Return the files of the run or batch here, with those that were later made from its fit."""
    own = [MANIFEST, *OVERVIEWS] if (folder / MANIFEST).is_file() else []
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        own += json.loads((folder / "run.json").read_text(encoding="utf-8"))["files"]
        own += ["run.json", *HINDCAST_FILES, STAMP]
    return [path.name for path in folder.glob("*") if path.name in own]
