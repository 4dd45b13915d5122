"""A curve fit in sentences."""

from vbgbayes.fitting.fit import significant
from vbgbayes.messages import Message, Weight, option
from vbgbayes.models.curves.fitted import FittedCurve
from vbgbayes.models.curves.power import power_effect
from vbgbayes.models.curves.prediction import sample_fit
from vbgbayes.models.observation.dates import day_in_words
from vbgbayes.models.observation.options import observation_sentences
from vbgbayes.models.tabulation import probability
from vbgbayes.models.terms import describe_terms, term_findings
from vbgbayes.priors import Fixed

_GROUPS_SHOWN = 6
_SPOKEN = {"k_per_year": "that is"}


def describe_model(fit: FittedCurve) -> list[str]:
    base = f", with base {significant(fit.options.base)}" if fit.curve.exponential else ""
    flags = fit.options.adjusted
    text = f"{option('adjust')} stands for: {flags or 'nothing, in this file'}."
    adjusted = [] if flags is None else [Message("adjusted", text, Weight.ALWAYS)]
    return [
        *adjusted,
        f"Curve: {fit.curve.title}, {fit.curve.formula}{base}.",
        f"Errors: {fit.scatter.title}.",
        *(describe_terms(fit) or fit.describe_groups("own linf, k and origin")),
        *observation_sentences(fit.options, fit.unit),
        *fit.describe_fixed(),
    ]


def findings(fit: FittedCurve) -> list[str]:
    draws, sentences = fit.draws, []
    for label in fit.group_names[:_GROUPS_SHOWN] or [""]:
        own, lead = (draws.sel(group=label), f"{label}: ") if label else (draws, "")
        names = [name for name in ("linf", "k", "k_per_year", "t0", "L0") if name in own]
        sentences.append(
            f"{lead}{'; '.join(f'{_SPOKEN.get(n, n)} {fit.phrase(own[n])}' for n in names)}."
        )
    if len(fit.group_names) > _GROUPS_SHOWN:
        sentences.append(f"The summary holds all {len(fit.group_names)} groups.")
    if len(fit.group_names) == 2 and not fit.has_terms:
        first, second = fit.group_names
        gaps = [
            f"{name} "
            + fit.phrase(draws[name][..., 0] - draws[name][..., 1], draws[name].attrs["units"])
            for name in ("linf", "k")
        ]
        sentences.append(f"{first} less {second}: {'; '.join(gaps)}.")
    for spread in (draws[name] for name in fit.scatter.spreads if draws[name].ndim == 2):
        about = spread.attrs["long_name"]
        sentences.append(f"{about[0].upper()}{about[1:]}: {fit.phrase(spread)}.")
    return sentences + term_findings(fit) + _shape(fit) + _sampling(fit)


def _sampling(fit: FittedCurve) -> list[str]:
    sentences, draws = [], fit.draws
    if fit.options.seasonal:
        summer = float(fit.describe(draws["summer_point"])["q50"])
        when = f"about {day_in_words(summer)}" if fit.options.timing else "counted from birth"
        sentences.append(
            f"Seasons: amplitude {fit.phrase(draws['amplitude'])}; summer_point "
            f"{fit.phrase(draws['summer_point'])}, {when}."
        )
    if not fit.options.is_fair and not fit.run.settings.prior_only:
        table = sample_fit(fit)
        table = table[table["n"] >= min(10, table["n"].max())]
        excess = table["sample"] / table["population"] - 1
        most = excess.abs().idxmax()
        sentences.append(
            "These are the population's values. The sample departs from them most at age "
            f"{table['age'][most]:g}, where its fish are {abs(excess[most]):.0%} "
            f"{'longer' if excess[most] > 0 else 'shorter'}."
        )
    return sentences


def _shape(fit: FittedCurve) -> list[str]:
    name = fit.curve.free_shape
    if name is None or isinstance(fit.priors[name], Fixed) or fit.draws[name].ndim > 2:
        return []
    if name == "shape":
        return [f"shape {fit.phrase(fit.draws[name])}. {fit.draws[name].attrs['long_name']}."]
    sentences = [f"Power constant: {fit.phrase(fit.draws[name])}."]
    if fit.method == "sample":
        sentences[0] += f" The probability that it exceeds 1 is {probability(fit.power_exceeds())}."
    if not fit.run.settings.prior_only and len(fit.group_names) <= 2 and not fit.has_terms:
        effect = power_effect(fit)
        effect = effect[effect["quantity"].isin(["k", "t0", effect["quantity"].iloc[3]])]
        for label, rows in effect.groupby(effect.get("group", lambda _: "")):
            changes = ", ".join(
                f"{row.quantity} from {significant(row.with_power)} to {significant(row.without)}"
                for row in rows.itertuples()
            )
            sentences.append(f"Leaving it out moves{f', for {label},' if label else ''} {changes}.")
    return sentences
