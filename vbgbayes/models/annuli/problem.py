"""The data and coordinates of ``stan/annuli.stan``, and its variables as users see them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.engines.protocol import Variables
from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Problem, Settings, find_mode, variable
from vbgbayes.fitting.encoding import EncodedPrior, encode_prior, link_data, prior_data
from vbgbayes.models.annuli.parameters import SERIES, parameters
from vbgbayes.models.annuli.paths import Paths
from vbgbayes.models.cohorts.predict.series import contrasts, waves_of
from vbgbayes.priors import Fixed

_SLOPES = ("covariate_effect", "entry_covariate_effect", "capture_first", "capture_growth")
_THROUGH_LINF = ("lasting_sd", "linf_spread", "linf_difference_spread", "covariate_effect")


def annuli_problem(inputs: Inputs, settings: Settings) -> Problem:
    """Return the problem that ``stan/annuli.stan`` solves, whitened about a pilot's mode."""
    options = inputs.options
    free = settings.method == "mle" or options.pooling == "none"
    absorbed = options.limitation == "yearly" or options.entry_covariates
    if "covariates" in inputs.tables and free and absorbed:
        raise InputError(
            "Free years would absorb any covariate. Sample the posterior with pooling ar1 or "
            "exchangeable, or use --limitation constant without --entry-covariates."
        )
    layout = _Layout(inputs, settings)
    data = layout.stan_data()
    problem = Problem(
        "annuli",
        data,
        {"z": np.zeros(data["n_free"])},
        partial(layout.natural, inputs.source.unit),
        log_likelihood_offset=-float(data["n"].sum() * np.log(layout.scale)),
        jitter=0.5,
        draws=900,
        warmup=200,
        adapt_delta=0.8,
        scouted=True,
        data_from=lambda tables: layout.path_data(Paths(tables, inputs.options)),
    )
    if settings.method == "mle" or settings.prior_only:
        return problem
    mode, mixing = find_mode(problem.load(settings), problem.starts()), data["mixing"]
    whitening = np.linalg.cholesky(mode.covariance(widest=4))
    centre = data["centre"] + mixing @ mode.point
    return replace(problem, data=data | {"centre": centre, "mixing": mixing @ whitening})


