"""From length to weight: W = q L^r, condition, and weight at age."""

from vbgbayes.models.length_weight.fit import LengthWeightFit
from vbgbayes.models.length_weight.prepare import fit_length_weight

__all__ = ["LengthWeightFit", "fit_length_weight"]
