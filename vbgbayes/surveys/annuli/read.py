"""Read the annuli of single fish, and turn them into lengths."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.messages import Message, Weight
from vbgbayes.surveys.annuli.back_calculation import BackCalculation
from vbgbayes.surveys.annuli.layouts import annuli_by_fish
from vbgbayes.surveys.columns.capture import read_times, require_times
from vbgbayes.surveys.columns.days import Day, day_in_words, day_of_year
from vbgbayes.surveys.columns.layouts import select_by_role
from vbgbayes.surveys.columns.measurements import not_negative, outside_ranges
from vbgbayes.surveys.columns.roles import length_unit
from vbgbayes.surveys.columns.times import read_ages, read_years
from vbgbayes.surveys.groups import FishRows, as_names
from vbgbayes.surveys.pipeline import finished, in_use
from vbgbayes.surveys.screening.mixed_rows import warn_of_mixed_rows
from vbgbayes.surveys.screening.outliers import Outliers
from vbgbayes.surveys.screening.pooling import species_numbers
from vbgbayes.surveys.source import Source, announce, counted, no_loss
from vbgbayes.surveys.survey import Range
from vbgbayes.surveys.tables.filters import as_conditions, select_rows
from vbgbayes.surveys.tables.load import Data, read_table
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels

# An annulus within this share of the size at capture lies at the edge, but for rounding.
_ROUNDING = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Annuli(FishRows):
    """The lengths of fish at their annuli, and the record of how they were read.

    Attributes
    ----------
    rows
        One a fish: its name as `fish`, `year` and `age` at capture, `count`, the lengths
        `annulus_1`, `annulus_2`, ..., and the columns asked for with `keep`.
    """

    rows: pd.DataFrame
    source: Source = field(default_factory=Source)

    def lengths(self) -> pd.DataFrame:
        """Return a row an annulus: `fish`, the `year` whose growth it closes, `age`, `length`."""
        lengths = paths_of(self.rows)
        row, column = np.nonzero(np.isfinite(lengths))
        fish = self.rows.iloc[row].reset_index(drop=True)
        year = fish["year"] - fish["age"] + column
        table = fish[["fish"]].assign(year=year, age=column + 1, length=lengths[row, column])
        return table.join(fish.filter(regex=r"^(?!(fish|year|age|count|annulus_\d+)$)"))

    def summary(self) -> dict[str, Any]:
        """Return the record of the reading and the lengths by annulus, in types that JSON holds."""
        by_annulus = self.lengths().groupby("age", as_index=False)["length"]
        table = by_annulus.agg(fish="size", mean_length="mean").to_dict("records")
        return {"n_fish": len(self.rows), **self.source.to_dict(), "by_annulus": table}

    def headline(self) -> str:
        year = self.lengths()["year"]
        return (
            f"{self.n_fish:,.0f} fish with {len(year):,} annuli, which show the growth of "
            f"{year.min()} to {year.max()}"
        )


def paths_of(rows: pd.DataFrame) -> Array:
    """Return the lengths (fish, annulus) in the rows of `Annuli`, with NaN where there is none."""
    return rows.filter(regex=r"^annulus_\d+$").to_numpy(float)


def read_annuli(
    data: Data,
    *,
    fish: str | None = None,
    year: str | None = None,
    age: str | None = None,
    length: str | None = None,
    radius: str | None = None,
    annulus: str | None = None,
    annuli: str | None = None,
    date: str | None = None,
    month: str | None = None,
    increments: bool | None = None,
    back_calculation: str | None = None,
    intercept: float | None = None,
    initial_length: float | None = None,
    initial_radius: float | None = None,
    birthday: Day | None = None,
    keep: str | Iterable[str] = (),
    where: Mapping[str, Any] | None = None,
    ages: Range | None = None,
    years: Range | None = None,
    species: Any = None,
    unit: str | None = None,
    drop_outliers: bool = False,
    **file_options: Any,
) -> Annuli:
    """Read lengths, radii or increments at annuli, with a row for each fish or each annulus.

    Parameters
    ----------
    data
        A path, a DataFrame, or a list of them.
    fish, year, age, length, radius, date, month
        The columns of a fish's name and of its capture. Found under their usual names unless
        given; "none" does without.
    annulus, annuli
        With a row an annulus, the columns of its number and of its size. With a row a fish,
        `annuli` is the start of the columns' names, such as "rad".
    increments
        Whether the sizes are each year's growth. By default their names and values decide.
    back_calculation
        For radii: "fraser-lee" (the default), "dahl-lea", "body-proportional",
        "scale-proportional", "biological-intercept" or "modified-fry". "none" keeps the sizes.
    intercept, initial_length, initial_radius
        The length of Fraser-Lee at a radius of zero, by default from a regression; and the sizes
        from which the last two methods start.
    birthday
        The day on which annuli are complete and ages rise, such as "07-01". It needs dates.
    keep, where, ages, years, species, unit
        As for `read_survey`. Ages and years are those at capture.
    drop_outliers
        Leave out, and list, the fish whose annuli shrink or exceed their size at capture.
    **file_options
        Such as `sheet`, `missing` and `recode`, as for `read_tables`.

    Examples
    --------
    >>> read_annuli("bass.csv", back_calculation="dahl-lea").lengths()  # doctest: +SKIP
    """
    constants = intercept, initial_length, initial_radius
    chosen = back_calculation not in (None, "none") or constants != (None,) * 3
    method = BackCalculation((chosen and back_calculation) or "fraser-lee", *constants)
    table, keep = select_by_role(read_table(data, **file_options), species), as_names(keep)
    named = {"fish": fish, "year": year, "age": age, "length": length, "radius": radius}
    table = select_rows(table, as_conditions(where))
    table, sizes, kind = annuli_by_fish(table, named | {"annulus": annulus}, annuli, keep)
    columns = table.source.columns
    capture = {role: np.full(len(table), np.nan) for role in ("length", "radius")}
    for role in set(capture) & set(columns):
        capture[role] = _above_zero(not_negative(table, columns[role], role))

    if increments is None:
        rises = np.diff(_above_zero(sizes))
        increments = kind == "increment" or (rises < 0).sum() > (rises > 0).sum()
    if increments:
        table, sizes = _added_up(table, sizes)
    sizes = _above_zero(sizes)
    are_radii = back_calculation != "none" and (chosen or _are_radii(sizes, kind, capture))
    as_measured = not are_radii and (back_calculation == "none" and kind == "radius")
    at_capture = capture["radius" if are_radii or as_measured else "length"]
    table, sizes, ages_read, at_capture, surplus = _within_age(table, sizes, at_capture)

    values = {"year": read_years(table, columns["year"]), "age": ages_read}
    reasons = outside_ranges(table, values, year=years, age=ages)
    reasons |= {f"no {role}": np.isnan(each) for role, each in values.items()}
    reasons |= {"more annuli than the age": surplus, no_loss("age is zero"): ages_read == 0}
    outliers = list(_slips(sizes, at_capture, in_use(reasons)))
    if are_radii:
        table, sizes = _back_calculated(table, method, sizes, at_capture, capture["length"])
        reasons["no length or radius at capture"] = np.isnan(at_capture + capture["length"])
    reasons["no annulus"] = np.isfinite(sizes).sum(axis=1) == 0
    used = in_use(reasons)
    oldest = int(np.max(np.isfinite(sizes[used]) * np.arange(1, sizes.shape[1] + 1), initial=0))
    gaps = used & (np.isnan(sizes) & (np.arange(sizes.shape[1]) < ages_read[:, None])).any(axis=1)
    if gaps.any():
        text = f"{gaps.sum():,} fish have fewer annuli than their age ({table.places(gaps)})."
        table = table.noting(f"{text} The others of those fish are used.")
    table, values["year"] = _years_of_growth(table, values["year"], used, birthday, date, month)

    stated = length_unit(table, columns["length"], unit) if "length" in columns else unit
    own = None if are_radii else table.source.unit
    table = table.recording(unit=(own or unit) if as_measured else stated or own)
    table = warn_of_mixed_rows(table.recording(columns={}), keep, used).recording(columns=columns)
    names = labels(table, columns["fish"]) if "fish" in columns else pd.Series([None])
    if names.hasnans or not names.is_unique:
        names = pd.Series(table.lines if table.file_of_row is None else np.arange(len(table)) + 1)
    rows = {"fish": names, **values, "count": np.ones(len(table))}
    rows |= {f"annulus_{n + 1}": sizes[:, n] for n in range(oldest)}
    table = finished(table, rows, keep, reasons, outliers, drop_outliers, "--group, --by or keep")
    frame = table.frame.astype({"year": int, "age": int})
    return Annuli(frame, announce(table.source, len(table)))


def _above_zero(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, np.nan)


def _added_up(table: Table, increments: Array) -> tuple[Table, Array]:
    """Add increments up. Zeros after the last one only fill the row."""
    ahead = np.nancumsum(increments[:, ::-1], axis=1)[:, ::-1]
    sizes = np.where(ahead > 0, increments.cumsum(axis=1), np.nan)
    table = table.noting("The annuli were taken as increments, and added up.")
    if (lost := (np.isnan(sizes) & (increments > 0)).any(axis=1)).any():
        table = table.warning(
            Message("missing_increment")
            + f"In {counted(int(lost.sum()), 'row')} an increment is missing ({table.places(lost)})"
            ", so the later sizes are unknown and were not used."
        )
    return table, sizes


def _are_radii(sizes: Array, kind: str, capture: dict[str, Array]) -> bool:
    """Ask the columns' names, and else which size at capture the last annuli come up to."""
    if kind in ("length", "radius"):
        return kind == "radius"
    last = np.fmax.reduce(sizes, axis=1)
    length, radius = (pd.Series(last / capture[role]).median() for role in ("length", "radius"))
    return bool(length < 0.3 or length > 1.3 or abs(radius - 1) < np.fmin(abs(length - 1), 0.7))


