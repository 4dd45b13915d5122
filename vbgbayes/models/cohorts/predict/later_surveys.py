"""What a cohort fit expects of the samples of later surveys, as those were taken."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.data.samples import mixed_samples
from vbgbayes.models.cohorts.expectation import expected_samples
from vbgbayes.models.cohorts.fit import CohortFit
from vbgbayes.models.cohorts.loo.residuals import Residuals
from vbgbayes.models.cohorts.predict.future import extended
from vbgbayes.models.cohorts.sampler.variables import chain_values


def later_samples(fit: CohortFit, cells: pd.DataFrame) -> tuple[pd.DataFrame, Array, Array]:
    """Return the rows of ``cells`` after the fit's years and within its ages, with draws
    (sample, draw) of the mean that each would show and of the variance among its fish.

    Only the samples' sizes, dates, groups and sources are used, never their lengths.
    """
    design, options, grid = fit.design, fit.options, fit.design.grid
    rows, columns = grid.places(cells)
    cells = cells[(columns >= 0) & (columns < grid.n_ages)].reset_index(drop=True)
    tables = design.tables | {"cells": cells}
    tables = {name: t for name, t in tables.items() if name != "parts"}
    tables |= mixed_samples(cells, options)
    cells = tables["cells"][grid.places(cells)[0] >= grid.n_years].reset_index(drop=True)
    ahead, calendar = int(rows.max()) + 1 - grid.n_years, design.calendar
    surveys = [*(calendar.surveys or [[0.0]] * grid.n_years), *[[calendar.anchor]] * ahead]
    dated = replace(options, calendar=options.calendar | {"surveys": surveys})
    later = Design(tables | {"cells": cells.assign(period=0)}, dated)
    row, column, cell = (later.samples[name].to_numpy() for name in ("row", "column", "cell"))
    # Growth past the anchor day of the last year, or past the last age, takes one more step.
    needed = int(later.age_classes.step.max()) + 2 - grid.n_years if later.age_classes.grow else 0
    steps = max(ahead, needed)
    means, variances = [], []
    for chain in range(fit.draws.sizes["chain"]):
        values, random = chain_values(fit.draws, design, chain), fit.random("later samples", chain)
        longer = extended(values, design, steps, fit.random("forecast", chain))
        mean, variance = expected_samples(longer, later, options.shrink, design.scale)
        if "cohort_noise" in values:
            stream = fit.random("cohort deviations", chain)
            deviations = Residuals(values, design).sample_deviations(ahead, stream)
            mean += np.asarray(deviations)[row, column]
        mean += values.get("mean_noise", 0.0) * random.standard_normal(mean.shape)[cell]
        own = variance / cells[["n"]].to_numpy() + values.get("sample_noise", 0.0) ** 2
        means.append(random.normal(mean, np.sqrt(own)))
        variances.append(variance)
    return cells, np.hstack(means), np.hstack(variances)
