"""Growth from tag returns: Fabens's increments with their spread and measurement error."""

from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.dynamics.arguments import require_number
from vbgbayes.dynamics.increments import BETA_BINOMIAL, VARIANCE_POWERS, fabens
from vbgbayes.dynamics.tag_density import FLOORS, MeasuredIncrement
from vbgbayes.engines.protocol import Array, Variables
from vbgbayes.errors import InputError
from vbgbayes.fitting.encoding import Domain, encode_prior
from vbgbayes.fitting.fit import Fit, significant
from vbgbayes.fitting.points import Points, Rows
from vbgbayes.fitting.problem import Inputs, Problem, variable
from vbgbayes.fitting.settings import Settings, SettingsKeywords, require_choice
from vbgbayes.priors import Fixed, LogNormal, Normal, Prior, PriorChoices, with_choices
from vbgbayes.surveys.tags import TagReturns, read_tags

# In the order of the Stan program's codes, each with its default law of variance.
TAG_FAMILIES = {"normal": "constant", "gamma": "cv", "lognormal": "cv"}
_SPREADS = {
    "constant": ("sigma", "SD of an increment", "a constant SD"),
    "proportional": ("c", "variance of an increment over its mean", "variance c times the mean"),
    "cv": ("c", "squared CV of an increment", "variance c times the squared mean"),
}
_COLUMNS = ["release", "recapture", "elapsed"]
_FEWEST = 4


def fit_tags(
    data: Any,
    *,
    release: str | None = None,
    recapture: str | None = None,
    elapsed: str | None = None,
    family: str = "normal",
    variance: str | None = None,
    measurement_sd: float | None = None,
    priors: PriorChoices | None = None,
    **settings: Unpack[SettingsKeywords],
) -> "TagFit":
    """Fit von Bertalanffy growth, and its spread among fish, to tag returns.

    Parameters
    ----------
    data
        What `read_tags` returned, or a path or DataFrame for it.
    release, recapture, elapsed
        The columns, as for `read_tags`.
    family
        Of the true increments: ``normal``, ``gamma`` or ``lognormal``.
    variance
        ``constant`` (an SD ``sigma``; the default for normal increments), ``cv`` (``c`` times the
        squared mean; the default otherwise) or ``proportional`` (``c`` times the mean).
    measurement_sd
        The known SD of one measurement of length. Otherwise it is estimated, except for normal
        increments of constant SD, where ``sigma`` includes it.
    priors
        For ``linf``, ``k``, ``sigma`` or ``c``, and ``measurement_sd``.

    Examples
    --------
    >>> fit_tags("tags.csv", family="gamma", seed=1).summary()  # doctest: +SKIP
    """
    if family == BETA_BINOMIAL:
        raise InputError(
            "The beta-binomial counts classes, and tag returns have none. Fit the family "
            '"gamma": a beta-binomial matrix made from that fit has its mean and variance.'
        )
    require_choice("family", family, TAG_FAMILIES)
    variance = variance or TAG_FAMILIES[family]
    require_choice("variance", variance, VARIANCE_POWERS)
    if not isinstance(data, TagReturns):
        data = read_tags(data, release=release, recapture=recapture, elapsed=elapsed)
    elif release or recapture or elapsed:
        raise InputError("These returns have been read already. Name the columns in read_tags.")
    table = data.rows.groupby(_COLUMNS, as_index=False)["count"].sum()
    if (table["elapsed"] > 0).sum() < _FEWEST or _mean_increment(table) <= 0:
        raise InputError(
            f"{data.source.name} shows too little growth: at least {_FEWEST} different returns "
            "with time at liberty are needed, and on average the fish must have grown. "
            "Check --release, --recapture and --elapsed."
        )
    defaults = _default_priors(table, family, variance)
    if measurement_sd is not None:
        known = require_number("measurement_sd", measurement_sd, "zero or more")
        defaults["measurement_sd"] = Fixed(known)
    chosen = with_choices(defaults, priors)
    flat = int(table["count"][table["recapture"] <= table["release"]].sum())
    if flat and family != "normal" and chosen["measurement_sd"] == Fixed(0):
        raise InputError(
            f"{flat} fish did not grow, which {family} increments allow only through measurement "
            "error. Leave measurement_sd to be estimated, or give one above zero."
        )
    options = {"family": family, "variance": variance, "scale": float(_mean(table, "release"))}
    inputs = Inputs({"tags": table}, options, chosen, data.source, data.n_fish)
    return TagFit.estimate(inputs, Settings.from_keywords(settings))


