"""The options of `fit_ageing_error`."""

import math
from dataclasses import dataclass

from vbgbayes.fitting.options import AsGiven, Options, derived, keyword
from vbgbayes.priors import Beta, LogNormal, Normal, Prior

_LINE: dict[str, Prior] = {"bias_intercept": Normal(0, 1), "bias_slope": LogNormal(0, 0.3)}
# Each form, as the default priors of its parameters.
PRECISIONS: dict[str, dict[str, Prior]] = {
    "cv": {"cv": LogNormal(math.log(0.08), 1)},
    "sd": {"sd": LogNormal(math.log(0.5), 1)},
    "power": {"sd": LogNormal(math.log(0.2), 1), "sd_power": Normal(0.7, 0.5)},
    "linear": {"sd": LogNormal(math.log(0.2), 1), "sd_slope": LogNormal(math.log(0.06), 1)},
}
TAILS: dict[str, dict[str, Prior]] = {
    "normal": {},
    "heavy": {"hard_share": Beta(2, 5), "hard_ratio": LogNormal(math.log(3), 0.35)},
}
BIASES = {"none": {}, "linear": _LINE, "curved": _LINE | {"bias_power": LogNormal(0, 0.3)}}


@dataclass(frozen=True, kw_only=True)
class AgeingOptions(Options):
    """How readings stray from the true age.

    Parameters
    ----------
    readers, reference, known
        As for `read_readings`: the readers, the one taken as unbiased, or the known ages.
    precision
        How the SD of a reading goes with age: ``cv`` (in proportion), ``sd`` (constant),
        ``linear`` or ``power``.
    tails
        ``heavy`` lets a share of the readings be hard, with a larger SD than the rest.
    bias
        ``none``, ``linear`` or ``curved``. It needs a reference reader or known ages, and is then
        linear by default.
    """

    readers: list[str] | AsGiven = keyword(None)
    reference: str | None = keyword(None)
    known: str | None = keyword(None)
    precision: str = keyword("cv", "how the SD goes with age; default: cv", choices=PRECISIONS)
    tails: str = keyword("normal", "heavy: some readings are much less sure", choices=TAILS)
    bias: str | None = keyword(
        None, "default: linear with --reference or --known, else none", choices=BIASES
    )
    # The readers whose bias is estimated, and the youngest and oldest age read.
    biased: list[str] = derived([])
    ages: list[int] = derived([])
    typical_age: float = derived(1.0)
