"""Sum length frequencies by sample, open their end classes, and judge whether they are raised."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message, option
from vbgbayes.surveys.columns.roles import candidates
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.frequencies.classes import OPEN_ENDS
from vbgbayes.surveys.frequencies.lengths import Lengths
from vbgbayes.surveys.source import Source, list_values
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels

# More fish than this are seldom measured for one sample.
_MOST_MEASURED = 200_000
_MOST_METHODS = 12
Roles = Mapping[str, str]
_NUMBERS = ("lower", "upper", "count", "measured")


def usual_samples(table: Table, columns: Roles, kept: tuple[str, ...]) -> tuple[str, ...]:
    """Return the column that names the samples when the user names none."""
    if "year" in columns:
        return ("year",)
    found = [name for name in (table.lookup("sample"), *candidates(table, "survey")) if name]
    return tuple(name for name in found[:1] if name not in map(table.lookup, kept))


def overlapping_apart(table: Table, sample: np.ndarray) -> tuple[Table, str | None]:
    """Find a column that parts the classes which overlap within a sample; None if none do.

    Such fish cannot stand in one histogram, so they become samples of their own.
    """
    frame = table.frame

    def overlap(by: pd.Series | int) -> bool:
        keys = ["sample", "by"]
        classes = frame[["_lower", "_upper"]].assign(sample=sample, by=by).drop_duplicates()
        classes = classes.sort_values("_lower")
        before = classes.groupby(keys, dropna=False, observed=True)["_upper"].shift()
        return bool((classes["_lower"] < before).any())

    if not overlap(0):
        return table, None
    widths = (frame["_upper"] - frame["_lower"]).map("{:g} wide".format)
    own = [c for c in table.columns if c not in table.source.columns.values() and c[:1] != "_"]
    choices = {c: frame[c] for c in own if frame[c].nunique() <= _MOST_METHODS}
    for name, values in (choices | {"classes": widths}).items():
        if not overlap(values):
            note = f"Length classes overlap, so each value of '{name}' is a sample of its own."
            return table.assign(**{name: values}).noting(note), name
    raise InputError(
        f"Length classes of {table.name} overlap. Name the column that tells the ways of measuring "
        "apart with --sample, or pool them with --edges."
    )


def summed_rows(
    table: Table, columns: Roles, groups_by: Roles, every_edge: np.ndarray | None
) -> pd.DataFrame:
    """Sum the numbers by class, any `time` and the columns in ``groups_by``, under its keys."""
    groups = {"time": table.frame["_time"]} if "_time" in table.frame else {}
    for name, column in groups_by.items():
        is_year = column == columns.get("year")
        groups[name] = table.frame["_year"] if is_year else labels(table, column)
    sums = [name for name in ("count", "measured") if f"_{name}" in table.frame]
    numeric = {name: table.frame[f"_{name}"] for name in ("lower", "upper", *sums)}
    if clash := set(groups_by) & {*numeric, *(["time"] if "_time" in table.frame else [])}:
        raise InputError(
            f"A sample or group cannot be named by '{clash.pop()}'. Rename the column."
        )
    rows = pd.DataFrame(groups | numeric)
    if every_edge is not None:  # Unequal classes cannot be told later from those with fish.
        empty = pd.DataFrame({"lower": every_edge[:-1], "upper": every_edge[1:]})
        if groups:
            empty = rows[list(groups)].drop_duplicates().merge(empty, how="cross")
        rows = pd.concat([rows, empty])
    keys = [*groups, "lower", "upper"]
    return rows.groupby(keys, dropna=False, observed=True).sum().reset_index()


def without_times(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum the rows over their dates."""
    keys = [name for name in rows if name not in ("time", "count", "measured")]
    rows = rows.drop(columns="time", errors="ignore")
    return rows.groupby(keys, dropna=False, observed=True).sum().reset_index()


def noting_samples(table: Table, sample_by: tuple[str, ...], kept: tuple[str, ...]) -> Table:
    """Note what a sample is, and what it pools."""
    apart = {key for name in (*sample_by, *kept) for key in (name, table.lookup(name))}
    named = [*candidates(table, "survey"), *candidates(table, "quarter"), table.lookup("sample")]
    for column in filter(None, named):
        pooled = labels(table, column).dropna().unique()
        if len(pooled) > 1 and not apart & {column, *roles_of(column)}:
            table = table.noting(
                f"Pooled over '{column}' ({list_values(sorted(pooled))}); to keep them apart, use "
                f"--sample {','.join([*sample_by, column])}."
            )
    return table.noting(f"Samples are named by {' and '.join(sample_by)}.") if sample_by else table


