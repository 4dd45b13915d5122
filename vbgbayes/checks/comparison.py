"""Ranking fits of the same data by LOO."""

from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.checks.loo import cross_validate
from vbgbayes.checks.ranking import Ranking
from vbgbayes.checks.years import survey_years
from vbgbayes.errors import FitWarning, InputError, warn
from vbgbayes.fitting.fit import Fit
from vbgbayes.fitting.scores import YEAR_UNITS, total_with_error
from vbgbayes.messages import Message
from vbgbayes.models.observation.dates import day_in_words


def compare(
    fits: Mapping[str, Fit],
    unit: str | None = None,
    *,
    refit: bool = False,
    executor: Executor | None = None,
) -> Ranking:
    """Rank fits by PSIS-LOO.

    Parameters
    ----------
    fits
        Two or more posterior fits of the same data, by name.
    unit
        What is left out. By default the first unit that all the fits have. Cohort fits also take
        ``year`` and ``future``, which refit wherever they must.
    refit, executor
        Refit exactly the points with a high Pareto k, on local processes or this executor.

    Returns
    -------
    DataFrame
        Best first. ``elpd_diff`` is how far a fit falls short of the best and ``dse`` the standard
        error of that; ``weight`` is its stacking weight; ``high_k`` counts its unreliable points.
        For cells, ``means_diff`` and ``spreads_diff`` split ``elpd_diff``. ``attrs`` holds
        ``unit``, ``verdict`` and ``warnings``, and ``plot_differences()`` shows where fits differ.

    Examples
    --------
    >>> vbg.compare({"yearly": fit, "constant": flat})  # doctest: +SKIP
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError('compare needs two or more fits by name, as in {"a": fit_a, "b": fit_b}.')
    for name, fit in fits.items():
        if not isinstance(fit, Fit):
            raise InputError(f"{name!r} is not a fit. Open a saved one with vbgbayes.load.")
        fit.require_posterior(f"Comparing {name!r} by LOO")
    unit = unit or _shared_unit(fits)
    # With (1|year) in every fit, a year is a group like any other.
    if by_survey := unit in YEAR_UNITS and any(unit not in f.loo_units for f in fits.values()):
        for name, fit in fits.items():
            survey_years(fit, f"Comparing {name!r} by {unit}")
    points, places = _aligned(fits, "cell" if by_survey else unit)
    results = {
        n: cross_validate(fit, unit, refit=refit, executor=executor) for n, fit in fits.items()
    }
    names = sorted(results, key=lambda name: -results[name].elpd)
    if by_survey:
        points = results[names[0]].pointwise[["year", "count"]]
        places = dict.fromkeys(names, np.arange(len(points)))
    counts = points["count"].to_numpy(float)
    scores = _scores({name: results[name].pointwise.iloc[places[name]] for name in names})
    shortfalls = _shortfalls(scores["total"], counts)
    table = Ranking(
        {
            **{key: [getattr(results[n], key) for n in names] for key in ("elpd", "se", "p_loo")},
            "elpd_diff": shortfalls[0],
            "dse": shortfalls[1],
            "weight": _stacking_weights(scores["total"].to_numpy().T, counts),
            "max_pareto_k": [results[name].max_pareto_k for name in names],
            "high_k": [results[name].high_k for name in names],
            "unit": unit,
        },
        index=pd.Index(names, name="name"),
    )
    for part in list(scores)[1:]:
        table[f"{part}_diff"], table[f"{part}_dse"] = _shortfalls(scores[part], counts)
    # pandas would take a table that is set as an attribute for a mistyped column.
    table.__dict__.update(pointwise=points.reset_index(drop=True), scores=scores)
    notes = [f"{name}: " + text for name in names for text in results[name].warnings]
    notes += not_converged({name: fits[name] for name in names})
    table.attrs = {"unit": unit, "verdict": _verdict(table), "warnings": notes}
    warn(FitWarning, *notes)
    return table


def not_converged(fits: Mapping[str, Fit]) -> list[str]:
    failed = [name for name, fit in fits.items() if not fit.converged]
    return [Message("not_converged") + f"{name}: the fit did not converge." for name in failed]


def _scores(pointwise: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return the points' elpd, a column a fit: in all, and by part where every fit has parts."""

    def column(name: str) -> pd.DataFrame:
        return pd.DataFrame({fit: table[name].to_numpy() for fit, table in pointwise.items()})

    total = column("elpd")
    if not all("elpd_means" in table for table in pointwise.values()):
        return {"total": total}
    return {"total": total, "means": column("elpd_means"), "spreads": total - column("elpd_means")}


def _shortfalls(scores: pd.DataFrame, counts: Array) -> Array:
    """Return how far each fit falls short of the first, and the standard errors of that."""
    return np.array([total_with_error(scores.iloc[:, 0] - scores[n], counts) for n in scores]).T


