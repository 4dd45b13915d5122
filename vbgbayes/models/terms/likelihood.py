"""What the terms need to know of a model's likelihood, and its slopes by differences."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.terms.design import Parameter

_DIFFERENCE = 1e-6


class Expected(NamedTuple):
    """What a model makes of each of its rows. Only ``log_density`` needs to be exact.

    Attributes
    ----------
    mean, precision
        The expectation of the row's observed mean, and one over its variance.
    values
        How many values in the row tell of that variance; 0 where it follows from the mean.
    """

    log_density: Array
    mean: Array
    precision: Array
    values: Any = 0.0


# It takes the value of each parameter by name, as (..., row).
Likelihood = Callable[[dict[str, Array]], Expected]


class Local(NamedTuple):
    """Slopes with respect to the linear predictors, each (predictor, ..., row)."""

    expected: Expected
    score: Array
    mean: Array
    log_precision: Array

    def roots(self) -> list[Array]:
        """Return two arrays whose squares add up to Fisher's information."""
        precision, values = self.expected.precision, self.expected.values
        return [self.mean * np.sqrt(precision), self.log_precision * np.sqrt(values / 2)]


def expect(
    likelihood: Likelihood, parameters: Mapping[str, Parameter], linked: Mapping[str, Array]
) -> Expected:
    """Evaluate the likelihood at linear predictors."""
    with np.errstate(all="ignore"):
        return likelihood({name: parameters[name].value(each) for name, each in linked.items()})


def local_shape(
    likelihood: Likelihood,
    parameters: Mapping[str, Parameter],
    linked: Mapping[str, Array],
    names: Iterable[str],
) -> Local:
    """Differentiate the likelihood of each row by the named predictors."""
    here, slopes = expect(likelihood, parameters, linked), []
    for name in names:
        step = _DIFFERENCE * parameters[name].scale
        there = expect(likelihood, parameters, {**linked, name: linked[name] + step})
        with np.errstate(all="ignore"):
            gaps = there.log_density - here.log_density, there.mean - here.mean
            changes = np.array(np.broadcast_arrays(*gaps, np.log(there.precision / here.precision)))
        slopes.append(np.nan_to_num(changes / step, posinf=0, neginf=0))
    return Local(here, *np.swapaxes(slopes, 0, 1))
