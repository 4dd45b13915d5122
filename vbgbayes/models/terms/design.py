"""From formulas and patterns to the columns of a design, and the priors of its terms."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.encoding import Domain
from vbgbayes.models.terms.covariates import FISH, as_labels, as_numbers, in_order
from vbgbayes.models.terms.formula import Formulas, Term, Variable, formula_texts, parse
from vbgbayes.priors import Normal, Prior
from vbgbayes.surveys.source import list_values

MOST_TERMS, MOST_LEVELS, MOST_EFFECTS, MOST_OTHER_EFFECTS = 100, 20_000, 8, 2_000
# In place of a level's number: the average group, and one that the fit has not seen.
AVERAGE, NEW = -1, -2
_FUNCTIONS: dict[str, Any] = {"log": np.log, "log10": np.log10, "sqrt": np.sqrt}


@dataclass(frozen=True)
class Parameter:
    """A parameter of a model, in the user's units.

    Parameters
    ----------
    domain
        It sets the link: log if ``positive``, logit if ``unit``, and otherwise none.
    start
        A plausible value.
    scale
        A large difference between groups, on the link's scale. It sets the priors of the terms.
    unit
        For sentences on the terms of a parameter without a link.
    takes_terms
        Whether formulas may name it. Only then is it among the effects.
    """

    name: str
    domain: Domain
    start: float
    scale: float = 0.5
    unit: str | None = None
    takes_terms: bool = True

    def link(self, value: Any) -> Any:
        if self.domain == "unit":
            return np.log(value / (1 - value))
        return np.log(value) if self.domain == "positive" else value

    def value(self, linked: Any) -> Any:
        if self.domain == "unit":
            return np.exp(-np.logaddexp(0, -linked))
        return np.exp(linked) if self.domain == "positive" else linked


@dataclass(frozen=True)
class Column:
    """A column of the design: a product of covariates, and of factors at one label each."""

    parameter: str
    parts: tuple[tuple[Variable, str | None], ...] = ()

    @property
    def term(self) -> str:
        names = (str(v) if label is None else f"{v}[{label}]" for v, label in self.parts)
        return ":".join(names) or "Intercept"

    @property
    def name(self) -> str:
        return f"{self.parameter}:{self.term}" if self.parts else self.parameter


@dataclass(frozen=True)
class Grouping:
    """Groups with normal effects, of which the first ``correlated`` are so with each other."""

    columns: tuple[str, ...]
    levels: pd.MultiIndex
    effects: tuple[Column, ...]
    correlated: int

    @property
    def name(self) -> str:
        return ":".join(self.columns)

    @property
    def labels(self) -> list[str]:
        return [":".join(level) for level in self.levels]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The pairs of effects that have a correlation."""
        return list(itertools.combinations(range(self.correlated), 2))

    @property
    def spreads(self) -> list[tuple[str, str]]:
        """The parameter and term of each SD, then of each correlation."""
        sds = [
            (e.parameter, f"sd({f'{e.term}|' * bool(e.parts)}{self.name})") for e in self.effects
        ]
        names = [effect.name for effect in self.effects]
        return sds + [(f"{names[a]}, {names[b]}", f"cor({self.name})") for a, b in self.pairs]

    def numbers(self, table: pd.DataFrame) -> np.ndarray:
        """Return each row's level: `AVERAGE` where it has no label, `NEW` for an unknown one."""
        labels = [as_labels(table.get(name, [None] * len(table))) for name in self.columns]
        found = self.levels.get_indexer(pd.MultiIndex.from_arrays(labels))
        unnamed = (np.array(labels) == "").any(axis=0)
        return np.where(unnamed, AVERAGE, np.where(found < 0, NEW, found))


