"""Forecasts of the last surveys from those before them, beside plain means."""

import textwrap
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_whole
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.fitting.parallel import results_as_finished
from vbgbayes.lazy import find
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.cohorts.data.samples import pooled
from vbgbayes.models.cohorts.loo.residuals import sum_by
from vbgbayes.models.cohorts.predict.later_surveys import later_samples
from vbgbayes.models.grouping import UNASSIGNED
from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit, mean_cube
from vbgbayes.models.weight_at_age.sizes import has_numbers

PLAIN_MEANS = {"last3": 3, "last5": 5}
_FEWEST_SURVEYS = 3


@dataclass(frozen=True)
class Hindcast:
    """How well a model would have forecast this survey.

    Attributes
    ----------
    table
        One row a forecast cell: the ``last_survey`` fitted; ``year`` and ``age``; years ``ahead``;
        whether it is the ``next_survey``; the ``observed`` mean; the ``forecast`` of that sample
        with its 90% interval; and ``last3`` and ``last5``, the plain means of earlier surveys.
    refits
        One row a refit: whether it ``converged``, and ``rho``: how far its last year lies above
        that year in the whole fit, as a share, averaged over the ages.
    seen
        Every cell that is large enough to be scored.
    quantity, unit
        ``length`` or ``mass``, and its unit if known.
    """

    table: pd.DataFrame
    refits: pd.DataFrame
    seen: pd.DataFrame
    quantity: str
    unit: str | None

    @property
    def error_ratio(self) -> float:
        """The error for the next survey over that of the mean of the last three."""
        return self.summary()["error_ratio"]

    @property
    def coverage(self) -> float:
        """The share of the next survey's means within their 90% intervals."""
        return self.summary()["coverage"]

    @property
    def mohn_rho(self) -> float:
        """The mean of ``rho`` over the refits."""
        return float(self.refits["rho"].mean())

    def scores(self) -> pd.DataFrame:
        """Return the errors and the coverage by years ahead.

        An error is the root mean square of the log of forecast over observed.
        """
        found = {ahead: _scores(rows) for ahead, rows in self.table.groupby("ahead")}
        return pd.DataFrame(list(found.values()), pd.Index(list(found), name="ahead"))

    def summary(self) -> dict[str, Any]:
        """Return the scores for the next survey, and the rest in types that JSON holds."""
        return _scores(self.table[self.table["next_survey"]]) | {
            "mohn_rho": self.mohn_rho,
            "surveys": len(self.refits),
            "converged": bool(self.refits["converged"].all()),
            "by_years_ahead": self.scores().reset_index().to_dict("records"),
        }

    def verdict(self) -> str:
        """Say whether the model or a plain mean forecast the next survey better."""
        scores = self.summary()
        plain = min(PLAIN_MEANS, key=lambda name: scores[f"error_{name}"])
        name = f"mean of the last {PLAIN_MEANS[plain]} surveys"
        ours, theirs = scores["error"], scores[f"error_{plain}"]
        if ours > theirs:
            return (
                f"The simple {name} does better than the model on this stock: its error is "
                f"{theirs:.1%} against {ours:.1%}."
            )
        text = f"The model beats both plain means: {ours:.1%} against {theirs:.1%} for the {name}."
        by_years = self.scores()
        beaten = by_years["error"] > by_years[[f"error_{each}" for each in PLAIN_MEANS]].min(axis=1)
        if beaten.any():
            ahead = " and ".join(f"{years:g}" for years in by_years.index[beaten])
            text += f" But {ahead} year(s) ahead, a simple mean does better."
        return text

    def plot(self, ax: Any = None, ages: Any = None) -> Any:
        """Draw the forecasts of the next survey over what it found, one age a panel."""
        return find("plots.hindcast.plot_hindcast")(self, ax, ages)

    def __repr__(self) -> str:
        scores = self.summary()
        sentences = [
            f"Hindcast of mean {self.quantity} at age: {scores['cells']} cells of the last "
            f"{len(self.refits)} surveys, each forecast from those before it.",
            self.verdict(),
            f"The error is {self.error_ratio:.2f} times that of the mean of the last 3.",
            f"90% intervals cover {self.coverage:.0%}. Mohn's rho is {self.mohn_rho:.3f}.",
        ]
        table = self.scores().round(3).reset_index().to_string(index=False)
        return "\n".join([*(textwrap.fill(text, 100) for text in sentences), table])


