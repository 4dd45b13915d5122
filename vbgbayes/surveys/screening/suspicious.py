"""Point out values that are possible but unlikely. They are always kept."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from vbgbayes.messages import Message, option
from vbgbayes.surveys.source import list_values
from vbgbayes.surveys.tables.table import Table

# No survey's median fish is longer than this.
LONGEST_MEDIAN = {"cm": 250.0, "m": 10.0}


def find_suspicious(table: Table, keep: Iterable[str]) -> list[str]:
    """Return a warning for each kind of unlikely value among the rows of a survey."""
    rows = table.frame
    warnings = list(_stragglers(table))
    unit = table.source.unit or ""
    if unit in LONGEST_MEDIAN and (median := rows["length"].median()) > LONGEST_MEDIAN[unit]:
        text = f"The median length is {median:g} {unit}. Check that the unit is right."
        warnings.append(Message("length_unit", text))
    if (fractional := rows["count"] % 1 > 0).any():
        warnings.append(
            Message("fractional_counts")
            + f"Some counts are not whole numbers ({table.places(fractional)}). Counts are taken "
            f"as the number of fish aged; raised numbers belong in {option('weight')}, with "
            f"{option(count='none')}."
        )
    for name in keep:
        if not pd.api.types.is_numeric_dtype(rows[name]):
            spellings = pd.Series(rows[name].dropna().unique(), dtype=object)
            alike = spellings[spellings.str.casefold().duplicated(keep=False)]
            if len(alike):
                warnings.append(
                    Message("labels_differ_in_case")
                    + f"Labels in '{name}' differ only in letter case and form separate groups: "
                    f"{list_values(sorted(alike, key=str.casefold))}."
                )
    return warnings


def _stragglers(table: Table) -> Iterator[str]:
    """Find ages and years that lie far from all others, as codes and typing errors do."""
    age = table.frame["age"].to_numpy()
    ages = np.unique(age)
    gaps = np.flatnonzero((ages[1:] > 2 * ages[:-1] + 20) | ((ages[1:] == 99) & (ages[:-1] < 70)))
    if len(gaps) and (far := age > ages[gaps[-1]]).mean() < 0.5:
        yield (
            Message("far_age")
            + f"Age {ages[gaps[-1] + 1]:g} is far above the next, {ages[gaps[-1]]:g} "
            f"({table.places(far)}). Kept; if it means 'not aged', say so with {option('missing')}."
        )
    if "year" in table.frame:
        yield from far_years(table, table.frame["year"].to_numpy())


def far_years(table: Table, year: np.ndarray) -> Iterator[str]:
    """Warn of years that lie as far from the rest as a wrong century or swapped digits put them."""
    known = ~np.isnan(year)
    years, rows = np.unique(year[known], return_counts=True)
    if len(years) < 2:
        return
    middle_half = np.ptp(np.quantile(year[known], [0.25, 0.75]))
    era = np.append(0, np.cumsum(np.diff(years) > np.clip(4 * middle_half + 4, 8, 30)))
    share = np.bincount(era, rows) / rows.sum()
    main = years[era == len(share) - 1 - share[::-1].argmax()]
    alone = (np.bincount(era) == 1) & (share < 0.2)
    far = (alone | (share < 0.01))[era] | (np.abs(years - years.clip(main[0], main[-1])) > 50)
    if (far := far & ~np.isin(years, main)).any():
        rest = years[~far]
        span = [int(rest[0]), int(rest[-1])]
        yield (
            Message("far_year") + f"Year {years[far][0]:g} is far from the others "
            f"({table.places(np.isin(year, years[far]))}). Kept: correct it, or leave it out with "
            f"{option(years=span)}."
        )
