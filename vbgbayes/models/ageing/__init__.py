"""The precision and bias of age readings, from fish that were read more than once."""

from vbgbayes.models.ageing.fit import AgeingFit
from vbgbayes.models.ageing.prepare import fit_ageing_error

__all__ = ["AgeingFit", "fit_ageing_error"]
