"""Growth curves of length at age: the general models, with the power constant."""

from vbgbayes.models.curves.family import CURVES
from vbgbayes.models.curves.fit import CurveFit
from vbgbayes.models.curves.prepare import fit_curve
from vbgbayes.models.scatter import ERRORS

__all__ = ["CURVES", "ERRORS", "CurveFit", "fit_curve"]
