"""Predicting whole surveys: each from all the others, or each from those before it."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from vbgbayes.checks.psis import draw_count, highest_good_k, leave_out_weights, log_mean_density
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.parallel import results_in_order
from vbgbayes.models.cohorts import CohortFit

# Fewer surveys than this leave a forecast to the priors.
_FEWEST_KNOWN = 3


def survey_years(fit: Fit, purpose: str, fewest: int = 3) -> list[int]:
    """Return the years with fish, or refuse a fit that cannot leave them out."""
    if not isinstance(fit, CohortFit):
        raise InputError(f"{purpose} leaves out survey years, so it needs a fit_cohorts fit.")
    years = sorted(int(year) for year in fit.inputs.tables["cells"]["year"].unique())
    if len(years) < fewest:
        raise InputError(f"{purpose} needs {fewest} survey years or more, not {len(years)}.")
    return years


def refit_without(fit: CohortFit, years: list[int]) -> CohortFit:
    """Fit again without these years' fish. The refit has the same parameters."""
    return fit.refit(fit.tables_without_years(years), cores=1)


def score_years(fit: Fit, unit: str, executor: Executor | None) -> tuple[pd.DataFrame, list[bool]]:
    """Return a row for each predicted year, and whether each refit converged.

    Importance sampling from the whole fit is tried first, and a year is refitted where it fails.
    Weighting a refit forward by one more survey fails too (Pareto k near 2), so it is not tried.
    """
    fit.require_posterior("LOO")
    years = survey_years(fit, f"The unit {unit!r}", _FEWEST_KNOWN + (unit == "future"))
    assert isinstance(fit, CohortFit)
    if unit == "year":
        unseen = {year: [year] for year in years}
    else:
        unseen = {year: years[at:] for at, year in enumerate(years) if at >= _FEWEST_KNOWN}
    rows, good_k, worth_trying = [], highest_good_k(draw_count(fit)), True
    for year in reversed(unseen):
        known = [other for other in years if other not in unseen[year]]
        own = fit.years_log_likelihood([year], known)[..., None]
        row = {"year": year, "count": 1, "elpd": np.nan, "pareto_k": np.nan}
        # The first survey has its cohorts' entries to itself, and a low Pareto k there is chance.
        if worth_trying and year != years[0]:
            alone = unseen[year] == [year]
            factor = own if alone else fit.years_log_likelihood(unseen[year], known)[..., None]
            weights, pareto_k = leave_out_weights(fit, factor)
            row |= {"elpd": log_mean_density(own, weights)[0], "pareto_k": pareto_k[0]}
            # Going back in time, ever more surveys would have to be weighted out.
            worth_trying = unit == "year" or pareto_k[0] <= good_k
        rows.append(row | {"p_loo": log_mean_density(own)[0]})
    table = pd.DataFrame(rows[::-1])
    table["refitted"] = ~(table["pareto_k"] <= good_k)
    tasks = [(fit, unseen[year], years) for year in table["year"][table["refitted"]]]
    exact = results_in_order(_exact_score, tasks, executor)
    if exact:
        table.loc[table["refitted"], "elpd"] = [elpd for elpd, _ in exact]
    table["p_loo"] -= table["elpd"]
    return table, [converged for _, converged in exact]


def _exact_score(fit: CohortFit, unseen: list[int], years: list[int]) -> tuple[float, bool]:
    refit, known = refit_without(fit, unseen), [year for year in years if year not in unseen]
    density = fit.with_draws(refit.draws).years_log_likelihood(unseen[:1], known)
    return float(log_mean_density(density[..., None])[0]), refit.converged
