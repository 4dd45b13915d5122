"""How far one chain's samples lie from what it expects, and what their cells share."""

from functools import cached_property

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.expectation import Values, expected_samples
from vbgbayes.models.cohorts.loo.deviations import Deviations


class Residuals:
    """Arrays are (sample, draw) or (cell, draw), in the data's units.

    ``informs`` marks the cells that the cohorts' deviations are conditioned on: none for a prior.
    """

    def __init__(self, values: Values, design: Design, informs: Array | bool = True) -> None:
        self.values, self.design, self.informs = values, design, np.reshape(informs, (-1, 1))
        table = design.tables["cells"]
        self.n, self.ss = (table[[name]].to_numpy(float) for name in ("n", "ss"))
        self.cell = design.samples["cell"].to_numpy()
        self.expected, self.variance = self.under()
        self.residual = table[["mean"]].to_numpy() - self.expected
        self.precision = 1 / (self.variance / self.n + values.get("sample_noise", 0.0) ** 2)
        self.cell_precision = self.by_cell(self.precision)
        self.noise_variance = values.get("mean_noise", np.zeros(1)) ** 2
        self._places = tuple(design.cells[name].to_numpy() for name in ("row", "column"))

    def under(self, **changed: Array) -> tuple[Array, Array]:
        """Return the samples' expected means and variances, with some values changed."""
        design = self.design
        values = {**self.values, **changed}
        return expected_samples(values, design, design.options.shrink, design.scale)

    def by_cell(self, values: Array) -> Array:
        """Sum over the samples of each cell."""
        if not self.design.is_split:
            return values[np.argsort(self.cell)]
        return sum_by(values, self.cell)

    @cached_property
    def gap(self) -> Array:
        """How far each sample's expected mean lies from that of all groups in its catch."""
        catch = self.design.samples["catch"].to_numpy()
        centre = sum_by(self.precision * self.expected, catch) / sum_by(self.precision, catch)
        return self.expected - centre[catch]

    @cached_property
    def stretch(self) -> Array:
        """What each sample's mean says of a stretch of the gaps: a score, and its information."""
        return self.precision * self.gap * np.array([self.residual, self.gap])

    def shared_error(self, *residuals: Array) -> tuple[Array, list[Array]]:
        """Return the variance and means of what a cell's samples share, given all other cells."""
        nothing = np.zeros_like(self.cell_precision)
        if "cohort_noise" not in self.values:
            return nothing + self.noise_variance, [nothing] * len(residuals)
        variance, means = self._smoother.given_other_cells(*map(self._cell_means, residuals))
        return variance[self._places] + self.noise_variance, [each[self._places] for each in means]

    def sample_deviations(self, ahead: int, random: np.random.Generator) -> Array | float:
        """Draw every cohort's deviation, (year, age, draw), with ``ahead`` more years."""
        if "cohort_noise" not in self.values:
            return 0.0
        more = ((0, ahead), (0, 0), (0, 0))
        known = self._smoother
        smoother = Deviations(np.pad(known.precision, more), known.retained, known.added)
        return smoother.sample(np.pad(self._cell_means(self.residual), more), random)

    @cached_property
    def _smoother(self) -> Deviations:
        retained = np.exp(-self.values["k"].mean(axis=0) * self.design.grid.time_step)
        precision = self._on_grid(self.informs / (1 / self.cell_precision + self.noise_variance))
        return Deviations(precision, retained, self.values["cohort_noise"] ** 2 * (1 - retained**2))

    def _cell_means(self, values: Array) -> Array:
        return self._on_grid(self.by_cell(self.precision * values) / self.cell_precision)

    def _on_grid(self, values: Array) -> Array:
        grid = np.zeros((self.design.grid.n_years, self.design.grid.n_ages, values.shape[1]))
        grid[self._places] = values
        return grid


def sum_by(values: Array, labels: np.ndarray) -> Array:
    """Sum the rows that share a label; labels run from 0."""
    from scipy.sparse import csr_array

    summing = csr_array((np.ones(len(labels), values.dtype), (labels, np.arange(len(labels)))))
    return (summing @ values.reshape(len(labels), -1)).reshape(-1, *values.shape[1:])
