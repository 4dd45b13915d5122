"""The models, and the one table that lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from vbgbayes.lazy import find

if TYPE_CHECKING:
    from vbgbayes.fitting.fit import Fit


@dataclass(frozen=True)
class Model:
    """A model's public names. Nothing is imported until it is needed."""

    function_name: str
    class_name: str
    reader_name: str = ""

    def function(self) -> "Callable[..., Fit]":
        return find(self.function_name)

    def reader(self) -> Callable[..., Any]:
        """Return the function that reads the model's data and takes ``keep=``."""
        return find(self.reader_name)

    def fit_class(self) -> "type[Fit]":
        return find(self.class_name)


# Keyed by ``Fit.kind``, which also names the module of figures in vbgbayes.plots.
MODELS = {
    "cohorts": Model("fit_cohorts", "CohortFit", "read_survey"),
    "annuli": Model("fit_annuli", "AnnuliFit", "read_annuli"),
    "curve": Model("fit_curve", "CurveFit", "read_survey"),
    "weight": Model("fit_length_weight", "LengthWeightFit", "read_masses"),
    "mixture": Model("fit_mixture", "MixtureFit", "read_lengths"),
    "tags": Model("fit_tags", "TagFit", "read_tags"),
    "ageing": Model("fit_ageing_error", "AgeingFit", "read_readings"),
    "weight_at_age": Model("fit_weight_at_age", "WeightAtAgeFit", "read_weight_at_age"),
    "maturity": Model("fit_maturity", "MaturityFit", "read_maturity"),
    "assess": Model("assess", "AssessmentFit"),
}
