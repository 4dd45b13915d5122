"""Growth transition matrices from growth parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes import arguments
from vbgbayes.arrays import Array
from vbgbayes.dynamics import increments, transitions
from vbgbayes.dynamics.increments import BETA_BINOMIAL, FAMILIES, VARIANCE_POWERS, fabens
from vbgbayes.dynamics.transitions import PLACEMENTS, Moments, beta_binomial_matrices
from vbgbayes.errors import InputError

FROM, TO = "from_length", "to_length"
# Given lengths and each parameter as a column of cases, the mean increment as (case, length).
MeanIncrement = Callable[[Array, dict[str, Array]], Array]


def growth_matrix(
    edges: Any,
    *,
    linf: Any,
    k: Any,
    dt: float = 1.0,
    c: Any = None,
    family: str = "gamma",
    placement: str = "uniform",
    variance: str = "cv",
    max_jump: int | None = None,
    beta: Any = None,
) -> xr.DataArray:
    """Return the probabilities of growing from each length class into each other in one step.

    The increment from length l has the mean (linf - l)(1 - exp(-k dt)). Fish at or above ``linf``
    stay put. Every row sums to 1, because the last class is a plus group and the first holds any
    fish that shrink below it. The dimensions are (..., from_length, to_length), labelled by lower
    class bounds.

    Parameters
    ----------
    edges
        The rising bounds of the classes, which may be unequal. The last may be infinite.
    linf, k, c, beta
        Numbers, arrays of draws, or DataArrays such as ``fit.draws["k"]``.
    dt
        The time step, in the unit of time of ``k``.
    c
        The increment's variance is ``c * mean**2``, ``c * mean`` or ``c``, as ``variance`` is
        ``cv``, ``proportional`` or ``constant``. It belongs to this step: see `spread_for_step`.
    family
        ``gamma``, ``lognormal``, ``normal`` or ``beta-binomial``.
    placement
        Where fish start: ``uniform`` over their class, or at its ``midpoint``.
    max_jump, beta
        The beta-binomial's largest jump in classes (by default, across all of them), and
        Gadget's beta in the place of ``c``.

    Examples
    --------
    >>> growth_matrix(range(0, 121, 5), linf=120, k=0.2, dt=0.25, c=0.4).shape
    (24, 24)
    """
    form = Form(dt, family, placement, variance, max_jump)

    def mean(lengths: Array, each: dict[str, Array]) -> Array:
        return fabens(lengths, each["linf"], each["k"], form.dt)

    growth = {"linf": labelled("linf", linf), "k": labelled("k", k)}
    return form.matrices(edges, mean, growth, c, beta)


@dataclass(frozen=True)
class Form:
    """The choices that turn a mean increment into a matrix; see `growth_matrix`."""

    dt: float = 1.0
    family: str = "gamma"
    placement: str = "uniform"
    variance: str = "cv"
    max_jump: int | None = None

    def __post_init__(self) -> None:
        dt = arguments.require_number("The time step dt", self.dt, "above zero")
        object.__setattr__(self, "dt", dt)
        arguments.require_choice("family", self.family, (*FAMILIES, BETA_BINOMIAL))
        arguments.require_choice("placement", self.placement, PLACEMENTS)
        arguments.require_choice("variance", self.variance, VARIANCE_POWERS)
        if self.max_jump is not None:
            arguments.require_whole("max_jump", self.max_jump, 1, 10_000)

    def matrices(
        self, edges: Any, mean: MeanIncrement, parameters: dict[str, Any], c: Any, beta: Any = None
    ) -> xr.DataArray:
        if self.family != BETA_BINOMIAL and (beta is not None or self.max_jump is not None):
            raise InputError(f'max_jump and beta belong to the family "{BETA_BINOMIAL}".')
        if (c is None) == (beta is None):
            raise InputError(
                "Give c, which sets the variance of an increment: c=0.4 is a CV of 0.63, and "
                "fit_tags estimates it. Only the beta-binomial takes beta, in the place of c."
            )
        spread = {"c": labelled("c", 0 if c is None else c, "zero or more")}
        if beta is not None:
            spread["beta"] = labelled("beta", beta)
        template, columns = flattened(parameters | spread)

        def moments(lengths: Array, cases: slice) -> tuple[Array, Array]:
            each = {name: column[cases] for name, column in columns.items()}
            grown = np.maximum(mean(lengths, each), 0)
            return grown, increments.increment_variance(grown, each["c"], self.variance)

        return self.from_moments(edges, moments, template, columns.get("beta"))

    def from_moments(
        self, edges: Any, moments: Moments, template: xr.DataArray, beta: Array | None = None
    ) -> xr.DataArray:
        """Return labelled matrices, one for each element of the template."""
        bounds = arguments.require_edges(edges)
        classes, cases = len(bounds) - 1, template.size
        if self.family == BETA_BINOMIAL:
            largest = self.max_jump or classes - 1
            given = None if beta is None else beta[:, 0]
            values = beta_binomial_matrices(bounds, moments, cases, self.placement, largest, given)
        else:
            family = FAMILIES[self.family]
            values = transitions.continuous_matrices(bounds, moments, cases, family, self.placement)
        choices = {name: getattr(self, name) for name in ("dt", "family", "placement", "variance")}
        return xr.DataArray(
            values.reshape(*template.shape, classes, classes),
            dims=(*template.dims, FROM, TO),
            coords={**template.coords, FROM: bounds[:-1], TO: bounds[:-1]},
            name="probability",
            attrs=choices | {"edges": bounds},
        )


def labelled(name: str, given: Any, allowed: arguments.Range = "above zero") -> xr.DataArray:
    """Return a checked parameter; the axes of a plain array are (draw) or (chain, draw)."""
    values = arguments.require_numbers(name, given, allowed)
    if isinstance(given, xr.DataArray):
        return given.astype(float)
    if values.ndim > 2:
        raise InputError(f"{name} has {values.ndim} axes. Name them, in an xarray.DataArray.")
    return xr.DataArray(values, dims=("chain", "draw")[2 - values.ndim :])


def flattened(parameters: dict[str, xr.DataArray]) -> tuple[xr.DataArray, dict[str, Array]]:
    """Broadcast the parameters; return one as a template, and each as a column of cases."""
    try:
        arrays = xr.broadcast(*xr.align(*parameters.values(), join="exact"))
    except ValueError:
        shapes = ", ".join(f"{name} {dict(each.sizes)}" for name, each in parameters.items())
        raise InputError(
            f"The draws do not match: {shapes}. Give each one value, or the same draws."
        ) from None
    columns = [array.values.reshape(-1, 1) for array in arrays]
    return arrays[0], dict(zip(parameters, columns, strict=True))
