"""A cohort fit in sentences."""

import numpy as np

from vbgbayes.messages import Message, Weight, interval, option
from vbgbayes.models.cohorts.limitation import LimitationFit
from vbgbayes.models.cohorts.predict.recent_surveys import recent_sentences
from vbgbayes.models.limitation.fit import MOST_TOLD
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.observation.seasons import season_warnings
from vbgbayes.models.observation.skew import skew_warnings
from vbgbayes.priors import Fixed
from vbgbayes.surveys.source import list_values

_POOLING = {
    "ar1": "Yearly series are pooled as AR(1) processes.",
    "exchangeable": "Years are pooled as exchangeable.",
    "none": "Years are not pooled.",
}


def model_sentences(fit: LimitationFit) -> list[str]:
    """Say which variant of the model was fitted, to what, short of its corrections."""
    options, design = fit.options, fit.design
    years, ages = design.grid.years(), design.grid.ages
    modelled, n, means = fit.response.kind.modelled, len(design.cells), options.means_only
    in_size = " in size, the cube root of mass," * (modelled == "size")
    cells = f"{n} means" if means else f"{fit.inputs.n_fish:,.0f} fish in {n} cells"
    widens = f"Survey noise widens {'the means' if means else 'cell means and SDs'}"
    sentences = [
        f"Stochastic von Bertalanffy cohorts{in_size} with {options.limitation} limitation, fitted "
        f"to {cells}: years {years[0]:g} to {years[-1]:g}, ages {ages[0]:g} to {ages[-1]:g}.",
        _POOLING[options.pooling],
    ]
    if options.pooling == "ar1" and not options.smooth_years:
        sentences[1] = "Yearly series are a slow AR(1) process plus independent years."
    if not options.survey_noise:
        sentences.append("No survey noise: fish count as independent, so intervals are narrow.")
    elif options.survey_effects:
        sentences.append(f"{widens}, with effects of survey year, age and cohort.")
    else:
        sentences.append(f"{widens}, each cell on its own.")
    if not options.shrink:
        sentences.append("Cohorts cannot shrink.")
    if options.age_groups:
        sentences.append(f"Limitation differs by the age reached: {', '.join(design.group_names)}.")
    if options.length_groups:
        sentences.append(
            f"Limitation differs by mean length before the step: {', '.join(design.group_names)}. "
            "Cohorts were assigned beforehand, from a first fit without groups."
        )
    if design.covariate_names:
        acted_on = f"linf and of the entering {modelled}" if options.entry_covariates else "linf"
        slopes = ", with slopes for each group" if options.group_slopes else ""
        sentences.append(f"Covariates of {acted_on}{slopes}: {', '.join(design.covariate_names)}.")
    sentences += fit.describe_groups("own k, levels and SDs, and departures from shared years")
    if options.sources:
        shares = options.mean_shares or [1 / len(options.sources)] * len(options.sources)
        listed = list_values(
            f"{name} {x:.0%}" for name, x in zip(options.sources, shares, strict=True)
        )
        text = (
            f"Sources by {options.source} have lasting offsets. The population is their mean by "
            f"{'yearly shares, on average' if options.yearly_shares else 'the shares'} {listed} "
            f"({option('source_shares')})."
        )
        sentences.append(Message("source_shares", text, Weight.CHOICE))
    if options.plus_group:
        last = min(options.plus_group, design.grid.ages[-1])
        sentences.append(f"Tables and keys end at age {last:g}, which holds any older fish too.")
    if options.adjusted is not None:
        text = f"Here {option('adjust')} stands for: {options.adjusted or 'nothing'}."
        sentences.append(Message("adjusted", text, Weight.ALWAYS))
    return sentences + recent_sentences(fit)


def finding_sentences(fit: LimitationFit) -> list[str]:
    """Give the good and bad years, the covariates' effects, k, limitation and its trend."""
    draws, sentences = fit.draws, fit.year_sentences() if fit.kind == "cohorts" else []
    sentences += fit.covariate_sentences()
    if not fit.group_names:
        sentences.append(f"Growth rate constant k: {fit.phrase(draws['k'])}.")
    mean, over_years = ("_mean", " over all years") if "linf_mean" in draws else ("", "")
    for label, own in fit.told_groups():
        if fit.group_names:
            sentences.append(f"Growth rate constant k{label}: {fit.phrase(own['k'])}.")
        linf, response = own[f"linf{mean}"], fit.response
        unit, slope = response.unit or "", response.slope(linf)
        text = f"Asymptotic {response.name}{over_years}{label}: "
        text += fit.phrase(response.of(linf), unit)
        if not fit.options.means_only:
            sd = own.get("linf_sd_mean", own["linf_sd"])
            text += f"; its SD among fish: {fit.phrase(slope * sd, unit)}"
        sentences += [f"{text}.", *fit.trend_sentence(label, float(slope.mean()), unit)]
    return sentences + _group_findings(fit) + _sampling_findings(fit)


