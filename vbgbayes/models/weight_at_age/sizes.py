"""From masses and lengths to sizes, which the cohort program takes for lengths.

A fish's size is the cube root of its mass, once the year's condition is divided out.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.problem import Inputs
from vbgbayes.models.cohorts.data.samples import keys_of, survey_tables
from vbgbayes.models.cohorts.data.unassigned import shared_out
from vbgbayes.models.cohorts.default_priors import ROUNDING
from vbgbayes.models.observation.gear import read_selectivity
from vbgbayes.models.weight_at_age.condition import Condition
from vbgbayes.models.weight_at_age.options import WeightAtAgeOptions
from vbgbayes.priors import Fixed, LogNormal, Prior
from vbgbayes.surveys import Survey
from vbgbayes.surveys.screening.outliers import MAD_TO_SD
from vbgbayes.surveys.weighed import FEWEST_PAIRS, UNMEASURED

# In SDs: a residual counts for no more, so that slips of typing do not bend the line.
_FARTHEST = 3.0
_LENGTH_CLASSES = 12
# Of the masses of one year and age, where a table gives n but no SD.
USUAL_CV = 0.3


@dataclass(frozen=True)
class Relation:
    """Mean mass is q L^r in a year of usual condition; ``sigma`` is the SD of log mass."""

    q: float
    r: float
    sigma: float
    q_se: float
    r_se: float

    def size(self, length: Any) -> Any:
        return np.cbrt(self.q * np.power(length, self.r))

    def length(self, size: Any) -> Any:
        return (size**3 / self.q) ** (1 / self.r)


def with_sizes(inputs: Inputs[WeightAtAgeOptions]) -> Inputs:
    """Return the inputs with the cohort model's tables, made from the table ``weighed``."""
    rows, options = inputs.tables["weighed"], inputs.options
    tables = {name: t for name, t in inputs.tables.items() if name in ("weighed", "covariates")}
    n_fish, condition = float(rows["count"].sum()), 1.0
    if options.form == "means":
        rows = _one_mean_a_sample(rows)
        n_fish = len(rows)
    elif options.form == "lengths":
        selected = bool(options.selectivity or options.size_limit)
        rows, tables["condition"], relation = _sized(rows, selected, inputs.source.name)
        options, condition = replace(options, relation=vars(relation)), rows["condition"]
    rows = shared_out(rows, keys_of(rows))
    tables |= survey_tables(Survey(rows, inputs.source))
    if options.form == "means":
        del tables["fish"]
    cells, share = tables["cells"], rows["count"] * rows["weight"]
    sample = rows.groupby(keys_of(rows)).ngroup()

    def average(values: pd.Series) -> Array:
        return np.bincount(sample, share * values) / cells["abundance"].to_numpy()

    log_size = np.log(rows["length"]) - (rows["sd"] / rows["length"]) ** 2 / 2
    cells["mass"] = average(rows["mass"])
    cells["log_jacobian"] = -average(np.log(3 * condition) + 2 * log_size)
    if options.form == "means" and has_numbers(cells):
        tables["cells"] = _with_sampling_error(cells)
    return replace(inputs, tables=tables, options=options, n_fish=n_fish)


def has_numbers(cells: pd.DataFrame) -> bool:
    """Tell whether any sample is known to hold more than one fish."""
    return bool(cells["n_fish"].max() > 1)


def _one_mean_a_sample(rows: pd.DataFrame) -> pd.DataFrame:
    """Average the means of each sample by their numbers and weights."""
    keys, values = keys_of(rows), ["mass", *({"day"} & set(rows))]
    share = rows["count"] * rows["weight"]
    sums = rows[values].mul(share, axis=0).join(rows[[*keys, "count"]]).assign(share=share)
    means = sums.groupby(keys, as_index=False).sum()
    means[values] = means[values].div(means.pop("share"), axis=0)
    if rows["count"].max() <= 1:
        means["count"] = 1
    return Survey(means.assign(length=np.cbrt(means["mass"]))).rows


def _with_sampling_error(cells: pd.DataFrame) -> pd.DataFrame:
    """Return means whose ``n`` is their worth beside one without sampling error.

    For a table of means the model fixes the SD of a fish at the least error of a mean, and divides
    its square by ``n``. An ``n`` below 1 thus adds sampling error, and says nothing of the scatter.
    """
    sampling, n = (USUAL_CV / 3 * cells["mean"]) ** 2 / cells["n"], cells["n"]
    for _ in range(8):  # The least error is a share of the mean size, which is weighted by n.
        least = (ROUNDING * np.average(cells["mean"], weights=n)) ** 2
        n = least / (least + sampling)
    # The density is that of one mean, whatever its n.
    constant = (n - 1) * np.log(2 * np.pi * least) + np.log(n)
    return cells.assign(n=n, ss=0.0, log_jacobian=(cells["log_jacobian"] + constant / 2) / n)


def with_gear_on_sizes(inputs: Inputs[WeightAtAgeOptions]) -> Inputs:
    """Carry the gear and the size limits from lengths to sizes."""
    options, priors = inputs.options, dict(inputs.priors)
    if not (options.selectivity or options.size_limit):
        return inputs
    relation = Relation(**options.relation)
    if options.size_limit:
        options = replace(options, size_limit=relation.size(options.size_limit).tolist())
    if "lengths" in (gear := options.selectivity or {}):
        on_sizes = pd.Series(gear["values"], relation.size(gear["lengths"]))
        options = replace(options, selectivity=read_selectivity(on_sizes)[0])
    elif gear:
        priors |= {name: _on_sizes(priors[name], relation) for name in ("l50", "l95")}
    return replace(inputs, options=options, priors=priors)


