"""The steps that readers share: which fish were asked for, which are of use, and their rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from vbgbayes.surveys.columns.roles import column_or_role
from vbgbayes.surveys.datras.exchange import is_datras
from vbgbayes.surveys.groups import as_names
from vbgbayes.surveys.screening.mixed_rows import warn_of_mixed_rows
from vbgbayes.surveys.screening.outliers import Outliers, screen_outliers
from vbgbayes.surveys.screening.pooling import check_pooling
from vbgbayes.surveys.tables.filters import as_conditions
from vbgbayes.surveys.tables.load import as_list
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels


@dataclass(frozen=True)
class Selection:
    """The fish that the user asked for, and the columns to carry."""

    species: list[Any]
    quarter: list[Any]
    where: Mapping[str, list[Any]]
    keep: tuple[str, ...]

    @classmethod
    def of(cls, species: Any, quarter: Any, where: Any, keep: Any) -> Self:
        """Take the keywords of a reader, each of which may hold no value, one or several."""
        return cls(as_list(species), as_list(quarter), as_conditions(where), as_names(keep))

    @property
    def chosen(self) -> list[str]:
        """The columns and roles by which fish are selected."""
        return [*self.where, *(role for role in ("species", "quarter") if getattr(self, role))]

    def check_mixing(
        self, table: Table, used: np.ndarray, strict: bool = False, all_quarters: bool = False
    ) -> Table:
        """Refuse or warn where the rows `used` pool what should be kept apart."""
        table = check_pooling(table, used, self.keep, self.chosen, strict, all_quarters)
        return table if is_datras([table]) else warn_of_mixed_rows(table, self.keep, used)


def in_use(reasons: Mapping[str, Any]) -> np.ndarray:
    """Mark the rows that no reason leaves out."""
    return ~np.logical_or.reduce(list(reasons.values()))


def finished(
    table: Table,
    values: Mapping[str, Any],
    keep: Iterable[str],
    reasons: Mapping[str, Any],
    outliers: Iterable[Outliers] = (),
    drop_outliers: bool = False,
    flag: str = "--by",
) -> Table:
    """Return the usable rows, with `values` and the labels that `flag` asks to `keep` as cells."""
    table, flagged = screen_outliers(table, outliers, drop_outliers)
    rows = dict(values)
    for name in (name for name in keep if name not in rows):
        rows[name] = labels(table, column_or_role(table, name, flag, table.source.columns))
    table = table.with_frame(pd.DataFrame(rows)).drop_each({**reasons, **flagged})
    table.require_rows()
    return table
