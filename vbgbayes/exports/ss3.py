"""Lines for the control and data files of Stock Synthesis 3.30: growth and ageing error."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import Notes, sexes_among, survey_day, to_cm, to_kg
from vbgbayes.fitting.fit import Fit
from vbgbayes.models.ageing import AgeingFit
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.curves import CurveFit
from vbgbayes.models.length_weight import LengthWeightFit
from vbgbayes.models.observation.dates import Day, day_of_year
from vbgbayes.models.weight_at_age import WeightAtAgeFit
from vbgbayes.models.weight_at_age.sizes import Relation
from vbgbayes.storage.netcdf import load

# Each parameter with the phase in which it is estimated; a negative one holds it fixed.
_PHASES = {"L_at_Amin": 2, "L_at_Amax": 4, "VonBert_K": 4, "CV_young": 3, "CV_old": 3}
_PHASES |= {"Wtlen_1": -3, "Wtlen_2": -3}
_NORMAL, _ADDITIVE, _DEVIATION_PHASE, _LINF_AGE = 6, 2, 5, 999
_COLUMNS = "LO HI INIT PRIOR PR_SD PR_type PHASE"
Parameters = dict[str, xr.DataArray]


def ss3_growth(
    fit: Fit,
    notes: Notes,
    length_weight: Fit | str | Path | None = None,
    group: str | None = None,
    survey_date: Day | None = None,
    unit: str | None = None,
    mass_unit: str | None = None,
) -> list[str]:
    """Return the growth setup and the parameter lines, with the posterior as their priors."""
    relation = load(length_weight) if isinstance(length_weight, str | Path) else length_weight
    if relation is not None and (fit.kind == "weight" or not isinstance(relation, LengthWeightFit)):
        raise InputError("--length-weight joins the results of `weight` to a fit of growth.")
    if isinstance(fit, WeightAtAgeFit) and fit.options["relation"] is None:
        raise InputError(
            "ss3-growth needs lengths, and this fit has masses alone. Use ss3-wtatage."
        )
    setup: list[str] = []
    growth: Parameters = {}
    yearly: Parameters = {}
    if isinstance(fit, LengthWeightFit):
        relation = fit
    else:
        cm = to_cm(fit.inputs.source.unit, unit)
        if isinstance(fit, CurveFit):
            age, growth = _of_curve(fit, survey_date, notes)
        elif isinstance(fit, CohortFit):
            age, growth, yearly = _of_cohorts(fit, survey_date, notes)
        growth, yearly = (
            {name: each * (cm if name[0] == "L" else 1) for name, each in found.items()}
            for found in (growth, yearly)
        )
        setup = [
            "1 # GrowthModel: von Bertalanffy",
            f"{age:.6g} # Age(post-settlement)_for_L1",
            f"{_LINF_AGE} # Growth_Age_for_L2, so L2 is linf",
            "-999 # exponential decay for growth above maxage",
            "0 # placeholder",
            "0 # SD_add_to_LAA",
            "0 # CV_Growth_Pattern: CV=f(LAA)",
        ]
        notes.notes.append("Ages count from settlement on 1 January at age 0.")
    lines, short, deviations = [], [], []
    for sex, label in _sexes([fit, relation or fit], group, notes).items():
        own = {name: _described(fit, each, label) for name, each in growth.items()}
        if isinstance(relation, LengthWeightFit):
            cm, kg = to_cm(relation.unit, unit), to_kg(relation.mass_unit, mass_unit)
            own["Wtlen_1"] = _described(relation, kg * relation.mean_mass(1 / cm), label)
            own["Wtlen_2"] = _described(relation, relation.draws["r"], label)
        elif isinstance(fit, WeightAtAgeFit):
            line = Relation(**fit.options["relation"])
            factor = to_kg(fit.mass_unit, mass_unit) / cm**line.r
            own |= {
                "Wtlen_1": (factor * line.q, factor * line.q_se),
                "Wtlen_2": (line.r, line.r_se),
            }
        for name, (value, sd) in own.items():
            title, varying = f"{name}_{sex}_GP_1", [0] * 4
            if name in yearly:
                series = _described(fit, yearly[name], label)[0]
                years, spread = yearly[name]["year"].values, np.sqrt(np.mean((series - value) ** 2))
                varying = [_ADDITIVE, years[0], years[-1], _DEVIATION_PHASE]
                short.append(
                    _line([0, 10 * spread, spread, spread, spread, 0, -5], f"{title}_dev_se")
                )
                short.append(_line([-0.99, 0.99, 0, 0, 0.5, 0, -6], f"{title}_dev_autocorr"))
                for year, each in zip(years, (series - value) / spread, strict=True):
                    deviations.append(f"# {each:.4f} {title}_DEVadd_{year}")
            prior = [sd, _NORMAL, _PHASES[name]] if sd > 1e-9 * value else [0, 0, -3]
            lines.append(
                _line([value / 4, value * 4, value, value, *prior, 0, *varying, 0, 0], title)
            )
    notes.notes.append(
        "Lengths are in cm and weights in kg. Each normal prior is this fit's estimate and SD, so "
        "do not give Stock Synthesis the same fish again."
    )
    if relation is None and not isinstance(fit, WeightAtAgeFit):
        notes.warnings.append(
            "Wtlen_1 and Wtlen_2 are missing. Give the results of `weight` with --length-weight."
        )
    elif relation is None and fit.options["groups"]:
        notes.notes.append("The groups share Wtlen_1 and Wtlen_2; --length-weight can part them.")
    lines = [
        f"#_{_COLUMNS} env_var&link dev_link dev_minyr dev_maxyr dev_PH Block Block_Fxn",
        *lines,
    ]
    if short:
        lines += ["# After the last line of biology, with the first autogen value at 1:"]
        lines += [f"#_{_COLUMNS}", *short, "# The deviations, in units of dev_se, for ss3.par:"]
    return [*notes.comments(), *setup, *lines, *deviations]


def ss3_ageing(fit: AgeingFit, notes: Notes, ages: Any = None) -> list[str]:
    """Return one definition of ageing error: the mean read age and its SD, by true age."""
    table = fit.ageing_error().set_index("age")
    first, last = ages or (None, None)
    if first:
        raise InputError("Ageing error starts at age 0. Give --ages as 0-LAST.")
    last = int(fit.options["ages"][1] if last is None else last)
    table = table.loc[: require_whole("The last age", last, 1, int(table.index[-1]))]
    notes.notes.append(
        f"True ages 0 to {last}, which must be the model's last (--ages). The first row is the "
        "mean read age plus 0.5, and the second its SD."
    )
    if last > fit.options["ages"][1]:
        notes.notes.append(f"Ages above {fit.options['ages'][1]:g} extend the fitted error.")
    rows = _line(table["mean_read"] + 0.5, "mean read age"), _line(table["sd"], "SD")
    return [*notes.comments(), *rows]


def _of_curve(fit: CurveFit, date: Day | None, notes: Notes) -> tuple[float, Parameters]:
    if fit.options["curve"] != "vb" or fit.age_unit != "years":
        raise InputError("ss3-growth needs a von Bertalanffy curve (--curve vb) of ages in years.")
    if date is not None and fit.options["timing"]:
        raise InputError("This fit has the date of each fish (timing). Drop --survey-date.")
    age, later = fit.options["sketch"]["youngest"], fit.options["born"]
    if date is not None:
        later = day_of_year("survey_date", date)
    elif not fit.options["timing"]:
        notes.notes.append(
            "Ages are taken as exact. For whole ages, add the day with --survey-date."
        )
    if delays := fit.options["delays"]:  # One age serves all groups, so each must have a length.
        age += 0.0 if (fit.growth().length(age) > 0).all() else max(delays)
    lengths = fit.growth().length(age), fit.draws["linf"]
    spread = fit.error_draws()[0]
    cvs = [spread / length if fit.scatter.spread_is_length else spread for length in lengths]
    if fit.scatter.heavy:
        notes.notes.append("The CVs are the scale of Student's t, without its heavy tails.")
    return age + later, dict(zip(_PHASES, [*lengths, fit.draws["k"], *cvs], strict=False))


def _of_cohorts(
    fit: CohortFit, date: Day | None, notes: Notes
) -> tuple[float, Parameters, Parameters]:
    """Return the first age, the parameters, and those of them that vary by year."""
    if fit.design.has_bands:
        raise InputError(
            "Stock Synthesis has one linf for all ages. Fit without age or length groups."
        )
    day, grid, limits = survey_day(fit, date, notes), fit.design.grid, fit.limitation_draws()
    first = fit.length_draws().isel(age=0, drop=True)
    found = {"L_at_Amin": first["mean"], "L_at_Amax": limits["linf"], "VonBert_K": fit.draws["k"]}
    found["CV_young"] = first["sd"].mean("year") / first["mean"].mean("year")
    found["CV_old"] = limits["linf_sd"].mean("year") / limits["linf"].mean("year")
    if isinstance(fit, WeightAtAgeFit):
        found = _in_lengths(fit, found)
    # Our linf acts from survey to survey, and that of Stock Synthesis within a calendar year.
    linf, share = (
        found["L_at_Amax"].reindex(year=grid.years(), method="nearest"),
        np.clip(day, 0, 1),
    )
    found["L_at_Amax"] = share * linf.shift(year=1).fillna(linf) + (1 - share) * linf
    # Stock Synthesis gives a cohort the first length of the year of its birth.
    found["L_at_Amin"] = found["L_at_Amin"].assign_coords(year=grid.years() - int(grid.first_age))
    changing = fit.options["limitation"] == "yearly" and grid.n_years > 2
    varying = ["L_at_Amin", *["L_at_Amax"] * changing]
    yearly = {name: found[name] for name in varying}
    notes.notes.append("The deviations of L_at_Amin stand at each cohort's year of birth.")
    notes.notes.append("Lasting departures of single ages and cohorts from the curve are left out.")
    means = {name: x.mean("year") if "year" in x.dims else x for name, x in found.items()}
    return grid.first_age + day, means, yearly


def _in_lengths(fit: WeightAtAgeFit, sizes: Parameters) -> Parameters:
    """Return the curve through the lengths of three sizes: the first, the half-way and the last."""
    line = Relation(**fit.options["relation"])
    ends = [sizes[name].mean("year") for name in ("L_at_Amin", "L_at_Amax")]
    first, halfway, last = (line.length(size) for size in (ends[0], sum(ends) / 2, ends[1]))
    found = {name: line.length(np.maximum(sizes[name], 0)) for name in ("L_at_Amin", "L_at_Amax")}
    found["VonBert_K"] = sizes["VonBert_K"] * np.log2((last - first) / (last - halfway))
    at_length = 0 if fit.options["selectivity"] or fit.options["size_limit"] else line.sigma**2
    for name in ("CV_young", "CV_old"):
        found[name] = np.sqrt(np.maximum(9 * sizes[name] ** 2 - at_length, 1e-4)) / line.r
    return found


def _sexes(fits: list[Fit], group: str | None, notes: Notes) -> dict[str, list[str]]:
    """Return the labels that each sex has among the fits' groups."""
    grouped = [groups for fit in fits if (groups := fit.options["groups"])]
    if group is not None:
        for groups in grouped or [["(this fit has no groups)"]]:
            require_choice("group", group, groups)
        notes.notes.append(f"The lines are those of group {group}.")
        return {"Fem": [group]}
    pairs = [pair for groups in grouped if (pair := sexes_among(groups))]
    if len(pairs) < len(grouped):
        raise InputError("These groups are not females and males. Choose one with --group.")
    if not pairs:
        return {"Fem": []}
    notes.notes.append("The lines of males are no offsets: set parameter_offset_approach to 1.")
    return {sex: [pair[place] for pair in pairs] for place, sex in enumerate(("Fem", "Mal"))}


def _described(fit: Fit, draws: xr.DataArray, labels: list[str]) -> tuple[Any, Any]:
    if "group" in draws.dims:
        draws = draws.sel(group=next(each for each in labels if each in fit.options["groups"]))
    described = fit.describe(draws)
    return described["mean"].values[()], described["sd"].values[()]


def _line(values: Any, label: str) -> str:
    return f"{' '.join(f'{value:.6g}' for value in values)} # {label}"
