"""``--by``: one fit for each group."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vbgbayes.batch.folders import Labels
from vbgbayes.batch.many import fit_many
from vbgbayes.batch.outcomes import GroupOutcome
from vbgbayes.cli.main import NOT_CONVERGED
from vbgbayes.fitting.parallel import dask_executor
from vbgbayes.storage.results import record_warnings
from vbgbayes.surveys.groups import describe_group


def run_many(
    args: argparse.Namespace, read: Callable, folder: Path, model: str, options: dict[str, Any]
) -> int:
    """Fit every group of ``read(by)``, reporting each as it ends, and return the exit status."""
    by = [name.strip() for name in args.by.split(",")]
    data = read(by)
    print("\n".join(data.source.lines()), flush=True)

    def tell(labels: Labels, outcome: GroupOutcome) -> None:
        group = describe_group(by, labels)
        print(f"{group}: {outcome.status}. {outcome.error}".strip(), flush=True)
        for text in record_warnings(outcome.record.get("run", {})):
            print(f"Warning: {group}: {text}", file=sys.stderr)

    options |= {name: getattr(args, name) for name in ("workers", "force", "report")}
    options |= {"out": folder, "on_finish": tell, "command": args.words}
    with dask_executor(args.scheduler) as executor:
        fits = fit_many(data, by, model, executor=executor, **options)
    fits.summary()  # Raises the first group's error if none could be fitted.
    if resumed := sum(outcome.resumed for outcome in fits.outcomes.values()):
        print(f"Kept {resumed} finished earlier.")
    print(f"{fits!r} Wrote to {folder}: groups.csv, summary.csv, overview.png and a folder each.")
    converged = all(each.status == "converged" for each in fits.outcomes.values())
    return 0 if converged else NOT_CONVERGED
