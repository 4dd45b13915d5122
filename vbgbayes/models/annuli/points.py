"""The NumPy twin of ``stan/annuli.stan``: the expected paths, and each fish given the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Points, Rows
from vbgbayes.models.annuli.paths import Paths

SOURCES = ("first_year", "lasting", "shocks", "measurement")


class Growth:
    """A group's lengths under each draw, in the data's unit. All draws share the first axis."""

    def __init__(self, draws: xr.Dataset, paths: Paths, group: int) -> None:
        self.draws = draws.isel(group=group, missing_dims="ignore")
        self.paths, lag = paths, np.subtract.outer(*[np.arange(paths.n_ages)] * 2)
        self.kept = (lag >= 0) * np.exp(-self.value("k")[..., None] * lag.clip(0))

    def value(self, name: str) -> Array:
        """Return a variable as (draw, its own axis); zero where the fit has none."""
        values = self.draws.get(name, 0 * self.draws["k"]).transpose(*SAMPLE_DIMS, ...).values
        return values.reshape(values.shape[0] * values.shape[1], -1)

    def mean(self) -> Array:
        """Return the mean length (draw, annulus, cohort)."""
        linf = self.value("linf")
        linf = linf[:, np.minimum(self.paths.step_year, linf.shape[1]) - 1]
        later = -np.expm1(-self.value("k"))[..., None] * linf + self.value("age_misfit")[..., None]
        return self.kept @ np.concatenate([self.value("first_age_mean")[:, None], later], axis=1)

    def by_capture_age(self, ages: Any) -> Array:
        """Return what being caught at these ages adds to the mean, (draw, annulus, age)."""
        if "capture_age" not in self.draws.dims:
            return np.zeros((1, self.paths.n_ages, 1))
        place = np.searchsorted(self.draws["capture_age"], ages)
        first = self.value("capture_first")[:, None, place]
        later = self.value("capture_growth")[:, None, place]
        return self.kept[..., :1] * first + self.kept[..., 1:].sum(axis=2, keepdims=True) * later

    def factors(self) -> Iterator[Array]:
        """Yield for each of `SOURCES` a matrix F, whose F F' is its part of the covariance."""
        yield self.kept[..., :1] * self.value("first_age_sd")[..., None]
        yield (1 - self.kept[..., :1]) * self.value("lasting_sd")[..., None]
        yield self.kept[..., 1:] * self.value("shock_sd")[..., None]
        yield np.eye(self.paths.n_ages) * self.value("measurement_sd")[..., None]

    def root(self, start: int) -> tuple[Array, Array]:
        """Return the Cholesky factor of the covariance from an annulus on, and its inverse."""
        factor = np.concatenate(list(self.factors()), axis=2)[:, start:]
        root = np.linalg.cholesky(factor @ factor.swapaxes(1, 2))
        padding = [(0, 0), (start, 0), (start, 0)]
        return np.pad(root, padding), np.pad(np.linalg.inv(root), padding)


def fish_points(draws: xr.Dataset, paths: Paths) -> Points:
    """Return the fish, each predicted from the others of its catch and of its years of growth."""
    runs, sets, means, scale = paths.runs, paths.sets, paths.means, paths.options.scale
    shape = draws.sizes["chain"], draws.sizes["draw"], -1
    residual, roots = np.empty((len(means), shape[0] * shape[1])), {}
    for block, own in sets.groupby("block"):
        growth = Growth(draws, paths, own["group"].iloc[0])
        roots[block] = growth.root(own["start"].iloc[0])
        expected = growth.mean()[..., own["cohort"]] + growth.by_capture_age(own["age"])
        white = roots[block][1] @ (scale * paths.set_means[own.index].T - expected)
        its = means[means["block"] == block]
        residual[its.index] = white[:, its["annulus"], own.index.get_indexer(its["set"])].T

    # What the other sets of a cell say of the deviation that a set's fish share.
    n, cell = means[["n"]].to_numpy(), means["cell"].to_numpy()
    catch = growth.value("catch_noise").T ** 2
    shared = growth.value("growth_noise").T ** 2 * (means[["annulus"]].to_numpy() > 0)
    weight, firsts = 1 / (1 / n + catch), np.unique(cell, return_index=True)[1]
    precision, score = (np.add.reduceat(x, firsts)[cell] - x for x in (weight, weight * residual))
    shared = shared / (1 + shared * precision)
    # A fish's innovation lies `offset` plus `stretch` times its own deviation from its prediction.
    known = (shared + catch) / (1 + (shared + catch) * (n - 1))
    offset, stretch = (residual - shared * score) * (1 - known * (n - 1)), 1 + known
    place = np.zeros((len(sets), paths.n_ages), int)
    place[means["set"], means["annulus"]] = means.index
    used, runs = paths.within(runs), runs.reset_index(drop=True)

    def innovations(rows: Rows) -> Iterator[tuple[pd.DataFrame, Array, Any, Array, Array]]:
        """Yield runs with their ``row``, their root, an annulus, and its errors and variances."""
        asked = pd.DataFrame({"fish": rows, "row": range(len(rows))})
        for block, own in runs.reset_index().merge(asked).groupby("block"):
            root, inverse = roots[block]
            for annulus in np.flatnonzero(used[own["index"]].any(axis=0)):
                its = own[used[own["index"], annulus]]
                at = place[its["set"], annulus]
                apart = scale * paths.deviations[its["index"]] @ inverse[:, annulus].T
                error = offset[at] + stretch[at] * apart
                yield its, root, annulus, error, stretch[at]

    def log_likelihood(rows: Rows) -> Array:
        total = np.zeros((len(rows), residual.shape[1]))
        for its, root, j, error, variance in innovations(rows):
            log_scale = np.log(2 * np.pi * variance * root[:, j, j] ** 2)
            total[its["row"]] += error**2 / variance + log_scale
        return -0.5 * total.T.reshape(shape)

    last = runs.groupby("fish").last()
    length, before = (scale * paths.lengths[last.index, last["end"] - back] for back in (0, 1))
    grown = np.where(last["end"] > last["start"], length - before, np.nan)
    table = paths.tables["fish"][["year", "age"]]
    table = table.assign(number=last.index, length=length, increment=grown, count=1.0)

    def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
        ends = np.tile(np.array([length, before])[:, rows, None], residual.shape[1])
        for its, root, j, error, variance in innovations(rows):
            change = np.sqrt(variance) * random.standard_normal(error.shape) - error
            change *= (its["end"].to_numpy() == last["end"].to_numpy()[its["fish"]])[:, None]
            for back in (0, 1):
                ends[back, its["row"]] += root[:, its["end"] - back, j].T * change
        grown = np.nan_to_num(ends[0] - ends[1])
        return {"length": ends[0].T.reshape(shape), "increment": grown.T.reshape(shape)}

    return Points("fish", table, ("length", "increment"), log_likelihood, replicate)
