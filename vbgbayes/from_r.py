"""Calls from R through reticulate. `from_r.R` converts all arguments and results, in one place."""

import json
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.lazy import find


class Module(ModuleType):
    """R picks the methods of `from_r.R` by this class, and hands it on to whatever they return."""


def connect(package: str) -> None:
    """Register those methods with the R that this Python runs in."""
    script = json.dumps(str(Path(__file__).with_suffix(".R")), ensure_ascii=False)
    if type(session := getattr(sys.modules["__main__"], "r", None)).__name__ != "R":
        raise ImportError("vbgbayes reaches R through Python's `r`. Import it before you set `r`.")
    session[f"sys.source({script}, new.env(parent = baseenv()))"]  # type: ignore[index]
    sys.modules[package].__class__ = Module


def draws(fit: Any) -> tuple[Array, list[str]]:
    """Return the posterior as (draw, chain, parameter), and the labels of its summary."""
    fit.require_posterior("The package posterior")
    values = find("fitting.summary.by_parameter")(fit.draws)
    return values.to_numpy().swapaxes(0, 1).astype(float), values["parameter"].values.tolist()


def log_likelihood(fit: Any) -> Array:
    """Return the pointwise log-likelihood as (draw, chain, point)."""
    (values,) = fit.to_arviz()["log_likelihood"].data_vars.values()
    return values.to_numpy().swapaxes(0, 1)


def plain(value: Any) -> Any:
    """Give tables, also in lists and dicts, only the types of column that R has.

    A named index becomes the first columns. If it is one of text it names the rows too.
    """
    if type(value) in (list, tuple):
        return [plain(each) for each in value]
    if type(value) is dict:
        return {_name(key): plain(each) for key, each in value.items()}
    if not isinstance(value, pd.DataFrame):
        return str(value) if isinstance(value, Path) else value
    table = pd.DataFrame(value).reset_index([n for n in value.index.names if n and n not in value])
    table = pd.DataFrame({_name(name): _column(cells) for name, cells in table.items()})
    named = value.index.inferred_type == "string" and value.index.is_unique
    return table.set_axis(value.index.astype(object) if named else pd.RangeIndex(len(table)))


def _name(key: Any) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _column(cells: pd.Series) -> pd.Series:
    cells = cells.infer_objects()
    if cells.dtype.kind in "biuf":
        return pd.Series(cells.to_numpy(float) if cells.hasnans else cells.to_numpy(), cells.index)
    if cells.dtype.kind == "M":
        return cells
    return pd.Series([None if pd.isna(x) else str(x) for x in cells.array], cells.index, object)
