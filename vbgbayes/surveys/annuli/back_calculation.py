"""From the radius of an annulus to the length that the fish had when it formed.

The methods are those reviewed by Vigliola and Meekan (2009), in Tropical Fish Otoliths, 174-211.
"""

from dataclasses import dataclass, fields

import numpy as np

from vbgbayes.arguments import require_choice, require_number
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.roles import flag_of

_ORIGIN = ("initial_length", "initial_radius")
# Each with the constants that it takes.
METHODS = {
    "fraser-lee": ("intercept",),
    "dahl-lea": (),
    "body-proportional": (),
    "scale-proportional": (),
    "biological-intercept": _ORIGIN,
    "modified-fry": _ORIGIN,
}


@dataclass(frozen=True)
class BackCalculation:
    """A method, and the constants that the user gave."""

    method: str
    intercept: float | None = None
    initial_length: float | None = None
    initial_radius: float | None = None

    def __post_init__(self) -> None:
        require_choice("back_calculation", self.method, METHODS)
        for name in (each.name for each in fields(self)[1:]):
            value, taken = getattr(self, name), name in METHODS[self.method]
            if value is None and taken and name in _ORIGIN:
                raise InputError(
                    f"{self.method} needs a fish's length and radius when the two begin to grow "
                    "together, as at hatching. Give --initial-length and --initial-radius."
                )
            if value is not None and not taken:
                raise InputError(f"{self.method} takes no {flag_of(name)}. Drop it.")
            if value is not None:
                require_number(name, value, "above zero" if name in _ORIGIN else "finite")

    def lengths(self, radii: Array, radius: Array, length: Array) -> tuple[Array, str]:
        """Return lengths (fish, annulus), from the sizes at capture, and the constants used."""
        known = np.isfinite(radius + length)
        sizes = radius[known], length[known]
        radius, length = radius[:, None], length[:, None]
        origin, start = self.initial_length or 0.0, self.initial_radius or 0.0
        if self.method == "dahl-lea":
            return length * radii / radius, ""
        if self.method == "biological-intercept":
            slope = (length - origin) / (radius - start)
            return length + slope * (radii - radius), ""
        if self.intercept is None and min(len(np.unique(each)) for each in sizes) < 3:
            raise InputError(
                f"{self.method} needs fish of at least three sizes, to relate length to radius. "
                "Add fish, or use --back-calculation dahl-lea."
            )
        if self.method == "modified-fry":
            radii, radius = radii / start, radius / start
            a = _fry_intercept(radius[known, 0], sizes[1], origin)
            grown = ((length - a) / (origin - a)) ** (np.log(radii) / np.log(radius))
            return a + (origin - a) * grown, f" (a = {a:.5g})"
        if self.method == "scale-proportional":
            b, a = np.polyfit(*sizes[::-1], 1)
            return ((a + b * length) * radii / radius - a) / b, f" (R = {a:.5g} + {b:.5g} L)"
        b, a = np.polyfit(*sizes, 1) if self.intercept is None else (0, self.intercept)
        if self.method == "fraser-lee":
            return a + (length - a) * radii / radius, f" (a = {a:.5g})"
        return length * (a + b * radii) / (a + b * radius), f" (L = {a:.5g} + {b:.5g} R)"


def _fry_intercept(radius: Array, length: Array, origin: float) -> float:
    """Return ``a`` of the least-squares curve L = a + b R^c through the origin, where R is 1."""
    from scipy.optimize import minimize_scalar

    def fitted(power: float) -> tuple[np.ndarray, np.ndarray]:
        return np.linalg.lstsq(radius[:, None] ** power - 1, length - origin, rcond=None)[:2]

    best = minimize_scalar(lambda c: fitted(c)[1][0], bounds=(0.05, 6), options={"xatol": 1e-9})
    return origin - float(fitted(best.x)[0][0])
