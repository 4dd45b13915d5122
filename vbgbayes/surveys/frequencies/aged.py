"""Attach an aged subsample to length frequencies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.roles import has_column
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.frequencies.lengths import Lengths
from vbgbayes.surveys.groups import as_names
from vbgbayes.surveys.read import as_survey, read_survey
from vbgbayes.surveys.survey import Survey
from vbgbayes.surveys.tables.load import read_tables


def with_aged(
    lengths: Lengths,
    aged: Any,
    *,
    keep: tuple[str, ...] = (),
    where: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **selection: Any,
) -> Lengths:
    """Return the lengths with an aged subsample: a `Survey`, or what `read_survey` reads.

    The selection that chose the lengths applies to it too, where it has those columns. ``options``
    go to `read_survey`.
    """
    samples = lengths.samples()
    keys = as_names([*(lengths.sample_by if len(samples) > 1 else ()), *keep])
    if not isinstance(aged, Survey):
        tables = read_tables(aged)
        named = [*(where or {}), *selection]
        present = {name for name in named for table in tables if has_column(table, name)}
        if not exchange.is_datras(tables):
            selection = {name: value for name, value in selection.items() if name in present}
        where = {name: values for name, values in (where or {}).items() if name in present}
        aged = read_survey(aged, keep=keys, where=where, **selection, **(options or {}))
    survey = as_survey(aged, keys)
    name = survey.source.name
    if survey.is_summary:
        raise InputError(f"{name} holds mean lengths, but an aged subsample needs each length.")
    if survey.source.age_unit != "years":
        raise InputError(
            f"The ages of {name} are in {survey.source.age_unit}, but each component is a year. "
            "Give them in years, as read_survey(age_unit=...) does."
        )
    if survey.unit and lengths.unit and survey.unit != lengths.unit:
        raise InputError(
            f"The aged fish of {name} are in {survey.unit} and the lengths in {lengths.unit}. "
            "Convert one of them."
        )
    rows = survey.rows
    only = {key: lengths.rows[key].iloc[0] for key in lengths.sample_by if key not in rows}
    columns = list(as_names([*lengths.sample_by, *keep, "length", "age", "count"]))
    parts = lengths.samples(rows.assign(**only)[columns])
    labels = {str(label) for label in samples}
    matched = [part for label, part in parts.items() if str(label) in labels]
    if not matched:
        raise InputError(
            f"No aged fish of {name} is from a sample of {lengths.source.name}. "
            f"Give both the same {' and '.join(lengths.sample_by)}."
        )
    used = pd.concat(matched, ignore_index=True)
    notes = [f"Aged subsample: {used['count'].sum():,.0f} fish from {name}."]
    notes += [f"Aged rows left out: {why} ({n:,})." for why, n in survey.source.left_out.items()]
    if unmatched := len(rows) - len(used):
        notes.append(f"Aged rows left out: from no sample of the lengths ({unmatched:,}).")
    outliers = (*lengths.source.outliers, *(f"{name}, {each}" for each in survey.source.outliers))
    source = replace(lengths.source.noting(*notes), outliers=outliers)
    if survey.other_ages is not None and len(survey.other_ages):
        source = source.warning(
            Message("aged_subsample_cut") + f"Some ages of {name} were left out, so the rest "
            f"misstate the ages at each length. Read it without {option('ages')}: older fish count "
            "as part of the last component."
        )
    return replace(lengths, aged=used, source=source)
