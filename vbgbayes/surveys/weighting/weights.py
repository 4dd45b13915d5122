"""Weights that relate the aged fish to the catch, and what is worth knowing about any weights."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.messages import Message
from vbgbayes.surveys.source import Source, counted, list_values
from vbgbayes.surveys.survey import Survey
from vbgbayes.surveys.weighting.catches import Catch, common_step
from vbgbayes.surveys.weighting.strata import Strata

# Each scheme: the weight from the numbers caught and aged in a class, and its description.
SCHEMES: dict[str, tuple[Callable[[pd.Series, pd.Series], pd.Series], str]] = {
    "stratified": (lambda caught, aged: caught / aged, "Stratified weights: caught / aged"),
    "inverse-cpue": (lambda caught, aged: 1 / caught, "Inverse-CPUE weights: 1 / caught"),
}
NOTABLE_SHARE = 0.05
FEW_FISH = 5
_GAPS = {
    "caught": "Caught but not aged: {} with {:.1%} of the catch ({}). "
    "No aged fish stands for them.",
    "count": "Aged but not caught: {} with {:.1%} of the aged fish ({}). "
    "They weigh as the rarest class caught.",
}


def weigh(
    aged: pd.DataFrame,
    catch: Catch,
    strata: Strata,
    scheme: str,
    stratum_width: float | None,
    source: Source,
) -> tuple[np.ndarray, Source]:
    """Weight each aged fish by the catch in its stratum and length class, and note how.

    `aged` has `length`, `count`, `class_width`, and `used` to mark the fish that stay in the
    survey. The rest, plus groups included, still count as aged in their class.
    """
    width = _class_widths(aged, catch, strata, stratum_width, source.unit)

    def classes(stratum: np.ndarray, length: np.ndarray) -> list[np.ndarray]:
        # The small addition keeps a length of 0.3 out of the class that ends at 0.1 + 0.2.
        return [stratum, np.floor((length - catch.origin) / width[stratum] + 1e-9).astype(int)]

    of_aged = classes(strata.of_aged, aged["length"].to_numpy())
    caught = pd.Series(catch.number).groupby(classes(strata.of_catch, catch.length)).sum()
    table = aged[["count", "used"]].groupby(of_aged).sum()
    caught = caught.rename("caught")
    table = table.join(caught, how="outer") if len(caught) else table.assign(caught=np.nan)
    table = table.fillna({"count": 0, "used": 0}).rename_axis(["stratum", "size"])
    shown = table[table["used"].groupby("stratum").transform("sum") > 0]
    _refuse_mismatch(shown, catch, source)

    formula, wording = SCHEMES[scheme]
    sampled = table[table["count"] > 0]
    weights = formula(sampled["caught"], sampled["count"])
    # A class that was aged but not caught is rare, and is treated like the rarest that was caught.
    rarest = "min" if scheme == "stratified" else "max"
    weights = weights.fillna(weights.groupby("stratum").transform(rarest)).fillna(weights.median())

    widths = sorted(set(width[shown.index.unique("stratum")]))
    unit = f" {source.unit}" if source.unit else ""
    within = f" within each {', '.join(strata.by)}" if strata.by else ""
    source = source.noting(
        f"{wording} in classes of {' or '.join(f'{w:g}' for w in widths)}{unit}{within}, "
        f"from {catch.description}.",
        *strata.notes,
    )
    source = _account_for_catch(source, catch)
    source = _account_for_gaps(source, shown, strata.names, width, catch.origin)
    return weights.reindex(pd.MultiIndex.from_arrays(of_aged)).to_numpy(), source


def account_for_weights(survey: Survey) -> Source:
    """Note the effective sample size, and warn of cells that a few fish carry."""
    by = [name for name in ("year", "age") if name in survey.rows]
    # Ages on a continuous scale would each form a cell of one fish.
    cells = Survey(survey.rows.assign(age=survey.rows["age"] // 1), survey.source).cells(by)
    source = survey.source.noting(
        f"With these weights the {survey.n_fish:,} fish have an effective sample size of "
        f"{cells['n'].sum():,.0f}, summed over each {' and '.join(by)}."
    )
    carried = cells[(cells["n"] < FEW_FISH) & (cells["n_fish"] >= 2 * FEW_FISH)]
    if not len(carried):
        return source
    worst = carried.sort_values("n_fish", ascending=False).to_dict("records")
    listed = [
        " ".join(f"{name} {cell[name]:g}" for name in by)
        + f" ({cell['n_fish']:g} fish count as {cell['n']:.1f})"
        for cell in worst
    ]
    return source.warning(
        Message("heavy_weights")
        + f"A few heavily weighted fish carry {counted(len(carried), 'cell')}: "
        f"{list_values(listed, 5)}. The mean length there is uncertain, and the fit treats it so."
    )


def _class_widths(
    aged: pd.DataFrame, catch: Catch, strata: Strata, stated: float | None, unit: str | None
) -> np.ndarray:
    """Use in each stratum the widest classes of either side, but centimetres for fine records."""
    if stated:
        return np.full(len(strata.names), float(stated))
    width = np.zeros(len(strata.names))
    np.maximum.at(width, strata.of_catch, catch.class_width)
    np.maximum.at(width, strata.of_aged, aged["class_width"].to_numpy())
    in_mm = unit == "mm" or (unit is None and np.quantile(aged["length"], 0.99) > 150)
    centimetre = 10.0 if in_mm else 0.01 if unit == "m" else 1.0
    if catch.includes_aged and not width.any():
        width[:] = max(common_step(catch.length), centimetre)
    return np.where(width < centimetre / 2, centimetre, width)


def _refuse_mismatch(classes: pd.DataFrame, catch: Catch, source: Source) -> None:
    has_catch = classes["caught"].groupby("stratum").transform("sum") > 0
    if not has_catch.any():
        raise InputError(
            f"No catch was found for the aged fish of {source.name} in {catch.description}. "
            "Check that both cover the same species, surveys, years and quarters, named alike."
        )
    count = classes["count"][has_catch]
    if count[classes["caught"].isna()].sum() > count.sum() / 2:
        raise InputError(
            f"Most aged fish of {source.name} are of lengths that were not caught according to "
            f"{catch.description}. Put the unit in both headers, as in length_cm, or give wider "
            "classes with --stratum-width."
        )


def _account_for_catch(source: Source, catch: Catch) -> Source:
    if catch.includes_aged:
        return source
    own = catch.table.source
    losses = (f"{counted(count, 'row')} ({reason})" for reason, count in own.left_out.items())
    note = [f"Left out of the catch: {list_values(losses)}."] if own.left_out else []
    return source.noting(*note).warning(*own.warnings)


def _account_for_gaps(
    source: Source, classes: pd.DataFrame, names: list[str], width: np.ndarray, origin: float
) -> Source:
    def spell(gaps: pd.DataFrame, by: str) -> str:
        lower = ((s, origin + size * width[s]) for s, size in gaps.sort_values(by).index[::-1])
        spelled = (
            f"{at:g}-{at + width[s]:g}{f' in {names[s]}' * bool(names[s])}" for s, at in lower
        )
        return list_values(spelled, most=5)

    has_catch = classes["caught"].groupby("stratum").transform("sum") > 0
    if not has_catch.all():
        bare = list_values(names[s] for s in classes[~has_catch].index.unique("stratum"))
        text = f"No catch is recorded for {bare}; those fish weigh alike."
        source = source.warning(Message("no_catch", text))
    classes = classes[has_catch]
    for column, gaps in (("caught", classes["count"] == 0), ("count", classes["caught"].isna())):
        if gaps.any():
            share = classes[column][gaps].sum() / classes[column].sum()
            size, listed = counted(gaps.sum(), "length class"), spell(classes[gaps], column)
            sentence = Message("unmatched_classes") + _GAPS[column].format(size, share, listed)
            source = source.warning(sentence) if share > NOTABLE_SHARE else source.noting(sentence)
    return source
