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
    exact_age = cohorts.time[sample] - born[held]
    return {"year_class": draws["year_class"].values[held], "exact_age": exact_age}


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
            index = np.log10(draws * scalars["linf"] ** 2)
            found["phi_prime"] = variable(index, about="growth index, log10 k + 2 log10 linf")
    found |= observation_of(inputs).variables(values, unit)
    if estimates_gear(options):
        about = "length at which the gear takes 95% of fish"
        found["l95"] = variable(scale * values["l95"], about=about, unit=unit)
    strength = np.exp(scalars["recruitment_sd"][..., None] * values["deviation"])
    about = "recruits, as a multiple of the usual number"
    found["strength"] = variable(strength, "year_class", about=about)
    dims = "sample", "component"
    for name, about in (("mean", "mean length"), ("sd", "SD of length")):
        lengths = values[f"{name}s"].swapaxes(2, 3) * scale
        found[name] = variable(lengths, *dims, about=about, unit=unit)
    shares = values["proportion"].swapaxes(2, 3)
    found["proportion"] = variable(shares, *dims, about="share of the fish")
    year_class: Any = cohorts.year.astype(int) + cohorts.first_year
    if options.spawnings == 2:
        spawnings = np.where(cohorts.is_second, "b", "a")
        year_class = list(map("{}{}".format, year_class, spawnings))
    components = np.arange(options.components) + 1
    coords = {"sample": cells.samples, "component": components, "year_class": year_class}
    return xr.Dataset(found | count_variables(scalars, cells), coords)
