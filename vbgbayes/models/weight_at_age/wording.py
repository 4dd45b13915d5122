"""A fit of weight at age in sentences."""

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.fitting import Inputs, significant
from vbgbayes.messages import Message, option
from vbgbayes.models.cohorts.fit import CohortFit
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.weight_at_age.options import WeightAtAgeOptions
from vbgbayes.models.weight_at_age.sizes import USUAL_CV, has_numbers
from vbgbayes.surveys.source import list_values

# A year's fish are seldom this many times heavier or lighter than usual at their length.
_ODD_CONDITION = 1.4


def model_sentences(inputs: Inputs[WeightAtAgeOptions]) -> list[str]:
    """Say how condition and the unweighed fish were treated, and on which day weights hold."""
    options, rows = inputs.options, inputs.tables["weighed"]
    if options.relation:
        sentences = [
            "The year's condition, how heavy its fish were for their length, is divided out first "
            "and follows an AR(1) series."
        ]
        if unweighed := rows["count"][rows["mass"].isna()].sum():
            sentences.append(
                f"The {unweighed:,.0f} unweighed fish take their mass from their length, year and "
                "age, by the length-weight relation of the others."
            )
    else:
        sentences = ["Without lengths, what all ages of a survey share is taken as its condition."]
    if options.means_only and has_numbers(inputs.tables["cells"]):
        sentences.append(
            f"Each mean has the sampling error of its n, for masses with a CV of {USUAL_CV:g}."
        )
    if not options.timing and options.survey_day is not None:
        sentences.append(f"Weights hold on {day_in_words(options.survey_day)}.")
    return sentences + options.observed_in_lengths


def mass_sentences(fit: CohortFit, mass: xr.DataArray) -> list[str]:
    """Give the weight of the best-sampled age."""
    fish = fit.inputs.tables["cells"].groupby("age")["n_fish"].sum()
    age, unit = fish.index[fish.cumsum() >= fish.sum() / 2][0], fit.response.unit or ""
    mass = mass.sel(age=age, method="nearest")
    years, sentences = fit.design.grid.years(), []
    for group in fit.group_names[:4] or [""]:
        own = mass.sel(group=group) if group else mass
        text = f"{fit.phrase(own.sel(year=years).mean('year'), unit)} over all years"
        for year in [years[-1], *own["year"].values[len(years) :][:1]]:
            verb = "in" if year == years[-1] else "forecast for"
            text += f"; {fit.phrase(own.sel(year=year), unit)} {verb} {year}"
        sentences.append(f"Mean mass at age {age:g}{f', {group}' if group else ''}: {text}.")
    return sentences


def condition_sentence(relation: dict[str, float], table: pd.DataFrame) -> str:
    """Give the length-weight relation, and the extremes of condition."""
    condition = table.set_index("year")["condition"]
    return (
        f"Mass is {significant(relation['q'])} L^{relation['r']:.3f} in a usual year. "
        f"Condition ran from {condition.min():.3f} in {condition.idxmin()} to "
        f"{condition.max():.3f} in {condition.idxmax()}."
    )


def condition_cautions(seen: pd.DataFrame) -> list[str]:
    """Warn of years whose masses do not suit their lengths."""
    off = (seen["observed"] - seen["observed"].median()).abs() - 3 * seen["se"]
    if not len(odd := seen["year"][off > np.log(_ODD_CONDITION)]):
        return []
    return [
        Message("odd_condition")
        + f"In {list_values(odd)} fish were far heavier or lighter for their length than "
        f"in other years. Check the units there, or use {option(drop_outliers=True)}."
    ]
