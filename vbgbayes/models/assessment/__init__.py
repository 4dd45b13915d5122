"""A Bayesian length-based assessment with super-individuals."""

from vbgbayes.models.assessment.fit import AssessmentFit
from vbgbayes.models.assessment.prepare import assess

__all__ = ["AssessmentFit", "assess"]
