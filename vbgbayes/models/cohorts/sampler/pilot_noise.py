"""The errors of the samples' means and log SDs, taken as normal for the pilot fit."""

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design


class SampleErrors:
    """The covariance of all samples' means, one block a cohort, and then of their log SDs."""

    def __init__(self, design: Design, k: float) -> None:
        samples = design.samples
        self.n, ss = samples["n"].to_numpy(), samples["ss"].to_numpy()
        self.has_sd = (self.n >= 2) & (ss > 0)
        self.freedom = self.n[self.has_sd] - 1
        log_sd = 0.5 * np.log(ss[self.has_sd] / self.freedom) + 0.5 / self.freedom
        self.observed = np.concatenate([samples["mean"], log_sd])
        by_cohort = samples.groupby("cohort")
        self.place = by_cohort.ngroup().to_numpy(), by_cohort.cumcount().to_numpy()
        lived = self._by_cohort(np.minimum(samples["row"], samples["column"]).to_numpy() + 1)
        one, other = (k * design.grid.time_step * t for t in (lived[:, :, None], lived[:, None]))
        # The covariance per unit of each noise squared. Padding has lived 0 steps.
        self.patterns = {
            "mean_noise": (one == other) * (one > 0) * 1.0,
            "cohort_noise": np.exp(-abs(one - other)) - np.exp(-one - other),
            "sample_noise": np.eye(lived.shape[1]) * (one > 0),
        }

    def update(self, variance: Array, sds: dict[str, float]) -> None:
        """Set the samples' variances of length and the survey's noises."""
        self.sds = dict(sds)
        own = self._by_cohort(variance / self.n)
        covariance = np.where(own > 0, own, 1)[:, :, None] * np.eye(own.shape[1])
        for name, pattern in self.patterns.items():
            covariance += sds[name] ** 2 * pattern
        self.whitening = np.linalg.inv(np.linalg.cholesky(covariance))
        self.precision = self.whitening.mT @ self.whitening
        self.sd_precision = 1 / (0.5 / self.freedom + 0.5 / self.freedom**2 + sds["sd_noise"] ** 2)

    def weigh(self, columns: Array) -> Array:
        """Multiply by the inverse covariance."""
        return self._times(self.precision, self.sd_precision, columns)

    def whiten(self, columns: Array) -> Array:
        """Multiply by a square root of the inverse covariance."""
        return self._times(self.whitening, np.sqrt(self.sd_precision), columns)

    def evidence(self, residual: Array, fit_root: Array) -> dict[str, tuple[float, float]]:
        """Return each noise's sum of squares and degrees of freedom.

        ``fit_root`` is a square root of the covariance of the fitted values.
        """
        score, sd_score = np.split(self.weigh(residual[:, None]), [len(self.n)])
        fitted, sd_fitted = np.split(self.weigh(fit_root), [len(self.n)])
        seen, spent = (each @ each.mT for each in map(self._by_cohort, (score, fitted)))
        found = {
            name: (np.vdot(pattern, seen), np.vdot(pattern, self.precision - spent))
            for name, pattern in self.patterns.items()
        }
        sd_freedom = self.sd_precision.sum() - np.vdot(sd_fitted, sd_fitted)
        found["sd_noise"] = np.vdot(sd_score, sd_score), sd_freedom
        return {
            name: (self.sds[name] ** 2 * float(a), self.sds[name] ** 2 * float(b))
            for name, (a, b) in found.items()
        }

    def _times(self, by_cohort: Array, by_sd: Array, columns: Array) -> Array:
        means, log_sds = np.split(columns, [len(self.n)])
        return np.vstack(
            [(by_cohort @ self._by_cohort(means))[self.place], by_sd[:, None] * log_sds]
        )

    def _by_cohort(self, values: Array) -> Array:
        padded = np.zeros((self.place[0].max() + 1, self.place[1].max() + 1, *values.shape[1:]))
        padded[self.place] = values
        return padded
