"""Tell the columns that hold age readings from those beside them, by their names and values."""

import re
from collections.abc import Iterable
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.roles import is_serial
from vbgbayes.surveys.columns.vocabulary import key_of, roles_of, words_of
from vbgbayes.surveys.source import list_values, quoted
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import numbers

STRUCTURES = (
    r"(?:oto(?:lith)?|scale|spine|(?:fin)?ray|vertebrae?|opercul(?:um|e)|opercle|cleithr(?:um|a)"
    r"|illici(?:um|a))s?"
)
# The words of a name, the clearest first. A "reader" may also be who read, or a reader's score.
_CLUES = (rf"\w*age|ages|reading|{STRUCTURES}", r"(?:read|reader|ager|tester|r)[a-z]?")
_OTHER = re.compile(
    r"id|no|nr|num(ber)?|year|month|day|date|quarter|len(gth)?|[tfs]l|mm|cm|weight|wt|mass|g|kg|sex"
    r"|area|haul|station|code|qual(ity)?|conf(idence)?|cert(ainty)?|readability|score|grade|edge"
    r"|margin|mat(urity)?|stage|species|radius|diff(erence)?|mean|average|median|min|max|sd|cv"
    r"|unnamed|final|consensus|agreed?|resolved|modal|mode|set|image|page"
)
_FEWEST_TO_JUDGE, _MOST_TO_JUDGE = 10, 20_000
# Two readings of the same fish rise together, and neither is several times the other.
_ALIKE, _UNRELATED, _MOST_RATIO = 0.6, 0.3, 3.0


def find_readings(
    table: Table, trusted: list[str], taken: Iterable[str | None], count: np.ndarray
) -> tuple[Table, list[str]]:
    """Return the table with a note on each column of numbers left out, and those of readings.

    The columns `trusted` are known to hold ages, and those `taken` have another role.
    """
    cells = {name: loose_numbers(table, name) for name in table.columns if name not in set(taken)}
    ages = pd.DataFrame(cells, index=range(len(table))).dropna(axis=1, how="all")
    doubted = [name for name in ages if name not in trusted]
    left = {name: why for name in doubted if (why := _no_age(name, ages[name]))}
    ages = ages.drop(columns=list(left))[np.nan_to_num(count) > 0]
    for other, name in permutations(ages, 2):  # as in "reader1" and "reader1_q"
        start = words_of(other)
        extends = words_of(name)[: len(start)] == start and _words(name) != _words(other)
        doubtful = extends and name not in trusted and _rank(name) >= _rank(other)
        if doubtful and likeness(ages[name], ages[other]) < _ALIKE:
            left[name] = f"about '{other}'"
    ages = ages.drop(columns=list(left), errors="ignore")
    rank = {name: 0 if name in trusted else _rank(name) for name in ages}
    # Names decide where the fish are too few to tell: the clearest that give two readings.
    ranks = sorted(rank.values())
    named = [name for name in ages if rank[name] <= ranks[min(1, len(ranks) - 1)]]
    pairs = {pair: likeness(ages[pair[0]], ages[pair[1]]) for pair in combinations(ages, 2)}
    alike = [pair for pair, value in pairs.items() if value >= _ALIKE]
    if not alike:
        if len(named) > 1 and any(pairs[pair] < _ALIKE for pair in combinations(named, 2)):
            raise _unsure(table, f"no two of {quoted(ages)} agree as readings of one fish do")
        chosen = named
    else:
        chosen = list(min(alike, key=lambda pair: (rank[pair[0]] + rank[pair[1]], -pairs[pair])))
        plainest = max(1, *(rank[name] for name in chosen))
        for name in sorted((name for name in ages if name not in chosen), key=rank.__getitem__):
            value = likeness(ages[name], ages[chosen].mean(axis=1))
            if rank[name] > plainest and value >= _ALIKE:
                table = table.warning(
                    Message("unused_column") + f"'{name}' looks like ages but is not named as a "
                    f"reading, and was left out. If it is one, name all readings with "
                    f"{option('readers')}."
                )
            elif rank[name] > plainest:
                left[name] = "not named as a reading"
            elif value < _UNRELATED and not _is_sibling(name, chosen):
                left[name] = "unrelated to the ages"
            elif value < _ALIKE:
                raise _unsure(table, f"'{name}' agrees little with {quoted(chosen)}")
            else:
                chosen.append(name)
        rivals = [pair for pair in alike if set(pair) <= set(named) - set(chosen)]
        if rivals:
            raise _unsure(table, f"either {quoted(chosen)} or {quoted(rivals[0])} could be ages")
    for name in [name for name in chosen if key_of(name) == "age" and name not in trusted]:
        if _is_agreed_age(ages[name], ages[chosen].drop(columns=name)):
            chosen.remove(name)
            left[name] = "an age agreed from the others"
    left |= {name: "not named as a reading" for name in ages if not alike and name not in chosen}
    if left:
        listed = list_values((f"'{name}' ({why})" for name, why in left.items()), most=30)
        table = table.noting(f"Not readings: {listed}. --readers overrules this.")
    return table, [name for name in ages if name in chosen]


