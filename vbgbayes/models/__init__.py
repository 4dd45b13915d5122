"""The models, and the one table that lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vbgbayes.fitting.fit import Fit


@dataclass(frozen=True)
class Model:
    """Where a model's fitting function and class are. Nothing is imported until it is needed."""

    module: str
    function_name: str
    class_name: str

    def function(self) -> "Callable[..., Fit]":
        return getattr(import_module(self.module), self.function_name)

    def fit_class(self) -> "type[Fit]":
        return getattr(import_module(self.module), self.class_name)


# Keyed by ``Fit.kind``, which also names the module of figures in vbgbayes.plots.
MODELS = {
    "cohorts": Model("vbgbayes.models.cohorts", "fit_cohorts", "CohortFit"),
    "curve": Model("vbgbayes.models.curves", "fit_curve", "CurveFit"),
    "weight": Model("vbgbayes.models.length_weight", "fit_length_weight", "LengthWeightFit"),
    "mixture": Model("vbgbayes.models.mixtures", "fit_mixture", "MixtureFit"),
    "tags": Model("vbgbayes.dynamics.tags", "fit_tags", "TagFit"),
    "assess": Model("vbgbayes.dynamics.assessment", "assess", "AssessmentFit"),
}