def _within_age(
    table: Table, sizes: Array, at_capture: Array
) -> tuple[Table, Array, Array, Array, Any]:
    """Return the annuli up to each age, the ages, the sizes at capture, and who has too many."""
    number = np.arange(1, sizes.shape[1] + 1)
    last, size = (np.isfinite(sizes) * number).max(axis=1), np.fmax.reduce(sizes, axis=1)
    at_edge = np.abs(size / at_capture - 1) < _ROUNDING
    if "age" in table.source.columns:
        age = np.floor(read_ages(table, table.source.columns["age"])[0])
    else:
        age = last - 1.0 * (at_edge & (last > 0))
        table = table.noting("Without a column of ages, a fish's age is its number of annuli.")
    one_more = last == age + 1
    edge = one_more & (at_edge | (np.isnan(at_capture) & (one_more.sum() > np.sum(last == age))))
    if edge.any():
        table = table.noting(
            f"In {edge.sum():,} fish the last size is that at capture. The growth since the last "
            "annulus is part of a year, and was not used."
        )
    if (spring := at_edge & (last == age)).any():
        table = table.noting(
            f"In {spring.sum():,} fish the edge counts toward the age, so it was taken as an "
            "annulus, as in spring. If it ends only part of a year's growth, lower their ages by 1."
        )
    at_capture = np.where(edge & np.isnan(at_capture), size, at_capture)
    within = np.where(number <= age[:, None], sizes, np.nan)
    return table, within, age, at_capture, (last > age) & ~edge


