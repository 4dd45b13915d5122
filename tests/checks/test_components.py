import pytest

from vbgbayes.checks.comparison import compare
from vbgbayes.checks.components import compare_components
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures import fit_mixture, simulate_lengths

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
SHORT = {"seed": 1, "draws": 500, "warmup": 200, "starts": 8}


@pytest.fixture(scope="module")
def lengths():
    return simulate_lengths(components=3, class_width=2, seed=1).lengths


@pytest.fixture(scope="module")
def comparison(lengths):
    return compare_components(lengths, [2, 3, 4], **SHORT)


def test_loo_finds_the_number_of_ages(comparison):
    assert comparison.plausible[0] == 3
    assert comparison.table.index[-1] == 2
    assert comparison.best.converged
    assert "predict best" in repr(comparison)


@pytest.mark.slow
def test_families_and_sd_forms_can_be_compared(lengths, comparison):
    fits = {
        "true": comparison.fits[3],
        "equal": fit_mixture(lengths, components=3, family="lognormal", sd="equal", **SHORT),
    }
    for unit in ("fish", "class"):
        assert list(compare(fits, unit).index) == ["true", "equal"]


def test_a_comparison_needs_several_posteriors(lengths):
    with pytest.raises(InputError, match="at least two"):
        compare_components(lengths, [3])
    with pytest.raises(InputError, match="needs posteriors"):
        compare_components(lengths, [2, 3], method="mle")
