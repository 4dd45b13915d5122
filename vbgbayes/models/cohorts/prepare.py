"""`fit_cohorts`: from a user's options to a fit's inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.messages import Message, option
from vbgbayes.models.cohorts.data.covariates import with_covariates
from vbgbayes.models.cohorts.data.samples import keys_of, survey_tables
from vbgbayes.models.cohorts.data.source_shares import source_label, with_source_shares
from vbgbayes.models.cohorts.data.unassigned import shared_out
from vbgbayes.models.cohorts.fit import CohortFit
from vbgbayes.models.cohorts.inputs import completed
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.grouping import group_column
from vbgbayes.models.observation.options import warned
from vbgbayes.models.sample import prepare_sample
from vbgbayes.priors import Prior, PriorChoices, as_prior
from vbgbayes.surveys import Survey
from vbgbayes.surveys.survey import MODEL_COLUMNS
from vbgbayes.surveys.tables.load import Data

MOST_SOURCES, _OLDER_FISH = 60, 0.02
Own = TypeVar("Own", bound=CohortOptions)


@fit_function(CohortFit, CohortOptions)
def fit_cohorts(
    data: Survey | Data, options: CohortOptions, priors: PriorChoices, settings: Settings
) -> Inputs[CohortOptions]:
    """Fit the stochastic von Bertalanffy cohort model.

    Parameters
    ----------
    data
        A survey from `read_survey`, or anything that it reads.
    priors
        Replacements by name, in the data's units; see ``fit.priors``. A number fixes the value.

    Examples
    --------
    >>> fit = vbg.fit_cohorts(vbg.example_path(), seed=1)  # doctest: +SKIP
    >>> fit.limitation(max_length=780)  # doctest: +SKIP
    """
    survey, options, chosen = sampled_fish(data, options, priors)
    tables = survey_tables(Survey(shared_out(survey.rows, keys_of(survey.rows)), survey.source))
    inputs = Inputs(tables, options, chosen, survey.source, survey.n_fish)
    return completed(with_covariates(inputs, options.covariates, data), settings)


def sampled_fish(
    data: Any, options: Own, priors: PriorChoices, carry: Sequence[str] = ()
) -> tuple[Survey, Own, dict[str, Prior]]:
    """Return the fish, the options with what they showed, and the priors that the user chose.

    The rows hold the model's columns, and those in ``carry`` that the data have.
    """
    if (group := group_column(data, options.group)) and group == group_column(data, options.source):
        raise InputError(
            f"'{group}' cannot be both group and source. Groups grow differently; "
            "sources see the same fish differently. Choose one."
        )
    timing = options.timing or (options.adjust and options.seasonal)
    sample = prepare_sample(data, replace(options, timing=timing))
    survey, options = sample.survey, sample.options
    columns = (*MODEL_COLUMNS, *carry, *("period", "day") * options.timing)
    rows = survey.rows[[name for name in columns if name in survey.rows]].copy()
    if options.group:
        rows["group"] = sample.member
    if options.source:
        rows["source"], labels = _sources(survey.rows, options.source)
        options = replace(options, sources=labels)
    record = warned(survey.source, _older_fish_left_out(sample.undated, options))
    record, options = record.with_files(options.source_shares), with_source_shares(options, rows)
    chosen = {name: prior for name, prior in sample.priors.items() if name in ("l50", "l95")}
    chosen |= {name: as_prior(prior) for name, prior in priors.items()}
    stated = {"pooling": options.pooling, "survey_effects": options.survey_effects}
    options = replace(
        options,
        age_groups=options.age_groups or [],
        length_groups=options.length_groups or [],
        stated=stated | {"priors": list(chosen)},
        smooth_years=False,
    )
    return Survey(rows, record), options, chosen


def _older_fish_left_out(survey: Survey, options: CohortOptions) -> list[str]:
    """Warn where the last age would be taken for a plus group, and is none."""
    if survey.other_ages is None or options.means_only or options.time_step != 1:
        return []
    first, last = survey.rows["age"].agg(["min", "max"]) // 1
    older = survey.other_ages[survey.other_ages["age"] >= last + 1]
    share = older["count"].sum() / (older["count"].sum() + survey.rows["count"].sum())
    if share < _OLDER_FISH or last == first:
        return []
    cure = option(ages=(first, older["age"].max()), plus_group=options.plus_group or int(last))
    return [
        Message("no_plus_group")
        + f"The {share:.1%} of the fish that are older than {last:g} were left out, so the last "
        f"age of tables and keys is no plus group. For one, give {cure}."
    ]


def _sources(rows: pd.DataFrame, column: str) -> tuple[Any, list[str]]:
    """Return each row's source, and their labels."""
    codes, labels = pd.factorize(rows[column], sort=True, use_na_sentinel=False)
    if not 2 <= len(labels) <= MOST_SOURCES:
        raise InputError(
            f"Column '{column}' gives {len(labels)} source(s), and a fit takes 2 to "
            f"{MOST_SOURCES}. Name another column, or drop source= (--source)."
        )
    return codes, list(map(source_label, labels))
