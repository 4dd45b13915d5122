"""Ages and growth from length frequencies."""

from vbgbayes.models.mixtures.dated.simulate import simulate_dated_lengths
from vbgbayes.models.mixtures.fit import MixtureFit
from vbgbayes.models.mixtures.prepare import fit_mixture
from vbgbayes.models.mixtures.simulate import SimulatedLengths, simulate_lengths
from vbgbayes.models.mixtures.slicing import slice_cohorts

__all__ = [
    "MixtureFit",
    "SimulatedLengths",
    "fit_mixture",
    "simulate_dated_lengths",
    "simulate_lengths",
    "slice_cohorts",
]