class Terms:
    """The design that formulas give to a model's parameters. ``patterns`` is from `patterns_of`."""

    def __init__(
        self, formulas: Formulas, patterns: pd.DataFrame, parameters: Sequence[Parameter]
    ) -> None:
        self.formulas = [parse(text) for text in formula_texts(formulas)]
        self.patterns, self.fish = patterns, patterns[FISH].to_numpy()
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.open = [parameter.name for parameter in parameters if parameter.takes_terms]
        for formula in self.formulas:
            for name in set(formula.parameters) - set(self.open):
                raise InputError(
                    f"The formula '{formula.text}' names {name!r}. The parameters that take terms "
                    f"here are: {', '.join(self.open)}."
                )
        variables = dict.fromkeys(v for formula in self.formulas for v in formula.variables)
        factors = [each.column for each in variables if self.is_factor(each)]
        self.labels = {name: in_order(as_labels(patterns[name])) for name in factors}
        measured = [each.column for each in variables if not self.is_factor(each)]
        self.means = {name: self.average(patterns[name]) for name in measured}
        self.columns: list[Column] = []
        for name in self.open:
            own = [term for each in self.formulas if name in each.parameters for term in each.terms]
            self.columns += self._coded(name, [(), *own])[1:]
        self.groupings = self._groupings()
        every = [*map(Column, self.open), *self.columns]
        self.all_columns = sorted(every, key=lambda column: self.open.index(column.parameter))
        # The parameter and term of each effect, and the columns of each grouping and factor.
        self.rows = [(column.parameter, column.term) for column in self.all_columns]
        self.rows += [row for grouping in self.groupings for row in grouping.spreads]
        self.sets_of_groups: dict[str, tuple[str, ...]] = {name: (name,) for name in self.labels}
        self.sets_of_groups |= {grouping.name: grouping.columns for grouping in self.groupings}
        moved = [*self.columns, *(effect for each in self.groupings for effect in each.effects)]
        self.varying = [name for name in self.open if any(c.parameter == name for c in moved)]

    def determines(self, columns: Sequence[str], others: Sequence[str]) -> bool:
        """Tell whether the fish that agree in ``columns`` also agree in the ``others``."""
        both = self.patterns[list(dict.fromkeys([*columns, *others]))].drop_duplicates()
        return not both.duplicated(list(columns)).any()

    def members(self, name: str) -> np.ndarray:
        """Return each pattern's place among the groups of a grouping or factor."""
        for grouping in self.groupings:
            if grouping.name == name:
                return grouping.numbers(self.patterns)
        return pd.Index(self.labels[name]).get_indexer(as_labels(self.patterns[name]))

    def groups_of(self, name: str) -> pd.DataFrame:
        """Return a grouping's or factor's groups by label, with what is known of each."""
        require_choice("grouping", name, self.sets_of_groups)
        columns, patterns = self.sets_of_groups[name], self.patterns
        grouping = next((each for each in self.groupings if each.name == name), None)
        labels = grouping.labels if grouping else self.labels[name]
        member = self.members(name)
        # A factor's levels are compared at the same covariates, and in the average group.
        known = [c for c in patterns if c != FISH and self.determines(columns, [c])]
        table = patterns[known if grouping else [name]].groupby(member).first()
        table[FISH] = patterns[FISH].groupby(member).sum()
        for each in set(self.means) - set(known) if grouping else ():
            table[each] = (patterns[each] * self.fish).groupby(member).sum() / table[FISH]
        return table.loc[0:].set_axis(labels)

    def is_factor(self, variable: Variable) -> bool:
        return variable.function == "factor" or self.patterns[variable.column].dtype.kind != "f"

    def average(self, values: Any) -> Any:
        """Average the patterns' values over the fish."""
        return np.average(values, axis=0, weights=self.fish)

    def matrix(self, columns: Sequence[Column], table: pd.DataFrame | None = None) -> Array:
        """Return the columns at the rows of a table. What it does not say is at its average."""
        table = self.patterns if table is None else table
        found, labels = np.ones((len(table), len(columns))), {}
        for place, column in enumerate(columns):
            for variable, label in column.parts:
                name = variable.column
                if label is None:
                    found[:, place] *= self._centred(variable, table)
                    continue
                if name not in labels:
                    labels[name] = as_labels(table.get(name, [None] * len(table)))
                    self.require_labels(name, labels[name], self.labels[name])
                averaged = (labels[name] == "") / len(self.labels[name])
                found[:, place] *= (labels[name] == label) + averaged
        return found

    @staticmethod
    def require_labels(name: str, labels: Any, known: list[str]) -> None:
        if unknown := set(labels) - {"", *known}:
            raise InputError(
                f"The fit knows no {name} '{min(unknown)}'. Choose from: {list_values(known)}."
            )

    def step(self, column: Column) -> float:
        """Return a large value of a column's coefficient."""
        size = self.parameters[column.parameter].scale
        for variable, label in column.parts:
            if label is None:
                size /= math.sqrt(self.average(self._centred(variable, self.patterns) ** 2))
        return size

    def default_priors(self) -> dict[str, Prior]:
        """Return weak priors for the terms and the SDs of group effects."""
        priors: dict[str, Prior] = {c.name: Normal(0, 2 * self.step(c)) for c in self.columns}
        for grouping in self.groupings:
            for effect, names in zip(grouping.effects, grouping.spreads, strict=False):
                priors[":".join(names)] = Normal(0, self.step(effect))
        return priors

    def check(self, method: str) -> "Terms":
        """Refuse what cannot be fitted, and return the terms."""
        for grouping in self.groupings:
            if method == "mle":
                raise InputError(
                    f"Maximum likelihood takes no group effects, such as (1|{grouping.name}). "
                    f"Sample the posterior, or write factor({grouping.columns[0]}) as a term."
                )
            self._within(len(grouping.levels), MOST_LEVELS, f"groups of {grouping.name}")
            self._within(len(grouping.effects), MOST_EFFECTS, f"effects of {grouping.name}")
            if len(grouping.levels) < 2:
                raise InputError(
                    f"All fish have the same {grouping.name}, '{grouping.labels[0]}'. A group "
                    f"effect needs two groups or more: drop (1|{grouping.name})."
                )
        others = sum(len(each.levels) * len(each.effects) for each in self.groupings[:-1])
        self._within(others, MOST_OTHER_EFFECTS, "group effects beside the largest grouping's")
        for name in (*self.labels, *self.means):
            if len(set(self.patterns[name]) - {""}) < 2:
                raise InputError(f"All fish have the same {name}. Drop it from the formula.")
        for name in self.open:
            self._require_distinct([c for c in self.all_columns if c.parameter == name])
        return self

    @cached_property
    def keys(self) -> list[str]:
        """A name for each grouping that netCDF and ArviZ accept."""
        keys = [re.sub(r"(?a)\W+", "_", each.name).strip("_") for each in self.groupings]
        alone = [key for key in keys if key and keys.count(key) == 1]
        return [key if key in alone else f"grouping_{n}" for n, key in enumerate(keys, 1)]

    def _centred(self, variable: Variable, table: pd.DataFrame) -> Array:
        name, mean = variable.column, self.means[variable.column]
        if name not in table:
            return np.zeros(len(table))
        numbers = as_numbers(table[name], name)
        with np.errstate(all="ignore"):
            values = np.append(np.nan if numbers is None else numbers, mean) ** variable.power
            values = _FUNCTIONS.get(variable.function, np.asarray)(values)
        if not np.isfinite(values).all():
            raise InputError(
                f"{variable} is not a number for every row. Check column '{name}' for gaps, text "
                "and, under a logarithm or root, values of zero or less."
            )
        if variable.function == "scale":
            values /= math.sqrt(self.average((self.patterns[name] - mean) ** 2))
        return values[:-1] - values[-1]

    def _coded(self, parameter: str, terms: Sequence[Term]) -> list[Column]:
        """Code terms as R does: a factor loses its first label if the rest of its term is there."""
        columns: list[Column] = []
        seen: set[frozenset[str]] = set()
        for term in sorted(terms, key=len):
            names = frozenset(map(str, term))
            if names in seen:
                continue
            for v in filter(self.is_factor, term):
                if str(v) != v.column:
                    raise InputError(f"{v} needs numbers, and '{v.column}' holds labels.")
            reduced = [names - {str(v)} in seen for v in term]
            choices = [
                [(v, label) for label in self.labels[v.column][less:]]
                if self.is_factor(v)
                else [(v, None)]
                for v, less in zip(term, reduced, strict=True)
            ]
            self._within(len(columns) + math.prod(map(len, choices)), MOST_TERMS, "terms")
            own = [Column(parameter, parts) for parts in itertools.product(*choices)]
            whole = all(map(self.is_factor, term)) and not any(reduced)
            columns += own[1:] if whole and frozenset() in seen else own
            seen.add(names)
        return columns

    def _groupings(self) -> list[Grouping]:
        """Return the groupings, those with the fewest effects first."""
        asked: dict[frozenset[str], tuple[tuple[str, ...], dict[Column, bool]]] = {}
        for name, formula in itertools.product(self.open, self.formulas):
            for each in formula.group_terms if name in formula.parameters else ():
                effects = asked.setdefault(frozenset(each.columns), (each.columns, {}))[1]
                effects |= dict.fromkeys(self._coded(name, each.terms), each.correlated)
        groupings = []
        for columns, effects in asked.values():
            labels = [as_labels(self.patterns[name]) for name in columns]
            ranked = [pd.Categorical(each, in_order(each)) for each in labels]
            levels = pd.MultiIndex.from_arrays(ranked).unique().sort_values()
            ordered = tuple(sorted(effects, key=lambda effect: not effects[effect]))
            levels = pd.MultiIndex.from_tuples(list(levels))
            groupings.append(Grouping(columns, levels, ordered, sum(effects.values())))
        return sorted(groupings, key=lambda each: len(each.levels) * len(each.effects))

    def _require_distinct(self, columns: list[Column]) -> None:
        design = self.matrix(columns)
        design /= np.linalg.norm(design, axis=0).clip(1e-300)
        triangle: Any = np.linalg.qr(np.vstack([design, np.zeros((len(columns),) * 2)]), "r")
        for place in np.flatnonzero(np.abs(np.diag(triangle)) < 1e-7)[:1]:
            shares = np.linalg.solve(triangle[:place, :place], triangle[:place, place])
            others = [columns[other].term for other in np.flatnonzero(np.abs(shares) > 1e-6)]
            fault = f"is collinear with {list_values(others)}" if others else "has no fish"
            raise InputError(
                f"The term {columns[place].term} of {columns[place].parameter} {fault}, so the "
                "data cannot tell its effect. Drop a term, or make a factor a group effect: (1|x)."
            )

    @staticmethod
    def _within(count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(
                f"The formulas make {count:,} {what}, and a fit takes {most:,}. Simplify them; a "
                "factor with many labels is best a group effect, as in (1|lake)."
            )
