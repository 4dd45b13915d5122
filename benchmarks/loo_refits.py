"""LOO by cell against exact refits: every cell of a small survey, and the worst of real stocks.

python benchmarks/loo_refits.py [STOCK ...]

The worst cells are those of highest Pareto k before moment matching. Errors are LOO less the refit,
so optimism is positive. The Monte Carlo error combines those of both estimates.

The refit's score averages the cell's plain likelihood, with nothing integrated out, by bridge
sampling between the two posteriors. For a gross outlier they do not overlap. Its score is then the
ratio of the two marginal likelihoods, each bridged to a normal distribution.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, log_expit
from scipy.stats import multivariate_normal
from stocks import stock_fit

import vbgbayes as vbg
from vbgbayes.checks.moment_matching import matched_points
from vbgbayes.checks.psis import leave_out_weights
from vbgbayes.fitting.convergence import convergence_measures
from vbgbayes.fitting.running import run
from vbgbayes.models.cohorts.loo.likelihood import cell_points

WORST = 5


def error_of_log_mean(logs):
    """Return the Monte Carlo error of the log of the mean of exp(logs), given (chain, draw)."""
    values = np.exp(logs - logs.max())
    size = min(convergence_measures(logs[None])["ess_bulk"][0], logs.size)
    return values.std() / values.mean() / np.sqrt(size)


def bridged(under_first, under_second):
    """Return the log ratio of two normalising constants and its error, given the log ratio of
    the densities at as many draws from each (Meng and Wong 1996)."""
    first, second = under_first.ravel(), under_second.ravel()
    ends = min(first.min(), second.min()) - 10, max(first.max(), second.max()) + 10
    found = brentq(lambda z: expit(second - z).mean() - expit(z - first).mean(), *ends)
    logs = log_expit(under_second - found), log_expit(found - under_first)
    return found, np.hypot(*map(error_of_log_mean, logs))


def log_evidence(problem, settings):
    draws = run(problem, settings).groups["unconstrained_posterior"]["position"].values
    shaping, held = (half.reshape(-1, draws.shape[2]).astype(float) for half in np.split(draws, 2))
    normal = multivariate_normal(shaping.mean(axis=0), np.cov(shaping.T), seed=1)
    target = problem.load(settings)
    ratios = (target.gradients(x)[0] - normal.logpdf(x) for x in (held, normal.rvs(len(held))))
    found, error = bridged(*(each.clip(-1e9)[None] for each in ratios))
    return found + problem.log_likelihood_offset, error


def exact_score(fit, row, cell):
    without = fit.refit(fit.tables_without("cell", cell), seed=2 + int(row))
    plain = (cell_points(fit.with_draws(each.draws), fit.design, False) for each in (fit, without))
    found, error = bridged(*(each.log_likelihood(np.array([row]))[..., 0] for each in plain))
    if error < 0.5:
        return found, error
    settings = replace(fit.run.settings, draws=4000)
    problem = fit.problem(fit.inputs, settings)
    whole, rest = (log_evidence(x, settings) for x in (problem, fit.problem_without(problem, cell)))
    return whole[0] - rest[0], np.hypot(whole[1], rest[1])


def compared(fit, count):
    points, found = fit.points("cell"), fit.loo().pointwise
    logs = points.log_likelihood(np.arange(len(found)))
    pareto_k, matched = leave_out_weights(fit, logs)[1], matched_points(fit, points)
    for row in np.argsort(-pareto_k)[:count]:
        exact, error = exact_score(fit, row, found.iloc[row])
        yield {
            "raw k": pareto_k[row],
            "k": found["pareto_k"].iloc[row],
            "error": found["elpd"].iloc[row] - exact,
            "monte carlo": np.hypot(error, error_of_log_mean(-matched.get(row, logs[..., row]))),
        }


def report(name, fit, count):
    table = pd.DataFrame(compared(fit, count))
    squares = np.sqrt((table**2).mean())
    print(
        f"{name}, {len(table)} cells: Pareto k up to {table['raw k'].max():.2f}, and "
        f"{table['k'].max():.2f} after matching; mean error {table['error'].mean():+.3f} "
        f"(SE {table['error'].sem():.3f}); RMS error {squares['error']:.3f}, Monte Carlo error "
        f"{squares['monte carlo']:.3f}; largest ratio "
        f"{(table['error'] / table['monte carlo']).abs().max():.1f}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Pareto k is in the table.
    design = {"years": (2001, 2008), "ages": (1, 5), "mean_noise": 3, "sd_noise": 0.08}
    survey = vbg.simulate_survey(**design, seed=1).survey
    report("small survey", vbg.fit_cohorts(survey, seed=1, cores=1), None)
    for name in sys.argv[1:] or ("plaice", "gulf_pollock", "north_sea_dab"):
        report(name, stock_fit(name, "whole")[0], WORST)
