"""The models, and the one table that lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from vbgbayes.lazy import find

if TYPE_CHECKING:
    from vbgbayes.fitting.fit import Fit


@dataclass(frozen=True)
class Model:
    """Where a model's fitting function and class are. Nothing is imported until it is needed."""

    module: str
    function_name: str
    class_name: str
    reader_path: str | None = None

    def function(self) -> "Callable[..., Fit]":
        return find(f"{self.module}.{self.function_name}")

    def reader(self) -> Callable[..., Any]:
        """Return the function that reads the model's data and takes ``keep=``."""
        return find(str(self.reader_path))

    def fit_class(self) -> "type[Fit]":
        return find(f"{self.module}.{self.class_name}")


# Keyed by ``Fit.kind``, which also names the module of figures in vbgbayes.plots.
MODELS = {
    "cohorts": Model("models.cohorts", "fit_cohorts", "CohortFit", "surveys.read.read_survey"),
    "annuli": Model("models.annuli", "fit_annuli", "AnnuliFit", "surveys.annuli.read.read_annuli"),
    "curve": Model("models.curves", "fit_curve", "CurveFit", "surveys.read.read_survey"),
    "weight": Model(
        "models.length_weight", "fit_length_weight", "LengthWeightFit", "surveys.masses.read_masses"
    ),
    "mixture": Model(
        "models.mixtures", "fit_mixture", "MixtureFit", "surveys.frequencies.read.read_lengths"
    ),
    "tags": Model("models.tags", "fit_tags", "TagFit", "surveys.tags.read_tags"),
    "ageing": Model(
        "models.ageing", "fit_ageing_error", "AgeingFit", "surveys.readings.read_readings"
    ),
    "weight_at_age": Model(
        "models.weight_at_age",
        "fit_weight_at_age",
        "WeightAtAgeFit",
        "surveys.weighed.read_weight_at_age",
    ),
    "maturity": Model(
        "models.maturity", "fit_maturity", "MaturityFit", "surveys.maturity.read_maturity"
    ),
    "assess": Model("models.assessment", "assess", "AssessmentFit"),
}
