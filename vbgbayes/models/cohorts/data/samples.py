"""From a survey's fish to the samples that the cohort model sees."""

from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.models.cohorts.data.calendar import DAY_COLUMNS
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.grouping import UNASSIGNED
from vbgbayes.models.observation.ageing import true_ages_behind
from vbgbayes.models.observation.seasons import clock
from vbgbayes.surveys import Survey

SAMPLE_KEYS = ("year", "age", "period", "source", "group")
_LEAST_SHARE, _MOST_TRUE_AGES = 0.004, 20
# How many fish's worth the usual share of a group counts for, in a cell of its own.
_USUAL_FISH = 10


def keys_of(table: pd.DataFrame) -> list[str]:
    """Return the columns that tell this table's samples apart."""
    return [name for name in SAMPLE_KEYS if name in table]


def survey_tables(survey: Survey) -> dict[str, pd.DataFrame]:
    """Return a fit's tables, given rows with any of ``period``, ``day``, ``source`` and ``group``.

    ``cells`` has a row for each sample. Where a year and age has several, ``totals`` pools them.
    ``fish`` is there where single lengths are known.
    """
    name, rows = survey.source.name, survey.rows
    if "year" not in rows:
        raise InputError(
            f"{name} has no year column, and the cohort model follows fish from year to year. "
            "Name it with --year, or fit one curve with `vbgbayes curve`."
        )
    keys = keys_of(rows)
    cells, share = survey.cells(keys), rows["count"] * rows["weight"]
    if not cells["mean"].max() > cells["mean"].min() and len(cells) > 1:
        raise InputError(f"In {name} every year and age has the same length. Check --length.")
    sample = rows.groupby(keys).ngroup().to_numpy()
    cells["abundance"] = np.bincount(sample, share)
    if "unlabelled" in rows:
        cells["n_unlabelled"] = np.bincount(sample, rows["count"] * rows["unlabelled"])
    if "day" in rows:
        terms = np.column_stack([clock(rows["day"]), rows["day"] ** 2])
        means = np.array([np.bincount(sample, share * term) for term in terms.T])
        means = means / cells["abundance"].to_numpy()
        means[-1] = np.sqrt(np.maximum(means[-1] - means[0] ** 2, 0)).round(6)
        cells[list(DAY_COLUMNS)] = means.T.round(10)
    if "group" in rows:
        cells = _shared_among_groups(cells, survey.cells(keys[:-1]))
    tables = {"cells": cells}
    if len(keys) > 2:
        tables["totals"] = totals = survey.cells()
        summed = cells.groupby(["year", "age"])["n"].sum().to_numpy()
        if not np.allclose(summed, totals["n"]):
            tables["totals"] = totals.assign(n=summed, ss=totals["ss"] * summed / totals["n"])
    if not survey.is_summary:
        tables["fish"] = survey.compact(keys[2:]).rows[[*keys, "length", "weight", "count"]]
    return tables


def pooled(cells: pd.DataFrame) -> pd.DataFrame:
    """Merge the samples that have the same keys, as groups do once their column is gone."""
    by, n = [cells[key] for key in keys_of(cells)], cells["n"]
    share = n / n.groupby(by).transform("sum")
    averaged = cells.columns.intersection(["mean", "mass", "log_jacobian", *DAY_COLUMNS])
    mixed = cells[averaged].mul(share, axis=0).join(cells[["n_fish", "n", "abundance"]])
    between = n * (cells["mean"] - mixed["mean"].groupby(by).transform("sum")) ** 2
    mixed = mixed.assign(ss=cells["ss"] + between * cells["ss"].any())
    return mixed.groupby(by).sum().reset_index()


def mixed_samples(cells: pd.DataFrame, options: CohortOptions) -> dict[str, pd.DataFrame]:
    """Return ``cells`` and ``parts`` where ages are misread or some fish have no group.

    ``parts`` gives the ``share`` of each true ``age`` and ``group`` in each ``sample``.
    """
    unassigned = "group" in cells and bool((cells["group"] == UNASSIGNED).any())
    if not (unassigned or options.ageing_error):
        return {}
    cells = cells.assign(sample=np.arange(len(cells)))
    mixed = cells[["sample", *keys_of(cells)]].assign(share=1.0)
    if options.ageing_error:
        mixed = _with_true_ages(mixed, cells, options.ageing_error)
    if "day" in cells:
        # Fish of a true age count as caught when those read as that age were.
        own = cells[list(DAY_COLUMNS)].iloc[mixed["sample"]].reset_index(drop=True)
        mixed = mixed.merge(cells[[*keys_of(cells), *DAY_COLUMNS]], how="left").fillna(own)
    if unassigned:
        mixed = _with_groups(mixed, cells, len(options.groups))
    mixed = mixed[mixed["share"] >= _LEAST_SHARE]
    share = mixed["share"] / mixed.groupby("sample")["share"].transform("sum")
    mixed = mixed.assign(share=share.round(9), group=mixed.get("group", 0))
    columns = ["sample", "age", "group", "share", *(name for name in DAY_COLUMNS if name in mixed)]
    return {"cells": cells, "parts": mixed[columns].reset_index(drop=True)}


