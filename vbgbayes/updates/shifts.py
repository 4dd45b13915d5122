"""How far the results of two fits lie apart, in units of their uncertainty."""

import numpy as np
import pandas as pd

from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.summary import parameter_attributes

# The tables that users take away, each with the column to compare.
_TABLES = {
    "yearly_growth": "anomaly",
    "length_at_age": "mean length",
    "weight_at_age": "mass",
    "growth_curve": "length",
    "mass_at_length": "mass",
    "ogive": "mature",
}
_AXES = ("year", "cohort", "age", "length")
_SDS_IN_AN_INTERVAL = 3.29
_KEYS = ["parameter", "quantity", "along", "at"]


def shifts(old: Fit, new: Fit) -> pd.DataFrame:
    """Return every result of either fit. ``shift`` is the new less the old, in the old SDs.

    It is empty where a fit lacks the result, or holds it in another unit or meaning.
    """
    before, after = (_results(fit).set_index(_KEYS) for fit in (old, new))
    both = after.index.union(before.index, sort=False)
    before, after = before.reindex(both), after.reindex(both)
    # A value that was fixed has no SD of its own.
    sd = before["sd"].where(before["sd"] > 1e-9 * before["value"].abs(), after["sd"])
    shift = (after["value"] - before["value"]) / sd.where(sd > 1e-9 * after["value"].abs())
    alike = (before["unit"] == after["unit"]) & (before["meaning"] == after["meaning"])
    columns = {"old": before["value"], "old_sd": before["sd"], "new": after["value"]}
    columns |= {"new_sd": after["sd"], "shift": shift.where(alike)}
    return pd.DataFrame({"unit": after["unit"].fillna(before["unit"]), **columns}).reset_index()


def _results(fit: Fit) -> pd.DataFrame:
    about, summary = parameter_attributes(fit.draws), fit.summary()
    parts = about.index.str.extract(r"(?s)([^[]*)\[?(.*?)\]?$")
    dims = {name: ", ".join(map(str, each.dims[2:])) for name, each in fit.draws.items()}
    parameters = about.reset_index().assign(
        quantity=parts[0].to_numpy(),
        at=parts[1].to_numpy(),
        along=about["variable"].map(dims).to_numpy(),
        value=summary.iloc[:, 0].to_numpy(),
        sd=summary.iloc[:, 1].to_numpy(),
    )
    tables, found = fit.written_tables, []
    for name in (name for name in _TABLES if name in tables):
        table = tables[name]
        column = next(each for each in _TABLES[name].split() if f"{each}_q5" in table)
        before = table.columns[: list(table).index(column)]
        keys = [k for k in before if k in _AXES or table[k].dtype.kind != "f"]
        labels = table[keys].map(lambda x: x if isinstance(x, str) else f"{x:g}")
        at = labels.agg(", ".join, axis=1)
        unit = {"mass": fit.options.get("mass_unit"), "mature": ""}.get(column, fit.unit) or ""
        sd = np.subtract(table[f"{column}_q95"], table[f"{column}_q5"]) / _SDS_IN_AN_INTERVAL
        rows = {"parameter": name + "[" + at + "]", "quantity": name, "along": ", ".join(keys)}
        rows |= {"at": at, "unit": unit, "meaning": name, "value": table[column], "sd": sd}
        found.append(pd.DataFrame(rows))
    return pd.concat([*found, parameters]).drop_duplicates("parameter")
