"""What every fit hands out is the user's own, and says all that the fit knows."""

import contextlib
import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vbgbayes as vbg

SAVED = Path(__file__).parents[1] / "storage" / "saved"
KINDS = ["1/assess", "1/cohorts", "1/curve", "1/mixture", "1/tags", "1/weight", "2/ageing"]
# The fit's own state, and what takes long.
LEFT_OUT = {"draws", "groups", "rows", "returns", "idata", "check", "loo", "plot", "refit"}
LEFT_OUT |= {
    "ungrouped",
    "grouping_test",
    "tables",
    "small_groups",
    "without_power",
    "power_effect",
}


def parts(result):
    if isinstance(result, xr.DataTree | xr.Dataset | dict | tuple):
        inner = result if isinstance(result, tuple) else result.values()
        return [part for each in inner for part in parts(each)]
    result = result.values if isinstance(result, xr.DataArray) else result
    return [result] if isinstance(result, np.ndarray | pd.DataFrame | pd.Series) else []


def same_memory(one, other):
    return one is other or (isinstance(one, np.ndarray) and np.shares_memory(one, other))


@pytest.mark.parametrize("kind", KINDS)
def test_no_result_shares_memory_with_the_next(kind):
    fit, results = vbg.load(SAVED / f"{kind}.nc"), {}

    def result(name):
        found = getattr(fit, name)
        found = found() if inspect.ismethod(found) else found
        return parts(found.table if name == "points" else found)

    for name in {name for name in dir(type(fit)) if name[0] != "_"} - LEFT_OUT:
        with contextlib.suppress(TypeError, vbg.InputError):  # It needs arguments, or another fit.
            results[name] = list(map(same_memory, result(name), result(name)))
    assert results["to_arviz"]
    assert [name for name, shared in results.items() if any(shared)] == []


def test_a_summary_takes_any_level(cohort_fit, cohort_mle):
    usual, wide = cohort_fit.summary(), cohort_fit.summary(level=0.95)
    assert list(wide.columns[2:5]) == ["q2.5", "q50", "q97.5"]
    ends = np.quantile(cohort_fit.draws["k"], [0.025, 0.975])
    assert wide.loc["k", ["q2.5", "q97.5"]].tolist() == pytest.approx(ends)
    assert wide["r_hat"].equals(usual["r_hat"])
    k = cohort_mle.summary(level=0.95).loc["k"]
    assert k["q97.5"] == pytest.approx(k["estimate"] + 1.959964 * k["se"])
    with pytest.raises(vbg.InputError, match="between 0 and 1"):
        cohort_fit.summary(level=95)


def test_a_printed_fit_repeats_the_warnings_about_its_data():
    fit = vbg.load(SAVED / "1" / "curve.nc")
    fit.inputs = replace(fit.inputs, source=fit.inputs.source.warning("Fish occur twice."))
    assert "Fish occur twice." in str(fit)
    assert "Fish occur twice." in fit._repr_html_()
