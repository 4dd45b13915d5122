"""Whether the way a survey was sampled misleads, and the options that correct it."""

from vbgbayes.surveys.design.checks import CHECKS, Adjustment, adjusted, check_design, corrected_by

__all__ = ["CHECKS", "Adjustment", "adjusted", "check_design", "corrected_by"]
