"""The scatter of fish about their sample's mean: the twin of its part of ``functions/cells.stan``.

A sample's variance errs by an inverse-gamma factor of its own, and by a lognormal one that it
shares with the other samples of its cell. That one stretches the gaps between groups too; see
`Residuals.stretch`. Arrays are (sample, ..., draw).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from vbgbayes.arrays import Array, Index
from vbgbayes.models.cohorts.loo.residuals import sum_by


class SharedFactor(NamedTuple):
    """Laplace's expansion for the cells' shared factors, in SDs of their prior: each sample's
    ``variance`` at the point of expansion, and by cell the log density's shape there."""

    variance: Array
    height: Array
    slope: Array
    curvature: Array


class SdNoise:
    """``shape`` is that of a sample's own factor, and ``log_sd`` the SD of the shared one's log.
    Either is None where the fit has no such error."""

    def __init__(self, values: Mapping[str, Array]) -> None:
        noise, shared = (np.asarray(values.get(n, 0.0)) for n in ("sd_noise", "sd_noise_shared"))
        self.shape = self.log_sd = None
        if (noise > 0).all():
            self.shape = 1 + 0.25 / np.maximum(noise * np.sqrt(1 - shared), 1e-4) ** 2
            self.log_sd = 2 * noise * np.sqrt(shared) if (shared > 0).any() else None

    def by_cell(self, n: Array, ss: Array, variance: Array, cell: Index, stretch: Array) -> Array:
        """Return each cell's log density, less what `constant` gives."""
        if self.log_sd is None:
            return sum_by(self.kernel(n, ss, variance), cell)
        shared = self.shared(n, ss, variance, cell, stretch)
        density = sum_by(self.kernel(n, ss, shared.variance), cell) + shared.height
        return density + self.laplace_gain(shared.slope, shared.curvature)

    def constant(self, n: Array) -> Array:
        """Return the part of each sample's log density that its scatter does not change."""
        half, shape = (n - 1) / 2, self.shape
        if shape is None:
            return -half * np.log(2 * np.pi)
        sizes, size_of = np.unique(half, return_inverse=True)
        constant = gammaln(np.add.outer(sizes, shape)) - gammaln(shape)
        return constant[size_of.ravel()] - half * np.log(2 * np.pi * (shape - 1))

    def kernel(self, n: Array, ss: Array, variance: Array) -> Array:
        """Return the rest of each sample's log density, given the shared factor."""
        half, shape = (n - 1) / 2, self.shape
        if shape is None:
            return -half * np.log(variance) - ss / (2 * variance)
        excess = ss / (2 * (shape - 1) * variance)
        return -half * np.log(variance) - (shape + half) * np.log1p(excess)

    def pull(self, n: Array, ss: Array, variance: Array) -> tuple[Array, Array]:
        """Return the slope and curvature that each sample adds to the shared factor's density."""
        assert self.shape is not None and self.log_sd is not None
        from_fish = (n >= 1) * ss / (ss + 2 * (self.shape - 1) * variance)
        pull = (self.shape + (n - 1) / 2) * from_fish
        slope = pull - np.maximum(n - 1, 0) / 2
        return self.log_sd * slope, self.log_sd**2 * pull * (1 - from_fish)

    def shared(
        self, n: Array, ss: Array, variance: Array, cell: Index, stretch: Array
    ) -> SharedFactor:
        """Expand about the mean of what each cell's samples would estimate."""
        sd = self.log_sd
        assert self.shape is not None and sd is not None
        weight, offset = (n >= 1) / (2 / n + 1 / self.shape), sd**2 / 2 - np.log1p(-1 / self.shape)
        score = sd / 2 * sum_by(stretch[0], cell)
        firmness = 1 + sd**2 / 4 * sum_by(stretch[1], cell)
        start = score + sd * sum_by(weight * (np.log((ss / variance + 1) / n) + offset), cell)
        start /= firmness + sd**2 * sum_by(weight, cell)
        moved = variance * np.exp((n >= 1) * (sd * start - sd**2 / 2)[cell])
        slope, curvature = (sum_by(each, cell) for each in self.pull(n, ss, moved))
        height = start * (score - firmness * start / 2)
        return SharedFactor(moved, height, slope + score - firmness * start, firmness + curvature)

    def draw(
        self, variance: Array, cell: Index, random: np.random.Generator
    ) -> tuple[Array, Array | float]:
        """Return new samples' variances with their errors, and the share by which gaps stretch."""
        if self.shape is not None:
            variance = variance * (self.shape - 1) / random.gamma(self.shape, size=variance.shape)
        if (sd := self.log_sd) is None:
            return variance, 0.0
        shared = random.normal(0, sd, (cell.max() + 1, *variance.shape[1:]))[cell]
        return variance * np.exp(shared - sd**2 / 2), shared / 2

    def laplace_gain(self, slope: Array, curvature: Array) -> Array:
        """Return the log integral over the shared factor, less the height at the expansion."""
        assert self.log_sd is not None
        newton = slope / curvature
        return (slope * newton / (1 + (newton * self.log_sd) ** 2) - np.log(curvature)) / 2
