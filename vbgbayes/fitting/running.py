"""Running a problem by either method."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Sampler, Target, Variables
from vbgbayes.fitting.diagnostics import Diagnostics, diagnose_optimum, diagnose_sample
from vbgbayes.fitting.encoding import rounded
from vbgbayes.fitting.intervals import SAMPLE_DIMS, describe_draws, describe_optimum, steps_about
from vbgbayes.fitting.optimizing import find_mode
from vbgbayes.fitting.problem import Problem
from vbgbayes.fitting.settings import Settings, available_cores
from vbgbayes.fitting.summary import summarize

_STAT_TYPES = {"diverging": bool, "tree_depth": int, "n_steps": int}
_STRAY_DIVERGENCES = 10
# In seconds: a long run, and a trial that is more than the time to start CmdStan.
_LONG_RUN, _TELLING_TRIAL = 120, 0.5


@dataclass(frozen=True)
class Outcome:
    """The groups of draws that a run gave, with their summary and verdict."""

    groups: dict[str, xr.Dataset]
    summary: pd.DataFrame
    diagnostics: Diagnostics
    log_likelihood: float | None = None


def run(problem: Problem, settings: Settings) -> Outcome:
    target = problem.load(settings)
    if settings.method == "mle":
        return _maximize(problem, target)
    starts, inverse_metric = _chain_starts(problem, target, settings)
    sampler = Sampler(
        seed=settings.seed,
        draws=settings.draws or problem.draws,
        warmup=settings.warmup or problem.warmup,
        adapt_delta=settings.adapt_delta or problem.adapt_delta,
        max_depth=settings.max_depth,
        cores=settings.cores or available_cores(),
        progress=settings.progress,
        metric=problem.metric,
        inverse_metric=inverse_metric,
    )
    _announce_if_slow(target, starts, sampler)
    tuned = (starts, sampler)
    if problem.scouted and not settings.warmup:
        tuned = _scouted(problem, target, starts, sampler)
    first = _sample(problem, target, *tuned)
    tuned_by_user = settings.draws or settings.warmup or settings.adapt_delta
    if first.diagnostics.converged or tuned_by_user or not settings.retry:
        return first
    diverged = first.diagnostics.divergences or 0
    stricter = replace(
        sampler,
        draws=2 * sampler.draws,
        warmup=2 * sampler.warmup,
        adapt_delta=0.99 if diverged else max(sampler.adapt_delta, 0.95),
    )
    tries = [(starts, stricter)]
    if problem.scouted and first.diagnostics.mixed and diverged <= _STRAY_DIVERGENCES:
        # Shorter steps nearly always cure these, at a quarter of the stricter run's cost.
        shorter = max(0.93, round(1 - 0.35 * (1 - sampler.adapt_delta), 3))
        tries.insert(0, (tuned[0], replace(tuned[1], adapt_delta=shorter)))
    for points, used in tries:
        last = _sample(problem, target, points, used)
        if last.diagnostics.converged:
            break
    notice = (
        f"The first run did not converge ({first.diagnostics.measures}), so it was repeated with "
        f"adapt_delta {used.adapt_delta}, {used.warmup} warm-up iterations and "
        f"{used.draws} draws a chain. All results are from that run."
    )
    warnings = [notice, *last.diagnostics.warnings]
    return replace(last, diagnostics=replace(last.diagnostics, warnings=warnings))


def _chain_starts(
    problem: Problem, target: Target, settings: Settings
) -> tuple[Array, Array | None]:
    centre = problem.starts()[0]
    noise = np.random.default_rng(settings.seed).uniform(-1, 1, (settings.chains, len(centre)))
    noise *= np.sqrt(3)
    inverse_metric = None
    if problem.from_mode and not settings.prior_only:
        mode = find_mode(target, problem.starts())
        centre, covariance = mode.point, mode.covariance()
        offsets = noise @ np.linalg.cholesky(covariance).T
        inverse_metric = rounded(covariance if problem.metric == "dense_e" else np.diag(covariance))
    elif isinstance(problem.jitter, int | float):
        offsets = noise * problem.jitter
    else:
        offsets = noise * problem.layout.flatten(problem.jitter)
    # A start that Stan rejects is pulled back toward the centre.
    for _ in range(10):
        densities, slopes = target.gradients(centre + offsets)
        rejected = ~np.isfinite(densities + slopes.sum(axis=1))
        if not rejected.any():
            break
        offsets[rejected] /= 3
    return centre + offsets, inverse_metric


def _announce_if_slow(target: Target, starts: Array, sampler: Sampler) -> None:
    """Time a few iterations of one chain, and say so if the whole run will take minutes."""
    trial = replace(sampler, warmup=15, draws=5, max_depth=min(sampler.max_depth, 5))
    began = sum(os.times()[:4])  # CPU time, since a busy moment says little of the minutes ahead.
    target.sample(starts[:1], replace(trial, progress=False))
    took, turns = sum(os.times()[:4]) - began, -(-len(starts) // sampler.cores)
    seconds = took * turns * (sampler.warmup + sampler.draws) / (trial.warmup + trial.draws)
    if took > _TELLING_TRIAL and seconds > _LONG_RUN:
        print(
            f"Sampling may take about {seconds / 60:.0f} minutes. To shorten it, "
            + f"use {len(starts)} cores, " * (turns > 1)
            + "ask for fewer draws, or fit fewer years, ages, groups or length classes.",
            file=sys.stderr,
            flush=True,
        )


def _scouted(
    problem: Problem, target: Target, starts: Array, sampler: Sampler
) -> tuple[Array, Sampler]:
    """Return starts and a metric from a short run. Under 150 iterations, Stan tunes only steps."""
    scout = replace(sampler, seed=sampler.seed ^ 1, warmup=25, draws=60, progress=False)
    found = target.sample(starts, replace(scout, max_depth=min(sampler.max_depth, 5))).variables
    points = _positions(problem, found)
    if problem.metric == "dense_e":
        flat = points.reshape(-1, points.shape[2])
        metric = _matched_covariance(flat, target.gradients(flat)[1])
        return points[:, -1], replace(sampler, warmup=50, inverse_metric=metric)
    logs = np.log(points.std(axis=(0, 1)).clip(1e-3))
    # Scales within the scout's own error of 1 stay there.
    logs *= -np.expm1(-(logs**2) * len(starts) * scout.draws / 15)
    return points[:, -1], replace(sampler, warmup=50, inverse_metric=rounded(np.exp(2 * logs)))


def _matched_covariance(points: Array, slopes: Array) -> Array:
    """Return the covariance whose normal best matches these gradients (Seyboldt et al., nutpie).

    It is the geometric mean of the draws' covariance and the inverse of the gradients'.
    """
    spread, steepness = (np.cov(x.T) + 0.05 * np.eye(x.shape[1]) for x in (points, slopes))
    root = np.linalg.cholesky(spread)
    values, axes = np.linalg.eigh(root.T @ steepness @ root)
    half = root @ axes / values**0.25
    return rounded(half @ half.T)


def _positions(problem: Problem, variables: Variables) -> Array:
    """Return the draws of the program's own parameters, (chain, draw, coordinate)."""
    found = [variables[name] for name in problem.start if name in variables]
    return np.concatenate([x.reshape(*x.shape[:2], -1, order="F") for x in found], axis=2)


