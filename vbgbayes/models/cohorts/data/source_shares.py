"""The share of each source in the population: its fish, a rule, or a table of catches."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.surveys import numbers, read_table
from vbgbayes.surveys.columns.roles import find_columns
from vbgbayes.surveys.source import list_values

Own = TypeVar("Own", bound=CohortOptions)


def source_label(value: Any) -> str:
    """Return a source's label. Fish without one are a source too."""
    return "missing" if pd.isna(value) else str(value).removesuffix(".0")


def with_source_shares(options: Own, rows: pd.DataFrame) -> Own:
    """Return the options with the ``mean_shares``, and with any shares by year."""
    given, labels, yearly = options.source_shares, options.sources, {}
    word = "table" if isinstance(given, pd.DataFrame | Path) else source_label(given)
    if not labels:
        if word != "fish":
            raise InputError("source_shares (--source-shares) needs sources: add --source COLUMN.")
        return options
    if word == "fish":
        shares = np.bincount(rows["source"], rows["count"] * rows["weight"])
    elif word == "equal" or word in labels:
        shares = np.array([word in ("equal", each) for each in labels], float)
    elif word == "table" or Path(word).is_file():
        table, word = _yearly_shares(given, options, np.unique(rows["year"])), "table"
        shares, yearly = table.mean().to_numpy(), table.T.rename(columns=str).to_dict("list")
    else:
        raise InputError(
            f"source_shares (--source-shares) is fish, equal, a table of year, source and catch, "
            f"or one of {list_values(labels)}; '{word}' is none of these."
        )
    mean = (shares / shares.sum()).tolist()
    return replace(options, source_shares=word, mean_shares=mean, yearly_shares=yearly)


def _yearly_shares(given: Any, options: CohortOptions, years: Any) -> pd.DataFrame:
    table = read_table(given)
    usual = {"source": ("sources?", "fleet"), "catch": ("catch.*", "landings.*", "shares?")}
    named = {"year": None, "source": table.lookup(str(options.source)), "catch": None}
    columns = find_columns(table, named, list(named), usual=usual)
    year, catch = (numbers(table, columns[role]) for role in ("year", "catch"))
    source = [source_label(each).strip() for each in table.frame[columns["source"]]]
    known = f"is no source of these fish, which are {list_values(options.sources)}. Correct it."
    table.refuse(~np.isin(source, options.sources), columns["source"], known)
    table.refuse(~(year % 1 == 0), columns["year"], "is no whole year. Correct it.")
    table.refuse(~(catch >= 0), columns["catch"], "is no catch of 0 or more. Correct it.")
    catches = pd.crosstab(year.astype(int), np.array(source), catch, aggfunc="sum")
    catches = catches.reindex(columns=options.sources).fillna(0)
    shares = catches.div(catches.sum(axis=1), axis=0).dropna()
    if len(lacking := np.setdiff1d(years, shares.index)):
        raise InputError(
            f"{table.name} has no catch in {list_values(lacking)}. Add it, or narrow --years."
        )
    return shares.loc[years[0] :]
