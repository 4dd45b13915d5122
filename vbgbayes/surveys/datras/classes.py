"""The length classes of DATRAS records: what the codes say, and what the lengths show."""

import numpy as np
import pandas as pd

from vbgbayes.messages import Message, option
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.source import counted, list_values
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import numbers

# LngtCode: millimetres in a unit of LngtClass, and the width of a class in millimetres
LENGTH_CODES = {".": (1, 1), "0": (1, 5), "1": (10, 10), "2": (10, 20), "5": (10, 50)}
PLUS_CODE, PLUS_REASON = "9", "length is a plus group"
# Lengths on a coarser grid than their code says are believed if chance does that less often.
_BY_CHANCE = 1e-4
# Practice differs between those who measure, and changes over the years.
_CRUISE = ("survey", "year", "quarter")
_MEASURERS = (("survey",), ("survey", "country"), (*_CRUISE, "country"))


def length_classes(table: Table, aged: bool = False) -> tuple[Table, np.ndarray, np.ndarray]:
    """Return the table with any note, and the lower edge and width of each class in mm, or NaN.

    Lengths on a coarser grid than their code says get classes that wide. That moves the midpoints
    of `aged` fish, so it is done only where the whole cruise shows it, and is noted otherwise.
    """
    column = exchange.required_field(table, "length")
    code_column = exchange.required_field(table, "length_code")
    codes = exchange.field_text(table, "length_code")
    table.refuse(
        ~codes.isin([*LENGTH_CODES, PLUS_CODE, ""]),
        code_column,
        f"is no length code; those are {' '.join(LENGTH_CODES)} {PLUS_CODE}. Correct it, or use "
        "--missing.",
    )
    known = [LENGTH_CODES.get(code, (np.nan, np.nan)) for code in codes.cat.categories]
    scale, coded = np.array(known, dtype=float).reshape(-1, 2)[codes.cat.codes].T
    lengths = numbers(table, column)
    table.refuse(lengths < 0, column, "is a negative length. Correct it, or use --missing.")
    lower = lengths * scale
    width = _true_widths(table, lower, coded)
    wider = width > coded
    moved = wider
    if aged and wider.any():
        cruise = [exchange.species_of(table), exchange.haul_of(table, _CRUISE)]
        agrees = pd.Series(wider | np.isnan(lower)).groupby(cruise, observed=True)
        moved = wider & agrees.transform("all").to_numpy()
    for step in np.unique(width[wider]):
        for rows, outcome in (
            (moved, "and are taken as classes that wide"),
            (
                wider & ~moved,
                f"and keep that code; fish measured to the {step:g} mm below are then "
                f"up to {(step - 1) / 2:g} mm too short (for cohorts, add --source country)",
            ),
        ):
            if (rows := rows & (width == step)).any():
                table = table.noting(
                    f"In {counted(int(rows.sum()), 'row')} ({_origin(table, rows)}) the lengths "
                    f"come in steps of {step:g} mm under a finer length code, {outcome}."
                )
    return table, lower, np.where(moved, width, coded)


def in_plus_group(table: Table) -> np.ndarray:
    """Mark the rows whose class has no upper edge."""
    return (exchange.field_text(table, "length_code") == PLUS_CODE).to_numpy()


def warn_of_coarse_rows(table: Table, width: np.ndarray, cure: str | None = None) -> Table:
    """Warn where a minority of rows in wide classes sets the width for a whole species."""
    species = exchange.species_of(table)
    widest = width == pd.Series(width).groupby(species, observed=True).transform("max")
    few = widest.groupby(species, observed=True).transform("mean") < 0.5
    for label in species[few].unique():
        own = (species == label).to_numpy()
        coarse, fine = own & widest.to_numpy(), own & ~widest.to_numpy()
        table = table.warning(
            Message("coarse_classes")
            + f"{counted(int(coarse.sum()), 'row')} of {own.sum():,} in classes of "
            f"{width[coarse][0]:g} mm ({_origin(table, coarse)}; {table.places(coarse)}) make the "
            f"classes of species {label} that wide, where the others allow {width[fine].max():g} "
            f"mm. {cure or _without(table, coarse, fine)}"
        )
    return table


def _true_widths(table: Table, lower: np.ndarray, coded: np.ndarray) -> np.ndarray:
    width = coded.copy()
    fine = np.flatnonzero((coded < 10) & np.isfinite(lower))
    if not len(fine):
        return width
    species = exchange.species_of(table).cat.codes.to_numpy()[fine]
    for fields in _MEASURERS:
        measurer = exchange.haul_of(table, fields).cat.codes.to_numpy()[fine]
        group = pd.Series(fine).groupby([species, measurer, coded[fine]]).ngroup().to_numpy()
        distinct = pd.Series(lower[fine]).groupby(group).nunique().to_numpy()[group]
        for step in (5, 10):
            on_grid = np.bincount(group, lower[fine] % step > 0)[group] == 0
            shown = fine[on_grid & ((coded[fine] / step) ** distinct < _BY_CHANCE)]
            width[shown] = np.maximum(width[shown], step)
    return width


def _origin(table: Table, rows: np.ndarray) -> str:
    cruises = exchange.haul_of(table, ("survey", "country", "ship", "year"))[rows]
    spelled = (" ".join(label.replace(":", " ").split()) for label in cruises.unique())
    return list_values(spelled, most=3)


def _without(table: Table, coarse: np.ndarray, fine: np.ndarray) -> str:
    for meaning in ("length_code", "country", "ship", "survey", "year"):
        values = exchange.field_text(table, meaning)
        if not set(values[coarse]) & set(values[fine]):
            where = {exchange.field(table, meaning): sorted(set(values[fine]))}
            return f"To do without them, give {option(where=where)}."
    return f"To do without them, select the others with {option('where')} or {option('years')}."