def _sample(problem: Problem, target: Target, starts: Array, sampler: Sampler) -> Outcome:
    with ThreadPoolExecutor(1) as meanwhile:
        meanwhile.submit(import_module, "arviz_stats.base")  # It takes a second.
        draws = target.sample(starts, sampler)
    posterior = _numbered(problem.natural(draws.variables))
    typed: dict = {name: x.astype(_STAT_TYPES.get(name, float)) for name, x in draws.stats.items()}
    stats = xr.Dataset({name: (SAMPLE_DIMS, values) for name, values in typed.items()})
    summary = summarize(posterior, partial(describe_draws, level=0.9), "sample")
    groups = {"posterior": posterior, "sample_stats": _numbered(stats)}
    if problem.keeps_positions and (problem.scouted or problem.data_from):
        position = (*SAMPLE_DIMS, "coordinate"), _positions(problem, draws.variables).astype("f4")
        groups["unconstrained_posterior"] = _numbered(xr.Dataset({"position": position}))
    return Outcome(groups, summary, diagnose_sample(summary, stats, sampler.max_depth))


def _maximize(problem: Problem, target: Target) -> Outcome:
    mode = find_mode(target, problem.starts())
    points = steps_about(mode)
    # Where a variance has collapsed to nothing, the likelihood can fail a step from its peak.
    failed = ~np.isfinite(target.gradients(points)[1].sum(axis=1))
    outputs = target.outputs(np.where(failed[:, None], mode.point, points))
    steps = _numbered(problem.natural({name: values[None] for name, values in outputs.items()}))
    steps.attrs["flat_directions"] = flat = int(mode.flat.sum())
    summary = summarize(steps, partial(describe_optimum, level=0.9, flat_directions=flat), "mle")
    verdict = diagnose_optimum(summary, mode.converged and not failed.any())
    log_likelihood = mode.log_density + problem.log_likelihood_offset
    return Outcome({"mle": steps}, summary, verdict, log_likelihood)


def _numbered(draws: xr.Dataset) -> xr.Dataset:
    return draws.assign_coords({dim: np.arange(draws.sizes[dim]) for dim in SAMPLE_DIMS})
