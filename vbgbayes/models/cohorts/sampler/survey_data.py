"""Cohorts, age classes and samples in the order in which the Stan program steps through them.

Stepping all cohorts at once takes a few long vector operations, however many years there are.
"""

from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Index
from vbgbayes.models.cohorts.data.design import Design


def survey_data(design: Design) -> dict[str, Any]:
    grid, options = design.grid, design.options
    data, order = _cell_data(design)
    data |= _component_data(design, order)
    in_order = order if design.components is None else np.arange(len(design.age_classes.row))
    data |= _growth_data(design, in_order)
    samples = design.samples.iloc[order]
    typical = design.typical_length[samples["column"]]
    sizes, repeats = np.unique(samples["n"], return_counts=True)
    catch = pd.factorize(samples["catch"])[0]
    before = np.arange(grid.n_years) + (grid.n_years - 1) * np.arange(design.n_groups)[:, None]
    before[:, 0] = (grid.n_years - 1) * design.count("series") + 1
    return data | {
        "time_step": grid.time_step,
        "n_responses": design.count("response"),
        "step_before_entry": before.ravel(),
        "shrink": options.shrink,
        "n_years": grid.n_years,
        "n_steps": grid.n_years - 1,
        "n_ages": grid.n_ages,
        "n_groups": design.n_groups,
        "n_series": design.count("series"),
        "n_surveys": len(design.labels["survey_year"]),
        "n_sources": len(options.sources),
        "series_share": design.series_share,
        "source_contrasts": design.source_contrasts,
        "first_year_clock": np.tile(design.calendar.first_year_clock(), (design.n_groups, 1)),
        "n_samples": len(samples),
        "n": samples["n"].to_numpy(),
        "is_whole": (samples["n"] >= 1).to_numpy(float),
        "sample_mean": samples["mean"].to_numpy(),
        "ss": samples["ss"].to_numpy(),
        "n_catches": catch.max() + 1,
        "sample_catch": catch + 1,
        "last_group": np.cumsum(np.bincount(catch)),
        "n_sizes": len(sizes),
        "sizes": sizes,
        "size_repeats": repeats.astype(float),
        "sample_survey": samples["survey"].to_numpy() + 1,
        "sample_source": samples["source"].to_numpy(int) + 1,
        "typical_length": typical,
        "relative_size": typical - 1,
    }


def _cell_data(design: Design) -> tuple[dict[str, Any], Index]:
    """Return the cells by visit, as the Kalman filter takes them, and the samples in that order."""
    cells = design.cells.assign(lived=design.cells[["row", "column"]].min(axis=1))
    by_cohort = cells.groupby("cohort")["lived"]
    cells = cells.assign(
        steps=by_cohort.diff().fillna(cells["lived"] + 1),
        visit=by_cohort.cumcount(),
        fewest=-by_cohort.transform("size"),
    ).sort_values(["visit", "fewest", "cohort"])
    place = cells.index.get_indexer(design.samples["cell"])
    cohorts_at_visit = np.bincount(cells["visit"])
    gaps, cell_gap = np.unique(cells["steps"].to_numpy(float), return_inverse=True)
    return {
        "n_cells": len(cells),
        "last_sample": np.cumsum(np.bincount(place)),
        "sample_cell": np.sort(place) + 1,
        "most_visits": len(cohorts_at_visit),
        "cohorts_at_visit": cohorts_at_visit,
        "n_gaps": len(gaps),
        "gaps": gaps * design.grid.time_step,
        "cell_gap": cell_gap + 1,
    }, np.argsort(place, kind="stable")


def _component_data(design: Design, order: Index) -> dict[str, Any]:
    """Return each sample's components as a column, filled up with shares of zero."""
    mixed = design.components
    if mixed is None:
        mixed = pd.DataFrame(columns=["sample", "age_class", "share"], dtype=int)
    place = mixed.groupby("sample").cumcount().to_numpy(), np.argsort(order)[mixed["sample"]]
    share = np.zeros((place[0].max(initial=-1) + 1, len(order)))
    age_class = np.ones(share.shape, int)
    share[place], age_class[place] = mixed["share"], mixed["age_class"] + 1
    return {
        "n_components": len(share),
        "component_class": age_class.ravel(order="F"),
        "component_share": share,
    }


def _growth_data(design: Design, order: Index) -> dict[str, Any]:
    """Return the cohorts' steps, each as far as it is seen, and the age classes in this order."""
    grid, classes = design.grid, design.age_classes
    # Without timing a cohort enters on the grid itself, not on its front.
    skipped = 0 if design.options.timing else 1
    seen = pd.DataFrame({"cohort": classes.row - classes.column, "group": classes.group})
    seen["lived"] = np.minimum(classes.row, classes.column) - skipped
    lives = seen.groupby(["cohort", "group"])["lived"].max()
    lives = lives.sort_values(ascending=False, kind="stable")
    cohort, group = (lives.index.get_level_values(name).to_numpy() for name in ("cohort", "group"))
    cohorts_at_step = np.array([(lives >= lived).sum() for lived in range(lives.iloc[0] + 1)])
    state = (np.cumsum(cohorts_at_step) - cohorts_at_step)[seen["lived"]]
    state += lives.index.get_indexer(pd.MultiIndex.from_frame(seen[["cohort", "group"]]))
    older = grid.n_years * design.n_groups + group * (grid.n_ages - 1) - cohort - 1

    lived, stepped = np.nonzero(np.arange(len(lives)) < cohorts_at_step[1:, None])
    row, column = (np.maximum(sign * cohort[stepped], 0) + lived + skipped for sign in (1, -1))
    clocks = np.vstack([design.calendar.step_clock(row, column), classes.clock[order]])
    groups = np.concatenate([group[stepped], classes.group[order]])
    intervals, interval = np.unique(np.column_stack([groups, clocks]), axis=0, return_inverse=True)
    tilt_shape = np.array(design.options.tilt_shape)

    def limits(name: str, step: Index, age: Index, own: Index) -> dict[str, Any]:
        limit = design.series_of(step, age, own) * (grid.n_years - 1) + step
        return {
            f"{name}_limit": limit + 1,
            f"{name}_year": step + 1,
            f"{name}_tilt": tilt_shape[age],
        }

    return {
        "timing": classes.grow,
        "n_intervals": len(intervals),
        "interval_group": intervals[:, 0].astype(int) + 1,
        "interval_clock": intervals[:, 1:],
        "longest_life": len(cohorts_at_step),
        "cohorts_at_step": cohorts_at_step,
        "n_states": cohorts_at_step.sum(),
        "entry": np.where(cohort >= 0, group * grid.n_years + cohort, older) + 1,
        **limits("step", np.maximum(row - 1, 0), np.maximum(column - 1, 0), group[stepped]),
        "step_interval": interval.ravel()[: len(row)] + 1,
        "n_classes": len(order),
        "class_state": state[order] + 1,
        "class_age": (classes.group * grid.n_ages + classes.age)[order] + 1,
        "class_group": classes.group[order] + 1,
        **limits("class", classes.step[order], classes.step_age[order], classes.group[order]),
        "class_interval": interval.ravel()[len(row) :] + 1,
        "class_day_sd": classes.day_sd[order],
    }