def _on_sizes(prior: Prior, relation: Relation) -> Prior:
    if isinstance(prior, Fixed):
        return Fixed(float(relation.size(prior.value)))
    middle, high = np.log(relation.size(prior.quantiles(np.array([0.5, 0.8413]))))
    return LogNormal(float(middle), float(high - middle))


def _sized(
    rows: pd.DataFrame, selected: bool, name: str
) -> tuple[pd.DataFrame, pd.DataFrame, Relation]:
    """Return the rows with sizes for lengths, each year's observed condition, and the relation.

    Mass is regressed on length, so it does no harm if fish were picked by length for weighing.
    """
    paired = (rows["mass"].notna() & ~rows.get(UNMEASURED, np.False_)).to_numpy()
    count, x = rows["count"].to_numpy() * paired, np.log(rows["length"].to_numpy())
    if count.sum() < FEWEST_PAIRS or np.ptp(x[paired]) == 0:
        raise InputError(
            f"Up to {rows['year'].max()}, {name} has {count.sum():g} weighed fish with a length, "
            f"and the length-weight relation needs {FEWEST_PAIRS} of several lengths."
        )
    y = np.log(rows["mass"].where(paired, 1).to_numpy())
    year, years = pd.factorize(rows["year"], sort=True)
    r, r_se, levels, residual, sigma = _line(x, y, count, year)
    weighed = np.bincount(year, count)
    intercept = levels[weighed > 0].mean()
    seen = pd.DataFrame({"year": years, "n_weighed": weighed, "observed": levels - intercept})
    seen = seen[weighed > 0].assign(se=sigma / np.sqrt(weighed[weighed > 0]))
    condition = np.exp(Condition(seen, years.to_numpy()).mean())[year]

    # What else is known of an unweighed fish says how far it lies from the line.
    residual += np.where(paired, levels[year] - intercept - np.log(condition), 0)
    expected = intercept + r * x
    edges = np.quantile(x[paired], np.arange(1, _LENGTH_CLASSES) / _LENGTH_CLASSES)
    labelled = rows.assign(length_class=np.searchsorted(edges, x))
    labels = [[each] for each in ("length_class", "sex", "group", "source", "age") if each in rows]
    for keys in [["length_class"], *labels, keys_of(rows)]:
        place = labelled.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
        effect = _shrunk_means(residual, count, place, sigma)[place]
        expected, residual = expected + effect, residual - effect
    spread = np.sqrt(np.average(residual**2, weights=count))
    mean = np.exp(expected + spread**2 / 2)
    rows = rows.assign(mass=rows["mass"].fillna(pd.Series(mean * condition, rows.index)))
    rows = rows.assign(condition=condition, class_width=0.0, sd=0.0)
    if selected:  # The gear acts on length, so size must follow from length.
        rows["length"] = np.cbrt(mean)
    else:
        # Half of an unweighed fish lies on either side, which keeps the mean and the variance.
        known = paired | rows.get(UNMEASURED, np.False_)
        halves = [
            rows.assign(length=np.exp((expected + side) / 3), count=rows["count"] / 2)[~known]
            for side in (-spread, spread)
        ]
        rows = pd.concat([rows.assign(length=np.cbrt(rows["mass"] / condition))[known], *halves])
    q, centre = np.exp(intercept + sigma**2 / 2), np.average(x, weights=count)
    q_se = q * np.sqrt((r_se * centre) ** 2 + seen["observed"].var(ddof=0) / len(seen))
    relation = Relation(*map(float, (q, r, sigma, q_se, r_se)))
    return rows.reset_index(drop=True), seen.reset_index(drop=True), relation


def _line(x: Array, y: Array, count: Array, year: Any) -> tuple[float, float, Array, Array, float]:
    """Return a robust slope and its SE, each year's intercept, the residuals and their SD."""
    fish, used = np.maximum(np.bincount(year, count), 1e-12), count > 0

    def mean(values: Array) -> Array:
        return np.bincount(year, count * values) / fish

    centred, tamed = x - mean(x)[year], y
    # A faint pull toward the cube settles the slope where each year has one length.
    squares = count @ centred**2 + 1e-6
    for _ in range(8):
        r = 3 + count @ (centred * (tamed - 3 * x)) / squares
        levels = mean(tamed - r * x)
        fitted = levels[year] + r * x
        reach = _FARTHEST * max(MAD_TO_SD * float(np.median(np.abs(y - fitted)[used])), 0.01)
        tamed = np.clip(y, fitted - reach, fitted + reach)
    residual = (tamed - fitted) * used
    sigma = max(float(np.sqrt(np.average(residual**2, weights=count))), 1e-3)
    return r, sigma / np.sqrt(squares), levels, residual, sigma


def _shrunk_means(residual: Array, count: Array, place: Any, sigma: float) -> Array:
    """Return the mean at each place, shrunk as far as the means differ by chance alone."""
    fish, total = np.bincount(place, count), np.bincount(place, count * residual)
    filled = fish > 0
    excess = np.sum(total[filled] ** 2 / fish[filled] - sigma**2) / fish.sum()
    return total / (fish + sigma**2 / max(excess, 1e-12))
