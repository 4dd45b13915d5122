"""The observations of a curve fit by fish or by cell, for LOO and predictive checks."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.fitting.points import Points, Rows
from vbgbayes.models.curves.fitted import FittedCurve
from vbgbayes.models.curves.sets import by_class, cell_columns, kinds, pool
from vbgbayes.models.grouping import group_labels
from vbgbayes.models.scatter import ERRORS
from vbgbayes.models.tabulation import numbered
from vbgbayes.surveys.cells import cell_statistics

# A larger cell's mean is drawn from its normal limit, not fish by fish.
_FISH_DRAWN = 30
_SETS_AT_ONCE = 500


def fish_points(fit: FittedCurve, unit: str = "fish") -> Points:
    rows, keys = fit.rows, ["age", "length", "effective_weight", *kinds(fit.rows)]
    if fit.has_terms:  # Fits under any formulas then have the same points.
        rows, keys = rows.assign(row=np.arange(len(rows))), ["row", *keys]
    member, fish = numbered(rows, keys)
    table = fish.rename(columns={"effective_weight": "weight"}).drop(columns=kinds(fish))
    if fit.group_names:
        table["group"] = group_labels(fit.options, fish["group"])
    table["count"] = np.bincount(member, rows["count"])
    sets = pool(fish.assign(count=1.0, sd=0.0), keys, fit.scatter)

    def log_likelihood(chosen: Rows) -> Array:
        return fit.scatter.log_density(sets.iloc[chosen], *fit.expected(sets.iloc[chosen]))

    def replicate(chosen: Rows, random: np.random.Generator) -> dict[str, Array]:
        return {"length": fit.new_fish(sets.iloc[chosen], random)}

    return Points(unit, table, ("length",), log_likelihood, replicate)


def cell_points(fit: FittedCurve) -> Points:
    """Return the cells of year and age, each with the joint density of its fish."""
    columns, scatter, bare = cell_columns(fit.rows), fit.scatter, fit.options.bare_means
    table = cell_statistics(by_class(fit.rows), columns).assign(count=1)
    rows = _unbinned(fit.rows.assign(cell=numbered(by_class(fit.rows), columns)[0]), table)
    keys = ["cell", "age", *kinds(rows)]
    sets, parts = pool(rows, keys, scatter, bare_means=bare), pool(rows, keys, ERRORS["normal"])
    parts["share"] = parts["n"] / parts.groupby("cell")["n"].transform("sum")

    def log_likelihood(chosen: Rows) -> Array:
        return _sum_by_cell(
            sets, chosen, lambda some: scatter.log_density(some, *fit.expected(some))
        )

    def replicate(chosen: Rows, random: np.random.Generator) -> dict[str, Array]:
        def part_of_mean(some: pd.DataFrame) -> Array:
            return some["share"].to_numpy() * _new_means(fit, some, random)

        return {"mean": _sum_by_cell(parts, chosen, part_of_mean)}

    def of_means(chosen: Rows) -> Array:
        def moment(power: int) -> Array:
            return _sum_by_cell(parts, chosen, partial(_moment_of_mean, fit, power))

        variance, gap = moment(2), table["mean"].to_numpy()[chosen] - moment(1)
        return -(np.log(2 * np.pi * variance) + gap**2 / variance) / 2

    closed_form = None if scatter.needs_fish else of_means
    return Points("cell", table, ("mean",), log_likelihood, replicate, closed_form)


def _moment_of_mean(fit: FittedCurve, power: int, parts: pd.DataFrame) -> Array:
    """Return what each part adds to the mean (power 1) or variance (2) of its cell's mean."""
    (curve, spread, _), share = fit.expected(parts), parts["share"].to_numpy()
    if power == 1:
        return share * curve
    return (share * fit.scatter.sd(curve, spread)) ** 2 / parts["n"].to_numpy()


def rows_without(fit: FittedCurve, unit: str, point: pd.Series) -> pd.DataFrame:
    """Return the rows less one cell or one fish."""
    rows = fit.rows
    if unit == "cell":
        columns = cell_columns(rows)
        return rows[(by_class(rows)[columns] != point[columns]).any(axis=1)].reset_index(drop=True)
    if fit.has_terms:
        count = rows["count"] - (np.arange(len(rows)) == point["row"])
        return rows.assign(count=count)[count > 0].reset_index(drop=True)
    entries = {"age": "age", "length": "length", "effective_weight": "weight"}
    return fit.without_one_fish(point, entries)


def _unbinned(rows: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Draw lengths toward their cell's mean by Sheppard's correction, which the cells carry.

    The densities under all errors, and under the cohort model, are then of the same lengths.
    """
    if not rows["class_width"].any():
        return rows
    raw, cell = pool(rows, ["cell"], ERRORS["normal"]), rows["cell"].to_numpy()
    variance_ratio = (cells["ss"] / cells["n"]) / (raw["ss"] / raw["n"]).where(raw["ss"] > 0)
    factor = np.sqrt(variance_ratio.fillna(1.0).to_numpy())[cell]
    centre = raw["mean"].to_numpy()[cell]
    return rows.assign(length=centre + factor * (rows["length"] - centre), sd=factor * rows["sd"])


def _sum_by_cell(sets: pd.DataFrame, chosen: Rows, term: Any) -> Array:
    cells, order = np.unique(chosen, return_inverse=True)
    sets = sets[sets["cell"].isin(cells)]
    total: Any = 0.0
    for first in range(0, len(sets), _SETS_AT_ONCE):
        some = sets.iloc[first : first + _SETS_AT_ONCE]
        present, starts = np.unique(some["cell"], return_index=True)
        sums = np.add.reduceat(term(some), starts, axis=2)
        if not first:
            total = np.zeros((*sums.shape[:2], len(cells)))
        total[:, :, np.searchsorted(cells, present)] += sums
    return total[:, :, order]


def _new_means(fit: FittedCurve, parts: pd.DataFrame, random: np.random.Generator) -> Array:
    """Return the mean length of a new sample of the size of each part."""
    scatter, n = fit.scatter, parts["n"].to_numpy()
    curve, spread, nu = fit.expected(parts)
    sd = scatter.sd(curve, spread)
    mean = curve
    if scatter.heavy:
        sd = spread * np.sqrt(nu / np.maximum(nu - 2, 0.1))
    if scatter.logarithmic:
        mean = curve * np.exp(sd**2 / 2)
        sd = mean * np.sqrt(np.expm1(sd**2))
    means = ERRORS["normal"].draw(random, mean, sd / np.sqrt(n), nu)
    for part in np.flatnonzero(n <= _FISH_DRAWN) if scatter.needs_fish else ():
        fish = curve[:, :, [part] * max(round(n[part]), 1)]
        own = np.broadcast_to(spread, curve.shape)[:, :, [part]]
        means[:, :, part] = scatter.draw(random, fish, own, nu).mean(axis=2)
    return means
