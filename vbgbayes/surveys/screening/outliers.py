"""Find lengths and masses that no fish can have, and warn of them or leave them out.

Each rule asks for a ratio that only a slip gives, and for many robust SDs, so that the honest
tails of even a huge survey stay.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vbgbayes.messages import Message, option
from vbgbayes.surveys.source import Source, counted
from vbgbayes.surveys.tables.table import Table

REASON = "flagged as impossible"
ENOUGH_FOR_A_MEDIAN = 5
# A value stands out if it is this many times off the usual one, and this many SDs.
ODD_RATIO, ODD_SDS = 2.0, 6.0
# Between these ratios a slip between mm and cm is the likeliest cause, and fewer SDs will do.
UNIT_SLIP, SLIP_SDS = (5.0, 20.0), 4.0
MAD_TO_SD = 1.4826
_ALL = slice(None)
TENFOLD = "about ten times off the usual length{}, as if mm and cm were mixed"
THOUSANDFOLD = "about a thousand times off the usual mass at that age, as if g and kg were mixed"


@dataclass(frozen=True)
class Outliers:
    """Rows with one kind of impossible value.

    `what` completes "In 3 rows ...", `factor` is how many times off each row is (0 if it is not
    flagged), and `describe` spells the values of the row at a position.
    """

    what: str
    factor: np.ndarray
    describe: Callable[[int], str]


def screen_outliers(
    table: Table, found: Iterable[Outliers], drop: bool
) -> tuple[Table, dict[str, np.ndarray]]:
    """Warn of outliers, or if `drop` list them in the source and mark them for `drop_each`."""
    dropped = np.zeros(len(table), dtype=bool)
    listed: list[str] = []
    for each in found:
        if not (mask := (each.factor > 0) & ~dropped).any():
            continue
        sentence = (
            f"In {counted(int(mask.sum()), 'row')} {each.what} ({table.places(mask)}); the most "
            f"extreme is {each.describe(int(np.argmax(each.factor * mask)))}."
        )
        if drop:
            rows, dropped = np.flatnonzero(mask).tolist(), dropped | mask
            # Of a single row, the list says it all.
            table = table.noting(f"{sentence} Left out.") if len(rows) > 1 else table
            listed += [f"{table.place(row)}: {each.describe(row)}" for row in rows]
        else:
            table = table.warning(
                Message("outliers")
                + f"{sentence} Kept as recorded; {option(drop_outliers=True)} leaves them out."
            )
    if drop and not listed:
        table = table.noting("No outliers were found.")
    source = replace(table.source, outliers=(*table.source.outliers, *listed))
    return replace(table, source=source), {REASON: dropped}


def odd_lengths_at_age(
    length: np.ndarray, age: np.ndarray, season: np.ndarray, group: np.ndarray, source: Source
) -> Iterator[Outliers]:
    """Compare each length with the median at its age.

    `season` is the time since the birthday that the age leaves out, or 0. It matters in the
    youngest fish. `group` numbers each row's species, with -1 for a row that is not in use.
    """
    ratio, spread = _by_group(_against_age, group, length, age + season)
    factor = np.maximum(ratio, 1 / ratio)
    sds = np.log(factor) / np.maximum(spread, 1e-9)
    slip = (factor > UNIT_SLIP[0]) & (factor < UNIT_SLIP[1]) & (sds > SLIP_SDS)
    odd = ~slip & (factor > ODD_RATIO) & ((sds > ODD_SDS) | (factor > UNIT_SLIP[1]))
    # The logarithm stretches the short tail of lengths that scatter normally.
    odd &= (factor > 3) | (np.abs(ratio - 1) > 5 * spread)

    what, power = source.measure, source.response.kind.power
    far = THOUSANDFOLD if what == "mass" else TENFOLD.format(" at that age")

    def describe(row: int) -> str:
        own, usual = length[row] ** power, (length[row] / ratio[row]) ** power
        return f"{_with(own, source.unit)} at age {age[row]:g}, where {usual:.4g} is usual"

    yield Outliers(f"the {what} is {far}", factor * slip, describe)
    yield Outliers(f"the {what} is far from the usual {what} at that age", factor * odd, describe)


def odd_masses(
    mass: np.ndarray, length: np.ndarray, group: np.ndarray, unit: str | None
) -> Outliers:
    """Compare each mass with the median at its length. `group` is as for `odd_lengths_at_age`."""
    ratio, spread = _by_group(_against_length, np.where(mass > 0, group, -1), mass, length)
    factor = np.maximum(ratio, 1 / ratio)
    odd = (factor > ODD_RATIO) & (np.log(factor) > np.minimum(ODD_SDS * spread, np.log(20)))
    return Outliers(
        "the mass is far from the usual mass at that length, as after a slip of typing or unit",
        factor * odd,
        lambda row: (
            f"{_with(mass[row], unit)} at length {length[row]:g}, where "
            f"{mass[row] / ratio[row]:.4g} is usual"
        ),
    )


def stray_lengths(length: np.ndarray, count: np.ndarray, unit: str | None = None) -> Outliers:
    """Without ages, find the few lengths that lie beyond a wide gap and about tenfold off."""
    factor = np.zeros(len(length))
    known = np.isfinite(length) & (length > 0) & (count > 0)
    values, position = np.unique(length[known], return_inverse=True)
    share = np.cumsum(np.bincount(position, count[known])) / max(count[known].sum(), 1e-300)
    median = values[np.searchsorted(share, 0.5)] if len(values) else np.nan
    # The smallest classes are twofold apart without any gap.
    apart = np.diff(values) > 3 * np.diff(values).min(initial=np.inf) if len(values) > 2 else True
    for gap in np.flatnonzero((values[1:] >= ODD_RATIO * values[:-1]) & apart):
        above = share[gap] > 0.5
        beyond = known & ((length > values[gap]) == above)
        off = (length[beyond] / median) ** (1 if above else -1)
        # Young of the year also lie far below the rest, but seldom as far as this.
        if min(share[gap], 1 - share[gap]) < 0.2 and np.median(off) > (7 if above else 8.5):
            factor[beyond] = off
    return Outliers(
        f"the length is {TENFOLD.format('')}",
        factor,
        lambda row: f"{_with(length[row], unit)}, where {median:.4g} is usual",
    )


def _with(value: float, unit: str | None) -> str:
    return f"{value:g} {unit}" if unit else f"{value:g}"


def _by_group(
    compare: Callable[..., tuple[np.ndarray, np.ndarray]], group: np.ndarray, *values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    ratio, spread = np.ones(len(group)), np.zeros(len(group))
    for number, rows in pd.Series(group).groupby(group).indices.items():
        if number >= 0 and len(rows) >= ENOUGH_FOR_A_MEDIAN:
            ratio[rows], spread[rows] = compare(*(each[rows] for each in values))
    return ratio, spread


def _against_age(length: np.ndarray, age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each length over the median at its age, and the robust SD of that ratio's log."""
    # Classes of age widen as growth slows, whatever the unit of age.
    bins = pd.factorize(np.floor(4 * np.log2(np.maximum(age, 1e-3))), sort=True)[0]
    if np.mean(np.bincount(bins)[bins] >= ENOUGH_FOR_A_MEDIAN) < 0.5:
        bins = _equal_bins(age, len(age) // ENOUGH_FOR_A_MEDIAN)
    residual, spread, (first, last) = _from_medians(np.log(length), age, bins)
    # Beyond the well-sampled ages the usual length is unknown, but growth only goes one way.
    unknown = (age < 0.8 * first) & (residual < 0)
    # Young of the year hatch at any size below the usual one.
    unknown |= (age < 1) & (residual < 0) & (residual > -np.log(UNIT_SLIP[0]))
    unknown |= (age > 1.25 * last) & (residual > 0) & (residual < np.log(UNIT_SLIP[0]))
    return np.exp(np.where(unknown, 0.0, residual)), spread


def _against_length(mass: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each mass over the median at its length, and the robust SD of that ratio's log."""
    x, y = np.log(length), np.log(mass)
    # Mass goes nearly with the cube, which tells the gross slips from the fish that set the slope.
    cube = y - 3 * x
    near = np.abs(cube - np.quantile(cube, 0.5, method="lower")) < np.log(UNIT_SLIP[0])
    slope = np.polyfit(x[near], y[near], 1)[0] if np.ptp(x[near]) > 0.2 else 3.0
    bins = _equal_bins(x[near], int(np.clip(near.sum() // 30, 1, 30)))
    residual, spread, _ = _from_medians(y - slope * x, x, bins, near)
    # The smallest fish are off by much through rounding alone.
    light = mass[near & (mass <= np.quantile(mass[near], 0.1))]
    steps = (step * 10.0**power for power in range(1, -4, -1) for step in (5, 2, 1))
    step = next((s for s in steps if np.mean(abs(light / s - np.rint(light / s)) < 1e-6) > 0.8), 0)
    rounded = np.abs(mass - mass / np.exp(residual)) <= 2 * step
    return np.exp(np.where(rounded, 0.0, residual)), spread


def _equal_bins(values: np.ndarray, number: int) -> np.ndarray:
    edges = np.quantile(values, np.arange(1, number) / number)
    return pd.factorize(np.searchsorted(edges, values), sort=True)[0]


def _from_medians(
    y: np.ndarray, x: np.ndarray, bins: np.ndarray, binned: np.ndarray | slice = _ALL
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the residuals from a line through the bins' medians, their local SD, and its ends."""
    sizes = np.bincount(bins)
    sampled = sizes >= min(ENOUGH_FOR_A_MEDIAN, sizes.max())
    groups = pd.Categorical.from_codes(bins, np.arange(len(sizes)))

    def medians(values: np.ndarray) -> np.ndarray:
        return pd.Series(values[binned]).groupby(groups, observed=True).median().to_numpy()[sampled]

    centres = medians(x)
    residual = y - np.interp(x, centres, medians(y))
    # A handful of fish can agree by chance, so their spread is at least that of all.
    deviation, overall = medians(np.abs(residual)), np.median(np.abs(residual))
    deviation = np.where(sizes[sampled] < 30, np.maximum(deviation, overall), deviation)
    return residual, MAD_TO_SD * np.interp(x, centres, deviation), centres[[0, -1]]
