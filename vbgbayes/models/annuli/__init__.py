"""Yearly growth from the annuli of single fish."""

from vbgbayes.models.annuli.fit import AnnuliFit
from vbgbayes.models.annuli.prepare import fit_annuli
from vbgbayes.surveys.annuli.read import Annuli, read_annuli

__all__ = ["Annuli", "AnnuliFit", "fit_annuli", "read_annuli"]
