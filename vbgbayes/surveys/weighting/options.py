"""The options for weighting by the catch, and the steps from them to a weight for each row."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.surveys.columns.measurements import Columns, check_width, unusable_rows
from vbgbayes.surveys.columns.roles import flag_of
from vbgbayes.surveys.datras import exchange
from vbgbayes.surveys.groups import as_names
from vbgbayes.surveys.pipeline import Selection, in_use
from vbgbayes.surveys.source import Source
from vbgbayes.surveys.survey import Subsampling
from vbgbayes.surveys.tables.load import as_one_table, read_tables
from vbgbayes.surveys.tables.recode import for_second_file
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.weighting import catches
from vbgbayes.surveys.weighting.strata import Strata, find_strata
from vbgbayes.surveys.weighting.subsampling import chance_of_random, quota_width
from vbgbayes.surveys.weighting.weights import SCHEMES, weigh


@dataclass(frozen=True)
class Weighting:
    """The weighting options of `read_survey`. `records` are the DATRAS tables that were read."""

    weighting: str | None
    catch: Any
    catch_length: str | None
    catch_count: str | None
    strata: str | Iterable[str]
    stratum_width: float | None
    bin_label: str | None
    saved_as: Mapping[str, Any]
    selection: Selection
    records: Mapping[str, Table] = field(default_factory=dict)

    @property
    def scheme(self) -> str | None:
        return None if self.weighting == "none" else self.weighting

    @property
    def needed(self) -> list[str]:
        """The columns that may have to be fetched from the hauls."""
        return [*self.selection.where, *self.selection.keep, *as_names(self.strata)]

    def __post_init__(self) -> None:
        check_width(self.stratum_width, "--stratum-width")
        if self.scheme not in (None, *SCHEMES):
            raise InputError(
                f"--weighting must be none, {' or '.join(SCHEMES)}, not '{self.scheme}'."
            )
        for name in ("catch", "catch_length", "catch_count", "strata", "stratum_width"):
            given, flag = getattr(self, name), flag_of(name)
            if given is None or (name == "strata" and not given):
                continue
            if self.scheme is None:
                raise InputError(f"{flag} has no effect without --weighting stratified.")
            if self.catch is None and name in ("catch_length", "catch_count"):
                raise InputError(f"{flag} names a column of the table given with --catch. Add it.")

    def apply(self, table: Table, values: Columns, used: np.ndarray) -> tuple[Table, np.ndarray]:
        """Return the table with an account of the weights, and the weight of each row."""
        if self.scheme is None:
            return table, values["weight"]
        if "weight" in table.source.columns:
            raise InputError("Give either your own --weight or a --weighting, not both.")
        if "sd" in table.source.columns:
            raise InputError(
                f"{table.name} holds mean lengths, but --weighting needs the length of each fish."
            )
        is_aged, matched = self._matched(table, values, used)
        weights = np.ones(len(table))
        weights[is_aged], source = weigh(*matched, self.scheme, self.stratum_width, table.source)
        return replace(table, source=source.with_files(self.catch)), weights

    def subsampling(self, table: Table, values: Columns, used: np.ndarray) -> Subsampling:
        """Work out stratified weights for the rows `used`, without applying them."""
        is_aged, (aged, catch, strata) = self._matched(table, values, used)
        width = quota_width(aged, catch, strata) if catch.includes_aged else None
        blank = Source(table.name, table.source.unit)
        weights, source = weigh(aged, catch, strata, "stratified", width, blank)
        chance = chance_of_random(aged, catch, strata)
        return Subsampling(weights[used[is_aged]], source.notes, source.warnings, width, chance)

    def _matched(
        self, table: Table, values: Columns, used: np.ndarray
    ) -> tuple[np.ndarray, tuple[pd.DataFrame, catches.Catch, Strata]]:
        """Mark the aged rows, and return those fish, the catch, and the strata of both."""
        measured = in_use(unusable_rows(values))
        catch = catches.in_unit(self._catch(table, values, measured), table.source.unit)
        is_aged = measured & ~np.isnan(values["age"])
        aged = pd.DataFrame({n: values[n][is_aged] for n in ("length", "count", "class_width")})
        aged["used"] = used[is_aged]
        strata = find_strata(table.take(is_aged), aged, catch, self.selection, self.strata)
        return is_aged, (aged, catch, strata)

    def _catch(self, table: Table, values: Columns, measured: np.ndarray) -> catches.Catch:
        records, chosen = dict(self.records), self.selection
        if self.catch is not None:
            saved_as = for_second_file(self.saved_as, "encoding", "decimal")
            if not exchange.is_datras(tables := read_tables(self.catch, **saved_as)):
                columns = self.catch_length, self.catch_count
                return catches.catch_in_table(as_one_table(tables), *columns, self.bin_label)
            records |= exchange.gather_records(tables, needed="HL")
        if not records:
            return catches.catch_in_survey(table, values, measured)
        return catches.catch_in_datras(records, chosen.species, chosen.quarter, self.needed)
