"""Read the data file of the AgeingError program (Punt and others 2008)."""

import re

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.source import Source
from vbgbayes.surveys.tables.table import Table

DATA_SET = re.compile(rb"[\s\"']*Data_set_[0-9]+[\s\"',;]*(?:#|$)", re.IGNORECASE)


def is_ageing_layout(text: bytes) -> bool:
    """Tell the file by the titles of its parts."""
    start = text[:5000]
    return b"range_of_ages" in start.lower() and any(map(DATA_SET.match, start.splitlines()))


def read_ageing_layout(name: str, text: bytes) -> Table:
    """Return the rows of all data sets, with a `count` and a column for each reader.

    A set gives its number of rows; its number of readers; the ages that its model pools; the
    readers' numbers; and then in each row a count and the readings, negative where there is none.
    """
    sets: list[dict[int, list[str]]] = [{}]
    for number, line in enumerate(text.splitlines(), start=1):
        if DATA_SET.match(line):
            sets.append({})
        elif words := re.findall(r"[^\s,;\"']+", line.partition(b"#")[0].decode()):
            sets[-1][number] = words
    rows = {}
    for place, lines in enumerate(sets[1:], start=1):
        head, body = list(lines.values())[:4], dict(list(lines.items())[4:])
        if len(head) < 4 or not head[1][0].isdigit() or head[0][0] != str(len(body)):
            raise InputError(
                f"Data set {place} of {name} must start with its number of rows, which is "
                f"{len(body)}; its number of readers; three ages; and the readers. Correct it."
            )
        columns = ["count", *(f"reader{each}" for each in head[3][: int(head[1][0])])]
        for number, words in body.items():
            if len(words) != len(set(columns)):
                raise InputError(
                    f"{name}, line {number}: a row needs a count and {len(columns) - 1} readings, "
                    "each by another reader. Correct it; -999 is a gap."
                )
            cells = [words[0], *(re.sub(r"^-\d+$", "", word) for word in words[1:])]
            rows[number] = dict(zip(columns, cells, strict=False)) | {"data_set": str(place)}
    note = "A data file of AgeingError. Its minus, plus and reference ages are not used."
    frame = pd.DataFrame(list(rows.values()))
    return Table(frame, np.array(list(rows)), Source(name, notes=(note,)))
