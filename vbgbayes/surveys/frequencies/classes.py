"""From the labels in a column of lengths to the edges of classes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.measurements import LABEL_WORDS, TO_MIDPOINT, check_width
from vbgbayes.surveys.columns.ranges import Labels, read_labels
from vbgbayes.surveys.frequencies.lengths import DECIMALS, place_in
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.table import Table

OPEN_ENDS = {"none": (), "first": (-1,), "last": (1,), "both": (-1, 1)}
# A fit's time grows with the classes, and finer ones than these add nothing.
MOST_CLASSES_UNASKED, MOST_CLASSES = 200, 2000

# Lengths recorded this many times finer than the classes are as good as exact.
_FINE = 10
_ODDS = 200
# The lower and the upper edge of each row's class
Bounds = tuple[np.ndarray, np.ndarray]


def assign_classes(
    table: Table,
    column: str,
    sample: np.ndarray,
    bin_label: str | None,
    class_width: float | None,
    edges: Sequence[float] | None,
) -> tuple[Table, np.ndarray | None, bool]:
    """Give each row its class as `_lower` and `_upper`, and note how.

    ``sample`` numbers the rows' samples, which may differ in their classes. Returns the table, the
    edges if they were given, and whether a fish on an edge belongs to the class below.
    """
    labels = read_labels(table, column)
    kind = _label_kind(labels, bin_label)
    if edges is not None and class_width is not None:
        raise InputError("Give --edges or --class-width, not both.")
    check_width(class_width, "--class-width")
    grid = None if edges is None else _checked_edges(edges)
    if (stated := _unequal_ranges(table, column, labels)) is not None:
        return _in_stated_classes(table, column, stated, class_width, grid), grid, False
    if grid is not None:
        lengths = labels.values + labels.sides * 10.0 ** (1 - DECIMALS)
        lower, upper = _class_in(table, column, grid, lengths, kind)
    else:
        lower, upper = np.full((2, len(table)), np.nan)
        for step, rows in _ways_of_measuring(labels, sample, table.frame["_count"].to_numpy() > 0):
            own = Labels(labels.values[rows], labels.sides[rows], labels.ends[rows])
            part, own_grid, lengths = _regular_classes(
                table.take(rows), column, own, kind, class_width, step
            )
            lower[rows], upper[rows] = _class_in(part, column, own_grid, lengths, kind)
            table = replace(table, source=part.source)
        if bin_label is None and kind == "mid":
            table = table.noting(
                "If fish were measured to the class below, as other commands assume, use "
                "--bin-label lower."
            )
    # Only zeros are without a class: those of a wide table in the rows of other samples' classes.
    return table.assign(_lower=lower, _upper=upper).take(~np.isnan(lower)), grid, kind == "upper"


def _class_in(table: Table, column: str, grid: np.ndarray, lengths: Any, kind: str) -> Bounds:
    place = place_in(grid, lengths, kind == "upper")
    for outside, end, edge in ((place < 0, "first", 0), (place > len(grid) - 2, "last", -1)):
        table.refuse(
            outside,
            column,
            f"lies beyond the {end} class, which ends at {grid[edge]:g}. Correct it, or widen "
            "--edges (inf opens the last class, 0 the first).",
        )
    return grid[place], grid[place + 1]


def _unequal_ranges(table: Table, column: str, labels: Labels) -> Bounds | None:
    """Return the edges of ranges, unless they are the steps of one regular grid."""
    closed = (labels.sides == 0) & np.isfinite(labels.ends)
    starts = np.unique(labels.values[closed])
    if not len(starts):
        return None
    upper = _upper_edges(labels.values[labels.sides >= 0], labels.ends)
    table.refuse(closed & (upper <= labels.values), column, "ends before it starts. Correct it.")
    step = recorded_step(starts) if len(starts) > 1 else 0.0
    if np.allclose((upper - labels.values)[closed], step, rtol=0.02):
        return None
    table.refuse(
        ~closed & (labels.sides == 0),
        column,
        "is no range, among ranges of different widths. Write its class as a range too.",
    )
    upper = np.select([labels.sides < 0, labels.sides > 0], [labels.values, np.inf], upper)
    return np.where(labels.sides < 0, -np.inf, labels.values), upper


def _upper_edges(lower: np.ndarray, written: np.ndarray) -> np.ndarray:
    """Return where ranges end. In 10-14, 15-19 the first ends at 15; in 10-12, 12-14 at 12."""
    starts, ends = np.unique(lower), np.unique(written[np.isfinite(written)])
    following = np.searchsorted(starts, ends)
    gaps = (starts[following[following < len(starts)]] - ends[following < len(starts)]).round(6)
    gap = pd.Series(gaps).mode().min() if len(gaps) else 0.0
    return (written + (gap if gap <= 1 else 0.0)).round(DECIMALS)


def _in_stated_classes(
    table: Table, column: str, stated: Bounds, width: Any, grid: np.ndarray | None
) -> Table:
    lower, upper = stated
    if width is None and grid is None:
        widths = list_values(f"{each:g}" for each in np.unique((upper - lower).round(6)))
        return table.assign(_lower=lower, _upper=upper).noting(f"Classes are {widths} wide.")
    if grid is not None:
        starts = np.maximum(lower, grid[0] * np.isinf(lower))
        wide_lower, wide_upper = _class_in(table, column, grid, starts, "lower")
    else:
        wide_lower = (np.floor(lower / width + 1e-6) * width).round(DECIMALS)
        wide_upper = np.where(np.isfinite(upper - lower), wide_lower + width, upper).round(DECIMALS)
    problem = "would be split. Choose classes that hold whole ranges."
    table.refuse(upper > wide_upper, column, problem)
    return table.assign(_lower=wide_lower, _upper=wide_upper)


def _ways_of_measuring(
    labels: Labels, sample: np.ndarray, has_fish: np.ndarray
) -> list[tuple[float | None, np.ndarray]]:
    """Group the rows by the step of their sample's lengths, where some samples are coarser."""
    values, plain = labels.values.round(DECIMALS), labels.sides == 0
    together: list[tuple[float | None, np.ndarray]] = [(None, np.arange(len(values)))]
    distinct = pd.Series(values[plain & has_fish]).groupby(sample[plain & has_fish]).unique()
    if len(distinct) < 2 or len(every := np.unique(values[plain])) < 2:
        return together
    finest, evident = recorded_step(every), {}

    def on_grid(lengths: np.ndarray, step: float, origin: float) -> np.ndarray:
        return np.abs((lengths - origin) / step - np.round((lengths - origin) / step)) < 0.02

    for name, own in distinct[distinct.map(len) > 4].items():
        step = recorded_step(np.sort(own))
        ratio = round(step / finest)
        # The odds against so many lengths falling on the coarser grid by chance.
        if ratio == 1 or (len(own) - 1) * np.log(ratio) > np.log(_ODDS * len(distinct)):
            evident[name] = step
    if all(step < 1.5 * finest for step in evident.values()):
        return together
    ways = sorted((step, distinct[name].min()) for name, step in evident.items())
    ways.append((finest, every[0]))

    def way_of(name: int) -> int:
        """A sample too small to show its step takes the finest way that fits it."""
        wide_enough = (w for w, way in enumerate(ways) if way[0] > 0.99 * evident.get(name, 0))
        return next(
            (w for w in wide_enough if on_grid(distinct[name], *ways[w]).all()), len(ways) - 1
        )

    chosen = distinct.index.to_series().map(way_of)
    way_of_row = chosen.reindex(sample, fill_value=len(ways) - 1).to_numpy()
    with np.errstate(invalid="ignore"):
        rows = [
            (way_of_row == w) & (has_fish | ~plain | on_grid(values, *way))
            for w, way in enumerate(ways)
        ]
    return [(way[0], np.flatnonzero(own)) for way, own in zip(ways, rows, strict=True) if own.any()]


