"""`fit_weight_at_age`: from a user's options to a fit's inputs."""

from dataclasses import replace

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.messages import Message, option
from vbgbayes.models.cohorts.data.covariates import with_covariates
from vbgbayes.models.cohorts.data.samples import keys_of
from vbgbayes.models.cohorts.inputs import completed
from vbgbayes.models.cohorts.prepare import sampled_fish
from vbgbayes.models.grouping import group_column
from vbgbayes.models.observation.options import observation_sentences
from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit
from vbgbayes.models.weight_at_age.options import WeightAtAgeOptions
from vbgbayes.models.weight_at_age.sizes import with_gear_on_sizes, with_sizes
from vbgbayes.priors import Prior, PriorChoices
from vbgbayes.surveys import Survey
from vbgbayes.surveys.mean_weights import SS3_START_OF_YEAR
from vbgbayes.surveys.tables.load import Data
from vbgbayes.surveys.weighed import UNMEASURED, WeighedSurvey, as_weighed


@fit_function(WeightAtAgeFit, WeightAtAgeOptions)
def fit_weight_at_age(
    data: Survey | Data, options: WeightAtAgeOptions, priors: PriorChoices, settings: Settings
) -> Inputs[WeightAtAgeOptions]:
    """Fit and forecast mean weight by year and age.

    The cohort model is fitted to size: the cube root of mass, less the year's condition.

    Parameters
    ----------
    data
        What `read_weight_at_age` returned, or anything that it reads.
    priors
        Replacements by name, in the cube root of the unit of mass; see ``fit.priors``.

    Examples
    --------
    >>> fit = vbg.fit_weight_at_age("survey.csv", forecast=3)  # doctest: +SKIP
    >>> vbg.export(fit, "ss3-wtatage", "wtatage.ss", maturity="0,0,0.5,1")  # doctest: +SKIP
    """
    if options.recent_weight is None:  # The last surveys would damp what covariates foretell.
        options = replace(options, recent_weight=0.5 if options.covariates is None else 0.0)
    columns = [str(group_column(data, name)) for name in options.columns(options)]
    dated = options.timing or options.adjust
    data = as_weighed(data, columns, options.mass, options.mass_unit, dated)
    for name in ("selectivity", "size_limit") if data.form != "lengths" else ():
        if options[name] is not None:
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) acts on lengths, and {data.source.name} "
                "gives none. Drop it."
            )
    if data.form == "means" and options.ageing_error is not None:
        raise InputError(
            f"ageing_error (--ageing-error) needs the spread of fish, and {data.source.name} holds "
            "means alone. Drop it."
        )
    options = replace(options, means_only=data.form == "means")
    survey, options, chosen = _sampled_fish(data, options, priors)
    if "year" not in survey.rows:
        raise InputError(f"{data.source.name} has no year column. Name it with --year.")
    options = replace(
        options,
        form=data.form,
        mass_unit=data.mass_unit,
        layout=data.layout,
        survey_day=_survey_day(data, options),
        observed_in_lengths=observation_sentences(options, data.source.unit),
    )
    record = survey.source
    if options.survey_date is not None:
        layout = {name: each for name, each in data.layout.items() if name != "guessed"}
        options = replace(options, survey_day=options.survey_date, layout=layout)
    elif data.layout.get("guessed"):
        record = record.warning(
            Message(
                "kind_of_weights",
                f"{record.name} does not say whether it holds stock or catch weights, so they "
                "were taken to hold at mid-year. "
                f"If they are a stock's, add {option(survey_date='01-01')}.",
            )
        )
    if (
        data.form == "means"
        and survey.rows.groupby(keys_of(survey.rows))["mass"].nunique().max() > 1
    ):
        record = record.warning(
            "Several means of one year and age were averaged. Choose among them with --where, or "
            "keep them apart with --group or --by."
        )
    inputs = with_sizes(Inputs({"weighed": survey.rows}, options, chosen, record, survey.n_fish))
    inputs = with_covariates(with_gear_on_sizes(inputs), options.covariates, data)
    return completed(inputs, settings)


def _sampled_fish(
    data: WeighedSurvey, options: WeightAtAgeOptions, priors: PriorChoices
) -> tuple[Survey, WeightAtAgeOptions, dict[str, Prior]]:
    """Call `sampled_fish`. Without lengths, its checks of the design speak of masses."""
    carried = ("mass", "sex", UNMEASURED)
    if data.form == "lengths":
        return sampled_fish(data.survey, options, priors, carried)
    in_units = replace(data.source, measure="mass", unit=data.mass_unit)
    survey = replace(data.survey, source=in_units)
    survey, options, chosen = sampled_fish(survey, options, priors, carried)
    design = options.design or {}
    unchecked = {"flagged": False, "checked": False, "message": "Not checked: it needs lengths."}
    design["selection"] = design["strata"] = unchecked
    source = replace(survey.source, measure="length", unit=None)
    return replace(survey, source=source), options, chosen


def _survey_day(data: WeighedSurvey, options: WeightAtAgeOptions) -> float | None:
    if data.layout.get("day_by_fleet"):
        return 0.0 if set(map(float, data.rows["fleet"])) == {SS3_START_OF_YEAR} else 0.5
    return data.layout.get("day", options.survey_day)
