"""The tables that a mixture is fitted to: numbers by sample and class, and aged fish."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures.options import EffectiveN, MixtureOptions
from vbgbayes.surveys.frequencies.lengths import ONLY_SAMPLE, Lengths, drawn_edges, middles
from vbgbayes.surveys.source import Source, list_values

# The ceiling on the estimated size of a raised sample. Surveys seldom reach it, and far above it
# the Dirichlet-multinomial lets the few largest and smallest fish rule the fit.
MOST_ESTIMATED_FISH = 1000


@dataclass(frozen=True)
class Cells:
    """The table ``classes`` on one grid, which has the edges of all samples.

    The grid also cuts in two the classes that are marked as ``halved``.

    ``count`` (as read), ``n`` (what the likelihood counts) and ``seen`` (not held out) are by
    sample and class of the grid; a wider class is spread evenly over those that it spans.
    ``caught`` marks the classes within the truncation. Each row of the table has its
    ``sample_of_row``, and spans ``span`` classes of the grid from ``first``.
    """

    samples: list[Any]
    edges: Array
    lengths: Array
    count: Array
    n: Array
    caught: np.ndarray
    seen: np.ndarray
    sample_of_row: np.ndarray
    first: np.ndarray
    span: np.ndarray

    @classmethod
    def of(cls, classes: pd.DataFrame) -> "Cells":
        sample_of_row, labels = pd.factorize(classes["sample"])
        halved = classes["length"][classes["halved"]] if "halved" in classes else []
        edges = np.union1d(classes[["lower", "upper"]], halved)
        first, stop = np.searchsorted(edges, classes[["lower", "upper"]].to_numpy().T)
        span = stop - first
        by_row = classes["count"] / span, classes["n"] / span, classes["caught"], classes["seen"]
        count, n, caught, seen = (
            np.repeat(x.values, span).reshape(len(labels), -1) for x in by_row
        )
        grid = edges, _middles(edges), count, n, caught[0], seen
        return cls(labels.tolist(), *grid, sample_of_row, first, span)

    @property
    def class_variance(self) -> Array:
        """The variance of lengths that are spread evenly over each class."""
        return np.diff(drawn_edges(self.edges)) ** 2 / 12

    def even_shares(self) -> Array:
        """Return the share in each class of fish that are equally likely at any length caught."""
        width = np.diff(drawn_edges(self.edges)) * self.caught
        return width / width.sum()

    def pooled(self, position: int, values: Array) -> Array:
        """Sum the last axis of ``values`` from the grid into the classes of one sample."""
        first = self.first[self.sample_of_row == position]
        return values if len(first) == len(self.lengths) else np.add.reduceat(values, first, -1)

    def quantile(self, shares: Any) -> Array:
        """Return quantiles of the pooled lengths."""
        pooled = self.n.sum(axis=0)
        held = pooled > 0
        below = (np.cumsum(pooled) - pooled / 2)[held] / pooled.sum()
        return np.interp(shares, below, self.lengths[held])


def class_table(lengths: Lengths, options: MixtureOptions) -> tuple[pd.DataFrame, Source]:
    """Return every class of every sample, from minus to plus infinity, and the record so far."""
    below, above = options.truncate_below, options.truncate_above
    floor, ceiling = -np.inf if below is None else below, np.inf if above is None else above
    parts, lost = [], 0.0
    for sample, rows in lengths.samples().items():
        edges = _whole_line(lengths.edges_of(rows), below, above)
        caught = (edges[1:] > floor + 1e-7) & (edges[:-1] < ceiling - 1e-7)
        classes = pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "length": _middles(edges)})
        # The fish of an open class that the truncation closes are in its inner part.
        lower, upper = (np.searchsorted(edges, rows[end]) for end in ("lower", "upper"))
        place = np.where(rows["lower"] < edges[1], upper - 1, lower)
        lost += rows["count"][~caught[place]].sum()
        count = np.bincount(place, rows["count"], len(classes)) * caught
        if not count.any():
            which = "The sample" if sample == ONLY_SAMPLE else f"Sample {sample}"
            within = " within the truncation" if rows["count"].any() else ""
            raise InputError(
                f"{which} of {lengths.source.name} holds no fish{within}: all its counts are zero. "
                "Check the count column, or leave the sample out with --where or --years."
            )
        size = _sample_size(lengths, sample, rows[caught[place]], options.effective_n)
        year = {"year": rows["year"].iloc[0]} if "year" in lengths.sample_by else {}
        year |= {"time": rows["time"].mean()} if "time" in rows else {}
        n = count * (size / count.sum())
        if options.likelihood == "dirichlet-multinomial":
            # It would treat the smallest fraction of a fish almost as a whole one.
            n = np.diff(np.floor(np.cumsum(n) + 0.5 + 1e-7), prepend=0)
        parts.append(classes.assign(sample=sample, **year, count=count, n=n, caught=caught))
    table = pd.concat(parts, ignore_index=True)
    if options.timing:
        # Selectivity is taken as level within a class, which a steep gear on wide ones is not.
        width = table["upper"] - table["lower"]
        small = Cells.of(table.assign(seen=True)).quantile(0.3)
        wide = np.isfinite(width) & (width > 0.04 * table["length"])
        table["halved"] = wide & table["caught"] & (table["lower"] < small)
    source = lengths.source
    if lost:
        source = source.warning(f"{lost:,.6g} fish lie outside the truncation and are left out.")
    return table.assign(seen=table["caught"]), source


def smallest_edge(lengths: Lengths) -> float | None:
    """Return the highest edge that has no fish below it and lies inside no class; None for none."""
    lower, upper = lengths.rows["lower"].to_numpy(), lengths.rows["upper"].to_numpy()
    edge = lower[lengths.rows["count"] > 0].min(initial=np.inf)
    while (across := (lower < edge) & (edge < upper)).any():
        edge = lower[across].min()
    return float(edge) if 0 < edge < np.inf else None


def _whole_line(edges: Array, below: float | None, above: float | None) -> Array:
    """Add the empty classes beyond the data, and the limits of the truncation."""
    inner = edges[np.isfinite(edges) & (edges > 0)]
    if below is not None and above is not None and below >= above:
        raise InputError("truncate_below must be less than truncate_above.")
    for name, limit in (("truncate_below", below), ("truncate_above", above)):
        if limit is None or (len(inner) and np.abs(inner - limit).min() < 1e-7):
            continue
        if len(inner) and inner[0] < limit < inner[-1]:
            near = inner[np.searchsorted(inner, limit) - 1 :][:2]
            raise InputError(
                f"{name} {limit:g} falls inside a class. Use its edge {near[0]:g} or {near[1]:g}."
            )
        inner = np.sort(np.append(inner, limit))
    return np.r_[-np.inf, inner, np.inf]


def _middles(edges: Array) -> Array:
    return middles(edges) if len(edges) > 2 else np.zeros(1)


def _sample_size(lengths: Lengths, sample: Any, rows: pd.DataFrame, given: EffectiveN) -> float:
    if isinstance(given, Mapping):
        by_name = {str(label): size for label, size in given.items()}
        if str(sample) not in by_name:
            raise InputError(
                f"effective_n has no size for sample {sample}. "
                f"Give one for each of: {list_values(lengths.samples())}."
            )
        given = by_name[str(sample)]
    elif given is None or given == "estimate":
        total = float(rows["count"].sum())
        if not lengths.raised:
            return total
        # The smallest raised number stands for at least one fish.
        by_class = rows.groupby("lower")["count"].sum() if "time" in rows else rows["count"]
        inferred = total / by_class[by_class > 0].min()
        measured = rows["measured"].sum() if "measured" in rows else inferred
        return float(np.clip(round(measured), 1, MOST_ESTIMATED_FISH))
    if isinstance(given, str | Mapping) or not (isinstance(given, Real) and 1 <= given < np.inf):
        raise InputError(f"effective_n must be at least 1, or 'estimate', not {given!r}.")
    return float(given)


def aged_table(
    lengths: Lengths, cells: Cells, options: MixtureOptions, source: Source
) -> tuple[pd.DataFrame, int, Source]:
    """Return the aged fish by positions from 0, the age of the first component, and the record."""
    columns, first_age = ["sample", "place", "component"], options.first_age
    if lengths.aged is None:
        empty = pd.DataFrame({name: np.zeros(0, int) for name in [*columns, "count"]})
        return empty, 1 if first_age is None else first_age, source
    positions = {str(sample): position for position, sample in enumerate(cells.samples)}
    parts = lengths.samples(lengths.aged).items()
    fish = pd.concat([rows.assign(sample=positions.get(str(label), -1)) for label, rows in parts])
    place, edges = lengths.class_of(fish["length"]), lengths.edges
    for outside, end, edge in ((place < 0, "first", 0), (place > len(edges) - 2, "last", -1)):
        if outside.any():
            raise InputError(
                f"An aged fish of length {fish['length'][outside].iloc[0]:g} lies beyond the {end} "
                f"class of {source.name}, which ends at {edges[edge]:g}. Give both in one unit, "
                f"add the fish to the lengths, or open that class with --open-ends {end}."
            )
    ages = np.floor(fish["age"].to_numpy() + 1e-9).astype(int)
    if first_age is None:
        first_age = int(ages.min())
        if first_age > 1:
            source = source.warning(
                f"The first component is taken to be age {first_age}, the youngest aged. "
                "If younger fish were measured, set first_age."
            )
    if ages.min() < first_age and not options.ageing_error:
        raise InputError(f"Fish of age {ages.min()} were aged. Lower first_age from {first_age}.")
    last_age = first_age + options.components - 1
    if older := fish["count"][ages > last_age].sum():
        source = source.warning(
            f"{older:,.0f} aged fish are older than the last component, age {last_age}, "
            "and count as part of it."
        )
    # Classes of the fit differ from those read only at the ends.
    inside = np.where(np.isinf(edges[place + 1]), edges[place] + 1e-7, edges[place + 1] - 1e-7)
    place = np.searchsorted(cells.edges, inside) - 1
    fish = fish.assign(place=place, component=np.clip(ages, first_age, last_age) - first_age)
    usable = cells.caught[place] & (fish["sample"] >= 0)
    if lost := fish["count"][~usable].sum():
        text = f"{lost:,.0f} aged fish are outside the classes and samples fitted."
        source = source.warning(text)
    return fish[usable].groupby(columns)["count"].sum().reset_index(), first_age, source


def cohort_years(options: MixtureOptions, classes: pd.DataFrame) -> Array:
    """Return the years through which cohorts grow: from the entry of the oldest one sampled."""
    return np.arange(classes["year"].min() - options.components + 1, classes["year"].max() + 1)


def year_of_sample(options: MixtureOptions, classes: pd.DataFrame) -> tuple[Array, np.ndarray]:
    """Return the years with means of their own, and the position among them of each sample."""
    samples = classes.drop_duplicates("sample")
    if options.means != "cohorts":
        return np.zeros(1), np.zeros(len(samples), int)
    return np.unique(samples["year"], return_inverse=True)
