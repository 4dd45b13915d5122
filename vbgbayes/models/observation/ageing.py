"""Ages that are read with error, and the true ages behind them."""

import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.surveys import Survey, Table, numbers, read_table

AgeingError: TypeAlias = float | str | Path | pd.DataFrame | Fit
# Stock Synthesis and AgeingError count from the middle of the year of age.
_HALF = 0.5
# Fish whose ages were left out are counted against those of this many ages at the same end.
_END_AGES = 3
_COLUMNS = {
    "age": r"(true)?ages?",
    "sd": r"sd|stdev|sigma|standarddeviation",
    "cv": r"cv",
    "mean_read": r"meanread(age)?|mean|readage",
    "expected": r"expectedage",
    "bias": r"bias",
    "hard_share": r"hardshare",
    "hard_ratio": r"hardratio",
}
HEAVY_TAIL = ("hard_share", "hard_ratio")


def read_ageing_error(given: AgeingError) -> dict[str, Any]:
    """Return the option to save: ``cv``, or the lists ``age``, ``mean_read`` and ``sd``.

    ``given`` is a CV, a table, a file, or an ``ageing`` fit or its folder. A heavy tail adds the
    lists of `HEAVY_TAIL`.
    """
    if isinstance(given, Fit):
        if "ageing_error" not in (tables := given.tables()):
            raise InputError(f"ageing_error takes a fit_ageing_error fit, not a {given.kind} fit.")
        given = tables["ageing_error"]
    elif not isinstance(given, pd.DataFrame | Path) and (cv := _as_cv(given)) is not None:
        return {"cv": cv}
    if not isinstance(given, pd.DataFrame):
        path = Path(str(given))
        path = path / "ageing_error.csv" if path.is_dir() else path
        by_rows = _ages_as_columns(path) if path.is_file() else None
        return _by_age(read_table(path if by_rows is None else by_rows), path.name)
    if any(_role(label) == "sd" for label in given.index):
        given = given.T
    return _by_age(read_table(given), "the table of ageing error")


def reading_matrix(error: dict[str, Any], read: Array, true: Array) -> Array:
    """Return P(read | true) as (read, true): a reading, rounded to a whole age from 0."""
    if "cv" in error:
        centre, sd = true, error["cv"] * np.maximum(true, 1)
    else:
        # Past the table's last age, the bias and the SD keep their share of the age.
        beyond = np.maximum(true / max(error["age"][-1], 1), 1)
        bias = np.subtract(error["mean_read"], error["age"])
        centre = true + beyond * np.interp(true, error["age"], bias)
        sd = beyond * np.interp(true, error["age"], error["sd"])
    lower = np.where(read < 1, -np.inf, read - _HALF)[:, None]
    sd = np.maximum(sd, 1e-6)
    tail = [np.interp(true, error["age"], error[name]) for name in HEAVY_TAIL if name in error]
    upper = read[:, None] + _HALF
    return error_below((upper - centre) / sd, *tail) - error_below((lower - centre) / sd, *tail)


def error_below(z: Array, hard_share: Any = None, hard_ratio: Any = None) -> Array:
    """Return the chance that a reading errs by less than ``z`` SDs: one normal, or a mix of two."""
    if hard_share is None:
        return ndtr(z)
    easy = z * np.sqrt(1 + hard_share * (hard_ratio**2 - 1))
    return (1 - hard_share) * ndtr(easy) + hard_share * ndtr(easy / hard_ratio)


