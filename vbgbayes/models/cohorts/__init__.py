"""The stochastic von Bertalanffy cohort model."""

from vbgbayes.models.cohorts.fit import CohortFit
from vbgbayes.models.cohorts.prepare import fit_cohorts
from vbgbayes.models.cohorts.simulation import simulate_survey

__all__ = ["CohortFit", "fit_cohorts", "simulate_survey"]
