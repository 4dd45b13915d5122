"""The cohort model's likelihood by cell and by fish: the twin of ``stan/functions/cells.stan``.

A cohort's cells share its deviation, and a cell's fish share its survey noise. So each point's
density is conditional on all other points, which is the factor that leaving it out removes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.points import Points, Rows
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.data.samples import keys_of
from vbgbayes.models.cohorts.loo.own_effects import CellMeans, OwnEffects, cell_means
from vbgbayes.models.cohorts.loo.residuals import Residuals, sum_by
from vbgbayes.models.cohorts.loo.sd_noise import SdNoise, SharedFactor
from vbgbayes.models.cohorts.sampler.variables import chain_values


def _sd_noise(fit: Fit) -> SdNoise:
    return SdNoise({str(name): each.values for name, each in fit.draws.items()})


def _scatter_by_cell(each: Residuals) -> Array:
    noise, n = SdNoise(each.values), each.n
    constant = each.by_cell(noise.constant(n) - 0.5 * np.log(n))
    return constant + noise.by_cell(n, each.ss, each.variance, each.cell, each.stretch)


def chain_residuals(fit: Fit, design: Design, informs: Any = True) -> Iterator[Residuals]:
    """Yield the chains one by one, which keeps memory low."""
    for chain in range(fit.draws.sizes["chain"]):
        values = chain_values(fit.draws, design, chain)
        yield Residuals(values, design, informs & (not fit.run.settings.prior_only))


def _by_chain(found: list[Any]) -> list[Array]:
    """Stack the arrays that each chain gave, along a second axis."""
    return [np.stack(each, axis=1) for each in zip(*found, strict=True)]


def cell_scatter(
    residuals: Residuals, own: OwnEffects | None, means: CellMeans, random: np.random.Generator
) -> tuple[Array, Array]:
    """Return each cell's log density of scatter, with its cohort's entering SD integrated out,
    and a draw of each sample's variance given the other cells."""
    n, ss, variance = residuals.n, residuals.ss, residuals.variance
    noise = SdNoise(residuals.values)
    density, options = _scatter_by_cell(residuals), residuals.design.options
    # Under selection the entering SD moves the means too, so the two cannot be integrated apart.
    if own is None or options.selectivity or options.size_limit:
        return density, variance
    inherited, sd, score = own.entering_sd()
    # Only young samples still show the entering SD.
    share = (inherited / variance).mean(axis=1)
    shown = residuals.cell[(share > 0.02) & (sd[own.cohort, 0] > 0)]
    young = np.flatnonzero(np.isin(residuals.cell, shown))
    if not len(young):
        return density, variance
    cells, first, cell = np.unique(residuals.cell[young], return_index=True, return_inverse=True)
    cohorts, cohort = np.unique(own.cohort[young], return_inverse=True)
    sd, score, of_cell = sd[cohorts], score[cohorts], cohort[first]
    stretch = residuals.stretch[:, young]
    rest, inherited = (variance - inherited)[young], inherited[young]
    # The mean of a few fish tells of their SD too, by how far it lies from where it is expected.
    error = residuals.residual[young] - means.centre[residuals.cell[young]]
    beyond = means.variance[residuals.cell[young]] + residuals.values.get("sample_noise", 0.0) ** 2

    def kernel(among_fish: Array) -> Array:
        total = beyond + among_fish / n[young]
        of_mean = np.log(total) + error**2 / total
        of_spread = noise.by_cell(n[young], ss[young], among_fish, cell, stretch)
        return of_spread - sum_by(of_mean, cell) / 2

    drawn = kernel(variance[young])
    # Nodes lie about as far apart as the SD of the narrowest posterior, in SDs of the prior.
    worth = 1 / (0.5 / n[young] + np.median(residuals.values.get("sd_noise", 0.0)) ** 2)
    widest = np.quantile(sd, 0.9, 1, keepdims=True)
    sharpest = (sum_by(share[young, None] ** 2 * worth, cohort) * widest**2).max()
    reach = max(4.5, np.abs(score).mean(axis=1).max() + 2)
    nodes = np.linspace(-reach, reach, int(min(2 * reach * np.sqrt(1 + sharpest) / 1.3, 200)) + 2)
    whole, chosen = np.zeros_like(sd), np.zeros_like(drawn)
    others = np.zeros((len(cells), sd.shape[1]))
    for node in nodes:
        factor = np.exp(2 * sd * (node - score))
        gain = kernel(rest + inherited * factor[cohort]) - drawn
        joint = sum_by(gain, of_cell) + (score**2 - node**2) / 2
        weight = np.exp(np.clip(joint[of_cell] - gain, -600, 600))
        whole += np.exp(np.clip(joint, -600, 600))
        others += weight
        chosen = np.where(random.random(weight.shape) * others <= weight, factor[of_cell], chosen)
    density[cells] += np.log(whole)[of_cell] - np.log(others)
    variance = variance.copy()
    variance[young] = rest + inherited * chosen[cell]
    return density, variance


