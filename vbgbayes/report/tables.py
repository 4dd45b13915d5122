"""Tables as the report prints them. The templates escape every cell."""

import numpy as np
import pandas as pd

from vbgbayes.fitting.fit import Fit, significant
from vbgbayes.fitting.summary import parameter_attributes

_FEW, _FEW_GROUPS = 12, 4
_HEADINGS = {"q5": "5%", "q50": "median", "q95": "95%", "ess_bulk": "ESS", "r_hat": "R-hat"}


def parameter_table(fit: Fit) -> pd.DataFrame:
    """Return the summary with units and meanings.

    ``is_main`` marks all but the long series and, in a large model, the parameters that pool them.
    """
    table = fit.summary().drop(columns=["ess_tail", "q50"], errors="ignore")
    about = parameter_attributes(fit.draws)
    table.insert(0, "unit", about["unit"])
    if "r_hat" in table:
        table["r_hat"] = table["r_hat"].map("{:.3f}".format, na_action="ignore")
    size = about.groupby("variable")["variable"].transform("size")
    longest = _FEW_GROUPS if (size == 1).sum() > _FEW else _FEW
    pooling = about["variable"].str.endswith(("_spread", "_persistence", "_transient"))
    main = (size <= max(longest, size.iloc[:3].min())) & ~(pooling & (longest < _FEW))
    table = table.assign(meaning=about["meaning"], is_main=main)
    return table.rename(columns=_HEADINGS).reset_index()


def in_brief(parameters: pd.DataFrame) -> pd.DataFrame:
    """Return a `parameter_table` that fits a phone: estimates, intervals and meanings."""
    meaning, unit = parameters["meaning"], parameters["unit"]
    kept = parameters.filter(["parameter", "mean", "5%", "95%", "estimate", "se"])
    return kept.assign(meaning=meaning.where(unit == "", meaning + " (" + unit + ")"))


def html_table(table: pd.DataFrame) -> dict[str, list]:
    """Return a table's headings and rows as text, and which columns are numbers."""
    columns = [_as_text(column) for _, column in table.items()]
    return {
        "headings": [str(name) for name in table.columns],
        "numeric": [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes],
        "rows": list(zip(*columns, strict=True)),
    }


def _as_text(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value) for value in column]
    if column.name in ("year", "age") or (column.dropna() % 1 == 0).all():
        return ["" if np.isnan(value) else f"{value:.10g}" for value in column]
    return ["" if np.isnan(value) else significant(value) for value in column]
