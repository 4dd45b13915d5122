"""Weight at age: a length-weight posterior joined to a posterior of length at age."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_positive
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.intervals import SAMPLE_DIMS, describe_draws, quantile_names
from vbgbayes.models.curves.fit import CurveFit
from vbgbayes.models.grouping import GroupedFit
from vbgbayes.models.scatter import ERRORS, Scatter
from vbgbayes.models.tabulation import axis
from vbgbayes.surveys.masses import MILLIMETRES

_NODES = 24


def weight_at_age(
    relation: GroupedFit,
    growth: Fit,
    ages: Any,
    forecast: int,
    length_factor: float | None,
    level: float,
) -> pd.DataFrame:
    scatter, lengths = _lengths(growth, ages, forecast)
    relation.require_posterior("Weight at age")
    factor = _length_factor(relation, growth, length_factor, lengths["centre"])
    random = relation.random("mass at age")
    line = _paired(relation.draws[["q", "r", "sigma"]], lengths, random)
    everything = xr.broadcast(*lengths.values(), *line.values())
    template = everything[0].transpose(*SAMPLE_DIMS, ...)
    centre, spread, nu, q, r, sigma = (each.transpose(*template.dims).values for each in everything)
    centre = np.maximum(centre, 1e-9 * centre.max())
    q = q * factor**r

    mean = q * np.exp(sigma**2 / 2) * _moment(scatter, centre, spread, nu, r)
    fish = q * scatter.draw(random, centre, spread, nu) ** r * random.lognormal(0, sigma)
    single = describe_draws(template.copy(data=fish), level)
    more = {f"fish_{name}": single[name] for name in quantile_names(level)}
    more["at_mean_length"] = template.copy(data=q * centre**r).mean(SAMPLE_DIMS)
    return relation.table_of("mass", template.copy(data=mean), level, **more)


def _lengths(growth: Any, ages: Any, forecast: int) -> tuple[Scatter, xr.Dataset]:
    """Return how lengths scatter, and draws of their ``centre``, ``spread`` and ``nu``."""
    if getattr(growth, "kind", None) not in ("curve", "cohorts"):
        raise InputError("Weight at age needs a curve fit or a cohort fit to give lengths at age.")
    growth.require_posterior("Weight at age")
    if isinstance(growth, CurveFit):
        if forecast:
            raise InputError("A curve is the same in all years. Only a cohort fit has a forecast.")
        centre = growth.growth().length(growth.ages(ages))
        scatter, (spread, nu) = growth.scatter, growth.error_draws(centre)
    else:
        cells = growth.length_draws(forecast=forecast)
        if ages is not None:
            wanted, known = axis("age", ages).values, cells["age"].values
            if not np.isin(wanted, known).all():
                raise InputError(f"The cohort fit has the ages {known[0]} to {known[-1]} only.")
            cells = cells.isel(age=np.searchsorted(known, wanted))
        scatter, centre = ERRORS["normal"], cells["mean"]
        spread, nu = cells["sd"], xr.DataArray(0.0)
    return scatter, xr.Dataset({"centre": centre, "spread": spread, "nu": nu})


def _paired(line: xr.Dataset, lengths: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
    """Give each draw of length a draw of the line: the two posteriors are independent."""
    if "group" in line.dims and "group" in lengths.dims:
        ours, theirs = (list(each["group"].values) for each in (line, lengths))
        if not set(theirs) <= set(ours):
            raise InputError(
                f"The growth fit has the groups {', '.join(theirs)} and the length-weight fit "
                f"{', '.join(ours)}. Group both by the same column, or only one of them."
            )
        line = line.sel(group=theirs)
    shape = [lengths.sizes[dim] for dim in SAMPLE_DIMS]
    available = line.sizes["chain"] * line.sizes["draw"]
    places = np.divmod(np.resize(random.permutation(available), shape), line.sizes["draw"])
    chain, draw = (xr.DataArray(each, dims=SAMPLE_DIMS) for each in places)
    return line.drop_vars(SAMPLE_DIMS).isel(chain=chain, draw=draw)


def _moment(scatter: Scatter, centre: Any, spread: Any, nu: Any, r: Any) -> Any:
    """Return the mean of length to the power r."""
    if scatter.logarithmic:
        return centre**r * np.exp((r * spread) ** 2 / 2)
    # The outermost nodes leave out 0.2% of each tail, without which Student's t has no such mean.
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return sum(
        weight / 2 * scatter.quantile((node + 1) / 2, centre, spread, nu) ** r
        for node, weight in zip(nodes, weights, strict=True)
    )


def _length_factor(
    relation: GroupedFit, growth: Fit, given: float | None, centre: xr.DataArray
) -> float:
    """Return what turns the growth fit's lengths into the relation's unit."""
    if given is not None:
        return require_positive("length_factor", given)
    ours, theirs = relation.unit, growth.unit
    if ours in MILLIMETRES and theirs in MILLIMETRES:
        return MILLIMETRES[theirs] / MILLIMETRES[ours]
    if ours and ours == theirs:
        return 1.0
    cure = "State both units (unit=, --unit), or give length_factor (--length-factor)."
    rows = growth.rows if isinstance(growth, CurveFit) else None
    longest = float(centre.median(SAMPLE_DIMS).max() if rows is None else rows["length"].max())
    ratio = longest / relation.rows["length"].max()
    if (ours and theirs) or not 0.45 < ratio < 2.2:
        raise InputError(
            f"The two fits may not share a unit of length: the growth fit reaches {longest:.4g} "
            f"({theirs or 'no unit'}) and the weighed fish {relation.rows['length'].max():.4g} "
            f"({ours or 'no unit'}). {cure}"
        )
    if ours or theirs:
        text = f"Only one fit states its unit of length; both are taken to be in {ours or theirs}."
        warn(FitWarning, f"{text} {cure}")
    return 1.0
