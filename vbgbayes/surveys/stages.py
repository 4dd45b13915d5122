"""Which fish are mature: from words, from stages that the user explains, or from counts."""

import re
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, Weight
from vbgbayes.surveys import limits
from vbgbayes.surveys.columns.measurements import not_negative
from vbgbayes.surveys.columns.roles import named_like
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.load import as_list
from vbgbayes.surveys.tables.table import Table, cell_text, distinct_text
from vbgbayes.surveys.tables.values import is_missing

_NUMBER, _SHARE = "(?:n|no|nr|num|number|count)", "(?:p|prop|proportion|share|fraction|frac)"
_PERCENT = "(?:pct|perc|percent|percentage)"
# The usual names of the column, the preferred first: one that says yes or no beats the stages.
STAGE_NAMES = (
    f"(?:is|{_NUMBER}|{_SHARE}|{_PERCENT})?mature|mature(?:{_NUMBER}|{_SHARE}|{_PERCENT})",
    f"(?:individual|sexual)?maturity(?:status)?|(?:{_NUMBER}|{_SHARE})?mat",
    "(?:mat|maturity|gonad|macro)?(?:stage|stadium|stade)|mat(?:urity)?(?:code|key|scale)",
    "modning|modenhet|mognad|reife|reifegrad|maturite|madurez|maturidade|rijpheid|kynthroski",
)
_IMMATURE_COUNT = f"{_NUMBER}?imm(?:at|ature)?|immature{_NUMBER}"
# A file's labels are understood only if all are of one kind: 1 and I are also stages.
_WORDS = [
    ("mature mat adult yes y true t", "immature imm immat juvenile juv no n false f"),
    ("1", "0"),
    ("m", "i"),
]
_UNKNOWN = r"u|unk|un(?:determined|staged|sexed|certain)|indeterminate|-9+(?:\.0+)?"
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]
# Stages further below the first mature one may be of another scale.
_MOST_IMMATURE_STAGES = 3


def as_staged(table: Table, stages_given: bool) -> Table | None:
    """Return a table of the numbers or shares mature as a row for each state; None for others."""
    columns = table.source.columns
    column, total = columns["stage"], columns.get("count")
    others = [name for name in named_like(table, _IMMATURE_COUNT) if name != column]
    counted, share, percent = (
        column in named_like(table, f"{word}mat(?:ure)?|mature{word}")
        for word in (_NUMBER, _SHARE, _PERCENT)
    )
    plain = column in named_like(table, "mature") and bool(others or total)
    if stages_given or not (counted or share or percent or plain):
        return None
    if plain and not _texts(table, column)[1].str.fullmatch(r"[\d.,]*").all():
        return None
    mature = not_negative(table, column, "number", limits.MAX_COUNT)
    if plain and not others:
        if np.isin(mature[np.isfinite(mature)], (0, 1)).all():
            return None
        share, percent = bool(np.nanmax(mature) <= 1), "%" in column
    if others and not (share or percent):
        immature = not_negative(table, others[0], "number", limits.MAX_COUNT)
        # A tally leaves its zeros empty.
        mature, immature = np.nan_to_num(mature), np.nan_to_num(immature)
        note = f"'{column}' and '{others[0]}' are numbers of fish."
    elif total:
        fish = not_negative(table, total, "count", limits.MAX_COUNT)
        mature = mature * (fish / 100 if percent else fish if share else 1)
        cure = f"is more than all the fish in '{total}'. Correct it; stages need --mature."
        table.refuse(mature > fish * (1 + 1e-9), column, cure)
        immature = (fish - mature).clip(0)
        what = "percentage" if percent else "share" if share else "number"
        note = f"'{column}' is the {what} mature of the fish in '{total}'."
    else:
        raise InputError(
            f"Column '{column}' of {table.name} needs the number of fish examined. Name that "
            "column with --count."
        )
    both = np.column_stack([immature, mature])
    row, state = np.nonzero(np.where(both.sum(axis=1, keepdims=True) > 0, both > 0, [True, False]))
    table = table.take(row).noting(Message("chosen", [note], Weight.CHOICE))
    table = table.recording(columns=columns | {"count": (total := total or others[0])})
    return table.assign(**{column: state.astype(float), total: both[row, state]})


