"""The options of `fit_length_weight`."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from vbgbayes.errors import InputError
from vbgbayes.fitting import AsGiven
from vbgbayes.fitting.options import derived, keyword
from vbgbayes.messages import option
from vbgbayes.models.options import Grouping
from vbgbayes.models.terms import formula_keyword


def require_margin(name: str, margin: Any) -> float:
    if not (isinstance(margin, Real) and 0 <= float(margin) < 3):
        raise InputError(f"{name} must be a number from 0 to 3, such as 0.1, not {margin!r}.")
    return float(margin)


@dataclass(frozen=True, kw_only=True)
class LengthWeightOptions(Grouping):
    """How mass goes with length.

    Parameters
    ----------
    margin
        How far r must be from 3 for growth to count as allometric.
    formula
        Terms on log q and on r. Where r has group effects, those on q act on W / L^3 at the
        geometric mean length.
    """

    margin: float = keyword(0.1, "how far r must be from 3; default: 0.1", require_margin)
    formula: list[str] | AsGiven | None = formula_keyword("q ~ area + (1|year)")
    # With formulas, each group's labels of the factors.
    group_levels: list[dict[str, str]] = derived([])
    mass_unit: str | None = derived(None)
    # The geometric means of length and mass.
    reference_length: float = derived(1.0)
    mass_scale: float = derived(1.0)

    def check(self) -> None:
        if self.formula and self.group:
            raise InputError(
                f"With a formula, drop {option('group')} and write its column there, as in "
                f"'q + r ~ {self.group}'."
            )
