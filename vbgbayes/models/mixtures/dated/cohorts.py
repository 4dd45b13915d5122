"""Which cohorts each dated sample holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array, Index
from vbgbayes.models.mixtures.options import MixtureOptions

MOST_AGES = 30
# The oldest component may stand for all older fish once they are this few, or this near linf.
_FEW, _NEAR = 0.01, 0.7


@dataclass(frozen=True)
class Cohorts:
    """The cohorts by ``year`` and spawning (``is_second``), and which each sample holds.

    ``held`` is by sample and component, the youngest first. Times count from ``first_year``.
    """

    first_year: int
    time: Array
    year: Array
    is_second: Array
    held: Index

    @classmethod
    def of(cls, classes: pd.DataFrame, options: MixtureOptions) -> "Cohorts":
        """Place the cohorts. Each enters the samples on its spawning's day in ``entry_days``."""
        time = classes.drop_duplicates("sample")["time"].to_numpy(float)
        first_year, days = int(np.floor(time.min())), np.array(options.entry_days)
        time = time - first_year
        ages = np.arange(options.components // len(days))
        year = np.floor(time[:, None, None] - days) - ages[:, None]
        # Doubled years are even for the first spawning and odd for the second.
        coded = np.sort((2 * year + np.arange(len(days))).reshape(len(time), -1))[:, ::-1]
        distinct, held = np.unique(coded, return_inverse=True)
        return cls(first_year, time, distinct // 2, distinct % 2, held.reshape(coded.shape))


def layout(
    values: Mapping[str, float], shortest: float, typical: float, ages: int | None, lead: float
) -> dict[str, Any]:
    """Return the options that place the cohorts for growth like this.

    A cohort enters on its birthday, or earlier if its first fish could be caught before then, or
    by ``lead``. Unless given, the ``ages`` run on until older fish can be taken as one.
    """
    linf, k = values["linf"], values["k"]
    first_caught, usual = (-np.log1p(-min(each / linf, 0.9)) / k for each in (shortest, typical))
    early = float(np.clip(2.5 * values["spawning_sd"] - first_caught, lead, 0.5))
    gaps = [0.0, values["spawning_gap"]] if "spawning_gap" in values else [0.0]
    if ages is None:
        died_out = usual - np.log(_FEW) / values["mortality"]
        grown_out = -np.log(_NEAR * values["cv"]) / k
        ages = int(np.clip(np.ceil(min(died_out, grown_out) + early), 3, MOST_AGES))
    return {
        "components": ages * len(gaps),
        "spawnings": len(gaps),
        "entry_days": [values["birthday"] + gap - early for gap in gaps],
        "usual_age": float(usual),
    }
