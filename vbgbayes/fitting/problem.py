"""What a model is made from, and what it hands to Stan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines import select_engine
from vbgbayes.engines.protocol import Layout, Target, Variables
from vbgbayes.engines.source import as_file
from vbgbayes.fitting.encoding import rounded
from vbgbayes.fitting.settings import Settings
from vbgbayes.priors import Prior
from vbgbayes.resources import stan_program
from vbgbayes.surveys.source import Source

Own = TypeVar("Own", covariant=True)


@dataclass(frozen=True)
class Inputs(Generic[Own]):
    """All that is needed to fit again. It is saved with the fit, so options must suit JSON."""

    tables: dict[str, pd.DataFrame]
    options: Own
    priors: dict[str, Prior]
    source: Source
    n_fish: float


@dataclass(frozen=True)
class Problem:
    """A Stan program with its data.

    Every program also declares the integers ``use_priors`` and ``use_likelihood``, which are set
    here. With priors off, its target is the log-likelihood less ``log_likelihood_offset``.

    Parameters
    ----------
    start
        A value for every parameter, in the order of their declaration.
    natural
        Turns the program's variables, each (chain, draw, ...), into what users see.
    jitter
        The SD by which the chains' starts differ: one number, or one for each parameter.
    other_starts
        More starts for the optimizer, which keeps the best.
    from_mode
        Start the chains about the posterior mode, with its covariance as the first metric.
        This suits models without a hierarchy.
    scouted
        The parameters are already nearly standard normal. A short first run of all chains then
        corrects the few scales that are off, in place of Stan's noisier estimate of all of them.
    keeps_positions
        Whether a scouted fit saves its coordinates, in which LOO can move the draws.
    data_from
        Returns, for other input tables, the data that differ, in the same coordinates. LOO can
        then move the draws toward the posterior without a point.
    notes
        Warnings for the user from setting the problem up.
    source
        The text of a changed program, to run in the place of ``program``.
    """

    program: str
    data: Mapping[str, Any]
    start: Mapping[str, Any]
    natural: Callable[[Variables], xr.Dataset]
    log_likelihood_offset: float = 0.0
    jitter: float | Mapping[str, Any] = 0.3
    other_starts: Sequence[Mapping[str, Any]] = ()
    from_mode: bool = False
    scouted: bool = False
    keeps_positions: bool = True
    metric: Literal["diag_e", "dense_e"] = "diag_e"
    draws: int = 1000
    warmup: int = 500
    adapt_delta: float = 0.85
    notes: Sequence[str] = field(default_factory=tuple)
    source: str | None = None
    data_from: Callable[[dict[str, pd.DataFrame]], Mapping[str, Any]] | None = None

    @property
    def layout(self) -> Layout:
        return Layout(self.start)

    def starts(self) -> Array:
        """Return the start and the other starts, one a row."""
        points = [self.layout.flatten(start) for start in (self.start, *self.other_starts)]
        return np.array(points, dtype=float).round(8)

    def stan_data(self, settings: Settings) -> dict[str, Any]:
        """Return the data as the program reads it."""
        return {name: rounded(value) for name, value in self.data.items()} | {
            "use_priors": int(settings.method == "sample"),
            "use_likelihood": int(not settings.prior_only),
        }

    def load(self, settings: Settings) -> Target:
        """Bind the program to its data on the chosen engine."""
        engine, data = select_engine(settings.engine), self.stan_data(settings)
        if self.source is None:
            return engine.load(stan_program(self.program), data, self.layout)
        with as_file(self.source, self.program) as path:
            return engine.load(path, data, self.layout)


def variable(values: Any, *dims: str, about: str, unit: str | None = None) -> xr.Variable:
    """Label draws of shape (chain, draw, *dims) with their meaning and unit."""
    return xr.Variable(("chain", "draw", *dims), values, {"long_name": about, "units": unit or ""})
