"""Where a fitted curve rests on its priors or reaches beyond the fish."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.fitting.conflict import pull_against
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.messages import Message, option
from vbgbayes.models.curves.default_priors import free_curve_parameters
from vbgbayes.models.curves.fitted import FittedCurve
from vbgbayes.models.curves.origins import delays_of
from vbgbayes.models.curves.prediction import sample_fit
from vbgbayes.models.curves.sets import pool
from vbgbayes.models.curves.variables import origin_name
from vbgbayes.models.grouping import UNASSIGNED
from vbgbayes.models.observation.seasons import season_warnings
from vbgbayes.models.observation.skew import skew_warnings
from vbgbayes.models.scatter import ERRORS
from vbgbayes.models.terms import term_cautions
from vbgbayes.priors import Fixed, LogNormal, Prior
from vbgbayes.surveys.source import list_values

_VERDICTS = ((0.5, "prior"), (0.1, "data and prior"), (-1.0, "data"))
_NEAR_ASYMPTOTE, _YOUNG, _NEGATIVE = 0.8, 0.6, 0.01
_RARE_SDS, _GROUPS_NAMED = 3.3, 3


def stability(fit: FittedCurve) -> pd.DataFrame:
    """Return the share of each free parameter's information that comes from its prior."""
    rows = []
    for name, draws in fit._under_priors().items():
        prior, passed_over = fit.priors[name], ("young_share", "summer_point", *fit.scatter.spreads)
        if not isinstance(prior, Fixed) and name in fit.draws and name not in passed_over:
            share = _variance_left(prior, draws, positive=name not in ("t0", "shape"))
            verdict = next(word for least, word in _VERDICTS if share > least)
            if verdict == "data" and prior.given and pull_against(prior, draws):
                verdict = "data and prior"
            if name == "linf" and verdict != "prior" and _all_far_from_linf(fit):
                verdict = "prior and curve form"
            rows.append((name, repr(prior), share, verdict))
    return pd.DataFrame(rows, columns=["parameter", "prior", "prior_share", "rests_on"])


def cautions(fit: FittedCurve) -> list[str]:
    """Return warnings about what the data do not determine."""
    ages = fit.rows.groupby(["group", "age"])["count"].sum().reset_index()
    days = ages["age"].to_numpy() + fit.options.born, ages["count"].to_numpy()
    return [
        *_no_growth(fit),
        *_few_ages(fit, ages),
        *(season_warnings(*days) if fit.options.seasonal else ()),
        *_hardly_catchable(fit),
        *_skewed_under_limit(fit),
        *_extrapolation(fit),
        *_reliance_on_priors(fit),
        *(_held_at_zero(fit, ages) or _negative_lengths(fit, ages)),
        *_years_differ(fit),
        *(term_cautions(fit) if fit.has_terms else fit.small_groups()),
    ]


def _variance_left(prior: Prior, draws: np.ndarray, *, positive: bool) -> float:
    """Return the posterior variance on the scale where the prior is a standard normal."""
    if isinstance(prior, LogNormal):
        return min(float(np.var(np.log(draws))) / prior.log_sd**2, 1.0)
    return min(float(np.var(prior.normal_scores(draws, 0 if positive else None))), 1.0)


def _no_growth(fit: FittedCurve) -> list[str]:
    """Warn where length falls with age: every curve rises, and can then only lie flat."""
    rows = fit.rows
    if not np.cov(rows["age"], rows["length"], aweights=rows["count"], ddof=0)[0, 1] < 0:
        return []
    return [
        Message("no_growth")
        + "Length falls with age in these fish, which no growth curve can follow: the parameters "
        "mean nothing. Check that the column of ages holds ages."
    ]


def _few_ages(fit: FittedCurve, ages: pd.DataFrame) -> list[str]:
    free, seen = free_curve_parameters(fit.inputs.priors), ages["age"].nunique()
    if seen > free:
        return []
    return [
        Message("few_ages")
        + f"The fish have only {seen} ages and the curve has {free} free parameters, so nothing "
        "tests its shape. Trust it only at those ages, or give linf a prior from other knowledge."
    ]


def _hardly_catchable(fit: FittedCurve) -> list[str]:
    """Warn of ages that the gear or the limits would almost never let through."""
    if fit.options.ageing_error or fit.options.is_fair:
        return []
    table = sample_fit(fit)
    sd = fit.scatter.sd(table["population"], float(fit.error_draws()[0].median()))
    rare = table[(table["sample"] - table["population"]).abs() > _RARE_SDS * sd]
    if not len(rare):
        return []
    return [
        Message("hardly_catchable")
        + f"Fish of age {list_values(f'{age:g}' for age in rare['age'].unique())} would almost "
        "never be caught and kept, yet some are in the sample. If their ages are misread, they "
        f"distort k and t0: leave them out with {option('ages')}, or give {option('ageing_error')}."
    ]


def _skewed_under_limit(fit: FittedCurve) -> list[str]:
    if fit.options.means:
        return []
    # A curve pools the years, and what they add to the spread belongs to its shape.
    fish, spread = fit.rows.drop(columns="year", errors="ignore"), fit.scatter.spread
    return skew_warnings(fish, fit.options.size_limit, "cv" if spread == "cv" else "constant")


def _reach(fit: FittedCurve) -> Iterator[tuple[str, float, float, float]]:
    """Yield each group's label and youngest age, and its share of linf at both ends of its ages."""
    growth, ends = fit.growth(), fit.rows.groupby("group")["age"].agg(["min", "max"])
    for number, label in enumerate(fit.group_names or [""]):
        own = ends[ends.index.isin([number, UNASSIGNED])]
        if len(own):
            first, last = own["min"].min(), own["max"].max()
            place = {"group": label} if label else {}
            shares = (growth.length(age) / growth.linf for age in (first, last))
            young, old = (float(share.sel(place).median()) for share in shares)
            yield label, first, young, old


