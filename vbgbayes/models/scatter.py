"""How lengths scatter about a curve: the NumPy twin of ``stan/functions/length_errors.stan``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammaln, ndtr, ndtri, stdtr, stdtrit

from vbgbayes.fitting import SAMPLE_DIMS, Fit, quantile_names

_QUANTILE_DRAWS = 1000


@dataclass(frozen=True)
class Scatter:
    """A kind of error.

    Parameters
    ----------
    spread
        The name of its parameter of spread.
    proportional, logarithmic, heavy
        Whether the SD is the spread times the curve, whether it is log length that scatters, and
        whether it follows Student's t.
    linear
        Whether the spread is that of young fish, and runs with length to ``sigma_old``.
    """

    title: str
    spread: str
    about: str
    proportional: bool = False
    logarithmic: bool = False
    heavy: bool = False
    linear: bool = False

    @property
    def spreads(self) -> tuple[str, ...]:
        return (self.spread, "sigma_old") if self.linear else (self.spread,)

    @property
    def spread_is_length(self) -> bool:
        return not (self.proportional or self.logarithmic)

    @property
    def needs_fish(self) -> bool:
        """Whether the mean and SD of length at each age are too little for it."""
        return self.logarithmic or self.heavy

    def on_scale(self, length: Any) -> Any:
        """Return lengths on the scale where they scatter evenly."""
        with np.errstate(divide="ignore"):
            return np.log(length) if self.logarithmic else length

    def sd(self, curve: Any, spread: Any) -> Any:
        """Return the SD (Student's scale) on that scale."""
        return spread * curve if self.proportional else spread

    def log_density(self, sets: Any, curve: Any, spread: Any, nu: Any) -> Any:
        """Return the joint log density of the lengths in each of the sets that `pool` makes."""
        n, values, mean, ss, constant = sets[["n", "values", "mean", "ss", "constant"]].to_numpy().T
        variance = self.sd(curve, spread) ** 2
        squares = (mean - self.on_scale(curve)) ** 2
        if self.heavy:
            height = gammaln((nu + 1) / 2) - gammaln(nu / 2) - np.log(nu * np.pi * variance) / 2
            return constant + n * (height - (nu + 1) / 2 * np.log1p(squares / (nu * variance)))
        exponent = (ss + n * squares) / variance
        return constant - (values * np.log(2 * np.pi * variance) + exponent) / 2

    def below(self, length: Any, curve: Any, spread: Any, nu: Any) -> Any:
        """Return the probability that the errors give to values below a length."""
        score = (self.on_scale(length) - self.on_scale(curve)) / self.sd(curve, spread)
        return stdtr(nu, score) if self.heavy else ndtr(score)

    def quantile(self, probability: Any, curve: Any, spread: Any, nu: Any) -> Any:
        """Return quantiles of a fish's length, given that it is positive."""
        if self.logarithmic:
            score = stdtrit(nu, probability) if self.heavy else ndtri(probability)
            return curve * np.exp(spread * score)
        cut = self.below(0.0, curve, spread, nu)
        probability = cut + (1 - cut) * probability
        score = stdtrit(nu, probability) if self.heavy else ndtri(probability)
        return np.maximum(curve + self.sd(curve, spread) * score, 0)

    def draw(self, random: np.random.Generator, curve: Any, spread: Any, nu: Any) -> Any:
        """Return the length of one new fish for each value of the curve; never a negative one."""
        curve, spread, nu = np.broadcast_arrays(curve, spread, nu)
        score = random.standard_t(nu) if self.heavy else random.standard_normal(curve.shape)
        if self.logarithmic:
            return curve * np.exp(spread * score)
        length = curve + self.sd(curve, spread) * score
        again = length < 0
        shares = random.random(again.sum())
        length[again] = self.quantile(shares, curve[again], spread[again], nu[again])
        return length


ERRORS = {
    "normal": Scatter("normal, with one SD at all ages", "sigma", "SD of length at age"),
    "cv": Scatter("normal, with a constant CV", "cv", "CV of length at age", proportional=True),
    "linear": Scatter(
        "normal, with an SD that is linear in the mean length",
        "sigma_young",
        "SD of length at age",
        linear=True,
    ),
    "lognormal": Scatter(
        "lognormal, so the curve is the median length",
        "sigma",
        "SD of log length at age",
        logarithmic=True,
    ),
    "student": Scatter(
        "Student's t, which resists outliers", "sigma", "scale of length at age", heavy=True
    ),
    "log-student": Scatter(
        "Student's t on log length, so the curve is the median length",
        "sigma",
        "scale of log length at age",
        logarithmic=True,
        heavy=True,
    ),
}


def fish_quantiles(
    fit: Fit, scatter: Scatter, curve: Any, spread: Any, nu: Any, level: float
) -> dict[str, xr.DataArray]:
    """Return the predictive interval of one fish, by solving for it: simulation would be jagged."""
    template = curve.isel(chain=0, draw=0, drop=True)
    total = curve.sizes["chain"] * curve.sizes["draw"]
    # Maximum likelihood plugs in its estimates.
    thinned = np.linspace(0, total - 1, 1 if fit.method == "mle" else min(total, _QUANTILE_DRAWS))
    dims = (*SAMPLE_DIMS, *template.dims)
    centre, *rest = (
        each.broadcast_like(curve).transpose(*dims).values.reshape(total, -1)[thinned.astype(int)]
        if each.ndim > 2
        else each.transpose(*SAMPLE_DIMS).values.reshape(total, 1)[thinned.astype(int)]
        for each in (curve, spread, nu)
    )
    under = (np.maximum(centre, 1e-12), *rest)
    cut, ends = scatter.below(0.0, *under), {}
    for name, share in zip(quantile_names(level), (0.5 - level / 2, 0.5 + level / 2), strict=True):
        each = scatter.quantile(share, *under)
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(14):
            middle = (low + high) / 2
            short = ((scatter.below(middle, *under) - cut) / (1 - cut)).mean(axis=0) < share
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        ends[f"fish_{name}"] = template.copy(data=((low + high) / 2).reshape(template.shape))
    return ends
