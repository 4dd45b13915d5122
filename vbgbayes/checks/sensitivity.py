"""How far the results rest on the priors, by power-scaling them."""

import numpy as np
import pandas as pd

from vbgbayes.checks.psis import by_point
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.summary import by_parameter

# A normal prior that carries a third of a parameter's precision moves its SD by about this.
NOTABLE = 0.15


def prior_sensitivity(fit: Fit) -> pd.DataFrame:
    """Return how each parameter responds when a prior is raised to a power.

    ``mean_shift`` (in posterior SDs) and ``sd_change`` (relative) are the derivatives with respect
    to that power, for the ``prior`` that moves the parameter most. They are 0 for a parameter
    that the data alone determine. ``sensitive`` marks a shift above 0.5 or a change above 0.15.

    References
    ----------
    Kallioinen, Paananen, Bürkner and Vehtari (2024), Statistics and Computing 34, 57.
    """
    fit.require_posterior("Prior sensitivity")
    flat, log_prior = by_parameter(fit.draws), fit.log_prior()
    values = by_point(flat.values)
    spread = values.std(axis=1)
    varying = spread > 1e-10 * np.abs(values).max(axis=1)
    scores = (values[varying] - values[varying].mean(axis=1, keepdims=True)) / spread[varying, None]
    densities = by_point(by_parameter(log_prior).values)
    densities = np.where(np.isfinite(densities), densities, np.nan)
    densities = np.nan_to_num(densities - np.nanmean(densities, axis=1, keepdims=True))
    # The derivative of an expectation with respect to the power is a covariance with the log prior.
    shift = scores @ densities.T / scores.shape[1]
    change = scores**2 @ densities.T / (2 * scores.shape[1])
    strength = np.maximum(np.abs(shift) / 0.5, np.abs(change) / NOTABLE)
    strongest = np.arange(len(shift)), strength.argmax(axis=1)
    priors, names = np.array(list(log_prior.data_vars))[strongest[1]], flat.indexes["parameter"]
    columns = {"prior": priors, "mean_shift": shift[strongest], "sd_change": change[strongest]}
    return pd.DataFrame(columns | {"sensitive": strength[strongest] > 1}, names[varying])
