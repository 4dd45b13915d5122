"""The result of any model."""

import platform
import time
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_type_hints

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.engines import select_engine
from vbgbayes.engines.cache import compile_seconds
from vbgbayes.errors import DataWarning, FitWarning, InputError, warn
from vbgbayes.fitting.conflict import conflict_warnings
from vbgbayes.fitting.diagnostics import Diagnostics
from vbgbayes.fitting.intervals import SAMPLE_DIMS, describe_draws, describe_optimum, quantile_names
from vbgbayes.fitting.options import Options
from vbgbayes.fitting.points import Points
from vbgbayes.fitting.problem import Inputs, Problem
from vbgbayes.fitting.programs import with_program
from vbgbayes.fitting.running import run
from vbgbayes.fitting.scores import Checks, Loo
from vbgbayes.fitting.settings import Settings
from vbgbayes.fitting.streams import generator
from vbgbayes.fitting.summary import by_parameter, summarize
from vbgbayes.lazy import find
from vbgbayes.messages import interval
from vbgbayes.priors import Prior
from vbgbayes.version import __version__

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Run:
    """How a fit came about. ``command`` is the command line, where there was one.

    ``seconds`` is the fitting alone, without ``compile_seconds``.
    """

    settings: Settings
    seconds: float
    diagnostics: Diagnostics
    log_likelihood: float | None
    versions: dict[str, str]
    command: list[str] = field(default_factory=list)
    compile_seconds: float = 0.0


