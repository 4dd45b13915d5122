"""Predictive checks, each with a verdict in plain words.

A check fails only where the misfit is both beyond chance and large enough to matter: with
thousands of fish, every model is detectably wrong.
"""

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, fdtrc, ndtri

from vbgbayes.checks.predictive import cell_residuals, for_checks, loo_predictions, normal_scores
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.scores import Check, Checks

_NOUNS = {"mean": "cell means", "sd": "cell SDs", "n_fish": "class counts", "mass": "masses"}
_NOUNS["mature"] = "fish"
_CHANCE = 0.001
# The share of their size by which fish of a few ages must miss the fit for that to matter.
_OFF_THE_FIT = 0.02
_CURES = {
    "cohort": "Cohorts grow differently: use the cohort model with survey noise and its effects.",
    "year": "Years differ: use the cohort model with yearly limitation and survey noise.",
    "age": "The curve has the wrong shape: try another curve, groups, or survey noise.",
}


def check(fit: Fit) -> Checks:
    """Check intervals, calibration, patterns in the residuals and the shape of length at age."""
    table = loo_predictions(fit)
    main, *others = table.attrs["observed"]
    results = [_coverage(table, name) for name in (main, *others) if table[name].notna().any()]
    results.append(_uniformity(table[f"{main}_pit"]))
    scores = normal_scores(table[f"{main}_pit"])
    if "age" in table and fit.observes.endswith(" at age"):
        overall = _pattern(scores, "age", table["age"].round())
        local = misfit_at_some_ages(cell_residuals(fit))
        results += local if local and all(each.passed for each in overall) else overall
    # In a single survey, a cohort is just an age.
    cells = for_checks(fit).points("cell").table if "cell" in fit.loo_units else {}
    if len(set(cells.get("year", ()))) > 1:
        results += _patterns_in_time(loo_predictions(fit, "cell"))
    if table.attrs["unit"] == "cell" and "fish" in fit.inputs.tables:
        results += _skew(*_scores_within_cells(fit.inputs.tables["fish"]))
    elif table.attrs["unit"] == "fish":
        results += _skew(scores, pd.Series(1.0, scores.index))
    return Checks((*results, *(Check(*each) for each in fit.own_checks())))


def noun(observed: str) -> str:
    """Return the plural by which an observed column is known."""
    return _NOUNS.get(observed, f"{observed}s")


def _coverage(table: pd.DataFrame, name: str) -> Check:
    pit = table[f"{name}_pit"].dropna()
    inside, count = int(pit.between(0.05, 0.95).sum()), len(pit)
    share = inside / count
    text = f"90% predictive intervals cover {share:.0%} of {count:,} {noun(name)}."
    if share < 0.85 and bdtr(inside, count, 0.9) < _CHANCE:
        return Check(f"{name} coverage", False, f"{text} They are too narrow: allow more noise.")
    if share > 0.96 and bdtrc(inside - 1, count, 0.9) < _CHANCE:
        cure = "They are too wide, as when a few outliers inflate the noise."
        return Check(f"{name} coverage", False, f"{text} {cure}")
    return Check(f"{name} coverage", True, text)


