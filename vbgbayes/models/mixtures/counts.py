"""The counts as stan/mixtures/count_data.stan declares them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from vbgbayes.models.mixtures.cells import Cells
from vbgbayes.models.mixtures.options import MixtureInputs
from vbgbayes.models.observation.parameters import Observation

# As in stan/mixtures/likelihood.stan.
LEAST_OVERDISPERSION = 1e-6
_FAR = 1e9  # Stands for an infinite edge.


def observation_of(inputs: MixtureInputs) -> Observation:
    """Return the season and the gear. An estimated gear is among the model's own parameters."""
    options, priors = inputs.options, inputs.priors
    if options.gear_estimated:
        priors = {name: prior for name, prior in priors.items() if name != "l50"}
    return Observation(options, priors, options.scale)


def count_data(inputs: MixtureInputs) -> dict[str, Any]:
    """Return the classes, in the program's unit, the cells that hold fish, and the gear."""
    classes, scale = inputs.tables["classes"], inputs.options.scale
    observation = observation_of(inputs)
    cells, counted = Cells.of(classes), (classes["n"] * classes["seen"]).to_numpy()
    filled = np.flatnonzero(counted)
    sample, span = cells.sample_of_row[filled], cells.span[filled, None]
    steps = np.arange(span.max())
    first = sample * len(cells.lengths) + cells.first[filled]
    return observation.stan_data() | {
        "n_gear_raw": len(observation.start()["gear_raw"]),
        "class_middle": cells.lengths / scale,
        "class_variance": cells.class_variance / scale**2,
        "overdispersed": int(inputs.options.likelihood == "dirichlet-multinomial"),
        "n_classes": len(cells.lengths),
        "n_samples": len(cells.samples),
        "edges": np.clip(cells.edges / scale, -_FAR, _FAR),
        "caught": cells.caught.astype(float),
        "seen": cells.seen.T.astype(float),
        "n_cells": len(filled),
        "count": counted[filled],
        "sample_of_cell": sample + 1,
        "widest_span": len(steps),
        "spanned": (first[:, None] + np.minimum(steps, span - 1) + 1).ravel(order="F"),
        "in_span": (steps < span).astype(float),
        "n_seen": np.bincount(cells.sample_of_row, counted),
        "sample_size": cells.n.sum(axis=1),
    }


def log_coefficients(classes: pd.DataFrame, aged: pd.DataFrame) -> float:
    """Return the log multinomial coefficients of the lengths, and of the ages in each class."""
    counted = classes["n"] * classes["seen"]
    totals = np.r_[
        counted.groupby(classes["sample"]).sum(), aged.groupby(["sample", "place"])["count"].sum()
    ]
    return float(gammaln(totals + 1).sum() - gammaln(np.r_[counted, aged["count"]] + 1).sum())