class Fit(ABC):
    """A fitted model: its inputs, its draws and the record of the run.

    The methods that check, plot, report and save hand over to the higher layers through `find`.
    """

    kind: ClassVar[str]
    title: ClassVar[str]
    # What the likelihood is a density of. Only fits that observe the same can be compared.
    observes: ClassVar[str] = "length at age"
    # What LOO can leave out, the default first.
    loo_units: ClassVar[tuple[str, ...]]
    # For priors whose name no variable of the draws bears.
    prior_meanings: ClassVar[dict[str, str]] = {}
    # A released name. The fields of `Options` hold what earlier fits implied.
    added_options: ClassVar[dict[int, dict[str, Any]]] = {}

    def __init__(self, inputs: Inputs, groups: dict[str, xr.Dataset], run: Run) -> None:
        self.inputs, self.groups, self.run = inputs, groups, run

    # What each model supplies.

    @classmethod
    @abstractmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        """Return the Stan program, data and starts for these inputs."""

    @abstractmethod
    def describe_model(self) -> list[str]:
        """Return sentences that say which model this is."""

    @abstractmethod
    def findings(self) -> list[str]:
        """Return the main results as sentences, with units."""

    @abstractmethod
    def _points(self, unit: str) -> Points:
        """Return the observations, for a unit in ``loo_units``."""

    @abstractmethod
    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        """Return the input tables less one point. A refit on them has the same parameters."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the result tables that commands write as ``<name>.csv``, without their index."""
        return {}

    def cautions(self) -> list[str]:
        """Return the model's own warnings about a finished fit."""
        return []

    def own_checks(self) -> list[tuple[str, bool, str]]:
        """Return the model's own predictive checks: a name, whether it passed, and a verdict."""
        return []

    def inputs_for(self, settings: Settings) -> Inputs:
        """Return the inputs that the ``fit_*`` call would make under these settings, or refuse.

        `refit` asks when ``method`` or ``prior_only`` changes. A model overrides this if its
        options, priors or refusals depend on them.
        """
        return self.inputs

    @classmethod
    def migrate(
        cls, version: int, inputs: Inputs, groups: dict[str, xr.Dataset]
    ) -> tuple[Inputs, dict[str, xr.Dataset]]:
        """Bring the tables, priors and draws of a saved fit from the format before ``version``."""
        return inputs, groups

    # Fitting.

    @classmethod
    def estimate(cls, inputs: Inputs, settings: Settings) -> Self:
        """Fit the model, and raise a `FitWarning` for each thing that needs care."""
        fit = cls._estimate(inputs, settings)
        warn(DataWarning, *fit.design_flags())
        warn(FitWarning, *fit.diagnostics.warnings)
        return fit

    @classmethod
    def _estimate(cls, inputs: Inputs, settings: Settings) -> Self:
        began, compiled_before = time.perf_counter(), compile_seconds()
        engine = select_engine(settings.engine)
        settings = replace(settings, engine=engine.name)
        # Threads gain nothing on these small matrices, and their number would change the last bit.
        with threadpool_limits(1):
            problem = with_program(cls.problem(inputs, settings), settings)
            outcome = run(problem, settings)
        versions = {"vbgbayes": __version__, "engine": engine.version()}
        versions |= {"python": platform.python_version(), "numpy": np.__version__}
        record = Run(settings, 0.0, outcome.diagnostics, outcome.log_likelihood, versions)
        fit = cls(inputs, outcome.groups, record)
        fit.__dict__["_summary"] = outcome.summary
        warned = list(record.diagnostics.warnings)
        if not settings.prior_only:
            warned += [*problem.notes, *fit._conflicts(), *fit.cautions()]
        record = replace(record, diagnostics=replace(record.diagnostics, warnings=warned))
        compiled = compile_seconds() - compiled_before
        seconds = time.perf_counter() - began - compiled
        fit.run = replace(record, seconds=seconds, compile_seconds=compiled)
        return fit

    def refit(self, tables: dict[str, pd.DataFrame] | None = None, **settings: Any) -> Self:
        """Fit again, as the same call would with these settings. Warnings are in its diagnostics.

        ``tables`` replace input tables by name.
        """
        old, new = self.run.settings, self.refit_settings(**settings)
        alike = (new.method, new.prior_only) == (old.method, old.prior_only)
        inputs = self.inputs if alike else self.inputs_for(new)
        return self._estimate(replace(inputs, tables=inputs.tables | (tables or {})), new)

    def refit_settings(self, **changes: Any) -> Settings:
        """Return this fit's settings for another run, which may be on another machine."""
        own = asdict(self.run.settings) | {"progress": False}
        if own["engine"] == "cmdstan":
            own["engine"] = "auto"
        return Settings.from_keywords(own | changes)

    def with_draws(self, draws: xr.Dataset) -> Self:
        """Return these inputs under other draws by the same method, such as a refit's."""
        return type(self)(self.inputs, {self._draws_group: draws}, self.run)

    # Results.

    @property
    def method(self) -> str:
        return self.run.settings.method

    @property
    def options(self) -> Options:
        """The model's options, as a dict whose keys are also attributes."""
        return self.inputs.options

    @classmethod
    def options_class(cls) -> type[Options]:
        """Return the class that a model declares for its ``options``."""
        return get_type_hints(cls)["options"]

    @property
    def priors(self) -> dict[str, Prior]:
        return dict(self.inputs.priors)

    @property
    def unit(self) -> str | None:
        """The unit of length, where the data named one."""
        return self.inputs.source.unit

    @property
    def diagnostics(self) -> Diagnostics:
        return self.run.diagnostics

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    @property
    def log_likelihood(self) -> float | None:
        """The maximised log-likelihood with all its constants; None for a posterior."""
        return self.run.log_likelihood

    @property
    def draws(self) -> xr.Dataset:
        """Posterior draws; for maximum likelihood, the points that `describe` needs."""
        return self.groups[self._draws_group]

    @property
    def _draws_group(self) -> str:
        return "mle" if self.method == "mle" else "posterior"

    def describe(self, values: xr.DataArray, level: float = 0.9) -> xr.Dataset:
        """Return ``mean, sd, q5, q50, q95`` of any quantity computed from `draws`.

        For maximum likelihood these are the estimate, its standard error and a Wald interval.

        Examples
        --------
        >>> fit.describe(np.log(2) / fit.draws["k"])  # doctest: +SKIP
        """
        if self.method == "mle":
            return describe_optimum(values, level, int(self.draws.attrs["flat_directions"]))
        return describe_draws(values, level)

    def tabulate(self, quantities: xr.Dataset, level: float = 0.9) -> pd.DataFrame:
        """Return a tidy table with the columns ``x, x_q5, x_q95`` for each quantity ``x``."""
        columns = {}
        for name, values in quantities.data_vars.items():
            described = self.describe(values, level)
            columns[name] = described["mean"]
            columns |= {f"{name}_{end}": described[end] for end in quantile_names(level)}
        return xr.Dataset(columns).to_dataframe(described["mean"].dims).reset_index()

    def phrase(self, values: xr.DataArray, unit: str | None = None) -> str:
        """Return one quantity as text, such as ``412 mm (90% interval 398 to 425)``."""
        row = self.describe(values)
        centre, low, high = (significant(float(row[name])) for name in ("q50", "q5", "q95"))
        unit = values.attrs.get("units") if unit is None else unit
        text = f"{centre} {unit}" if unit else centre
        return text if not float(row["sd"]) > 0 else f"{text} {interval(low, high)}"

    def design_checks(self) -> pd.DataFrame:
        """Return the checks of the survey's design: ``flagged``, ``checked`` and ``message``.

        A check that the file could not support is not ``checked``, which is no pass.
        """
        checks = self.options.get("design") or {}
        columns = ["flagged", "checked", "message"]
        return pd.DataFrame(list(checks.values()), pd.Index(list(checks), name="check"), columns)

    def design_flags(self) -> list[str]:
        """Return the messages of the design checks that are flagged."""
        checks = self.options.get("design") or {}
        return [check["message"] for check in checks.values() if check["flagged"]]

    def model_lines(self) -> list[str]:
        """Return `describe_model`, and say so if a changed program may have made it untrue."""
        changed = (
            "A changed Stan program was fitted. This description, the tables and the checks "
            "apply the package's own formulas to its draws."
        )
        return [*self.describe_model(), *([changed] if self.run.settings.program else [])]

    def require_posterior(self, purpose: str) -> None:
        """Refuse a maximum-likelihood fit for something that needs draws."""
        if self.method == "mle":
            raise InputError(f'{purpose} needs a posterior: fit again with method "sample".')

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Return one row a parameter, in natural units, indexed by labels such as ``k``.

        For maximum likelihood, a ``level`` other than 0.9 adds the ends of a Wald interval.
        """
        table, ends = self._summary.copy(), quantile_names(level)
        if level == 0.9:
            return table
        described = self.describe(by_parameter(self.draws), level)
        table = table.rename(columns=dict(zip(quantile_names(0.9), ends, strict=True)))
        return table.assign(**{end: described[end].values for end in ends})

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return summarize(self.draws, self.describe, self.method)

    def random(self, stream: str | int = 0, index: int = 0) -> np.random.Generator:
        """Return a generator that depends only on the seed, the stream's name and ``index``."""
        return generator(self.run.settings.seed, stream, index)

    def points(self, unit: str | None = None) -> Points:
        """Return the observations by the unit that LOO leaves out."""
        self.require_posterior("A predictive check")
        unit = unit or self.loo_units[0]
        require_choice("unit", unit, self.loo_units)
        if unit not in self._points_by_unit:
            self._points_by_unit[unit] = self._points(unit)
        points = self._points_by_unit[unit]
        return replace(points, table=points.table.copy())

    @cached_property
    def _points_by_unit(self) -> dict[str, Points]:
        return {}

    def log_prior(self) -> xr.Dataset:
        """Return each prior's log density at each draw of the values that it is on."""
        densities = {}
        for name, values in self._under_priors().items():
            each = self.priors[name].log_density(values).reshape(*values.shape[:2], -1)
            densities[name] = (SAMPLE_DIMS, each.sum(axis=2))
        return xr.Dataset(densities, coords={dim: self.draws[dim] for dim in SAMPLE_DIMS})

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        """Return what each prior is on, (chain, draw, ...): by default the variable of its name."""
        found = {str(name): each for name, each in self.draws.items()} | stand_ins
        return {n: found[n].transpose(*SAMPLE_DIMS, ...).values for n in self.priors if n in found}

    def _conflicts(self) -> list[str]:
        return conflict_warnings(self.priors, self._under_priors()) if self.method != "mle" else []

    def __repr__(self) -> str:
        flags = [f"Data: {text}" for text in self.inputs.source.warnings]
        flags += [f"Design: {text}" for text in self.design_flags()]
        return "\n".join([self.title, *self.findings(), repr(self.diagnostics), *flags])

    @property
    def written_tables(self) -> dict[str, pd.DataFrame]:
        """`tables`, made once for both the CSV files and the report."""
        return {name: table.copy() for name, table in self._written_tables.items()}

    @cached_property
    def _written_tables(self) -> dict[str, pd.DataFrame]:
        return self.tables()

    def __getstate__(self) -> dict[str, Any]:
        # Cached results can be many times the size of the fit.
        return {"inputs": self.inputs, "groups": self.groups, "run": self.run}

    # The higher layers.

    @cached_property
    def idata(self) -> xr.DataTree:
        """The fit as a DataTree that ArviZ accepts as it is; see `to_arviz` for large data."""
        return find("checks.datatree.default_tree")(self)

    def to_arviz(
        self, unit: str | None = None, *, draws: int | None = None, prior: bool = False
    ) -> xr.DataTree:
        """Return a DataTree with pointwise groups for ``unit``, thinned to ``draws`` a chain.

        ``prior=True`` samples the prior and adds ``prior`` and ``prior_predictive``.
        """
        return find("checks.datatree.full_tree")(self, unit, draws, prior)

    def loo(
        self, unit: str | None = None, *, refit: bool = False, executor: "Executor | None" = None
    ) -> Loo:
        """Return PSIS-LOO. ``refit=True`` refits exactly the points whose Pareto k is too high.

        A cohort fit also takes the units ``year`` and ``future``, which refit wherever they must.
        """
        return find("checks.loo.loo")(self, unit, refit=refit, executor=executor)

    def check(self) -> Checks:
        """Return the predictive checks, each with a verdict in plain words."""
        return find("checks.verdicts.check")(self)

    def prior_sensitivity(self) -> pd.DataFrame:
        """Return how far each parameter moves when the priors are strengthened or weakened."""
        return find("checks.sensitivity.prior_sensitivity")(self)

    def plot(
        self, figure: str | None = None, ax: "Axes | None" = None, **options: Any
    ) -> "Axes | Any":
        """Draw the named figure, by default the model's main one, and return its axes.

        A figure of several panels returns them all. `vbgbayes.plots.figures` lists the names.
        """
        return find("plots.plot")(self, figure, ax, **options)

    def report(self, path: str | Path, *, force: bool = False) -> Path:
        """Write one self-contained HTML page."""
        return find("report.page.write_report")(self, Path(path), force=force)

    def save(self, path: str | Path, *, force: bool = False) -> Path:
        """Write the whole fit as netCDF. An existing file is replaced only with ``force``."""
        return find("storage.netcdf.save")(self, Path(path), force=force)

    def _repr_html_(self) -> str:
        return find("report.page.notebook_html")(self)


def significant(value: float, digits: int = 3) -> str:
    """Return a number with at least ``digits`` significant figures and all its whole digits."""
    if not np.isfinite(value) or value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:.{max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0)}f}"