def with_other_ages(error: dict[str, Any], survey: Survey, *, by_year: bool) -> dict[str, Any]:
    """Add to the option how many fish were read as ages that were left out.

    Each ``ratio`` is to the fish at that end of the ``kept`` ages. It can so be carried over to
    any group or season, and to weighted numbers.
    """
    if survey.other_ages is None:
        return error
    kept, others = (
        rows.assign(age=rows["age"] // 1, year=rows.get("year", 0) * by_year)
        for rows in (survey.rows, survey.other_ages)
    )
    first, last = kept["age"].min(), kept["age"].max()
    found = []
    for end, beyond in ((first, "age < @first"), (last, "@last < age <= 2 * @last + 2")):
        at_end = kept[(kept["age"] - end).abs() < _END_AGES].groupby("year")["count"].sum()
        found.append(others.query(beyond).groupby(["year", "age"])["count"].sum() / at_end)
    if not len(ratios := pd.concat(found).dropna()):
        return error
    table = ratios.round(6).reset_index(name="ratio").astype(float).to_dict("list")
    return error | {"kept": [float(first), float(last)], "other_ages": table}


def true_ages_behind(
    counts: Array, read: Array, error: dict[str, Any], years: Array | None = None
) -> tuple[Array, Array]:
    """Return the true ages, and their shares (sample, read, true) among fish (sample, read).

    True ages run on past the oldest read, since a file may have been cut before it came here.
    """
    others = pd.DataFrame(error.get("other_ages"), columns=["year", "age", "ratio"], dtype=float)
    ends = [*read[[0, -1]], *others["age"]]
    every = np.arange(min(ends), max(ends) + 1)
    numbers = pd.DataFrame(counts, columns=read).reindex(columns=every, fill_value=0.0).to_numpy()
    if len(others):
        ratios = others.pivot(index="year", columns="age", values="ratio")
        ratios = ratios.reindex(np.zeros(len(counts)) if years is None else years, columns=every)
        first, last = (counts @ (np.abs(read - end) < _END_AGES) for end in error["kept"])
        at_end = np.where(every < read[0], first[:, None], last[:, None])
        numbers = numbers + ratios.fillna(0).to_numpy() * at_end
    true = np.arange(every[0], every[-1] + 1 + np.ceil(every[-1] / 4))
    shares = true_age_shares(numbers, reading_matrix(error, every, true), years)
    return true, shares[:, np.isin(every, read)]


def true_age_shares(counts: Array, reading: Array, years: Array | None = None) -> Array:
    """Return the shares of the true ages among the fish read as each, (sample, read, true).

    Parameters
    ----------
    counts
        Fish by (sample, read age), over consecutive ages.
    reading
        From `reading_matrix`. The true ages start with the read ones and may run on, as when
        older fish were left out; their numbers then continue the decline.
    years
        Of the samples, where year classes can be followed: a strong one leaks into its neighbours.
    """
    n_read, n_true = reading.shape
    reading = reading + 1e-12 * np.eye(n_read, n_true)
    seen = np.maximum(reading.sum(axis=0), 0.05)

    def completed(numbers: Array) -> Array:
        return numbers * ((counts / np.maximum(numbers @ reading.T, 1e-300)) @ reading) / seen

    # EM on each sample alone would amplify its noise, so it starts from sample x age x year class.
    born = np.subtract.outer(np.zeros(len(counts)) if years is None else years, np.arange(n_true))
    born = (born - born.min()).round().astype(int)
    by_age = np.pad(counts.sum(axis=0) + 1e-9, (0, n_true - n_read), "edge")
    size, strength = counts.sum(axis=1) / counts.sum(), np.ones(born.max() + 1)
    for _ in range(60):
        tail = by_age[max(n_read - 3, 0) : n_read]
        decline = min((tail[-1] / tail[0]) ** (1 / max(len(tail) - 1, 1)), 1)
        by_age[n_read:] = tail[-1] * decline ** np.arange(1, n_true - n_read + 1)
        numbers = completed(size[:, None] * by_age * strength[born])
        by_age = numbers.sum(axis=0) / (size @ strength[born]) + 1e-9
        size = numbers.sum(axis=1) / (strength[born] @ by_age)
        if years is not None:
            both = numbers, size[:, None] * by_age
            fish, usual = (np.bincount(born.ravel(), (each * seen).ravel()) for each in both)
            strength = (fish + 3) / (usual + 3)
    for _ in range(3):
        numbers = completed(numbers)
    joint = (numbers[:, None] + 1e-100) * reading
    return joint / joint.sum(axis=2, keepdims=True)


def _as_cv(given: object) -> float | None:
    text = str(given).strip()
    try:
        cv = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None
    if isinstance(given, bool) or not 0 <= cv < 1:
        raise InputError(
            f"As a CV, ageing_error must lie between 0 and 1, as in 0.1 or 10%, not {text}."
        )
    return cv


def _role(label: object) -> str | None:
    plain = re.sub("[^a-z]", "", str(label).lower())
    return next((role for role, names in _COLUMNS.items() if re.fullmatch(names, plain)), None)


def _ages_as_columns(path: Path) -> pd.DataFrame | None:
    """Read AgeingError's labelled rows or Stock Synthesis's two bare ones; None for other files."""
    text = path.read_bytes()[:1_000_000].decode("utf-8-sig", errors="replace")
    lines = [re.sub("#.*", "", line).replace('"', "").strip(",; \t") for line in text.splitlines()]
    if ";" in text:
        lines = [line.replace(",", ".") for line in lines]
    rows = [re.split(r"[,;\s]+", line) for line in lines if line]
    labelled = {row[0]: row[1:] for row in rows if _role(row[0]) and "Age" not in row[1:]}
    if any(_role(label) in ("sd", "cv") for label in labelled) and len(labelled) > 1:
        if sum(_role(row[0]) == "sd" for row in rows) > 1:
            raise InputError(f"{path.name} holds the ageing error of several readers. Keep one.")
        return pd.DataFrame({label: pd.Series(row) for label, row in labelled.items()})
    if not rows or not all(re.fullmatch(r"[-+.\deE]+", cell) for row in rows for cell in row):
        return None
    if len(rows) != 2 or len(rows[0]) != len(rows[1]):
        raise InputError(
            f"{path.name} has no header, so it should be one ageing error of Stock Synthesis: a "
            "row of mean read ages and a row of SDs, from age 0. Keep one such pair of rows."
        )
    return pd.DataFrame({"age": range(len(rows[0])), "expected_age": rows[0], "sd": rows[1]})


def _by_age(table: Table, name: str) -> dict[str, Any]:
    column = {_role(each): each for each in table.columns}
    if "age" not in column or not {"sd", "cv"} & set(column):
        raise InputError(
            f"Ageing error needs the columns age and sd, and for a bias mean_read; {name} has "
            f"{table.list_columns()}."
        )
    found = {role: numbers(table, each) for role, each in column.items() if role}
    age, spread = found["age"], "sd" if "sd" in found else "cv"
    mean_read = found.get("mean_read", age + found.get("bias", 0))
    if "expected" in found:
        mean_read = np.where(found["expected"] < 0, age, found["expected"] - _HALF)
    wrong = {
        "is not a new age of 0 or more": ~(age >= 0) | pd.Index(age).duplicated(),
        f"has no {spread} of 0 or more": ~(found[spread] >= 0),
        "has no mean read age": ~np.isfinite(mean_read),
    }
    tail = {}
    if set(HEAVY_TAIL) & set(found):
        tail = {role: found.get(role, age * np.nan) for role in HEAVY_TAIL}
        share, ratio = tail.values()
        usable = (share >= 0) & (share <= 1) & (ratio > 0)
        wrong["needs a hard_share from 0 to 1 and a hard_ratio above 0"] = ~usable
    for problem, rows in wrong.items():
        if rows.any():
            raise InputError(f"In {name}, the age {age[rows][0]:g} {problem}. Correct it.")
    sd = found["sd"] if spread == "sd" else found["cv"] * np.maximum(age, 1)
    order = np.argsort(age)
    lists = {"age": age, "mean_read": mean_read, "sd": sd, **tail}
    return {key: each[order].tolist() for key, each in lists.items()}
