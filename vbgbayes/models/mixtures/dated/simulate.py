"""Dated length frequencies of a population that is simulated fish by fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_number, require_numbers, require_positive, require_whole
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures.simulate import SimulatedLengths
from vbgbayes.models.observation.seasons import clock, season_vector

_BORN_PER_FISH, _OLDEST = 50, 100


def simulate_dated_lengths(
    *,
    n_fish: int = 300,
    samples: int = 12,
    months_apart: int = 1,
    linf: float = 40.0,
    k: float = 0.7,
    birthday: float | Sequence[float] = 0.25,
    spawning_sd: float = 0.06,
    cv: float = 0.07,
    k_cv: float = 0.05,
    amplitude: float = 0.0,
    summer_point: float = 0.5,
    mortality: float = 1.0,
    recruitment_sd: float = 0.3,
    selectivity: Sequence[float] = (10.0, 13.0),
    class_width: float = 1.0,
    seed: int | None = None,
) -> SimulatedLengths:
    """Simulate ``date, length, count``, with samples from 15 January 2021 on.

    Parameters
    ----------
    n_fish, samples, months_apart
        The fish measured in each sample, and the samples.
    linf, k, cv, k_cv
        Von Bertalanffy growth. Each fish has its own linf and k, lognormal with these CVs.
    birthday, spawning_sd
        The middle of the spawning season as a fraction of the year, or of several equal ones, and
        its SD in years.
    amplitude, summer_point
        Somers's seasonal growth.
    mortality, recruitment_sd
        Total mortality a year, and the SD of log year-class strength.
    selectivity
        L50 and L95 of a logistic gear.

    Examples
    --------
    >>> int(simulate_dated_lengths(samples=2, seed=1).lengths["count"].sum())
    600
    """
    require_whole("n_fish", n_fish, 1, 100_000)
    require_whole("samples", samples, 1, 600)
    require_whole("months_apart", months_apart, 1, 12)
    truth = {"linf": linf, "k": k, "mortality": mortality}
    for name, value in (truth | {"class_width": class_width}).items():
        require_positive(name, value)
    spreads = {"cv": cv, "k_cv": k_cv, "spawning_sd": spawning_sd, "recruitment_sd": recruitment_sd}
    for name, value in spreads.items():
        require_number(name, value, "zero or more")
    require_number("amplitude", amplitude, "between 0 and 1")
    birthdays = np.atleast_1d(require_numbers("birthday", birthday, "between 0 and 1"))
    gear = require_numbers("selectivity", selectivity, "zero or more")
    if gear.shape != (2,) or not gear[0] < min(gear[1], linf):
        raise InputError("selectivity must be L50 and L95, with L50 below L95 and linf.")

    rng = np.random.default_rng(seed)
    season = season_vector(amplitude, summer_point)
    dates = pd.date_range("2021-01-15", periods=samples, freq=pd.DateOffset(months=months_apart))
    years = np.arange(2021 - _OLDEST, dates[-1].year + 2)
    spawned = (years[:, None] + birthdays).ravel()
    strength = np.exp(recruitment_sd * rng.normal(size=len(spawned)))
    parts = []
    for date in dates:
        time = date.year + (date.day_of_year - 0.5) / (365 + date.is_leap_year)
        alive = strength * np.exp(-mortality * (time - spawned).clip(-1)) * (spawned < time + 1)
        size = _BORN_PER_FISH * n_fish + 20_000
        # Within a cohort, those born late have had less time to die.
        born = rng.choice(spawned, size, p=alive / alive.sum()) + mortality * spawning_sd**2
        born += spawning_sd * rng.normal(size=size)
        own_linf, own_k = (
            mean * np.exp(each * rng.normal(size=size) - each**2 / 2)
            for mean, each in ((linf, cv), (k, k_cv))
        )
        growth_time = (clock(time) - clock(born)) @ season
        length = (own_linf * -np.expm1(-own_k * growth_time))[born < time]
        chance = np.exp(-np.logaddexp(0, -np.log(19) * (length - gear[0]) / (gear[1] - gear[0])))
        caught = rng.choice(length, n_fish, p=chance / chance.sum())
        classes, count = np.unique(caught // class_width, return_counts=True)
        middles = ((classes + 0.5) * class_width).round(10)
        parts.append(pd.DataFrame({"date": f"{date:%Y-%m-%d}", "length": middles, "count": count}))
    truth |= spreads | {"birthday": birthdays[0], "l50": gear[0], "l95": gear[1]}
    truth |= {"phi_prime": np.log10(k * linf**2)}
    truth |= {"amplitude": amplitude, "summer_point": summer_point} if amplitude else {}
    series = pd.Series(truth, name="value").rename_axis("parameter")
    aged = pd.DataFrame(columns=["date", "length", "age", "count"])
    return SimulatedLengths(pd.concat(parts, ignore_index=True), aged, series)
