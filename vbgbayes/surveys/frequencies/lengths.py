"""Length frequencies in the one form that the mixture model reads."""

import html
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.groups import FishRows, as_names, require_columns, split_rows
from vbgbayes.surveys.source import Source, counted

DECIMALS = 8
ONLY_SAMPLE = "all"


@dataclass(frozen=True, eq=False, repr=False)
class Lengths(FishRows):
    """Numbers at length, and the record of how they were read. `read_lengths` makes one.

    Its `rows` have the class edges `lower` and `upper` (infinite for an open class), `count`, the
    columns `sample_by` that name the samples, and those kept for grouping. If the numbers are
    `raised`, rates or shares, they may come with `measured`, the fish behind them. If classes are
    `right_closed`, a fish on an edge belongs to the class below. `aged` is an aged subsample, and
    `dated` the rows split by `time` in decimal years, where the data have dates.
    """

    rows: pd.DataFrame
    source: Source = field(default_factory=Source)
    sample_by: tuple[str, ...] = ()
    raised: bool = False
    right_closed: bool = False
    aged: pd.DataFrame | None = None
    dated: pd.DataFrame | None = None

    @property
    def unit(self) -> str | None:
        """The unit of length, where the data state it."""
        return self.source.unit

    @property
    def n_fish(self) -> float:
        """The fish measured where that is known, else the sum of the numbers."""
        return float(self.rows["measured" if "measured" in self.rows else "count"].sum())

    @cached_property
    def edges(self) -> np.ndarray:
        """The edges of all classes from the smallest to the largest, absent ones included."""
        lower, upper = (self.rows[side].to_numpy() for side in ("lower", "upper"))
        stated = np.unique(np.r_[lower, upper])
        width = np.min(upper - lower)
        if not np.isfinite(width):
            return stated
        gaps = [(a, b) for a, b in pairwise(stated) if a not in lower]
        filled = [np.linspace(a, b, max(round((b - a) / width), 1) + 1) for a, b in gaps]
        return np.unique(np.concatenate([stated, *filled]).round(DECIMALS))

    def edges_of(self, rows: pd.DataFrame) -> np.ndarray:
        """Return the edges of one sample: all but those inside a wider class of its own."""
        edges = self.edges
        classes = rows[["lower", "upper"]].drop_duplicates().to_numpy()
        return edges[~((classes[:, :1] < edges) & (edges < classes[:, 1:])).any(axis=0)]

    def samples(self, rows: pd.DataFrame | None = None) -> dict[Any, pd.DataFrame]:
        """Split the rows, or the aged ones, by sample: under its year, or its names as text."""
        parts = split_rows(self.rows if rows is None else rows, self.sample_by)
        if self.sample_by == ("year",):
            return {labels[0]: part for labels, part in parts.items()}
        return {" ".join(map(str, labels)) or ONLY_SAMPLE: part for labels, part in parts.items()}

    def frequencies(self) -> pd.DataFrame:
        """Return `sample, lower, upper, length, count` for every class of every sample."""
        parts = []
        for sample, rows in self.samples().items():
            edges = self.edges_of(rows)
            count = np.bincount(edges.searchsorted(rows["lower"]), rows["count"], len(edges) - 1)
            classes = {"lower": edges[:-1], "upper": edges[1:], "length": middles(edges)}
            parts.append(pd.DataFrame({"sample": sample, **classes, "count": count}))
        return pd.concat(parts, ignore_index=True)

    def class_of(self, lengths: Any) -> np.ndarray:
        """Return the class of each length, from 0; -1 or the number of classes beyond the ends."""
        return place_in(self.edges, np.asarray(lengths, dtype=float), self.right_closed)

    def split(self, by: str | Iterable[str]) -> dict[tuple[Any, ...], Self]:
        """Split into the lengths of each tuple of labels. Fish without one are "missing"."""
        names = as_names(by)
        groups, aged = super().split(names), {}
        if self.aged is not None:
            require_columns(self.aged, names, "the aged subsample")
            aged = {tuple(map(str, k)): rows for k, rows in split_rows(self.aged, names).items()}
        dated = {} if self.dated is None else split_rows(self.dated, names)
        return {
            labels: replace(part, aged=aged.get(tuple(map(str, labels))), dated=dated.get(labels))
            for labels, part in groups.items()
        }

    def headline(self) -> str:
        what = "raised numbers" if self.raised else f"{self.n_fish:,.0f} fish"
        classes, samples = len(self.edges) - 1, len(self.samples())
        sizes = f"{counted(classes, 'class')} and {counted(samples, 'sample')}"
        return f"Length frequencies: {what} in {sizes}."

    def _repr_html_(self) -> str:
        headline, *lines = map(html.escape, repr(self).splitlines())
        return f"<p><b>{headline}</b></p><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"


def place_in(edges: np.ndarray, lengths: np.ndarray, right_closed: bool) -> np.ndarray:
    """Return the class of each length. The outermost edges belong to the classes they close."""
    lengths = lengths.round(DECIMALS)
    place = np.searchsorted(edges, lengths, side="left" if right_closed else "right") - 1
    inside = (edges[0] <= lengths) & (lengths <= edges[-1])
    return np.where(inside, place.clip(0, len(edges) - 2), place)


def drawn_edges(edges: np.ndarray) -> np.ndarray:
    """Return the edges with each open class as wide as its neighbour."""
    finite = edges[np.isfinite(edges)]
    widths = np.diff(finite) if len(finite) > 1 else np.ones(1)
    below = [max(finite[0] - widths[0], 0)] if np.isinf(edges[0]) else []
    return np.r_[below, finite, [finite[-1] + widths[-1]] if np.isinf(edges[-1]) else []]


def middles(edges: np.ndarray) -> np.ndarray:
    """Return a length that stands for each class."""
    if not np.isfinite(edges).any():
        raise InputError("All fish are in one open class. Give lengths in several classes.")
    drawn = drawn_edges(edges)
    return ((drawn[:-1] + drawn[1:]) / 2).round(DECIMALS)
