"""Yearly covariates of limitation, from a file or a DataFrame."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.models.cohorts.data.grid import Grid
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.grouping import label_of
from vbgbayes.surveys import Table, find_columns, numbers, read_table, read_years
from vbgbayes.surveys.source import list_values

Covariates: TypeAlias = str | Path | pd.DataFrame | pd.Series | Table


def with_covariates(
    inputs: Inputs[CohortOptions], given: Covariates | None, data: Any = None
) -> Inputs:
    """Return the inputs with the table of covariates, if there is one."""
    if given is None:
        return inputs
    options = inputs.options
    grid = Grid.covering(inputs.tables["cells"], options.time_step, inputs.source.name)
    years = grid.growth_years()
    if options.entry_covariates:
        years = np.append(years, grid.entry_years())
    group = options.group and inputs.source.columns.get(options.group, options.group)
    table = read_covariates(given, years, group, options.groups, getattr(data, "rows", data))
    by_group = table.attrs.pop("by_group")
    options = replace(options, covariates_by_group=by_group)
    return replace(inputs, tables=inputs.tables | {"covariates": table}, options=options)


def read_covariates(
    given: Covariates, years: Any, group: str | None, groups: list[str], fish: Any = None
) -> pd.DataFrame:
    """Return the column ``year`` and one for each covariate, complete for ``years``.

    If the table has the column ``group``, that comes second, as numbers of ``groups``, and
    ``attrs["by_group"]`` is true. Of a table for several stocks, the ``fish`` choose the rows.
    """
    if isinstance(given, pd.Series | pd.DataFrame):
        given = pd.DataFrame(given)
        given = given.reset_index() if any(given.index.names) else given
    table = given if isinstance(given, Table) else read_table(given)
    name = "the table of covariates" if isinstance(given, pd.DataFrame) else table.name
    year_column = find_columns(table, {"year": None}).get("year")
    group_column = table.lookup(group) if group else None
    columns = [column for column in table.columns if column not in (year_column, group_column)]
    if year_column is not None:
        table, columns = _of_one_stock(table, columns, year_column, fish)
    if year_column is None or not columns:
        raise InputError(
            f"Covariates need a column named year and one for each covariate; "
            f"{name} has {table.list_columns()}."
        )
    keys = pd.DataFrame({"year": np.asarray(read_years(table, year_column))})
    if keys["year"].hasnans:
        line = table.lines[keys["year"].isna().argmax()]
        raise InputError(f"Line {line} of {name} has no year. Add it.")
    if group_column:
        keys[group_column] = pd.Index(groups).get_indexer(_labels(table, group_column))
    used = keys.get(group_column, pd.Series(0, keys.index)) >= 0
    if (twice := keys.duplicated() & used).any():
        raise _repeated_year(table, name, keys, columns, keys["year"][twice].iloc[0])
    for column in columns:
        if not table.frame[column].astype(str).str.contains(r"\d").any():
            raise InputError(
                f"'{column}' in {name} holds no numbers, and every column but the year is taken "
                "as a covariate. Remove it, or code it as numbers."
            )
    frame = keys.assign(**{column: np.asarray(numbers(table, column)) for column in columns})[used]
    for number, label in enumerate(groups if group_column else [""]):
        own = frame[frame[group_column] == number] if group_column else frame
        if group_column and own.empty:
            raise InputError(
                f"{name} has no rows for {group_column} {label}, only for "
                f"{list_values(_labels(table, group_column).unique())}. Use the fish's labels."
            )
        needed = own.set_index("year")[columns].reindex(np.unique(years))
        _require_complete(needed, f"{name} for {group_column} {label}" if label else name)
    frame = frame.sort_values(list(keys)).reset_index(drop=True)
    frame.attrs["by_group"] = group_column is not None
    return frame


def _labels(table: Table, column: str) -> pd.Series:
    return table.frame[column].map(label_of).reset_index(drop=True)


def _of_one_stock(
    table: Table, columns: list[str], year_column: str, fish: Any
) -> tuple[Table, list[str]]:
    """Keep the rows with the label that all the fish have, as under ``--by`` or ``--where``."""
    repeats = table.frame[year_column].duplicated().any()
    for name in fish.columns if repeats and isinstance(fish, pd.DataFrame) else ():
        if (column := table.lookup(name)) in columns and fish[name].nunique(dropna=False) == 1:
            own = _labels(table, str(column)) == label_of(fish[name].iloc[0])
            if not own.any():
                raise InputError(
                    f"{table.name} has no rows for {column} {fish[name].iloc[0]}. Add them."
                )
            table, columns = table.take(np.flatnonzero(own)), [c for c in columns if c != column]
    return table, columns


def _repeated_year(
    table: Table, name: str, keys: pd.DataFrame, columns: list[str], year: float
) -> InputError:
    text = f"The year {year:g} stands twice in {name}."
    for column in columns:
        labels = _labels(table, column)
        if labels.nunique() <= len(labels) / 3 and not keys.assign(_=labels).duplicated().any():
            return InputError(
                f"{text} It has a row for each '{column}': fit with that column as group (--group "
                f"{column}) or by it (--by {column}), or keep the rows of one {column} and remove "
                "the column."
            )
    return InputError(f"{text} Give one row a year.")


def _require_complete(needed: pd.DataFrame, name: str) -> None:
    for column, values in needed.items():
        if lacking := [int(year) for year in values.index[~np.isfinite(values)]]:
            raise InputError(
                f"'{column}' in {name} has no value for {list_values(lacking)}. Every year from "
                f"{needed.index[0]:g} to {needed.index[-1]:g} needs one, sampled or not: fill the "
                "gap, or narrow --years (for annuli, --ages too)."
            )
        if values.nunique() == 1:
            raise InputError(f"'{column}' in {name} never changes over the survey. Remove it.")
