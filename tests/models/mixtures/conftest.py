import warnings

import pytest

from vbgbayes.errors import FitWarning
from vbgbayes.models.mixtures import fit_mixture, simulate_lengths


@pytest.fixture(scope="session")
def simulated():
    """Three well separated ages."""
    return simulate_lengths(n_fish=600, components=3, cv=0.07, class_width=2, seed=1)


@pytest.fixture(scope="session")
def quick():
    """Fit with short chains; warnings stay in the fit's diagnostics."""

    def fit(data, components=3, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            short = {"seed": 1, "draws": 400, "warmup": 200, "chains": 2, "starts": 8}
            return fit_mixture(data, components=components, **(short | options))

    return fit


@pytest.fixture(scope="session")
def posterior(simulated, quick):
    return quick(simulated.lengths)
