"""A fitted ogive of maturity."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Inputs, Points, Problem, Rows, Settings
from vbgbayes.messages import Message, option
from vbgbayes.models.maturity import problem
from vbgbayes.models.maturity.checks import ogive_checks
from vbgbayes.models.maturity.options import POINTS, MaturityOptions
from vbgbayes.models.tabulation import axis
from vbgbayes.models.terms import Likelihood, Terms, wording
from vbgbayes.models.terms.covariates import FISH, as_labels, in_order, label
from vbgbayes.models.terms.fish import FishFit, measurement

_MOST_OGIVES, _DRAWS_OVER_GROUPS = 150, 250


class MaturityFit(FishFit):
    """A logistic ogive of maturity, fitted by `fit_maturity`."""

    kind, title, observes, response = "maturity", "Maturity ogive", "maturity", "mature"
    predicted = ("mature", 0, 1)
    options: MaturityOptions

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        return problem.maturity_problem(inputs, settings)

    @property
    def against(self) -> str:
        """``length`` or ``age``."""
        return self.options.against

    @property
    def rows(self) -> pd.DataFrame:
        """The distinct fish, with their ``count`` and their effective ``weight``."""
        return self.inputs.tables["fish"]

    @property
    def term_columns(self) -> list[str]:
        """The columns that the formulas name."""
        return [name for name in self.terms.patterns if name != FISH]

    @property
    def year_column(self) -> str | None:
        """The name under which the formulas hold the year, if they do."""
        years = as_labels(self.rows.get("year", []))
        shown = self.with_terms(self.rows)[self.term_columns] if len(years) else {}
        return next((name for name in shown if (as_labels(shown[name]) == years).all()), None)

    @property
    def years(self) -> list[int]:
        """The years that have fish."""
        return sorted({int(year) for year in self.rows.get("year", pd.Series()).dropna()})

    def ogive(
        self, at: Any = None, by: str | Sequence[str] | None = None, level: float = 0.9
    ) -> pd.DataFrame:
        """Return the share ``mature`` at lengths or ages, by default across the data's range.

        There is an ogive for each label of the columns ``by``: by default those of the formulas,
        but for hauls and measurements. It averages over all else, as the fish were sampled.
        """
        x = axis(self.against, self._grid() if at is None else at)
        names = self._ogive_columns() if by is None else [by] if isinstance(by, str) else list(by)
        for name in names:
            require_choice("by", name, self.term_columns)
        tables = []
        for labels in self._combinations(names):
            draws = (*SAMPLE_DIMS, self.against), self._share_draws(x.values, labels)
            table = self.tabulate(xr.Dataset({"mature": draws}, x.coords), level)
            # A Wald interval knows no bounds.
            table.iloc[:, 1:] = table.iloc[:, 1:].clip(0, 1)
            tables.append(table.assign(**labels)[[*labels, *table]])
        table = pd.concat(tables, ignore_index=True)
        table = table.rename(columns={self.year_column: "year"})
        return table.astype(dict.fromkeys({"year", "cohort"} & set(table), float))

    def share_mature(self, x: Any, years: Sequence[int] | None = None, **levels: Any) -> Array:
        """Return the estimated share mature as (year, x), for ``levels`` such as ``sex="F"``.

        A year without fish gets the average of all years.
        """
        x, patterns = axis(self.against, x).values, self.terms.patterns
        for name, value in levels.items():
            require_choice("level", name, self.term_columns)
            self.terms.require_labels(name, [label(value)], in_order(as_labels(patterns[name])))
        found: dict[tuple[Any, ...], Array] = {}
        of_year = self.year_column or ""

        def at(year: int | None, place: int) -> float:
            born = year - x[place] // 1 if year and self.against == "age" else None
            when = {n: t for n, t in ((of_year, year), ("cohort", born)) if t and n in patterns}
            if (key := tuple(when.values())) not in found:
                named = levels | when if self.patterns_with(levels | when).any() else levels
                draws = self._share_draws(x, named)
                found[key] = draws[0, 0] if self.method == "mle" else draws.mean(axis=(0, 1))
            return found[key][place]

        asked: Any = [None] if years is None else years
        return np.array([[at(year, place) for place in range(len(x))] for year in asked])

    def parameters_at(self, table: pd.DataFrame) -> xr.Dataset:
        found, (middle, top) = super().parameters_at(table), POINTS[self.against]
        return found.assign({top: found[middle] + found["width"]})

    @property
    def group_quantities(self) -> list[str]:
        return [*POINTS[self.against], "width"]

    def _grid(self) -> Array:
        low, high = self.rows[self.against].min(), self.rows[self.against].max()
        steps = np.outer(10.0 ** np.arange(-3, 5), [1, 2, 5]).ravel()
        step = steps[steps >= (high - low) / 130][0]
        step = 1.0 if self.against == "age" and 1 <= high - low <= 130 else step
        return (np.arange(low // step, np.ceil(high / step) + 1) * step).round(6)

    def _ogive_columns(self) -> list[str]:
        terms = self.terms
        covariates = set(terms.means) - {self.year_column}
        measured = [name for name in covariates if terms.patterns[name].nunique() > 3]
        names = [name for name in self.term_columns if name not in (*measured, "haul")]
        while names and len(terms.patterns[names].drop_duplicates()) > _MOST_OGIVES:
            names.remove(terms.patterns[names].nunique().idxmax())
        return names

    def _combinations(self, names: list[str]) -> list[dict[str, Any]]:
        if not names:
            return [{}]
        found = self.terms.patterns[names].drop_duplicates()
        return found.sort_values(names, key=lambda x: pd.Categorical(x, in_order(x))).to_dict(
            "records"
        )

    def patterns_with(self, labels: dict[str, Any]) -> np.ndarray:
        """Mark the patterns of the terms that have these labels."""
        same = [as_labels(self.terms.patterns[name]) == label(x) for name, x in labels.items()]
        return np.all([np.ones(len(self.terms.patterns), bool), *same], axis=0)

    def _share_draws(self, x: Array, labels: dict[str, Any]) -> Array:
        """Return (chain, draw, x) for the fish with these labels, in the population of groups."""
        terms = self.terms
        own = terms.patterns[self.patterns_with(labels)]
        # Covariates are at their mean within each combination of factors.
        fish = own[FISH].to_numpy()
        cell = own.assign(**{FISH: 0}).groupby([FISH, *terms.labels]).ngroup().to_numpy()
        table = own[list({**labels, **terms.labels})].groupby(cell).first()
        for name in terms.means:
            table[name] = np.bincount(cell, fish * own[name]) / np.bincount(cell, fish)
        share = np.bincount(cell, fish) / fish.sum()
        averaged = any(not set(each.columns) <= set(table) for each in terms.groupings)

        def mixed(values: dict[str, Array]) -> Any:
            each = ({n: v[..., [row]] for n, v in values.items()} for row in range(len(share)))
            return sum(w * expit(problem.log_odds(v, x)) for w, v in zip(share, each, strict=True))

        return (self._thinned if averaged else self).mean_over_groups(mixed, table)

    @cached_property
    def _thinned(self) -> "MaturityFit":
        step = max(self.draws.sizes["draw"] // _DRAWS_OVER_GROUPS, 1)
        return self.with_draws(self.draws.isel(draw=slice(None, None, step)))

    # What the later stages ask of every fit.

    def _terms(self) -> Terms:
        return problem.maturity_terms(self.inputs)

    def likelihood_of(self, rows: pd.DataFrame) -> tuple[np.ndarray, Likelihood]:
        sets = problem.pooled(rows, self.against)
        return sets["pattern"].to_numpy(), problem.likelihood_of_sets(sets)

    def _expected(self, values: dict[str, Array], table: pd.DataFrame) -> Array:
        return expit(problem.log_odds(values, measurement(table, self.against)))

    def _fish_points(self, unit: str) -> Points:
        keys = [name for name in self.rows if name not in ("haul", "count")]
        fish = self.rows.groupby(keys, dropna=False)["count"].sum().reset_index()
        x, mature, weight = (fish[n].to_numpy(float) for n in (self.against, "mature", "weight"))

        def odds(rows: Rows) -> Array:
            return problem.log_odds(self.pattern_values(fish["pattern"].to_numpy()[rows]), x[rows])

        def log_likelihood(rows: Rows) -> Array:
            return -weight[rows] * np.logaddexp(0, (1 - 2 * mature[rows]) * odds(rows))

        def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
            share = expit(odds(rows))
            return {"mature": 1.0 * (random.random(share.shape) < share)}

        return Points(unit, self.with_terms(fish), ("mature",), log_likelihood, replicate)

    def own_checks(self) -> list[tuple[str, bool, str]]:
        centre = self.draws.isel(draw=[0]) if self.method == "mle" else self.draws
        centre = centre.mean(SAMPLE_DIMS, keepdims=True)
        values = self.with_draws(centre).pattern_values(self.rows["pattern"])
        expected = expit(problem.log_odds(values, self.rows[self.against].to_numpy())).ravel()
        roles = {column: role for role, column in self.inputs.source.columns.items()}
        named = [roles.get(name, name.lower()) for name in self.term_columns]
        fish = self.rows.assign(expected=expected)
        return ogive_checks(fish, POINTS[self.against][0], named, self.method == "sample")

    def describe_model(self) -> list[str]:
        middle, top = POINTS[self.against]
        ogive = f"A logistic ogive by {self.against}, with {top} = {middle} + width."
        return [ogive, *wording.describe_terms(self)]

    def findings(self) -> list[str]:
        middle, top = (f"{name} {self.phrase(self.draws[name])}" for name in POINTS[self.against])
        lead = "For the average fish, half" if self.options.formula else "Half of the fish"
        first = f"{lead} are mature at {middle}, and 95% at {top}."
        return [first, *wording.term_findings(self)]

    def cautions(self) -> list[str]:
        x, mature, texts = (
            self.rows[self.against],
            self.rows["mature"] > 0,
            wording.term_cautions(self),
        )
        middle = POINTS[self.against][0]
        if x[~mature].max() <= x[mature].min():
            cure = "The width, and so the intervals, rest partly on its prior."
            if self.method == "mle":
                cure = f"The width has no estimate: {option(method='sample')} gives intervals."
            texts.append(
                Message("separation")
                + f"No fish above the {self.against} {x[~mature].max():g} is immature, and none "
                f"below {x[mature].min():g} is mature. {cure}"
            )
        elif not x.min() <= float(self.describe(self.draws[middle])["q50"]) <= x.max():
            texts.append(
                Message("extrapolation")
                + f"{middle} lies outside the {self.against}s sampled, {x.min():g} to "
                f"{x.max():g}. Check that the stages are not reversed, and add fish if you can."
            )
        return texts + [text for _, passed, text in self.own_checks()[1:] if not passed]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"ogive": self.ogive(), **(self.terms_tables() if self.options.formula else {})}