def _label_kind(labels: Labels, given: str | None) -> str:
    if given is not None and given not in TO_MIDPOINT:
        raise InputError(f"Unknown bin_label {given!r}. Choose from: {', '.join(TO_MIDPOINT)}.")
    implied = "upper" if np.isposinf(labels.values).any() else None
    implied = "lower" if labels.are_ranges or np.isneginf(labels.values).any() else implied
    if labels.are_ranges or not (implied and given and given != implied):
        return implied or given or "mid"
    raise InputError(
        f"An infinite length can only be one of the classes' {LABEL_WORDS[implied]}s. "
        f"Use --bin-label {implied}."
    )


def _checked_edges(edges: Sequence[float]) -> np.ndarray:
    grid = np.asarray(edges, dtype=float).ravel().round(DECIMALS)
    if not 2 <= len(grid) <= MOST_CLASSES or not (grid[1:] > grid[:-1]).all() or grid[1] <= 0:
        raise InputError(
            f"--edges must be 2 to {MOST_CLASSES:,} increasing lengths, as in 10,12,14,20,inf."
        )
    return grid


def _regular_classes(
    table: Table, column: str, labels: Labels, kind: str, width: float | None, step: float | None
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Return the edges, and for each row a length that is well inside its class."""
    plain = np.unique(labels.values[labels.sides == 0].round(DECIMALS))
    if not len(plain):
        raise InputError(f"{table.name} has only open classes. Give the classes between them too.")
    position, name = 0.5 - TO_MIDPOINT[kind], f"{LABEL_WORDS[kind]}s"
    step = step or (recorded_step(plain) if len(plain) > 1 else width or 1.0)
    if width and _is_whole(step / width):
        step = width
    chosen = width or _default_width(step, plain[-1] - plain[0])
    lowest = plain[0] - position * step
    if _is_whole(chosen / step) and chosen < 1000 * step:
        origin = lowest - step * (np.floor(lowest / step + 1e-6) % round(chosen / step))
    elif chosen > _FINE * step:
        origin = lowest // chosen * chosen
    else:
        raise InputError(
            f"The lengths of {table.name} come in steps of {step:g}, which classes of {chosen:g} "
            f"would split. Give --class-width a multiple of {step:g}."
        )
    lengths = labels.values + (0.5 - position) * step
    n_classes = int((lengths[labels.sides == 0].max() - origin) // chosen) + 1
    if n_classes > MOST_CLASSES:
        raise InputError(
            f"Classes of {chosen:g} from {plain[0]:g} to {plain[-1]:g} are {n_classes:,}, above "
            f"the limit of {MOST_CLASSES:,}. Raise --class-width, or correct the longest fish."
        )
    grid = origin + chosen * np.arange(n_classes + 1)
    for side in (-1, 1):
        if (marked := labels.sides == side).any():
            bound = labels.values[marked] - (step / 2 if kind == "mid" else 0)
            grid = _with_open_class(table, column, labels, grid, side, bound)
            lengths = np.where(marked, side * np.inf, lengths)
    # No fish is shorter than nothing: the first class takes in all below it.
    grid = np.r_[grid[0], grid[1:][grid[1:] > 0]].round(DECIMALS)
    note = f"Lengths are taken as the {name} of classes of {step:.6g}"
    absent = round((plain[-1] - plain[0]) / step) + 1 - len(plain)
    if chosen > _FINE * step:
        note = f"Lengths are put in classes of {chosen:g} (see --class-width)"
    elif not _is_whole(step / chosen):
        note += f", and pooled to {chosen:g} (see --class-width)"
    elif absent:
        note += f", with zeros for the {absent:,} absent (for unequal classes, give --edges)"
    return table.noting(f"{note}."), grid, lengths


def _with_open_class(
    table: Table, column: str, labels: Labels, grid: np.ndarray, side: int, bound: np.ndarray
) -> np.ndarray:
    """Add an open class at one end, after any empty classes that lie before it."""
    innermost = (side * labels.values[labels.sides == side]).min()
    table.refuse(
        (side * labels.values > innermost) & (np.isfinite(innermost)),
        column,
        f"lies beyond the {'last' if side > 0 else 'first'} class, which is open from "
        f"{side * innermost:g}. Add it to that class, or give every fish its own length.",
    )
    outward, width = grid[::side], np.diff(grid).min()
    empty = side * (bound[0] - outward[-1]) / width if np.isfinite(bound[0]) else 0
    extra = outward[-1] + side * width * np.arange(1, min(int(empty + 1e-6), MOST_CLASSES) + 1)
    return np.r_[outward, extra, side * np.inf][::side]


def recorded_step(values: np.ndarray) -> float:
    """Return the widest spacing of a grid that holds all these sorted, distinct lengths."""
    offsets, gaps = values - values[0], np.diff(values)
    # Labels may be rounded, as thirds or converted inches are.
    step = offsets[-1] / np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum()
    if np.abs(offsets / step - np.round(offsets / step)).max() < 0.02:
        return float(step)
    return max(int(np.gcd.reduce(np.round(offsets * 1e6).astype(np.int64))), 1) / 1e6


def _default_width(step: float, span: float) -> float:
    if span / step < MOST_CLASSES_UNASKED:
        return step
    unit = step if span / step < 10_000 else 10 ** np.floor(np.log10(span / 1000))
    return next(unit * n for n in (1, 2, 5, 10, 20, 50, 100, 200) if span / (unit * n) <= 100)


def _is_whole(ratio: float) -> bool:
    return round(ratio) >= 1 and abs(ratio - round(ratio)) < 1e-3
