"""Run the design checks, and switch on the corrections that they call for."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vbgbayes.messages import Message, Weight, as_flags, option
from vbgbayes.surveys.columns.vocabulary import key_of, roles_of
from vbgbayes.surveys.design.hauls import check_hauls, on_free_parameters
from vbgbayes.surveys.design.lengths import check_selection, check_strata
from vbgbayes.surveys.design.mixes import check_sex, check_source
from vbgbayes.surveys.design.sample import Finding, Sample, unchecked
from vbgbayes.surveys.design.timing import check_timing
from vbgbayes.surveys.survey import SOURCE_ROLES, Survey
from vbgbayes.surveys.weighting.weights import account_for_weights

# Each check, and what is said when its correction is on
CHECKS: dict[str, tuple[Callable[[Sample], Finding], str]] = {
    "timing": (check_timing, "The dates of capture are allowed for."),
    "sex": (check_sex, "The sexes are fitted apart."),
    "source": (check_source, "Differences between sources are allowed for."),
    "strata": (check_strata, "The fish are weighted."),
    "selection": (check_selection, "The size limit is allowed for."),
    "hauls": (check_hauls, "The likeness of fish within a haul is allowed for."),
}
# `adjusted` gives up no larger share of the fish for want of a date.
MOST_UNDATED = 0.05
_OF_READING = ("weighting", "stratum_width", "drop_undated")


class Adjustment(NamedTuple):
    """A survey, weighted if need be; the options for its fit; and all that as flags to print."""

    survey: Survey
    options: dict[str, Any]
    flags: str


def check_design(
    survey: Survey, corrected: Collection[str] = (), lacks: Collection[str] | None = None
) -> dict[str, dict[str, Any]]:
    """Check whether the way the fish were sampled distorts their length at age.

    Each of `CHECKS` says whether it is `flagged`, whether the file allowed it to be `checked`, and
    in a `message` how large the effect is. Those that are `corrected` say so, and are not flagged.
    `lacks` tells which of `source`, `group`, `size_limit`, `formula` and `survey_noise` the fit
    at hand does not or cannot take; the advice then names a way round.
    """
    found = _findings(survey, [name for name in CHECKS if name not in corrected])
    report = {}
    for name, (_, when_corrected) in CHECKS.items():
        finding = found.get(name, Finding(when_corrected))
        cure = f" Correct it with {_cure(survey, finding.options, lacks)}." * finding.flagged
        weight = Weight.WARNING if finding.flagged else Weight.NOTE
        message = Message(name, finding.message + cure, weight)
        report[name] = {"flagged": finding.flagged, "checked": finding.checked, "message": message}
    return report


def corrected_by(
    survey: Survey, timing: bool, columns: Iterable[str | None], size_limit: object
) -> list[str]:
    """Name the checks whose faults a fit corrects, given the `columns` of groups and sources."""
    modelled = {role for column in columns if column for role in _roles(survey, column)}
    corrected = {
        "timing": timing,
        "sex": "sex" in modelled,
        "source": modelled & set(SOURCE_ROLES),
        "selection": size_limit is not None,
        "hauls": "haul" in modelled,
    }
    return [name for name, on in corrected.items() if on]


def adjusted(
    survey: Survey, source: bool = True, without: Collection[str] = (), *, hauls: bool = False
) -> Adjustment:
    """Apply what `--adjust` stands for: each correction that is called for and supported.

    A size limit is never set, since only the user knows whether there was one. `source` and `hauls`
    tell whether the model can take those; `without` names options that the user has set or ruled
    out, and columns that are in use.
    """
    hauls = hauls and "haul" in survey.rows and bool(survey.rows["haul"].notna().all())
    found = _findings(survey, ["timing", "sex", *["source"] * source, "strata", *["hauls"] * hauls])
    options = {name: value for each in found.values() for name, value in each.options.items()}
    if "weighting" in options and (subsampling := survey.subsampling):
        record = survey.source.noting(*subsampling.notes).warning(*subsampling.warnings)
        survey = Survey(survey.rows.assign(weight=subsampling.weights), record)
        survey = replace(survey, source=account_for_weights(survey))
    if "timing" in options and (share := _undated_share(survey)):
        if share > MOST_UNDATED:
            without = [*without, "timing", "seasonal"]
        else:
            survey = survey.without(survey.rows["time"].isna().to_numpy(), "no date")
            options["drop_undated"] = True
    taken = {*without, *(role for column in without for role in _roles(survey, column))}
    options = {name: value for name, value in options.items() if not {name, value} & taken}
    options = on_free_parameters(options, without)
    of_fit = {name: value for name, value in options.items() if name not in _OF_READING}
    return Adjustment(survey, of_fit, as_flags(options))


def _cure(survey: Survey, options: dict[str, Any], lacks: Collection[str] | None) -> str:
    """Spell the options that correct a flaw, with all that they need to be accepted."""
    if "timing" in options and (share := _undated_share(survey)):
        lost = f", which leaves out {share:.0%} of the fish" * (share > MOST_UNDATED)
        return option(**options, drop_undated=True) + lost
    if "formula" in options and (lacks is None or "survey_noise" in lacks):
        return f"the cohort model's survey noise, or in a curve {option(**options)}"
    if lacks is None:
        source = options.get("source")
        return option(**options) + f" (in a curve, {option(group=source)})" * bool(source)
    for name, instead in (("source", "group"), ("group", "by")):
        if name in options and name in lacks:
            options = {instead: options[name]}
    if "size_limit" in options and "size_limit" in lacks:
        options = options | {"error": "cv"}
    if "formula" in options and "formula" in lacks:
        options = options | {"method": "sample"}
    return option(**on_free_parameters(options, lacks))


def _undated_share(survey: Survey) -> float:
    return float(np.average(survey.rows["time"].isna(), weights=survey.rows["count"]))


def _roles(survey: Survey, column: str) -> set[str]:
    """Return a column's name, and the role under which it was read."""
    own = key_of(column)
    read = {role for role, name in survey.source.columns.items() if key_of(name) == own}
    return {column} | read | set(roles_of(column)) & set(SOURCE_ROLES)


def _findings(survey: Survey, names: list[str]) -> dict[str, Finding]:
    if not len(survey.rows):
        return dict.fromkeys(names, unchecked("there are no fish."))
    found = {}
    with np.errstate(all="ignore"):
        sample = Sample(survey)
        for name in names:
            try:
                found[name] = CHECKS[name][0](sample)
            except (ValueError, TypeError, LookupError, ArithmeticError) as error:
                # A check must never stop a fit, whatever a survey made by hand may hold.
                found[name] = unchecked(f"these data are beyond it ({error}).")
    return found
