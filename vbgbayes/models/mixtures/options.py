"""The options of `fit_mixture`."""

import argparse
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from vbgbayes.arguments import require_positive, whole
from vbgbayes.errors import InputError
from vbgbayes.fitting import AsGiven, Inputs, derived, keyword
from vbgbayes.models.mixtures.families import FAMILIES
from vbgbayes.models.mixtures.forms import LIKELIHOODS, MEAN_FORMS, SD_FORMS, Values
from vbgbayes.models.observation.options import Sampling

MOST_COMPONENTS = 50
EffectiveN = float | Mapping[Any, float] | str | None


def _counts(text: str) -> list[int]:
    if not re.fullmatch(r"\d{1,9}(-\d{1,9}|(,\d{1,9})*)", text):
        raise argparse.ArgumentTypeError(f"write 5, 3-6 or 3,5,7, not {text!r}")
    counts = [int(part) for part in re.split("[-,]", text)]
    if "-" in text and not counts[0] <= counts[1] <= MOST_COMPONENTS:
        raise argparse.ArgumentTypeError(f"{text} must rise, to at most {MOST_COMPONENTS}")
    return list(range(counts[0], counts[1] + 1)) if "-" in text else counts


def _form(text: str) -> str | list[float | None]:
    if text.isalpha():
        return text
    try:
        return [None if part.strip() in ("", "_") else float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write a name, or values as in 23,33,_, not {text!r}"
        ) from None


def _sizes(text: str) -> str | float | dict[str, float]:
    try:
        if "=" in text:
            pairs = (part.rsplit("=", 1) for part in text.split(","))
            return {sample.strip(): float(size) for sample, size in pairs}
        return text if text == "estimate" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write 200, or 2005=200,2006=150, or estimate, not {text!r}"
        ) from None


def _edge(name: str, limit: Any) -> float:
    if not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
        raise InputError(f"{name} must be a length above zero, not {limit!r}.")
    return float(limit)


@dataclass(frozen=True, kw_only=True)
class MixtureOptions(Sampling):
    """The components, and how their fish were counted.

    Parameters
    ----------
    components
        The number of ages. `compare_components` tries several. With ``timing`` it is by default
        as many as the data need.
    family
        ``normal``, ``lognormal`` or ``gamma``. Means and SDs are always those of length.
    means
        ``free`` (but ordered), ``spaced`` equally, ``vb`` on a growth curve, ``cohorts`` that
        grow from year to year, or a list of fixed values with None for those to estimate.
    sd, free_sds
        ``cv``, ``equal``, ``linear`` in the mean, ``free``, or a list as for the means. With
        ``free_sds=2`` the first two ages have their own SDs and the rest share one.
    proportions, concentration
        A list as for the means, and the parameter of the Dirichlet prior on those not fixed.
    aged, first_age
        An aged subsample, used through age given length, and the age of the first component:
        by default the youngest aged, or else 1.
    likelihood
        ``multinomial``, or ``dirichlet-multinomial`` for fish that come in hauls. The latter is
        the default for raised numbers and with ``timing``, unless there is an ``effective_n``.
    effective_n
        The effective size of every sample, a mapping from sample to size, or ``estimate``.
    truncate_below, truncate_above
        Class edges beyond which fish could not be caught.
    starts
        How many starts the search for modes tries.
    timing, seasonal
        Follow cohorts along one growth curve through the dates of the samples, and let their
        growth oscillate in the year.
    spawnings
        With ``timing``, 1 or 2 cohorts a year. By default the data decide.
    selectivity
        L50 and L95 of the gear, or a table of length and selectivity. With ``timing``, a logistic
        is estimated unless one is given.
    ageing_error
        Of the aged fish: a CV, a table by age, or an ``ageing`` fit.
    """

    without = ("reference_date", "birthday", "size_limit")

    components: int | AsGiven = keyword(
        None, "ages; 3-6 compares several by LOO", type=_counts, metavar="N"
    )
    family: str = keyword("normal", "of length at age; default: normal", choices=FAMILIES)
    means: str | AsGiven = keyword(
        "free", f"{', '.join(MEAN_FORMS)} or VALUES; default: free", type=_form, metavar="FORM"
    )
    sd: str | AsGiven = keyword(
        "cv", f"{', '.join(SD_FORMS)} or VALUES; default: cv", type=_form, metavar="FORM"
    )
    free_sds: int | None = keyword(
        None, "with --sd free: ages after the Nth share one SD", metavar="N"
    )
    proportions: Values | None = keyword(
        None, "fix proportions", saved=False, type=_form, metavar="VALUES"
    )
    concentration: float = keyword(
        2.0, "of the Dirichlet prior on proportions; default: 2", require_positive
    )
    aged: Any = keyword(
        None, "an aged subsample, used through age given length", saved=False, metavar="FILE"
    )
    first_age: int | AsGiven = keyword(
        None, "default: the youngest aged, or 1", whole(0, 500), metavar="AGE"
    )
    likelihood: str | AsGiven = keyword(
        None, "default: multinomial, unless raised", choices=LIKELIHOODS
    )
    effective_n: EffectiveN = keyword(
        None,
        "effective sample size: 200, or 2005=200,2006=150, or estimate",
        saved=False,
        type=_sizes,
        metavar="N",
    )
    truncate_below: float | None = keyword(
        None, "smaller fish cannot be caught", _edge, metavar="EDGE"
    )
    truncate_above: float | None = keyword(
        None, "larger fish cannot be caught", _edge, metavar="EDGE"
    )
    starts: int = keyword(16, "in the search for modes; default: 16", whole(1, 1000), metavar="N")
    spawnings: int | AsGiven = keyword(
        None, "with --timing: 1 or 2 a year; default: found", whole(1, 2), earlier=1, metavar="N"
    )

    # One value a component, with None for those to estimate.
    fixed_means: list[float | None] = derived([])
    fixed_sds: list[float | None] = derived([])
    fixed_proportions: list[float | None] = derived([])
    # The median length, which is Stan's unit, and what else the lengths are like.
    scale: float = derived(1.0)
    raised: bool = derived(False)
    size_given: bool = derived(False)
    some_undated: bool = derived(False)
    spans_seasons: bool = derived(False)
    # With timing: what the user fixed, and what `dated.search` found.
    ages_given: int | None = derived(None)
    spawnings_given: int | None = derived(None)
    gear_estimated: bool = derived(False)
    entry_days: list[float] = derived([])
    usual_age: float = derived(0.0)
    start: dict[str, Any] = derived({})
    solutions: list[dict[str, Any]] = derived([])
    loose: bool = derived(False)
    shows_cohorts: bool = derived(True)
    with_season: dict[str, float] | None = derived(None)

    def check(self) -> None:
        if not self.timing and (self.seasonal or self.spawnings is not None):
            flag = "seasonal" if self.seasonal else "spawnings"
            raise InputError(f"--{flag} needs the dates of the samples: add --timing.")

    @property
    def sd_of_age(self) -> np.ndarray:
        """Which of the SD parameters, from 0, each component has."""
        ages = np.arange(self.components)
        if self.sd == "free":
            return np.minimum(ages, self.free_sds or len(ages))
        return (ages == ages[-1]) * 1 if self.sd == "linear" else 0 * ages


MixtureInputs = Inputs[MixtureOptions]
