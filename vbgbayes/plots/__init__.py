"""Figures. Each model's module here has a table ``FIGURES``, its main figure first.

Where they depend on the fit, it has a function ``figures(fit)`` that returns such a table.
"""

from importlib import import_module
from typing import Any

from vbgbayes.arguments import require_choice
from vbgbayes.fitting.fit import Fit
from vbgbayes.plots import checks, terms
from vbgbayes.plots.style import Figure


def figures(fit: Fit) -> dict[str, Figure]:
    """Return the figures that `Fit.plot` can draw of this fit, by name."""
    module = import_module(f"vbgbayes.plots.{fit.kind}")
    own = module.figures(fit) if hasattr(module, "figures") else module.FIGURES
    of_terms = terms.FIGURES if "patterns" in fit.inputs.tables else {}
    return {**own, **of_terms, **checks.FIGURES}


def plot(fit: Fit, figure: str | None = None, ax: Any = None, **options: Any) -> Any:
    """Draw one figure of a fit and return its axes."""
    available = figures(fit)
    name = next(iter(available)) if figure is None else figure
    require_choice("figure", name, available)
    return available[name].draw(fit, ax=ax, **options)
