"""The scalar parameters of a mixture: their places in Stan, and their priors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.encoding import Domain, encode_prior
from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.forms import MEAN_FORMS, SD_FORMS, next_fixed
from vbgbayes.models.mixtures.options import MixtureOptions
from vbgbayes.models.observation.gear import typical_value
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.priors import Beta, Fixed, LogNormal, Prior

_IN_LENGTH_UNITS = ("first_mean", "increment", "linf", "sd")
# Free means before a fixed one divide the way to it as a Dirichlet with this parameter does.
_EVENNESS = 3.0
USUAL_CVS = {"first_mean_cv": 0.08, "linf_cv": 0.1}


@dataclass(frozen=True)
class Parameter:
    """One scalar. ``component`` (from 0) is set for one that belongs to a component.

    ``ceiling`` is a limit, in the user's units, that another parameter sets.
    """

    name: str
    prior: Prior
    component: int | None = None
    ceiling: float = np.inf

    def encoded(self, start: float, scale: float) -> list[float]:
        """Return the prior as Stan reads it. ``start`` is in the user's units."""
        unit = scale if self.name in _IN_LENGTH_UNITS else 1.0
        bounds = (0.0, self.ceiling / unit) if np.isfinite(self.ceiling) else None
        domain: Domain = "unit" if self.name == "share_of_gap" else "positive"
        return encode_prior(
            self.name, self.prior, domain, start / unit, unit=unit, bounds=bounds
        ).vector

    def raw(self, value: float, scale: float, encoded: list[float]) -> float:
        """Return the unbounded parameter for a start in the user's units."""
        return raw_of(value / (scale if self.name in _IN_LENGTH_UNITS else 1.0), encoded)


def raw_of(value: float, encoded: list[float]) -> float:
    """Return the unbounded parameter for a start, well inside its bounds: ``from_raw`` reversed."""
    link, offset, slope = encoded[4:]
    share = (value - offset) / (slope or 1)
    above = max(share, 0.001)
    fixed, linear, exp, softplus = 0, share, np.log(above), above + np.log(-np.expm1(-above))
    logistic = -np.log(1 / np.clip(share, 0.02, 0.98) - 1)
    return float((fixed, linear, exp, softplus, logistic)[int(link)])


def default_priors(
    cells: Cells, options: MixtureOptions, given: Collection[str] = ()
) -> dict[str, Prior]:
    """Return the priors that the chosen forms need, scaled by the lengths.

    Free SDs are tied by `sd_ratio`, unless one is fixed or `sd` is among the ``given`` priors.
    """
    shortest, smallest, small, typical, largest = cells.quantile([0, 0.005, 0.05, 0.5, 0.995])
    # An age far below the shortest fish would be a home for a spare component, and trap a chain.
    hidden = not cells.caught[0] or options.selectivity or small == shortest
    first_sd = 0.5 if hidden else np.clip(np.log(small / shortest), 0.15, 0.5)
    scaled = {
        "first_mean": (small, first_sd),
        "increment": ((largest - smallest) / options.components, 0.5),
        "increment_ratio": (0.9, 0.3),
        "linf": (1.2 * largest, 0.5),
        "k": (0.25, 0.8),
        **{name: (usual, 0.5) for name, usual in USUAL_CVS.items()},
        "sd": (0.1 * typical, 0.6),
        "cv": (0.1, 0.5),
        "overdispersion": (2.0, 1.5),
    }
    if options.sd == "free" and not any(options.fixed_sds) and "sd" not in given:
        scaled["sd_ratio"] = (1.2, 0.2)
    priors = {name: LogNormal(np.log(median), sd) for name, (median, sd) in scaled.items()}
    used = {each.name for each in parameters(options, priors) if not isinstance(each.prior, Fixed)}
    chosen: dict[str, Prior] = {name: prior for name, prior in priors.items() if name in used}
    return chosen | ({"proportion_cv": Fixed(0.4)} if options.means == "cohorts" else {})


def parameters(options: MixtureOptions, priors: Mapping[str, Prior]) -> list[Parameter]:
    """Return the parameters of the means, of the SDs and of the counts."""
    if options.means == "free":
        chosen = [_gap(a, options.fixed_means, priors) for a in range(options.components)]
    else:
        names = MEAN_FORMS[options.means].parameters
        chosen = [Parameter(name, priors[name]) for name in names]
        if "linf" in names:
            chosen[0] = replace(chosen[0], ceiling=priors["linf"].support()[1])
    for age in np.unique(options.sd_of_age, return_index=True)[1]:
        name = "sd_ratio" if age and "sd_ratio" in priors else SD_FORMS[options.sd].parameters[0]
        fixed = options.fixed_sds[age]
        chosen.append(Parameter(name, Fixed(fixed) if fixed else priors[name], int(age)))
    if "proportion_cv" in priors:
        chosen.append(Parameter("proportion_cv", priors["proportion_cv"]))
    if options.likelihood == "dirichlet-multinomial":
        chosen.append(Parameter("overdispersion", priors["overdispersion"]))
    return chosen


