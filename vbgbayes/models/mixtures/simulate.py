"""Length frequencies from growth and mortality."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice, require_number, require_positive, require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures.families import FAMILIES, between

_MOST_CLASSES = 5000


@dataclass(frozen=True)
class SimulatedLengths:
    """Simulated data, with the ``truth`` under the labels of a fit's summary.

    ``lengths`` has ``year, length, count``, with lengths at class midpoints. ``aged`` has
    ``year, length, age, count`` of the aged subsample, and is empty without one.
    """

    lengths: pd.DataFrame
    aged: pd.DataFrame
    truth: pd.Series


def simulate_lengths(
    *,
    n_fish: int = 2000,
    components: int = 5,
    years: tuple[int, int] = (2001, 2001),
    linf: float = 80.0,
    k: float = 0.25,
    t0: float = 0.0,
    cv: float = 0.08,
    mortality: float = 0.5,
    recruitment_sd: float = 0.0,
    year_classes: Mapping[int, float] | None = None,
    linf_cv: float = 0.0,
    family: str = "normal",
    class_width: float = 1.0,
    overdispersion: float = 0.0,
    aged_per_class: int = 0,
    seed: int | None = None,
) -> SimulatedLengths:
    """Simulate yearly length frequencies of ages 1 to ``components``.

    Parameters
    ----------
    n_fish, years
        The fish measured each year, and the first and last year.
    linf, k, t0, cv, family
        Von Bertalanffy growth, and the spread and shape of length at age.
    mortality
        Total mortality a year.
    recruitment_sd, year_classes
        The SD of log year-class strength, and factors on chosen year classes (year less age):
        ``{1998: 8}`` makes one eight times as strong.
    linf_cv
        The SD between years of log ``linf``. Above zero, each cohort has its own means.
    class_width
        Classes start at multiples of this.
    overdispersion
        Counts vary about ``1 + overdispersion`` times as much as multinomial ones.
    aged_per_class
        Age up to this many fish of each class and year.

    Examples
    --------
    >>> simulated = simulate_lengths(year_classes={1998: 8}, seed=1)
    >>> int(simulated.lengths["count"].sum())
    2000
    """
    require_choice("family", family, FAMILIES)
    require_whole("n_fish", n_fish, 1, 10**9)
    require_whole("aged_per_class", aged_per_class, 0, 10**9)
    ages = np.arange(1, require_whole("components", components, 1, 100) + 1)
    first = require_whole("the first year", years[0], 0, 3000)
    sampled = np.arange(first, require_whole("the last year", years[1], first, first + 300) + 1)
    positive = {"linf": linf, "k": k, "cv": cv, "class_width": class_width, "1 - t0": 1 - t0}
    for name, value in positive.items():
        require_positive(name, value)
    others = {"mortality": mortality, "recruitment_sd": recruitment_sd, "linf_cv": linf_cv}
    for name, value in (others | {"overdispersion": overdispersion}).items():
        require_number(name, value, "zero or more")
    rng = np.random.default_rng(seed)
    strength = _strengths(sampled[:, None] - ages, recruitment_sd, year_classes or {}, rng)
    proportion = strength * np.exp(-mortality * (ages - 1))
    proportion /= proportion.sum(axis=1, keepdims=True)

    # Growth begins early enough for every sampled cohort to have its own history.
    yearly_linf = linf * np.exp(linf_cv * rng.normal(size=len(sampled) + len(ages) - 1))
    history = [linf * -np.expm1(-k * (ages - t0))]
    for asymptote in yearly_linf:
        grown = asymptote + (history[-1][:-1] - asymptote) * np.exp(-k)
        history.append(np.append(history[0][0], grown))
    mean = np.array(history[-len(sampled) :])

    n_classes = np.ceil(mean.max() * (1 + 8 * cv) / class_width) + 1
    if n_classes > _MOST_CLASSES:
        raise InputError(f"That makes over {_MOST_CLASSES:,} classes. Raise class_width.")
    lower = class_width * np.arange(n_classes)
    edges = np.r_[-np.inf, lower[1:], np.inf]
    joint = proportion[:, :, None] * between(FAMILIES[family], edges, mean, cv * mean)
    share = joint.sum(axis=1)
    if overdispersion:
        share = np.array([rng.dirichlet(row * n_fish / overdispersion) for row in share])
    counts = rng.multinomial(n_fish, share / share.sum(axis=1, keepdims=True))
    key = np.moveaxis(joint / joint.sum(axis=1, keepdims=True), 1, 2)
    aged = rng.multinomial(np.minimum(counts, aged_per_class), key)

    axes = {"year": sampled, "length": (lower + class_width / 2).round(10), "age": ages}
    truth = {"linf": linf, "k": k, "t0": t0, "cv": cv, "mortality": mortality}
    if overdispersion:
        truth["overdispersion"] = overdispersion
    if linf_cv:
        truth["linf_cv"] = linf_cv
        steps = zip(sampled[:-1], yearly_linf[len(ages) :], strict=True)
        truth |= {f"linf[{year}]": value for year, value in steps}
    for name, values in (("mean", mean), ("sd", cv * mean)):
        truth |= _labelled(name, values if linf_cv else values[:1], sampled)
    truth |= _labelled("proportion", proportion, sampled)
    series = pd.Series(truth, name="value").rename_axis("parameter")
    return SimulatedLengths(_filled_cells(counts, axes), _filled_cells(aged, axes), series)


def _strengths(
    born: np.ndarray, sd: float, factors: Mapping[int, float], rng: np.random.Generator
) -> Array:
    first, last = int(born.min()), int(born.max())
    strength = np.exp(sd * rng.normal(size=last - first + 1))
    for year, factor in factors.items():
        require_positive(f"The strength of year class {year}", factor)
        strength[require_whole("A year class", year, first, last) - first] *= factor
    return strength[born - first]


def _filled_cells(counts: np.ndarray, axes: Mapping[str, np.ndarray]) -> pd.DataFrame:
    places = np.nonzero(counts)
    columns = {name: axes[name][place] for name, place in zip(axes, places, strict=False)}
    return pd.DataFrame(columns | {"count": counts[places]})


def _labelled(name: str, values: Array, years: np.ndarray) -> dict[str, float]:
    prefixes = [f"{year}, " for year in years] if len(values) > 1 else [""]
    return {f"{name}[{prefixes[row]}{age + 1}]": v for (row, age), v in np.ndenumerate(values)}
