"""Weight at age: the cohort model on the cube root of mass, and condition by year."""

from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit
from vbgbayes.models.weight_at_age.prepare import fit_weight_at_age

__all__ = ["WeightAtAgeFit", "fit_weight_at_age"]
