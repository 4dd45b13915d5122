"""Aged fish that were picked by their length: in strata, or within a size limit."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, pdtr

from vbgbayes.messages import option
from vbgbayes.surveys.design.sample import BY_CHANCE, MATTERS, Finding, Sample, numbered, unchecked

# An edge has this many fish just inside it, and at most this share of all fish beyond it.
_EDGE_FISH, STRAGGLERS = 8, 0.01
# The shape of a cliff is evidence too, so less is asked of the empty tail than of other effects.
_EMPTY_BY_CHANCE = 0.02
# A mix of dates or areas has tails that are somewhat thinner than normal.
_THIN_TAIL = 0.85
_FISH_FOR_AN_EDGE = 250
# A normal distribution cut off `_CUT` SDs above its mean: the mean of the rest, in the original
# SDs, and how far that is from the cut in the SDs of the rest. Skew alone mimics a milder cut.
_CUT = np.linspace(1.5, -1.5, 61)
_BIAS = np.exp(-(_CUT**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-_CUT)
_NARROWING = np.sqrt(1 - _BIAS * (_BIAS - _CUT))
_DISTANCE = (_BIAS - _CUT) / _NARROWING


def check_strata(sample: Sample) -> Finding:
    """Compare the plain mean lengths at age with those weighted by the measured fish."""
    survey = sample.survey
    if survey.is_weighted:
        return Finding("The fish are weighted already.")
    if (subsampling := survey.subsampling) is None:
        return unchecked(
            "there are no unaged fish to compare with. If a fixed number was aged in each length "
            f"class, give the catch with {option('catch')} and {option(weighting='stratified')}."
        )
    if subsampling.problem:
        return unchecked(f"the aged fish could not be matched to the catch. {subsampling.problem}")
    if subsampling.chance >= BY_CHANCE:
        return Finding("The aged fish are like a random sample of those measured.")
    plain, raised = (sample.mean(sample.length, sample.cell, w) for w in (1.0, subsampling.weights))
    bias = sample.mean((plain - raised)[sample.cell], sample.age)
    age = int(np.argmax(np.abs(bias) / sample.length_at_age * sample.common))
    text = (
        f"The aged fish are no random sample of those measured: their mean length is too "
        f"{'high' if bias[age] > 0 else 'low'} by {sample.size(bias[age], age)}."
    )
    if abs(bias[age]) < MATTERS * sample.length_at_age[age]:
        return Finding(f"{text} That is too little to matter.")
    width = {"stratum_width": float(f"{subsampling.width:g}")} if subsampling.width else {}
    return Finding(text, True, options={"weighting": "stratified"} | width)


def check_selection(sample: Sample) -> Finding:
    """Look at both ends of the lengths for a cliff where a tail should be."""
    if sample.survey.is_summary:
        return unchecked("a table of means does not show the shortest and longest fish.")
    lengths, position = pd.factorize(sample.length, sort=True)[::-1]
    if len(lengths) < 6:
        return unchecked("there are too few length classes to show an edge.")
    # Stratified ageing flattens the tails, and its weights restore them.
    picked = sample.survey.subsampling
    weight = picked.weights if picked else sample.rows["weight"].to_numpy()
    fish = np.array([np.bincount(position, sample.count * each) for each in (1.0, weight)])
    mean = sample.mean(sample.length, sample.age, weight)
    centres = sample.mean(sample.length, sample.stratum, weight)
    sd, narrow_sd = (
        np.sqrt(sample.mean((sample.length - centre) ** 2, sample.age, weight)).clip(1e-9)
        for centre in (mean[sample.age], centres[sample.stratum])
    )
    stratum_age = sample.mean(sample.age, sample.stratum).round().astype(int)
    narrow_sd /= np.sqrt((1 - np.bincount(stratum_age) / sample.n_at_age).clip(0.1))
    width = sample.rows["class_width"].median()
    limits, texts, half_step = {}, [], np.median(np.diff(lengths)) / 2
    for side, word, effect in ((1, "below", "high"), (-1, "above", "low")):
        outermost = np.argmin(np.where(sample.common, side * mean, np.inf))
        edge = _cliff(side * lengths[::side], fish[:, ::side], narrow_sd[outermost])
        if edge is None:
            continue
        distance = (side * mean - edge + half_step) / sd
        beyond = fish[0, side * lengths < edge].sum()
        expected = _fish_in_tails(sample, weight, side * (edge - half_step))
        if beyond > expected / 3 or pdtr(beyond, _THIN_TAIL * expected) >= _EMPTY_BY_CHANCE:
            continue  # The tail is thin, but it is there.
        bias = sd * np.interp(distance, _DISTANCE, _BIAS / _NARROWING, right=0) * (distance > 0)
        # Young of the year have an edge of their own, at the size at which they settle.
        bias = bias * sample.common * ((sample.ages >= 1) | (sample.ages[-1] < 1))
        age = int(np.argmax(bias / mean))
        if bias[age] >= MATTERS * mean[age]:
            limits[side] = side * (edge - width / 2)
            texts.append(
                f"Lengths are cut off {word} {limits[side]:g} {sample.survey.unit or ''}".strip()
                + f", which makes the mean too {effect} by about {sample.size(bias[age], age)}."
            )
    if not limits and sample.count.sum() < _FISH_FOR_AN_EDGE:
        return unchecked(f"fewer than {_FISH_FOR_AN_EDGE} fish seldom show an edge.")
    if not limits:
        return Finding("The lengths tail off at both ends.")
    upper = f"-{limits[-1]:g}" if -1 in limits else ""
    return Finding(" ".join(texts), True, options={"size_limit": f"{limits.get(1, 0):g}{upper}"})


def _fish_in_tails(sample: Sample, weight: np.ndarray, limit: float) -> float:
    """Return how many fish normal lengths would put beyond a limit, by age, quarter and sex."""
    sex = pd.factorize(sample.rows["sex"])[0] + 1 if "sex" in sample.rows else np.zeros(1, int)
    part = numbered((sample.age * 5 + sample.quarter) * (sex.max() + 1) + sex)
    centre = sample.mean(sample.length, part, weight)[part]
    # The chance scatter of the centres makes up for what this SD lacks.
    sd = np.sqrt(sample.mean((sample.length - centre) ** 2, sample.age, weight)).clip(1e-9)
    return float(sample.count @ ndtr(-np.abs(centre - limit) / sd[sample.age]))


def _cliff(lengths: np.ndarray, fish: np.ndarray, sd: float) -> float | None:
    """Return the first length above a cliff at the low end of rising `lengths`, if there is one.

    The rows of `fish` are the plain and the weighted numbers at each length.
    """
    below = np.pad(np.cumsum(fish, axis=1), ((0, 0), (1, 0)))
    starts = lengths[below[0, :-1] <= STRAGGLERS * below[0, -1]]
    step = np.median(np.diff(lengths))
    cliff = np.ones(len(starts), dtype=bool)
    for sds in (0.25, 0.5):
        band = step * max(1, round(sds * sd / step))
        edges = starts - step / 2 + band * np.arange(-1, 3)[:, None]
        at_edges = below[:, np.searchsorted(lengths, edges)]
        plain, (outside, inside, further) = np.diff(at_edges, axis=1)
        # A tail thins out on both sides of any point in it. A cliff is level on the inside.
        cliff &= (plain[1] >= 2 * sds * _EDGE_FISH) & (outside <= 0.1 * inside)
        cliff &= inside >= 0.5 * further
    return float(starts[np.argmax(cliff * plain[1] / (plain[0] + 1))]) if cliff.any() else None
