"""A Bayesian length-based assessment with super-individuals."""

from vbgbayes.dynamics.assessment.assessing import assess
from vbgbayes.dynamics.assessment.fit import AssessmentFit

__all__ = ["AssessmentFit", "assess"]
