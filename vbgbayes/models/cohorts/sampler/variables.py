"""The cohort program's output under the names, units and labels that users see, and back."""

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.fitting.problem import variable
from vbgbayes.models.cohorts.data.design import COVARIATES, Design
from vbgbayes.models.cohorts.effects import ALL_EFFECTS, EFFECTS, FRACTIONS, NOISES
from vbgbayes.models.cohorts.sampler.parameters import Parameters
from vbgbayes.priors import Fixed
from vbgbayes.surveys.response import Response


def natural_draws(
    parameters: Parameters,
    spreads: list[str],
    fractions: list[str],
    response: Response,
    stan: Variables,
) -> xr.Dataset:
    """Return the parameters of this fit. ``linf[t]`` acts from the survey of year t to the next."""
    design, priors, unit = parameters.design, parameters.priors, response.modelled_unit
    found: dict[str, xr.Variable] = {}

    def add(name: str, values: Array, *dims: str, about: str, label: str | None = "length") -> None:
        about = about.replace("length", response.kind.modelled)
        if "group" in dims and values.shape[-1] == 1:
            values, dims = values[..., 0], dims[:-1]
        factor, label = (design.scale, unit) if label == "length" else (1.0, label)
        if dims == ("group",) and design.n_groups > 1:
            average = f"{about}, averaged over the groups"
            found[f"overall_{name}"] = variable(values.mean(-1) * factor, about=average, unit=label)
            found[f"overall_{name}"].attrs["label"] = name
        found[name] = variable(values * factor, *dims, about=about, unit=label)

    def add_fractions(*names: str) -> None:
        for name in names:
            if name in priors:
                values = stan["fraction"][..., fractions.index(name)]
                add(name, values, about=FRACTIONS[name][0], label=None)

    add("k", stan["k"], "group", about="growth rate constant", label="per year")
    for effect in EFFECTS:
        if not (effect.always_shown or effect.spread in priors):
            continue
        name, about, values = effect.name, effect.about, stan[effect.name]
        if effect.per == "fit":
            label = "length" if effect.is_length else None
            add(name, values, effect.axis, about=about, label=label)
            continue
        values = values.reshape(*values.shape[:2], design.count(effect.per), -1).swapaxes(2, 3)
        if effect.per == "series":
            if not (effect.spread in priors or (effect.is_length and design.covariate_names)):
                add(name, values[:, :, 0], "group", about=about)
                continue
            mean = values.mean(axis=2) if effect.is_length else np.sqrt(np.mean(values**2, axis=2))
            add(f"{name}_mean", mean, "group", about=f"{about}, over all years")
        is_log = effect.unit == "log" and effect.pooling == "survey"
        add(name, values, effect.axis, "group", about=about, label=None if is_log else "length")
    for per, name in COVARIATES.items():
        if design.count(per):
            slopes = stan[f"{per}_effect"] / design.covariate_sd(per)
            slopes = slopes.reshape(*slopes.shape[:2], len(design.covariate_names), -1)
            about = f"change in {name} per unit of a covariate"
            add(f"{per}_effect", slopes, "covariate", "group", about=about)
            # It stands with the limitation that it belongs to.
            later = list(found)[list(found).index("first_age_mean") : -1]
            found |= {each: found.pop(each) for each in later}
    if design.count("response"):
        about = "share of a year's extra growth that the fish entering after it show"
        add("first_age_response", stan["first_age_response"][..., 0], about=about, label=None)
    if design.options.sources:
        about = f"how much {response.kind.more} a source finds fish of the mean length"
        add("source_offset", stan["source_offset"], "source", about=about)
        about = "change of that offset per unit of length at age"
        add("source_slope", stan["source_slope"], "source", about=about, label=None)
    found |= parameters.observation.variables(stan, unit)
    for noise in NOISES:
        if noise.name in priors:
            label = "length" if noise.is_length else None
            add(noise.name, stan[noise.name], about=noise.about, label=label)
    add_fractions("sd_noise_shared")
    if not isinstance(priors["linf_before"], Fixed):
        about = "linf before the first survey, less its later mean"
        add("linf_before", stan["linf_before"], about=about)
    for effect in ALL_EFFECTS:
        unpooled = design.options.pooling == "none" and effect.pooling != "survey"
        if effect.spread in priors and not (unpooled and isinstance(priors[effect.spread], Fixed)):
            shocks = "yearly shocks" if effect.pooling == "series" else "effects"
            values = stan["spread"][..., spreads.index(effect.spread)]
            label = "length" if effect.is_length else None
            add(effect.spread, values, about=f"SD of the {shocks} in {effect.name}", label=label)
        add_fractions(effect.persistence, effect.transient)
    draws = xr.Dataset(found)
    return draws.assign_coords({dim: at for dim, at in design.labels.items() if dim in draws.dims})


def chain_values(draws: xr.Dataset, design: Design, chain: int) -> dict[str, Array]:
    """Return one chain's draws in the form that `expectation` takes."""
    values = {
        str(name): np.ascontiguousarray(np.moveaxis(each.values[chain], 0, -1))
        for name, each in draws.data_vars.items()
    }
    count = draws.sizes["draw"]
    values["k"] = values["k"].reshape(-1, count)
    for effect in EFFECTS:
        if effect.name in values and effect.per != "fit":
            shape = len(design.labels[effect.axis]), design.count(effect.per), count
            own = values[effect.name].reshape(-1, *shape[1:])
            values[effect.name] = np.broadcast_to(own, shape)
    return values