class _Layout:
    """Where each parameter stands in the program's vectors."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.paths = paths = Paths(inputs.tables, inputs.options)
        self.scale, self.rows, self.settings = inputs.options.scale, parameters(paths), settings
        self.priors = dict(inputs.priors)
        if settings.method == "mle":  # The years are free, and no age departs from the curve.
            for effect in SERIES:
                if self.varies(effect.spread):
                    self.priors[effect.spread] = Fixed(self.scale)
                self.priors |= {effect.persistence: Fixed(0), effect.transient: Fixed(0)}
            self.priors["age_misfit_spread"] = Fixed(0)
        self.series = [each for each in SERIES if self.varies(each.spread)]
        self.covariates = {per: self._slopes(per) for per in ("covariate", "entry_covariate")}
        self.capture_terms = self._capture_terms()
        sizes = {f"{per}_effect": x.shape[1] for per, (x, _) in self.covariates.items()}
        sizes |= dict.fromkeys(_SLOPES[2:], len(self.capture_terms))
        self.values: list[EncodedPrior] = []
        self.at: dict[str, Any] = dict.fromkeys(_SLOPES, np.zeros(0, int))
        for name, row in self.rows.items():
            count = sizes.get(name, paths.n_groups if row.group_scale else 1)
            step = row.start / 4 or row.prior.stan_arguments()[-1] or 1.0
            sizing: dict[str, Any] = {"step": step, "unit": self.scale**row.is_length}
            prior = encode_prior(name, self.priors[name], row.domain, row.start, **sizing)
            self.at[name] = len(self.values) + np.arange(count)
            self.values += [prior] * count

    def varies(self, spread: str) -> bool:
        return self.priors.get(spread, Fixed(0)) != Fixed(0)

    def _slopes(self, per: str) -> tuple[Array, Array]:
        """Return a column for each slope, in SDs of its covariate, and those SDs."""
        values = self.paths.centred_covariates(per)
        sd, groups = values[per == "covariate" :].std(axis=(0, 1)), self.paths.n_groups
        own = np.eye(groups) if self.paths.options.group_slopes else np.ones((groups, 1))
        columns = np.einsum("tgc,gs->gtcs", values / sd, own)
        return columns.reshape(groups * len(values), -1), sd

    def _capture_terms(self) -> Array:
        """Return a line and a parabola in log age, (term, age at capture), about the usual fish."""
        age = self.paths.tables["fish"]["age"].to_numpy()
        count = min(2, len(np.unique(age)) - 1) * self.paths.options.capture_age
        logs = np.log(np.arange(age.max() + 1).clip(1)) - np.log(age).mean()
        terms = logs ** np.arange(1, count + 1)[:, None]
        return (terms - terms[:, age].mean(axis=1, keepdims=True)) * (np.arange(len(logs)) > 0)

    def path_data(self, paths: Paths) -> dict[str, Any]:
        data = paths.stan_data()
        return data | {"capture_terms": self.capture_terms[:, data.pop("path_age")]}

    def stan_data(self) -> dict[str, Any]:
        groups, rows = self.paths.n_groups, self.rows.items()
        pooled = [
            (self.at[n], row.group_scale) for n, row in rows if row.group_scale and groups > 1
        ]
        data = self.path_data(self.paths) | link_data("value", self.values)
        data |= prior_data(self.values, groups, pooled)
        for name, at in self.at.items():
            several = name in _SLOPES or self.rows[name].group_scale
            data[f"{name}_at"] = (at if several else at[0]) + 1
        for per, (columns, _) in self.covariates.items():
            data |= {f"n_{per}s": columns.shape[1], f"{per}s": columns}
        data |= self._effect_data()
        # Each raw parameter starts with about the SD that it has in a small sample.
        steps = [{"spread": 0.5, "unit": 1.0}.get(row.domain, 0.1) for row in self.rows.values()]
        steps = np.repeat(steps, [len(self.at[name]) for name in self.rows]).tolist()
        effects = data["information"].size + data["n_misfits"]
        free = np.pad(data["value_link"].any(axis=1), (0, effects), constant_values=True)
        link = data["value_link"]
        logged, through_linf = link[self.at["k"], 1], np.zeros(len(link))
        for name in set(_THROUGH_LINF) & set(self.at):
            through_linf[self.at[name]] = link[self.at[name]][:, [0, 2]].sum(axis=1) * logged[0]
        return data | {
            "n_values": len(self.values),
            "n_capture_terms": len(self.capture_terms),
            "n_free": int(free.sum()),
            "centre": np.pad([each.raw_start for each in self.values], (0, effects)),
            "mixing": np.diag(steps + [1.0] * effects)[:, free],
            "way_left": logged * link[self.at["linf"], 1] * (1 - 1 / self.rows["linf"].start),
            "as_growth": through_linf,
        }

    def _effect_data(self) -> dict[str, Any]:
        """Return the yearly series and the misfit, with what the data roughly say of each."""
        paths, groups, years = self.paths, self.paths.n_groups, len(self.paths.years)
        cells = paths.means.groupby(["group", "cohort", "annulus"], as_index=False)["n"].sum()
        weight = 1 / (1 / cells["n"] + 0.05 * paths.options.survey_noise)
        weight *= not self.settings.prior_only
        year, later = cells["cohort"] + cells["annulus"], cells["annulus"] > 0
        by_year = [np.bincount(year, weight * own, years) for own in (~later, later)]
        waves, roughness, ends = waves_of(years)
        basis = waves.T @ np.linalg.eigh(waves * (by_year[1] + np.arange(years) / 1e6) @ waves.T)[1]
        shapes = {False: np.ones((1, groups)), True: contrasts(groups).T}
        columns = [(each, row) for each in self.series for row in shapes[each.is_difference]]
        loading = np.reshape([row for _, row in columns], (-1, groups))
        of_linf = np.array([each.through_linf for each, _ in columns], bool)
        information = (basis**2).T @ np.transpose(by_year)[:, of_linf.astype(int)]

        by_age = np.bincount(cells["annulus"], weight, paths.n_ages)[1:]
        retained = np.exp(-self.rows["k"].start * np.arange(len(by_age)))
        # The misfit leaves the level and the bend of the curve to linf and k.
        curve = np.array([np.ones(len(by_age)), retained]) * (by_age + 1e-9)
        misfit = np.linalg.svd(curve)[2][2:].T[:, : len(by_age) * self.varies("age_misfit_spread")]
        misfit_information, turn = np.linalg.eigh(misfit.T * by_age @ misfit)
        return {
            "n_series": len(columns),
            "linf_loading": loading * of_linf[:, None],
            "first_age_mean_loading": loading * ~of_linf[:, None],
            "waves": waves,
            "roughness": np.column_stack([np.ones(years - 1), roughness]),
            "ends": ends,
            **{
                f"{kind}_at": np.array([self.at[getattr(e, kind)][0] + 1 for e, _ in columns], int)
                for kind in ("spread", "persistence", "transient")
            },
            "year_basis": basis,
            "information": information * np.mean(loading**2, axis=1),
            "through_linf": of_linf.astype(float),
            "n_misfits": misfit.shape[1],
            "misfit_basis": misfit @ turn,
            "misfit_information": misfit_information.clip(0),
        }

    def natural(self, unit: str | None, stan: Variables) -> xr.Dataset:
        """Return the draws. ``linf[t]`` and ``first_age_mean[t]`` are of growth in year t."""
        paths, found = self.paths, {}

        def add(name: str, values: Array, *dims: str, about: str = "", length: bool = True) -> None:
            if dims[-1:] == ("group",) and values.shape[-1] == 1:
                values, dims = values[..., 0], dims[:-1]
            label = unit if length else "per year" if name == "k" else None
            about = about or self.rows[name].about
            found[name] = variable(values * self.scale**length, *dims, about=about, unit=label)

        value = {name: stan["value"][..., at] for name, at in self.at.items()}
        share, linf = -np.expm1(-value["k"]), stan["linf"][:, :, 1:]
        add("k", value["k"], "group", length=False)
        add("linf_mean", linf.mean(axis=2), "group", about="asymptotic length, over all years")
        for name in ("lasting_sd", "shock_sd", "measurement_sd", "first_age_sd"):
            add(name, value[name], "group")
        lasting, shock = value["lasting_sd"] ** 2, value["shock_sd"] ** 2
        about = "SD of length that the limitation leads toward"
        add("linf_sd", np.sqrt(lasting + shock / (share * (2 - share))), "group", about=about)
        about = "share of the variance of a year's growth among like fish that is lasting"
        part = lasting * share**2 / (lasting * share**2 + shock)
        add("lasting_share", part, "group", about=about, length=False)
        for per, (columns, sd) in self.covariates.items():
            if columns.size:
                slopes = value[f"{per}_effect"].reshape(*share.shape[:2], len(sd), -1)
                add(f"{per}_effect", slopes / sd[:, None], "covariate", "group")
        yearly = any(each.through_linf for each in self.series) or "covariate_effect" in found
        add("linf", linf if yearly else linf[:, :, 0], *["year"] * yearly, "group")
        add("first_age_mean", stan["first_age_mean"], "entry_year", "group")
        if self.varies("age_misfit_spread"):
            about = "departure from the curve of the growth up to this annulus"
            add("age_misfit", stan["age_misfit"], "age", about=about)
        ages = np.unique(paths.tables["fish"]["age"])
        for name in _SLOPES[2:] if len(self.capture_terms) else ():
            add(name, value[name] @ self.capture_terms[:, ages], "capture_age")
        for name, row in self.rows.items():
            shown = name.endswith("_noise") or not isinstance(self.priors[name], Fixed)
            if row.domain in ("spread", "unit") and shown:
                add(name, value[name], "group", length=row.is_length)
        names = list(paths.tables.get("covariates", ()))[1 + paths.options.covariates_by_group :]
        labels = {"year": paths.years[1:], "entry_year": paths.years, "capture_age": ages}
        labels |= {"age": np.arange(2, paths.n_ages + 1), "covariate": np.array(names, object)}
        labels["group"] = np.array(paths.options.groups, object)
        draws = xr.Dataset(found)
        return draws.assign_coords({dim: at for dim, at in labels.items() if dim in draws.dims})
