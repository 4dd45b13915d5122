import matplotlib.pyplot as plt
import numpy as np
import pytest

import vbgbayes as vbg
from vbgbayes.plots import figures


@pytest.mark.parametrize("name", ["cohort_fit", "cohort_mle"])
def test_every_figure_draws_on_the_axes_given_and_changes_no_setting(name, request):
    fit, before = request.getfixturevalue(name), dict(plt.rcParams)
    drawn = [name for name, figure in figures(fit).items() if figure.applies(fit)]
    assert drawn[:4] == ["limitation", "yearly_growth", "cohorts", "length_at_age"]
    for figure in drawn:
        ax = plt.subplots()[1]
        assert fit.plot(figure, ax=ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()
    assert dict(plt.rcParams) == before


def test_the_limitation_figure_shows_the_table(cohort_fit):
    (line,) = cohort_fit.plot(max_length=800).lines
    expected = cohort_fit.limitation(800)[["year", "mu"]]
    assert line.get_xydata() == pytest.approx(expected.to_numpy())


def test_one_cohort_is_drawn_over_its_own_fish(cohort_fit):
    ax = cohort_fit.plot("cohorts", cohort=2002)
    assert len(ax.collections[-1].get_offsets()) == 6 * 25
    with pytest.raises(vbg.InputError, match="from 1995 to 2007"):
        cohort_fit.plot("cohorts", cohort=1900)


def test_chosen_cells_and_forecasts(cohort_fit):
    axes = cohort_fit.plot("histograms", cells=[(2003, 2), (2005, 4)])
    assert [ax.get_title() for ax in axes] == ["2003, age 2: 25 fish", "2005, age 4: 25 fish"]
    line = cohort_fit.plot("length_at_age", ages=[3], forecast=2).lines[0]
    assert np.max(line.get_xdata()) == 2010
    with pytest.raises(vbg.InputError, match=r"Unknown figure 'pie'.*limitation"):
        cohort_fit.plot("pie")