def _shared_unit(fits: Mapping[str, Fit]) -> str:
    # The coarsest unit comes first: a fish-level default must not hide a cell-level one.
    defaults = [fit.loo_units[0] for fit in fits.values()]
    others = [unit for fit in fits.values() for unit in fit.loo_units]
    for unit in sorted(dict.fromkeys(defaults), key=lambda unit: unit == "fish") + others:
        if all(unit in fit.loo_units for fit in fits.values()):
            return unit
    kinds = "; ".join(f"{name}: {', '.join(fit.loo_units)}" for name, fit in fits.items())
    raise InputError(f"These fits cannot be compared: they leave out different units ({kinds}).")


def _aligned(fits: Mapping[str, Fit], unit: str) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Return the finest table of points, and each fit's row for each of its rows.

    A fit with groups or years tells apart fish that another fit holds in one row.
    """
    points = {name: fit.points(unit) for name, fit in fits.items()}
    tables = {name: each.table for name, each in points.items()}
    finest = max(tables, key=lambda name: (len(tables[name]), tables[name].shape[1]))
    places = {}
    for name, table in tables.items():
        keys = [column for column in table if column in tables[finest] and column != "count"]
        # Under formulas each row of the file is a point, whatever groups they make.
        keys = [column for column in keys if column != "group" or "row" not in keys]
        alike = fits[name].observes == fits[finest].observes
        alike &= len({fits[name].unit, fits[finest].unit} - {None}) < 2
        if alike and table.equals(tables[finest]):
            places[name] = np.arange(len(table))
            continue
        own, wanted = (_keys(each[keys]) for each in (table, tables[finest]))
        place = own.get_indexer(wanted) if own.is_unique else np.arange(len(wanted))
        found = alike and place.min() >= 0 and place.max() < len(own) and own[place].equals(wanted)
        if not found or not np.allclose(
            np.bincount(place, tables[finest]["count"], len(own)), table["count"]
        ):
            reason = _difference(fits[finest], fits[name], tables[finest], table)
            raise InputError(f"{finest!r} and {name!r} cannot be compared: {reason}")
        places[name] = place
    return tables[finest], places


def _keys(table: pd.DataFrame) -> pd.Index:
    """Return each row as text, to the digits that survive a different order of summation."""
    columns = [
        (column.round(9) + 0.0).map("{:.8g}".format)
        if pd.api.types.is_numeric_dtype(column)
        else column.map(str)
        for _, column in table.items()
    ]
    return pd.MultiIndex.from_arrays(columns)


def _difference(one: Fit, other: Fit, first: pd.DataFrame, second: pd.DataFrame) -> str:
    if one.observes != other.observes:
        return f"one predicts {one.observes} and the other {other.observes}."
    if one.unit and other.unit and one.unit != other.unit:
        return f"their lengths are in different units, {one.unit} and {other.unit}. Use one unit."
    if one.inputs.n_fish != other.inputs.n_fish:
        return (
            f"they are fits of different data, {one.inputs.n_fish:,.0f} and "
            f"{other.inputs.n_fish:,.0f} fish. Fit both to the same file, ages and years."
        )
    calendars = [
        f"birthday {day_in_words(fit.options['birthday'])}" if fit.options.get("timing") else None
        for fit in (one, other)
    ]
    if calendars[0] != calendars[1]:
        return (
            f"their fish have different ages or years, under {calendars[0] or 'no timing'} and "
            f"{calendars[1] or 'no timing'}. Fit both with the same --timing and --birthday."
        )
    for column in ("mean", "length"):
        if column in first and column in second:
            ratio = np.divide(*(np.average(t[column], weights=t["count"]) for t in (first, second)))
            if not 0.5 < ratio < 2:
                factor = max(ratio, 1 / ratio)
                return f"their lengths differ by a factor of {factor:.3g}. Use one unit."
    for column in ("n", "weight"):
        if column in first and column in second:
            totals = [(table[column] ** 2) @ table["count"] for table in (first, second)]
            if not np.isclose(*totals):
                return "their fish have different weights. Read both with the same weighting."
    return "they are fits of different data or groupings. Fit both to the same file, read alike."


def _stacking_weights(pointwise: Array, counts: Array) -> Array:
    """Return the mixture of the fits with the best LOO score, by EM (Yao et al. 2018)."""
    density = np.exp(pointwise - pointwise.max(axis=0))
    weights = np.full(len(density), 1 / len(density))
    for _ in range(20_000):
        gain = density @ (counts / (weights @ density)) / counts.sum()
        # The score is concave, so this bounds what more steps could add.
        if (gain.max() - 1) * counts.sum() < 1e-3:
            break
        weights *= gain
    return weights


def _verdict(table: pd.DataFrame) -> str:
    best, rest = table.index[0], table.iloc[1:]
    close = rest.index[(rest["elpd_diff"] < 2 * rest["dse"]) | (rest["elpd_diff"] < 4)]
    if len(close):
        return (
            f"{best} predicts best, but not clearly better than {', '.join(map(str, close))}: "
            "the difference is below 4 or within two standard errors."
        )
    return f"{best} predicts clearly best: by more than two standard errors."
