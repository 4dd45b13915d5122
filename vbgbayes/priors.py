"""Priors: small printable objects, in the units of the user's data."""

import math
import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from vbgbayes.errors import InputError


@dataclass(frozen=True, repr=False)
class Prior:
    """A prior distribution. It is cut off where the parameter cannot go, as at zero for an SD."""

    stan_family: ClassVar[int]
    positive_arguments: ClassVar[tuple[str, ...]] = ()
    # Whether it came from the user, through `as_prior`, and is no default.
    given = False

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            label = f"{type(self).__name__}: {field.name}"
            if not isinstance(given, int | float | np.number) or not math.isfinite(given):
                raise InputError(f"{label} must be a finite number, not {given!r}.")
            if field.name in self.positive_arguments and given <= 0:
                raise InputError(f"{label} must be above zero, not {given!r}.")
            object.__setattr__(self, field.name, float(given))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{value:.4g}' for value in astuple(self))})"

    def stan_arguments(self) -> tuple[float, ...]:
        """Return the arguments in the order that Stan's density takes them."""
        return astuple(self)

    def support(self) -> tuple[float, float]:
        """Return the lowest and highest value that the prior allows."""
        return -math.inf, math.inf

    def scaled(self, factor: float) -> "Prior":
        """Return the prior of the parameter times ``factor``."""
        raise InputError(f"{self!r} suits only parameters without a unit. Try Normal or LogNormal.")

    def log_density(self, values: Any) -> Any:
        """Return the log density at ``values``."""
        return self.distribution().logpdf(values)

    def quantiles(self, shares: Any) -> Any:
        """Return the values below which these shares of the prior lie."""
        return self.distribution().ppf(shares)

    def normal_scores(self, values: Any, above: float | None = None) -> Any:
        """Return values on the scale where the prior, cut off at ``above``, is standard normal."""
        from scipy.special import ndtri_exp

        prior = self.distribution()
        with np.errstate(divide="ignore", invalid="ignore"):
            below, beyond = prior.logcdf(values), prior.logsf(values)
            if above is not None:
                kept = prior.logsf(above)
                below = below + np.log(-np.expm1(prior.logcdf(above) - below)) - kept
                beyond = beyond - kept
            scores = np.where(below < beyond, ndtri_exp(below), -ndtri_exp(beyond))
        # Some families' tails underflow, beyond 38 SDs.
        return np.where(np.isfinite(scores), scores, (values - prior.mean()) / prior.std())

    def distribution(self) -> Any:
        """Return the prior as a frozen SciPy distribution.

        Importing these costs more than a small fit, so the usual families avoid them.
        """
        from scipy import stats

        return self._from_scipy(stats)

    def _from_scipy(self, stats: Any) -> Any:
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class Fixed(Prior):
    """Hold a parameter at one value. A bare number in ``priors=`` means the same."""

    value: float
    stan_family = 0

    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def scaled(self, factor: float) -> Prior:
        return Fixed(self.value * factor)

    def log_density(self, values: Any) -> Any:
        return np.zeros(np.shape(values))


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """Normal with a mean and an SD; ``Normal(0, s)`` on an SD is the half-normal."""

    mean: float
    sd: float
    stan_family, positive_arguments = 1, ("sd",)

    def scaled(self, factor: float) -> Prior:
        return Normal(self.mean * factor, self.sd * factor)

    def log_density(self, values: Any) -> Any:
        scores = np.subtract(values, self.mean) / self.sd
        return -0.5 * scores**2 - math.log(self.sd * math.sqrt(math.tau))

    def quantiles(self, shares: Any) -> Any:
        from scipy.special import ndtri

        return self.mean + self.sd * ndtri(shares)

    def _from_scipy(self, stats: Any) -> Any:
        return stats.norm(self.mean, self.sd)


