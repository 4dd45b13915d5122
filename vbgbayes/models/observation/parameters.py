"""The parameters of the season and the gear, as ``stan/observation/`` takes and returns them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.errors import InputError
from vbgbayes.fitting import EncodedPrior, encode_prior, variable
from vbgbayes.models.observation.gear import Gear, typical_value
from vbgbayes.models.observation.options import ANY_DAY, Sampling
from vbgbayes.models.observation.seasons import amplitude_and_summer_point, season_vector
from vbgbayes.priors import Fixed, Prior


class Observation:
    """Encodes the options and priors for a program whose unit of length is ``scale``.

    ``season_axis`` comes from `seasonal_leverage`, and changes only how fast NUTS moves.
    """

    def __init__(
        self, options: Sampling, priors: Mapping[str, Prior], scale: float, season_axis: float = 0.0
    ) -> None:
        self.options, self.scale, self.season_axis = options, scale, season_axis
        self.seasonal, self.logistic = bool(options.seasonal), "l50" in priors
        amplitude, summer = priors.get("amplitude", Fixed(0)), priors.get("summer_point", ANY_DAY)
        self.polar = isinstance(amplitude, Fixed) or summer != ANY_DAY
        self.encoded = {
            "amplitude": encode_prior("amplitude", amplitude, "unit", 0.5),
            "summer_point": encode_prior(
                "summer_point", summer, "real", typical_value(summer), step=0.1
            ),
        }
        l50, l95 = priors.get("l50", Fixed(0)), priors.get("l95", Fixed(scale))
        self.follows = not np.isfinite(l95.support()[1])
        self.encoded |= _encoded_gear(l50, l95, scale, self.follows)

    def stan_data(self) -> dict[str, Any]:
        """Return the data of ``observation/data.stan``."""
        gear = gear_of(self.options, {}, self.scale)
        return {f"{name}_prior": each.vector for name, each in self.encoded.items()} | {
            "seasonal": self.seasonal,
            "season_is_polar": self.polar,
            "season_axis": self.season_axis,
            "n_gear_steps": gear.steps.shape[1],
            **dict(zip(("step_weight", "step_centre", "step_width"), gear.steps, strict=True)),
            "l95_follows": self.follows,
            "lower_limit": gear.lower_limit,
            "upper_limit": gear.upper_limit,
        }

    def start(self) -> dict[str, Array]:
        """Return ``season_raw`` and ``gear_raw``, each of size 2 or 0."""
        amplitude, summer, l50, l95 = (each.raw_start for each in self.encoded.values())
        season = [amplitude, summer] if self.polar else [0.1, 0.1]
        gear = [l50, l95] * self.logistic
        return {"season_raw": np.array(season * self.seasonal), "gear_raw": np.array(gear)}

    def values(self, season_raw: Array, gear_raw: Array) -> dict[str, Array]:
        """Return the parameters that raw ones (2 or 0, point) stand for, in the program's units."""
        found: dict[str, Array] = {}
        if self.seasonal and self.polar:
            names = zip(("amplitude", "summer_point"), season_raw, strict=True)
            found |= {name: self.encoded[name].value(raw) for name, raw in names}
        elif self.seasonal:
            point = np.tanh(season_raw[0]) + 1j * np.tanh(season_raw[1]) / np.cosh(season_raw[0])
            found["amplitude"] = np.abs(point)
            found["summer_point"] = (np.angle(point) + self.season_axis) / (2 * np.pi)
        if self.logistic:
            found["l50"] = self.encoded["l50"].value(gear_raw[0])
            found["l95"] = self.follows * found["l50"] + self.encoded["l95"].value(gear_raw[1])
        return found

    def variables(self, stan: Variables, unit: str | None) -> dict[str, xr.Variable]:
        found = {}
        if self.seasonal:
            amplitude, summer = amplitude_and_summer_point(stan["season"])
            if self.polar:
                amplitude = self.encoded["amplitude"].value(stan["season_raw"][..., 0])
                summer = self.encoded["summer_point"].value(stan["season_raw"][..., 1])
            about = "seasonal swing of growth; at 1 it stops in winter"
            found["amplitude"] = variable(amplitude, about=about)
            about = "time of fastest growth"
            found["summer_point"] = variable(summer, about=about, unit="of a year")
        for name, share in (("l50", 50), ("l95", 95)) if self.logistic else ():
            about = f"length at which the gear takes {share}% of fish"
            found[name] = variable(stan[name] * self.scale, about=about, unit=unit)
        return found


def gear_of(options: Sampling, values: Mapping[str, Any], scale: float = 1.0) -> Gear:
    """Return the gear in units of ``scale``; ``values`` has a logistic's l50 and l95 in those."""
    given = options.selectivity or {"steps": np.zeros((3, 0))}
    steps = np.array(given["steps"], float)
    if "lengths" in given:
        steps[1:] /= scale
    limits = np.divide(options.size_limit or [0, 0], scale)
    return Gear(steps, values.get("l50", 0.0), values.get("l95", 1.0), *limits.tolist())


def season_of(values: Mapping[str, Any]) -> Array:
    """Return the season vector (3, draw) of flat draws; (3, 1) where growth is steady."""
    if "amplitude" not in values:
        return np.array([[1.0], [0], [0]])
    return season_vector(values["amplitude"], values["summer_point"])


def _encoded_gear(l50: Prior, l95: Prior, scale: float, follows: bool) -> dict[str, EncodedPrior]:
    half, nearly_all = typical_value(l50), typical_value(l95)
    if not 0 <= half < nearly_all:
        raise InputError(
            f"The selectivity needs 0 < L50 < L95, not L50 {half:g} and L95 {nearly_all:g}. "
            "For gear that loses large fish, give a table of length and selectivity."
        )
    highest = np.inf if follows else l95.support()[0]
    if half >= highest:
        raise InputError(f"The prior of L95, {l95!r}, must lie above L50 ({half:g}).")
    bounds = (0.0, highest / scale)
    first = encode_prior(
        "l50",
        l50,
        "spread",
        half / scale,
        step=0.05 * nearly_all / scale,
        unit=scale,
        bounds=bounds,
    )
    start = nearly_all - follows * half
    return {"l50": first, "l95": encode_prior("l95", l95, "positive", start / scale, unit=scale)}
