"""Checks of the arguments that users give, each with one clear error."""

import argparse
from collections.abc import Callable, Collection
from functools import partial
from numbers import Real
from typing import Any, Literal, cast

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError

Range = Literal["finite", "above zero", "zero or more", "between 0 and 1"]
_ALLOWED = {
    "finite": lambda values: values == values,
    "above zero": lambda values: values > 0,
    "zero or more": lambda values: values >= 0,
    "between 0 and 1": lambda values: (values >= 0) & (values <= 1),
}


def require_numbers(name: str, given: Any, allowed: Range = "finite") -> Array:
    """Return ``given`` as an array of floats, or name its first value that is out of range."""
    values = _as_floats(name, given)
    wrong = ~(np.isfinite(values) & _ALLOWED[allowed](values))
    if wrong.any():
        raise InputError(f"{name} must be {allowed}, not {values[wrong].flat[0]:g}.")
    return values


def require_number(name: str, given: Any, allowed: Range = "finite") -> float:
    """Return one number in range."""
    values = require_numbers(name, given, allowed)
    if values.ndim:
        raise InputError(f"{name} must be one number, not a list of {values.size}.")
    return float(values)


def require_edges(given: Any) -> Array:
    """Return rising class edges. A last edge of infinity gets the width of the class before."""
    edges = _as_floats("edges", given).copy()
    if edges.ndim != 1 or len(edges) < 3:
        raise InputError(
            "edges must list at least three lengths, the bounds of two classes, as in "
            "range(0, 121, 5)."
        )
    if edges[-1] == np.inf:
        edges[-1] = 2 * edges[-2] - edges[-3]
    require_numbers("edges", edges, "finite")
    if len(falls := np.flatnonzero(np.diff(edges) <= 0)):
        raise InputError(
            f"edges must be increasing, but {edges[falls[0]]:g} is followed by "
            f"{edges[falls[0] + 1]:g}. Sort them and remove repeats."
        )
    return edges


def _as_floats(name: str, given: Any) -> Array:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "iuf" or not values.size:
        raise InputError(f"{name} must be numeric, not {given!r}.")
    return values.astype(float)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")


def require_whole(name: str, value: Any, lowest: int, highest: int) -> int:
    """Return a whole number within bounds, or refuse it."""
    if not isinstance(value, Real) or not lowest <= float(value) <= highest or value % 1:
        raise InputError(
            f"{name} must be a whole number from {lowest} to {highest}, not {value!r}."
        )
    return int(cast(float, value))


def whole(lowest: int, highest: int) -> Callable[[str, Any], int]:
    """Return `require_whole` within these bounds, as the check of an option."""
    return partial(require_whole, lowest=lowest, highest=highest)


def require_positive(name: str, value: Any) -> float:
    """Return a finite number above zero, or refuse it."""
    if not isinstance(value, Real) or not 0 < float(value) < float("inf"):
        raise InputError(f"{name} must be a number above zero, not {value!r}.")
    return float(value)


def listed_numbers(text: str) -> list[float]:
    """Read an option such as ``3,7``."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"write numbers such as 3,7, not {text!r}") from None