@dataclass(frozen=True, repr=False)
class LogNormal(Prior):
    """Lognormal, by the mean and SD of the logarithm, as in Stan and R."""

    log_mean: float
    log_sd: float
    stan_family, positive_arguments = 2, ("log_sd",)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def scaled(self, factor: float) -> Prior:
        return LogNormal(self.log_mean + math.log(factor), self.log_sd)

    def log_density(self, values: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(values)
            density = Normal(self.log_mean, self.log_sd).log_density(logs) - logs
        return np.where(np.less_equal(values, 0), -np.inf, density)[()]

    def quantiles(self, shares: Any) -> Any:
        return np.exp(Normal(self.log_mean, self.log_sd).quantiles(shares))

    def _from_scipy(self, stats: Any) -> Any:
        return stats.lognorm(self.log_sd, scale=math.exp(self.log_mean))


@dataclass(frozen=True, repr=False)
class StudentT(Prior):
    """Student's t with degrees of freedom, a centre and a scale."""

    df: float
    mean: float
    scale: float
    stan_family, positive_arguments = 3, ("df", "scale")

    def scaled(self, factor: float) -> Prior:
        return StudentT(self.df, self.mean * factor, self.scale * factor)

    def log_density(self, values: Any) -> Any:
        squares, half = (np.subtract(values, self.mean) / self.scale) ** 2, (self.df + 1) / 2
        width = math.lgamma(half - 0.5) + math.log(self.scale * math.sqrt(self.df * math.pi))
        return math.lgamma(half) - width - half * np.log1p(squares / self.df)

    def _from_scipy(self, stats: Any) -> Any:
        return stats.t(self.df, self.mean, self.scale)


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """Gamma with a shape and a rate; shape 1 is the exponential."""

    shape: float
    rate: float
    stan_family, positive_arguments = 4, ("shape", "rate")

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def scaled(self, factor: float) -> Prior:
        return Gamma(self.shape, self.rate / factor)

    def log_density(self, values: Any) -> Any:
        from scipy.special import xlogy

        scaled = np.multiply(values, self.rate)
        density = xlogy(self.shape - 1, scaled) - scaled - math.lgamma(self.shape)
        return np.where(scaled < 0, -np.inf, density + math.log(self.rate))[()]

    def quantiles(self, shares: Any) -> Any:
        from scipy.special import gammaincinv

        return gammaincinv(self.shape, shares) / self.rate

    def _from_scipy(self, stats: Any) -> Any:
        return stats.gamma(self.shape, scale=1 / self.rate)


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """Flat between two bounds."""

    lower: float
    upper: float
    stan_family = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lower >= self.upper:
            raise InputError(f"{self!r}: the lower bound must be below the upper.")

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def scaled(self, factor: float) -> Prior:
        return Uniform(self.lower * factor, self.upper * factor)

    def quantiles(self, shares: Any) -> Any:
        return self.lower + (self.upper - self.lower) * np.asarray(shares)

    def _from_scipy(self, stats: Any) -> Any:
        return stats.uniform(self.lower, self.upper - self.lower)


@dataclass(frozen=True, repr=False)
class Beta(Prior):
    """Beta, for a parameter between 0 and 1."""

    alpha: float
    beta: float
    stan_family, positive_arguments = 6, ("alpha", "beta")

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def log_density(self, values: Any) -> Any:
        from scipy.special import betaln, xlog1py, xlogy

        density = xlogy(self.alpha - 1, values) + xlog1py(self.beta - 1, np.negative(values))
        outside = np.less(values, 0) | np.greater(values, 1)
        return np.where(outside, -np.inf, density - betaln(self.alpha, self.beta))[()]

    def _from_scipy(self, stats: Any) -> Any:
        return stats.beta(self.alpha, self.beta)


PriorChoices = Mapping[str, Prior | float | str]
_FAMILIES = {family.__name__.lower(): family for family in Prior.__subclasses__()}


def as_prior(given: Prior | float | str) -> Prior:
    """Return a prior from an object, a number to fix at, or text such as ``Normal(450, 30)``."""
    prior = replace(given) if isinstance(given, Prior) else _parsed(given)
    object.__setattr__(prior, "given", True)
    return prior


def _parsed(given: float | str) -> Prior:
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", str(given))
    try:
        family = _FAMILIES[match[1].lower()] if match else Fixed
        arguments = [float(part) for part in (match[2] if match else str(given)).split(",")]
        return family(*arguments)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        forms = ", ".join(
            f"{family.__name__}({', '.join(field.name for field in fields(family))})"
            for family in _FAMILIES.values()
        )
        raise InputError(f"Cannot read the prior {given!r}. Write one of: {forms}.") from None


def exact_text(prior: Prior) -> str:
    """Return text that ``as_prior`` reads back without rounding."""
    return f"{type(prior).__name__}({', '.join(map(repr, astuple(prior)))})"


def with_choices(defaults: Mapping[str, Prior], choices: PriorChoices | None) -> dict[str, Prior]:
    """Return the defaults with the user's priors in their places."""
    for name in choices or {}:
        if name not in defaults:
            raise InputError(
                f"This model has no prior named {name!r}. Choose from: {', '.join(defaults)}."
            )
    return {**defaults, **{name: as_prior(given) for name, given in (choices or {}).items()}}
