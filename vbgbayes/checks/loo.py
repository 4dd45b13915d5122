"""Leave-one-out cross-validation by Pareto-smoothed importance sampling."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.checks.moment_matching import matched_points
from vbgbayes.checks.psis import draw_count, highest_good_k, leave_out_weights, log_mean_density
from vbgbayes.checks.years import score_years
from vbgbayes.errors import FitWarning, warn
from vbgbayes.fitting import Fit, Points, Rows
from vbgbayes.fitting.parallel import results_in_order
from vbgbayes.fitting.scores import YEAR_UNITS, Loo
from vbgbayes.messages import Message
from vbgbayes.models.cohorts import CohortFit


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
    if unit in YEAR_UNITS and unit not in fit.loo_units:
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
