"""Tables of mean weight by year and age, as assessments keep them, unfolded to one mean a row."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.headings import cells_under, headings, unfold
from vbgbayes.surveys.columns.roles import candidates
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.filled_years import MARKED
from vbgbayes.surveys.source import Source, digest
from vbgbayes.surveys.tables.files import read_bytes
from vbgbayes.surveys.tables.filters import as_conditions
from vbgbayes.surveys.tables.headers import UNNAMED
from vbgbayes.surveys.tables.table import Table

MEAN = "mean mass"
SS3_KEYS = ("year", "season", "sex", "pattern", "birth_season", "fleet")
SS3_END, SS3_START_OF_YEAR, SS3_MID_YEAR, SS3_FECUNDITY = -9999, 0, -1, -2
LOWESTOFT_CODES = {"stock": 4, "catch": 26, "landings": 3}
# The names that the headers of wtatage.ss give to its keys.
_SS3_NAMES = {
    "season": "seas(on)?",
    "sex": "sex|gender",
    "pattern": "gp|(bio|growth)?[_ ]?patt(ern)?",
    "birth_season": "b(irth)?[_ ]?seas(on)?",
    "fleet": "fleet",
}
# For each kind of Lowestoft file: its words in a title, and its usual names as a file.
_KINDS = {
    "stock": ("stock|population", "sw|west|swt"),
    "catch": ("catch(?:es)?|landings?|discards?|canum", "[cld]w|weca|wela|wedi|[cld]wt"),
}
_LARGEST_FILE = 20_000_000
Lines = dict[int, list[float]]


def assessment_table(data: Any, chosen: Iterable[str]) -> tuple[Table, dict[str, Any]] | None:
    """Return the table in a ``wtatage.ss`` or a Lowestoft file, and what the file says of itself.

    ``chosen`` names the columns by which the user selects or splits. Other data give None.
    """
    given = data[0] if isinstance(data, list | tuple) and len(data) == 1 else data
    if not isinstance(given, str | os.PathLike):
        return None
    if not (path := Path(given)).is_file() or path.stat().st_size > _LARGEST_FILE:
        return None
    raw = read_bytes(path)
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    texts = dict(enumerate(re.split(r"\r\n?|\n", text), 1))
    lines = {i: _numbers_of(line) for i, line in texts.items()}
    forecast = [i for i, line in texts.items() if re.search(r"(?i)#\W*(forecast|proj)", line)]
    sizes = [len(values) for values in lines.values() if values][:3]
    if [len(lines.get(i, ())) for i in (3, 4, 5)] == [2, 2, 1]:
        table, layout = _lowestoft(path.name, texts[1], lines, forecast)
    elif sizes[:1] == [1] and max(sizes) > len(SS3_KEYS):
        table, layout = _wtatage(path.name, lines, forecast, chosen)
    else:
        return None
    return table.recording(inputs=(digest(path.name, raw),)), layout


def with_sex_codes(where: Any) -> dict[str, list[Any]]:
    """Let ``where`` choose a sex of a ``wtatage.ss`` by the file's own number."""
    letters = {"1": "F", "2": "M"}
    return {
        name: [letters.get(str(v), v) for v in values]
        if re.fullmatch(_SS3_NAMES["sex"], name.lower())
        else values
        for name, values in as_conditions(where).items()
    }


def unfolded(table: Table, named: dict[str, Any]) -> Table | None:
    """Return a table with a column an age, or a column a year, as one mean a row; else None."""
    if candidates(table, "length"):
        return None
    given = {role: table.lookup(named[role]) for role in ("year", "age") if named.get(role)}
    across = "year" if given.get("age") or candidates(table, "age") else "age"
    heads = headings(table, across, "xy" if across == "year" else None)
    if len(heads) < 2:
        return None
    means = cells_under(table, heads, fish=False)
    rest = table.frame.drop(columns=list(heads))
    down = "year" if across == "age" else "age"
    if not (down in given or candidates(table, down)) and rest.shape[1] == 1:
        if not UNNAMED.fullmatch(header := rest.columns[0]):
            table = table.warning(
                Message("guessed_column") + f"Column '{header}' was taken as the {down} of "
                f"weighing. If it is, say so with {option(down)}; if not, add such a column."
            )
        rest.columns = [down]
    for column in rest:
        values = pd.to_numeric(rest[column].astype(str).str.replace(",", "."), errors="coerce")
        # Codes repeat, and weights hardly ever do.
        if not (roles_of(column) or column == given.get(down)) and values.nunique() > len(rest) / 2:
            table = table.warning(
                Message("unused_column") + f"Column '{column}' names no {across} and was not used. "
                "If it holds weights, correct its header."
            )
    return _one_a_row(table.with_frame(rest), means, across, list(heads.values()))


def _one_a_row(table: Table, means: Any, across: str, heads: Any) -> Table:
    if gaps := np.sum(~(means > 0)):
        table = table.noting(f"{gaps:,} cells that are empty, zero or negative were taken as gaps.")
    return unfold(table, dict(enumerate(heads)), means, across, MEAN)


def _numbers_of(line: str) -> list[float]:
    """Return the numbers with which a line starts."""
    values = []
    for word in re.split(r"[\s,;]+", line.partition("#")[0].strip()):
        try:
            values.append(np.nan if word == "NA" else float(word))
        except ValueError:
            break
    return values