def opened(
    rows: pd.DataFrame, source: Source, open_ends: str | None, right_closed: bool
) -> tuple[pd.DataFrame, Source]:
    """Open the end classes that the option, or else mixdist's convention, asks for."""
    sides = OPEN_ENDS[open_ends or "none"]
    if open_ends is None and right_closed and np.isinf(rows["upper"]).any():
        sides = OPEN_ENDS["both"]
        source = source.noting(
            "An infinite upper edge opens the first class too, as in mixdist; "
            "--open-ends last keeps it closed."
        )
    for side, column in ((-1, "lower"), (1, "upper")):
        # The outermost class, and in samples with other classes their last one if it overlaps that.
        outer, inner = (side * rows[name] for name in ("lower", "upper")[::-side])
        samples = [cells for name, cells in rows.items() if name not in _NUMBERS]
        own = outer.groupby(samples, dropna=False).transform("max") if samples else outer.max()
        outermost = (outer == own) & (outer > inner[outer == outer.max()].max())
        if side in sides:
            rows = rows.assign(**{column: rows[column].mask(outermost, side * np.inf)})
        elif open_ends and np.isinf(rows[column]).any():
            raise InputError(
                f"--open-ends {open_ends}, but the {column} end of {source.name} is marked as "
                "open. Give that class a plain length, or use --open-ends both."
            )
    ends = [f"below {edge:g}" for edge in rows["upper"][np.isinf(rows["lower"])].unique()]
    ends += [f"above {edge:g}" for edge in rows["lower"][np.isinf(rows["upper"])].unique()]
    return rows, source.noting(f"Open classes: {' and '.join(ends)}.") if ends else source


def warn_of_pile_up(rows: pd.DataFrame, source: Source) -> Source:
    """Warn where the numbers rise again in a closed last class: it may hold all longer fish."""
    pooled = rows.groupby(["upper", "lower"])["count"].sum().reset_index()
    last = pooled.iloc[-1]
    density = (pooled["count"] / (pooled["upper"] - pooled["lower"])).to_numpy()
    many = len(pooled) >= 8 and last["count"] >= max(0.03 * pooled["count"].sum(), 20)
    if not (many and density[-1] > density[-2] and (np.diff(density) < 0).any()):
        return source
    return source.warning(
        Message("pile_up") + f"The last class ({last['lower']:g} to {last['upper']:g}) holds "
        f"{last['count'] / pooled['count'].sum():.0%} of the fish, more than the one before. If it "
        f"takes in all longer fish, use {option(open_ends='last')}; if those were left out, "
        f"{option('truncate_above')}."
    )


def judge_raised(
    rows: pd.DataFrame, source: Source, sample_by: tuple[str, ...], stated: bool | None
) -> tuple[bool, Source]:
    """Decide whether the numbers are raised, and warn where whole ones look it."""
    counts = rows["count"].to_numpy()
    whole = np.abs(counts - counts.round()).max() < 1e-6
    if stated is False and not whole:
        raise InputError(f"{source.name} holds fractions of fish, so drop --no-raised.")
    by_name = "catch" in roles_of(source.columns.get("count", ""))
    if stated or (stated is None and (by_name or not whole)):
        return True, source.noting("The numbers are raised, so they are not a sample size.")
    totals = Lengths(rows, sample_by=sample_by).samples().values()
    factor = int(np.gcd.reduce(counts.round().astype(np.int64))) if counts.max() < 2**53 else 1
    doubt = f"are all multiples of {factor:,}" if factor > 1 and (counts > 0).sum() > 9 else ""
    if max(part["count"].sum() for part in totals) > _MOST_MEASURED:
        doubt = f"exceed {_MOST_MEASURED:,} fish a sample"
    if doubt and stated is None:
        source = source.warning(
            Message("raised_numbers")
            + f"The numbers {doubt}, and are taken as fish measured. If they are raised, intervals "
            f"will be far too narrow: use {option(raised=True)} or {option('effective_n')}. If "
            f"not, use {option(raised=False)}."
        )
    return False, source
