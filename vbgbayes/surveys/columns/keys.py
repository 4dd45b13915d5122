"""Age-length keys: lengths down and ages across, or the other way, and fish in the cells."""

import re
from dataclasses import replace

import numpy as np

from vbgbayes.errors import InputError
from vbgbayes.messages import Message
from vbgbayes.surveys.columns.headings import cells_under, headings, unfold
from vbgbayes.surveys.columns.roles import candidates
from vbgbayes.surveys.columns.vocabulary import key_of, roles_of
from vbgbayes.surveys.source import no_loss, quoted
from vbgbayes.surveys.tables.headers import TOTALS
from vbgbayes.surveys.tables.table import Table, distinct_text
from vbgbayes.surveys.tables.values import matches

AGE, LENGTH, COUNT = "age in the header", "length in the header", "fish in the cells"


def length_columns(table: Table) -> dict[str, str]:
    """Return the length that heads each column of a key with ages as rows, or nothing."""
    lengths = headings(table, "length")
    starts = [float(re.findall("[0-9]+", length)[0]) for length in lengths.values()]
    # Columns numbered from one, or by years, hold lengths rather than fish.
    if len(lengths) < 3 or starts[0] == 1 or 1900 <= starts[0] <= 2100:
        return {}
    return {} if (cells_under(table, lengths, fish=False) > 0).all() else lengths


def unfold_key(table: Table, ages: dict[str, str], across: str = AGE) -> Table:
    """Make a row of each filled cell, with its number of fish and what heads its column."""
    what = across.split()[0]
    if len(set(ages.values())) < len(ages):
        raise InputError(
            f"Two columns of {table.name} stand for the same {what}. Give each one column."
        )
    counts = cells_under(table, ages)
    _refuse_shares(table, counts if across == AGE else counts.T)
    table = table.drop(empty := ~(counts > 0).any(axis=1), no_loss("no fish in the key's row"))
    if others := _unexplained_numbers(table, ages):
        table = table.warning(
            Message("unused_column") + f"The numbers under {quoted(others)} in {table.name} were "
            f"not used. If they are fish, head the column with their {what}, such as 7 or 10+."
        )
    table = table.with_frame(table.frame.drop(columns=candidates(table, "count")))
    names, units = list(ages), {head[-2:] for head in ages.values()} & {"cm", "mm"}
    if len(units) == 1:
        table = replace(table, units=table.units | {LENGTH: min(units)})
        ages = {column: head.removesuffix(min(units)).strip() for column, head in ages.items()}
    return unfold(table, ages, counts[~empty], across, COUNT).noting(
        f"{table.name} is an age-length key, with {what}s in the columns '{names[0]}' to "
        f"'{names[-1]}'. Each filled cell became a row."
    )


def _unexplained_numbers(table: Table, ages: dict[str, str]) -> list[str]:
    """Find columns of numbers next to the ages, whose fish would otherwise vanish unnoticed."""
    start = max(table.columns.index(next(iter(ages))) - 1, 0)
    return [
        column
        for column in table.columns[start:]
        if column not in ages and not roles_of(column) and key_of(column) not in TOTALS
        if matches(distinct_text(table.frame[column])[1], "[0-9]+").any()
    ]


def _refuse_shares(table: Table, counts: np.ndarray) -> None:
    totals = np.nansum(counts, axis=1)
    totals = totals[totals > 0]
    shares = np.allclose(totals, 1, atol=0.03) and (counts % 1 > 0).any()
    if shares or (len(totals) > 2 and np.allclose(totals, 100, atol=2)):
        raise InputError(
            f"Each length of the key in {table.name} sums to {1 if shares else 100}, so it seems "
            "to hold shares. Give the numbers of fish aged; if these are numbers, give them as a "
            "table with the columns age, length and count."
        )
