"""A rough constant growth curve through the samples: the source of scales and starts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.fitting.encoding import rounded
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.observation.parameters import gear_of


@dataclass(frozen=True)
class RoughCurve:
    """Values in the program's units. ``anchor_time`` runs from the first age to an old one."""

    k: float
    linf: float
    first_age_mean: float
    first_age_sd: float
    linf_sd: float
    largest_mean: float
    anchor_time: float

    def mean(self, time: Array) -> Array:
        """Return the mean length at times since the first age."""
        return self.linf + (self.first_age_mean - self.linf) * np.exp(-self.k * time)


def rough_curve(design: Design) -> RoughCurve:
    """Fit by weighted least squares over a range of k, and then allow for selection."""
    samples, time_step = design.samples, design.grid.time_step
    age = samples["column"].to_numpy() * time_step
    time = age + np.asarray(samples.get("day", 0.0)) - design.calendar.first_age_day
    n, mean, ss = (samples[name].to_numpy() for name in ("n", "mean", "ss"))
    weight = _worth(n)
    span = max(time.max(), time_step)
    fits = []
    for k in np.geomspace(0.3 / span, 3 / time_step, 60):
        grown = -np.expm1(-k * time)
        terms = np.column_stack([1 - grown, grown]) * np.sqrt(weight)[:, None]
        ends, *_ = np.linalg.lstsq(terms, mean * np.sqrt(weight), rcond=None)
        misfit = np.sum((terms @ ends - mean * np.sqrt(weight)) ** 2)
        # Where the data hardly bend, lean toward a k that suits the span of ages.
        score = weight.sum() * np.log(misfit + 1e-6) + np.log(k * span / 2) ** 2
        fits.append((score, k, *ends))
    _, k, first, linf = min(fits)
    first = max(first, 0.5 * mean[age == age.min()].mean(), 0.01)
    linf = max(linf, 1.05 * first)
    order = np.argsort(age, kind="stable")
    share = np.cumsum(weight[order]) / weight.sum()
    anchor = max(age[order][np.searchsorted(share, 0.8)], time_step)
    fitted = linf + (first - linf) * np.exp(-k * time)
    overall = (ss.sum() + np.sum((mean - fitted) ** 2) + 1e-4) / n.sum()

    def sd_among(chosen: np.ndarray) -> float:
        freedom = np.maximum(n[chosen] - 1, 0).sum()
        return float(np.sqrt((ss[chosen].sum() + 3 * overall) / (freedom + 3)))

    first_sd, linf_sd = sd_among(age == age.min()), sd_among(age >= anchor)
    curve = RoughCurve(k, linf, first, first_sd, linf_sd, fitted.max(), anchor)
    if design.options.selectivity or design.options.size_limit:
        curve = _before_selection(curve, design, time)
    return RoughCurve(*rounded(np.array(list(vars(curve).values()))).tolist())


def typical_shape(design: Design) -> dict[str, Any]:
    """Return the constants that define the survey effects. Refits to part of the data keep them."""
    rough, grid, samples = rough_curve(design), design.grid, design.samples
    by_cell = samples.groupby("cell")["n"].sum().to_numpy()
    weights = np.bincount(design.cells["column"], _worth(by_cell), grid.n_ages)
    stepped = weights[1:] / weights[1:].sum() if weights[1:].any() else weights[1:]
    tilt = -np.cos(np.pi * (np.cumsum(stepped) - stepped / 2))
    later = design.calendar.anchor - design.calendar.first_age_day
    times = np.maximum(grid.ages - grid.first_age + later, 0)
    return {
        "tilt_shape": (tilt - tilt @ stepped).round(9).tolist(),
        "typical_k": rough.k,
        "typical_length": rounded(rough.mean(times)).tolist(),
        "age_weights": rounded(weights).tolist(),
    }


def _before_selection(seen: RoughCurve, design: Design, time: Array) -> RoughCurve:
    """Return the curve that would look like the samples after the gear and the size limits."""
    from scipy.optimize import least_squares

    typical = {name: value / design.scale for name, value in design.options.typical_gear.items()}
    gear = gear_of(design.options, typical, design.scale)
    n, mean, ss = (design.samples[name].to_numpy() for name in ("n", "mean", "ss"))
    cv = seen.linf_sd / seen.largest_mean
    start = np.log([seen.k, seen.linf, seen.first_age_mean, cv, cv])
    freedom, has_sd = np.maximum(n - 1, 0), (n >= 2) & (ss > 0)

    def curve(logs: Array) -> RoughCurve:
        k, linf, first, first_cv, old_cv = np.exp(logs)
        return RoughCurve(k, linf, first, first_cv * first, old_cv * linf, 0, seen.anchor_time)

    def misfit(logs: Array) -> Array:
        each = curve(logs)
        retained = np.exp(-2 * each.k * time)
        variance = retained * each.first_age_sd**2 + (1 - retained) * each.linf_sd**2
        _, centre, variance = gear.select(each.mean(time), variance)
        variance = np.maximum(variance, 1e-8)
        of_sds = 0.5 * np.log(ss[has_sd] / freedom[has_sd] / variance[has_sd])
        of_sds /= np.sqrt(0.5 / freedom[has_sd] + 0.02)
        of_means = (mean - centre) / np.sqrt(seen.linf_sd**2 / n + 0.02**2)
        return np.concatenate([of_means, of_sds, (logs - start) / 0.5])

    found = curve(least_squares(misfit, start, loss="soft_l1").x.round(4))
    linf = max(found.linf, 1.05 * found.first_age_mean)
    return replace(found, linf=linf, largest_mean=float(found.mean(time).max()))


def _worth(n: Array) -> Array:
    # A large sample is not much better than a middling one: surveys are noisy.
    return n / (n + 10)
