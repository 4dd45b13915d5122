"""From settings and their files to a fitted assessment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vbgbayes.arguments import require_choice, require_number, require_whole
from vbgbayes.dynamics.trajectories import QUARTERS
from vbgbayes.errors import DataWarning, InputError, warn
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.models.assessment.design import AssessmentOptions, Design
from vbgbayes.models.assessment.fit import AssessmentFit
from vbgbayes.models.assessment.problem import default_priors, rough_scales
from vbgbayes.models.assessment.series import Series, joint_source, read_series
from vbgbayes.models.assessment.settings import growth_of, logistic_of, read_settings, stock_of
from vbgbayes.priors import Fixed, PriorChoices, with_choices

_FEWEST_YEARS, _MOST_YEARS = 3, 150


@fit_function(AssessmentFit, AssessmentOptions)
def assess(
    settings: Any, options: AssessmentOptions, priors: PriorChoices, sampler: Settings
) -> Inputs[AssessmentOptions]:
    """Fit recruitment, fishing mortality and selection to survey indices at length and catches.

    Parameters
    ----------
    settings
        The path of a TOML file, or the same as a dict, in which a ``file`` may be a DataFrame
        and growth's ``fit`` a fit. ``vbgbayes simulate population`` writes an example.
    priors
        These take precedence over the section ``[priors]``.

    Examples
    --------
    >>> assess("settings.toml", seed=1).time_series()  # doctest: +SKIP
    """
    given = read_settings(settings)
    names = {"survey": "index", "catch": "catch"}
    floors = {
        name: require_number(f"{name}.floor", given.get(name, {}).get("floor", 0), "zero or more")
        for name in names
    }
    unit = str(given["unit"]) if "unit" in given else None
    series = {
        name: read_series(given[name]["file"], value, floors[name], unit)
        for name, value in names.items()
        if name in given
    }
    survey, catch = series["survey"], series.get("catch")
    if catch:
        survey.require_same_classes(catch)
    years = _years(list(series.values()))
    growth, growth_draws = growth_of(given["growth"], survey.source.unit)
    stock = stock_of(given, growth, np.asarray(survey.lengths))
    curve = logistic_of(given["survey"], "survey")
    design = {
        "stock": stock.to_dict(),
        "years": [int(years[0]), int(years[-1])],
        "quarter": require_whole("survey.quarter", given["survey"]["quarter"], 1, QUARTERS),
        "survey_selection": (curve or np.ones_like)(stock.midpoints).tolist(),
        "catch_kind": _catch_kind(given["catch"], catch) if catch else None,
        "floors": floors,
    }
    tables = {"survey": survey.rows, "catch": catch.rows if catch else survey.rows.head(0)}
    # Only catches can tell the size of the stock from the survey's catchability.
    known = given["survey"].get("catchability", None if catch else 1)
    if known is not None:
        known = require_number("survey.catchability", known, "above zero")
    model = Design.of(design)
    rough = rough_scales(model, tables, known)
    defaults = default_priors(model, rough) | ({"catchability": Fixed(known)} if known else {})
    chosen = with_choices(defaults, {**given.get("priors", {}), **priors})
    if growth_draws is not None:
        tables["growth_draws"] = growth_draws

    source = joint_source(list(series.values()), years)
    source = source.with_files(settings, given["growth"].get("fit"))
    warn(DataWarning, *source.warnings)
    # Indices and raised catches are no counts of fish, so the number of observations stands in.
    observations = sum(len(each.rows) for each in series.values())
    options = AssessmentOptions(population=design, rough=rough)
    return Inputs(tables, options, chosen, source, observations)


def _years(series: list[Series]) -> Any:
    known = np.concatenate([each.years for each in series]).astype(int)
    surveyed = series[0].rows["year"].nunique()
    if surveyed < _FEWEST_YEARS or np.ptp(known) >= _MOST_YEARS:
        raise InputError(
            f"The files run from {known.min()} to {known.max()}, with survey indices in {surveyed} "
            f"years. At least {_FEWEST_YEARS} surveys are needed, within {_MOST_YEARS} years."
        )
    return np.arange(known.min(), known.max() + 1)


def _catch_kind(section: Mapping[str, Any], catch: Series) -> str:
    if catch.lengths is None:
        require_choice("catch.total", section.get("total", "mass"), ("mass", "numbers"))
        return str(section.get("total", "mass"))
    if "total" in section:
        raise InputError(
            f"catch.total is for a file without lengths, but {catch.source.name} has them. "
            "Remove the key, or add the catches up by year."
        )
    return "length"
