"""The options of `fit_tags`."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from vbgbayes.arguments import require_choice, require_number
from vbgbayes.dynamics.increments import BETA_BINOMIAL, VARIANCE_POWERS
from vbgbayes.errors import InputError
from vbgbayes.fitting.options import AsGiven, Options, derived, keyword
from vbgbayes.models.terms import formula_keyword

# Each with its default law of variance.
TAG_FAMILIES = {"normal": "constant", "gamma": "cv", "lognormal": "cv"}


def _family(name: str, family: Any) -> str:
    if family == BETA_BINOMIAL:
        raise InputError(
            "The beta-binomial counts classes, and tag returns have none. Fit the family "
            '"gamma": a beta-binomial matrix made from that fit has its mean and variance.'
        )
    require_choice(name, family, TAG_FAMILIES)
    return family


@dataclass(frozen=True, kw_only=True)
class TagOptions(Options):
    """How increments are distributed.

    Parameters
    ----------
    release, recapture, elapsed
        The columns, as for `read_tags`.
    family
        Of the true increments: ``normal``, ``gamma`` or ``lognormal``.
    variance
        ``constant`` (an SD ``sigma``; the default for normal increments), ``cv`` (``c`` times the
        squared mean; the default otherwise) or ``proportional`` (``c`` times the mean).
    measurement_sd
        The known SD of one measurement of length. Otherwise it is estimated, except for normal
        increments of constant SD, where ``sigma`` includes it.
    formula
        Terms on the logs of ``linf``, ``k``, and ``sigma`` or ``c``.
    """

    release: str | None = keyword(None, saved=False)
    recapture: str | None = keyword(None, saved=False)
    elapsed: str | None = keyword(None, saved=False)
    family: str = keyword("normal", f"of the increments: {', '.join(TAG_FAMILIES)}", _family)
    variance: str | AsGiven = keyword(
        None, "default: constant if normal, else cv", choices=VARIANCE_POWERS
    )
    measurement_sd: float | None = keyword(
        None,
        "of one length, if it is known",
        partial(require_number, allowed="zero or more"),
        saved=False,
        metavar="SD",
    )
    formula: list[str] | AsGiven | None = formula_keyword("linf + k ~ sex + (1|site)")
    # The mean length at release, which is Stan's unit of length.
    scale: float = derived(1.0)
