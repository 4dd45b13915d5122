"""A fit of weight at age in sentences, some of them the cohort model's."""

import re
from typing import TYPE_CHECKING

import numpy as np

from vbgbayes.fitting.fit import significant
from vbgbayes.messages import Message, option
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.observation.options import observation_sentences
from vbgbayes.models.weight_at_age.sizes import USUAL_CV, has_numbers
from vbgbayes.surveys.source import list_values

if TYPE_CHECKING:
    from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit

_SIZE_WORDS = {"length": "size", "Length": "Size", "longer": "larger", "shorter": "smaller"}
# A year's fish are seldom this many times heavier or lighter than usual at their length.
_ODD_CONDITION = 1.4


def in_sizes(text: str) -> str:
    """Reword a sentence of the cohort model."""
    return re.sub(rf"\b({'|'.join(_SIZE_WORDS)})\b", lambda word: _SIZE_WORDS[word[0]], text)


def model_sentences(fit: "WeightAtAgeFit", of_cohorts: list[str]) -> list[str]:
    """Say what size is, how the unweighed fish were used, and which cohort model was fitted."""
    options, rows = fit.options, fit.inputs.tables["weighed"]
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
    on_sizes = observation_sentences(options, fit.unit)
    first, *rest = (in_sizes(text) for text in of_cohorts if text not in on_sizes)
    sentences = [
        first.replace("cohorts", "cohorts in size, the cube root of mass,", 1),
        *sentences,
        *rest,
    ]
    if options.means_only:
        sentences = [re.sub(r"[\d,]+ fish in (\d+) cells", r"\1 means", s) for s in sentences]
        sentences = [s.replace("cell means and SDs", "the means") for s in sentences]
        if has_numbers(fit.inputs.tables["cells"]):
            sentences.append(
                f"Each mean has the sampling error of its n, for masses with a CV of {USUAL_CV:g}."
            )
    if not options.timing and options.survey_day is not None:
        sentences.append(f"Weights hold on {day_in_words(options.survey_day)}.")
    return sentences + options.observed_in_lengths


def finding_sentences(fit: "WeightAtAgeFit", of_cohorts: list[str]) -> list[str]:
    """Give the weight of the best-sampled age, condition, and the cohort model's findings."""
    fish = fit.inputs.tables["cells"].groupby("age")["n_fish"].sum()
    age, unit = fish.index[fish.cumsum() >= fish.sum() / 2][0], fit.mass_unit or ""
    mass = fit.mass_draws(fit.options.forecast)["mass"].sel(age=age, method="nearest")
    years, sentences = fit.design.grid.years(), []
    for group in fit.group_names[:4] or [""]:
        own = mass.sel(group=group) if group else mass
        text = f"{fit.phrase(own.sel(year=years).mean('year'), unit)} over all years"
        for year in [years[-1], *own["year"].values[len(years) :][:1]]:
            verb = "in" if year == years[-1] else "forecast for"
            text += f"; {fit.phrase(own.sel(year=year), unit)} {verb} {year}"
        sentences.append(f"Mean mass at age {age:g}{f', {group}' if group else ''}: {text}.")
    if relation := fit.options.relation:
        condition = fit.condition(0).set_index("year")["condition"]
        sentences.append(
            f"Mass is {significant(relation['q'])} L^{relation['r']:.3f} in a usual year. "
            f"Condition ran from {condition.min():.3f} in {condition.idxmin()} to "
            f"{condition.max():.3f} in {condition.idxmax()}."
        )
    if fit.options.means_only:
        of_cohorts = [re.sub(r"; its SD among fish.*", ".", text) for text in of_cohorts]
    return sentences + [in_sizes(text) for text in of_cohorts]


def caution_sentences(fit: "WeightAtAgeFit", of_cohorts: list[str]) -> list[str]:
    """Add a warning of years whose masses do not suit their lengths."""
    sentences = [in_sizes(text) for text in of_cohorts]
    if "condition" in fit.inputs.tables:
        seen = fit.inputs.tables["condition"]
        off = (seen["observed"] - seen["observed"].median()).abs() - 3 * seen["se"]
        if len(odd := seen["year"][off > np.log(_ODD_CONDITION)]):
            sentences.append(
                Message("odd_condition")
                + f"In {list_values(odd)} fish were far heavier or lighter for their length than "
                f"in other years. Check the units there, or use {option(drop_outliers=True)}."
            )
    return sentences