def _shared_among_groups(cells: pd.DataFrame, pooled: pd.DataFrame) -> pd.DataFrame:
    """Divide the effective size of the pooled fish by weight, so that a pooled fit compares."""
    together = cells.groupby(keys_of(pooled))
    share = cells["abundance"] / together["abundance"].transform("sum")
    n = (share * pooled["n"].to_numpy()[together.ngroup()]).round(9)
    return cells.assign(n=n, ss=cells["ss"] * n / cells["n"])


def _with_true_ages(
    mixed: pd.DataFrame, cells: pd.DataFrame, error: dict[str, Any]
) -> pd.DataFrame:
    read = np.arange(np.floor(cells["age"].min()), np.floor(cells["age"].max()) + 1)
    # Numbers at age are smoothed over the surveys of a group at one time of year.
    season = np.floor(4 * cells["day"]) if "day" in cells else 0
    survey = cells.groupby([key for key in keys_of(cells) if key != "age"]).ngroup()
    cells = cells.assign(survey=survey, group=cells.get("group", 0), season=season)
    cells["season"] = cells.groupby("survey")["season"].transform("median").round()
    parts_of_groups = []
    for _, own in cells.groupby(["group", "season"]):
        row, column = pd.factorize(own["survey"])[0], (own["age"] - read[0]).to_numpy(np.intp)
        counts = np.zeros((row.max() + 1, len(read)))
        counts[row, column] = own["abundance"]
        counts *= (np.bincount(row, own["n"]) / counts.sum(axis=1))[:, None]
        years = own.groupby(row)["year"].first().to_numpy(float)
        true, shares = true_ages_behind(counts, read, error, years)
        parts_of_groups.append(pd.DataFrame(shares[row, column], own["sample"]))
    shares = thinned(pd.concat(parts_of_groups).sort_index().to_numpy())
    sample, age = np.nonzero(shares >= _LEAST_SHARE)
    ages = true[age] + cells["age"].min() - read[0]
    return mixed.iloc[sample].assign(age=ages, share=shares[sample, age]).reset_index(drop=True)


def thinned(shares: Array) -> Array:
    """Move the shares (sample, true age) of very unsure readings onto every second or third age.

    That keeps each sample's mean age, and bounds the sampler's work for long-lived fish.
    """
    counted, found = shares >= _LEAST_SHARE, np.zeros_like(shares)
    stride = -(-counted.sum(axis=1, keepdims=True).clip(1) // _MOST_TRUE_AGES)
    sample, age = np.indices(shares.shape)
    below = age - age % stride
    above = np.minimum(below + stride, shares.shape[1] - 1)
    upward = shares * (age - below) / np.maximum(above - below, 1)
    np.add.at(found, (sample, below), shares - upward)
    np.add.at(found, (sample, above), upward)
    return found


def _with_groups(mixed: pd.DataFrame, cells: pd.DataFrame, n_groups: int) -> pd.DataFrame:
    """Divide fish without a group as those with one are divided at that age and in that year."""
    known = cells[cells["group"] != UNASSIGNED]
    counts = known.pivot_table("n", ["year", "age"], "group", "sum", fill_value=0)
    counts = counts.reindex(columns=range(n_groups), fill_value=0)
    apart = mixed[mixed["group"] == UNASSIGNED]
    by_age = counts.groupby("age").sum().reindex(apart["age"], fill_value=0)
    by_cell = counts.reindex(pd.MultiIndex.from_frame(apart[["year", "age"]]), fill_value=0)
    # The surveys of a refit may be older than the first label.
    shares = counts.sum().to_numpy() if len(known) else np.ones(n_groups)
    shares = shares / shares.sum()
    for finer in (by_age, by_cell):
        shares = finer.to_numpy() + _USUAL_FISH * shares
        shares /= shares.sum(axis=1, keepdims=True)
    each = [apart.assign(group=g, share=apart["share"] * shares[:, g]) for g in range(n_groups)]
    return pd.concat([mixed[mixed["group"] != UNASSIGNED], *each]).sort_values(["sample", "group"])