def _gap(age: int, fixed: list[float | None], priors: Mapping[str, Prior]) -> Parameter:
    if not next_fixed(fixed)[age]:
        name = MEAN_FORMS["free"].parameters[min(age, 2)]
        return Parameter(name, priors[name], age)
    steps_after = next(steps for steps, mean in enumerate(fixed[age:]) if mean is not None)
    prior = Beta(_EVENNESS, _EVENNESS * steps_after) if steps_after else Fixed(1)
    return Parameter("share_of_gap", prior, age)


def require_enough_classes(cells: Cells, name: str) -> None:
    """Refuse lengths in one class: they give no scale for the priors."""
    held = np.flatnonzero(cells.n.sum(axis=0))
    if len(held) == 1 or len(cells.lengths) < 3:
        where = f"{cells.edges[held[0]]:g} to {cells.edges[held[-1] + 1]:g}"
        raise InputError(
            f"All fish of {name} are in {'a single class' if len(held) == 1 else 'two classes'} "
            f"({where}), which shows neither a mean nor a spread. Check the length column, or use "
            "narrower classes."
        )


def require_identifiable(
    cells: Cells, options: MixtureOptions, priors: Mapping[str, Prior], name: str
) -> None:
    """Refuse means that no fish is near, and more parameters than the classes have shares."""
    longest = cells.quantile(1)
    if (mean := max(value or 0 for value in options.fixed_means)) > 3 * longest:
        raise InputError(
            f"The fixed mean {mean:g} is far beyond the longest fish of {name}, {longest:g}. "
            "Give the means in the unit of the lengths."
        )
    estimated = [each for each in parameters(options, priors) if not isinstance(each.prior, Fixed)]
    shared = sum(each.name != "overdispersion" for each in estimated)
    own = max(options.fixed_proportions.count(None) - 1, 0)
    n_samples, n_classes = len(cells.samples), int((cells.n.sum(axis=0) > 0).sum())
    needed, carried = shared + n_samples * own, n_samples * (n_classes - 1)
    if needed > carried:
        raise InputError(
            f"{options.components} components are more than the classes can carry: they need "
            f"{needed} parameters, and the {n_classes} classes of {name} with fish determine at "
            f"most {carried}. Use fewer components, narrower classes, or fixed means."
        )


def require_catchable(
    cells: Cells, options: MixtureOptions, priors: Mapping[str, Prior], name: str
) -> None:
    """Refuse a gear that could hardly have caught these fish, as one in another unit."""
    values = {each: typical_value(priors[each]) for each in ("l50", "l95") if each in priors}
    typical, ordered = cells.quantile([0.5, 0.9]), values.get("l50", 0) < values.get("l95", 1)
    if ordered and gear_of(options, values).selectivity(typical).max() < 1e-3:
        raise InputError(
            f"The selectivity is almost zero at {typical[0]:.3g}, the median length of {name}. "
            "Give it in the unit of the lengths."
        )


def under_priors(
    draws: xr.Dataset, options: MixtureOptions, priors: Mapping[str, Prior]
) -> dict[str, Array]:
    """Return the values that each named prior is on, as (chain, draw, value)."""
    # With cohorts there are means for each year, but any year gives the SDs' parameters.
    first_year = draws.isel(year=0, missing_dims="ignore")
    gaps = np.diff(first_year["mean"].values, prepend=0)
    by_component = {"first_mean": gaps, "increment": gaps, "sd": first_year["sd"].values}
    by_component["increment_ratio"] = gaps / np.roll(gaps, 1, axis=-1)
    by_component["sd_ratio"] = by_component["sd"] / np.roll(by_component["sd"], 1, axis=-1)
    found: dict[str, list[Array]] = {}
    for each in parameters(options, priors):
        if each.name not in priors or isinstance(each.prior, Fixed):
            continue
        name = "typical_linf" if each.name == "linf" and "typical_linf" in draws else each.name
        if name in draws and name != "sd":
            values = draws[name].values
        else:
            values = by_component[name][..., each.component or 0]
        found.setdefault(each.name, []).append(values)
    return {name: np.stack(values, axis=2) for name, values in found.items()}