def _slips(sizes: Array, at_capture: Array, used: Any) -> Iterator[Outliers]:
    def describe(row: int) -> str:
        path = ", ".join(f"{size:.4g}" for size in sizes[row] if size > 0)
        return path + f" with {at_capture[row]:.4g} at capture" * bool(at_capture[row] > 0)

    for what, ratio in {
        "an annulus exceeds the size at capture": sizes / at_capture[:, None] - _ROUNDING,
        "an annulus is smaller than an earlier one": np.fmax.accumulate(sizes, axis=1) / sizes,
    }.items():
        worst = np.fmax.reduce(ratio, axis=1)
        yield Outliers(what, np.where(used & (worst > 1), worst, 0), describe)


def _back_calculated(
    table: Table, method: BackCalculation, radii: Array, radius: Array, length: Array
) -> tuple[Table, Array]:
    if lacking := [r for r, x in (("radius", radius), ("length", length)) if np.isnan(x).all()]:
        raise InputError(
            f"The annuli of {table.name} seem to be radii, but it has no {lacking[0]} at capture "
            f"under a usual name. Name that column with --{lacking[0]}, or fit the sizes as they "
            "are with --back-calculation none --length none."
        )
    lengths, species = np.empty(radii.shape), species_numbers(table, np.ones(len(table), bool))
    for own in (species == each for each in np.unique(species)):
        with np.errstate(all="ignore"):
            lengths[own], used = method.lengths(radii[own], radius[own], length[own])
        text = f"Lengths were back-calculated from the radii by {method.method}{used}."
        table = table.noting(Message("back_calculation", text, Weight.CHOICE))
    return table, _above_zero(np.where(np.isinf(lengths), np.nan, lengths))


def _years_of_growth(
    table: Table, year: Array, used: Any, birthday: Day | None, date: str | None, month: str | None
) -> tuple[Table, Array]:
    """Return the year in which each fish's last, unfinished year of growth began."""
    born = 0.0 if birthday is None else day_of_year("birthday", birthday)
    caught, stated = "in", year
    if born:
        table, times = read_times(table, date, month)
        dated = pd.DataFrame(times or {"time": year * np.nan})
        require_times(dated[used], table.source, "--birthday")
        year = np.floor(times["time"] - born + 1e-9)
        caught = f"in the year from {day_in_words(born)}"
    if not used.any():
        return table, stated
    last = int(year[used].max())
    text = (
        f"A fish caught {caught} {last} at age 3 grew to its first annulus in {last - 3} and to "
        f"its third in {last - 1}.{' Those years begin on the birthday.' * bool(born)}"
    )
    return table.noting(Message("years_of_growth", text, Weight.CHOICE)), year