def cell_points(fit: Fit, design: Design, integrated: bool = True) -> Points:
    """Return the year-age cells as points, by default with `own_effects` integrated out."""
    integrated &= not fit.run.settings.prior_only
    found = []
    for chain, each in enumerate(chain_residuals(fit, design)):
        own = OwnEffects(each, fit.priors) if integrated else None
        means = cell_means(each, design, own.mean_directions() if own else [])
        scatter, variance = cell_scatter(each, own, means, fit.random("entering SDs", chain))
        centre = each.expected + means.centre[each.cell]
        found.append((means.log_density + scatter, means.variance, centre, variance, each.gap))
    density, shared, centre, variance, gap = _by_chain(found)
    samples, cell = design.tables["cells"], design.samples["cell"].to_numpy()
    n, sd_noise = samples["n"].to_numpy(float)[:, None, None], _sd_noise(fit)
    noise = fit.draws["sample_noise"].values ** 2 if "sample_noise" in fit.draws else 0.0
    totals = design.tables.get("totals", samples)[["year", "age", "n_fish", "n", "mean", "ss"]]
    totals = totals.merge(samples[["year", "age"]].drop_duplicates())
    # The design numbers cells by their time, which within a year need not be the order of ages.
    numbers = samples.assign(cell=cell).groupby(["year", "age"])["cell"].first().to_numpy()

    def samples_of(rows: Rows) -> tuple[Rows, Rows, Array]:
        """Return the rows' samples, the place of each one's row, and its share of that row."""
        place, sample = np.nonzero(numbers[rows, None] == cell)
        return sample, place, n[sample] / sum_by(n[sample], place)[place]

    def log_likelihood_of_means(rows: Rows) -> Array:
        sample, place, share = samples_of(rows)
        own = share**2 * (variance[sample] / n[sample] + noise)
        total = shared[numbers[rows]] + sum_by(own, place)
        seen = samples["mean"].to_numpy()[sample, None, None]
        error = sum_by(share * (seen - centre[sample]), place)
        return np.moveaxis(-0.5 * (np.log(2 * np.pi * total) + error**2 / total), 0, -1)

    def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
        sample, place, share = samples_of(rows)
        own, size = variance[sample], n[sample]
        means = random.normal(centre[sample], np.sqrt(own / size + noise))
        own, stretch = sd_noise.draw(own, place, random)
        means += stretch * gap[sample]
        mean = sum_by(share * means, place)
        ss = own * random.chisquare(np.maximum(size - 1, 1e-9), own.shape)
        freedom = sum_by(size, place) - 1
        ss = sum_by(ss + size * (means - mean[place]) ** 2, place)
        sd = np.sqrt(ss / np.where(freedom > 1e-9, freedom, np.nan))
        new = {"mean": random.normal(mean, np.sqrt(shared[numbers[rows]])), "sd": sd}
        return {name: np.moveaxis(values, 0, -1) for name, values in new.items()}

    freedoms = (totals["n"] - 1).where(totals["n"] > 1)
    table = totals.assign(sd=np.sqrt(totals["ss"] / freedoms), count=1)

    def log_likelihood(rows: Rows) -> Array:
        return np.moveaxis(density[numbers[rows]], 0, -1)

    return Points("cell", table, ("mean", "sd"), log_likelihood, replicate, log_likelihood_of_means)


