"""The chances of each read age and of each length class, given the true age, as CSV."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from vbgbayes.arguments import require_choice, require_edges
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import Notes, estimate, to_cm
from vbgbayes.exports.rules import span
from vbgbayes.exports.schedule import Schedule
from vbgbayes.models.ageing import AgeingFit
from vbgbayes.models.cohorts.data.grid import MOST_AGES
from vbgbayes.models.cohorts.predict.age_length_keys import usual_edges
from vbgbayes.models.curves import CurveFit
from vbgbayes.models.observation.ageing import read_ageing_error, reading_matrix
from vbgbayes.models.observation.dates import Day, day_in_words, day_of_year


def ageing_matrix(fit: AgeingFit, notes: Notes, ages: Any = None) -> list[str]:
    """Return a row a true age and a column a read age."""
    ages = span("ages", ages, (0, fit.options.ages[1]), (0, MOST_AGES))
    chances = reading_matrix(read_ageing_error(fit), np.arange(ages[-1] + 1.0), ages.astype(float))
    notes.notes.append(
        "Each row is a true age and sums to 1: the end columns hold all beyond them."
    )
    table = pd.DataFrame(_between(chances.cumsum(axis=0)[ages[:-1]].T), ages, ages)
    return table.to_csv(index_label="true_age", float_format="%.6g").splitlines()


def length_matrix(
    fit: Any,
    notes: Notes,
    edges: Any = None,
    date: Day | None = None,
    ages: Any = None,
    years: Any = None,
    group: str | None = None,
    survey_date: Day | None = None,
    unit: str | None = None,
) -> list[str]:
    """Return a row an age, for each year of a cohort fit, and a column a length class in cm."""
    if fit.options.get("relation", True) is None:
        raise InputError("length-matrix needs lengths, and this fit has masses alone.")
    cm = to_cm(fit.inputs.source.unit, unit)
    edges = None if edges is None else require_edges(edges)
    if isinstance(fit, CurveFit):
        if years or survey_date is not None:
            raise InputError("A curve has no years or survey. Drop --years and --survey-date.")
        if group is not None or fit.group_names:
            groups = fit.group_names or ["(this fit has no groups)"]
            require_choice("group (--group)", group, groups)
        ages = span("ages", ages, tuple(fit.ages()["age"].values[[0, -1]]), (0, MOST_AGES))
        curve = fit.growth().length(fit.ages(ages, date))
        every = xr.broadcast(curve, *fit.error_draws(curve), fit.sd_at(curve))
        mean, spread, nu, sd = (
            estimate(fit, each.sel(group=group) if group else each)[:, None] for each in every
        )
        sd *= mean if fit.scatter.logarithmic else 1
        edges = _usual_edges(cm * mean, cm * sd) if edges is None else edges
        below = fit.scatter.below(edges[1:-1] / cm, np.maximum(mean, 1e-9), spread, nu)
        table = pd.DataFrame(_between(below), pd.Index(ages, name="age"), edges[:-1])
    else:
        schedule = Schedule(fit, notes, None, ages, years, group=group, survey_date=survey_date)
        day = schedule.survey_day if date is None else day_of_year("date", date)
        mean, sd = (cm * each for each in schedule.lengths(day))
        if edges is None:
            edges = _usual_edges(mean[:, schedule.ages], sd[:, schedule.ages])
        chances = _between(ndtr((edges[1:-1] - mean[..., None]) / sd[..., None]))
        columns = {
            edge: schedule.filled(schedule.averaged(chances[..., n])).stack()
            for n, edge in enumerate(edges[:-1])
        }
        table = pd.DataFrame(columns).rename_axis(["year", "age"])
        notes.notes.append(f"The lengths are those of {day_in_words(day)} (--date).")
    notes.notes.append(
        "Each row sums to 1. Columns are named by their lower bound in cm (--edges), and those at "
        "the ends hold all fish beyond them."
    )
    return table.rename(columns="{:g}".format).to_csv(float_format="%.6g").splitlines()


def _usual_edges(mean: Array, sd: Array) -> Array:
    dims = ("chain", "draw", "place")
    named = {"mean": mean, "sd": sd + 0 * mean}
    return usual_edges(xr.Dataset({name: (dims, x.reshape(1, 1, -1)) for name, x in named.items()}))


def _between(below: Array) -> Array:
    """Return the chances of classes, given those of lying below each inner bound."""
    return np.maximum(np.diff(below, prepend=0, append=1), 0)
