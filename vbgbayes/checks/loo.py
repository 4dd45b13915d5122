"""Leave-one-out cross-validation by Pareto-smoothed importance sampling."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.checks.moment_matching import matched_points
from vbgbayes.checks.psis import draw_count, highest_good_k, leave_out_weights, log_mean_density
from vbgbayes.checks.years import YEAR_UNITS, score_years
from vbgbayes.errors import FitWarning, warn
from vbgbayes.fitting import Fit, Points, Rows
from vbgbayes.fitting.parallel import results_in_order
from vbgbayes.messages import Message
from vbgbayes.models.cohorts import CohortFit


@dataclass(frozen=True)
class Loo:
    """The expected log predictive density of a fit, leaving out one ``unit`` at a time.

    ``pointwise`` has a row for each distinct point: its data, its ``count``, and ``elpd``,
    ``p_loo``, ``pareto_k`` and ``refitted`` for one such point. For cells, ``elpd_means`` is the
    part of ``elpd`` that is due to the cell's mean.
    """

    unit: str
    pointwise: pd.DataFrame
    good_k: float
    refit_warnings: list[str] = field(default_factory=list)

    @property
    def n_points(self) -> float:
        return float(self.pointwise["count"].sum())

    @property
    def elpd(self) -> float:
        return total_with_error(self.pointwise["elpd"], self.pointwise["count"])[0]

    @property
    def se(self) -> float:
        return total_with_error(self.pointwise["elpd"], self.pointwise["count"])[1]

    @property
    def p_loo(self) -> float:
        """The effective number of parameters."""
        return float(self.pointwise["p_loo"] @ self.pointwise["count"])

    @property
    def max_pareto_k(self) -> float:
        return float(self.pointwise["pareto_k"].max())

    @property
    def high_k(self) -> int:
        """How many points have an unreliable estimate and were not refitted."""
        table = self.pointwise
        unreliable = ~(table["pareto_k"] <= self.good_k) & ~table["refitted"]
        return int(np.ceil(table["count"][unreliable].sum()))

    @property
    def warnings(self) -> list[str]:
        if not self.high_k:
            return self.refit_warnings
        text = (
            Message("high_pareto_k")
            + f"Pareto k is above {self.good_k:.2f} for {self.high_k} of {self.n_points:,.0f} "
            f"points (unit: {self.unit}), so their LOO values are unreliable. Such a point often "
            "has a parameter to itself. refit=True (--refit) computes them exactly."
        )
        return [text, *self.refit_warnings]

    def __repr__(self) -> str:
        refitted = int(self.pointwise["refitted"].sum())
        # Cells and years differ so much in size that their SE measures nothing else.
        error = "" if self.unit in ("cell", *YEAR_UNITS) else f" (SE {self.se:.1f})"
        lines = [
            f"{describe_unit(self.unit)} ({self.n_points:,.0f} in all)",
            f"elpd {self.elpd:.1f}{error}, effective parameters {self.p_loo:.1f}",
            f"Pareto k: largest {self.max_pareto_k:.2f}; {self.high_k} above {self.good_k:.2f}"
            + (f", and {refitted} refitted exactly" if refitted else ""),
        ]
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])


def describe_unit(unit: str) -> str:
    """Return a heading that says what is predicted from what."""
    if unit == "future":
        return "Predicting each survey from those before it"
    return f"LOO, leaving out one {unit} at a time"


def total_with_error(values: pd.Series, counts: pd.Series) -> tuple[float, float]:
    """Return the sum over all points and its standard error, as if rows were expanded."""
    each, repeats = np.asarray(values, float), np.asarray(counts, float)
    total = each @ repeats
    return float(total), float(np.sqrt((each - total / repeats.sum()) ** 2 @ repeats))


def loo(
    fit: Fit, unit: str | None = None, *, refit: bool = False, executor: Executor | None = None
) -> Loo:
    """Return PSIS-LOO, and warn where it is unreliable.

    References
    ----------
    Vehtari, Gelman and Gabry (2017), Statistics and Computing 27, 1413-1432.
    """
    result = cross_validate(fit, unit, refit=refit, executor=executor)
    warn(FitWarning, *result.warnings)
    return result


def cross_validate(
    fit: Fit, unit: str | None = None, *, refit: bool = False, executor: Executor | None = None
) -> Loo:
    """Return PSIS-LOO, for callers that pass its warnings on themselves."""
    units = (*fit.loo_units, *(YEAR_UNITS if isinstance(fit, CohortFit) else ()))
    unit = unit or units[0]
    if unit in YEAR_UNITS:
        table, converged = score_years(fit, unit, executor)
    else:
        require_choice("unit", unit, units)
        table, converged = _score_points(fit, fit.points(unit), refit, executor)
    notes: list[str] = []
    if failed := converged.count(False):
        text = f"{failed} of {len(converged)} refits did not converge."
        notes.append(Message("not_converged", text))
    if fit.run.settings.program:
        text = (
            "LOO uses the package's own likelihood. It is wrong if the changed program has another."
        )
        notes.append(Message("changed_program", text))
    return Loo(unit, table, highest_good_k(draw_count(fit)), notes)


def _score_points(
    fit: Fit, points: Points, refit: bool, executor: Executor | None
) -> tuple[pd.DataFrame, list[bool]]:
    elpd, means, fitted, pareto_k = np.empty((4, len(points.table)))
    stand_ins = matched_points(fit, points)
    for rows in points.blocks(draw_count(fit)):
        log_likelihood = points.log_likelihood(rows)
        weights, pareto_k[rows] = leave_out_weights(fit, log_likelihood)
        fitted[rows] = log_mean_density(log_likelihood)
        means[rows] = _elpd_of_means(points, rows, weights)
        for row, values in stand_ins.items():
            if row in rows:
                place = row - rows[0]
                log_likelihood[..., place] = values
                weights[[place]], pareto_k[[row]] = leave_out_weights(fit, values[..., None])
        elpd[rows] = log_mean_density(log_likelihood, weights)
    refitted = ~(pareto_k <= highest_good_k(draw_count(fit))) & refit
    tasks = [(fit, points.unit, int(row)) for row in np.flatnonzero(refitted)]
    exact = results_in_order(exact_elpd, tasks, executor)
    elpd[refitted], means[refitted] = [each[0] for each in exact], [each[2] for each in exact]
    table = points.table.assign(elpd=elpd, p_loo=fitted - elpd, pareto_k=pareto_k)
    table["refitted"] = refitted
    if points.log_likelihood_of_means:
        table["elpd_means"] = means
    return table, [each[1] for each in exact]


def _elpd_of_means(points: Points, rows: Rows, weights: Array | None = None) -> Array:
    if points.log_likelihood_of_means is None:
        return np.full(len(rows), np.nan)
    return log_mean_density(points.log_likelihood_of_means(rows), weights)


def exact_elpd(fit: Fit, unit: str, row: int) -> tuple[float, bool, float]:
    """Refit without one point; return its elpd, the refit's convergence and its mean's elpd."""
    point, rows = fit.points(unit).table.iloc[row], np.array([row])
    without = fit.refit(fit.tables_without(unit, point), cores=1)
    points = fit.with_draws(without.draws).points(unit)
    elpd = log_mean_density(points.log_likelihood(rows))
    return float(elpd[0]), without.converged, float(_elpd_of_means(points, rows)[0])
