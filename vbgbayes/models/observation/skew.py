"""What skewed lengths do to a fit under a size limit, which takes the unseen tail to be normal."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.messages import Message

# In SDs: a limit this far from an age's mean leaves its shape to be seen, and a fish this far
# from it is a slip.
_CLEAR, _SLIP = 2.2, 5.0
# A skew counts from this many standard errors, and from these errors in length or in k.
_BEYOND_CHANCE, _MATTERS_IN_LENGTH, _MATTERS_IN_K = 3.3, 0.01, 0.03
_FEWEST_FISH = 10
_SKEWS = np.linspace(-1.5, 1.5, 31)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(40)


def skew_warnings(
    fish: pd.DataFrame, limits: list[float] | None, spread: str, measure: str = "length"
) -> list[str]:
    """Measure the skew where the limits do not reach, and say what it costs where they do.

    ``spread`` is how the model's SD changes with age: ``constant``, ``cv`` or ``free``.
    """
    if not limits or fish["length"].nunique() < 6:
        return []
    bounds = limits[0] or -np.inf, limits[1] or np.inf
    ages = _moments_by_age(fish)
    room = np.minimum(ages["mean"] - bounds[0], bounds[1] - ages["mean"]) / ages["sd"]
    clear = ages[room > _CLEAR]
    if not len(clear):
        return []
    skew, error = _skew(clear, bounds)
    own = ages[ages["group"] == ages.groupby("group")["n"].sum().idxmax()]
    if abs(skew) < _BEYOND_CHANCE * error or own["age"].nunique() < 3:
        return []
    (taken, taken_k), (true, true_k) = _curves(own, bounds, spread, (0, skew))
    worst = np.abs(taken / true - 1).argmax()
    in_length, in_k = taken[worst] / true[worst] - 1, taken_k / true_k - 1
    if abs(in_length) < _MATTERS_IN_LENGTH and abs(in_k) < _MATTERS_IN_K:
        return []
    return [
        Message("skew_under_limit")
        + f"Where the size limit does not reach, {measure}s at age are skewed to the "
        f"{'right' if skew > 0 else 'left'} (skewness {skew:.2f}, SE {error:.2f}), but the fish "
        f"beyond it are taken as normal. If those are as skewed, mean {measure} at age "
        f"{own['age'].iloc[worst] // 1:g} is about {_too(in_length)} and k about {_too(in_k)}, "
        "which the intervals do not allow for. Rely on the ages that the limit does not reach, or "
        "add fish from beyond it."
    ]


def _too(error: float) -> str:
    return f"{abs(error):.0%} too {'high' if error > 0 else 'low'}"


def _moments_by_age(fish: pd.DataFrame) -> pd.DataFrame:
    """Return by group and age the moments within samples, with the variance of the skewness."""
    fish = fish.assign(age=np.floor(4 * fish["age"]) / 4, group=fish.get("group", 0))
    sample = [fish[name] for name in ("year", "period", "source", "group", "age") if name in fish]
    age, length = [fish["group"], fish["age"]], fish["length"]

    def total(values: pd.Series, by: list[pd.Series]) -> pd.Series:
        return values.groupby(by).transform("sum")

    share = fish["count"] * fish["weight"]
    for _ in range(2):
        n = total(share, sample) ** 2 / total(share * fish["weight"], sample)
        count = (share * n / total(share, sample)).fillna(0)
        offset = length - total(share * length, sample) / total(share, sample)
        sd = np.sqrt(total(count * offset**2, age) / total(count * (1 - 1 / n), age))
        share = share.where(~(offset.abs() > _SLIP * sd), 0)
    z = offset / sd
    sums = pd.DataFrame(
        {
            "n": count,
            "mean": count * length,
            "sd": count * sd,
            "cubes": count * z**3,
            # What a sample's cubes are worth, once its own mean is taken off (Fisher's k3).
            "worth": count * (1 - 1 / n) * (1 - 2 / n).clip(0),
            "variance": count * (z**3 - 3 * z * (1 - 1 / n)) ** 2 * (n > 2),
        }
    ).groupby(age)
    ages = sums.sum().reset_index().query(f"n >= {_FEWEST_FISH} and sd > 0 and worth > 0")
    return ages.assign(mean=ages["mean"] / ages["n"], sd=ages["sd"] / ages["n"])


def _skew(ages: pd.DataFrame, bounds: tuple[float, float]) -> tuple[float, float]:
    """Return the skewness that, cut at the limits, gives the one seen; and its standard error."""
    seen_mean, seen_sd, worth = (ages[name].to_numpy() for name in ("mean", "sd", "worth"))
    expected = []
    for skew in _SKEWS:
        mean, sd = seen_mean, seen_sd
        for _ in range(4):
            kept_mean, kept_sd, kept_skew = _kept(mean, sd, skew, bounds)
            mean, sd = mean + seen_mean - kept_mean, sd * seen_sd / kept_sd
        expected.append(np.average(kept_skew, weights=worth))
    seen = ages["cubes"].sum() / worth.sum()
    error = np.sqrt(max(ages["variance"].sum(), 6 * worth.sum())) / worth.sum()
    low, middle, high = np.interp([seen - error, seen, seen + error], expected, _SKEWS)
    return float(middle), float(max((high - low) / 2, error))


def _kept(mean: Array, sd: Array, skew: float, bounds: tuple[float, float]) -> tuple[Array, ...]:
    """Return the mean, SD and skewness of what the limits keep of a shifted lognormal."""
    stretch = 2 * np.sinh(np.arcsinh((skew or 1e-3) / 2) / 3)
    shape = np.copysign(np.sqrt(np.log1p(stretch**2)), stretch)
    ends = [(1 + stretch * (end - mean) / sd).clip(1e-300, 1e300) for end in bounds]
    low, high = (np.log(end) / shape + shape / 2 for end in ends)
    low, high = low.clip(-7, 6), high.clip(-6, 7)
    normal = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * _NODES
    weights = _NODE_WEIGHTS * np.exp(-(normal**2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    z = np.expm1(shape * normal - shape**2 / 2) / stretch
    centre = (weights * z).sum(axis=1)
    second, third = ((weights * (z - centre[:, None]) ** power).sum(axis=1) for power in (2, 3))
    second = second + 1e-12
    return mean + sd * centre, sd * np.sqrt(second), third / second**1.5


def _curves(
    ages: pd.DataFrame, bounds: tuple[float, float], spread: str, skews: Iterable[float]
) -> Iterator[tuple[Array, float]]:
    """Yield for each skew the lengths and k of the von Bertalanffy curve that gives the moments."""
    from scipy.optimize import least_squares

    n, seen_mean, seen_sd = (ages[name].to_numpy() for name in ("n", "mean", "sd"))
    time = (ages["age"] - ages["age"].min()).to_numpy()

    def population(logs: Any) -> tuple[Array, Array]:
        first, last, k, first_sd, last_sd = np.exp(logs)
        mean = first + (last - first) * np.expm1(-k * time) / np.expm1(-k * time.max())
        if spread == "free":
            return mean, np.sqrt(last_sd**2 + (first_sd**2 - last_sd**2) * np.exp(-2 * k * time))
        return mean, last_sd * (mean / last) ** (spread == "cv")

    def misfit(logs: Array, skew: float) -> Array:
        mean, sd, _ = _kept(*population(logs), skew, bounds)
        of_means = (seen_mean - mean) / seen_sd * np.sqrt(n)
        return np.concatenate([of_means, np.log(seen_sd / sd) * np.sqrt(2 * n)])

    sd = np.average(seen_sd, weights=n)
    logs = np.log([seen_mean[0], seen_mean[-1], 2 / time.max(), sd, sd])
    box = logs - 3, logs + 3
    for skew in skews:
        # Each starts from the last, in short steps: far into a tail the misfit has other minima.
        logs = least_squares(misfit, logs, bounds=box, x_scale=0.1, max_nfev=60, args=(skew,)).x
        yield population(logs)[0], float(np.exp(logs[2]))
