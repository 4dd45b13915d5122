"""Fit every growth curve to the same fish, and rank them."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arguments import require_choice
from vbgbayes.checks.comparison import compare, not_converged
from vbgbayes.checks.ranking import for_reading
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.curves import CURVES, CurveFit, fit_curve
from vbgbayes.models.grouping import group_column
from vbgbayes.priors import Fixed, PriorChoices
from vbgbayes.surveys import Survey, as_survey
from vbgbayes.surveys.tables.load import Data

# A curve under a second name would only split its weight.
DISTINCT_CURVES = tuple(name for name, curve in CURVES.items() if not curve.same_as)


@dataclass(frozen=True)
class CurveFamily:
    """The fits of several curves by name, and their ranking, both best first."""

    fits: dict[str, CurveFit]
    table: pd.DataFrame

    @property
    def best(self) -> CurveFit:
        """The fit that ranks first."""
        return self.fits[self.table.index[0]]

    def __repr__(self) -> str:
        table = for_reading(self.table)
        verdict = [self.table.attrs["verdict"]] if "verdict" in self.table.attrs else []
        return "\n".join([table.to_string(float_format="{:.2f}".format), *verdict])

    def _repr_html_(self) -> str:
        return str(for_reading(self.table).to_html(float_format="{:.2f}".format))


def fit_curve_family(
    data: Survey | Data,
    *,
    curves: Iterable[str] | None = None,
    base: float | None = None,
    priors: PriorChoices | None = None,
    **options: Any,
) -> CurveFamily:
    """Fit several growth curves and rank them by LOO, or under maximum likelihood by AIC.

    Parameters
    ----------
    curves
        Their names. The default is every distinct curve.
    base, priors, **options
        As for `fit_curve`. ``base``, and priors on ``power`` and ``shape``, go to the curves that
        have them.
    """
    names = list(dict.fromkeys(DISTINCT_CURVES if curves is None else curves))
    for name in names:
        require_choice("curve", name, CURVES)
    if len(names) < 2:
        raise InputError("Ranking needs two curves or more. To fit one, use fit_curve.")
    if "t0" in (priors or {}) and not all(CURVES[name].reaches_zero for name in names):
        raise InputError("t0 does not mean the same in all these curves. Put the prior on L0.")
    group = group_column(data, options.get("group"))
    every_quarter = bool(options.get("timing") or options.get("adjust"))
    survey = as_survey(data, keep=[group] if group else [], all_quarters=every_quarter)
    if options.get("seed") is None:
        options["seed"] = Settings().seed
    fits = {}
    for name in names:
        foreign = {"power", "shape"} - {CURVES[name].shape}
        own = {key: prior for key, prior in (priors or {}).items() if key not in foreign}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            own_base = base if CURVES[name].exponential else None
            fits[name] = fit_curve(survey, curve=name, base=own_base, priors=own, **options)
    table = _by_aic(fits) if options.get("method") == "mle" else compare(fits)
    table["converged"] = [fits[name].converged for name in table.index]
    family = CurveFamily({name: fits[name] for name in table.index}, table)
    # Most cautions concern the data and would come once for each curve, so the best one speaks.
    for name, fit in family.fits.items():
        if fit is family.best or not fit.converged:
            for text in fit.diagnostics.warnings:
                warn(FitWarning, f"{name}: " + text)
    return family


def _by_aic(fits: dict[str, CurveFit]) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index(list(fits), name="name"))
    table["log_likelihood"] = [fit.log_likelihood for fit in fits.values()]
    table["parameters"] = [_free_parameters(fit) for fit in fits.values()]
    table["aic"] = 2 * (table["parameters"] - table["log_likelihood"])
    table["aic_diff"] = table["aic"] - table["aic"].min()
    support = np.exp(-table["aic_diff"] / 2)
    table.attrs["warnings"] = not_converged(fits)
    # Rounding keeps the listed order where two curves reach the same maximum.
    ranked = table.assign(weight=support / support.sum())
    return ranked.sort_values("aic", kind="stable", key=lambda aic: aic.round(4))


def _free_parameters(fit: CurveFit) -> int:
    free = [name for name, prior in fit.priors.items() if not isinstance(prior, Fixed)]
    return sum(1 if fit.has_terms else fit.draws[name].sizes.get("group", 1) for name in free)
