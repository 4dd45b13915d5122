"""Leaving out one survey year at a time, by real refits."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.checks.psis import by_point, log_mean_density
from vbgbayes.checks.years import refit_without, survey_years
from vbgbayes.errors import FitWarning, warn
from vbgbayes.fitting.parallel import results_in_order
from vbgbayes.lazy import find
from vbgbayes.messages import Message
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.cohorts.loo.likelihood import cell_points


@dataclass(frozen=True)
class Jackknife:
    """The refits of ``fit``.

    ``limitation`` has each refit's limitation, with the year ``left_out``. ``scores`` has a row
    for each year left out: the refit's ``k`` and whether it ``converged`` and, for a posterior,
    how it predicts that year's cells: ``elpd`` (the sum of their log predictive densities), the
    ``rmse`` of their means and the share ``covered`` by 90% intervals.
    """

    fit: CohortFit
    limitation: pd.DataFrame
    scores: pd.DataFrame

    @property
    def elpd(self) -> float:
        """The predictive score over all years. Compare it between models of the same survey."""
        self.fit.require_posterior("A predictive score")
        return float(self.scores["elpd"].sum())

    def plot(self, ax: Any = None, group: str | None = None) -> Any:
        """Draw each refit's limitation over that of the whole survey."""
        return find("plots.limitation.plot_jackknife")(self.fit, self.limitation, ax, group)

    def __repr__(self) -> str:
        scores = self.scores
        text = f"{len(scores)} refits; k from {scores['k'].min():.3f} to {scores['k'].max():.3f}."
        if "elpd" in scores:
            covered = np.average(scores["covered"], weights=scores["cells"])
            text += f" elpd {self.elpd:.1f}; 90% intervals cover {covered:.0%} of left-out means."
        return text


def jackknife(fit: CohortFit, *, executor: Executor | None = None) -> Jackknife:
    """Refit a cohort model without each of its survey years.

    ``executor`` is any of `concurrent.futures`; by default local processes, one a core.
    """
    years = survey_years(fit, "The jackknife")
    results = results_in_order(_without_year, [(fit, year) for year in years], executor)
    scores = pd.DataFrame([score for _, score in results]).set_index("left_out")
    if failed := list(scores.index[~scores["converged"]]):
        text = f"The refits without {', '.join(map(str, failed))} did not converge."
        warn(FitWarning, Message("not_converged", text))
    return Jackknife(fit, pd.concat([table for table, _ in results], ignore_index=True), scores)


def _without_year(fit: CohortFit, year: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    refit, cells = refit_without(fit, [year]), fit.inputs.tables["cells"]
    k = float(refit.describe(refit.overall("k"))["mean"])
    count = cells["age"][cells["year"] == year].nunique()
    score = {"left_out": year, "cells": count, "k": k, "converged": refit.converged}
    if fit.method == "sample":
        points = cell_points(fit.with_draws(refit.draws), fit.design, integrated=False)
        left_out = np.flatnonzero(points.table["year"] == year)
        densities = log_mean_density(points.log_likelihood(left_out))
        predicted = by_point(points.replicate(left_out, fit.random("left-out years"))["mean"])
        seen = points.table["mean"].to_numpy()[left_out]
        low, high = np.quantile(predicted, [0.05, 0.95], axis=1)
        score["elpd"] = float(densities.sum())
        score["rmse"] = float(np.sqrt(np.mean((predicted.mean(axis=1) - seen) ** 2)))
        score["covered"] = float(np.mean((low <= seen) & (seen <= high)))
    return refit.limitation().assign(left_out=year), score
