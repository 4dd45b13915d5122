"""Modes of a density: the engine's L-BFGS, finished by Newton steps."""

from dataclasses import dataclass

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Target
from vbgbayes.errors import EngineError

_DIFFERENCE = 1e-5
_NEWTON_STEPS = 60
_NEGLIGIBLE_GAIN = 1e-5
_LONGEST_STEP = 2.0
# SciPy's first step is of length one, which can leap to another hill.
_FIRST_STEP = 0.02
# Parameters are of order one, so a direction with an SD above ten is not determined by the data.
FLAT_CURVATURE = 1e-2


@dataclass(frozen=True)
class Mode:
    """A maximum, with the eigenvalues and eigenvectors (columns) of minus the Hessian there."""

    point: Array
    log_density: float
    curvatures: Array
    directions: Array
    converged: bool

    @property
    def flat(self) -> np.ndarray:
        """Mark the directions along which the density does not fall."""
        return self.curvatures < max(FLAT_CURVATURE, 1e-10 * self.curvatures.max())

    def covariance(self, widest: float = 1.0) -> Array:
        """Return the normal approximation's covariance, with no SD above ``widest``."""
        # The upper limit keeps it positive definite at a spike, as of data without noise.
        variances = 1 / np.clip(self.curvatures, widest**-2, 1e13 * widest**-2)
        covariance = (self.directions * variances) @ self.directions.T
        return (covariance + covariance.T) / 2


def climb_all(target: Target, starts: Array) -> tuple[Array, Array]:
    """Run L-BFGS from each start; return the ends and their log densities, best first."""
    ends = np.array([target.climb(start) for start in starts])
    densities = np.nan_to_num(target.gradients(ends)[0], nan=-np.inf, neginf=-np.inf)
    order = np.argsort(-densities, kind="stable")
    return ends[order], densities[order]


def climb_far(target: Target, start: Array) -> Array:
    """Run L-BFGS with a long memory. Stan's keeps five steps, and stalls on narrow ridges."""
    from scipy.optimize import minimize

    def depth(steps: Array) -> tuple[float, Array]:
        (density,), (slope,) = target.gradients((start + _FIRST_STEP * steps)[None])
        usable = np.isfinite(density + slope.sum())
        return (-density, -_FIRST_STEP * slope) if usable else (1e30, 0 * steps)

    found = minimize(depth, 0 * start, jac=True, method="L-BFGS-B", options={"maxcor": 50})
    return start + _FIRST_STEP * found.x


def find_mode(target: Target, starts: Array) -> Mode:
    """Return the highest maximum reached from the starts."""
    ends, densities = climb_all(target, starts)
    if not np.isfinite(densities[0]):
        target.outputs(starts[:1])  # Raises Stan's own reason, where it has one.
        raise EngineError("The model gives the data no probability at any start. Check the priors.")
    point, fractions = ends[0], 0.5 ** np.arange(-2, 14)
    for remaining in reversed(range(_NEWTON_STEPS)):
        density, slope, curvatures, directions = _local_shape(target, point)
        along = directions.T @ slope / np.maximum(np.abs(curvatures), 1e-8)
        step = directions @ np.clip(along, -_LONGEST_STEP, _LONGEST_STEP)
        trials = point + fractions[:, None] * step
        gains = np.nan_to_num(target.gradients(trials)[0] - density, nan=-np.inf)
        # Settle well inside the tolerance when it is cheap: small data sets deserve all digits.
        if gains.max() < _NEGLIGIBLE_GAIN or not remaining:
            if gains.max() > 0:
                point, density = trials[gains.argmax()], density + gains.max()
            break
        point = trials[gains.argmax()]
    return Mode(point, density, curvatures, directions, bool(gains.max() < 1e-3))


def _local_shape(target: Target, point: Array) -> tuple[float, Array, Array, Array]:
    offsets = _DIFFERENCE * np.eye(len(point))
    densities, slopes = target.gradients(np.vstack([point, point + offsets, point - offsets]))
    above, below = np.split(np.nan_to_num(slopes[1:], posinf=0, neginf=0), 2)
    hessian = (below - above) / (2 * _DIFFERENCE)
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    return float(densities[0]), np.nan_to_num(slopes[0]), curvatures, directions