def _uniformity(pit: pd.Series) -> Check:
    ordered, count = np.sort(pit), len(pit)
    distance = np.abs(ordered - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    if distance > max(np.sqrt(-np.log(_CHANCE / 2) / (2 * count)), 0.06):
        text = (
            f"LOO-PIT departs from uniform by {distance:.2f}: the predictive distributions have "
            "the wrong shape or width. Try another error model."
        )
        return Check("LOO-PIT", False, text)
    return Check("LOO-PIT", True, f"LOO-PIT is near uniform (largest gap {distance:.2f}).")


def _patterns_in_time(cells: pd.DataFrame) -> list[Check]:
    scores, cohort = normal_scores(cells["mean_pit"]), cells["year"] - cells["age"] // 1
    # A cohort's own entry length absorbs its average residual, but not fast or slow growth.
    followed = cells["age"] - cells["age"].groupby(cohort).transform("min")
    level, growth = (_pattern(scores, "cohort", cohort, shape) for shape in (1.0, followed))
    worst = sorted(level + growth, key=lambda check: check.passed)[:1]
    return _pattern(scores, "year", cells["year"]) + worst


def _pattern(
    scores: pd.Series, name: str, labels: pd.Series, shape: pd.Series | float = 1.0
) -> list[Check]:
    """Ask, by an F test, whether each age, year or cohort has its own multiple of ``shape``."""
    centred, shape = scores - scores.mean(), pd.Series(shape, scores.index)
    fitted = (shape * centred).groupby(labels).sum() ** 2 / (shape**2).groupby(labels).sum()
    groups, count, total = fitted.count(), len(scores), float((centred**2).sum())
    if groups < 3:
        return []
    within = total - fitted.sum()
    if count > groups and within > 0:
        ratio = (total - within) / (groups - 1) / (within / (count - groups))
        share = 1 - within / (count - groups) / (total / (count - 1))
        if share > 0.05 and fdtrc(groups - 1, count - groups, ratio) < _CHANCE:
            text = f"The {name} explains {share:.0%} of the residuals' variance. {_CURES[name]}"
            return [Check(f"{name} pattern", False, text)]
    return [Check(f"{name} pattern", True, f"Residuals show no pattern by {name}.")]


def misfit_at_some_ages(cells: pd.DataFrame) -> list[Check]:
    """Look through every run of neighbouring ages for the one that lies furthest off the fit.

    It takes `cell_residuals`, which hold all fish: rare ages are lost among fish drawn at random.
    """
    age, se = cells["age"].round(), cells["se"] / cells["expected"].abs()
    # A few slips are no pattern.
    farthest = 3 * se * cells["n"] ** 0.5
    gap = (cells["mean"] / cells["expected"] - 1).clip(-farthest, farthest)
    weight = 1 / np.hypot(se, _between_years(gap, se, age))
    # Cells that are all far off agree, however far each is.
    z = (gap * weight).clip(*((-5, 5) if age.duplicated().any() else (None, None)))
    terms = {"zw": z * weight, "gw": gap * weight**2, "ww": weight**2, "zz": z**2}
    at_age = pd.DataFrame({"cells": 1, "n": cells["n"], **terms}).groupby(age).sum()
    at_age["scatter"] = at_age["zz"] - at_age["zw"] ** 2 / at_age["ww"]
    first, last = np.triu_indices(len(at_age))
    totals = np.pad(at_age.cumsum().to_numpy(), ((1, 0), (0, 0)))
    runs = pd.DataFrame(totals[last + 1] - totals[first], columns=at_age.columns)
    # The cells of a run must also agree with each other.
    freedom = runs["cells"] - (last - first + 1)
    inflation = ((runs["scatter"] + 1) / (freedom + 1)).clip(1)
    errors = runs["zw"] / np.sqrt(runs["ww"] * inflation)
    share = runs["gw"] / runs["ww"]
    # Runs overlap, and count for about three tests an age.
    clear = errors.abs() > -ndtri(_CHANCE / 2 / (3 * len(at_age)))
    found = errors[clear & (share.abs() > _OFF_THE_FIT) & (runs["n"] >= 5)]
    if len(at_age) < 3 or not len(found):
        return []
    worst = found.abs().idxmax()
    young, old = at_age.index[[first[worst], last[worst]]]
    text = (
        f"Fish of {f'age {old:g}' if young == old else f'ages {young:g} to {old:g}'} lie "
        f"{abs(share[worst]):.1%} {'above' if share[worst] > 0 else 'below'} the fit, which is "
        f"{abs(errors[worst]):.0f} standard errors. {_CURES['age']}"
    )
    return [Check("age pattern", False, text)]


def _between_years(gap: pd.Series, se: pd.Series, age: pd.Series) -> float:
    """Return the SD of an age's cells beyond what the fit allows (DerSimonian and Laird 1986)."""
    weight = 1 / se**2
    total = weight.groupby(age).transform("sum")
    squares = weight @ (gap - (weight * gap).groupby(age).transform("sum") / total) ** 2
    excess = squares - (len(gap) - age.nunique())
    return float(np.sqrt(excess / (weight @ (1 - weight / total)))) if excess > 1e-6 else 0.0


def _scores_within_cells(fish: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    cell, share = [fish["year"], fish["age"]], fish["count"] * fish["weight"]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(cell).transform("sum")

    offset = fish["length"] - total(share * fish["length"]) / total(share)
    spread = np.sqrt(total(share * offset**2) / total(share))
    effective = share * total(share) / total(share * fish["weight"])
    usable = (total(effective) >= 8) & (spread > 1e-9 * fish["length"])
    return (offset / spread)[usable], effective[usable]


def _skew(scores: pd.Series, counts: pd.Series) -> list[Check]:
    if counts.sum() < 30:
        return []
    centred = scores - np.average(scores, weights=counts)
    second, third = (np.average(centred**power, weights=counts) for power in (2, 3))
    skewness = third / second**1.5
    if abs(skewness) > max(0.35, 3.3 * np.sqrt(6 / counts.sum())):
        text = (
            f"Fish are skewed to the {'right' if skewness > 0 else 'left'} about their expected "
            f"size (skewness {skewness:.2f}). Means are little affected, but tails are wrong. "
            "Look for mixed sexes or areas, or sampling by length; or try another error model."
        )
        return [Check("skewness", False, text)]
    return [Check("skewness", True, f"Fish show no clear skew (skewness {skewness:.2f}).")]