def read_stages(
    table: Table, count: np.ndarray, mature: Any, immature: Any
) -> tuple[Table, np.ndarray, dict[str, np.ndarray]]:
    """Return 1 for a mature row and 0 for an immature one, and the reasons to leave the rest."""
    column = table.source.columns["stage"]
    codes, text = _texts(table, column)
    fish = pd.Series(np.nan_to_num(count)).groupby(text.to_numpy(object)[codes]).sum()
    found = sorted(set(text) - {""}, key=lambda stage: (_rank(stage) is None, _rank(stage), stage))
    if not found:
        raise InputError(f"No fish in {table.name} has a stage in '{column}'. Correct --stage.")

    def listed(stages: list[str]) -> str:
        return list_values((f"{stage} ({fish[stage]:,.0f})" for stage in stages), 30)

    holds = f"Column '{column}' of {table.name} holds these stages (and fish): {listed(found)}."
    ripe, unripe = (_among(found, given) for given in (mature, immature))
    if as_list(mature) == as_list(immature) == []:
        ripe, unripe = _understood(found)
    elif not as_list(immature) and ripe:
        unripe = _earlier([stage for stage in found if stage not in ripe], ripe)
    if not (ripe and unripe):
        raise InputError(
            f"{holds} Say which of them are mature, as in --mature 2,3,4, and which are not, as "
            "in --immature 1. Both must occur; fish of other stages are left out. --stage names "
            "another column."
        )
    if twice := [stage for stage in ripe if stage in unripe]:
        raise InputError(f"Stage {twice[0]} is in both --mature and --immature. Choose one.")
    said = f"Mature: {list_values(ripe, 30)}. Immature: {list_values(unripe, 30)}."
    fish = fish.rename({"": "none"})
    if rest := [s for s in (*found, "none") if s not in ripe + unripe and fish.get(s, 0)]:
        said += f" Left out {fish[rest].sum():,.0f} fish, by stage: {listed(rest)}."
    state = np.where(text.isin(ripe), 1.0, np.where(text.isin(unripe), 0.0, np.nan))[codes]
    reasons = {"no stage": (text == "").to_numpy(bool)[codes]}
    reasons["stage is not among the mature or immature"] = np.isnan(state)
    weight = Weight.ALWAYS if rest else Weight.CHOICE
    return table.noting(Message("stages", [said], weight)), state, reasons


def _texts(table: Table, column: str) -> tuple[np.ndarray, pd.Series]:
    """Return the distinct stages, spelled alike and "" for none, and each row's place there."""
    codes, text = distinct_text(table.frame[column])
    gap = is_missing(table, text) | text.str.lower().str.fullmatch(_UNKNOWN).to_numpy(bool)
    text = text.mask(gap, "").str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return codes, text.groupby(text.str.lower()).transform("first")


def _among(found: list[str], given: Any) -> list[str]:
    """Return the stages that a list such as ``2-5,62`` names."""
    words = [w.strip().lower() for each in as_list(given) for w in cell_text(each).split(",")]
    spans = [match for word in words if (match := re.fullmatch(r"(\d{1,3})-(\d{1,3})", word))]
    words += [str(n) for span in spans for n in range(int(span[1]), int(span[2]) + 1)]
    numbers = {int(word) for word in words if word.isdecimal()}
    return [s for s in found if s.lower() in words or (s.isdecimal() and int(s) in numbers)]


def _understood(found: list[str]) -> tuple[list[str], list[str]]:
    for kind in _WORDS:
        ripe, unripe = ([s for s in found if s.lower() in words.split()] for words in kind)
        if len(ripe + unripe) == len(found):
            return ripe, unripe
    return [], []


def _earlier(rest: list[str], ripe: list[str]) -> list[str]:
    """Return the rest if they can only be immature: one word, or the stages just before."""
    ranks, first = [_rank(stage) for stage in rest], min(_rank(stage) or 0 for stage in ripe)
    before = all(r is not None and 0 < first - r <= _MOST_IMMATURE_STAGES for r in ranks)
    one_scale = len({stage.isdecimal() for stage in rest + ripe}) == 1
    only_other = len(rest) == 1 and (ranks == [None] or len(ripe) == 1)
    return rest if (before and one_scale) or only_other else []


def _rank(stage: str) -> int | None:
    if stage.isdecimal():
        return int(stage)
    return _ROMAN.index(stage.lower()) + 1 if stage.lower() in _ROMAN else None
