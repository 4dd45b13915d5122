"""The fish of a curve fit: the rows that are saved, and the statistics that Stan needs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.scatter import Scatter
from vbgbayes.models.tabulation import numbered
from vbgbayes.surveys.survey import MODEL_COLUMNS, Survey


def holds_bare_means(survey: Survey) -> bool:
    """Tell whether rows are mean lengths with counts but without SDs."""
    rows = survey.rows
    if survey.is_summary or rows["count"].max() <= 1:
        return False
    if "mean" in survey.source.columns.get("length", "").lower():
        return True
    # Many fish at each age that all share one length are not single fish.
    labels = [name for name in rows if name in ("year", "age") or name not in MODEL_COLUMNS]
    return bool(rows["count"].mean() >= 2 and not rows.duplicated(labels).any())


def effective_weights(rows: pd.DataFrame) -> Array:
    """Rescale weights so that each year and age class adds up to Kish's effective sample size."""
    weight, count = rows["weight"].to_numpy(), rows["count"].to_numpy()
    if weight.min() == weight.max():
        return np.ones(len(rows))
    classes = rows.assign(age=np.floor(rows["age"]))
    cell, _ = numbered(classes, cell_columns(rows))
    factor = np.bincount(cell, count * weight) / np.bincount(cell, count * weight**2)
    return weight * factor[cell]


def by_class(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with their ages as they were read, where the fit made them exact."""
    return rows.assign(age=rows.get("age_class", rows["age"]))


def kinds(rows: pd.DataFrame, *more: str) -> list[str]:
    """Return the columns that say which curve a fish follows, and ``more``."""
    return ["group", *["pattern"] * ("pattern" in rows), *more]


def cell_columns(rows: pd.DataFrame) -> list[str]:
    return ["year", "age"] if "year" in rows else ["age"]


def pool(
    rows: pd.DataFrame, by: Sequence[str], scatter: Scatter, *, bare_means: bool = False
) -> pd.DataFrame:
    """Pool rows into the fewest sets that the likelihood allows.

    Returns
    -------
    DataFrame
        The ``by`` columns; ``n``, the effective number of fish; ``mean`` and ``ss``, on the
        error's scale; ``values``, the number of lengths seen, which is ``n`` unless the rows are
        bare means; and ``constant``, the part of the log density that holds no parameter.
    """
    if scatter.heavy:
        by = list(dict.fromkeys([*by, "length"]))
    member, labels = numbered(rows, by)
    count, weight, sd = (rows[name].to_numpy() for name in ("count", "effective_weight", "sd"))
    value, share = scatter.on_scale(rows["length"].to_numpy()), count * weight
    n = np.bincount(member, share)
    mean = np.bincount(member, share * value) / n
    squares = share * (value - mean[member]) ** 2 + weight * (count - 1).clip(0) * sd**2
    sets = labels.assign(n=n, values=n, mean=mean, ss=np.bincount(member, squares), constant=0.0)
    if bare_means:
        sets["values"] = np.bincount(member).astype(float)
        sets["constant"] = np.bincount(member, np.log(share)) / 2
    elif scatter.logarithmic:
        sets["constant"] = -n * mean
    return sets
