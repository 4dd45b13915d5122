"""Each cohort's own deviation from its growth curve, which the Stan program integrates out."""

import numpy as np

from vbgbayes.arrays import Array


class Deviations:
    """A Kalman smoother along the diagonals of arrays shaped (year, age, draw).

    ``precision`` is that of each cell's residual, and 0 where there are no fish. Each step, the one
    by which a cohort enters too, keeps ``retained`` of the deviation and adds variance ``added``.
    """

    def __init__(self, precision: Array, retained: Array, added: Array) -> None:
        self.precision, self.retained, self.added = precision, retained, added
        # The precision with which a cohort's later cells fix each deviation.
        self.later, self.damping = np.zeros_like(precision), np.zeros_like(precision)
        for year in reversed(range(len(precision) - 1)):
            known = (precision[year + 1] + self.later[year + 1])[1:]
            self.damping[year, :-1] = retained / (1 + added * known)
            self.later[year, :-1] = retained * self.damping[year, :-1] * known

    def given_other_cells(self, *residuals: Array) -> tuple[Array, list[Array]]:
        """Return each deviation's variance given all other cells, and its mean for each array."""
        variance = np.zeros_like(self.precision) + self.added
        carried = np.zeros_like(variance)
        for year in range(len(variance) - 1):
            carried[year] = self.retained / (1 + variance[year] * self.precision[year])
            variance[year + 1, 1:] += (self.retained * carried[year] * variance[year])[:-1]
        shrinkage, means = 1 / (1 + variance * self.later), []
        for residual in residuals:
            score, mean = self.precision * residual, np.zeros_like(variance)
            for year in range(len(mean) - 1):
                onward = carried[year] * (mean[year] + variance[year] * score[year])
                mean[year + 1, 1:] = onward[:-1]
            means.append((mean + variance * self._later_score(score)) * shrinkage)
        return variance * shrinkage, means

    def sample(self, residual: Array, random: np.random.Generator) -> Array:
        """Draw all deviations jointly, given all cells."""
        score = self.precision * residual
        score += self._later_score(score)
        values, expected = np.zeros_like(score), np.zeros_like(score[0])
        for year in range(len(values)):
            shrinkage = 1 / (1 + self.added * (self.precision[year] + self.later[year]))
            noise = np.sqrt(self.added * shrinkage) * random.standard_normal(expected.shape)
            values[year] = (expected + self.added * score[year]) * shrinkage + noise
            expected[1:] = self.retained * values[year, :-1]
        return values

    def _later_score(self, score: Array) -> Array:
        later = np.zeros_like(score)
        for year in reversed(range(len(score) - 1)):
            later[year, :-1] = self.damping[year, :-1] * (score[year + 1] + later[year + 1])[1:]
        return later