def refuse_unnamed_tally(table: Table, readings: list[str]) -> None:
    """In a tally no two rows have the same readings, and most fish are where the readers agree."""
    ages = pd.DataFrame({name: loose_numbers(table, name) for name in readings})
    agree = (ages.max(axis=1) == ages.min(axis=1)).to_numpy()
    if len(ages) < _FEWEST_TO_JUDGE or ages.duplicated().any() or not 0 < agree.mean() < 1:
        return
    for name in (name for name in table.columns if name not in readings):
        values = loose_numbers(table, name)
        repeats = (values % 1 == 0).all() and len(np.unique(values)) < len(values)
        if repeats and values[agree].mean() > 1.5 * values[~agree].mean():
            raise InputError(
                f"{table.name} looks like a tally. If '{name}' is the number of fish in a row, say "
                f"--count '{name}'; if not, --count none."
            )


def is_named_as_reading(name: str) -> bool:
    """Tell names such as "age2", "reader_B" and "spine"."""
    return _rank(name) < len(_CLUES) and not _is_named_otherwise(name)


def are_alike(table: Table, first: str, second: str) -> bool:
    """Tell whether two columns could be readings of the same fish."""
    return likeness(*(pd.Series(loose_numbers(table, name)) for name in (first, second))) >= _ALIKE


def likeness(first: pd.Series, second: pd.Series) -> float:
    """Return the rank correlation, or the share of equal values if greater; NaN if too few."""
    both = pd.DataFrame({"first": first, "second": second}).dropna()
    both = both.iloc[:: 1 + len(both) // _MOST_TO_JUDGE]
    if len(both) < _FEWEST_TO_JUDGE:
        return np.nan
    low, high = sorted(both.median() + 1)
    if high > _MOST_RATIO * low:
        return 0.0
    equal = np.mean(np.abs(both["first"] - both["second"]) < 0.5)
    return float(np.fmax(both.corr("spearman").iloc[0, 1], equal))


def loose_numbers(table: Table, column: str) -> np.ndarray:
    """Read what numbers a column has. Slips are reported only if it is used."""
    try:
        return numbers(table, column)
    except InputError:
        text = table.frame[column].astype(str).str.replace(",", ".").str.rstrip("+")
        return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", " ".join(words_of(name)))


def _is_named_otherwise(name: str) -> bool:
    words = _words(name)
    if "age" in roles_of(name):
        return bool({"final", "consensus", "best"} & set(words))
    # A single letter after "reader" names the reader, and is no unit.
    other = any(_OTHER.fullmatch(word) for word in words if len(word) > 1 or _rank(name) > 1)
    return other or bool(roles_of(name) & {"year", "date", "length", "mass"})


def _no_age(name: str, values: pd.Series) -> str | None:
    if _is_named_otherwise(name):
        return "by its name"
    if is_serial(values.to_numpy()) and values.nunique() > len(values) / 2:
        return "a serial number"
    return "too large for an age" if values.median() > 200 else None


def _rank(name: str) -> int:
    found = (any(re.fullmatch(clue, word) for word in _words(name)) for clue in _CLUES)
    return 0 if "age" in roles_of(name) else [*found, True].index(True)


def _is_sibling(name: str, others: list[str]) -> bool:
    return any(_words(name) == _words(other) for other in others)


def _is_agreed_age(ages: pd.Series, others: pd.DataFrame) -> bool:
    """An independent reading would now and then lie outside the others."""
    low, high = others.min(axis=1), others.max(axis=1)
    return bool((low < high).sum() >= 20 and not ((ages < low) | (ages > high)).any())


def _unsure(table: Table, doubt: str) -> InputError:
    return InputError(f"In {table.name}, {doubt}. Name the columns of readings with --readers.")