def _all_far_from_linf(fit: FittedCurve) -> bool:
    return all(old < _NEAR_ASYMPTOTE for *_, old in _reach(fit))


def _held_at_zero(fit: FittedCurve, ages: pd.DataFrame) -> list[str]:
    """Warn if the fish would rather have the curve pass below zero at the youngest age."""
    if fit.has_terms:
        return []
    youngest = fit.rows[fit.rows["age"] == ages["age"].min()]
    growth = fit.growth()
    fitted = np.atleast_1d(growth.length(growth.youngest).median(SAMPLE_DIMS)) - growth.base
    if "young_share" not in fit.priors or fitted.min() > 0.05 * youngest["length"].mean():
        return []
    whose = f" of group {fit.group_names[fitted.argmin()]}" if fit.group_names else ""
    age = fit.options.sketch["youngest"] + delays_of(fit.options)[fitted.argmin()]
    return [
        f"The curve{whose} is near zero at age {age:g}, where the fish are not, and t0 is "
        "held at its limit: the older fish outweigh the youngest. Choose the error cv or "
        "lognormal, or give young fish their fractional age."
    ]


def _extrapolation(fit: FittedCurve) -> list[str]:
    reach, texts = list(_reach(fit)), []
    basis = "its prior and the curve's form" if fit.method == "sample" else "the curve's form"
    short = [(old, label) for label, *_, old in reach if old < _NEAR_ASYMPTOTE]
    for old, whose in _summed_up(short, max) if not isinstance(fit.priors["linf"], Fixed) else ():
        texts.append(
            Message("no_old_fish")
            + f"No fish{whose} is near the asymptote: the oldest have reached {old:.0%} of "
            f"linf. So linf, and k with it, rests on {basis}. Add old fish, or give linf a "
            "prior from the largest fish known."
        )
    origin = origin_name(fit.inputs)
    late = [((young, first), label) for label, first, young, _ in reach if young > _YOUNG and first]
    placed = origin != "young_share" and (fit.priors[origin].given or not fit.has_terms)
    for (young, first), whose in () if placed else _summed_up(late, min):
        texts.append(
            Message("no_young_fish")
            + f"There are no young fish{whose}: at age {first:g} they have already reached "
            f"{young:.0%} of linf. So t0, L0 and lengths at younger ages are extrapolated, and "
            "k is less sure. Add young fish, or give L0 a prior from the size at birth."
        )
    return texts


def _summed_up(found: list[tuple[Any, str]], mildest: Any) -> list[tuple[Any, str]]:
    """Name each of a few groups, but give many one warning, with the mildest case."""
    if len(found) > _GROUPS_NAMED:
        named = list_values([each[1] for each in found], 3)
        return [(mildest(found)[0], f" of {len(found)} groups ({named})")]
    return [(value, f" of group {label}" if label else "") for value, label in found]


def _reliance_on_priors(fit: FittedCurve) -> list[str]:
    if fit.method != "sample":
        return []
    table = stability(fit)
    # Data that look normal say little about nu, and the gear is meant to rest on its priors.
    leaning = table[(table["prior_share"] > 0.25) & ~table["parameter"].isin(["nu", "l50", "l95"])]
    return [
        Message("rests_on_prior")
        + f"{row.parameter} rests {'mostly' if row.rests_on == 'prior' else 'partly'} on its "
        f"prior, {row.prior}, which supplies {row.prior_share:.0%} of what is known of it. Check "
        "that the prior suits this stock."
        for row in leaning.itertuples()
    ]


def _negative_lengths(fit: FittedCurve, ages: pd.DataFrame) -> list[str]:
    youngest = (fit.rows if fit.has_terms else ages).nsmallest(1, "age")
    chance = float(fit.scatter.below(0.0, *map(np.median, fit.expected(youngest))))
    if not chance > _NEGATIVE:
        return []
    cure = "lognormal" if fit.scatter.proportional else "cv or lognormal"
    return [
        Message("negative_lengths")
        + f"At age {ages['age'].min():g} these errors give {chance:.0%} of fish a negative length. "
        f"Predictions are cut off at zero, but the error {cure} would suit young fish better."
    ]


def _years_differ(fit: FittedCurve) -> list[str]:
    """Compare the scatter of mean length at age between years with that within them."""
    if fit.has_terms and {"year", "cohort"} & set(fit.terms.patterns):
        return []
    if "year" not in fit.rows or fit.options.bare_means:
        return []
    cells = pool(fit.rows, ["group", "age", "year"], ERRORS["normal"])
    ages = cells.assign(total=cells["n"] * cells["mean"]).groupby(["group", "age"])
    gaps = cells["mean"] - ages["total"].transform("sum") / ages["n"].transform("sum")
    between, within = len(cells) - ages.ngroups, (cells["n"] - 1).sum()
    if min(between, within) < 10 or not cells["ss"].sum() > 0:
        return []
    ratio = np.sqrt((cells["n"] * gaps**2).sum() / between / (cells["ss"].sum() / within))
    if ratio < 2:
        return []
    return [
        Message("years_differ")
        + f"Mean length at age differs between years {ratio:.1f} times as much as chance explains. "
        "The curve describes these samples, but its intervals are too narrow for the stock. The "
        "cohort model follows growth from year to year."
    ]
