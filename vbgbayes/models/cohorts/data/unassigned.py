"""Fish without a group, shared among the groups by their length.

Small fish are the ones that go unsexed, so those with a label are too long to stand for their
group alone. A cell in which no fish has a label stays one sample, a mixture of the groups.
"""

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from vbgbayes.arrays import Array, Index
from vbgbayes.models.grouping import UNASSIGNED

# At an age with fewer labels, length says too little of the group. Its cells with unusually few
# then lose them.
_FEWEST_LABELS = 30
_LEAST_SHARE = 0.02
_SHAPE_CLASSES = 12
# Prior SDs of the log odds: of a cell about its age, of an age, and per SD of length.
_CELL_SD, _AGE_SD, _SLOPE_SD = 0.5, 2.0, 1.0


def shared_out(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return the rows with fractional counts for fish without a group, marked ``unlabelled``.

    ``keys`` tell the samples apart.
    """
    if "group" not in rows or not (apart := rows["group"] == UNASSIGNED).any():
        return rows
    rows = rows.assign(unlabelled=apart, count=rows["count"].astype(float))
    cell = rows.groupby([key for key in keys if key != "group"]).ngroup()
    labels = rows["count"] * ~apart
    in_cell, at_age = (labels.groupby(each).transform("sum") for each in (cell, rows["age"]))
    usual = rows["count"].groupby(cell).transform("sum") * labels.sum() / rows["count"].sum()
    mixed = (at_age < _FEWEST_LABELS) & (in_cell < usual / 2)
    rows.loc[mixed, "group"] = UNASSIGNED
    shared = apart & ~mixed & (in_cell > 0)
    if not shared.any():
        return rows
    # Labelled fish of the same ages show how the odds change with length.
    used = shared | ((rows["group"] != UNASSIGNED) & rows["age"].isin(rows["age"][shared]))
    fish = _as_fish(rows[used].assign(cell=cell))
    chances = _chances(fish, int(rows["group"].max()) + 1)[fish["unlabelled"]]
    chances *= chances >= _LEAST_SHARE * chances.max(axis=1, keepdims=True)
    chances /= chances.sum(axis=1, keepdims=True)
    row, group = np.nonzero(chances)
    parts = fish[fish["unlabelled"]].drop(columns="cell").iloc[row]
    parts = parts.assign(group=group, count=parts["count"] * chances[row, group])
    return pd.concat([rows[~shared], parts], ignore_index=True)


def _as_fish(rows: pd.DataFrame) -> pd.DataFrame:
    """Replace each row of a mean and SD by a few lengths with that mean and SD.

    A group's lengths are normal. Those without a group take the shape of the groups together,
    which has two humps where the groups are far apart.
    """
    scores, shares = np.polynomial.hermite_e.hermegauss(7)
    summed, unlabelled = rows["sd"] > 0, rows["unlabelled"]
    parts = [rows[~summed], _spread_over(rows[summed & ~unlabelled], scores, shares)]
    labelled = pd.concat(parts, ignore_index=True).query("not unlabelled")
    for age, of_age in rows[summed & unlabelled].groupby("age"):
        fish = labelled[labelled["age"] == age]
        cell = pd.factorize(fish["cell"])[0]
        offset = fish["length"] - _mean_by(fish, fish["length"], cell)
        counts, edges = np.histogram(offset, _SHAPE_CLASSES, weights=fish["count"])
        shape = (edges[:-1], counts) if np.count_nonzero(counts) > 1 else (scores, shares)
        parts.append(_spread_over(of_age, *shape))
    return pd.concat(parts, ignore_index=True).query("count > 0").reset_index(drop=True)


def _spread_over(rows: pd.DataFrame, points: Array, shares: Array) -> pd.DataFrame:
    shares = shares / shares.sum()
    points = points - shares @ points
    sd = rows["sd"] * np.sqrt((1 - 1 / rows["count"]).clip(lower=0) / (shares @ points**2))
    return pd.concat(
        rows.assign(length=rows["length"] + point * sd, count=share * rows["count"], sd=0.0)
        for point, share in zip(points, shares, strict=True)
    )


def _mean_by(fish: pd.DataFrame, values: pd.Series, by: Index) -> Array:
    return (np.bincount(by, fish["count"] * values) / np.bincount(by, fish["count"]))[by]


def _chances(fish: pd.DataFrame, n_groups: int) -> Array:
    """Return each row's chance of each group, by a logistic regression on length at each age."""
    from scipy.optimize import minimize
    from scipy.sparse import csr_array, hstack

    cell, age = (pd.factorize(fish[name])[0] for name in ("cell", "age"))
    offset = fish["length"] - _mean_by(fish, fish["length"], cell)
    score = (offset / np.sqrt(np.maximum(_mean_by(fish, offset**2, age), 1e-12))).round(1)
    place = score.groupby([cell, score]).ngroup().to_numpy()
    first = np.unique(place, return_index=True)[1]
    counts = np.zeros((len(first), n_groups + 1))
    np.add.at(counts, (place, fish["group"]), fish["count"])
    counts, rows = counts[:, :-1], np.arange(len(first))
    terms = [(cell, _CELL_SD), (age, _AGE_SD), (age, _SLOPE_SD * score.to_numpy()[first])]
    design = hstack([csr_array((sd + 0.0 * rows, (rows, by[first]))) for by, sd in terms]).tocsr()

    # In units of each term's rough posterior SD, the search takes several times fewer steps.
    total, counts = counts.sum(axis=1), np.ascontiguousarray(counts.T)
    unit = np.tile((1 + design.power(2).T @ total / 4) ** -0.5, n_groups)

    def log_chances(flat: Array) -> Array:
        terms = (unit * flat).reshape(n_groups, -1)
        return log_softmax([design @ each for each in terms], axis=0)

    def loss(flat: Array) -> tuple[Array, Array]:
        logs, terms = log_chances(flat), unit * flat
        slope = terms + ((total * np.exp(logs) - counts) @ design).ravel()
        return terms @ terms / 2 - np.vdot(counts, logs), unit * slope

    found = minimize(loss, np.zeros(design.shape[1] * n_groups), jac=True, method="L-BFGS-B")
    return np.exp(log_chances(found.x)).T[place].round(4)