def _mean(table: pd.DataFrame, column: str) -> float:
    return float(np.average(table[column], weights=table["count"]))


def _mean_increment(table: pd.DataFrame) -> float:
    return _mean(table, "recapture") - _mean(table, "release")


def _default_priors(table: pd.DataFrame, family: str, variance: str) -> dict[str, Prior]:
    growth = _mean_increment(table)
    spreads = {
        "constant": Normal(0, growth),
        "proportional": LogNormal(np.log(0.1 * growth), 1.5),
        "cv": LogNormal(np.log(0.1), 1.5),
    }
    # Kept off zero, where a fish at linf that did not grow would have an unbounded density.
    error = LogNormal(np.log(0.015 * _mean(table, "release")), 0.7)
    inseparable = family == "normal" and variance == "constant"
    return {
        "linf": LogNormal(np.log(table["recapture"].max()), 0.5),
        "k": LogNormal(np.log(0.3), 1.2),
        _SPREADS[variance][0]: spreads[variance],
        "measurement_sd": Fixed(0) if inseparable else error,
    }


def _rough_curve(table: pd.DataFrame) -> tuple[float, float, float]:
    """Return linf, k and the residual SD by least squares, over a grid of k."""
    release, recapture, elapsed, count = (table[name].values for name in (*_COLUMNS, "count"))
    rates = np.geomspace(0.01, 3, 60) / _mean(table, "elapsed")
    shares = -np.expm1(-rates[:, None] * elapsed)
    linfs = (shares * (recapture - release + shares * release)) @ count / (shares**2 @ count)
    linfs = np.clip(linfs, np.median(release), 3 * recapture.max())
    squares = (recapture - release - shares * (linfs[:, None] - release)) ** 2 @ count
    best = squares.argmin()
    return linfs[best], rates[best], np.sqrt(squares[best] / count.sum()) + 1e-3 * release.mean()


