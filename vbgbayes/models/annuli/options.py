"""The options of `fit_annuli`."""

from dataclasses import dataclass

from vbgbayes.arguments import require_positive
from vbgbayes.fitting.options import AsGiven, derived, keyword
from vbgbayes.models.options import Grouping

POOLINGS = ("ar1", "exchangeable", "none")


@dataclass(frozen=True, kw_only=True)
class AnnuliOptions(Grouping):
    """How single fish grow, and how their annuli were sampled.

    Parameters
    ----------
    back_calculation, birthday, ages, years
        As for `read_annuli`.
    covariates
        A table of the year and covariates of that year's asymptotic length. With a column named
        as ``group``, each group has values of its own.
    survey_noise
        Let the fish of one year and age, and those of one catch, deviate together.
    lasting
        False gives no fish a lasting deviation, as the cohort model assumes.
    capture_age
        Let growth depend on the age at capture, so that Lee's phenomenon does not pass for a trend.
    """

    back_calculation: str | None = keyword(None, saved=False)
    birthday: str | AsGiven = keyword(None, saved=False)
    ages: tuple[float, float] | None = keyword(None, saved=False)
    years: tuple[int, int] | None = keyword(None, saved=False)
    covariates: AsGiven = keyword(
        None, "a table of the year and covariates of growth", saved=False, metavar="FILE"
    )
    group_slopes: bool = keyword(False, "give each group its own slopes on the covariates")
    entry_covariates: bool = keyword(False, "let the covariates act on the first annulus too")
    capture_age: bool = keyword(False, "allow for the age at capture (Lee's phenomenon)")
    lasting: bool = keyword(True, "give fish yearly shocks only, and no lasting deviation")
    limitation: str = keyword("yearly", "of the asymptotic length", choices=("yearly", "constant"))
    pooling: str = keyword("ar1", "of the years; maximum likelihood has none", choices=POOLINGS)
    survey_noise: bool = keyword(True, "count all fish as independent")
    max_length: float | None = keyword(
        None, "the species' largest linf, for mu and sigma2", require_positive, metavar="LENGTH"
    )
    covariates_by_group: bool = derived(False)
    # The mean length at an annulus, which is Stan's unit of length.
    scale: float = derived(1.0)
    # The years in which the first and the last annulus grew.
    span: list[int] = derived([])
