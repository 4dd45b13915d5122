"""A Bayesian length-based assessment with super-individuals."""

from vbgbayes.dynamics.assessment.fit import AssessmentFit
from vbgbayes.dynamics.assessment.options import assess

__all__ = ["AssessmentFit", "assess"]
