"""Coordinates in which the cohort posterior is nearly a standard normal.

Each block gets the basis in which both its prior and the data's precision are diagonal, so the
program can centre every direction as far as the data determine it. Effects that can mimic others,
as those of a survey can mimic yearly growth, are placed given the rest. The levels then follow all
effects, which removes the ridge between a series and its mean.
"""

from typing import Any

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.sampler.parameters import Parameters
from vbgbayes.models.cohorts.sampler.pilot import Pilot, prior_shape

# A coordinate that moves those that follow it by less than this many of their SDs is left out.
_LEAST_COUPLING = 0.05


def geometry_data(parameters: Parameters, pilot: Pilot) -> dict[str, Any]:
    """Return what ``cohorts/geometry_data.stan`` takes from the pilot."""
    from scipy.linalg import block_diag

    n_levels, blocks = len(parameters.level_starts), parameters.blocks
    widths = [block.width for block in blocks]
    starts = np.cumsum([0, *widths])
    level_covariance = np.linalg.inv(pilot.information[:n_levels, :n_levels] + np.eye(n_levels))
    cross = pilot.information[:n_levels, n_levels:]
    following = -level_covariance @ cross
    sharp = pilot.information[n_levels:, n_levels:] + cross.T @ following

    shapes = [prior_shape(parameters, block) for block in blocks]
    spreads = [pilot.sds[block.effect.spread] for block in blocks]
    precisions = [shape / sd**2 for shape, sd in zip(shapes, spreads, strict=True)]
    prior = block_diag(*precisions, np.eye(0))
    follows = np.repeat([parameters.follows(block.effect) for block in blocks], widths).astype(bool)
    is_year = np.array([b.effect.name == "year_effect" for b in blocks], bool).repeat(widths)

    def without(integrated: Any) -> Array:
        """Return the data's precision once some of the following effects are integrated out."""
        mimicked = sharp[integrated] * ~follows
        own = (sharp + prior)[np.ix_(integrated, integrated)]
        return sharp - mimicked.T @ np.linalg.solve(own, mimicked)

    weakened = without(follows)
    turns = [
        # For maximum likelihood, a variance that goes to zero must take no other along.
        np.eye(len(shape)) if parameters.likelihood_only else _joint_axes(weakened[a:b, a:b], shape)
        for shape, a, b in zip(shapes, starts, starts[1:], strict=False)
    ]
    turn = block_diag(*turns, np.eye(0))
    bases = [block.span @ own for block, own in zip(blocks, turns, strict=True)]

    def diagonal(precision: Array) -> Array:
        parts = zip(turns, starts, starts[1:], strict=False)
        found = [np.sum(own * (precision[a:b, a:b] @ own), axis=0) for own, a, b in parts]
        return np.maximum(np.concatenate([[], *found]), 1e-6)

    information, less = diagonal(without(follows & ~is_year)), diagonal(weakened)
    roughness = [(b.changes(basis) ** 2).sum(0) for b, basis in zip(blocks, bases, strict=True)]
    level_estimate, estimate = np.split(pilot.estimate, [n_levels])
    coordinates = np.linalg.solve(turn, estimate)
    precision = less + diagonal(prior)
    weighted_estimate = precision * coordinates * information / less
    couplings = []
    for rows in map(slice, starts, starts[1:]):
        if follows[rows.start]:
            block_rows = (turn[:, rows].T @ sharp) @ turn * ~follows
            correlation = block_rows / np.sqrt(np.outer(precision[rows], precision))
            moved = np.linalg.norm(correlation, axis=0)
            couplings.append(block_rows * (moved > _LEAST_COUPLING))
            weighted_estimate[rows] += couplings[-1] @ coordinates
    basis_blocks = [
        np.pad(basis, [(0, 0), (start, starts[-1] - start - block.width)])
        for block, basis, start in zip(blocks, bases, starts, strict=False)
    ]
    return {
        "n_coordinates": starts[-1],
        **_response_data(parameters, pilot, bases, coordinates),
        **_sparse_data("basis", basis_blocks),
        **_sparse_data("coupling", couplings),
        "roughness": np.concatenate([[], *roughness]),
        "information": information,
        "weighted_estimate": weighted_estimate,
        "confounding": np.maximum(information / less - 1, 0) / pilot.sds["year_effect_spread"] ** 2,
        "n_leading": int((~follows).sum()),
        "level_centre": level_estimate - following @ estimate,
        "level_mixing": np.hstack([np.linalg.cholesky(level_covariance), following @ turn]),
    }


def _response_data(
    parameters: Parameters, pilot: Pilot, bases: list[Array], estimate: Array
) -> dict[str, Any]:
    """Return how the entering means' own effects give way when ``first_age_response`` grows."""
    names = [block.effect.name for block in parameters.blocks]
    owner = np.repeat(names, [basis.shape[1] for basis in bases])
    shear: Any = np.zeros((0, 0))
    usual, grid = 0.0, parameters.design.grid
    moved = moving = np.zeros(0, int)
    if parameters.design.count("response") and {"linf", "first_age_mean"} <= set(names):
        moved, moving = np.flatnonzero(owner == "first_age_mean"), np.flatnonzero(owner == "linf")
        year_before = np.pad(bases[names.index("linf")][: grid.n_years - 1], [(1, 0), (0, 0)])
        shear = np.linalg.lstsq(bases[names.index("first_age_mean")], year_before)[0]
        shear *= -np.expm1(-parameters.rough.k * grid.time_step)
        levels = parameters.level_values(pilot.estimate[: len(parameters.level_starts), None])
        usual = levels["first_age_response"].item()
    return {
        "n_sheared": np.array(shear.shape),
        "entry_coordinate_at": moved + 1,
        "linf_coordinate_at": moving + 1,
        "response_shear": shear,
        "usual_shear": shear @ estimate[moving],
        "usual_response": usual,
    }


def _sparse_data(name: str, row_blocks: list[Array]) -> dict[str, Any]:
    """Return blocks of rows without their empty columns; see ``functions/sparse.stan``."""
    columns = [np.flatnonzero(np.abs(block_rows).max(axis=0) > 1e-12) for block_rows in row_blocks]
    columns = [own if len(own) else np.zeros(1, int) for own in columns]
    filled = [block_rows[:, own] for block_rows, own in zip(row_blocks, columns, strict=True)]
    return {
        f"n_{name}_blocks": len(row_blocks),
        f"{name}_start": np.cumsum([(1, 1, 1), *((*x.shape, x.size) for x in filled)], axis=0).T,
        f"{name}_column": np.concatenate([[], *columns]).astype(int) + 1,
        name: np.concatenate([[], *(each.ravel(order="F") for each in filled)]),
    }


def _joint_axes(precision: Array, prior: Array) -> Array:
    """Return unit vectors that diagonalise two symmetric matrices at once."""
    whitening = np.linalg.solve(np.linalg.cholesky(prior), np.eye(len(prior)))
    # Among directions that the data do not reach, this picks the smooth waves.
    precision = precision + 1e-3 * np.eye(len(prior))
    axes = whitening.T @ np.linalg.eigh(whitening @ precision @ whitening.T)[1]
    return axes / np.linalg.norm(axes, axis=0)
