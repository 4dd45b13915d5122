"""A fit's formulas in sentences and warnings. Each function returns nothing for a fit without."""

import numpy as np
import xarray as xr

from vbgbayes.fitting.fit import significant
from vbgbayes.messages import Message, option
from vbgbayes.models.grouping import is_sex
from vbgbayes.models.terms.fit import TermsFit
from vbgbayes.surveys.source import list_values

_TERMS_SHOWN, _FEW_GROUPS = 12, 5
# Among thousands of deviations, some pass the usual limit of R-hat by chance.
_LARGEST_R_HAT = 1.05


def describe_terms(fit: TermsFit) -> list[str]:
    """Say what the formulas are, and where the parameters hold."""
    if not (fit.has_terms and fit.terms.formulas):
        return []
    terms = fit.terms
    sentences = [f"Formulas: {'; '.join(formula.text for formula in terms.formulas)}."]
    held = [f"{name} {significant(mean)}" for name, mean in terms.means.items()]
    held += [f"the average {each.name} (of {len(each.levels):,})" for each in terms.groupings]
    return sentences + [f"Parameters hold for {list_values(held)}."] * bool(held)


def term_findings(fit: TermsFit) -> list[str]:
    """Give the terms as percentages or differences, and how much the groups vary."""
    if not fit.has_terms:
        return []
    terms, effect, sentences = fit.terms, fit.draws["effect"], []
    for column in terms.columns[:_TERMS_SHOWN]:
        parameter, draws = terms.parameters[column.parameter], effect.sel(term=column.name)
        size = fit.phrase(draws, parameter.unit or "")
        if parameter.domain == "positive":
            size = fit.phrase(100 * xr.ufuncs.expm1(draws), "%").replace(" %", "%", 1)
        slope = any(label is None for _, label in column.parts)
        size += " per unit" * slope
        sentences.append(f"{column.term} changes {column.parameter} by {size}.")
    if len(terms.columns) > _TERMS_SHOWN:
        sentences.append(f"The table of effects holds all {len(terms.columns)} terms.")
    for grouping in terms.groupings:
        parts = []
        for column, row in zip(grouping.effects, grouping.spreads, strict=False):
            scale = "log " * (terms.parameters[column.parameter].domain == "positive")
            parts.append(f"{scale}{column.name} {fit.phrase(effect.sel(term=':'.join(row)), '')}")
        if len(grouping.pairs) == 1:
            correlation = effect.sel(term=":".join(grouping.spreads[-1]))
            parts.append(f"correlation {fit.phrase(correlation, '')}")
        sentences.append(f"SD by {grouping.name}: {'; '.join(parts)}.")
    return sentences


def term_cautions(fit: TermsFit) -> list[str]:
    """Warn of codes taken as numbers, of few groups, and of deviations that did not converge."""
    if not fit.has_terms:
        return []
    terms = fit.terms
    texts: list[str] = []
    for name in filter(is_sex, terms.means):
        if terms.patterns[name].nunique() > 2:
            text = f"{name} holds numbers, so it has a slope. For codes, write factor({name})."
            texts.append(Message("codes_as_numbers", text))
    for grouping in terms.groupings:
        name, first = grouping.name, ":".join(grouping.spreads[0])
        if len(grouping.levels) < _FEW_GROUPS and not fit.priors[first].given:
            texts.append(
                Message("few_groups")
                + f"With {len(grouping.levels)} groups of {name}, their SDs rest partly on the "
                f"priors, as do the average and any new group. Check {first} ~ "
                f"{fit.priors[first]!r} and the like; {option('prior')} replaces them."
            )
        draws = fit.predictors.deviations[name]
        half = draws.shape[1] // 2
        halves = [chain[part] for chain in draws for part in (slice(half), slice(-half, None))]
        within = np.mean([each.var(axis=0) for each in halves], axis=0)
        between = np.var([each.mean(axis=0) for each in halves], axis=0, ddof=1)
        if apart := int((between > (_LARGEST_R_HAT**2 - 1) * within).any(axis=0).sum()):
            texts.append(
                Message("high_r_hat")
                + f"The chains disagree about {apart:,} of the {len(grouping.levels):,} groups of "
                f"{name} (R-hat above {_LARGEST_R_HAT}). Raise {option('draws')} before you use "
                "single groups."
            )
    return texts
