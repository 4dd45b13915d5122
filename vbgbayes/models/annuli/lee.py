"""Lee's phenomenon: fish that were caught old had been smaller when young."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from vbgbayes.messages import Message, option
from vbgbayes.models.annuli.paths import Paths

# The chance of a false alarm, and the change per year of age that matters.
_CHANCE, _MATTERS = 0.002, 0.005


class Lee(NamedTuple):
    """The relative ``change`` in length at an annulus for each further year of age at capture.

    Fish are compared ``within_cohorts`` where some cohort was caught at two ages.
    """

    change: float
    se: float
    within_cohorts: bool
    flagged: bool

    def message(self, allowed_for: bool) -> Message:
        if np.isnan(self.change):
            text = "Lee's phenomenon cannot be checked without more ages at capture."
            return Message("lee", text)
        text = (
            f"For each year of age at capture, fish were {abs(self.change):.1%} (SE {self.se:.1%}) "
            f"{'shorter' if self.change < 0 else 'longer'} at the same annulus"
        )
        if not self.flagged:
            text = f"No clear Lee's phenomenon. {text}."
        elif not self.within_cohorts:
            text += (
                ". That is Lee's phenomenon or a change of growth: only a cohort that is caught at "
                "two ages could tell them apart."
            )
        elif allowed_for:
            text += " than others of their cohort. The fit allows for this Lee's phenomenon."
        else:
            text += (
                " than others of their cohort. This Lee's phenomenon can pass for a trend in "
                f"growth; {option(capture_age=True)} allows for it."
            )
        return Message("lee", text)


def lee_phenomenon(paths: Paths) -> Lee:
    """Regress log length on the age at capture. The fish of one catch may err together."""
    means = paths.relative_means()
    n, age, log, within = means["n"], means["older"], means["log"], paths.follows_cohorts
    compared = means[age.abs() > 1e-9]
    catches = compared.groupby(["cohort", "age"]).ngroup()
    if (count := catches.nunique()) < 3:
        return Lee(np.nan, np.nan, within, False)
    change = float((n * age) @ log / (n @ age**2))
    scores = (n * age * (log - change * age))[compared.index].groupby(catches).sum()
    se = float(np.sqrt(scores @ scores * count / (count - 2)) / (n @ age**2))
    clear = abs(change) > max(-stdtrit(count - 2, _CHANCE / 2) * se, _MATTERS)
    return Lee(change, se, within, bool(clear))
