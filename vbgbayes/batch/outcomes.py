"""The result of `fit_many`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from vbgbayes.batch.folders import Labels
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.storage.netcdf import load

_MEASURES = ("n_fish", "seconds", "max_r_hat", "min_ess_bulk", "divergences")


@dataclass(frozen=True)
class GroupOutcome:
    """What became of one group. ``record`` holds its run and summary, or is empty if it failed."""

    record: dict[str, Any]
    fit: Fit | Path | None = None
    error: str = ""
    resumed: bool = False

    @property
    def status(self) -> str:
        if not self.record:
            return "failed"
        return "converged" if self.record["run"]["converged"] else "not converged"


class ManyFits(Mapping[Labels, Fit]):
    """The fits of the groups that did not fail, by their labels: ``fits["cod", "F"]``."""

    def __init__(self, by: Sequence[str], outcomes: dict[Labels, GroupOutcome]) -> None:
        self.by, self.outcomes = list(by), outcomes

    def __getitem__(self, labels: Any) -> Fit:
        fit = self.outcomes[labels if isinstance(labels, tuple) else (labels,)].fit
        if fit is None:
            raise KeyError(labels)
        return fit if isinstance(fit, Fit) else load(fit)

    def __iter__(self) -> Iterator[Labels]:
        return (labels for labels, outcome in self.outcomes.items() if outcome.record)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def groups(self) -> pd.DataFrame:
        """Return a row for every group, with its status, folder, warnings or error."""
        rows = []
        for outcome in self.outcomes.values():
            run = outcome.record.get("run", {})
            row = {"status": outcome.status, **{name: run.get(name) for name in _MEASURES}}
            row["folder"] = outcome.fit.name if isinstance(outcome.fit, Path) else None
            rows.append(row | {"message": outcome.error or " ".join(run["warnings"])})
        return self._labelled(list(self.outcomes), pd.DataFrame(rows))

    def summary(self) -> pd.DataFrame:
        """Return all the groups' summaries in one table."""
        return self._labelled(*self._summaries())

    def plot(self, parameters: Sequence[str] | None = None, ax: Any = None) -> Any:
        """Draw each group's estimates of these parameters, by default the model's first two."""
        from vbgbayes.plots.many import plot_overview

        labels, summary = self._summaries()
        names = pd.Series([", ".join(map(str, each)) for each in labels])
        return plot_overview(summary, names, parameters, ax)

    def _summaries(self) -> tuple[list[Labels], pd.DataFrame]:
        labels, tables = [], []
        for group in self:
            run, summary = (self.outcomes[group].record[part] for part in ("run", "summary"))
            tables.append(pd.DataFrame(summary).assign(converged=run["converged"]))
            labels += [group] * len(tables[-1])
        if not tables:
            first = next(iter(self.outcomes.values())).error
            raise InputError(f"No group could be fitted. The first failed with: {first}")
        return labels, pd.concat(tables, ignore_index=True)

    def _labelled(self, labels: list[Labels], table: pd.DataFrame) -> pd.DataFrame:
        names = [f"group_{name}" if name in table else name for name in self.by]
        return pd.concat([pd.DataFrame(labels, columns=names), table], axis=1)

    def __repr__(self) -> str:
        counts = pd.Series([each.status for each in self.outcomes.values()]).value_counts()
        statuses = ", ".join(f"{count} {status}" for status, count in counts.items())
        return f"{len(self.outcomes)} groups by {', '.join(self.by)}: {statuses}."