def _group_findings(fit: LimitationFit) -> list[str]:
    names, draws, sentences = fit.group_names, fit.draws, []
    if len(fit.design.group_names) > MOST_TOLD:
        others = len(fit.design.group_names) - MOST_TOLD
        sentences.append(f"The summary has the other {others} groups.")
    if len(names) == 2:
        linf = fit.response.of(fit.limitation_draws()["linf"].mean("year"))
        gap, quicker = (x.isel(group=0) - x.isel(group=1) for x in (linf, draws["k"]))
        sentences.append(
            f"{names[0]} less {names[1]}: asymptotic {fit.response.name} "
            f"{fit.phrase(gap, fit.response.unit or '')}, k {fit.phrase(quicker, '')}."
        )
    if names and "linf_spread" in fit.priors and draws.sizes["year"] > 2:
        pairs = fit.synchrony()
        middle = pairs.iloc[pairs["correlation"].argsort().iloc[len(pairs) // 2]]
        verb = " is typically" if len(pairs) > 1 else ":"
        text = f"The correlation between the groups' years{verb} {middle['correlation']:.2f}"
        if middle["correlation_q5"] < middle["correlation_q95"]:
            text += " " + interval(*(f"{middle[f'correlation_q{end}']:.2f}" for end in (5, 95)))
        sentences.append(f"{text}.")
    return sentences


def _sampling_findings(fit: LimitationFit) -> list[str]:
    draws, sentences = fit.draws, []
    if "amplitude" in draws:
        day = day_in_words(float(fit.describe(draws["summer_point"])["q50"]))
        amplitude = fit.phrase(draws["amplitude"])
        sentences.append(f"Seasonal amplitude: {amplitude}; growth is fastest about {day}.")
    if "source_offset" in draws:
        offset = fit.describe(draws["source_offset"])["mean"]
        longest, shortest = (str(each.item()) for each in (offset.idxmax(), offset.idxmin()))
        offset = draws["source_offset"]
        gap = offset.sel(source=longest) - offset.sel(source=shortest)
        response = fit.response
        by = fit.phrase(gap * response.slope(fit.options.scale), response.unit or "")
        sentences.append(
            f"{longest} finds fish {response.kind.more} than {shortest} does, by {by}."
        )
    return sentences


def caution_sentences(fit: LimitationFit) -> list[str]:
    """Warn of results that converged but cannot be taken at face value."""
    sentences, design, k = [], fit.design, fit.overall("k")
    name, kind = fit.response.name, fit.response.kind
    if _rests_on_its_prior(fit):
        sentences.append(
            "These ages cannot separate k from linf, so k rests on its prior. "
            f"{name.capitalize()} at age is not affected. Add older or younger fish, or give "
            "k or linf a prior that you trust."
        )
    elif float(fit.describe(k)["q50"]) * design.grid.n_ages * design.grid.time_step < 0.7:
        sentences.append(
            f"The oldest fish are not half way from the first age's {kind.modelled} to the "
            f"asymptote, so k and linf are extrapolations. Rely on {name} at age, or give linf a "
            "prior."
        )
    young, old = (design.samples.query(f"column {side} column.median()") for side in ("<", ">="))
    if len(young) and np.average(old["mean"], weights=old["n"]) < np.average(
        young["mean"], weights=young["n"]
    ):
        sentences.append(
            f"Old fish are {kind.less} than young ones, which is no growth. Check --age."
        )
    limit = fit.options.max_length
    if limit and float(fit.draws["linf"].mean()) > limit:
        sentences.append(
            f"max_length ({limit:g}) is below the asymptotic length, so mu exceeds 1. "
            "Check that it is in the unit of the data."
        )
    return sentences + (fit.small_groups(30) if fit.group_names else []) + _sampling_cautions(fit)


def _rests_on_its_prior(fit: LimitationFit) -> bool:
    prior = fit.priors["k"]
    if fit.method == "mle" or isinstance(prior, Fixed) or "k" in fit.options.stated["priors"]:
        return False
    # The default prior has an SD of 1 in log k.
    return float(np.log(fit.overall("k").values).std()) > 0.4


def _sampling_cautions(fit: LimitationFit) -> list[str]:
    from scipy.sparse.csgraph import connected_components

    design, options, sentences = fit.design, fit.options, []
    samples, name = design.samples, fit.response.name
    if options.seasonal and not {"amplitude", "summer_point"} & set(options.stated["priors"]):
        sentences += season_warnings(samples["day"].to_numpy(), samples["n"].to_numpy())
    if "fish" in fit.inputs.tables:
        modelled = fit.response.kind.modelled
        sentences += skew_warnings(fit.inputs.tables["fish"], options.size_limit, "free", modelled)
    if (day := options.reference_day) is not None and design.calendar.first_age_day > day + 0.2:
        sentences.append(
            f"Fish of age {design.grid.first_age:g} are not caught before "
            f"{day_in_words(design.calendar.first_age_day)}, so their {name} on "
            f"{day_in_words(day)} is an extrapolation."
        )
    if options.sources:
        fish = samples.pivot_table("n", "source", "survey", "sum", fill_value=0)
        present = (fish >= np.minimum(20, 0.1 * fish.sum())).to_numpy(float)
        linked = connected_components(present @ present.T)[1]
        apart = fish.index[(linked != np.bincount(linked).argmax()) & present.any(axis=1)]
        if len(apart):
            names = list_values(options.sources[place] for place in apart)
            sentences.append(
                f"Source and year cannot be told apart: {names} "
                f"never sampled alongside the others. The offset then rests on the jump in {name} "
                "at the change, and may hide or mimic a change of growth."
            )
    return sentences
