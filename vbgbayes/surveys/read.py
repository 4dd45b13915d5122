"""Read a tidy table of aged fish."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.groups import as_names, require_columns
from vbgbayes.surveys.source import Source
from vbgbayes.surveys.survey import Range, Survey

NAMES = {
    "year": ("year",),
    "age": ("age", "age_years", "otoage"),
    "length": ("length", "length_cm", "length_mm", "mean_length", "mean_length_mm", "tl"),
    "count": ("count", "n"),
    "weight": (),
    "sd": ("sd", "sd_length", "sd_length_mm"),
    "sex": ("sex",),
    "haul": ("haul", "trawl_id"),
}


def read_survey(
    data: Any,
    *,
    keep: Iterable[str] = (),
    ages: Range | None = None,
    years: Range | None = None,
    **named: str | None,
) -> Survey:
    """Read a tidy CSV file or DataFrame, with a column named for any role that needs it."""
    frame = data if isinstance(data, pd.DataFrame) else pd.read_csv(data)
    name = "DataFrame" if frame is data else Path(data).name
    columns = {}
    for role, usual in NAMES.items():
        column = named.get(role) or next((c for c in frame if c.lower() in usual), None)
        if column in frame:
            columns[role] = str(column)
        elif column or role in ("age", "length"):
            raise InputError(f"{name} has no {role} column. Name it with --{role}.")
    rows = pd.DataFrame({role: frame[column] for role, column in columns.items()})
    for column in as_names(keep):
        if column not in rows:
            require_columns(frame, [column], name)
            rows[column] = frame[column]
    if "sd" in rows:
        rows["sd"] = rows["sd"].fillna(0.0)
    unit = next((u for u in ("mm", "cm") if columns["length"].lower().endswith(u)), None)
    source = Source(name, unit, columns)
    for role in ("age", "length"):
        source = source.leaving_out(f"no {role}", int(rows[role].isna().sum()))
        rows = rows[rows[role].notna()]
    return Survey(rows, source).select(ages, years)


def as_survey(data: Any, keep: Iterable[str] = ()) -> Survey:
    """Return `data` if it is a Survey, and read it otherwise."""
    if isinstance(data, Survey):
        require_columns(data.rows, as_names(keep), data.source.name)
        return data
    return read_survey(data, keep=keep)
