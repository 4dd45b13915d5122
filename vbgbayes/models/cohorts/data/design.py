"""A cohort problem's data on the grid, in the Stan program's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array, Index
from vbgbayes.errors import InputError
from vbgbayes.fitting.encoding import rounded
from vbgbayes.models.cohorts.data.calendar import DAY_COLUMNS, AgeClasses, Calendar
from vbgbayes.models.cohorts.data.grid import Grid
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.cohorts.predict.series import contrasts
from vbgbayes.models.grouping import UNASSIGNED

# The slopes `<key>_effect`, and the series on which they act.
COVARIATES = {"covariate": "linf", "entry_covariate": "first_age_mean"}


@dataclass(frozen=True)
class Design:
    """Reads the tables and options of a fit's inputs; `samples.survey_tables` describes them.

    A sample is the fish of one year, age, period, group and source, and a cell is all samples of
    a year and age. A catch is the samples that differ only in their group. Groups are sexes or
    areas, each with cohorts of its own. Bands of age or length divide the life of one population.
    Either gives limitation several series.
    """

    tables: dict[str, pd.DataFrame]
    options: CohortOptions

    @cached_property
    def grid(self) -> Grid:
        return Grid(**self.options.grid)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.grid, **self.options.calendar)

    @property
    def scale(self) -> float:
        """The length that the program takes as 1."""
        return float(self.options.scale)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The table ``cells``, scaled, with each sample's place on every axis."""
        table = self.tables["cells"]
        row, column = self.grid.places(table)
        caught = [name for name in ("year", "age", "period", "source") if name in table]
        return pd.DataFrame(
            {
                "catch": table.groupby(caught).ngroup().to_numpy(),
                "row": row,
                "column": column,
                "cohort": row - column,
                "cell": np.unique(row * self.grid.n_ages + column, return_inverse=True)[1],
                "survey": self.calendar.survey_of(row, np.asarray(table.get("period", 0))),
                **{name: np.asarray(table.get(name, 0)) for name in ("group", "source")},
                **{name: table[name].to_numpy() for name in DAY_COLUMNS if name in table},
                "n": rounded(table["n"].to_numpy(float)),
                "mean": rounded(table["mean"].to_numpy() / self.scale),
                "ss": rounded((table["ss"].to_numpy() / self.scale**2).round(12)),
            }
        )

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The ``row``, ``column`` and ``cohort`` of each cell with fish."""
        return self.samples.groupby("cell")[["row", "column", "cohort"]].first()

    @property
    def is_split(self) -> bool:
        return len(self.cells) < len(self.samples)

    @cached_property
    def components(self) -> pd.DataFrame | None:
        """Where samples are mixtures: each component's ``sample``, ``age_class`` and ``share``."""
        if "parts" not in self.tables:
            return None
        mixed = self.tables["parts"]
        sample = pd.Index(self.tables["cells"]["sample"]).get_indexer(mixed["sample"])
        mixed = mixed.assign(sample=sample)[sample >= 0].sort_values("sample", kind="stable")
        mixed["row"] = self.samples["row"].to_numpy()[mixed["sample"]]
        mixed["column"] = ((mixed["age"] - self.grid.first_age) / self.grid.time_step).round()
        keys = ["row", "column", "group", *(name for name in DAY_COLUMNS if name in mixed)]
        return mixed.assign(age_class=mixed.groupby(keys).ngroup()).astype({"column": np.intp})

    @cached_property
    def age_classes(self) -> AgeClasses:
        """The fish of one group and true age on one day, as far as the samples hold any."""
        parts = self.components
        seen = self.samples if parts is None else parts.groupby("age_class").first()
        return self.calendar.classes_of_samples(seen)

    @cached_property
    def typical_length(self) -> Array:
        """A smooth mean length at each age, relative to the scale."""
        return np.array(self.options.typical_length)

    @property
    def source_contrasts(self) -> Array:
        """Columns that span the sources' offsets, whose mean by their shares is zero."""
        columns, shares = contrasts(len(self.options.sources)), self.options.mean_shares
        return columns - shares @ columns if shares else columns

    @property
    def n_groups(self) -> int:
        return max(len(self.options.groups), 1)

    @property
    def has_bands(self) -> bool:
        return bool(self.options.age_groups or self.options.length_groups)

    @cached_property
    def group_names(self) -> list[str]:
        """The labels of the series of limitation; one empty label where there is only one."""
        kind = "age" if self.options.age_groups else "length"
        return self.options.groups or band_labels(kind, self.options[f"{kind}_groups"])

    def count(self, per: str) -> int:
        """Return how many values a level or effect has, given what it has one for."""
        pooled_years = self.options.limitation == "yearly" and self.options.pooling != "none"
        slopes = len(self.covariate_names)
        return {
            "series": len(self.group_names),
            "group": self.n_groups,
            "covariate": slopes * self._slopes_each("covariate"),
            "entry_covariate": (
                slopes * self._slopes_each("entry_covariate") * self.options.entry_covariates
            ),
            "response": int(pooled_years and not self.options.smooth_years),
            "source": max(len(self.options.sources) - 1, 0),
            "fit": 1,
        }[per]

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The coordinates of the draws."""
        years, ages = self.grid.years(), self.grid.ages
        return {
            "year": years[:-1],
            "entry_year": years,
            "survey_year": self.calendar.survey_labels(),
            "age": ages,
            "entry_age": ages[1:],
            "group": self.group_names,
            "covariate": self.covariate_names,
            "source": self.options.sources,
        }

    @cached_property
    def bands(self) -> Index:
        """The band that governs each step from a year and age, (year - 1, age - 1)."""
        shape = (self.grid.n_years - 1, self.grid.n_ages - 1)
        if "length_groups" in self.tables:
            return self.tables["length_groups"]["group"].to_numpy(np.intp).reshape(shape)
        return np.broadcast_to(np.searchsorted(self.options.age_groups, self.grid.ages[1:]), shape)

    def series_of(self, step: Any, age: Any, group: Any) -> Index:
        """Return the series of limitation that acts on these steps from a year, age and group."""
        return self.bands[np.minimum(step, len(self.bands) - 1), age] + group

    @cached_property
    def series_share(self) -> Array:
        """Averages the series that each group lives through, (group, series)."""
        count = self.count("series")
        return np.full((1, count), 1 / count) if self.has_bands else np.eye(count)

    @cached_property
    def covariate_names(self) -> list[str]:
        if "covariates" not in self.tables:
            return []
        return list(self.tables["covariates"].columns[1 + self.options.covariates_by_group :])

    def _slopes_each(self, per: str) -> int:
        series = len(self.group_names) if per == "covariate" else self.n_groups
        return series if self.options.group_slopes else 1

    def covariates(self, per: str, ahead: int = 0) -> Array:
        """Return what each slope multiplies, (time, series, slope); NaN where it is not given."""
        values = self.centred_covariates(per, ahead)
        if not self.options.group_slopes:
            return values
        n_years, n_series, _ = values.shape
        own = values[..., None] * np.eye(n_series)[:, None]
        return own.reshape(n_years, n_series, self.count(per))

    def centred_covariates(self, per: str, ahead: int = 0) -> Array:
        """Return each covariate less its mean over the survey, (time, series, covariate)."""
        years = self._covariate_years(per, ahead)
        count = self.count("series" if per == "covariate" else "group")
        if not self.count(per):
            return np.zeros((len(years), count, 0))
        table = self.tables["covariates"].set_index("year")
        tables = [table] * count
        if self.options.covariates_by_group:
            tables = [table[table.iloc[:, 0] == group] for group in range(count)]
        values = np.stack([each[self.covariate_names].reindex(years) for each in tables], axis=1)
        return values - values[: len(years) - ahead].mean(axis=0)

    def _covariate_years(self, per: str, ahead: int = 0) -> Array:
        """Return the years whose covariates act on each step, or on each entering cohort."""
        return (self.grid.growth_years if per == "covariate" else self.grid.entry_years)(ahead)

    def covariate_sd(self, per: str) -> Array:
        """Return the SD of each slope's covariate. Priors are on the effect of one SD."""
        return np.sqrt(np.mean(self.covariates(per) ** 2, axis=(0, 1)) * self._slopes_each(per))

    def explained(self, values: Mapping[str, Array], ahead: int = 0) -> dict[str, Array]:
        """Return by series what the covariates add to it, (time, series, draw)."""
        return {
            name: self.covariates(per, ahead) @ values[f"{per}_effect"].reshape(self.count(per), -1)
            for per, name in COVARIATES.items()
            if self.count(per)
        }

    def response_at_entry(self, values: Mapping[str, Array]) -> Array | float:
        """Return what entering fish show of the year before's extra growth, (year, group, draw)."""
        if "first_age_response" not in values:
            return 0.0
        linf, steps = values["linf"], self.grid.n_years - 1
        if self.count("entry_covariate"):  # Their own slopes then hold all that covariates do.
            linf = linf - self.explained(values, len(linf) - steps)["linf"]
        deviation = (linf - linf[:steps].mean(axis=0))[:, : self.n_groups]
        share = -values["first_age_response"] * np.expm1(-self.grid.time_step * values["k"])
        return share * np.pad(deviation, [(1, 0), (0, 0), (0, 0)])

    def require_covariates(self, ahead: int) -> None:
        """Refuse a forecast of ``ahead`` steps that runs past the covariates."""
        for per in COVARIATES:
            if (lacking := np.isnan(self.covariates(per, ahead)).any(axis=(1, 2))).any():
                year = int(self._covariate_years(per, ahead)[lacking.argmax()])
                raise InputError(
                    f"The forecast needs the covariates of {year}, "
                    "which act from that year's survey to the next. Add the year to their table."
                )

    def of_group(self, group: int) -> pd.DataFrame:
        """Return the samples that can hold fish of a group."""
        return self.samples[self.samples["group"].isin([group, UNASSIGNED])]


def band_labels(kind: str, bounds: list[float]) -> list[str]:
    """Return labels such as ``age<=3``; one empty label without bands."""
    if not bounds:
        return [""]
    between = [f"{low:g}<{kind}<={high:g}" for low, high in pairwise(bounds)]
    return [f"{kind}<={bounds[0]:g}", *between, f"{kind}>{bounds[-1]:g}"]
