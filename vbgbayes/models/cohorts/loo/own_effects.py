"""What a cohort has to itself, integrated out of its cells' likelihood.

The mean and SD with which a cohort enters rest mostly on its first cell. Leaving that cell out
moves them further than importance sampling can follow, so LOO must not condition on them. Each is
integrated over its prior given the other cohorts' values, and over the cohort's other cells.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.expectation import Values, first_year_curve
from vbgbayes.models.cohorts.loo.residuals import Residuals, sum_by
from vbgbayes.models.cohorts.predict.series import contrasts, given_other_years
from vbgbayes.priors import Fixed, Prior

# With more groups only their average is integrated: the cost grows with the cube of their number.
_MOST_GROUPS = 4
_NUDGE = 1e-3


@dataclass(frozen=True)
class Direction:
    """One way in which entries can move: its effect on each sample per SD of its prior, and each
    cohort's distance from that prior's mean, in the same SDs."""

    loading: Array
    score: Array


class OwnEffects:
    """The entries of one chain's cohorts. Arrays by cohort run from the oldest to the youngest."""

    def __init__(self, residuals: Residuals, priors: Mapping[str, Prior]) -> None:
        self.residuals, self.design, self.priors = residuals, residuals.design, priors
        fixed = {name: np.array(p.value) for name, p in priors.items() if isinstance(p, Fixed)}
        self.values: Values = fixed | dict(residuals.values)
        self.cohort = self.design.samples["cohort"].to_numpy() + self.design.grid.n_ages - 1
        levels = dict(self.values)
        for name in ("linf", "first_age_mean"):
            levels[name] = levels[name].mean(axis=0)
        for name in ("linf_sd", "first_age_sd"):
            levels[name] = np.exp(np.log(levels[name]).mean(axis=0))
        self.curve_mean, self.curve_sd = first_year_curve(levels, self.design)

    def mean_directions(self) -> list[Direction]:
        """Return the average of the groups' entering means, and the differences between them."""
        count, values = self.design.n_groups, self.values
        patterns = [(np.ones(count), "")]
        patterns += [(each, "_difference") for each in contrasts(count).T if count <= _MOST_GROUPS]
        entering = values["first_age_mean"] - self.design.explained(values).get("first_age_mean", 0)
        entering = entering - self.design.response_at_entry(values)
        found, nudge = [], _NUDGE * self.design.scale
        for pattern, suffix in patterns:
            along = pattern / (pattern @ pattern)
            young = along @ entering
            old = along @ (values["first_year_mean"] - self.curve_mean)
            sd, score = self._prior(f"mean{suffix}", young, old)
            means = ("first_age_mean", "first_year_mean")
            moved = {name: values[name] + nudge * pattern[:, None] for name in means}
            slope = (self.residuals.under(**moved)[0] - self.residuals.expected) / nudge
            found.append(Direction(slope * sd[self.cohort], score[self.cohort]))
        return found

    def entering_sd(self) -> tuple[Array, Array, Array]:
        """Return each sample's variance from its cohort's entry, and by cohort the SD of the prior
        of the log entering SD and the draw's score under it."""
        values = self.values
        young, old = np.log(values["first_age_sd"]), np.log(values["first_year_sd"] / self.curve_sd)
        moved = {n: values[n] * np.sqrt(1 + _NUDGE) for n in ("first_age_sd", "first_year_sd")}
        inherited = (self.residuals.under(**moved)[1] - self.residuals.variance) / _NUDGE
        inherited = np.clip(inherited, 0, self.residuals.variance)
        return inherited, *self._prior("sd", young.mean(axis=1), old.mean(axis=1))

    def _prior(self, quantity: str, young: Array, old: Array) -> tuple[Array, Array]:
        """Return by cohort the SD of an entry given all others, and the draw's score."""
        name = f"first_age_{quantity}"
        names = (f"{name}_{each}" for each in ("spread", "persistence", "transient"))
        spread, rho, transient = (self.values.get(each, 0.0) + 0 * young[0] for each in names)
        old_spread = self.values.get(f"first_year_{quantity}_spread", 0.0) + 0 * old
        offset, sd = given_other_years(young, rho, transient)
        sd = spread * sd
        if _holds_the_average(self.priors.get(name), young, quantity == "sd", sd):
            sd = 0 * sd
        sds, offsets = np.vstack([old_spread[::-1], sd]), np.vstack([old[::-1], offset])
        return sds, np.divide(offsets, sds, out=np.zeros_like(sds), where=sds > 0)


def _holds_the_average(prior: Prior | None, series: Array, in_logs: bool, sd: Array) -> bool:
    """Say whether a level's prior is so firm that one year cannot move without the others."""
    if prior is None or isinstance(prior, Fixed):
        return prior is not None
    low, high = prior.quantiles([0.16, 0.84])
    width = (high - low) / 2 / (np.exp(series.mean()) if in_logs else 1)
    return bool(len(series) * width < 4 * np.median(sd))


@dataclass(frozen=True)
class CellMeans:
    """By cell and draw, given all other cells: the log density of its samples' means, and the
    centre and variance of the error that they share, averaged over the cell's fish."""

    log_density: Array
    centre: Array
    variance: Array


def cell_means(residuals: Residuals, design: Design, directions: list[Direction]) -> CellMeans:
    """Return each cell's predictive distribution, with the directions integrated out."""
    precision, cell, total = residuals.precision, residuals.cell, residuals.cell_precision
    at_prior_mean = residuals.residual + sum(each.loading * each.score for each in directions)
    columns = [*(each.loading for each in directions), at_prior_mean]
    shared, centres = residuals.shared_error(*columns)
    innovations = [column - centre[cell] for column, centre in zip(columns, centres, strict=True)]
    damping, size = shared / (1 + shared * total), len(columns)

    def products(left: list[Array]) -> Array:
        """Return x' S^-1 y within each cell, for its covariance S: (x, y, cell, draw)."""
        found = np.empty((size, size, *shared.shape))
        for j, right in enumerate(innovations):
            solved = precision * (right - (damping * residuals.by_cell(precision * right))[cell])
            for i in range(size):
                found[i, j] = residuals.by_cell(left[i] * solved)
        return found

    cohort = np.unique(design.cells["cohort"], return_inverse=True)[1]
    whole = np.moveaxis(sum_by(np.moveaxis(products(columns), 2, 0), cohort), 0, 2)
    others = np.zeros((size + 1, size + 1, *shared.shape))
    others[:size, :size] = whole[:, :, cohort] - products(innovations)
    # One more row carries the loadings of the cell's mean through the same elimination.
    share = residuals.n / residuals.by_cell(residuals.n)[cell]
    for i, each in enumerate(innovations[:-1]):
        others[i, size] = others[size, i] = residuals.by_cell(share * each)
    deviance = _eliminated(whole, size - 1)[cohort] - _eliminated(others, size - 1)
    deviance += residuals.by_cell(np.log(2 * np.pi / precision)) + np.log1p(shared * total)
    centre = centres[-1] + residuals.by_cell(share * (residuals.residual - at_prior_mean))
    return CellMeans(-0.5 * deviance, centre - others[size, size - 1], shared - others[size, size])


def _eliminated(products: Array, count: int) -> Array:
    """Integrate standard normal weights of the first columns out, in place; return the deviance."""
    deviance = 0.0
    for i in range(count):
        pivot, row = 1 + products[i, i], products[i, i + 1 :]
        deviance += np.log(pivot)
        products[i + 1 :, i + 1 :] -= row[:, None] * (row / pivot)
    return deviance + products[count, count]
