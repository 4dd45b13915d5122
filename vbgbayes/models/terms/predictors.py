"""The parameters at any covariates and groups, under every draw. Arrays are (chain, draw, ...)."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.fitting.streams import generator
from vbgbayes.models.terms.covariates import as_labels
from vbgbayes.models.terms.design import NEW, Grouping, Terms

Values = dict[str, Array]
_POINTS = 48


class Predictors:
    """Terms with their draws. The ``seed`` is for new groups."""

    def __init__(self, terms: Terms, draws: xr.Dataset, seed: int = 0) -> None:
        self.terms, self.seed = terms, seed
        self.effect = draws["effect"].transpose(*SAMPLE_DIMS, "term").values
        self.deviations = {
            grouping.name: draws[f"{key}_deviation"].transpose(*SAMPLE_DIMS, ...).values
            for grouping, key in zip(terms.groupings, terms.keys, strict=True)
        }

    def root(self, grouping: Grouping) -> Array:
        """Return the Cholesky factor of a grouping's covariance."""
        start, size = self.terms.rows.index(grouping.spreads[0]), len(grouping.effects)
        correlation = np.tile(np.eye(size) * (1 + 1e-12), (*self.effect.shape[:2], 1, 1))
        for place, (a, b) in enumerate(grouping.pairs, start + size):
            correlation[..., a, b] = correlation[..., b, a] = self.effect[..., place]
        return self.effect[..., start : start + size, None] * np.linalg.cholesky(correlation)

    def linked(self, table: pd.DataFrame) -> Values:
        """Return the linear predictors at the rows of a table.

        A covariate or group that a row does not give is the average one. A group that the fit has
        not seen is drawn anew, and alike wherever its label occurs.
        """
        terms, found = self.terms, {}
        design = terms.matrix(terms.all_columns, table)
        for name in terms.open:
            own = [n for n, column in enumerate(terms.all_columns) if column.parameter == name]
            found[name] = self.effect[..., own] @ design[:, own].T
        for grouping in terms.groupings:
            level = grouping.numbers(table)
            if (level >= 0).any() or (level == NEW).any():
                own_effects = self.deviations[grouping.name][..., level] * (level >= 0)
                for row in np.flatnonzero(level == NEW):
                    labels = [as_labels(table[name].iloc[[row]])[0] for name in grouping.columns]
                    random = generator(self.seed, f"new {grouping.name} {labels}")
                    standard = random.standard_normal((*own_effects.shape[:3], 1))
                    own_effects[..., [row]] = self.root(grouping) @ standard
                design = terms.matrix(grouping.effects, table)
                found = self.moved(found, grouping, own_effects, design)
        return found

    @staticmethod
    def moved(linked: Values, grouping: Grouping, deviation: Array, design: Array) -> Values:
        """Add deviations (chain, draw, effect, row or 1) to linear predictors."""
        found = dict(linked)
        for place, effect in enumerate(grouping.effects):
            move = deviation[:, :, place] * design[:, place]
            found[effect.parameter] = found[effect.parameter] + move
        return found

    def values(self, linked: Values) -> Values:
        """Return the parameters that linear predictors stand for."""
        return {name: self.terms.parameters[name].value(each) for name, each in linked.items()}

    def over_groups(self, table: pd.DataFrame, groupings: list[Grouping]) -> Iterator[Values]:
        """Yield the parameters in equally likely groups, which stand for their population."""
        centre, roots = self.linked(table), [self.root(each) for each in groupings]
        designs = [self.terms.matrix(each.effects, table) for each in groupings]
        ends = np.cumsum([len(each.effects) for each in groupings], dtype=int)
        for point in _standard_points(ends[-1]) if groupings else [np.zeros(0)]:
            linked = centre
            parts = zip(groupings, designs, roots, np.split(point, ends), strict=False)
            for grouping, design, root, part in parts:
                linked = self.moved(linked, grouping, root @ part[:, None], design)
            yield self.values(linked)


@cache
def _standard_points(size: int) -> Array:
    """Return points with the first three moments of a standard normal, and nearly its fourth."""
    tries = np.random.default_rng(0).standard_normal((200, max(_POINTS // 2, 2 * size), size))
    tries = np.linalg.qr(tries)[0] * np.sqrt(tries.shape[1])
    fourth = np.swapaxes(tries**2, 1, 2) @ tries**2 / tries.shape[1]
    best = tries[np.abs(fourth - 1 - 2 * np.eye(size)).sum(axis=(1, 2)).argmin()]
    return np.vstack([best, -best])
