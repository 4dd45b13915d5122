"""Guard against pooling fish that do not belong in one growth curve."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.roles import column_or_role, species_column
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.datras.exchange import list_species
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.table import Table, distinct_text
from vbgbayes.surveys.tables.values import labels

PLURALS = {"species": "species", "quarter": "quarters", "survey": "surveys"}


def check_pooling(
    table: Table,
    used: np.ndarray,
    keep: Iterable[str],
    selected: Iterable[str],
    strict: bool,
    all_quarters: bool = False,
) -> Table:
    """Refuse several species that the user neither selected nor kept apart; note other mixtures.

    Several quarters are refused too if `strict`: a DATRAS download holds every quarter unless told
    otherwise, whereas users' own tables hold what they mean to fit.
    """
    columns = table.source.columns

    def roles(names: Iterable[str], flag: str) -> set[str]:
        found = [columns.get(name) or column_or_role(table, name, flag, columns) for name in names]
        usual = {role.removesuffix("_name") for column in found for role in roles_of(column)}
        return usual | {role for role in columns if columns[role] in found}

    own = ("count", "weight", "sd", "time", "time_width")
    kept = roles((name for name in keep if name not in own), "--formula, --group, --by or keep")
    kept |= {"quarter"} if all_quarters else set()
    chosen = roles(selected, "--where")
    for role in PLURALS:
        if role not in columns or role in kept:
            continue
        values = labels(table, columns[role])[used]
        if role not in chosen and (role == "species" or (role == "quarter" and strict)):
            require_one(values, role, table.name)
        elif listed := _several(values, role):
            pooled = f"Fish of {listed} are pooled; {option(by=role)} would fit each on its own"
            timing = {"timing": True} | ({"drop_undated": True} if values.isna().any() else {})
            follow = f", and {option(**timing)} would follow growth between them"
            sentence = Message("pooled", f"{pooled}{follow * (role == 'quarter')}.")
            table = table.noting(str(sentence)) if role == "survey" else table.warning(sentence)
    return table


def species_numbers(table: Table, used: np.ndarray) -> np.ndarray:
    """Number the species of the rows in use, and give the other rows -1."""
    column = table.source.columns.get("species") or species_column(table)
    return np.where(used, distinct_text(table.frame[column])[0] if column else 0, -1)


def require_one(values: pd.Series, role: str, name: str) -> None:
    """Refuse to pool several species or quarters unasked, and list them."""
    if listed := _several(values, role):
        raise InputError(
            f"{name} holds {listed}. Choose with --{role}, or fit each on its own with --by {role}."
        )


def _several(values: pd.Series, role: str) -> str | None:
    present = values.dropna().unique()
    if len({str(value).casefold() for value in present}) < 2:
        return None
    listed = list_species(values) if role == "species" else list_values(sorted(present))
    return f"{len(present)} {PLURALS[role]} ({listed})"
