"""Decide within which groups the aged fish are compared with the catch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.surveys.columns.roles import column_or_role
from vbgbayes.surveys.columns.times import read_years
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.groups import MISSING_LABEL, as_names, group_numbers
from vbgbayes.surveys.pipeline import Selection
from vbgbayes.surveys.tables.filters import match_values
from vbgbayes.surveys.tables.table import Table, distinct_text
from vbgbayes.surveys.tables.values import labels
from vbgbayes.surveys.weighting.catches import Catch

CRUISE_ROLES = ("species", "survey", "year", "quarter")
NEVER_STRATA = {"age", "length", "count", "weight", "mass", "unmeasured", "height", "width"}
UNSEXED = ("u", "b", "i", "0", "unknown", "unsexed", "undetermined", "unidentified", "obestämd")
# A kept column with more labels would cut the sample as finely as hauls do.
MOST_LABELS = 20
# How much larger a share of the catch than of the aged fish may lack the label.
UNLABELLED_MARGIN = 0.05


@dataclass(frozen=True)
class Strata:
    """The stratum of each aged fish and of each row of the catch, and a name for each stratum."""

    of_aged: np.ndarray
    of_catch: np.ndarray
    names: list[str]
    by: list[str]
    notes: list[str]


def find_strata(
    table: Table, aged: pd.DataFrame, catch: Catch, selection: Selection, stated: Any
) -> Strata:
    """Stratify by species, survey, year and quarter, and by whatever else both sides record.

    A selection by area must apply to the catch as well, or the weights would bring the other
    areas' fish back in. A selection by something known only for aged fish, as sex often is, must
    not: those fish were picked regardless of it, so they share the fractions of all fish.
    """
    where, keep = selection.where, selection.keep
    own, other = table.source.columns, catch.table.source.columns
    parts: dict[str, pd.Series] = {}
    notes = []
    for role in (role for role in CRUISE_ROLES if role in own):
        if role in other:
            parts[role] = _both(table, own[role], catch.table, other[role], as_year=role == "year")
        elif len(distinct_text(table.frame[own[role]])[1]) > 1:
            notes.append(f"The catch has no {role} column, so it stands for every {role}.")
    for name in as_names(stated):
        column = column_or_role(table, name, "--strata", own)
        partner = column_or_role(catch.table, name, "--strata", other)
        parts[name] = _both(table, column, catch.table, partner)

    for name in dict.fromkeys([*where, *keep]):
        if name in parts or name in NEVER_STRATA:
            continue
        column = column_or_role(table, name, "--where or --by", own)
        roles = roles_of(column) | {role for role in own if own[role] == column}
        if roles & {*NEVER_STRATA, *CRUISE_ROLES} or (name not in where and "haul" in roles):
            continue
        both = _shared_labels(table, column, roles, catch, where.get(name), kept=name in keep)
        if both is not None and _is_recorded_in_catch(both, aged, catch):
            parts[name] = both
        else:
            notes.append(f"Sampling fractions are pooled over '{name}'; --strata would part them.")
    return _numbered(parts, len(table), len(catch.table), notes)


def _shared_labels(
    table: Table, column: str, roles: frozenset[str], catch: Catch, values: Any, kept: bool
) -> pd.Series | None:
    """Label both sides by a column, or by whether it meets a condition; None if they cannot be."""
    other = catch.table.source.columns
    partner = catch.table.lookup(column) or next((other[r] for r in roles if r in other), None)
    if partner is None:
        return None
    both = _both(table, column, catch.table, partner)
    if "sex" in roles:
        both = both.mask(both.isin([s for s in both.unique() if str(s).lower() in UNSEXED]))
    if kept and both.nunique() <= MOST_LABELS and "haul" not in roles:
        return both
    if values is None:
        return None
    names = ["other", "/".join(map(str, values))]
    chosen = match_values(both, values)[0]
    return pd.Series(np.array(names, dtype=object)[chosen.astype(int)]).mask(both.isna())


def _both(aged: Table, column: str, catch: Table, partner: str, as_year: bool = False) -> pd.Series:
    """Label the aged fish and then the catch, spelled alike whatever the files' types."""
    sides = []
    for table, name in ((aged, column), (catch, partner)):
        cells = pd.Series(read_years(table, name)) if as_year else labels(table, name)
        codes, text = distinct_text(cells)
        sides.append(text.mask(text == "").take(codes))
    return pd.concat(sides, ignore_index=True)


def _is_recorded_in_catch(both: pd.Series, aged: pd.DataFrame, catch: Catch) -> bool:
    of_aged, of_catch = both.iloc[: len(aged)], both.iloc[len(aged) :]
    count, used = aged["count"].to_numpy(), aged["used"].to_numpy()
    if not len(of_catch) or of_aged[used].isna().all():
        return False
    unlabelled = np.average(of_catch.isna(), weights=catch.number)
    if unlabelled > np.average(of_aged.isna(), weights=count) + UNLABELLED_MARGIN:
        return False
    # A column such as "aged: yes or no" is filled for all fish, yet parts sample from catch.
    in_use = of_aged[used].dropna().unique()
    caught = catch.number[of_catch.isin(in_use).to_numpy()].sum()
    sampled = count[of_aged.isin(in_use).to_numpy()].sum()
    return bool(caught > (sampled if catch.includes_aged else 0))


def _numbered(parts: dict[str, pd.Series], n_aged: int, n_catch: int, notes: list[str]) -> Strata:
    if not parts:
        return Strata(np.zeros(n_aged, dtype=int), np.zeros(n_catch, dtype=int), [""], [], notes)
    frame = pd.DataFrame(parts)
    stratum = group_numbers(frame, parts)
    first = frame.iloc[np.unique(stratum, return_index=True)[1]].astype(object)
    shown = [name for name in parts if first[name].nunique() > 1 or name == "year"]
    names = [
        " ".join(f"{name} {row[name]}" for name in shown)
        for row in first.fillna(MISSING_LABEL).to_dict("records")
    ]
    return Strata(stratum[:n_aged], stratum[n_aged:], names, list(parts), notes)
