import numpy as np
import pandas as pd
import pytest
import xarray as xr

from vbgbayes import InputError
from vbgbayes.dynamics import bands, growth_matrix, project, write_matrix
from vbgbayes.plots.dynamics import plot_matrix, plot_projection

EDGES = np.arange(0, 121, 2)
START = 1000.0 * (EDGES[:-1] == 10)
YEARLY = growth_matrix(
    EDGES, linf=xr.DataArray([110, 80], {"year": [2001, 2002]}), k=[0.1, 0.2, 0.3], c=0.05
)


def mean_length(numbers):
    return (numbers["length"] + 1).weighted(numbers).mean("length")


def test_a_cohort_follows_its_curve_and_dies_at_its_rate():
    matrix = growth_matrix(EDGES, linf=110, k=0.2, dt=0.25, c=0.4)
    numbers = project(matrix, START, 20, survival=0.9)
    np.testing.assert_allclose(numbers.sum("length"), 1000 * 0.9 ** np.arange(21))
    curve = 110 - 99 * np.exp(-0.2 * numbers["time"])
    np.testing.assert_allclose(mean_length(numbers), curve, rtol=2e-3)


def test_yearly_matrices_are_applied_in_turn():
    kept = np.exp(-0.2)
    expected = kept * (kept * 11 + (1 - kept) * 110) + (1 - kept) * 80
    found = mean_length(project(YEARLY, START)).sel(time=2003, draw=1)
    assert float(found) == pytest.approx(expected, rel=1e-3)


def test_bands_are_quantiles_over_the_draws():
    numbers = project(YEARLY, START)
    np.testing.assert_allclose(bands(numbers)["q95"], numbers.quantile(0.95, "draw"), atol=1e-9)
    assert not bands(numbers.isel(draw=0))["sd"].any()


def test_csv_has_a_row_for_each_year_and_starting_class(tmp_path):
    table = pd.read_csv(write_matrix(YEARLY, tmp_path / "g.csv"), index_col=["year", "from_length"])
    np.testing.assert_allclose(table.loc[2002], YEARLY.sel(year=2002).mean("draw"), atol=1e-9)
    assert list(table.columns[:2]) == ["0", "2"]
    with pytest.raises(InputError, match="exists"):
        write_matrix(YEARLY, tmp_path / "g.csv")
    draws = pd.read_csv(write_matrix(YEARLY, tmp_path / "g.csv", each_draw=True, force=True))
    assert len(draws) == 2 * 3 * 60


def test_plots_show_one_year_at_a_time():
    assert plot_matrix(YEARLY.sel(year=2001)).get_xlim()[1] >= 120
    assert len(plot_projection(project(YEARLY, START)).lines) == 3
    with pytest.raises(InputError, match=r"\.sel\(year=2002\)"):
        plot_matrix(YEARLY)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"start": [1, 2]}, "60 classes"), ({"steps": 3}, "from 1 to 2"), ({"survival": 2}, "and 1")],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        project(YEARLY, **{"start": START, **change})
