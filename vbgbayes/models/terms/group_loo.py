"""The density of a group's fish if the group were new: its own effects are integrated out.

LOO can then leave out whole groups without refits. Under each draw, Fisher scoring finds the mode
of the effects, and a few draws about it correct Laplace's approximation.
"""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.models.terms.design import Grouping
from vbgbayes.models.terms.likelihood import Likelihood, expect, local_shape
from vbgbayes.models.terms.predictors import Predictors

_ROUNDS, _SETTLED, _PAIRS, _MOST_EFFECTS = 25, 0.02, 4, 100


def log_density_as_new(
    predictors: Predictors,
    grouping: Grouping,
    table: pd.DataFrame,
    likelihood: Likelihood,
    random: np.random.Generator,
) -> Array:
    """Return (chain, draw) for one group. ``table`` has the pattern of each likelihood's row."""
    terms = predictors.terms
    # Groups that lie within this one are new as well.
    inner = [each for each in terms.groupings if terms.determines(each.columns, grouping.columns)]
    inner_levels = [np.unique(each.numbers(table), return_inverse=True) for each in inner]
    size = sum(len(g.effects) * len(own) for g, (own, _) in zip(inner, inner_levels, strict=True))
    if size > _MOST_EFFECTS:
        raise InputError(
            f"One {grouping.name} holds {size} group effects, and LOO can integrate out "
            f"{_MOST_EFFECTS}. Leave out {inner[-1].name} instead."
        )
    names = list(dict.fromkeys(effect.parameter for each in inner for effect in each.effects))
    design = np.zeros((len(names), len(table), size))
    root, end = np.zeros((*predictors.effect.shape[:2], size, size)), 0
    linked, start = predictors.linked(table), []
    for each, (levels, member) in zip(inner, inner_levels, strict=True):
        columns, own_root = terms.matrix(each.effects, table), predictors.root(each)
        for number, level in enumerate(levels):
            start.append(predictors.deviations[each.name][..., level])
            for place, effect in enumerate(each.effects):
                own = columns[:, place] * (member == number)
                design[names.index(effect.parameter), :, end + place] = own
            block = slice(end, end := end + len(each.effects))
            root[..., block, block] = own_root
    drawn = np.concatenate(start, axis=2)

    def at(standard: Array) -> dict[str, Array]:
        change = _times(root, standard) - drawn
        return linked | {n: linked[n] + change @ x.T for n, x in zip(names, design, strict=True)}

    def log_joint(standard: Array) -> Array:
        rows = expect(likelihood, terms.parameters, at(standard)).log_density
        return np.nan_to_num(rows.sum(axis=2), nan=-np.inf) - np.sum(standard**2, axis=2) / 2

    mode, turned = np.zeros(drawn.shape), np.swapaxes(root, 2, 3)
    height, share = log_joint(mode), np.ones(drawn.shape[:2])
    for _ in range(_ROUNDS):
        local = local_shape(likelihood, terms.parameters, at(mode), names)
        # The data's information hardly differs between draws, so its average serves all.
        rows = sum(np.einsum("acdr,bcdr->abr", x, x) / x[0, ..., 0].size for x in local.roots())
        information = np.einsum("ari,abr,brj->ij", design, rows, design, optimize=True)
        precision = np.eye(size) + turned @ information @ root
        slope = _times(turned, np.sum(local.score @ design[:, None], axis=0)) - mode
        step = np.linalg.solve(precision, slope[..., None])[..., 0]
        if np.mean(np.sum(step * slope, axis=2)) < _SETTLED * size:
            break
        trial = log_joint(moved := mode + share[..., None] * step)
        better = trial > height
        mode, height = np.where(better[..., None], moved, mode), np.maximum(trial, height)
        share = np.where(better, np.minimum(2 * share, 1), share / 3)
    factor, weights = np.linalg.cholesky(precision), []
    spread = np.swapaxes(np.linalg.inv(factor), 2, 3)
    for noise in random.standard_normal((_PAIRS, *mode.shape)):
        away = _times(spread, noise)
        log_proposal = -np.sum(noise**2, axis=2) / 2
        weights += [log_joint(mode + side * away) - log_proposal for side in (-1, 1)]
    volume = np.log(np.diagonal(factor, axis1=2, axis2=3)).sum(axis=2)
    return logsumexp(weights, axis=0) - np.log(len(weights)) - volume


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)
