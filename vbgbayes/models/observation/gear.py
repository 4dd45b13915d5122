"""Selection by length: the gear and size limits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.priors import Fixed, Prior, as_prior
from vbgbayes.surveys import numbers, read_table

_FLOOR = 1e-6
# Weight, centre and width of three normal steps whose sum is the logistic with L50 0 and L95 1.
_LOGISTIC = [[0.42395273, 0.49441789, 0.08162938], [0, 0, 0], [0.418064, 0.666432, 1.024769]]
_MOST_STEPS = 8

Selectivity: TypeAlias = str | Path | pd.DataFrame | pd.Series | Sequence[float | str | Prior]
SizeLimit = float | str | Sequence[float | None]
Selected = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Gear:
    """Selectivity as a sum of normal steps, and size limits, of which 0 is absent.

    ``l50`` and ``l95`` may be draws, along the last axis of what the methods are given.
    """

    steps: Array
    l50: Any
    l95: Any
    lower_limit: float
    upper_limit: float

    @property
    def selects(self) -> bool:
        return bool(self.steps.size or self.lower_limit or self.upper_limit)

    def selectivity(self, lengths: Array) -> Array:
        """Return the chance that a fish of each length is caught and kept."""
        caught = self._through_gear(lengths, 0 * lengths)[0] if self.steps.size else 1.0
        legal = (lengths >= self.lower_limit) & (lengths <= (self.upper_limit or np.inf))
        return np.where(legal, caught, 0.0)

    def select(self, mean: Array, variance: Array) -> Selected:
        """Return the share of normal lengths that is caught, and its mean and variance.

        Under both a gear and limits, what the gear catches is taken as normal again.
        """
        caught = np.ones_like(mean)
        if self.steps.size:
            caught, mean, variance = self._through_gear(mean, variance)
        if self.lower_limit or self.upper_limit:
            legal, mean, variance = self._within_limits(mean, variance)
            caught = caught * legal
        return caught, mean, variance

    def _through_gear(self, mean: Array, variance: Array) -> Selected:
        caught, slope, bend, span = _FLOOR, 0.0, 0.0, self.l95 - self.l50
        for weight, centre, width in self.steps.T:
            sharpness = 1 / np.sqrt(variance + (span * width) ** 2)
            z = (mean - self.l50 - span * centre) * sharpness
            density = weight * _normal_density(z) * sharpness
            caught = caught + weight * ndtr(z)
            slope, bend = slope + density, bend + density * z * sharpness
        shift = variance * slope / caught
        return np.asarray(caught), mean + shift, variance - shift**2 - variance**2 * bend / caught

    def _within_limits(self, mean: Array, variance: Array) -> Selected:
        sd = np.sqrt(variance)
        above = (mean - self.lower_limit) / sd if self.lower_limit else np.array(40.0)
        below = (self.upper_limit - mean) / sd if self.upper_limit else np.array(40.0)
        caught = ndtr(above) * ndtr(below) - ndtr(-above) * ndtr(-below) + 1e-200
        low, high = _normal_density(above) / caught, _normal_density(below) / caught
        bend = low * above + high * below
        return caught, mean + sd * (low - high), variance * (1 - bend - (low - high) ** 2)


def read_selectivity(given: Selectivity) -> tuple[dict[str, Any], dict[str, Prior]]:
    """Return the option to save, and the priors of a logistic's ``l50`` and ``l95``."""
    if isinstance(given, str) and not Path(given).exists() and "," in given:
        given = _split_outside_brackets(given)
    if isinstance(given, str | Path | pd.DataFrame | pd.Series):
        lengths, values = _selectivity_table(given)
        table = {"lengths": lengths.tolist(), "values": values.tolist()}
        return table | {"steps": _steps_through(lengths, values).tolist()}, {}
    if isinstance(given, Mapping) or np.shape(np.array(given, object)) != (2,):
        raise InputError(
            f"selectivity must be L50 and L95, such as 27,35, or a table of length and "
            f"selectivity, not {given!r}."
        )
    return {"steps": _LOGISTIC}, {"l50": as_prior(given[0]), "l95": as_prior(given[1])}


def typical_value(prior: Prior) -> float:
    """Return a fixed value, or the median of a prior."""
    return prior.value if isinstance(prior, Fixed) else float(prior.quantiles(0.5))


