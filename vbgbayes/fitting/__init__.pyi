from vbgbayes.fitting.encoding import (
    Domain as Domain,
    EncodedPrior as EncodedPrior,
    encode_prior as encode_prior,
    rounded as rounded,
)
from vbgbayes.fitting.entry import fit_function as fit_function
from vbgbayes.fitting.fit import Fit as Fit, significant as significant
from vbgbayes.fitting.intervals import SAMPLE_DIMS as SAMPLE_DIMS, quantile_names as quantile_names
from vbgbayes.fitting.optimizing import find_mode as find_mode
from vbgbayes.fitting.options import (
    AsGiven as AsGiven,
    Options as Options,
    derived as derived,
    keyword as keyword,
)
from vbgbayes.fitting.points import Points as Points, Rows as Rows
from vbgbayes.fitting.problem import Inputs as Inputs, Problem as Problem, variable as variable
from vbgbayes.fitting.settings import Settings as Settings