def _matrix(name: str, lines: Lines, width: int) -> Any:
    for number, values in lines.items():
        if len(values) != width:
            raise InputError(
                f"Line {number} of {name} has {len(values)} numbers, and its header calls for "
                f"{width}. Correct it; decimals take a point."
            )
    return np.array(list(lines.values())).reshape(-1, width)


def _lowestoft(
    name: str, title: str, lines: Lines, forecast: list[int]
) -> tuple[Table, dict[str, Any]]:
    years, ages = (np.arange(lines[i][0], lines[i][1] + 1) for i in (3, 4))
    rows = {number: values for number, values in lines.items() if number > 5 and values}
    if lines[5] != [1] or len(rows) != len(years):
        raise InputError(
            f"{name} should hold a full matrix (1 on line 5) with a row for each of its "
            f"{len(years)} years, but has {lines[5][0]:g} and {len(rows)} rows. Correct it."
        )
    found = _kind_of_weights(name.lower(), title.lower(), lines[2][1:2])
    kind, unit = found or "catch", "g" if re.search(r"(?i)\b(g|gram(me)?s?)\b", title) else "kg"
    when = "the start" if kind == "stock" else "the middle"
    note = f"A Lowestoft file, taken as {kind} weights in {unit} at {when} of the year."
    keys = pd.DataFrame({"year": years, MARKED: np.isin(list(rows), forecast)})
    table = Table(keys, np.array(list(rows)), Source(name, notes=(note,)), units={MEAN: unit})
    facts = {"day": 0.5 * (kind != "stock"), "weights": kind} | ({} if found else {"guessed": True})
    return _one_a_row(table, _matrix(name, rows, len(ages)), "age", ages), facts


def _kind_of_weights(name: str, title: str, code: list[float]) -> str | None:
    """Weigh the title, the file's name and the code, to which real files do not keep."""
    title, name = (re.sub("[^a-z]+", " ", text) for text in (title, name))
    votes = Counter({"stock": 0, "catch": 0})
    for kind, (words, names) in _KINDS.items():
        phrase = rf"\b({words}) ?(mean )?w(eigh)?ts?\b|\b(in|of) (the )?({words})\b"
        votes[kind] += 6 * bool(re.search(phrase, title))
        votes[kind] += 4 * bool(re.search(rf"\b({names}|({words})(w(eigh)?ts?)?)\b", name))
        votes[kind] += 2 * bool(re.search(rf"\b({names}|{words})\b", title))
    for kind, usual in LOWESTOFT_CODES.items():
        votes["stock" if kind == "stock" else "catch"] += 3 * (code == [usual])
    return None if votes["stock"] == votes["catch"] else votes.most_common(1)[0][0]


def wtatage_rows(name: str, lines: Lines) -> pd.DataFrame:
    """Return the rows before the end mark, by line: `SS3_KEYS`, then a column an age."""
    rows = {number: values for number, values in lines.items() if values}
    while len(values := next(iter(rows.values()))) == 1:  # Version 3.24 first counts its rows.
        oldest = int(values[0])
        del rows[next(iter(rows))]
    end = next((number for number, values in rows.items() if values[0] <= SS3_END + 1), np.inf)
    rows = {number: values for number, values in rows.items() if number < end}
    columns = [*SS3_KEYS, *range(oldest + 1)]
    return pd.DataFrame(_matrix(name, rows, len(columns)), list(rows), columns)


def _wtatage(
    name: str, lines: Lines, forecast: list[int], given: Iterable[str]
) -> tuple[Table, dict[str, Any]]:
    chosen = {k: g for g in given for k, n in _SS3_NAMES.items() if re.fullmatch(n, g.lower())}
    rows = wtatage_rows(name, lines)
    fleets = set(rows["fleet"]) - {SS3_FECUNDITY}
    if not fleets:
        raise InputError(f"{name} holds no rows of weights.")
    facts: dict[str, Any] = {"fleets": int(max(*fleets, 1)), "sexes": int(rows["sex"].max())}
    facts["day_by_fleet"] = bool(rows["season"].abs().max() == 1)
    # A negative year fills all later ones.
    marked = (rows["year"] < 0) | rows.index.isin(forecast)
    rows = rows.assign(year=rows["year"].abs(), season=rows["season"].abs())
    source = Source(name, notes=("A wtatage.ss of Stock Synthesis, in kg.",))
    if "fleet" not in chosen:
        fleet = SS3_MID_YEAR if SS3_MID_YEAR in fleets else min(fleets)
        note = f"The rows of fleet {fleet:g} were used; --where fleet=N takes another."
        fleets, source = {fleet}, source.noting(note)
    if rows["season"].nunique() > 1 and "season" not in chosen:
        raise InputError(f"{name} has several seasons. Choose one with --where season=1.")
    rows = rows[rows["fleet"].isin(fleets)]
    keys = rows[list(SS3_KEYS)].astype(int).assign(**{MARKED: marked})
    keys["sex"] = np.where(rows["sex"] == 1, "F", "M")
    for key, word in (("pattern", "bio_pattern"), ("birth_season", "birthseas")):
        if keys[key].nunique() > 1 and key not in chosen:
            source = source.noting(f"It has several of {word}; --where {word}=1 takes one.")
    keys = keys.rename(columns={key: word for key, word in chosen.items() if key != "fleet"})
    means = rows.drop(columns=list(SS3_KEYS))
    table = Table(keys.reset_index(drop=True), rows.index.to_numpy(), source, units={MEAN: "kg"})
    return _one_a_row(table, means.to_numpy(), "age", means.columns.astype(int)), facts