def read_size_limit(given: SizeLimit) -> list[float]:
    """Return the lower and upper limit from 30, "30-45", "-45" or a pair; 0 where there is none."""
    ends: Any = re.split("[-,\u2013]", given) if isinstance(given, str) else given
    try:
        lower, upper, *more = [float(end or 0) for end in np.atleast_1d(ends)] + [0.0]
    except (TypeError, ValueError):
        lower, upper, more = 0.0, 0.0, []
    upper = 0.0 if upper == np.inf else upper
    if len(more) > 1 or not (0 <= lower < (upper or np.inf) and lower + upper > 0):
        raise InputError(
            f"size_limit must be the smallest length kept, such as 30, or the smallest and "
            f"largest, such as 30-45, not {given!r}."
        )
    return [lower, upper]


def _split_outside_brackets(text: str) -> list[str]:
    return re.split(r",(?![^()]*\))", text)


def _selectivity_table(given: str | Path | pd.DataFrame | pd.Series) -> tuple[Array, Array]:
    if isinstance(given, pd.Series):
        given = pd.DataFrame({"length": given.index, "selectivity": given.to_numpy()})
    table = read_table(given)
    named = [column for column in table.columns if column.lower().startswith(("sel", "reten"))]
    others = [column for column in table.columns if column not in named]
    sized = [column for column in others if column.lower().startswith(("len", "size"))]
    if len(table.columns) == 2 and not named:
        sized, named = others[:1], others[1:]
    if len(named) != 1 or len(sized or others) != 1:
        raise InputError(
            f"A table of selectivity needs the columns length and selectivity; {table.name} has "
            f"{table.list_columns()}."
        )
    of_length = (sized or others)[0]
    lengths, values = numbers(table, of_length), numbers(table, named[0])
    table.refuse(~(lengths >= 0), of_length, "is not a length. Correct it.")
    table.refuse(pd.Index(lengths).duplicated(), of_length, "stands twice. Give one row a length.")
    table.refuse(~(values >= 0), named[0], "is not a selectivity of 0 or more. Correct it.")
    if len(table) < 2 or not values.max() > 0:
        raise InputError(f"{table.name} needs two lengths or more, and a selectivity above 0.")
    order = np.argsort(lengths)
    return lengths[order], values[order] / values.max()


def _steps_through(lengths: Array, values: Array) -> Array:
    """Return few steps that follow the table, which is level beyond its ends."""
    from scipy.optimize import least_squares

    span = np.ptp(lengths)
    # Straight lines between the rows, as narrow steps: always faithful, but slow to compute.
    knots = np.union1d(lengths, np.linspace(lengths[0], lengths[-1], 25))
    rise, middle = np.diff(np.interp(knots, lengths, values)), (knots[1:] + knots[:-1]) / 2
    start = np.array([[values[0]], [-100 * lengths[-1]], [span]])
    every = np.array([rise, middle, 0.4 * np.diff(knots)])[:, np.abs(rise) > 1e-9]
    # Close rows lie on a smooth curve, which is better followed than the lines between them.
    at = lengths if len(lengths) >= 20 else knots
    beyond = span * np.array([0.1, 1])
    at = np.concatenate([at, lengths[0] - beyond, lengths[-1] + beyond])
    wanted, wide = np.interp(at, lengths, values), np.linspace(0, 2 * lengths[-1], 1000)

    def curve(steps: Array, x: Array) -> Array:
        return ndtr((x[:, None] - steps[1]) / steps[2]) @ steps[0]

    def unpacked(free: Array) -> Array:
        weight, centre, log_width = free.reshape(3, -1)
        steps = np.array([weight, span * centre, span * np.exp(log_width.clip(-7, 3))])
        return np.hstack([start, steps]) if values[0] > 0 else steps

    def misfit(free: Array) -> Array:
        return (curve(unpacked(free), at) - wanted) / np.sqrt(wanted + 1e-3)

    climbed = np.cumsum(np.abs(every[0]))
    for count in range(1, min(_MOST_STEPS, len(climbed) - 1) + 1):
        part = np.minimum((climbed - np.abs(every[0]) / 2) * count // climbed[-1], count - 1)
        own = [every[:, part == each] for each in np.unique(part)]
        first = [
            (each[0].sum(), each[1].mean() / span, np.log((each[1].std() + each[2].mean()) / span))
            for each in own
        ]
        found = least_squares(misfit, np.transpose(first).ravel(), max_nfev=100)
        if np.abs(found.fun).max() < 0.01 and curve(unpacked(found.x), wide).min() > -_FLOOR / 2:
            return unpacked(found.x)
    return np.hstack([start, every])


def _normal_density(z: Array) -> Array:
    return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
