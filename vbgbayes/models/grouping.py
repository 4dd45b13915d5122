"""Groups within one fit, and the fish that belong to none."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.messages import Message
from vbgbayes.models.options import Grouping
from vbgbayes.priors import Fixed
from vbgbayes.surveys.groups import UNSEXED
from vbgbayes.surveys.source import Source, list_values

UNASSIGNED = -1
UNASSIGNED_LABEL = "unassigned"
MOST_GROUPS = 60
OVERALL = "average of these groups alone, not the mean of a population of groups"


def is_sex(column: str) -> bool:
    return bool(re.search("sex|gender", column, re.IGNORECASE))


def group_column(data: Any, group: str | None) -> str | None:
    """Return the name of the groups' column in data already read, which keep "SEX" as "sex"."""
    if group is not None and not isinstance(group, str):
        raise InputError(f"group must be the name of one column, not {group!r}.")
    source = getattr(data, "source", None)
    if not isinstance(source, Source) or group is None or group in data.rows:
        return group
    return next((role for role, name in source.columns.items() if name == group), group)


def assign_groups(
    rows: pd.DataFrame, group: str | None, unassigned: Iterable[object] | str | None
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return each row's group number, and the options ``group``, ``groups`` and ``unassigned``.

    Fish without a label have no group. Nor have those with a label in ``unassigned``, which in a
    column of sex defaults to the usual words for an unknown sex.
    """
    if group is None:
        if unassigned:
            raise InputError("unassigned needs groups: name their column with group= (--group).")
        return np.zeros(len(rows), np.int8), {"group": None, "groups": [], "unassigned": []}
    codes, values = pd.factorize(rows[group], sort=True)
    labels = [label_of(value) for value in values]
    if unassigned is None:
        apart = [each for each in labels if is_sex(group) and UNSEXED.fullmatch(each)]
    else:
        apart = [unassigned] if isinstance(unassigned, str) else list(map(label_of, unassigned))
    if unknown := [each for each in apart if each not in labels]:
        raise InputError(
            f"No fish has {group} '{unknown[0]}'. Choose unassigned from: {list_values(labels)}."
        )
    groups = [each for each in dict.fromkeys(labels) if each and each not in apart]
    if not 2 <= len(groups) <= MOST_GROUPS:
        raise InputError(
            f"Column '{group}' gives {len(groups)} group(s) ({list_values(groups) or 'none'}), and "
            f"a fit takes 2 to {MOST_GROUPS}. Name another column, or drop group= (--group)."
        )
    numbers = [groups.index(each) if each in groups else UNASSIGNED for each in labels]
    # A missing label has the code -1, which picks the last entry.
    member = np.array([*numbers, UNASSIGNED], np.int8)[codes]
    return member, {"group": group, "groups": groups, "unassigned": apart}


def group_labels(options: dict[str, Any], member: Any) -> np.ndarray:
    return np.array([*options["groups"], UNASSIGNED_LABEL], dtype=object)[member]


class GroupedFit(Fit):
    """A fit to a table ``fish`` whose column ``group`` numbers the option ``groups``."""

    unassigned_fish = "follow the average of the groups"
    options: Grouping

    @property
    def rows(self) -> pd.DataFrame:
        return self.inputs.tables["fish"]

    @property
    def group_names(self) -> list[str]:
        """The labels of the groups; empty for a fit without groups."""
        return list(self.options.groups)

    def overall(self, name: str) -> xr.DataArray:
        """Return the draws of what the prior of this name is on: with groups, their average.

        That is the average of these groups alone, and no mean of a population of groups.
        """
        return self.draws[f"overall_{name}" if f"overall_{name}" in self.draws else name].copy()

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        return super()._under_priors(**(stand_ins or {n: self.overall(n) for n in self.priors}))

    def with_average(self, values: Any) -> np.ndarray:
        """Return (chain, draw, group, ...) with the groups' average last, where -1 finds it."""
        each = values if self.group_names else values.expand_dims("group")
        array = each.transpose(*SAMPLE_DIMS, "group", ...).values
        return np.concatenate([array, array.mean(axis=2, keepdims=True)], axis=2)

    def table_of(self, name: str, values: xr.DataArray, level: float, **more: Any) -> pd.DataFrame:
        """Tabulate one quantity, group by group, beside ``more`` columns that have no draws."""
        dims = sorted(values.dims, key=lambda dim: (dim != "group", dim != "year"))
        dims = [dim for dim in dims if dim not in SAMPLE_DIMS]
        values = values.transpose(*SAMPLE_DIMS, *dims)
        if not dims:
            values = values.expand_dims("row")
        table = self.tabulate(values.to_dataset(name=name), level)
        table = table if dims else table.drop(columns="row")
        return table.assign(**{n: each.transpose(*dims).values.ravel() for n, each in more.items()})

    def between_groups(self, quantities: dict[str, xr.DataArray], level: float) -> pd.DataFrame:
        """Return, for each pair of groups, the first one's value less the second's."""
        labels = np.array(self.group_names, dtype=object)
        if not len(labels):
            raise InputError("This fit has no groups. Fit again with group= (--group COLUMN).")
        first, second = np.triu_indices(len(labels), 1)
        tables = []
        for name, values in quantities.items():
            plain = values.drop_vars("group")
            gap = plain.isel(group=first) - plain.isel(group=second)
            table = self.table_of("difference", gap, level).drop(columns="group")
            if self.method == "sample":
                table["p_positive"] = (gap > 0).mean(SAMPLE_DIMS).values
            names = {"quantity": name, "first": labels[first], "second": labels[second]}
            tables.append(pd.concat([pd.DataFrame(names), table], axis=1))
        return pd.concat(tables, ignore_index=True)

    def without_one_fish(self, point: pd.Series, columns: dict[str, str]) -> pd.DataFrame:
        """Return the rows less one fish. ``columns`` names the point's entry for each column."""
        rows = self.rows
        same = np.all([rows[name] == point[entry] for name, entry in columns.items()], axis=0)
        if self.group_names:
            same &= group_labels(self.options, rows["group"]) == point["group"]
        count = rows["count"].to_numpy().copy()
        count[np.flatnonzero(same)[0]] -= 1
        return rows.assign(count=count)[count > 0].reset_index(drop=True)

    def describe_groups(self, parameters: str) -> list[str]:
        """Return sentences on the groups."""
        if not self.group_names:
            return []
        counts, apart = self._fish_by_group()
        listed = list_values(f"{label} ({count:,.0f} fish)" for label, count in counts.items())
        pooled = "partly pooled" if self.method == "sample" else "with no pooling"
        texts = [
            f"Groups by {self.options.group}: {listed}. Each has its {parameters}, {pooled}. "
            "Overall values average these groups alone: their intervals hold for no other group."
        ]
        if apart:
            quoted = [f"'{each}'" for each in self.options.unassigned]
            labels = " or ".join([*quoted, "no label"])
            texts.append(f"The {apart:,.0f} fish with {labels} {self.unassigned_fish}.")
        return texts

    def describe_fixed(self) -> list[str]:
        """Return a sentence on the parameters that are held fixed, if any."""
        fixed = [f"{name} = {p.value:g}" for name, p in self.priors.items() if isinstance(p, Fixed)]
        return [f"Fixed: {', '.join(fixed)}."] if fixed else []

    def small_groups(self, fewest: int = 10) -> list[str]:
        """Return a warning about groups with too few fish to stand alone."""
        counts, _ = self._fish_by_group()
        small = [f"{label} ({count:g})" for label, count in counts.items() if count < fewest]
        if not small:
            return []
        effect = (
            "Their results lean on the other groups."
            if self.method == "sample"
            else "Maximum likelihood does not pool groups: sample the posterior instead."
        )
        text = f"Groups with fewer than {fewest} fish: {list_values(small)}. {effect}"
        return [Message("small_groups", text)]

    def _fish_by_group(self) -> tuple[dict[str, float], float]:
        counts = self.rows.groupby("group")["count"].sum()
        named = {label: counts.get(number, 0) for number, label in enumerate(self.group_names)}
        return named, counts.get(UNASSIGNED, 0)


def label_of(value: object) -> str:
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value).strip()
