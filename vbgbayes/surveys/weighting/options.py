"""The options for weighting by the catch, and the steps from them to a weight for each row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.measurements import Columns, check_width, unusable_rows
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.pipeline import Selection, in_use
from vbgbayes.surveys.source import Source
from vbgbayes.surveys.survey import Subsampling
from vbgbayes.surveys.tables.load import as_one_table, read_tables
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.weighting import catches
from vbgbayes.surveys.weighting.strata import Strata, find_strata
from vbgbayes.surveys.weighting.subsampling import chance_of_random, quota_width
from vbgbayes.surveys.weighting.weights import SCHEMES, weigh


@dataclass(frozen=True)
class Weighting:
    """The weighting options of `read_survey`. `scheme` is None for no weighting."""

    scheme: str | None
    catch: Any
    catch_length: str | None
    catch_count: str | None
    strata: tuple[str, ...]
    stratum_width: float | None
    bin_label: str | None
    saved_as: Mapping[str, Any]

    def __post_init__(self) -> None:
        check_width(self.stratum_width, "--stratum-width")
        if self.scheme not in (None, *SCHEMES):
            raise InputError(
                f"--weighting must be none, {' or '.join(SCHEMES)}, not '{self.scheme}'."
            )
        given = {
            "--catch": self.catch,
            "--catch-length": self.catch_length,
            "--catch-count": self.catch_count,
            "--strata": self.strata or None,
            "--stratum-width": self.stratum_width,
        }
        for flag in (flag for flag, value in given.items() if value is not None):
            if self.scheme is None:
                raise InputError(f"{flag} has no effect without --weighting stratified.")
            if self.catch is None and flag.startswith("--catch-"):
                raise InputError(f"{flag} names a column of the table given with --catch. Add it.")

    def apply(
        self,
        table: Table,
        values: Columns,
        used: np.ndarray,
        records: dict[str, Table],
        selection: Selection,
    ) -> tuple[Table, np.ndarray]:
        """Return the table with an account of the weights, and the weight of each row.

        `used` marks the rows that stay, and `records` are the DATRAS tables read with them.
        """
        if self.scheme is None:
            return table, values["weight"]
        if "weight" in table.source.columns:
            raise InputError("Give either your own --weight or a --weighting, not both.")
        if "sd" in table.source.columns:
            raise InputError(
                f"{table.name} holds mean lengths, but --weighting needs the length of each fish."
            )
        is_aged, matched = self._matched(table, values, used, records, selection)
        weights = np.ones(len(table))
        weights[is_aged], source = weigh(*matched, self.scheme, self.stratum_width, table.source)
        return replace(table, source=source.with_files(self.catch)), weights

    def subsampling(
        self,
        table: Table,
        values: Columns,
        used: np.ndarray,
        records: dict[str, Table],
        selection: Selection,
    ) -> Subsampling:
        """Work out stratified weights without applying them. The arguments are those of `apply`."""
        is_aged, (aged, catch, strata) = self._matched(table, values, used, records, selection)
        width = quota_width(aged, catch, strata) if catch.includes_aged else None
        blank = Source(table.name, table.source.unit)
        weights, source = weigh(aged, catch, strata, "stratified", width, blank)
        chance = chance_of_random(aged, catch, strata)
        return Subsampling(weights[used[is_aged]], source.notes, source.warnings, width, chance)

    def _matched(
        self,
        table: Table,
        values: Columns,
        used: np.ndarray,
        records: dict[str, Table],
        selection: Selection,
    ) -> tuple[np.ndarray, tuple[pd.DataFrame, catches.Catch, Strata]]:
        """Mark the aged rows, and return those fish, the catch, and the strata of both."""
        measured = in_use(unusable_rows(values))
        catch = self._catch(table, values, measured, records, selection)
        catch = catches.in_unit(catch, table.source.unit)
        is_aged = measured & ~np.isnan(values["age"])
        aged = pd.DataFrame({n: values[n][is_aged] for n in ("length", "count", "class_width")})
        aged["used"] = used[is_aged]
        strata = find_strata(
            table.take(is_aged), aged, catch, selection.where, selection.keep, self.strata
        )
        return is_aged, (aged, catch, strata)

    def _catch(
        self,
        table: Table,
        values: Columns,
        measured: np.ndarray,
        records: dict[str, Table],
        selection: Selection,
    ) -> catches.Catch:
        if self.catch is not None:
            tables = read_tables(self.catch, **self.saved_as)
            if not exchange.is_datras(tables):
                listing = as_one_table(tables)
                return catches.catch_in_table(
                    listing, self.catch_length, self.catch_count, self.bin_label
                )
            records = records | exchange.gather_records(tables, needed="HL")
        if not records:
            return catches.catch_in_survey(table, values, measured)
        needed = [*selection.where, *selection.keep, *self.strata]
        return catches.catch_in_datras(records, selection.species, selection.quarter, needed)
