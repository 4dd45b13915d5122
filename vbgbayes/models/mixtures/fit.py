"""A fitted length-frequency mixture."""

import time
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Inputs, Points, Problem, Settings
from vbgbayes.models.mixtures import points, wording
from vbgbayes.models.mixtures.dated.problem import dated_problem
from vbgbayes.models.mixtures.dated.search import with_solution
from vbgbayes.models.mixtures.fitted import FittedMixture
from vbgbayes.models.mixtures.parameters import under_priors
from vbgbayes.models.mixtures.problem import mixture_problem
from vbgbayes.models.observation.options import ANY_DAY


class MixtureFit(FittedMixture):
    """Ages in length frequencies. `fit_mixture` makes one."""

    kind = "mixture"
    title = "Length-frequency mixture"
    prior_meanings: ClassVar[dict[str, str]] = {
        "first_mean": "mean length at the first age",
        "increment": "growth from the first age to the second",
        "increment_ratio": "each later increment over the one before",
        "proportion_cv": "scatter of log proportions about those of steady year classes",
        "sd_ratio": "each SD over that of the age before",
    }
    observes = "length classes"

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        if inputs.options.timing:
            return dated_problem(cls._searched(inputs, settings), settings)
        return mixture_problem(inputs, settings)

    @classmethod
    def _estimate(cls, inputs: Inputs, settings: Settings) -> Self:
        began = time.perf_counter()
        inputs = cls._searched(inputs, settings)
        searching = time.perf_counter() - began
        fit = super()._estimate(inputs, settings)
        fit.run = replace(fit.run, seconds=fit.run.seconds + searching)
        return fit

    @staticmethod
    def _searched(inputs: Inputs, settings: Settings) -> Inputs:
        """The search chooses a dated model's cohorts, so its result is among the options."""
        options = inputs.options
        if not options.timing or (options.solutions and not settings.prior_only):
            return inputs
        with threadpool_limits(1):
            return with_solution(inputs, settings)

    def tables(self) -> dict[str, pd.DataFrame]:
        names = ["ages", "age_given_length", "fitted", "modes"]
        return {n: getattr(self, n)() for n in names + ["growth_curve"] * bool(self.options.timing)}

    def describe_model(self) -> list[str]:
        return wording.describe_model(self)

    def findings(self) -> list[str]:
        return wording.findings(self)

    def cautions(self) -> list[str]:
        return wording.cautions(self)

    @property
    def loo_units(self) -> tuple[str, ...]:  # type: ignore[override]
        """Under the Dirichlet-multinomial, a fish's classmates would give it away."""
        return ("fish", "class") if self.options.likelihood == "multinomial" else ("class",)

    def _points(self, unit: str) -> Points:
        shares = partial(self._shares, draws=self.draws)
        classes = self.inputs.tables["classes"]
        if unit == "fish":
            return points.fish_points(classes, shares)
        return points.class_points(classes, shares, self._overdispersion(self.draws))

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        return {"classes": points.without(self.inputs.tables["classes"], unit, point)}

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        named = super()._under_priors()
        if self.options.timing:
            # A flat prior on a day of the year would be zero for days counted past New Year.
            return {name: each for name, each in named.items() if self.priors[name] != ANY_DAY}
        gear = {name: named[name] for name in ("l50", "l95") if name in named}
        return under_priors(self.draws, self.options, self.priors) | gear

    def log_prior(self) -> xr.Dataset:
        densities, options = super().log_prior(), self.options
        free = [] if options.timing else [each is None for each in options.fixed_proportions]
        if sum(free) > 1 and options.concentration != 1:
            logs = np.log(self.draws["proportion"].values[..., free])
            total = logs.reshape(*logs.shape[:2], -1).sum(axis=2)
            densities["proportion"] = SAMPLE_DIMS, (options.concentration - 1) * total
        return densities
