"""Yearly covariates of limitation, from a file or a DataFrame."""

from pathlib import Path

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.models.cohorts.grid import Grid
from vbgbayes.surveys import Table, find_columns, numbers, read_table, read_years
from vbgbayes.surveys.source import list_values


def read_covariates(
    given: str | Path | pd.DataFrame | pd.Series | Table, grid: Grid
) -> pd.DataFrame:
    """Return the column ``year`` and one for each covariate, complete for the survey's steps."""
    if isinstance(given, pd.Series | pd.DataFrame):
        given = pd.DataFrame(given)
        given = given.reset_index() if given.index.name else given
    table = given if isinstance(given, Table) else read_table(given)
    name = "the table of covariates" if isinstance(given, pd.DataFrame) else table.name
    year_column = find_columns(table, {"year": None}).get("year")
    if year_column is None or len(table.columns) < 2:
        raise InputError(
            f"Covariates need a column named year and one for each covariate; "
            f"{name} has {table.list_columns()}."
        )
    years = pd.Index(read_years(table, year_column), name="year")
    if years.hasnans:
        raise InputError(
            f"Line {table.lines[years.isna().argmax()]} of {name} has no year. Add it."
        )
    if years.has_duplicates:
        twice = years[years.duplicated()][0]
        raise InputError(f"The year {twice:g} stands twice in {name}. Give one row a year.")
    columns = [column for column in table.columns if column != year_column]
    for column in columns:
        if not table.frame[column].astype(str).str.contains(r"\d").any():
            raise InputError(
                f"'{column}' in {name} holds no numbers, and every column but the year is taken "
                "as a covariate. Remove it, or code it as numbers."
            )
    frame = pd.DataFrame({column: numbers(table, column) for column in columns}, index=years)
    needed = frame.reindex(np.unique(np.floor(grid.years()[:-1])))
    for column, values in needed.items():
        if lacking := [int(year) for year in values.index[~np.isfinite(values)]]:
            raise InputError(
                f"'{column}' in {name} has no value for {list_values(lacking)}. Every year from "
                f"{needed.index[0]:g} to {needed.index[-1]:g} needs one, sampled or not: fill the "
                "gap, or narrow --years."
            )
        if values.nunique() == 1:
            raise InputError(f"'{column}' in {name} never changes over the survey. Remove it.")
    return frame.sort_index().reset_index()
