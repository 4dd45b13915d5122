"""A cohort fit in sentences."""

from typing import TYPE_CHECKING

from vbgbayes.fitting.fit import significant

if TYPE_CHECKING:
    from vbgbayes.models.cohorts.fit import CohortFit

_POOLING = {
    "ar1": "Yearly series are pooled as AR(1) processes.",
    "exchangeable": "Years are pooled as exchangeable.",
    "none": "Years are not pooled.",
}


def model_sentences(fit: "CohortFit") -> list[str]:
    """Say which variant of the model was fitted, to what."""
    options, design = fit.options, fit.design
    years, ages = design.grid.years(), design.grid.ages
    sentences = [
        f"Stochastic von Bertalanffy cohorts with {options['limitation']} limitation, fitted to "
        f"{fit.inputs.n_fish:,.0f} fish in {len(design.tables['cells'])} cells: years "
        f"{years[0]:g} to {years[-1]:g}, ages {ages[0]:g} to {ages[-1]:g}.",
        _POOLING[options["pooling"]],
    ]
    if not options["survey_noise"]:
        sentences.append("No survey noise: fish count as independent, so intervals are narrow.")
    elif options["survey_effects"]:
        sentences.append(
            "Survey noise widens cell means and SDs, with effects of survey year, age and cohort."
        )
    else:
        sentences.append("Survey noise widens cell means and SDs, each cell on its own.")
    if not options["shrink"]:
        sentences.append("Cohorts cannot shrink.")
    if options["age_groups"]:
        sentences.append(f"Limitation differs by the age reached: {', '.join(design.group_names)}.")
    if options["length_groups"]:
        sentences.append(
            f"Limitation differs by mean length before the step: {', '.join(design.group_names)}. "
            "Cohorts were assigned beforehand, from a first fit without groups."
        )
    if design.covariate_names:
        sentences.append(f"Covariates of linf: {', '.join(design.covariate_names)}.")
    return sentences


def finding_sentences(fit: "CohortFit") -> list[str]:
    """Give k, limitation, its trend and the covariates' effects."""
    draws, unit = fit.draws, fit.unit or "length units"
    sentences = [f"Growth rate constant k: {fit.phrase(draws['k'])}."]
    linf = draws["linf_mean" if "linf_mean" in draws else "linf"]
    linf_sd = draws["linf_sd_mean" if "linf_sd_mean" in draws else "linf_sd"]
    over_years = " over all years" if "linf_mean" in draws else ""
    trends = fit.trend() if "linf_mean" in draws and draws.sizes["year"] > 2 else None
    for group in fit.design.group_names:
        chosen, label = ({"group": group}, f", {group}") if group else ({}, "")
        sentences.append(
            f"Asymptotic length{over_years}{label}: {fit.phrase(linf.sel(chosen))}; "
            f"its SD among fish: {fit.phrase(linf_sd.sel(chosen))}."
        )
        if trends is not None:
            row = trends.loc[group or "all"]
            text = f"Its trend: {significant(row['slope'])} {unit} a year"
            if row["slope_q5"] < row["slope_q95"]:
                low, high = significant(row["slope_q5"]), significant(row["slope_q95"])
                text += f" (90% interval {low} to {high})"
            if "probability_falling" in row:
                text += f"; the probability that it fell is {_chance(row['probability_falling'])}"
            sentences.append(f"{text}.")
    for name in fit.design.covariate_names:
        effect = fit.phrase(draws["covariate_effect"].sel(covariate=name))
        sentences.append(f"One unit more of {name} changes the asymptotic length by {effect}.")
    return sentences


def caution_sentences(fit: "CohortFit") -> list[str]:
    """Warn of results that converged but cannot be taken at face value."""
    sentences = []
    years = fit.design.grid.n_ages * fit.design.grid.time_step
    if float(fit.describe(fit.draws["k"])["q50"]) * years < 0.7:
        sentences.append(
            "The oldest fish are not half way from the first age's length to the asymptote, so k "
            "and linf are extrapolations. Rely on length at age, or give linf a prior."
        )
    limit = fit.options["max_length"]
    if limit and float(fit.draws["linf"].mean()) > limit:
        sentences.append(
            f"max_length ({limit:g}) is below the asymptotic length, so mu exceeds 1. "
            "Check that it is in the unit of the data."
        )
    return sentences


def _chance(probability: float) -> str:
    if not 0.01 <= probability <= 0.99:
        return "above 0.99" if probability > 0.5 else "below 0.01"
    return f"{probability:.2f}"
