"""Read length frequencies."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.ranges import read_labels
from vbgbayes.surveys.columns.roles import candidates, column_or_role, find_columns, length_unit
from vbgbayes.surveys.columns.times import read_years
from vbgbayes.surveys.columns.vocabulary import roles_of
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.datras.catch import catch_at_length, require_one
from vbgbayes.surveys.frequencies import samples
from vbgbayes.surveys.frequencies.aged import with_aged
from vbgbayes.surveys.frequencies.classes import OPEN_ENDS, assign_classes
from vbgbayes.surveys.frequencies.lengths import Lengths
from vbgbayes.surveys.frequencies.times import with_times
from vbgbayes.surveys.frequencies.wide import as_long
from vbgbayes.surveys.groups import as_names, group_numbers
from vbgbayes.surveys.screening.mixed_rows import warn_of_mixed_rows
from vbgbayes.surveys.screening.outliers import screen_outliers, stray_lengths
from vbgbayes.surveys.screening.suspicious import far_years
from vbgbayes.surveys.source import Source, announce, list_values
from vbgbayes.surveys.survey import Range, outside_range
from vbgbayes.surveys.tables.filters import as_conditions, select_rows
from vbgbayes.surveys.tables.load import Data, as_one_table, read_tables
from vbgbayes.surveys.tables.recode import for_second_file
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels, numbers


def read_lengths(
    data: Data,
    *,
    length: str | None = None,
    count: str | None = None,
    year: str | None = None,
    sample: str | Iterable[str] | None = None,
    bin_label: str | None = None,
    class_width: float | None = None,
    edges: Sequence[float] | None = None,
    open_ends: str | None = None,
    wide: bool | None = None,
    raised: bool | None = None,
    aged: Any = None,
    years: Range | None = None,
    where: Mapping[str, Any] | None = None,
    species: Any = None,
    quarter: Any = None,
    unit: str | None = None,
    keep: str | Iterable[str] = (),
    date: str | None = None,
    month: str | None = None,
    drop_undated: bool = False,
    drop_outliers: bool = False,
    **file_options: Any,
) -> Lengths:
    """Read single lengths, classes with counts, classes by samples, or DATRAS HL records.

    Parameters
    ----------
    data
        A path, a DataFrame, a list of them, or an array of single lengths.
    length, count, year
        Columns, where they have no usual name. "none" does without a count or a year.
    sample
        The columns that name a sample; by default the year, else a column `sample`, else the
        survey. "none" pools all.
    bin_label
        Whether a length is the ``lower`` edge, the ``mid`` point (the default) or the ``upper``
        edge of its class. In `read_survey` and `read_masses` the default is ``lower``.
    class_width, edges
        Pool into wider classes, or give every edge. By default classes are as recorded.
    open_ends
        ``none``, ``first``, ``last`` or ``both``. By default, the classes marked as in ``<20`` or
        ``60+`` are open. An upper edge of ``Inf`` opens both ends, as in mixdist.
    wide, raised
        Whether columns are samples, and whether the numbers are raised rather than fish
        measured. Both are found from the data unless given.
    aged
        An aged subsample: a path, a DataFrame or a `Survey`.
    **file_options
        These and the rest are as for `read_survey`. A wide table's headings may be dates too.

    Examples
    --------
    >>> frame = pd.DataFrame({"length": [10, 11, 13], "count": [4, 9, 2]})
    >>> read_lengths(frame, bin_label="lower").edges.tolist()
    [10.0, 11.0, 12.0, 13.0, 14.0]
    """
    if open_ends is not None and open_ends not in OPEN_ENDS:
        raise InputError(f"Unknown open_ends {open_ends!r}. Choose from: {', '.join(OPEN_ENDS)}.")
    sample_by = () if sample == "none" else as_names(sample)
    kept, conditions = as_names(keep), as_conditions(where)
    selection = {"species": species, "quarter": quarter}
    tables, long = read_tables(_as_frame(data), **file_options), None
    if exchange.is_datras(tables):
        if bin_label not in (None, "lower"):
            raise InputError("DATRAS lengths are lower edges. Drop --bin-label.")
        groups = [name for name in (*sample_by, *kept) if name != "year"]
        catch, source = catch_at_length(tables, where=where, keep=groups, **selection)
        table, columns, step = _catch_table(catch, source)
        if class_width and class_width % step:
            raise InputError(
                f"These records need a --class-width that is a multiple of {step:g} mm."
            )
        bin_label, class_width = "lower", class_width or (step if edges is None else None)
        raised = True if raised is None else raised
    else:
        table = as_one_table(tables)
        conditions |= as_conditions({k: v for k, v in selection.items() if v is not None})
        asked = [*conditions, *sample_by, *kept]
        long = as_long(table, length, count, wide, [*asked, *filter(None, (date, month))])
        named = {"length": length, "count": count if long is None else "count", "year": year}
        table, columns = _plain_table(table if long is None else long, named, unit)
        table = select_rows(table, conditions, columns)
        _refuse_mixed_species(table, asked)
        if long is None:
            table = warn_of_mixed_rows(table, asked)

    # However it is spelt, the year goes by its role, and other names by the file's own columns.
    names = {
        name: column_or_role(table, name, "--sample" if name in sample_by else "--by", columns)
        for name in (*sample_by, *kept)
    }
    sample_by = as_names("year" if names[n] == columns.get("year") else n for n in sample_by)
    table = _with_years(_with_counts(table, columns), columns)
    stated = table.source.columns  # For DATRAS, those of the records rather than of this table.
    table = with_times(table.recording(columns=columns), date, month, drop_undated)
    table = _within_years(table.recording(columns=stated), years)
    table = _with_usable_lengths(table, columns["length"], drop_outliers)
    if sample is None:
        sample_by = samples.usual_samples(table, columns, kept)
        if long is not None and "sample" in table.frame:
            sample_by = as_names([*sample_by, "sample"])
    groups_by = {name: names.get(name) or columns.get(name, name) for name in (*sample_by, *kept)}
    dated_sample = group_numbers(table.frame, [*groups_by.values(), *{"_time"} & set(table.frame)])
    table, grid, right_closed = assign_classes(
        table, columns["length"], dated_sample, bin_label, class_width, edges
    )
    numbered = group_numbers(table.frame, groups_by.values())
    table, method = samples.overlapping_apart(table, numbered)
    if method:
        sample_by, groups_by[method] = (*sample_by, method), method
    rows = samples.summed_rows(table, columns, groups_by, grid)
    table = samples.noting_samples(table, sample_by, kept)
    dated, source = samples.opened(rows, table.source, open_ends, right_closed)
    rows = samples.without_times(dated)
    if open_ends is None:
        source = samples.warn_of_pile_up(rows, source)
    raised, source = samples.judge_raised(rows, source, sample_by, raised)
    lengths = Lengths(
        rows, source, sample_by, raised, right_closed, dated=dated if "time" in dated else None
    )
    if aged is not None:
        shared = for_second_file(file_options) | {"drop_outliers": drop_outliers}
        lengths = with_aged(lengths, aged, keep=kept, where=where, options=shared, **selection)
    return replace(lengths, source=announce(lengths.source, len(table)))


def as_lengths(data: Any) -> Lengths:
    """Return `data` if it was read already, and read it otherwise."""
    return data if isinstance(data, Lengths) else read_lengths(data)


def _as_frame(data: Any) -> Any:
    """Take a plain series of numbers as the lengths of single fish."""
    if isinstance(data, pd.Series) and data.name in ("count", "proportion"):  # from value_counts
        return pd.DataFrame({"length": data.index, "count": data.to_numpy()})
    listed = isinstance(data, list | tuple) and any(isinstance(each, Real) for each in data)
    if listed or (isinstance(data, np.ndarray | pd.Series) and data.ndim == 1):
        return pd.DataFrame({"length": data})
    return data


def _catch_table(catch: pd.DataFrame, source: Source) -> tuple[Table, dict[str, str], float]:
    widths = (catch["upper"] - catch["lower"]).unique().astype(int)
    step = int(np.lcm.reduce(widths))
    frame = catch.rename(columns={"measured": "_measured"}).assign(
        lower=catch["lower"] // step * step
    )
    table = Table(frame, np.arange(len(frame)), source)
    return table, {"length": "lower", "count": "raised", "year": "year"}, float(step)


def _plain_table(
    table: Table, named: dict[str, str | None], unit: str | None
) -> tuple[Table, dict[str, str]]:
    if named["count"] is None and not candidates(table, "count"):
        catches = candidates(table, "catch")
        if len(catches) > 1:
            raise InputError(f"In {table.name}, choose from {list_values(catches)} with --count.")
        # A count column with no values must not turn each class into one fish.
        empty = [column for column in table.columns if "count" in roles_of(column)]
        named["count"] = next(iter(catches + empty), None)
    columns = find_columns(table, named, required=["length"])
    if ages := candidates(table, "age"):
        table = table.noting(f"The ages in '{ages[0]}' are used only if given with --aged.")
    unit = length_unit(table, columns["length"], unit)
    return table.recording(columns=columns, unit=unit), columns


def _refuse_mixed_species(table: Table, asked: list[str]) -> None:
    found = candidates(table, "species")
    if found and "species" not in asked and not set(found) & set(map(table.lookup, asked)):
        require_one(labels(table, found[0]), "species", table.name)


def _with_counts(table: Table, columns: Mapping[str, str]) -> Table:
    if "count" not in columns:
        return table.assign(_count=1.0).noting("Each row is one fish.")
    counts = numbers(table, columns["count"])
    table.refuse(counts < 0, columns["count"], "is a negative number of fish. Correct it.")
    return table.assign(_count=counts).drop(np.isnan(counts), "no count")


def _with_usable_lengths(table: Table, column: str, drop_outliers: bool) -> Table:
    values = read_labels(table, column).values
    strays = stray_lengths(values, table.frame["_count"].to_numpy(), table.source.unit)
    table, reasons = screen_outliers(table, [strays], drop_outliers)
    table = table.drop_each({"no length": np.isnan(values), **reasons})
    table.require_rows()
    return table


def _with_years(table: Table, columns: Mapping[str, str]) -> Table:
    if "year" not in columns:
        return table
    years = read_years(table, columns["year"])
    return table.assign(_year=np.nan_to_num(years).astype(int)).drop(np.isnan(years), "no year")


def _within_years(table: Table, years: Range | None) -> Table:
    """Select by the year, or else by that of the dates, and point out years that lie far off."""
    year = table.frame.get("_year", table.frame.get("_time", pd.Series(np.nan, table.frame.index)))
    if years is not None:
        if not year.max() >= 1:
            raise InputError(f"--years needs a year column in {table.name}. Name it with --year.")
        outside, reason = outside_range(year.to_numpy() // 1, years, "year", table.name)
        table, year = table.drop(outside, reason), year[~outside]
    return table.warning(*far_years(table, year.to_numpy() // 1))
