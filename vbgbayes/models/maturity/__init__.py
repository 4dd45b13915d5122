"""Ogives of maturity by length or age."""

from vbgbayes.models.maturity.fit import MaturityFit
from vbgbayes.models.maturity.prepare import fit_maturity

__all__ = ["MaturityFit", "fit_maturity"]