def years_log_likelihood(fit: Fit, design: Design, years: list[int], given: list[int]) -> Array:
    """Return the joint log density (chain, draw) of some years' cells, given those of others.

    The cohorts' deviations and the effects of those years' surveys are integrated out.
    """
    by_cell = design.tables["cells"].groupby(design.samples["cell"].to_numpy())
    row, cell_year = design.cells["row"].to_numpy(), by_cell["year"].first().to_numpy()
    total = np.zeros((fit.draws.sizes["chain"], fit.draws.sizes["draw"]))
    known = np.isin(cell_year, given)
    for step in np.unique(row[np.isin(cell_year, years)]):
        chosen = row == step
        for chain, each in enumerate(chain_residuals(fit, design, known)):
            total[chain] += _survey_density(each, chosen)
        known |= chosen
    return total


def _survey_density(each: Residuals, chosen: Array) -> Array:
    """Return the log density of the cells of one time step, which are all of different cohorts."""
    design, values = each.design, each.values
    own = np.flatnonzero(chosen[each.cell])
    shared, (centre,) = each.shared_error(each.residual)
    cell, samples = each.cell[own], design.samples.iloc[own]
    residual, survey = each.residual[own] - centre[cell], samples["survey"].to_numpy()
    covariance = (cell[:, None] == cell) * shared[cell].T[:, :, None]
    covariance += np.eye(len(own)) / each.precision[own].T[:, :, None]
    if "year_effect" in values:
        typical = design.scale * design.typical_length[samples["column"], None]
        residual += values["year_effect"][survey] * typical
        pattern = (survey[:, None] == survey) * typical * typical.T
        covariance += values["year_effect_spread"][:, None, None] ** 2 * pattern
    solved = np.linalg.solve(covariance, residual.T[:, :, None])[:, :, 0]
    deviance = np.linalg.slogdet(2 * np.pi * covariance)[1] + np.sum(residual.T * solved, axis=1)
    n, noise = each.n[own], SdNoise(values)
    numbered = np.unique(cell, return_inverse=True)[1]
    scatter = noise.by_cell(n, each.ss[own], each.variance[own], numbered, each.stretch[:, own])
    constants = np.sum(noise.constant(n) - 0.5 * np.log(n), axis=0)
    return scatter.sum(axis=0) + constants - 0.5 * deviance


@dataclass(frozen=True)
class _SampleModel:
    """What the model expects of each sample given the others, as (sample, chain, draw).

    ``error`` is the variance of its mean beyond sampling error. ``shared`` holds what the cell's
    other samples say of the factor that their variances share.
    """

    centre: Array
    error: Array
    variance: Array
    noise: SdNoise
    shared: SharedFactor | None

    def log_density(self, samples: Rows, n: Array, mean: Array, ss: Array) -> Array:
        """Return the joint log density of ``n`` fish in each of the samples; 0 for no fish."""
        empty = n < 1e-9
        n, mean, ss = (each[:, None, None] for each in (np.where(empty, 1, n), mean, ss))
        total = self.variance[samples] + n * self.error[samples]
        density = np.log(2 * np.pi * total) + n * (mean - self.centre[samples]) ** 2 / total
        variance = (self.shared or self).variance[samples]
        density = self.noise.constant(n) + self.noise.kernel(n, ss, variance) - density / 2
        density[empty] = 0
        if self.shared:
            slope, curvature = self.noise.pull(n, ss * ~empty[:, None, None], variance)
            density += self.noise.laplace_gain(
                self.shared.slope[samples] + slope, self.shared.curvature[samples] + curvature
            )
        return density

    def draw_variance(
        self, samples: Rows, n: Array, ss: Array, random: np.random.Generator
    ) -> Array:
        """Draw the variance among each sample's fish, given ``n`` of them."""
        variance, shape = self.variance[samples], self.noise.shape
        if self.shared and self.noise.log_sd is not None:
            variance = self.shared.variance[samples]
            slope, curvature = self.noise.pull(np.maximum(n, 1), ss, variance)
            curvature += self.shared.curvature[samples]
            move = random.normal(self.shared.slope[samples] + slope, np.sqrt(curvature)) / curvature
            variance = variance * np.exp(self.noise.log_sd * move)
        if shape is None:
            return variance
        return ((shape - 1) * variance + ss / 2) / random.gamma(shape + np.maximum(n - 1, 0) / 2)


