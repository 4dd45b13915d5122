"""What a fitted mixture says about itself: the model, the results and the reasons for care."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.fitting.fit import significant
from vbgbayes.messages import NAME_THE_LEVEL, Message, option
from vbgbayes.models.mixtures.dated import wording as dated
from vbgbayes.models.mixtures.fitted import FittedMixture
from vbgbayes.models.mixtures.forms import MEAN_FORMS, SD_FORMS
from vbgbayes.models.mixtures.options import MixtureOptions
from vbgbayes.models.observation.options import observation_sentences
from vbgbayes.surveys.source import counted, list_values

_LEAST_SEPARATION = 2.0
_FEWEST_FISH = 3.0
_FARTHEST_LINF = 1.75
# The mean squared residual above which the multinomial is clearly too narrow.
_MOST_DISPERSION = 2.0
_MOST_OVERDISPERSION = 20.0
_GROWTH = {
    "increment": "Gap between means",
    "typical_linf": "Asymptotic length in a typical year",
    "linf": "Asymptotic length",
    "k": "Growth rate k",
    "linf_cv": "Variation of the asymptote between years (CV)",
    "cv": "CV of length at age",
    "overdispersion": "Variance of the counts beyond the multinomial, as a multiple of it",
}


def describe_model(fit: FittedMixture) -> list[str]:
    """Say which model this is."""
    options = fit.options
    lines = dated.describe_model(fit) if options.timing else _components(fit)
    given = replace(options, selectivity=None) if options.gear_estimated else options
    lines += observation_sentences(given, fit.unit)
    counts = f"Counts are {options.likelihood.replace('dirichlet', 'Dirichlet')}"
    sizes = _span(fit.cells.n.sum(axis=1))
    lines.append(counts + (f", scaled to a sample size of {sizes}." if options.size_given else "."))
    for side in ("below", "above"):
        if (limit := options[f"truncate_{side}"]) is not None:
            lines.append(
                f"Fish {side} {limit:g} could not be caught; the proportions include them."
            )
    if n_aged := fit.inputs.tables["aged"]["count"].sum():
        lines.append(f"{n_aged:,.0f} aged fish enter through their age given their length.")
    return lines


def _components(fit: FittedMixture) -> list[str]:
    options, n_samples = fit.options, len(fit.samples)
    first, count = options.first_age, options.components
    ages = f"ages {first} to {first + count - 1}" if count > 1 else f"age {first}"
    sds = SD_FORMS[options.sd].wording
    if options.free_sds and options.free_sds < count - 1:
        sds += f" for the first {counted(options.free_sds, 'age')} and equal for the rest"
    lines = [
        f"A mixture of {counted(count, options.family + ' component')}, taken as {ages}.",
        f"Means are {MEAN_FORMS[options.means].wording}. SDs are {sds}.",
    ]
    for key, name in (("means", "means"), ("sds", "SDs"), ("proportions", "proportions")):
        fixed = [f"{v:g} for age {first + a}" for a, v in enumerate(options[f"fixed_{key}"]) if v]
        if fixed:
            lines.append(f"Fixed {name}: {', '.join(fixed)}.")
    if n_samples > 1:
        lines.append(f"The {n_samples} samples share growth and have their own proportions.")
    if fit.method != "mle" and options.fixed_proportions.count(None) > 1:
        lines.append(f"Proportions have a Dirichlet({options.concentration:g}) prior.")
    return lines


def findings(fit: FittedMixture) -> list[str]:
    """Give each age's mean and share, then the shared parameters."""
    if fit.options.timing:
        return dated.findings(fit)
    draws, lines, unit = fit.draws, [], f" {fit.unit}" if fit.unit else ""
    for age, rows in fit.ages().groupby("age"):
        length = _estimate(rows, "mean", unit, "year" if "year" in draws.dims else None)
        share = _estimate(rows, "proportion", "", "sample" if len(rows) > 1 else None)
        lines.append(f"Age {age}: mean length {length}, proportion {share}.")
    for name, label in _GROWTH.items():
        if name in draws and draws[name].ndim == 2:
            lines.append(f"{label}: {fit.phrase(draws[name])}.")
    if "effective_n" in draws:
        sizes = _span(fit.describe(draws["effective_n"])["q50"].values)
        lines.append(f"Effective sample size: {sizes}.")
    return lines


def cautions(fit: FittedMixture) -> list[str]:
    """Warn of raised numbers, ignored dates, weak components, and counts that vary too much."""
    if fit.options.timing:
        return [*dated.cautions(fit), *_open_curve(fit), *_raised(fit), *_dispersion(fit)]
    # Growth between the dates is the likelier cause of any misfit.
    misfit = _ignored_dates(fit) or _dispersion(fit)
    return [*_raised(fit), *_overlap(fit), *_empty(fit), *_open_curve(fit), *misfit]


