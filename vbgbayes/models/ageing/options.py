"""The parameters and options of `fit_ageing_error`."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

from vbgbayes.fitting import AsGiven, Domain, Options, derived, keyword
from vbgbayes.priors import Beta, LogNormal, Normal, Prior


class Parameter(NamedTuple):
    """``usual`` is an unbiased reader's value, or else a start."""

    about: str
    prior: Prior
    usual: float = 1.0
    domain: Domain = "positive"
    unit: str | None = None


PARAMETERS = {
    "cv": Parameter("CV of one reading", LogNormal(log(0.08), 1)),
    "sd": Parameter("SD of one reading at age 1", LogNormal(log(0.2), 1), unit="years"),
    "sd_power": Parameter("power of age in the SD; 1 is a CV", Normal(0.7, 0.5), 0.7, "real"),
    "sd_slope": Parameter("rise of the SD with each year of age", LogNormal(log(0.06), 1), 0.06),
    "hard_share": Parameter("share of the readings that are hard", Beta(2, 5), 0.25, "unit"),
    "hard_ratio": Parameter(
        "SD of a hard reading over that of an easy one", LogNormal(log(3), 0.35), 3.0
    ),
    "bias_intercept": Parameter("mean reading at age 0", Normal(0, 1), 0.0, "real", "years"),
    "bias_slope": Parameter("years read for each true year", LogNormal(0, 0.3)),
    "bias_power": Parameter("curvature of the bias; 1 is a straight line", LogNormal(0, 0.3)),
}
_CONSTANT_SD = Parameter("SD of one reading", LogNormal(log(0.5), 1), unit="years")
# Each form, as its parameters.
PRECISIONS = {"cv": ["cv"], "sd": ["sd"], "power": ["sd", "sd_power"], "linear": ["sd", "sd_slope"]}
TAILS = {"normal": [], "heavy": ["hard_share", "hard_ratio"]}
BIASES = {"none": [], "linear": ["bias_intercept", "bias_slope"]}
BIASES["curved"] = [*BIASES["linear"], "bias_power"]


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
    bias: str | AsGiven = keyword(
        None, "default: linear with --reference or --known, else none", choices=BIASES
    )
    # The readers whose bias is estimated, and the youngest and oldest age read.
    biased: list[str] = derived([])
    ages: list[int] = derived([])
    typical_age: float = derived(1.0)

    def parameters(self) -> dict[str, Parameter]:
        table = PARAMETERS | ({"sd": _CONSTANT_SD} if self.precision == "sd" else {})
        names = PRECISIONS[self.precision] + TAILS[self.tails] + BIASES[self.bias]
        return {name: table[name] for name in names}