def fish_points(fit: Fit, design: Design) -> Points:
    found = []
    for each in chain_residuals(fit, design):
        shared, (centre,) = each.shared_error(each.residual)
        shared, innovation = shared[each.cell], each.residual - centre[each.cell]
        # What the cell's other samples say of the error that they share.
        precision, score = (
            each.informs.any() * (each.by_cell(x)[each.cell] - x)
            for x in (each.precision, each.precision * innovation)
        )
        shared = shared / (1 + shared * precision)
        error = shared + each.values.get("sample_noise", 0.0) ** 2
        expected = each.expected + centre[each.cell] + shared * score
        found.append((expected, error, each.variance, *each.stretch))
    centre, error, variance, *stretch = _by_chain(found)
    samples, keys = design.tables["cells"], keys_of(design.tables["cells"])
    noise, factor, cell = _sd_noise(fit), None, design.samples["cell"].to_numpy()
    if noise.log_sd is not None and not fit.run.settings.prior_only:
        n, ss = (samples[name].to_numpy(float)[:, None, None] for name in ("n", "ss"))
        factor = noise.shared(n, ss, variance, cell, np.array(stretch))
        slope, curvature = noise.pull(n, ss, factor.variance)
        factor = factor._replace(
            slope=factor.slope[cell] - slope, curvature=factor.curvature[cell] - curvature
        )
    model = _SampleModel(centre, error, variance, noise, factor)
    alike = design.tables["fish"].groupby([*keys, "length", "weight"], as_index=False)
    table = alike["count"].sum()
    of_samples, of_fish = (pd.MultiIndex.from_frame(each[keys]) for each in (samples, table))
    sample = of_samples.get_indexer(of_fish)
    whole = samples[["n", "mean", "ss"]].to_numpy(float).T
    # Weights are scaled to add up to each sample's effective size.
    totals = np.bincount(sample, table["count"] * table["weight"], len(samples))
    table["weight"] *= whole[0, sample] / totals[sample]
    others = np.array(without_fish(whole[:, sample], table["length"], table["weight"]))

    def log_likelihood(rows: Rows) -> Array:
        distinct, place = np.unique(sample[rows], return_inverse=True)
        with_fish = model.log_density(distinct, *whole[:, distinct])[place]
        return np.moveaxis(with_fish - model.log_density(sample[rows], *others[:, rows]), 0, -1)

    def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
        n, mean, ss = others[:, rows, None, None] * (not fit.run.settings.prior_only)
        centre, error = model.centre[sample[rows]], model.error[sample[rows]]
        own = model.draw_variance(sample[rows], n, ss, random)
        left = error / (1 + error * n / own)
        centre = centre + left * n / own * (mean - centre)
        return {"length": np.moveaxis(random.normal(centre, np.sqrt(left + own)), 0, -1)}

    return Points("fish", table, ("length",), log_likelihood, replicate)


def without_fish(statistics: Array, length: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Return a sample's n, mean and sum of squares less one fish."""
    n, mean, ss = statistics
    rest = np.maximum(n - weight, 0)
    lever = weight / np.where(rest > 1e-9, rest, np.inf)
    gap = mean - length
    return rest, mean + lever * gap, np.maximum(ss - lever * n * gap**2, 0)
