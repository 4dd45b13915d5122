"""The options of `fit_curve`."""

from dataclasses import dataclass
from typing import Any

from vbgbayes.arguments import require_choice
from vbgbayes.errors import InputError
from vbgbayes.fitting.options import AsGiven, derived, keyword
from vbgbayes.models.curves.family import CURVES
from vbgbayes.models.sample import SurveyOptions
from vbgbayes.models.scatter import ERRORS
from vbgbayes.models.terms import formula_keyword


def _one_curve(name: str, curve: Any) -> str:
    if curve == "all":
        raise InputError("fit_curve fits one curve. To fit and rank all, use fit_curve_family.")
    require_choice(name, curve, CURVES)
    return curve


@dataclass(frozen=True, kw_only=True)
class CurveOptions(SurveyOptions):
    """The form of the curve, and of the scatter about it.

    Parameters
    ----------
    curve
        ``vb``, ``power``, ``richards``, ``gompertz``, ``logistic``, ``exp-vb``, ``exp-richards``
        or ``exp-logistic``.
    error
        ``normal``, ``cv``, ``linear``, ``lognormal``, ``student`` or ``log-student``.
    formula
        Terms on the parameters, such as ``"linf + k ~ sex + (1|lake)"``, or a list of them.
    base
        For exponential curves, the length whose logarithm is zero. The default is a hundredth of
        the mean length, so that the unit of length does not matter.
    """

    curve: str = keyword(
        "vb", "default: vb; all ranks the family", _one_curve, choices=[*CURVES, "all"]
    )
    error: str = keyword("normal", "how lengths scatter; default: normal", choices=ERRORS)
    formula: list[str] | AsGiven | None = formula_keyword("linf + k ~ sex + (1|lake)")
    base: float | AsGiven = keyword(
        None, "of exponential curves; default: mean / 100", metavar="LENGTH"
    )
    # Whether rows are means, and whether they lack an SD too.
    means: bool = derived(False)
    bare_means: bool = derived(False)
    # See `problem.sketch`, `sample.exact_ages` and `origins.group_delays`.
    sketch: dict[str, float] = derived({})
    born: float = derived(0.0)
    delays: list[float] | None = derived(None)
    # With formulas: all that are fitted, and each group's labels of the factors.
    formulas: list[str] = derived([])
    group_levels: list[dict[str, str]] = derived([])

    def check(self) -> None:
        scatter = ERRORS[self.error]
        for name in ("selectivity", "size_limit", "ageing_error"):
            unfit = scatter.heavy or (scatter.logarithmic and name != "ageing_error")
            if self[name] is not None and unfit:
                raise InputError(
                    f"{name} (--{name.replace('_', '-')}) does not work with {self.error} errors. "
                    "Choose the error cv or normal."
                )

    def settled(self) -> list[str]:
        return ["source", *super().settled()]

    def lacking(self) -> list[str]:
        return ["source", *super().lacking(), *["size_limit"] * ERRORS[self.error].needs_fish]

    @property
    def is_fair(self) -> bool:
        """Whether the fish of an age in the sample are like those in the population."""
        return not (self.selectivity or self.size_limit or self.ageing_error)