class TagFit(Fit):
    """Growth fitted to tag returns. `growth_matrix_from` turns it into matrices."""

    kind = "tags"
    title = "Growth from tag returns"
    prior_meanings: ClassVar[dict[str, str]] = {"measurement_sd": "SD of a measured length"}
    observes = "growth increments"
    loo_units = ("fish",)

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        table, scale, unit = inputs.tables["tags"], inputs.options["scale"], inputs.source.unit
        law = inputs.options["variance"]
        (spread, meaning, _), power = _SPREADS[law], VARIANCE_POWERS[law]
        linf, k, sd = _rough_curve(table)
        growth = max(_mean_increment(table), sd / 3)
        spread_unit = 1.0 if law == "cv" else scale
        # Stan's name: the prior's name, its domain, a start and its unit.
        parameters: dict[str, tuple[str, Domain, float, float]] = {
            "linf": ("linf", "positive", linf, scale),
            "k": ("k", "positive", k, 1.0),
            "spread": (spread, "positive", sd**2 / growth**power if power else sd, spread_unit),
            "measurement_sd": ("measurement_sd", "spread", sd / 2, scale),
        }
        encoded = {
            key: encode_prior(
                name, inputs.priors[name], domain, start / per, step=start / per, unit=per
            )
            for key, (name, domain, start, per) in parameters.items()
        }

        def natural(stan: Variables) -> xr.Dataset:
            draws = {
                "linf": variable(stan["linf"] * scale, about="asymptotic length", unit=unit),
                "k": variable(stan["k"], about="growth rate", unit="per year"),
                spread: variable(
                    stan["spread"] * spread_unit, about=meaning, unit=None if power == 2 else unit
                ),
            }
            if inputs.priors["measurement_sd"] != Fixed(0):
                draws["measurement_sd"] = variable(
                    stan["measurement_sd"] * scale, about="SD of one measurement", unit=unit
                )
            return xr.Dataset(draws)

        data = {
            "N": len(table),
            "release": table["release"].to_numpy(float) / scale,
            "increment": (table["recapture"] - table["release"]).to_numpy(float) / scale,
            "elapsed": table["elapsed"].to_numpy(float),
            "count": table["count"].to_numpy(float),
            "family": list(TAG_FAMILIES).index(inputs.options["family"]) + 1,
            "power": power,
            **FLOORS,
            **{f"{key}_prior": prior.vector for key, prior in encoded.items()},
        }
        return Problem(
            "tags",
            data,
            {f"{key}_raw": prior.raw_start for key, prior in encoded.items()},
            natural,
            log_likelihood_offset=-float(table["count"].sum() * np.log(scale)),
            from_mode=True,
            metric="dense_e",
            adapt_delta=0.95,
        )

    @property
    def returns(self) -> pd.DataFrame:
        """The distinct returns: ``release``, ``recapture``, ``elapsed`` and ``count``."""
        return self.inputs.tables["tags"]

    @property
    def time_at_liberty(self) -> float:
        """The typical time at liberty in years, to which the spread of increments belongs."""
        moved = self.returns[self.returns["elapsed"] > 0]
        middle = np.quantile(moved["elapsed"], 0.5, weights=moved["count"], method="inverted_cdf")
        return float(middle)

    @property
    def variance_constant(self) -> xr.DataArray:
        """Draws of ``c`` as `growth_matrix` takes it: ``sigma`` squared for a constant SD."""
        return self.draws["c"] if "c" in self.draws else self.draws["sigma"] ** 2

    def increment(self, release: Any, elapsed: Any) -> xr.DataArray:
        """Return draws of the mean increment; DataArrays of lengths or times add dimensions."""
        return fabens(release, self.draws["linf"], self.draws["k"], elapsed)

    def measured(self, release: Array, elapsed: Any) -> MeasuredIncrement:
        """Return the increments' distributions as (chain, draw, fish), in mean release lengths."""
        scale, law = self.options["scale"], self.options["variance"]
        draws = {
            "linf": self.draws["linf"] / scale,
            "k": self.draws["k"],
            "c": self.variance_constant / scale ** (2 - VARIANCE_POWERS[law]),
            "measurement_sd": self.draws.get("measurement_sd", 0 * self.draws["k"]) / scale,
        }
        columns = {name: values.values[..., None] for name, values in draws.items()}
        return MeasuredIncrement.of(release / scale, elapsed, columns, self.options["family"], law)

    def _points(self, unit: str) -> Points:
        scale = self.options["scale"]
        release, recapture, elapsed = (self.returns[name].to_numpy(float) for name in _COLUMNS)

        def log_likelihood(rows: Rows) -> Array:
            increments = (recapture[rows] - release[rows]) / scale
            density = self.measured(release[rows], elapsed[rows]).log_density(increments)
            return density - np.log(scale)

        def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
            increments = self.measured(release[rows], elapsed[rows]).sample(random)
            return {"recapture": release[rows] + scale * increments}

        return Points(unit, self.returns, ("recapture",), log_likelihood, replicate)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        same = (self.returns[_COLUMNS] == point[_COLUMNS]).all(axis=1)
        fewer = self.returns.assign(count=self.returns["count"] - same)
        return {"tags": fewer[fewer["count"] > 0].reset_index(drop=True)}

    def describe_model(self) -> list[str]:
        family, law = self.options["family"], _SPREADS[self.options["variance"]][2]
        error = (
            "Both lengths of a fish have a normal error of measurement."
            if "measurement_sd" in self.draws
            else "Any error of measurement is part of that spread."
        )
        return [f"Fabens's von Bertalanffy increments, {family} with {law}.", error]

    def findings(self) -> list[str]:
        lines = [
            f"{name}, the {values.attrs['long_name']}: {self.phrase(values)}."
            for name, values in self.draws.items()
        ]
        liberty = significant(self.time_at_liberty)
        return [*lines, f"The spread belongs to the median time at liberty, {liberty} years."]

    def cautions(self) -> list[str]:
        cautions = []
        if float(self.draws["linf"].median()) > 1.5 * self.returns["recapture"].max():
            cautions.append(
                "linf is far above the largest fish, so it is an extrapolation and trades off "
                "against k. Trust the increments only within the lengths tagged."
            )
        shortest, longest = np.quantile(self.returns["elapsed"], [0.1, 0.9])
        if longest > 4 * shortest and self.options["variance"] == "constant":
            cautions.append(
                "Times at liberty differ widely, yet all increments have the same SD. "
                'Compare a fit with variance "proportional" or "cv".'
            )
        return cautions
