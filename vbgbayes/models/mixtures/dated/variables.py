"""From the variables of stan/mixtures_dated.stan to what users see."""

from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting.problem import variable
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.counts import observation_of
from vbgbayes.models.mixtures.dated.cohorts import Cohorts
from vbgbayes.models.mixtures.dated.parameters import SCALARS, estimates_gear, scalar_names, unit_of
from vbgbayes.models.mixtures.options import MixtureInputs
from vbgbayes.models.mixtures.variables import count_variables
from vbgbayes.models.observation.parameters import season_of
from vbgbayes.models.observation.seasons import clock


def length_at_age(draws: xr.Dataset, ages: Array, second: bool = False) -> Array:
    """Return the mean length (chain, draw, age) of the first or the ``second`` cohort of a year."""
    linf, k, k_cv, born = (draws[n].values[..., None] for n in ("linf", "k", "k_cv", "birthday"))
    born = born + (draws["spawning_gap"].values[..., None] if second else 0)
    flat = {n: draws[n].values.ravel() for n in ("amplitude", "summer_point") if n in draws}
    ticks = (clock(born + ages) - clock(born)).reshape(k.size, -1, 3)
    k_age = k * (ticks * season_of(flat).T[:, None]).sum(axis=2).reshape(*k.shape[:2], -1)
    return linf * (1 - np.exp(-k_age) * (1 + (k_cv * k_age) ** 2 / 2))


def cohort_labels(inputs: MixtureInputs, draws: xr.Dataset, sample: int) -> dict[str, Array]:
    """Return each component's year class, and its age on the day of the sample at this position."""
    cohorts = Cohorts.of(inputs.tables["classes"], inputs.options)
    born = cohorts.year + float(draws["birthday"].median())
    if "spawning_gap" in draws:
        born = born + cohorts.is_second * float(draws["spawning_gap"].median())
    held = cohorts.held[sample]
    return {
        "year_class": draws["year_class"].values[held],
        "exact_age": cohorts.time[sample] - born[held],
    }


def named_draws(inputs: MixtureInputs, values: Variables) -> xr.Dataset:
    """Return the parameters, the year classes and each sample's components."""
    options, classes, unit = inputs.options, inputs.tables["classes"], inputs.source.unit
    cells, cohorts, scale = Cells.of(classes), Cohorts.of(classes, options), options.scale
    scalars = {
        name: values["value"][..., place] * unit_of(name, options)
        for place, name in enumerate(scalar_names(options, inputs.priors))
    }
    found = {}
    for name, draws in scalars.items():
        about, own_unit = SCALARS[name].about, SCALARS[name].unit
        found[name] = variable(draws, about=about, unit=unit if own_unit == "length" else own_unit)
        if name == "k":
            found["phi_prime"] = variable(
                np.log10(draws * scalars["linf"] ** 2), about="growth index, log10 k + 2 log10 linf"
            )
    found |= observation_of(inputs).variables(values, unit)
    if estimates_gear(options):
        about = "length at which the gear takes 95% of fish"
        found["l95"] = variable(scale * values["l95"], about=about, unit=unit)
    found["strength"] = variable(
        np.exp(scalars["recruitment_sd"][..., None] * values["deviation"]),
        "year_class",
        about="recruits, as a multiple of the usual number",
    )
    for name, key, about, in_length in (
        ("mean", "means", "mean length", True),
        ("sd", "sds", "SD of length", True),
        ("proportion", "proportion", "share of the fish", False),
    ):
        draws = np.swapaxes(values[key], 2, 3) * (scale if in_length else 1)
        found[name] = variable(
            draws, "sample", "component", about=about, unit=unit if in_length else None
        )
    year_class: Any = cohorts.year.astype(int) + cohorts.first_year
    if options.spawnings == 2:
        year_class = [
            f"{y}{'ab'[int(s)]}" for y, s in zip(year_class, cohorts.is_second, strict=True)
        ]
    coords = {
        "sample": cells.samples,
        "component": np.arange(options.components) + 1,
        "year_class": year_class,
    }
    return xr.Dataset(found | count_variables(scalars, cells), coords)