def hindcast(
    fit: CohortFit,
    surveys: int = 4,
    *,
    ahead: int = 3,
    min_fish: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Hindcast:
    """Forecast each of the last surveys from those before it, and score the forecasts.

    Each refit forecasts the later samples as they were taken: on their dates, by their gear and
    sources, and with their sampling error.

    Parameters
    ----------
    fit
        From `fit_cohorts` or `fit_weight_at_age`.
    surveys
        How many of the last surveys to forecast. Each takes one refit.
    ahead
        The longest forecast in years. The next survey is always forecast.
    min_fish
        The smallest cell to score: by default 10 fish, or any of a table of means without n.
    executor, workers
        Any `concurrent.futures` executor, or else how many local processes.
    **settings
        Changes to the fit's settings for the refits, such as ``draws``.
    """
    if not isinstance(fit, CohortFit):
        raise InputError("A hindcast needs a fit of cohorts or of weight-at-age.")
    fit.require_posterior("A hindcast")
    require_whole("ahead", ahead, 1, 20)
    settings = {"cores": 1} | settings
    fit.refit_settings(**settings)  # Refuses a bad one once.
    seen = _seen(fit, min_fish)
    every, scored = np.unique(fit.inputs.tables["cells"]["year"]), np.unique(seen["year"])
    possible = [year for year in scored[1:] if (every < year).sum() >= _FEWEST_SURVEYS]
    if require_whole("surveys", surveys, 1, 500) > len(possible):
        raise InputError(
            f"{len(possible)} of these surveys can be forecast, not {surveys}: each needs "
            f"{_FEWEST_SURVEYS} before it, and cells that are large enough. Lower --surveys or "
            "--min-fish."
        )
    tasks = []
    for year in possible[-surveys:]:
        last = int(every[every < year][-1])
        tasks.append((fit, last, int(every[every <= max(year, last + ahead)][-1]), settings))
    whole, tables, refits = _population(fit), {}, {}
    for place, result in results_as_finished(_forecasts, tasks, executor, workers):
        if isinstance(result, Exception):
            raise result
        (table, population, converged), last = result, tasks[place][1]
        past = seen[seen["year"] <= last].groupby("age")["observed"]
        table = seen.merge(table).assign(last_survey=last, ahead=lambda t: t["year"] - last)  # noqa: B023
        table["next_survey"] = table["year"] == possible[-surveys:][place]
        for name, count in PLAIN_MEANS.items():
            table[name] = table["age"].map({age: each.tail(count).mean() for age, each in past})
        tables[last] = table = table.dropna()
        ratio = (population / whole).dropna().reset_index(name="ratio")
        ratio = ratio[(ratio["year"] // 1 == last) & ratio["age"].isin(table["age"])]["ratio"]
        refits[last] = {"converged": converged, "rho": ratio.mean() - 1}
    table = pd.concat([tables[last] for last in sorted(tables)], ignore_index=True)
    if not table["next_survey"].any():
        raise InputError(
            "No age has large cells both before and in these surveys. Lower --min-fish."
        )
    first = ["last_survey", "year", "age", "ahead", "next_survey"]
    record = pd.DataFrame.from_dict(refits, orient="index").sort_index().rename_axis("last_survey")
    if failed := list(record.index[~record["converged"]]):
        text = f"The refits up to {', '.join(map(str, failed))} did not converge."
        warn(FitWarning, text)
    quantity = ("mass", fit.mass_unit) if isinstance(fit, WeightAtAgeFit) else ("length", fit.unit)
    return Hindcast(table[first + [c for c in table if c not in first]], record, seen, *quantity)


def _seen(fit: CohortFit, min_fish: int | None) -> pd.DataFrame:
    """Return the cells to score. Years in which no fish was weighed show no weights."""
    cells = fit.inputs.tables["cells"]
    if "condition" in fit.inputs.tables:
        cells = cells[cells["year"].isin(fit.inputs.tables["condition"]["year"])]
    table, means = _by_cell(cells, cells[["mass" if "mass" in cells else "mean"]].to_numpy())
    if min_fish is None:
        min_fish = 1 if fit.options.means_only and not has_numbers(cells) else 10
    large = table["n_fish"] >= require_whole("min_fish", min_fish, 1, 10**9)
    return table.assign(observed=means[:, 0])[large].reset_index(drop=True)


def _by_cell(samples: pd.DataFrame, values: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the years and ages, and the means over their samples of values (sample, draw)."""
    by_cell = samples.groupby(["year", "age"])
    share = samples.get("abundance", samples["n"]).to_numpy(float)[:, None]
    cell = by_cell.ngroup().to_numpy()
    return by_cell["n_fish"].sum().reset_index(), sum_by(share * values, cell) / sum_by(share, cell)


def _forecasts(
    fit: CohortFit, last: int, final: int, settings: dict[str, Any]
) -> tuple[pd.DataFrame, pd.Series, bool]:
    if fit.options.groups:
        early = fit.inputs.tables["cells"].query("year <= @last")["group"]
        fit = fit if early[early != UNASSIGNED].nunique() > 1 else _without_groups(fit)
    refit, cells = fit.until(last, **settings), fit.inputs.tables["cells"]
    samples, mean, variance = later_samples(refit, cells[cells["year"] <= final])
    if isinstance(refit, WeightAtAgeFit):
        condition = refit.condition_draws(final - last).sel(year=samples["year"].to_numpy())
        mean = mean_cube(mean, variance) * condition.values.reshape(-1, len(samples)).T
    table, means = _by_cell(samples, mean * _pull_of_recent(refit, final - last, samples))
    table["forecast"] = means.mean(axis=1)
    table["forecast_q5"], table["forecast_q95"] = np.quantile(means, [0.05, 0.95], axis=1)
    return table.drop(columns="n_fish"), _population(refit), refit.converged


def _without_groups(fit: CohortFit) -> CohortFit:
    """Pool the groups, for a refit to surveys that did not yet tell them apart."""
    tables = {
        name: table.drop(columns=["group", "n_unlabelled"], errors="ignore")
        for name, table in fit.inputs.tables.items()
    }
    tables["cells"] = pooled(tables["cells"])
    options: dict[str, Any] = fit.options | {"group": None, "groups": [], "unassigned": []}
    return type(fit)(replace(fit.inputs, tables=tables, options=options), fit.groups, fit.run)


def _pull_of_recent(fit: CohortFit, ahead: int, samples: pd.DataFrame) -> Any:
    """Return the factors (sample, draw) by which the last surveys move the fit's forecasts."""
    if not fit.options.recent_weight:
        return 1.0
    alone = replace(fit.inputs, options=fit.options | {"recent_weight": 0.0})
    factor = _means(fit, ahead) / _means(type(fit)(alone, fit.groups, fit.run), ahead)
    return factor.values[(..., *fit.design.grid.places(samples))].reshape(-1, len(samples)).T


def _means(fit: CohortFit, ahead: int = 0) -> xr.DataArray:
    """Return draws by year and age, averaged over any groups."""
    if isinstance(fit, WeightAtAgeFit):
        draws = fit.mass_draws(ahead)["mass"]
    else:
        draws = fit.length_draws(ahead)["mean"]
    return draws.mean("group") if "group" in draws.dims else draws


def _population(fit: CohortFit) -> pd.Series:
    return _means(fit).mean(SAMPLE_DIMS).to_series()


def _scores(rows: pd.DataFrame) -> dict[str, Any]:
    def error(name: str) -> float:
        return float(np.sqrt(np.mean(np.log(rows[name] / rows["observed"]) ** 2)))

    covered = rows["observed"].between(rows["forecast_q5"], rows["forecast_q95"])
    return {
        "cells": len(rows),
        "error": error("forecast"),
        **{f"error_{name}": error(name) for name in PLAIN_MEANS},
        "error_ratio": error("forecast") / max(error("last3"), 1e-9),
        "coverage": float(covered.mean()),
    }
