"""Growth matrices from fits to ages or tags, one for each draw."""

from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.arrays import Array
from vbgbayes.dynamics.increments import fabens, spread_for_step
from vbgbayes.dynamics.matrices import Form, flattened, growth_matrix
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.fitting.fit import Fit

_FORM = ("dt", "family", "placement", "variance", "max_jump")


def growth_matrix_from(fit: Fit, edges: Any, *, draws: int = 200, **options: Any) -> xr.DataArray:
    """Return a fit's growth matrices, as (chain, draw, ..., from_length, to_length).

    Parameters
    ----------
    fit
        A fit to **tags** gives all that is needed; its spread is converted from the median time
        at liberty to ``dt`` by `spread_for_step`. A **curve** gives the mean increment along it,
        and needs ``c``. A **cohort** fit gives its own Gaussian step, by year; in it fish can
        shrink, and only ``dt`` and ``placement`` can be chosen.
    draws
        About how many posterior draws to use.
    **options
        As for `growth_matrix`: ``dt``, ``c``, ``family``, ``placement`` and so on.

    Examples
    --------
    >>> matrices = growth_matrix_from(tags, range(60, 181, 5), dt=0.25)  # doctest: +SKIP
    >>> matrices.mean(("chain", "draw"))  # doctest: +SKIP
    """
    if getattr(fit, "kind", None) not in _MAKERS:
        raise InputError("A growth matrix needs a fit from fit_curve, fit_tags or fit_cohorts.")
    if unknown := [name for name in options if name not in (*_FORM, "c", "beta")]:
        require_choice("option", unknown[0], ("c", "beta", *_FORM))
    attrs: dict[str, Any] = {"unit": fit.unit or ""}
    if fit.method == "mle":
        attrs["flat_directions"] = int(fit.draws.attrs["flat_directions"])
    else:
        each_chain = -(-require_whole("draws", draws, 1, 10**6) // fit.draws.sizes["chain"])
        thinned = np.unique(np.linspace(0, fit.draws.sizes["draw"] - 1, each_chain).astype(int))
        if getattr(options.get("c"), "sizes", {}).get("draw") == fit.draws.sizes["draw"]:
            options["c"] = options["c"].isel(draw=thinned)
        fit = fit.with_draws(fit.draws.isel(draw=thinned))
    return _MAKERS[fit.kind](fit, edges, options).assign_attrs(attrs)


def _from_tags(fit: Any, edges: Any, options: dict[str, Any]) -> xr.DataArray:
    law, k = fit.options.variance, fit.draws["k"]
    options = {"family": fit.options.family, "variance": law} | options
    if "c" not in options and "beta" not in options:
        if options["variance"] != law:
            raise InputError(
                f"These tags were fitted with variance {law!r}. Fit them again with "
                f"{options['variance']!r}, or give c."
            )
        dt = Form(options.get("dt", 1.0)).dt
        options["c"] = spread_for_step(fit.variance_constant, k, fit.time_at_liberty, dt, law)
    return growth_matrix(edges, linf=fit.draws["linf"], k=k, **options)


def _from_curve(fit: Any, edges: Any, options: dict[str, Any]) -> xr.DataArray:
    form = Form(**{name: options[name] for name in _FORM if name in options})
    growth = fit.growth()
    if fit.age_unit != "years":
        text = f"This curve's ages are in {fit.age_unit}, and so is dt: {form.dt:g}."
        warn(FitWarning, f"{text} For years, read them with age_unit=.")

    def mean(lengths: Array, each: dict[str, Array]) -> Array:
        linf = each["linf"]
        start = np.clip(lengths, growth.base + 1e-9 * linf, linf)
        # The same curve, drawn from each starting length at age 0.
        share = growth.size(start) / growth.size(linf)
        onward = type(growth)(growth.curve, linf, each["k"], share, each["shape"], 0, growth.base)
        return np.where(lengths < linf, onward.length(form.dt) - start, 0)

    parameters = {"linf": growth.linf, "k": growth.k, "shape": xr.DataArray(growth.shape)}
    return form.matrices(edges, mean, parameters, options.get("c"), options.get("beta"))


def _from_cohorts(fit: Any, edges: Any, options: dict[str, Any]) -> xr.DataArray:
    if fixed := [name for name in options if name not in ("dt", "placement")]:
        raise InputError(
            f"The cohort model has its own Gaussian step, so {fixed[0]} cannot be chosen. For "
            "other increments, give its draws of linf and k to growth_matrix."
        )
    form = Form(**{"dt": fit.options.time_step, **options}, family="normal", variance="constant")
    limitation = fit.limitation_draws()
    template, each = flattened({**limitation.data_vars, "k": fit.draws["k"]})
    lowest = -np.inf if fit.options.shrink else 0.0

    def moments(lengths: Array, cases: slice) -> tuple[Array, Array]:
        linf, sd, k = (each[name][cases] for name in ("linf", "linf_sd", "k"))
        mean = np.maximum(fabens(lengths, linf, k, form.dt), lowest)
        return mean, np.broadcast_to(-np.expm1(-2 * k * form.dt) * sd**2, mean.shape)

    return form.from_moments(edges, moments, template)


_MAKERS = {"tags": _from_tags, "curve": _from_curve, "cohorts": _from_cohorts}
