"""From fitted growth to length-structured models: growth matrices and super-individuals.

The two Stan models are in `vbgbayes.dynamics.tags` and `vbgbayes.dynamics.assessment`.
"""

from importlib import import_module
from typing import Any

# Imported on first use, so that a command loads only what it needs.
_MODULES = {
    "matrices": ["growth_matrix"],
    "from_fits": ["growth_matrix_from"],
    "increments": ["spread_for_step"],
    "projection": ["bands", "project", "write_matrix"],
    "discretisation": ["DiscretisationStudy", "study_discretisation"],
    "tags": ["TagFit", "fit_tags", "read_tags"],
    "trajectories": ["Growth"],
    "stock": ["Logistic", "Stock"],
    "population": ["observe_population", "simulate_population"],
    "example": ["example_files", "example_population", "example_stock"],
    "yields": ["Rule", "mean_length_at_age", "per_recruit"],
    "assessment": ["AssessmentFit", "assess"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
