"""What a cohort fit says of limitation."""

from functools import cached_property

import pandas as pd

from vbgbayes.arrays import Array
from vbgbayes.models.cohorts.data.design import Design
from vbgbayes.models.cohorts.options import CohortOptions
from vbgbayes.models.limitation.fit import YearlyFit
from vbgbayes.surveys.response import Response


class LimitationFit(YearlyFit):
    """The part of `CohortFit` that needs the draws alone. A year runs to the next survey."""

    options: CohortOptions

    @cached_property
    def design(self) -> Design:
        return Design(self.inputs.tables, self.options)

    @property
    def response(self) -> Response:
        """What the fit describes: length or mass."""
        return Response("length", self.unit)

    def growth_years(self) -> Array:
        return self.design.labels["year"].copy()

    def centred_covariates(self, per: str) -> Array:
        return self.design.centred_covariates(per)

    def differences(self, level: float = 0.9) -> pd.DataFrame:
        """Return, for each pair of groups, the first one's parameters less the second's."""
        draws, limitation = self.draws, self.limitation_draws()
        quantities = {
            "k": draws["k"],
            "linf_mean": limitation["linf"].mean("year"),
            "linf_sd_mean": (limitation["linf_sd"] ** 2).mean("year") ** 0.5,
            "first_age_mean": draws["first_age_mean"].mean("entry_year"),
        }
        return self.between_groups(quantities, level)