def timing_advice(options: MixtureOptions) -> dict[str, bool]:
    """Return the options with which these lengths can be followed through their dates."""
    return {"timing": True} | ({"drop_undated": True} if options.some_undated else {})


def _ignored_dates(fit: FittedMixture) -> list[str]:
    if not fit.options.spans_seasons:
        return []
    return [
        Message("dates_ignored")
        + "The fish were caught at different times of the year and grew in between, but this fit "
        f"gives each age one mean. Use {option(**timing_advice(fit.options))}, which follows the "
        "cohorts through the dates."
    ]


def _open_curve(fit: FittedMixture) -> list[str]:
    if fit.options.means != "vb":
        return []
    linf, longest = float(fit.describe(fit.draws["linf"])["q50"]), float(fit.cells.quantile(0.999))
    if linf < _FARTHEST_LINF * longest:
        return []
    return [
        Message("no_old_fish")
        + f"Growth hardly slows within these lengths: linf ({significant(linf)}) is far beyond the "
        f"longest fish ({significant(longest)}). Only the product of linf and k is determined; a "
        "prior on linf would settle k."
    ]


def _raised(fit: FittedMixture) -> list[str]:
    if not fit.options.raised or fit.options.size_given:
        return []
    sizes = _span(fit.describe(fit.draws["effective_n"])["q50"].values)
    ceiling = _span(fit.cells.n.sum(axis=1))
    return [
        Message("raised_numbers")
        + "The numbers are raised and no effective sample size was given, so it was estimated from "
        f"their scatter: {sizes}, of at most {ceiling}. Give effective_n if you know it."
    ]


def _overlap(fit: FittedMixture) -> list[str]:
    separation = fit.separation()
    close = separation[separation < _LEAST_SEPARATION]
    if close.empty:
        return []
    ages = close.index + fit.options.first_age - 1
    pairs = [f"{a} and {a + 1} ({gap:.1f} SDs apart)" for a, gap in zip(ages, close, strict=True)]
    cure = "the aged fish and the assumed shapes"
    if fit.inputs.tables["aged"].empty:
        cure = "the assumed shapes. An aged subsample would help most"
    return [
        Message("overlap")
        + f"Components overlap: ages {list_values(pairs, 6)}. They form no peaks of their own, so "
        f"their split rests on {cure}."
    ]


def _empty(fit: FittedMixture) -> list[str]:
    shares = np.atleast_2d(fit.describe(fit.draws["proportion"])["q50"].values)
    ages = np.flatnonzero(fit.cells.n.sum(axis=1) @ shares < _FEWEST_FISH) + fit.options.first_age
    if not len(ages):
        return []
    return [
        Message("empty_component")
        + f"Fewer than {_FEWEST_FISH:g} fish belong to age {list_values(ages)}, so the lengths say "
        "little about it. Try fewer components."
    ]


def _dispersion(fit: FittedMixture) -> list[str]:
    if fit.options.likelihood != "multinomial":
        extra = float(fit.describe(fit.draws["overdispersion"])["q50"])
        if extra < _MOST_OVERDISPERSION:
            return []
        return [
            Message("overdispersion")
            + f"With an overdispersion of {extra:.0f}, the Dirichlet-multinomial gives the rare "
            "classes in the tails much weight. Compare a multinomial fit with a given effective_n."
        ]
    fitted, cells = fit.fitted(), fit.cells
    per_fish = fitted["sample"].map(
        dict(zip(cells.samples, cells.count.sum(axis=1) / cells.n.sum(axis=1), strict=True))
    )
    squares = fitted["residual"][fitted["expected"] >= _FEWEST_FISH * per_fish] ** 2
    dispersion = squares.mean()
    # The second term keeps chance from raising the alarm where classes are few.
    if not dispersion > max(_MOST_DISPERSION, 1 + 3 * np.sqrt(2 / max(len(squares), 1))):
        return []
    return [
        Message("overdispersion")
        + f"The counts stray from the fit {dispersion:.1f} times as much as the multinomial "
        "allows, so the intervals are too narrow. Try more components or another family; if the "
        "fish came in hauls, use the likelihood dirichlet-multinomial."
    ]


def _estimate(rows: pd.DataFrame, name: str, unit: str, varies_by: str | None) -> str:
    if varies_by:
        return f"{_span(rows[name])}{unit} by {varies_by}"
    value, low, high = rows[[name, f"{name}_q5", f"{name}_q95"]].iloc[0]
    interval = f" ({'90%: ' * NAME_THE_LEVEL.get()}{_span([low, high])})"
    return f"{significant(value)}{unit}{interval if high - low > 1e-9 * value else ''}"


def _span(values: Any) -> str:
    low, high = significant(np.min(values)), significant(np.max(values))
    return low if low == high else f"{low} to {high}"
