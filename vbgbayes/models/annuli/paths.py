"""The annuli as the likelihood takes them: in runs, sets and cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.annuli.options import AnnuliOptions
from vbgbayes.surveys.annuli.read import paths_of

_BLOCK = ["group", "start"]


@dataclass(frozen=True)
class Paths:
    """The lengths of a fit's fish, over their mean. Annuli, years and cohorts count from 0.

    A run is a fish's annuli from ``start`` to ``end``, without a gap. A run after a gap is taken
    as given its first annulus, so it is ``used`` from the next. Runs that are alike in all but
    their lengths form a set. A cell is one annulus of one cohort and group.
    """

    tables: dict[str, pd.DataFrame]
    options: AnnuliOptions

    @cached_property
    def lengths(self) -> Array:
        return paths_of(self.tables["fish"]) / self.options.scale

    @property
    def n_ages(self) -> int:
        return self.lengths.shape[1]

    @property
    def n_groups(self) -> int:
        return len(self.options.groups) or 1

    @property
    def years(self) -> Any:
        return np.arange(self.options.span[0], self.options.span[1] + 1)

    @cached_property
    def step_year(self) -> Any:
        """The year of each annulus but the first of each cohort, held at the last year."""
        years = np.arange(len(self.years))
        return np.minimum(np.arange(1, self.n_ages)[:, None] + years, years[-1])

    @cached_property
    def runs(self) -> pd.DataFrame:
        edges = np.diff(np.isfinite(self.lengths).astype(int), prepend=0, append=0)
        (fish, start), after = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
        runs = self.tables["fish"].iloc[fish][["group", "age"]].reset_index(drop=True)
        hatched = self.tables["fish"]["year"].to_numpy()[fish] - runs["age"]
        runs = runs.assign(fish=fish, start=start, end=after - 1, cohort=hatched - self.years[0])
        runs = runs.assign(used=start + runs["fish"].duplicated()).astype(int).query("used <= end")
        keys = [*_BLOCK, "cohort", "age", "used", "end"]
        return runs.assign(set=runs.groupby(keys).ngroup(), block=runs.groupby(_BLOCK).ngroup())

    @cached_property
    def sets(self) -> pd.DataFrame:
        sets = self.runs.groupby("set")
        return sets.first().assign(n=sets.size())

    @cached_property
    def set_means(self) -> Array:
        """The mean path of each set; zeros where it has no annulus."""
        return pd.DataFrame(self._run_lengths).groupby(self.runs["set"].values).mean().to_numpy()

    @cached_property
    def deviations(self) -> Array:
        """Each run less the mean of its set."""
        return self._run_lengths - self.set_means[self.runs["set"]]

    @cached_property
    def _run_lengths(self) -> Array:
        return np.where(self.within(self.runs, "start"), self.lengths[self.runs["fish"]], 0)

    def within(self, runs: pd.DataFrame, first: str = "used") -> Any:
        """Mark the annuli of runs or sets."""
        annulus = np.arange(self.n_ages)
        return (runs[[first]].to_numpy() <= annulus) & (annulus <= runs[["end"]].to_numpy())

    @cached_property
    def means(self) -> pd.DataFrame:
        """A row for each annulus that a set uses, sorted by ``cell``."""
        row, annulus = np.nonzero(self.within(self.sets))
        means = self.sets.iloc[row].reset_index().assign(annulus=annulus)
        means["cell"] = means.groupby(["group", "cohort", "annulus"]).ngroup()
        return means.sort_values("cell", kind="stable", ignore_index=True)

    @property
    def follows_cohorts(self) -> bool:
        """Whether cohorts were caught at several ages."""
        return bool((self.means.groupby("cell")["age"].nunique() > 1).sum() >= 3)

    def relative_means(self) -> pd.DataFrame:
        """Return `means` with ``log`` length and age at capture (``older``) less the usual.

        The usual is that of the cell or, if no cohort is followed, of the annulus.
        """
        means, n = self.means, self.means["n"]
        like = means.groupby("cell" if self.follows_cohorts else ["group", "annulus"]).ngroup()
        log, total = np.log(self.set_means[means["set"], means["annulus"]]), n.groupby(like).sum()
        both = {"log": log, "older": means["age"]}
        usual = {name: like.map((n * x).groupby(like).sum() / total) for name, x in both.items()}
        return means.assign(**{name: x - usual[name] for name, x in both.items()})

    def centred_covariates(self, per: str) -> Array:
        """Return (year, group, covariate), about the mean of the years that they act on.

        The earliest year holds only first annuli, so it needs only an ``entry_covariate``.
        """
        entry, table = per == "entry_covariate", self.tables.get("covariates")
        if table is None or (entry and not self.options.entry_covariates):
            return np.zeros((len(self.years), self.n_groups, 0))
        parts = [table.set_index("year")] * self.n_groups
        if self.options.covariates_by_group:
            parts = [rows.iloc[:, 1:] for _, rows in parts[0].groupby(table.columns[1])]
        values = np.stack([part.reindex(self.years[1 - entry :]) for part in parts], axis=1)
        values = np.nan_to_num(values - np.nanmean(values, axis=0))
        return np.pad(values, [(1 - entry, 0), (0, 0), (0, 0)])

    def stan_data(self) -> dict[str, Any]:
        """Return the paths, and the places of their innovations, as the program takes them."""
        columns, paths = [self.sets.assign(cohort=self.sets["cohort"] + 1)], [self.set_means]
        for _, runs in self.runs.reset_index(drop=True).groupby(["block", "used", "end"]):
            first, last = runs[["start", "end"]].iloc[0]
            root = np.linalg.qr(self.deviations[runs.index, first : last + 1], mode="r")
            paths.append(np.pad(root, [(0, 0), (first, self.n_ages - last - 1)]))
            columns.append(runs.iloc[: len(root)].assign(cohort=0, n=0))
        every = pd.concat(columns, ignore_index=True).sort_values("block", kind="stable")
        place, blocks = np.argsort(every.index), every.groupby("block")
        ends, years = blocks.size().cumsum(), len(self.years)
        scatter = np.flatnonzero(self.within(every) & (every[["n"]].to_numpy() == 0))
        cells = self.means.drop_duplicates("cell", keep="last")
        fish = pd.DataFrame(self.within(self.runs)).groupby(self.runs["block"].values).sum()
        cohort = (every["group"] * years + every["cohort"]).to_numpy()
        return {
            "n_years": years,
            "n_ages": self.n_ages,
            "n_groups": self.n_groups,
            "step_year": self.step_year.ravel(order="F") + 1,
            "n_paths": len(every),
            "path": np.concatenate(paths)[every.index].T,
            "path_cohort": np.where(every["n"], cohort, self.n_groups * years + 1),
            "path_age": np.where(every["n"], every["age"], 0),
            "n_blocks": len(ends),
            "block_group": blocks["group"].first().to_numpy() + 1,
            "block_ages": np.column_stack([blocks["start"].min(), blocks["end"].max()]) + 1,
            "block_paths": np.column_stack([ends - blocks.size() + 1, ends]),
            "block_fish": fish.to_numpy(float).T,
            "n_means": len(self.means),
            "mean_at": place[self.means["set"]] * self.n_ages + self.means["annulus"].values + 1,
            "n": self.means["n"].to_numpy(float),
            "n_cells": len(cells),
            "last_mean": cells.index.to_numpy() + 1,
            "is_later": (cells["annulus"] > 0).to_numpy(float),
            "n_scatter": len(scatter),
            "scatter_at": scatter + 1,
        }
