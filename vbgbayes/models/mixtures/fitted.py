"""Ages, keys and fitted numbers under the draws of a mixture."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_numbers
from vbgbayes.arrays import Array, Index
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, Fit, quantile_names
from vbgbayes.models.mixtures import points
from vbgbayes.models.mixtures.cells import Cells, year_of_sample
from vbgbayes.models.mixtures.counts import LEAST_OVERDISPERSION
from vbgbayes.models.mixtures.dated.variables import cohort_labels, length_at_age
from vbgbayes.models.mixtures.families import COHORT_SHAPE, FAMILIES, between, cohort_classes
from vbgbayes.models.mixtures.modes import mode_table
from vbgbayes.models.mixtures.options import MixtureOptions
from vbgbayes.models.mixtures.slicing import sliced
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.surveys.source import list_values

# Tables by class use at most this many draws of each chain, which leaves their quantiles good to
# about 0.06 SD and makes them four times as fast.
_DRAWS_FOR_CLASSES = 250


class FittedMixture(Fit):
    """The tables of a `MixtureFit`, which its sentences are computed from."""

    options: MixtureOptions

    @cached_property
    def cells(self) -> Cells:
        """The data as arrays by sample and class."""
        return Cells.of(self.inputs.tables["classes"])

    @property
    def samples(self) -> list[Any]:
        """The labels of the samples."""
        return list(self.cells.samples)

    def ages(self, level: float = 0.9) -> pd.DataFrame:
        """Return one row for each sample and age.

        ``proportion``, ``number``, ``mean`` and ``sd`` each come with an interval, as in
        ``mean_q5`` and ``mean_q95``. ``number`` divides the sample's total, raised or not, among
        the ages. Under truncation or a gear it leaves out the fish that could not be caught, and
        ``proportion`` does not. ``sliced_proportion`` is from cohort slicing at these means.

        With ``timing`` there are also the ``year_class`` and its ``exact_age``, the years since its
        birthday. A cohort is listed from just before that day, with no mean until it has a length.
        """
        cells, parts = self.cells, []
        for position, sample in enumerate(self.samples):
            proportion, mean, sd = self._components(position, self.draws)
            number = cells.count[position].sum() * self._caught_by_age(position)
            part = pd.DataFrame({"sample": sample, **self._labels})
            if self.options.timing:
                part = part.assign(**cohort_labels(self.inputs, self.draws, position))
                born = self._at_age(mean, sd, self.draws, np.array([-np.inf, 0, np.inf]))[..., 1]
                proportion = proportion * born / (proportion * born).sum(axis=2, keepdims=True)
            values = {"proportion": proportion, "number": number, "mean": mean, "sd": sd}
            for name, each in values.items():
                part = part.assign(**self._columns(name, each, level))
            by_slicing = sliced(cells.edges, cells.count[position], np.sort(part["mean"]))
            part.loc[part["mean"] <= 0, part.columns.str.match("mean|sd")] = np.nan
            parts.append(part.assign(sliced_proportion=by_slicing / by_slicing.sum()))
        return pd.concat(parts, ignore_index=True)

    def age_given_length(self, level: float = 0.9, sample: Any = None) -> pd.DataFrame:
        """Return the ``probability`` of each age in each class, with an interval: a key."""
        return self._by_class_and_age("probability", level, sample)

    def fitted(self, level: float = 0.9, sample: Any = None) -> pd.DataFrame:
        """Return the ``count`` in each class beside the ``expected`` number, with an interval.

        ``residual`` is the deviance residual at the effective sample size. A posterior adds
        ``predicted_q5`` and ``predicted_q95``, between which a new sample's count should lie.
        """
        cells, draws, parts = self.cells, self._few_draws, []
        for position in self._positions(sample):
            shown = self._shown(position)
            share = self._shares(position, draws)[..., shown]
            count, total = (
                cells.pooled(position, cells.count[position]),
                cells.count[position].sum(),
            )
            part = self._classes(position).assign(count=count[shown])
            part = part.assign(**self._columns("expected", total * share, level))
            size, extra = cells.n[position].sum(), self._overdispersion(draws)
            effective = size if extra is None else np.median((size + extra) / (1 + extra))
            seen, expected = count[shown] / total, part["expected"] / total
            part["residual"] = points.residuals(seen, expected, effective)
            if self.method != "mle":
                random = self.random("fitted counts", position)
                new = points.replicate_counts(share, size, extra, random)
                interval = self._columns("predicted", new * total / round(size), level)
                part = part.assign(**interval).drop(columns="predicted")
            parts.append(part)
        return pd.concat(parts, ignore_index=True)

    def fitted_components(self, level: float = 0.9, sample: Any = None) -> pd.DataFrame:
        """Return the ``expected`` number of each age in each class, with an interval."""
        return self._by_class_and_age("expected", level, sample)

    def modes(self) -> pd.DataFrame:
        """Return the distinct maxima that the search found, best first, by component.

        ``drop`` is how much lower in log density a mode is than the best, and ``starts`` how many
        starts led to it. With several samples the values are averages. With ``timing`` a row is
        a growth curve, and ``weight`` its share of the posterior by Laplace's method.
        """
        if self.options.timing:
            solutions = pd.DataFrame(self.options.solutions)
            return solutions.rename(lambda row: row + 1).reset_index(names="mode")
        return mode_table(json.loads(self.draws.attrs.get("modes", "[]")))

    def growth_curve(self, ages: Any = None, level: float = 0.9) -> pd.DataFrame:
        """Return the mean ``length`` at each ``age`` since the birthday, for a fit with ``timing``.

        By default the ages run in months through the components.
        """
        if not self.options.timing:
            raise InputError("Only a fit with timing has a curve at every age. Use ages().")
        if ages is None:
            ages = np.arange(12 * self.options.components // self.options.spawnings + 1) / 12
        ages = np.atleast_1d(require_numbers("ages", ages, "zero or more"))
        lengths = length_at_age(self._few_draws, ages)
        return pd.DataFrame({"age": ages, **self._columns("length", lengths, level)})

    def separation(self) -> pd.Series:
        """Return the gap between each mean and the next, over the average of their SDs.

        Below 2, two ages of equal strength show as one peak.
        """
        centre = self.describe(self.draws["mean"])["mean"], self.describe(self.draws["sd"])["mean"]
        mean, sd = (np.atleast_2d(each.values).mean(axis=0) for each in centre)
        index = pd.RangeIndex(1, len(mean), name="component")
        return pd.Series(np.diff(mean) / ((sd[:-1] + sd[1:]) / 2), index, name="separation")

    # Arrays whose first axes are (chain, draw).

    def _components(self, position: int, draws: xr.Dataset) -> tuple[Array, Array, Array]:
        year = year_of_sample(self.options, self.inputs.tables["classes"])[1][position]
        chosen = draws.isel(sample=position, year=year, missing_dims="ignore")
        chosen = chosen[["proportion", "mean", "sd"]].transpose(*SAMPLE_DIMS, ...)
        return chosen["proportion"].values, chosen["mean"].values, chosen["sd"].values

    def _joint(self, position: int, draws: xr.Dataset) -> Array:
        """Return the probability that a fish caught is of each age and class."""
        proportion, mean, sd = self._components(position, draws)
        # Samples that share their means share this, the costly part.
        last = self.__dict__.get("_last_classes")
        if last is None or not (np.array_equal(last[0], mean) and np.array_equal(last[1], sd)):
            by_age = self._at_age(mean, sd, draws, self.cells.edges) * self._selected(draws)
            last = self.__dict__["_last_classes"] = mean, sd, by_age
        weight = proportion / (proportion * last[2].sum(axis=3)).sum(axis=2, keepdims=True)
        return self.cells.pooled(position, weight[..., None] * last[2])

    def _shares(self, position: int, draws: xr.Dataset) -> Array:
        """Return the probability that a fish caught is of each class."""
        shares = self._joint(position, draws).sum(axis=2)
        if "strays" not in draws:
            return shares
        strays, even = draws["strays"].values[..., None], self.cells.even_shares()
        return (shares + strays * self.cells.pooled(position, even)) / (1 + strays)

    def _at_age(self, mean: Array, sd: Array, draws: xr.Dataset, edges: Array) -> Array:
        if not self.options.timing:
            return between(FAMILIES[self.options.family], edges, mean, sd)
        shape = {name: draws[name].values[..., None] for name in COHORT_SHAPE}
        return cohort_classes(edges, mean, sd, shape)

    def _selected(self, draws: xr.Dataset) -> Array:
        """Return the chance that a fish of each class is caught, as in mixtures/gear.stan."""
        cells = self.cells
        if not self.options.selectivity:
            return cells.caught * 1.0
        values = {n: draws[n].values[..., None, None] for n in ("l50", "l95") if n in draws}
        gear = gear_of(self.options, values)
        return cells.caught * gear.select(cells.lengths, cells.class_variance)[0]

    def _caught_by_age(self, position: int) -> Array:
        """Return the probability that a fish caught is of each age."""
        if self.options.selectivity or self.options.timing:
            return self._joint(position, self._few_draws).sum(axis=3)
        cells = self.cells
        limits = np.array([cells.edges[:-1][cells.caught][0], cells.edges[1:][cells.caught][-1]])
        proportion, mean, sd = self._components(position, self.draws)
        caught = proportion * self._at_age(mean, sd, self.draws, limits)[..., 0]
        return caught / caught.sum(axis=2, keepdims=True)

    @staticmethod
    def _overdispersion(draws: xr.Dataset) -> Array | None:
        if "overdispersion" not in draws:
            return None
        return np.maximum(draws["overdispersion"].values, LEAST_OVERDISPERSION)

    @property
    def _few_draws(self) -> xr.Dataset:
        step = 1 if self.method == "mle" else -(-self.draws.sizes["draw"] // _DRAWS_FOR_CLASSES)
        return self.draws.isel(draw=slice(None, None, step))

    # Tables.

    @property
    def _labels(self) -> dict[str, Index]:
        steps, first = np.arange(int(self.options.components)), self.options.first_age
        return {"component": steps + 1, "age": steps // self.options.spawnings + first}

    def _by_class_and_age(self, name: str, level: float, sample: Any) -> pd.DataFrame:
        parts = []
        for position in self._positions(sample):
            joint = self._joint(position, self._few_draws).swapaxes(2, 3)
            joint, total = joint[:, :, self._shown(position)], self.cells.count[position].sum()
            values = joint * total if name == "expected" else joint / joint.sum(3, keepdims=True)
            part = self._classes(position).merge(pd.DataFrame(self._labels), how="cross")
            parts.append(part.assign(**self._columns(name, values, level)))
        return pd.concat(parts, ignore_index=True)

    def _shown(self, position: int) -> np.ndarray:
        """Mark a sample's classes, from the first with fish in any sample to the last."""
        total = self.cells.pooled(position, self.cells.count.sum(axis=0))
        return (np.cumsum(total) > 0) & (np.cumsum(total[::-1]) > 0)[::-1]

    def _classes(self, position: int) -> pd.DataFrame:
        rows = self.inputs.tables["classes"][self.cells.sample_of_row == position]
        shown = rows[["lower", "upper", "length"]][self._shown(position)]
        return pd.DataFrame({"sample": self.cells.samples[position], **shown})

    def _columns(self, name: str, values: Array, level: float) -> dict[str, Array]:
        flat = xr.DataArray(values.reshape(*values.shape[:2], -1), dims=(*SAMPLE_DIMS, "row"))
        described = self.describe(flat, level)
        ceiling = 1 if name in ("proportion", "probability") else None
        ends = {f"{name}_{q}": described[q].values.clip(0, ceiling) for q in quantile_names(level)}
        return {name: described["mean"].values, **ends}

    def _positions(self, sample: Any) -> list[int]:
        labels = list(map(str, self.samples))
        if sample is not None and str(sample) not in labels:
            raise InputError(f"There is no sample {sample!r}. Choose from: {list_values(labels)}.")
        return list(range(len(labels))) if sample is None else [labels.index(str(sample))]
