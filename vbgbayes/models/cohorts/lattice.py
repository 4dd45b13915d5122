"""Cohorts and cells in the order in which the Stan program steps through them.

Stepping all cohorts at once takes a few long vector operations, however many years there are.
"""

from typing import Any

import numpy as np

from vbgbayes.models.cohorts.design import Design


def lattice_data(design: Design) -> dict[str, Any]:
    """Return the program's data on the survey."""
    grid, cells = design.grid, design.cells
    cells = cells.assign(stage=np.minimum(cells["row"], cells["column"]))
    by_cohort = cells.groupby("cohort")
    lives = (by_cohort["stage"].max() + 1).sort_values(ascending=False, kind="stable")
    cohorts = lives.index.to_numpy()
    in_stage = [int((lives > stage).sum()) for stage in range(lives.iloc[0])]
    row, column = np.maximum(cohorts, 0), np.maximum(-cohorts, 0)
    limited_by = [
        design.groups[row[:count] + step, column[:count] + step] * (grid.n_years - 1)
        + (row[:count] + step + 1)
        for step, count in enumerate(in_stage[1:])
    ]
    tilt_shape = np.array(design.options["tilt_shape"])
    tilt_share = [tilt_shape[column[:count] + step] for step, count in enumerate(in_stage[1:])]
    state_starts = np.cumsum([0, *in_stage])
    cells = cells.assign(
        state=state_starts[cells["stage"]] + lives.index.get_indexer(cells["cohort"]) + 1,
        steps=by_cohort["stage"].diff().fillna(cells["stage"] + 1),
        round=by_cohort.cumcount(),
        fewest=-by_cohort["stage"].transform("size"),
    ).sort_values(["round", "fewest", "cohort"])
    in_round = np.bincount(cells["round"])
    return {
        "shrink": design.options["shrink"],
        "n_years": grid.n_years,
        "n_ages": grid.n_ages,
        "time_step": grid.time_step,
        "n_groups": len(design.group_names),
        "n_stages": len(in_stage),
        "in_stage": in_stage,
        "entry": np.where(column == 0, row + 1, grid.n_years + column),
        "limited_by": np.concatenate([np.array([], int), *limited_by]),
        "tilt_share": np.concatenate([[], *tilt_share]),
        "n_rounds": len(in_round),
        "in_round": in_round,
        "n_cells": len(cells),
        "cell_state": cells["state"].to_numpy(),
        "cell_year": cells["row"].to_numpy() + 1,
        "cell_age": cells["column"].to_numpy() + 1,
        "n": cells["n"].to_numpy(),
        "cell_mean": cells["mean"].to_numpy(),
        "ss": cells["ss"].to_numpy(),
        "gap": cells["steps"].to_numpy() * grid.time_step,
        "typical_length": design.typical_length,
    }
