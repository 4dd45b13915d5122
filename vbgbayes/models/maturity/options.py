"""The options of `fit_maturity`."""

from dataclasses import dataclass
from typing import Any

from vbgbayes.fitting.options import AsGiven, Options, derived, keyword
from vbgbayes.models.terms import formula_keyword

# The names of the points at which 50% and 95% are mature.
POINTS = {"length": ("l50", "l95"), "age": ("a50", "a95")}


@dataclass(frozen=True, kw_only=True)
class MaturityOptions(Options):
    """What maturity goes with.

    Parameters
    ----------
    stage, mature, immature
        As for `read_maturity`: the column of stages, and those that mean each.
    formula
        Terms on ``l50`` or ``a50``, and on ``width``, the distance from there to the point at
        which 95% are mature. ``l95`` and ``a95`` stand for the width.
    """

    stage: str | None = keyword(None, saved=False)
    mature: Any = keyword(None, saved=False)
    immature: Any = keyword(None, saved=False)
    against: str | AsGiven = keyword(None, "default: length, if there is one", choices=POINTS)
    formula: list[str] | AsGiven | None = formula_keyword("l50 ~ sex + (1|year)")
    adjust: bool = keyword(False, "weight an ogive by age, if the fish were picked by length")
    design: dict[str, Any] = derived({})
    # A first guess at the two parameters.
    rough: list[float] = derived([])
