"""What class width and time step cost: matrix models fitted to simulated individual growth.

The design is that of Drouineau, Mahévas, Bertignac and Fertin, "Assessing the impact of
discretisation assumptions in a length-structured population growth model".
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice, require_number, require_numbers, require_whole
from vbgbayes.arrays import Array
from vbgbayes.dynamics.increments import FAMILIES, fabens, increment_variance, spread_for_step
from vbgbayes.dynamics.matrices import Form
from vbgbayes.dynamics.transitions import continuous_matrices
from vbgbayes.errors import InputError

MONTHS = 12
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel()
_CLASS_COUNTS = (120, 60, 24, 12)
_MOST_CLASSES = 500
# Multiples of the true k and c from which the best is taken as the start of the search.
_STARTS = np.log(list(itertools.product((0.7, 1, 1.5, 3), (0.05, 1, 5))))
_REACH, _DIFFERENCE = np.log([30, 1000]), 1e-4


@dataclass(frozen=True)
class DiscretisationStudy:
    """The fitted forms of a matrix model, a row each in ``table``.

    Its columns are ``width``, ``dt``, ``family``, ``placement``; the estimates ``k`` and ``c``;
    ``k_bias``, a share of the true k; ``misfit``, the largest gap between the fitted and the
    simulated cumulative shares, averaged over the steps; ``error``, the larger of those two;
    ``sum_of_squares`` over its ``cells``; and ``work``, the number of classes times the steps
    in a year.
    """

    table: pd.DataFrame
    tolerance: float

    @property
    def adequate(self) -> pd.DataFrame:
        """The forms whose bias in k and misfit are both within the tolerance."""
        return self.table[self.table["error"] <= self.tolerance]

    @property
    def recommended(self) -> pd.Series:
        """The adequate form that takes least work, or else the most accurate."""
        work = self.table["work"].where(self.table["error"] <= self.tolerance, np.inf)
        return self.table.iloc[np.lexsort((self.table["error"], work))[0]]

    @property
    def widest(self) -> pd.Series:
        """The widest adequate class for each step, for when the data decide the step."""
        return self.adequate.groupby("dt")["width"].max().reindex(np.unique(self.table["dt"]))

    def __repr__(self) -> str:
        widest = ", ".join(
            f"{'none' if np.isnan(width) else f'{width:g}'} for {MONTHS * dt:.0f}-month steps"
            for dt, width in self.widest.items()
        )
        best, limit = self.recommended, f"{100 * self.tolerance:g}%"
        verdict = (
            f"{len(self.adequate)} of {len(self.table)} forms are within {limit}. The coarsest"
            if len(self.adequate)
            else f"No form is within {limit}: try narrower classes. The best"
        )
        return (
            f"{verdict} has classes of {best['width']:g} and steps of {best['dt']:.3g} years "
            f"({best['family']}, {best['placement']}).\n"
            f"It biases k by {best['k_bias']:+.1%} and misplaces {best['misfit']:.1%} of the fish."
            f"\nThe widest adequate class: {widest}."
        )


def study_discretisation(
    *,
    linf: float,
    k: float,
    c: float,
    dt: float = 1.0,
    family: str = "gamma",
    widths: Sequence[float] | None = None,
    steps: Sequence[float] = (1 / 12, 1 / 4, 1.0),
    families: Sequence[str] = ("gamma",),
    placements: Sequence[str] = ("uniform",),
    start: tuple[float, float] | None = None,
    years: int | None = None,
    fish: int = 10_000,
    tolerance: float = 0.02,
    seed: int = 0,
) -> DiscretisationStudy:
    """Recommend a class width and time step for your growth parameters.

    A cohort of individual fish grows month by month. Each form of the matrix model is fitted to
    its length frequencies by least squares for k and c, with linf known.

    Parameters
    ----------
    linf, k, c, dt, family
        The true growth, where ``c`` is the squared CV of an increment over ``dt`` years.
    widths, steps, families, placements
        The forms to try. Steps are in years, and whole months. The widths are by default round
        numbers that give about 120, 60, 24 and 12 classes.
    start
        The mean and SD of the first lengths; by default linf / 24 and linf / 120.
    years
        How long the cohort is followed; by default 2 / k.
    tolerance
        The largest acceptable bias in k, and misfit, as a share.

    Examples
    --------
    >>> study_discretisation(linf=120, k=0.2, c=0.1).recommended  # doctest: +SKIP
    """
    named = {"linf": linf, "k": k, "c": c, "dt": dt, "tolerance": tolerance}
    for name, value in named.items():
        require_number(name, value, "above zero")
    for name in (family, *families):
        require_choice("family", name, FAMILIES)
    if widths is None:
        gaps = np.log(_ROUND_WIDTHS[:, None] * _CLASS_COUNTS / linf)
        widths = np.unique(_ROUND_WIDTHS[np.abs(gaps).argmin(axis=0)]).tolist()
    sizes = require_numbers("widths", widths, "above zero").ravel()
    if sizes.min() * _MOST_CLASSES < linf or sizes.max() >= linf:
        raise InputError(f"widths must lie between linf / {_MOST_CLASSES} and linf ({linf:g}).")
    months = MONTHS * require_numbers("steps", steps, "above zero").ravel()
    years = require_whole("years", int(np.clip(2 / k, 2, 40)) if years is None else years, 1, 200)
    if not np.allclose(months, months.round(), rtol=0.01) or months.max() > MONTHS * years:
        raise InputError(
            "steps must be whole months within the years followed, as in 1/12 or 0.25."
        )

    random = np.random.default_rng(seed)
    start = (linf / 24, linf / 120) if start is None else start
    first = require_numbers("start", start, "above zero")
    if first.shape != (2,) or first[0] >= linf:
        raise InputError("start must be a mean and an SD, with the mean below linf.")
    lengths = [random.normal(first[0], first[1], require_whole("fish", fish, 100, 10**6))]
    monthly = spread_for_step(c, k, dt, 1 / MONTHS)
    for _ in range(MONTHS * years):
        growth = np.maximum(fabens(lengths[-1], linf, k, 1 / MONTHS), 0)
        spread = increment_variance(growth, monthly, "cv")
        lengths.append(lengths[-1] + FAMILIES[family].sample(random, growth, spread))

    rows = []
    for width in sizes:
        edges = width * np.arange(np.ceil(linf / width) + 2)
        shares = np.array([np.histogram(each.clip(0, edges[-1]), edges)[0] for each in lengths])
        for step, *choices in itertools.product(months.round().astype(int), families, placements):
            form = Form(step / MONTHS, *choices)
            truth = np.array([k, spread_for_step(c, k, dt, form.dt)])
            row = {"width": width} | {n: getattr(form, n) for n in ("dt", "family", "placement")}
            rows.append(row | _fit_form(form, edges, shares[::step] / fish, linf, truth))
    return DiscretisationStudy(pd.DataFrame(rows), tolerance)


def _fit_form(form: Form, edges: Array, seen: Array, linf: float, truth: Array) -> dict[str, float]:
    """Fit k and c to shares by (step, class), of which the first row is the start."""
    from scipy.optimize import least_squares

    family = FAMILIES[form.family]

    def gaps(logs: Array) -> Array:
        """Return (case, step, class) for rows of log multiples of the truth."""
        k, c = (truth * np.exp(logs)).T[..., None]

        def moments(lengths: Array, cases: slice) -> tuple[Array, Array]:
            mean = np.maximum(fabens(lengths, linf, k[cases], form.dt), 0)
            return mean, increment_variance(mean, c[cases], form.variance)

        matrices = continuous_matrices(edges, moments, len(k), family, form.placement)
        path = [np.broadcast_to(seen[0], (len(k), 1, seen.shape[1]))]
        for _ in seen[1:]:
            path.append(path[-1] @ matrices)
        return np.concatenate(path[1:], axis=1) - seen[1:]

    first = _STARTS[(gaps(_STARTS) ** 2).sum(axis=(1, 2)).argmin()]

    def slopes(logs: Array) -> Array:
        each = gaps(logs + _DIFFERENCE * np.eye(3, 2, -1)).reshape(3, -1)
        return (each[1:] - each[0]).T / _DIFFERENCE

    stops = {"bounds": (-_REACH, _REACH), "ftol": 1e-6, "xtol": 1e-5}
    best = least_squares(lambda logs: gaps(logs[None]).ravel(), first, slopes, **stops)
    k, c = truth * np.exp(best.x)
    misfit = np.abs(best.fun.reshape(seen[1:].shape).cumsum(axis=1)).max(axis=1).mean()
    return {
        "k": k,
        "c": c,
        "k_bias": k / truth[0] - 1,
        "misfit": misfit,
        "error": max(abs(k / truth[0] - 1), misfit),
        "sum_of_squares": 2 * best.cost,
        "cells": best.fun.size,
        "work": seen.shape[1] / form.dt,
    }
