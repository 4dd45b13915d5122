"""A rough fit by Fisher scoring, and from it coordinates in which the posterior is nearly normal.

The unknowns stand in one vector: the raw coefficients, then each grouping's deviations, effect by
effect. The spreads follow Laplace's approximation. None of this changes the posterior.
"""

from typing import Any

import numpy as np
from scipy import sparse

from vbgbayes.arrays import Array, Index
from vbgbayes.errors import InputError
from vbgbayes.models.terms.design import Terms
from vbgbayes.models.terms.likelihood import Likelihood, expect, local_shape
from vbgbayes.models.terms.unknowns import Raw, by_grouping, covariance_root

_ROUNDS, _ROUNDS_BEFORE_SPREADS, _SETTLED = 80, 3, 0.01
# A deviation that moves another by less than this share of its SD is left out of the coupling.
_LEAST_COUPLING = 0.02


class Pilot:
    """Fits on creation. ``pattern`` is that of each of the likelihood's rows."""

    def __init__(
        self, terms: Terms, coefficients: Raw, spreads: Raw, pattern: Index, likelihood: Likelihood
    ) -> None:
        self.terms, self.coefficients, self.spreads = terms, coefficients, spreads
        self.pattern, self.likelihood, self.size = pattern, likelihood, len(coefficients.start)
        end, self.places = self.size, []  # For each grouping, (level, effect) in the unknowns
        for each in terms.groupings:
            block = np.arange(end, end := end + len(each.levels) * len(each.effects))
            self.places.append(block.reshape(len(each.effects), -1).T)
        # All but the last grouping make the head, which is small enough to be dense.
        self.head = self.places[-1][0, 0] if self.places else end
        self.designs = {name: self._design(name, end)[pattern] for name in terms.parameters}
        self.point = np.concatenate([coefficients.start, np.zeros(end - self.size)])
        self.raw_spreads, self.freedom = spreads.start, 0.0
        self.spread_precision = np.eye(len(spreads.start))
        self.noise = np.zeros(end)
        self._fit()

    def _design(self, name: str, width: int) -> Any:
        terms, count = self.terms, len(self.terms.patterns)
        own = [place for place, column in enumerate(terms.columns) if column.parameter == name]
        fixed = terms.matrix([terms.columns[place] for place in own])
        values = [np.ones(count), *(fixed - terms.average(fixed)).T] if own else [np.ones(count)]
        at = [list(terms.parameters).index(name), *np.add(own, len(terms.parameters))]
        for grouping, places in zip(terms.groupings, self.places, strict=True):
            for number, effect in enumerate(grouping.effects):
                if effect.parameter == name:
                    values.append(terms.matrix([effect])[:, 0])
                    at.append(places[grouping.numbers(terms.patterns), number])
        by_pattern = [each + np.zeros(count, int) for each in at]
        rows, columns = np.broadcast_arrays(np.arange(count), by_pattern)
        return sparse.csr_array((np.ravel(values), (rows.ravel(), columns.ravel())), (count, width))

    def _linked(self, point: Array) -> Array:
        """Return the unknowns on the scale of the linear predictors."""
        linked = np.concatenate([self.coefficients.values(point[: self.size]), point[self.size :]])
        for place, parameter in enumerate(self.terms.parameters.values()):
            linked[place] = parameter.link(linked[place])
        return linked

    def _predictors(self, point: Array) -> dict[str, Array]:
        linked = self._linked(point)
        return {name: design @ linked for name, design in self.designs.items()}

    def _covariances(self, raw: Array) -> list[Array]:
        spreads = by_grouping(self.terms, self.spreads.values(raw))
        parts = zip(self.terms.groupings, spreads, strict=True)
        found = []
        for grouping, own in parts:
            root = covariance_root(grouping, own)
            floor = [(1e-4 * self.terms.step(effect)) ** 2 for effect in grouping.effects]
            found.append(root @ root.T + np.diag(floor))
        return found

    def _objective(self, point: Array) -> float:
        rows = expect(self.likelihood, self.terms.parameters, self._predictors(point))
        total = rows.log_density.sum() + self.coefficients.log_density(point[: self.size]).sum()
        for places, inverse in zip(self.places, self.inverses, strict=True):
            total -= np.sum(point[places] @ inverse * point[places]) / 2
        return float(np.nan_to_num(total - self.freedom / 2 * self.noise @ point, nan=-np.inf))

    def _fit(self) -> None:
        for done in range(_ROUNDS):
            self.inverses = [np.linalg.inv(each) for each in self._covariances(self.raw_spreads)]
            slope = self._linearise()
            step, here = self._solve(slope), self._objective(self.point)
            if not here > -1e300:
                raise InputError(
                    "At its start, the model gives some fish no probability. Check the priors."
                )
            share = 1 / max(np.abs(step[: self.size]).max(), 1)
            while share > 1e-4 and not self._objective(self.point + share * step) > here:
                share /= 2
            self.point = self.point + (share > 1e-4) * share * step
            gain = share * slope @ step
            if self.places and done >= _ROUNDS_BEFORE_SPREADS:
                gain += self._move_spreads()
            if gain < _SETTLED and done > _ROUNDS_BEFORE_SPREADS:
                break
        self.inverses = [np.linalg.inv(each) for each in self._covariances(self.raw_spreads)]
        self._linearise()

    def _linearise(self) -> Array:
        """Set and factor the precision at the point, and return the slope there."""
        point, names = self.point, list(self.designs)
        local = local_shape(self.likelihood, self.terms.parameters, self._predictors(point), names)
        change = self._linked(point + 1e-5) - self._linked(point - 1e-5)
        stretch = sparse.diags_array(change / 2e-5)

        def jacobian(slopes: Array) -> Any:
            pairs = zip(slopes, self.designs.values(), strict=True)
            parts = [sparse.diags_array(each) @ design for each, design in pairs if each.any()]
            return sum(parts, 0 * self.designs[names[0]]) @ stretch

        scores = zip(local.score, self.designs.values(), strict=True)
        slope = stretch @ sum(score @ design for score, design in scores)
        prior_slope, curvature = self.coefficients.shape(point[: self.size])
        slope[: self.size] += prior_slope
        precision = sparse.diags_array(np.pad(curvature, (0, len(point) - self.size))).tocsr()
        for root in map(jacobian, local.roots()):
            precision += root.T @ root
        for places, inverse in zip(self.places, self.inverses, strict=True):
            slope[places] -= point[places] @ inverse
            precision += _from_blocks(inverse, places, len(point))
        # How the errors' log precision moves with the parameters that set nothing else.
        values = local.expected.values + np.zeros(local.mean.shape[1])
        for place in np.flatnonzero(~local.mean.any(axis=1)) if values.any() else ():
            moved = np.average(local.log_precision[place], weights=values)
            self.noise[place] = moved * stretch.diagonal()[place]

        head, self.precision = self.head, precision
        sharp = precision[:head, :head].toarray()
        self.following = np.zeros((0, head))
        if self.places:
            self.last = np.linalg.inv(_blocks(precision, self.places[-1]))
            self.last_inverse = _from_blocks(self.last, self.places[-1] - head, len(point) - head)
            following = self.last_inverse @ precision[head:, :head]
            sharp -= (precision[:head, head:] @ following).toarray()
            self.following = following.toarray()
        self.covariance = np.linalg.inv((sharp + sharp.T) / 2)
        # The deviations use up degrees of freedom, without which the errors would look too small.
        return slope - self.freedom / 2 * self.noise

    def _solve(self, slope: Array) -> Array:
        first, rest = np.split(slope, [self.head])
        step = self.covariance @ (first - self.following.T @ rest)
        if not self.places:
            return step
        return np.append(step, self.last_inverse @ rest - self.following @ step)

    def _move_spreads(self) -> float:
        """Take a step of Fisher scoring on the spreads, and return its gain."""
        raw, last = self.raw_spreads, self.places[-1] - self.head
        variances = [_blocks(self.covariance, places) for places in self.places[:-1]]
        shared = (self.following @ self.covariance)[last] @ self.following[last].transpose(0, 2, 1)
        here = self._covariances(raw)
        moved = [self._covariances(raw + 1e-5 * step) for step in np.eye(len(raw))]
        slope, curvature = self.spreads.shape(raw)
        precision, self.freedom = np.diag(curvature.clip(0.4)), 0.0
        for number, variance in enumerate([*variances, self.last + shared]):
            inverse = self.inverses[number]
            change = np.array([each[number] - here[number] for each in moved]) / 1e-5
            scores = self.point[self.places[number]] @ inverse
            known = inverse - inverse @ variance @ inverse
            slope += np.einsum("hab,ab", change, scores.T @ scores - known.sum(axis=0)) / 2
            squares = np.tensordot(known, known, (0, 0))
            precision += np.einsum("abcd,gbc,hda", squares, change, change) / 2
            self.freedom += np.sum(known.sum(axis=0) * here[number])
        step = np.linalg.solve(precision, slope)
        self.raw_spreads = raw + 0.8 * step / max(np.abs(step).max(), 1)
        self.spread_precision = precision
        return float(slope @ step)

    def _ridges(self) -> dict[str, Any]:
        """Return the bend of each level's ridge, where its first effect makes up for another."""
        terms, count = self.terms, len(self.point)
        linked, predictors = self._linked(self.point), self._predictors(self.point)
        here = expect(self.likelihood, terms.parameters, predictors)
        stretch = (self._linked(self.point + 1e-5) - linked)[: self.size] / 1e-5
        bending, design = np.zeros(count), np.zeros((count, self.size))

        def change(*moves: tuple[str, Any]) -> Array:
            moved = predictors | {name: predictors[name] + by for name, by in moves}
            return np.nan_to_num(expect(self.likelihood, terms.parameters, moved).mean - here.mean)

        for grouping, places in zip(terms.groupings, self.places, strict=True):
            first, level = grouping.effects[0], grouping.numbers(terms.patterns)[self.pattern]
            rows = level, np.arange(len(level))
            shape = len(places), len(level)
            total = sparse.csr_array((np.nan_to_num(here.precision), rows), shape)
            leading = change((first.parameter, 1e-6)) / 1e-6
            for effect, at in zip(grouping.effects[1:], places.T[1:], strict=True):
                if first.parts or effect.parts:
                    continue
                name, step = effect.parameter, terms.step(effect) / 10
                along = total @ (leading * change((name, 1e-6))) / 1e-6
                along /= (total @ leading**2).clip(1e-12)
                sides = ([(name, x), (first.parameter, -x * along[level])] for x in (-step, step))
                bending[at] = total @ (leading * sum(change(*x) for x in sides)) / (2 * step**2)
                fixed = (total @ self.designs[name][:, : self.size]).toarray()
                design[at] = fixed * stretch / total.sum(axis=1).clip(1e-12)[:, None]
        return {
            "is_bent": np.array([bending[places].any() for places in self.places], int),
            "bending": bending[self.size :],
            "ridge_centre": (self.point + design @ self.point[: self.size])[self.size :],
            "ridge_design": design[self.size :],
        }

    def stan_data(self) -> dict[str, Any]:
        """Return the sampler's coordinates, as ``terms/data.stan`` takes them."""
        size, point = self.size, self.point
        root = np.linalg.cholesky(self.covariance[:size, :size])
        across = np.vstack([self.covariance[:, :size], -self.following @ self.covariance[:, :size]])
        across = np.linalg.solve(root, across.T).T
        steady, parts, information, estimates, couplings = 1.001 * np.eye(size), [], [], [], []
        for places, inverse in zip(self.places, self.inverses, strict=True):
            # What the effects of this grouping add to the coefficients' covariance.
            leaning = inverse @ across[places]
            part = np.tensordot(leaning, leaning, (0, 0)).transpose(0, 2, 1, 3)
            steady = steady - np.tensordot(np.linalg.inv(inverse), part)
            parts += list((part + part.transpose(1, 0, 2, 3)).reshape(-1, size**2) / 2)
            # Its precision given what comes before it, whatever comes after.
            start, end = places[0, 0], places[-1, -1] + 1
            precision = self.precision
            if end <= self.head:
                precision = np.linalg.inv(self.covariance[:end, :end])
            blocks, coupling = _blocks(precision, places), precision[start:end][:, :start]
            coupling = coupling.toarray() if sparse.issparse(coupling) else coupling
            sds = np.sqrt(np.diag(self.covariance)[size:start])
            own_precision = precision.diagonal()[start:end, None]
            moved = np.abs(coupling[:, size:]) * sds / np.sqrt(own_precision)
            coupling[:, size:] *= moved > _LEAST_COUPLING
            variances, axes = np.linalg.eigh(blocks - inverse)
            information.append(axes * variances.clip(0)[:, None] @ axes.transpose(0, 2, 1))
            estimate = np.einsum("jab,jb->aj", blocks, point[places]).ravel()
            estimates.append(estimate + coupling @ point[:start])
            couplings.append(np.pad(coupling, [(0, 0), (0, self.head - start)]))
        variances, axes = np.linalg.eigh((steady + steady.T) / 2)
        steady = axes * variances.clip(1e-3) @ axes.T
        coupling = np.vstack([np.zeros((0, self.head)), *couplings])
        width = np.count_nonzero(coupling[:, size:], axis=1).max(initial=0)
        coupled = np.argsort(coupling[:, size:] == 0, axis=1, kind="stable")[:, :width]
        coupled *= np.take_along_axis(coupling[:, size:], coupled, axis=1) != 0
        return self._ridges() | {
            "coefficient_centre": point[:size],
            "coefficient_root": root,
            "covariance_parts": np.column_stack([(steady + steady.T).ravel() / 2, *parts]),
            "spread_centre": self.raw_spreads,
            "spread_root": np.linalg.cholesky(np.linalg.inv(self.spread_precision)),
            "noise": self.noise[:size],
            "information": np.concatenate([[], *(each.T.ravel() for each in information)]),
            "weighted_estimate": np.concatenate([[], *estimates]),
            "coefficient_coupling": coupling[:, :size],
            "n_coupled": width,
            "coupled": coupled.T + 1,
            "coupling": np.take_along_axis(coupling[:, size:], coupled, axis=1),
        }


def _blocks(matrix: Any, places: np.ndarray) -> Array:
    """Return each level's block of a matrix, as (level, effect, effect)."""
    rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
    return np.asarray(matrix[rows.ravel(), columns.ravel()]).reshape(rows.shape)


def _from_blocks(blocks: np.ndarray, places: np.ndarray, size: int) -> Any:
    values, rows, columns = np.broadcast_arrays(blocks, places[:, :, None], places[:, None, :])
    return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), (size, size))
