"""Probabilities of moving between length classes, for many parameter values at once."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vbgbayes.arrays import Array, Index
from vbgbayes.dynamics.increments import Family, beta_binomial
from vbgbayes.errors import InputError
from vbgbayes.fitting.settings import available_cores

# Given lengths and a block of cases, the increment's mean and variance, each (case, length).
Moments = Callable[[Array, slice], tuple[Array, Array]]
PLACEMENTS = ("uniform", "midpoint")

# Slices of a class, thinnest at its ends, where short steps cross the class's own edges.
_NEAR_CUTS = (1 - np.cos(np.linspace(0, np.pi, 17))) / 2
_SLICES_IN_RANGE = 100
_BLOCK_VALUES = 100_000
_LARGEST_RESULT = 500_000_000


@dataclass(frozen=True)
class _Plan:
    """The terms that add up to the share of each class that ends below each inner edge.

    A term pairs one slice of the starting class with one edge. ``firsts`` indexes the first term
    of each entry (``rows``, ``columns``).
    """

    lower: Array
    upper: Array
    term_slice: Index
    term_edge: Array
    term_weight: Array
    firsts: Index
    rows: Index
    columns: Index


@lru_cache(maxsize=8)
def _plan(bounds: tuple[float, ...], shrinks: bool, midpoint: bool) -> _Plan:
    edges = np.array(bounds)
    classes, widths = len(edges) - 1, np.diff(edges)
    far_slices = np.ceil(_SLICES_IN_RANGE * widths / np.ptp(edges) - 1e-9).astype(int)
    # Cut sets: one for the far edges of each class, then one for its own two.
    cuts = [np.linspace(0, 1, count + 1) for count in far_slices] + [_NEAR_CUTS] * classes
    if midpoint:
        cuts = [_NEAR_CUTS[[0, -1]]] * len(cuts)
    sizes = np.array([len(each) - 1 for each in cuts])
    owner = np.repeat(np.arange(len(cuts)) % classes, sizes)
    start = np.concatenate([each[:-1] for each in cuts])
    stop = np.concatenate([each[1:] for each in cuts])

    rows, columns = np.triu_indices(classes, -classes if shrinks else 0, classes - 1)
    cut_set = rows + classes * ((columns == rows) | (columns == rows - 1))
    counts = sizes[cut_set]
    firsts = np.cumsum(counts) - counts
    offset = (np.cumsum(sizes) - sizes)[cut_set] - firsts
    term_slice = np.arange(counts.sum()) + np.repeat(offset, counts)
    return _Plan(
        edges[owner] + start * widths[owner],
        edges[owner] + stop * widths[owner],
        term_slice,
        np.repeat(edges[columns + 1], counts),
        (stop - start)[term_slice],
        firsts,
        rows,
        columns,
    )


def continuous_matrices(
    edges: Array, moments: Moments, cases: int, family: Family, placement: str
) -> Array:
    """Return matrices as (case, from, to). The end classes collect what would leave the range.

    The fish of a thin slice end evenly spread between where the mean increment takes its two
    ends, plus the deviation of a fish at its middle. That convolution has a closed form.
    """
    plan = _plan(tuple(edges), family.shrinks, placement == "midpoint")
    middle, term = (plan.lower + plan.upper) / 2, plan.term_slice
    floor = 1e-9 * np.diff(edges).min()

    def block(cases: slice) -> Array:
        mean, variance = moments(middle, cases)
        if not family.shrinks:
            mean = np.maximum(mean, floor)
        variance = np.maximum(variance, 1e-10 * np.maximum(np.abs(mean), floor) ** 2)
        law = [each.take(term, axis=1) for each in family.parameters(mean, variance)]
        if placement == "midpoint":
            below = family.cdf(plan.term_edge - middle[term], *law)
        else:
            low, high = (end + moments(end, cases)[0] - mean for end in (plan.lower, plan.upper))
            width = np.maximum(high - low, 1e-4 * (plan.upper - plan.lower)).take(term, axis=1)
            reach = plan.term_edge - low.take(term, axis=1)
            below = family.cdf_integral(reach, *law) - family.cdf_integral(reach - width, *law)
            below *= plan.term_weight / width
        cumulative = np.zeros((len(mean), len(edges) - 1, len(edges)))
        cumulative[:, plan.rows, plan.columns + 1] = np.add.reduceat(below, plan.firsts, axis=1)
        cumulative[:, :, -1] = 1
        matrices = np.diff(np.maximum.accumulate(np.minimum(cumulative, 1), axis=2), axis=2)
        still = ~np.any([*moments(edges[:-1], cases), *moments(edges[1:], cases)], axis=0)
        return np.where(still[:, :, None], np.eye(len(edges) - 1), matrices)

    return _in_blocks(block, cases, len(edges) - 1, len(term))


def beta_binomial_matrices(
    edges: Array, moments: Moments, cases: int, placement: str, largest: int, beta: Array | None
) -> Array:
    """Return matrices as (case, from, to) in which fish jump at most ``largest`` classes."""
    classes, width = len(edges) - 1, edges[1] - edges[0]
    if not np.allclose(np.diff(edges), width):
        raise InputError(
            "The beta-binomial counts classes, so they must be equally wide. "
            'Use equal edges, or the family "gamma".'
        )
    places = np.array([0.5]) if placement == "midpoint" else (np.arange(16) + 0.5) / 16
    starts = (edges[:-1, None] + width * places).ravel()

    def block(cases: slice) -> Array:
        mean, variance = (
            each.reshape(-1, classes, len(places)).mean(axis=2) for each in moments(starts, cases)
        )
        if mean.max() >= largest * width:
            row = mean.max(axis=0).argmax()
            raise InputError(
                f"Fish in the class from {edges[row]:g} grow {mean.max() / width:.3g} classes in a "
                f"step on average, but the beta-binomial's largest jump is {largest}. "
                "Raise max_jump, shorten dt or widen the classes."
            )
        given = None if beta is None else beta[cases, None]
        jumps = beta_binomial(mean / width, variance / width**2, largest, given)
        jumps[mean == 0] = np.arange(largest + 1) == 0
        matrices, rows = np.zeros((len(mean), classes, classes)), np.arange(classes)
        for jump in range(largest + 1):
            matrices[:, rows, np.minimum(rows + jump, classes - 1)] += jumps[:, :, jump]
        return matrices

    return _in_blocks(block, cases, classes, classes * largest // 4 + 1)


def _in_blocks(block: Callable[[slice], Array], cases: int, classes: int, cost: int) -> Array:
    """Fill the result a few cases at a time, so that the work stays in the processor's cache."""
    if cases * classes**2 > _LARGEST_RESULT:
        raise InputError(
            f"{cases:,} matrices of {classes:,} classes would take {cases * classes**2 * 8e-9:.0f} "
            "GB. Use fewer draws or wider classes."
        )
    size = _BLOCK_VALUES // cost + 1
    if cases <= size:
        return block(slice(0, cases))
    # Having freed one large array, glibc reuses the blocks' memory: half the time, on Linux.
    np.empty(30 * _BLOCK_VALUES)
    result = np.empty((cases, classes, classes))

    def fill(first: int) -> None:
        result[first : first + size] = block(slice(first, first + size))

    # SciPy's special functions release the interpreter's lock.
    with ThreadPoolExecutor(available_cores()) as pool:
        list(pool.map(fill, range(0, cases, size)))
    return result
