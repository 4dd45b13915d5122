"""The unknowns of a model with terms, as ``stan/functions/terms.stan`` lays them out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.encoding import EncodedPrior, encode_prior
from vbgbayes.models.coordinates import typical
from vbgbayes.models.terms.design import Grouping, Terms
from vbgbayes.priors import Beta, Fixed, Normal, Prior

_DIFFERENCE = 1e-3


class Raw:
    """A vector of unbounded parameters with their priors. Without one, a value is flat in Stan."""

    def __init__(self, priors: Sequence[Prior | None], encoded: Sequence[EncodedPrior]) -> None:
        self.priors, self.encoded = priors, encoded
        self.start = np.array([each.raw_start for each in encoded])

    def values(self, raw: Array) -> Array:
        return np.array([each.value(x) for each, x in zip(self.encoded, raw, strict=True)])

    def log_density(self, raw: Array) -> Array:
        """Return the log prior of each; a weak one stands in where the program has its own."""
        found = []
        for prior, each, x in zip(self.priors, self.encoded, raw, strict=True):
            if prior is None or isinstance(prior, Fixed):
                found.append(-(x**2) / 2)
            else:
                slope = np.abs(each.value(x + _DIFFERENCE) - each.value(x - _DIFFERENCE))
                found.append(prior.log_density(each.value(x)) + np.log(slope + 1e-300))
        return np.array(found)

    def shape(self, raw: Array) -> tuple[Array, Array]:
        """Return the slope of the log prior, and a curvature that is never negative."""
        below, at, above = self.log_density(raw[:, None] + [-0.01, 0, 0.01]).T
        return (above - below) / 0.02, ((2 * at - below - above) / 1e-4).clip(0.02)

    def stan_data(self, name: str) -> dict[str, Any]:
        """Return the data of ``functions/prior_vectors.stan``."""
        rows = np.array([each.vector for each in self.encoded]).reshape(-1, 7)
        family = np.where([prior is None for prior in self.priors], 0, rows[:, 0]).astype(int)
        order = np.argsort(np.where(family, family, 7), kind="stable")
        return {
            f"{name}_link": (rows[:, [4]] == np.arange(1, 5)).astype(float),
            f"{name}_offset": rows[:, 5],
            f"{name}_slope": rows[:, 6],
            f"{name}_order": order + 1,
            f"{name}_families": np.bincount(family, minlength=7)[1:],
            f"{name}_arguments": rows[order, 1:4],
        }


def raw_coefficients(
    terms: Terms, priors: Mapping[str, Prior], bounds: Mapping[str, tuple[float, float]]
) -> Raw:
    """Return each parameter's value for the average fish, then the coefficients of the terms."""
    chosen, encoded = [], []
    for name, parameter in terms.parameters.items():
        chosen.append(prior := priors.get(name))
        start = typical(prior, parameter.start) if prior else parameter.start
        step = start if parameter.domain == "positive" else parameter.scale
        limits = bounds.get(name)
        prior = prior or Normal(0, 1)
        encoded.append(encode_prior(name, prior, parameter.domain, start, step=step, bounds=limits))
    for column in terms.columns:
        chosen.append(prior := priors[column.name])
        start = typical(prior, 0.0)
        encoded.append(encode_prior(column.name, prior, "real", start, step=terms.step(column)))
    return Raw(chosen, encoded)


def raw_spreads(terms: Terms, priors: Mapping[str, Prior]) -> Raw:
    """Return, grouping by grouping, the SDs and then (1 + each partial correlation) / 2."""
    chosen, encoded = [], []
    for grouping in terms.groupings:
        for effect, names in zip(grouping.effects, grouping.spreads, strict=False):
            name, step = ":".join(names), terms.step(effect) / 4
            chosen.append(prior := priors[name])
            if prior == Fixed(0):
                raise InputError(f"{name} cannot be fixed at 0. Drop that effect from the formula.")
            encoded.append(encode_prior(name, prior, "spread", typical(prior, step), step=step))
        for first, _ in grouping.pairs:
            # These make all correlation matrices equally likely: LKJ(1).
            shape = (grouping.correlated - first) / 2
            chosen.append(prior := Beta(shape, shape))
            encoded.append(encode_prior("cor", prior, "unit", 0.5))
    return Raw(chosen, encoded)


def covariance_root(grouping: Grouping, spreads: Array) -> Array:
    """Return the Cholesky factor (..., effect, effect) for a grouping's (..., spread)."""
    size = len(grouping.effects)
    root, left = np.zeros((*spreads.shape[:-1], size, size)), spreads[..., :size].copy()
    for place, (first, second) in enumerate(grouping.pairs, size):
        partial = 2 * spreads[..., place] - 1
        root[..., second, first] = left[..., second] * partial
        left[..., second] *= np.sqrt(1 - partial**2)
    return root + left[..., None] * np.eye(size)


def by_grouping(terms: Terms, spreads: Array) -> list[Array]:
    """Split (..., spread) into the part of each grouping."""
    ends = np.cumsum([len(each.spreads) for each in terms.groupings], dtype=int)
    return np.split(spreads, ends, axis=-1)[:-1]
