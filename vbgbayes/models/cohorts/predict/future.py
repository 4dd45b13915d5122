"""The yearly series carried past the last survey."""

import zlib

import numpy as np

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.effects import DIFFERENCES, EFFECTS, Effect
from vbgbayes.models.cohorts.expectation import Values
from vbgbayes.models.cohorts.predict.series import continued

# Each series has a random stream of its own, so the first years stay the same however many are
# asked for. These keys keep the forecasts of saved fits; any other series is keyed by its name.
_STREAMS = {"linf": 0, "linf_sd": 1, "first_age_mean": 2, "first_age_sd": 3, "linf_tilt": 4}
_STREAMS["year_effect"] = 5


def extended(
    values: Values, design: Design, ahead: int, random: np.random.Generator
) -> dict[str, Array]:
    """Return one chain's values with ``ahead`` more steps in each yearly series."""
    design.require_covariates(ahead)
    count = values["k"].shape[-1]
    explained = design.explained(values, ahead)
    longer = dict(values) | {name: values[name] - x[:-ahead] for name, x in explained.items()}
    longer["first_age_mean"] = longer["first_age_mean"] - design.response_at_entry(values)

    def stream(name: str) -> np.random.Generator:
        key = _STREAMS.get(name, zlib.crc32(name.encode()))
        entropy = random.bit_generator.seed_seq.entropy  # type: ignore[attr-defined]
        return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=[key]))

    def carried(effect: Effect, series: Array) -> Array:
        # Where it is constant or unpooled, the future varies as the past did.
        varied = np.sqrt(series.var(axis=0).reshape(-1, count).mean(axis=0))
        rho = values.get(effect.persistence, np.zeros(count))
        transient = values.get(effect.transient, np.zeros(count))
        spread = values.get(effect.spread, varied)
        return continued(series, rho, spread, transient, ahead, stream(effect.name))

    for effect in EFFECTS:
        if effect.name not in values or effect.axis in ("age", "entry_age"):
            continue
        series = np.log(longer[effect.name]) if effect.unit == "log" else longer[effect.name]
        if effect.axis == "survey_year":
            shocks = stream(effect.name).standard_normal((ahead, count)) * values[effect.spread]
            longer[effect.name] = np.vstack([series, shocks])
        else:
            if design.n_groups == 1 or effect.per == "fit":
                series = carried(effect, series)
            else:
                average = series.mean(axis=1, keepdims=True)
                own = (series - average)[-1:]
                if effect.name in DIFFERENCES:
                    own = carried(DIFFERENCES[effect.name], series - average)
                series = carried(effect, average) + own - own.mean(axis=1, keepdims=True)
            longer[effect.name] = np.exp(series) if effect.unit == "log" else series
    longer |= {name: longer[name] + x for name, x in explained.items()}
    return longer | {"first_age_mean": longer["first_age_mean"] + design.response_at_entry(longer)}
