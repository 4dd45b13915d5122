"""``fit_maturity``: the fish that count, their weights, and the default priors."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Settings, fit_function
from vbgbayes.messages import Message, option
from vbgbayes.models.maturity.fit import MaturityFit
from vbgbayes.models.maturity.options import POINTS, MaturityOptions
from vbgbayes.models.maturity.problem import maturity_terms
from vbgbayes.models.terms import patterns_of
from vbgbayes.priors import LogNormal, PriorChoices, with_choices
from vbgbayes.surveys.maturity import Maturity, read_maturity
from vbgbayes.surveys.source import Source
from vbgbayes.surveys.tables.load import Data

_CHANCE, _NOTABLE_SHARE, _FEWEST_AT_AGE = 0.001, 0.02, 20


@fit_function(MaturityFit, MaturityOptions)
def fit_maturity(
    data: Maturity | Data, options: MaturityOptions, priors: PriorChoices, settings: Settings
) -> Inputs[MaturityOptions]:
    """Fit a logistic ogive of maturity by length or age.

    Parameters
    ----------
    data
        What `read_maturity` returned, or a path or DataFrame for it.
    priors
        For ``l50`` or ``a50``, ``width``, and the terms of the formulas.

    Examples
    --------
    >>> fit_maturity("cod.csv", mature="2-5", formula="l50 ~ (1|year)").ogive()  # doctest: +SKIP
    """
    stages = {name: getattr(options, name) for name in ("stage", "mature", "immature")}
    if not isinstance(data, Maturity):
        data = read_maturity(data, keep=options.columns(options), **stages)
    elif any(value is not None for value in stages.values()):
        raise InputError("These fish have been read already. Name the stages in read_maturity.")
    measured = "length" in data.rows and data.rows["length"].notna().any()
    against = options.against or ("length" if measured else "age")
    if against not in data.rows:
        raise InputError(
            f"{data.source.name} has no {against}s. Name their column with --{against}."
        )
    rows, source, design = _weighted(data, against, options.adjust)
    x, count, mature = rows[against], rows["count"] * rows["weight"], rows["mature"] > 0
    if mature.nunique() < 2 or x.nunique() < 2:
        raise InputError(
            f"An ogive needs mature and immature fish, of two {against}s or more. Of the "
            f"{rows['count'].sum():,.0f} fish with one in {source.name}, "
            f"{rows['count'] @ mature:,.0f} are mature. Check the stages and the selection."
        )
    formula = [_on_width(text, against) for text in options.formula or ()]
    rows["pattern"], patterns = patterns_of(rows, formula, source)
    keys = ["length", "age", "year", "sex", "haul", "mature", "weight", "pattern"]
    fish = rows.groupby([key for key in keys if key in rows], as_index=False, dropna=False)
    # Were the ogive a step, it would lie here.
    step = np.quantile(x, count @ ~mature / count.sum(), weights=count, method="inverted_cdf")
    typical = float(np.average(x, weights=count))
    rough = [max(float(step), typical / 4), typical / 3]
    options = replace(options, against=against, formula=formula or None, design=design, rough=rough)
    tables = {"fish": fish[["count"]].sum(), "patterns": patterns}
    inputs = Inputs(tables, options, {}, source, round(rows["count"].sum()))
    # Ages differ far more among fish than lengths do.
    spread, share = (0.7, 0.2) if against == "length" else (1.0, 0.4)
    defaults = {
        POINTS[against][0]: LogNormal(math.log(typical), spread),
        "width": LogNormal(math.log(share * typical), 0.8),
    }
    terms = maturity_terms(inputs).check(settings.method)
    return replace(inputs, priors=with_choices(defaults | terms.default_priors(), priors))


def _on_width(formula: str, against: str) -> str:
    left, tilde, right = formula.partition("~")
    return re.sub(rf"\b{POINTS[against][1]}\b", "width", left) + tilde + right


def _weighted(
    data: Maturity, against: str, adjust: bool
) -> tuple[pd.DataFrame, Source, dict[str, Any]]:
    """Return the fish with a ``weight`` that sums to their effective number, and the design."""
    rows, source, picked, design = data.rows.copy(), data.source, data.subsampling, {}
    if against == "length" and data.weighting:
        source = source.noting("The ogive by length needs no weights, and was given none.")
    elif against == "age" and picked:
        # Fish that could not be measured stand for themselves.
        rows["stratified"] = np.nan_to_num(picked.weights, nan=np.nanmin([*picked.weights, 1e300]))
        rows["stratified"] *= rows["weight"]
        age, gap = _largest_gap(rows)
        biased = picked.chance < _CHANCE and abs(gap) > _NOTABLE_SHARE
        text: str = f"Weighting by length changes the share mature by at most {abs(gap):.2f}."
        if weigh := bool(data.weighting or (adjust and biased)):
            rows["weight"], text = rows["stratified"], "The fish are weighted."
            source = source.noting(*picked.notes).warning(*picked.warnings)
        elif biased:
            text = Message("strata") + (
                f"The fish were picked by length, which makes the share mature at age {age:g} "
                f"{abs(gap):.2f} too {'high' if gap > 0 else 'low'}. Add {option(adjust=True)} to "
                "weight them by the catch."
            )
        design["strata"] = {"flagged": bool(biased and not weigh), "checked": True, "message": text}
    known = rows[against].notna()
    source, rows = source.leaving_out(f"no exact {against}", (~known).sum()), rows[known].copy()
    if rows["weight"].nunique() < 2:
        return rows.assign(weight=1.0), source, design
    # Weights say nothing between ages or years, and each cell counts as Kish's effective number.
    cell = [rows.get("year", 0 * rows["count"]).fillna(0), rows[against] // 1 * (against == "age")]
    sums = [(rows["count"] * rows["weight"] ** n).groupby(cell).transform("sum") for n in (1, 2)]
    return rows.assign(weight=rows["weight"] * sums[0] / sums[1]), source, design


def _largest_gap(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the age at which weights move the share mature most, and by what it is off without."""
    fish = rows[["weight", "stratified"]].mul(rows["count"], axis=0)
    age = rows["age"] // 1
    shares = fish.mul(rows["mature"], axis=0).groupby(age).sum() / fish.groupby(age).sum()
    enough = rows["count"].groupby(age).sum() >= _FEWEST_AT_AGE
    gap = (shares["weight"] - shares["stratified"])[enough]
    return (gap.abs().idxmax(), gap[gap.abs().idxmax()]) if len(gap) else (0.0, 0.0)
