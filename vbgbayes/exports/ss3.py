"""Lines for the control and data files of Stock Synthesis 3.30: growth and ageing error."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from vbgbayes.arguments import require_choice, require_whole
from vbgbayes.errors import InputError
from vbgbayes.exports import conventions
from vbgbayes.exports.conventions import RECODE, Notes, estimate, sex_of, to_cm, to_kg
from vbgbayes.exports.maturity import by_age, levels_of, read_maturity
from vbgbayes.exports.rules import Rules, span
from vbgbayes.exports.schedule import in_lengths
from vbgbayes.fitting.fit import Fit
from vbgbayes.models.ageing import AgeingFit
from vbgbayes.models.cohorts import CohortFit
from vbgbayes.models.cohorts.data.grid import MOST_AGES
from vbgbayes.models.curves import CurveFit
from vbgbayes.models.grouping import is_sex
from vbgbayes.models.length_weight import LengthWeightFit
from vbgbayes.models.observation.dates import Day, day_in_words, day_of_year
from vbgbayes.models.terms import describe_terms
from vbgbayes.models.weight_at_age import WeightAtAgeFit
from vbgbayes.models.weight_at_age.sizes import Relation
from vbgbayes.storage.netcdf import load

# Each parameter with the phase in which it is estimated; a negative one holds it fixed.
_PHASES = {"L_at_Amin": 2, "L_at_Amax": 4, "VonBert_K": 4, "CV_young": 3, "CV_old": 3}
_PHASES |= {"Wtlen_1": -3, "Wtlen_2": -3}
_NORMAL, _ADDITIVE, _DEVIATION_PHASE, _LINF_AGE = 6, 2, 5, 999
# Where the CVs of young and old fish differ by less, the CV is written rather than the SD.
_STEADY_CV = 0.15
_COLUMNS = "LO HI INIT PRIOR PR_SD PR_type PHASE"
_HEADER = f"#_{_COLUMNS} env_var&link dev_link dev_minyr dev_maxyr dev_PH Block Block_Fxn"
_FIRST_MATURE = "0 # First_Mature_Age"
Parameters = dict[str, xr.DataArray]


def ss3_growth(
    fit: Fit,
    notes: Notes,
    length_weight: Fit | str | Path | None = None,
    group: str | None = None,
    survey_date: Day | None = None,
    unit: str | None = None,
    mass_unit: str | None = None,
    years: Any = None,
    maturity: Any = None,
    ages: Any = None,
) -> list[str]:
    """Return the growth setup and the parameter lines, with the posterior as their priors."""
    if fit.kind == "maturity":
        if length_weight or maturity is not None:
            raise InputError("To join maturity to other lines, export those with --maturity.")
        setup, lines = _of_maturity(fit, group, unit, ages, notes)
        return [*notes.comments(), *setup, _HEADER, *lines]
    relation = load(length_weight) if isinstance(length_weight, str | Path) else length_weight
    if relation is not None and (fit.kind == "weight" or not isinstance(relation, LengthWeightFit)):
        raise InputError("--length-weight joins the results of `weight` to a fit of growth.")
    if isinstance(fit, WeightAtAgeFit) and fit.options.relation is None:
        raise InputError(
            "ss3-growth needs lengths, and this fit has masses alone. Use ss3-wtatage."
        )
    setup = []
    growth: Parameters = {}
    yearly: Parameters = {}
    if isinstance(fit, LengthWeightFit):
        relation = fit
    else:
        cm = to_cm(fit.inputs.source.unit, unit)
        if isinstance(fit, CurveFit):
            age, growth = _of_curve(fit, survey_date, notes)
        elif isinstance(fit, CohortFit):
            age, growth, yearly = _of_cohorts(fit, survey_date, years, notes)
        cvs = {"CV_young": growth["CV_young"] / growth["L_at_Amin"]}
        cvs["CV_old"] = growth["CV_old"] / growth["L_at_Amax"]
        ratio = estimate(fit, cvs["CV_young"] / cvs["CV_old"])
        as_cvs = bool(np.all(np.abs(np.log(ratio)) < _STEADY_CV))
        growth, yearly = (
            {name: each * (1 if name == "VonBert_K" else cm) for name, each in found.items()}
            for found in (growth, yearly)
        )
        growth |= cvs if as_cvs else {}
        setup = [
            "1 # GrowthModel: von Bertalanffy",
            f"{age:.6g} # Age(post-settlement)_for_L1",
            f"{_LINF_AGE} # Growth_Age_for_L2, so L2 is linf",
            "-999 # exponential decay for growth above maxage",
            "0 # placeholder",
            "0 # SD_add_to_LAA",
            f"{2 * (not as_cvs)} # CV_Growth_Pattern: {'CV' if as_cvs else 'SD'}=f(LAA)",
        ]
        notes.notes.append(
            f"Ages count from settlement on 1 January at age 0. Below age {age:.3g} Stock "
            "Synthesis draws a straight line to its smallest length bin."
        )
    if (years and not isinstance(fit, CohortFit)) or (ages and maturity is None):
        raise InputError(
            "Here --years is for a cohort fit's deviations, and --ages for --maturity."
        )
    ogive: list[str] = []
    if maturity is not None:
        option, ogive = _of_maturity(read_maturity(maturity), group, unit, ages, notes)
        setup += option
    lines, short, deviations = [], [], []
    for sex, label in _sexes([fit, relation or fit], group, notes).items():
        own = {name: _described(fit, each, label) for name, each in growth.items()}
        if isinstance(relation, LengthWeightFit):
            cm, kg = to_cm(relation.unit, unit), to_kg(relation.mass_unit, mass_unit)
            own["Wtlen_1"] = _described(relation, kg * relation.mean_mass(1 / cm), label)
            own["Wtlen_2"] = _described(relation, relation.draws["r"], label)
        elif isinstance(fit, WeightAtAgeFit):
            line = Relation(**fit.options.relation)
            factor = to_kg(fit.mass_unit, mass_unit) / cm**line.r
            own["Wtlen_1"] = factor * line.q, factor * line.q_se
            own["Wtlen_2"] = line.r, line.r_se
        for name, (value, sd) in own.items():
            title, varying = f"{name}_{sex}_GP_1", [0] * 4
            if name in yearly:
                series = _described(fit, yearly[name], label)[0]
                own_years, spread = (
                    yearly[name]["year"].values,
                    np.sqrt(np.mean((series - value) ** 2)),
                )
                varying = [_ADDITIVE, own_years[0], own_years[-1], _DEVIATION_PHASE]
                bounds = [0, 10 * spread]
                short.append(_line([*bounds, spread, spread, spread, 0, -5], f"{title}_dev_se"))
                short.append(_line([-0.99, 0.99, 0, 0, 0.5, 0, -6], f"{title}_dev_autocorr"))
                for year, each in zip(own_years, (series - value) / spread, strict=True):
                    deviations.append(f"# {each:.4f} {title}_DEVadd_{year}")
            prior = [sd, _NORMAL, _PHASES[name]] if sd > 1e-9 * value else [0, 0, -3]
            bounds = [value / 4, value * 4]
            lines.append(_line([*bounds, value, value, *prior, 0, *varying, 0, 0], title))
        lines, ogive = lines + ogive, []  # They follow the lines of the first sex.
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
    if short:
        lines += ["# After the last line of biology, with the first autogen value at 1:"]
        lines += [f"#_{_COLUMNS}", *short, "# The deviations, in units of dev_se, for ss3.par:"]
    return [*notes.comments(), *setup, _HEADER, *lines, *deviations]


def ss3_ageing(fit: AgeingFit, notes: Notes, ages: Any = None) -> list[str]:
    """Return one definition of ageing error: the mean read age and its SD, by true age."""
    table = fit.ageing_error().set_index("age")
    first, last = ages or (None, None)
    if first:
        raise InputError("Ageing error starts at age 0. Give --ages as 0-LAST.")
    last = int(fit.options.ages[1] if last is None else last)
    table = table.loc[: require_whole("The last age", last, 1, int(table.index[-1]))]
    notes.notes.append(
        f"True ages 0 to {last}, which must be the model's last (--ages). The first row is the "
        "mean read age plus 0.5, and the second its SD."
    )
    if last > fit.options.ages[1]:
        notes.notes.append(f"Ages above {fit.options.ages[1]:g} extend the fitted error.")
    rows = _line(table["mean_read"] + 0.5, "mean read age"), _line(table["sd"], "SD")
    return [*notes.comments(), *rows]


def _of_curve(fit: CurveFit, date: Day | None, notes: Notes) -> tuple[float, Parameters]:
    if fit.options.curve != "vb" or fit.age_unit != "years":
        raise InputError("ss3-growth needs a von Bertalanffy curve (--curve vb) of ages in years.")
    if date is not None and fit.options.timing:
        raise InputError("This fit has the date of each fish (timing). Drop --survey-date.")
    age, later = fit.options.sketch["youngest"], fit.options.born
    if date is not None:
        later = day_of_year("survey_date", date)
    elif not fit.options.timing and not (fit.rows["age"] % 1).any():
        later = _day_of_whole_ages(fit, notes)
    if delays := fit.options.delays:  # One age serves all groups, so each must have a length.
        age += 0.0 if (fit.growth().length(age) > 0).all() else max(delays)
    lengths = fit.growth().length(age), fit.draws["linf"]
    sds = [fit.sd_at(length) * (length if fit.scatter.logarithmic else 1) for length in lengths]
    notes.notes += describe_terms(fit)
    if fit.scatter.heavy:
        notes.notes.append("The SDs are the scale of Student's t, without its heavy tails.")
    return age + later, dict(zip(_PHASES, [*lengths, fit.draws["k"], *sds], strict=False))


def _day_of_whole_ages(fit: CurveFit, notes: Notes) -> float:
    if (day := fit.options.survey_day) is not None:
        notes.notes.append(f"The fish were caught on {day_in_words(day)}, on average.")
        return float(day)
    if (fit.options.design or {}).get("timing", {}).get("checked"):
        raise InputError("This fit did not keep its fish's dates. Give --survey-date MM-DD.")
    notes.warnings.append(
        "The data have no dates, so their whole ages were taken to hold on 1 January. If the fish "
        "were caught later, give --survey-date MM-DD."
    )
    return 0.0


def _of_cohorts(
    fit: CohortFit, date: Day | None, years: Any, notes: Notes
) -> tuple[float, Parameters, Parameters]:
    """Return the first age, the parameters, and those of them that vary by year."""
    if fit.design.has_bands:
        raise InputError(
            "Stock Synthesis has one linf for all ages. Fit without age or length groups."
        )
    day = conventions.survey_day(fit, date, notes)
    grid, limits = fit.design.grid, fit.limitation_draws()
    lengths = fit.length_draws()
    found = {"L_at_Amin": lengths["mean"].isel(age=0, drop=True), "L_at_Amax": limits["linf"]}
    found["VonBert_K"] = fit.draws["k"]
    mean, sd = (lengths[name].mean("year") for name in ("mean", "sd"))
    if isinstance(fit, WeightAtAgeFit):
        found, (mean, sd) = _curve_in_lengths(fit, found), in_lengths(fit, mean, sd)
    # The straight line that fits the SDs of the fish best.
    samples = fit.design.samples
    fish = xr.DataArray(np.bincount(samples["column"], samples["n"]), dims="age")
    slope = xr.cov(mean, sd, "age", ddof=0, weights=fish) / mean.weighted(fish).var("age")
    at_zero = (sd - slope * mean).weighted(fish).mean("age")
    for name, end in (("CV_young", "L_at_Amin"), ("CV_old", "L_at_Amax")):
        found[name] = (at_zero + slope * found[end].mean("year")).clip(sd.min("age") / 2)
    # Our linf acts from survey to survey, and that of Stock Synthesis within a calendar year.
    linf = found["L_at_Amax"].reindex(year=grid.years(), method="nearest")
    share = np.clip(day, 0, 1)
    found["L_at_Amax"] = share * linf.shift(year=1).fillna(linf) + (1 - share) * linf
    # Stock Synthesis gives a cohort the first length of the year of its birth.
    found["L_at_Amin"] = found["L_at_Amin"].assign_coords(year=grid.years() - int(grid.first_age))
    changing = fit.options.limitation == "yearly" and grid.n_years > 2
    varying = ["L_at_Amin", *["L_at_Amax"] * changing]
    # A deviation in the model's first year would set unfished growth, and earlier ones be refused.
    start, end = span("years", years, tuple(grid.years()[[0, -1]]), (0, 9999))[[0, -1]]
    yearly = {name: found[name].sel(year=slice(start + 1, end)) for name in varying}
    yearly = {name: each for name, each in yearly.items() if each.sizes["year"] > 1}
    notes.notes.append(
        f"Deviations begin after {start}, so unfished growth is the mean for a model that starts "
        "then or earlier (--years). Those of L_at_Amin stand at each cohort's year of birth."
    )
    notes.notes.append("Lasting departures of single ages and cohorts from the curve are left out.")
    means = {name: x.mean("year") if "year" in x.dims else x for name, x in found.items()}
    return grid.first_age + day, means, yearly


def _curve_in_lengths(fit: WeightAtAgeFit, sizes: Parameters) -> Parameters:
    """Return the curve through the lengths of three sizes: the first, the half-way and the last."""
    line = Relation(**fit.options.relation)
    ends = [sizes[name].mean("year") for name in ("L_at_Amin", "L_at_Amax")]
    first, halfway, last = (line.length(size) for size in (ends[0], sum(ends) / 2, ends[1]))
    found = {name: line.length(np.maximum(sizes[name], 0)) for name in ("L_at_Amin", "L_at_Amax")}
    found["VonBert_K"] = sizes["VonBert_K"] * np.log2((last - first) / (last - halfway))
    return found


def _of_maturity(
    given: Any, group: str | None, unit: str | None, ages: Any, notes: Notes
) -> tuple[list[str], list[str]]:
    """Return the lines of the setup and of the parameters, for the average year."""
    if not isinstance(given, Fit):
        ages = span("ages", ages, (0, given.columns.max()), (0, MOST_AGES))
        shares = by_age(given, np.arange(ages[-1] + 1), given.index, Rules(), None).mean()
        notes.notes.append(
            f"Maturity runs to age {ages[-1]}, which must be the model's last (--ages)."
        )
        return ["3 # maturity_option: by age", _FIRST_MATURE, _line(shares, "Age_Maturity")], []
    fit: Any = given
    x = np.linspace(0, 3 * fit.ogive()[fit.against].max(), 900)
    shares = fit.share_mature(x, **levels_of(fit, group))[0]
    if fit.against == "length":
        x *= to_cm(fit.unit, None if fit.unit else unit)
    low, half, high = np.interp([0.25, 0.5, 0.75], shares, x)
    found = {"Mat50%": half, "Mat_slope": -np.log(9) / (high - low)}
    notes.notes.append(
        "The lines of maturity are the ogive of the average year, and are held fixed."
    )
    option = f"{1 + (fit.against == 'age')} # maturity_option: logistic in {fit.against}"
    rows = {name: [*sorted([x / 4, x * 4]), x, x, 0, 0, -3, *[0] * 7] for name, x in found.items()}
    return [option], [_line(row, f"{name}_Fem_GP_1") for name, row in rows.items()]


def _sexes(fits: list[Fit], group: str | None, notes: Notes) -> dict[str, list[str]]:
    """Return the labels that each sex has among the fits' groups."""
    grouped = [groups for fit in fits if (groups := fit.options["groups"])]
    if group is not None:
        for groups in grouped or [["(this fit has no groups)"]]:
            require_choice("group", group, groups)
        notes.notes.append(f"The lines are those of group {group}.")
        if not sex_of(group) and any(is_sex(fit.options["group"] or "") for fit in fits):
            notes.warnings.append(f"Group {group} is written as Fem, whatever it is. {RECODE}")
        return {sex_of(group) or "Fem": [group]}
    pairs = [pair for groups in grouped if (pair := conventions.sexes_among(groups))]
    if len(pairs) < len(grouped):
        raise InputError(
            f"These groups are not known as females and males. {RECODE} If not, choose one with "
            "--group."
        )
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
