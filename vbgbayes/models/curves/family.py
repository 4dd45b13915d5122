"""The named curves, and the NumPy twin of ``stan/functions/curve_shapes.stan``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vbgbayes.models.observation.seasons import TURN


@dataclass(frozen=True)
class Curve:
    """A member of the family.

    Parameters
    ----------
    shape
        Its fixed shape, or the name of the parameter that sets it: ``power`` or ``shape``.
    exponential
        Whether it describes log length (general model 2).
    same_as
        Another name of the very same curve.
    """

    title: str
    formula: str
    shape: float | str
    exponential: bool = False
    same_as: str | None = None

    @property
    def free_shape(self) -> str | None:
        return self.shape if isinstance(self.shape, str) else None

    @property
    def reaches_zero(self) -> bool:
        """Whether size is zero at t0, whatever the parameters."""
        return self.shape in (1.0, "power")


_RISE, _SIGMOID = "(1 - exp(-k (age - t0)))", "(1 + exp(-k (age - t0)))"
_RICHARDS = "(1 - c exp(-k age))^(1 / shape)"
_LOG = "log(L / base) = log(linf / base)"
CURVES = {
    "vb": Curve("von Bertalanffy", f"L = linf {_RISE}", 1.0),
    "power": Curve("von Bertalanffy with a power constant", f"L = linf {_RISE}^power", "power"),
    "richards": Curve("Richards", f"L = linf {_RICHARDS}", "shape"),
    "gompertz": Curve("Gompertz", "L = linf exp(-exp(-k (age - t0)))", 0.0),
    "logistic": Curve("logistic", f"L = linf / {_SIGMOID}", -1.0),
    "exp-vb": Curve("exponential von Bertalanffy", f"{_LOG} {_RISE}", 1.0, True, "gompertz"),
    "exp-richards": Curve("exponential Richards", f"{_LOG} {_RICHARDS}", "shape", True),
    "exp-logistic": Curve("exponential logistic", f"{_LOG} / {_SIGMOID}", -1.0, True),
}


@dataclass(frozen=True)
class Growth:
    """A curve with values for its parameters: numbers, or arrays that broadcast together.

    Ages are exact, since birth. With an ``amplitude``, growth is fastest at ``summer_age`` and at
    whole years from it. ``young_share`` holds at the age ``youngest``, which may differ by group.
    """

    curve: Curve
    linf: Any
    k: Any
    young_share: Any
    shape: Any
    youngest: Any
    base: float = 0.0
    amplitude: Any = None
    summer_age: Any = None

    def length(self, age: Any) -> Any:
        """Return length at age. Before a curve's size is zero, it is held there."""
        size = self.size(self.linf) * self._share(age)
        return self.base * np.exp(size) if self.base else size

    def rate(self, age: Any) -> Any:
        """Return the growth in length per unit of age."""
        share = self._share(age)
        share = share + (share == 0)  # Nothing grows before t0, as nothing does at the asymptote.
        slope = self.size(self.linf) * self.k * share ** (1 - self.shape) * self._distance(share)
        if self.amplitude is not None:
            slope = slope * (1 + self.amplitude * np.cos(TURN * (age - self.summer_age)))
        return slope * self.length(age) if self.base else slope

    def age_at(self, length: Any) -> Any:
        """Return the age at a length, or NaN for a length that the curve never has."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._age_at_distance(self._distance(self.size(length) / self.size(self.linf)))

    def t0(self) -> Any:
        """Return the age of zero size or, for Gompertz and logistic curves, the inflection."""
        if self.curve.reaches_zero or self.curve.free_shape:
            return self._age_at_distance(1 / self.shape)
        return self._age_at_distance(1.0)

    def inflection(self) -> Any:
        """Return the age at which size grows fastest. It exists where the shape is below 1."""
        return self._age_at_distance(1.0)

    def size(self, length: Any) -> Any:
        """Return length on the scale of the curve: as it is, or as its log over the base."""
        return np.log(length / self.base) if self.base else length

    def _distance(self, share: Any) -> Any:
        """Return the measure of the way to the asymptote that decays as exp(-k age)."""
        if self.curve.shape == 0:
            return -np.log(share)
        return -np.expm1(self.shape * np.log(share)) / self.shape

    def _age_at_distance(self, distance: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            elapsed = np.log(self._distance(self.young_share) / distance) / self.k
            age = self.youngest + elapsed
            for halving in range(0 if self.amplitude is None else 48):
                age = age - np.sign(self._elapsed(age) - elapsed) / 2**halving / TURN
        return age

    def _elapsed(self, age: Any) -> Any:
        """Return the time for growth since the youngest age, by Somers's seasonal clock."""
        if self.amplitude is None:
            return age - self.youngest
        now, then = (np.sin(TURN * (each - self.summer_age)) for each in (age, self.youngest))
        return age - self.youngest + self.amplitude * (now - then) / TURN

    def _share(self, age: Any) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            decay = np.exp(np.minimum(-self.k * self._elapsed(age), 500))
            if self.curve.shape == 0:
                return self.young_share**decay
            powered = 1 - decay + decay * self.young_share**self.shape
            # Rounding would leave a trace of length at t0 itself.
            return (np.maximum(powered, 0) * (powered > 1e-9 * (decay - 1))) ** (1 / self.shape)
