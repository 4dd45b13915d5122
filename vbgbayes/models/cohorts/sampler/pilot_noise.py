"""The errors of the samples' means and log SDs, taken as normal for the pilot fit."""

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design

_ROWS_AT_ONCE = 4096


class SampleErrors:
    """The covariance of all samples' means, and then of their log SDs.

    Each has an error of its own. Means also share errors within a cell and a cohort, which act on
    the cell's precision-weighted mean alone: so no matrix grows with the samples of a cell.
    """

    def __init__(self, design: Design, k: float) -> None:
        samples, cells = design.samples, design.cells
        self.n, ss = samples["n"].to_numpy(), samples["ss"].to_numpy()
        self.has_sd, self.cell = (self.n >= 2) & (ss > 0), samples["cell"].to_numpy()
        self.freedom = self.n[self.has_sd] - 1
        log_sd = 0.5 * np.log(ss[self.has_sd] / self.freedom) + 0.5 / self.freedom
        self.observed = np.concatenate([samples["mean"], log_sd])
        by_cohort = cells.groupby("cohort")
        self.place = by_cohort.ngroup().to_numpy(), by_cohort.cumcount().to_numpy()
        lived = self._by_cohort(np.minimum(cells["row"], cells["column"]).to_numpy() + 1)
        one, other = (k * design.grid.time_step * t for t in (lived[:, :, None], lived[:, None]))
        # The covariance per unit of each noise squared. Padding has lived 0 steps.
        self.patterns = {
            "mean_noise": (one == other) * (one > 0) * 1.0,
            "cohort_noise": np.exp(-abs(one - other)) - np.exp(-one - other),
        }

    def update(self, variance: Array, sds: dict[str, float]) -> None:
        """Set the samples' variances of length and the survey's noises."""
        from scipy.sparse import csr_array

        self.sds, own = dict(sds), 1 / (variance / self.n + sds["sample_noise"] ** 2)
        of_sds = 1 / (0.5 / self.freedom + 0.5 / self.freedom**2 + sds["sd_noise"] ** 2)
        self.precision, self.total = np.append(own, of_sds), np.bincount(self.cell, own)
        self.averaging = csr_array(
            (own / self.total[self.cell], (self.cell, np.arange(len(own)))),
            shape=(len(self.total), len(self.precision)),
        )
        alone = self._by_cohort(1 / self.total)
        covariance = np.where(alone > 0, alone, 1)[:, :, None] * np.eye(alone.shape[1])
        for name, pattern in self.patterns.items():
            covariance += sds[name] ** 2 * pattern
        self.cell_precision = np.linalg.inv(covariance)

    def weigh(self, columns: Array) -> Array:
        """Multiply by the inverse covariance."""
        shared = self.averaging.T @ self._lost_to_sharing(self.averaging @ columns)
        return self.precision[:, None] * columns - shared

    def information(self, slopes: Array) -> Array:
        """Return the data's precision for the parameters that have these slopes."""
        means, root = self.averaging @ slopes, np.sqrt(self.precision)[:, None]
        found = -means.T @ self._lost_to_sharing(means)
        for start in range(0, len(slopes), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            whitened = root[rows] * slopes[rows]
            found += whitened.T @ whitened
        return (found + found.T) / 2

    def evidence(self, residual: Array, fit_root: Array) -> dict[str, tuple[float, float]]:
        """Return each noise's sum of squares and degrees of freedom.

        ``fit_root`` is a square root of the covariance of the fitted values.
        """
        both = residual[:, None], fit_root
        scores = (self.cell_precision @ self._by_cohort(self.averaging @ each) for each in both)
        seen, spent = (each @ each.mT for each in scores)
        found = {
            name: (np.vdot(pattern, seen), np.vdot(pattern, self.cell_precision - spent))
            for name, pattern in self.patterns.items()
        }
        seen, spent = (np.sum(self.weigh(each) ** 2, axis=1) for each in both)
        lost = self.total - np.diagonal(self.cell_precision, 0, 1, 2)[self.place]
        left = self.precision - self.averaging.power(2).T @ lost - spent
        means, log_sds = slice(len(self.n)), slice(len(self.n), None)
        for name, rows in (("sample_noise", means), ("sd_noise", log_sds)):
            found[name] = seen[rows].sum(), left[rows].sum()
        return {
            name: (self.sds[name] ** 2 * float(a), self.sds[name] ** 2 * float(b))
            for name, (a, b) in found.items()
        }

    def _lost_to_sharing(self, means: Array) -> Array:
        """Multiply cell means by the precision that their shared errors take from them."""
        kept = (self.cell_precision @ self._by_cohort(means))[self.place]
        return self.total[:, None] * means - kept

    def _by_cohort(self, values: Array) -> Array:
        padded = np.zeros((self.place[0].max() + 1, self.place[1].max() + 1, *values.shape[1:]))
        padded[self.place] = values
        return padded
