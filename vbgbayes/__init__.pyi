"""The public names. Editors read them here, and so does `vbgbayes.lazy.exports`."""

from vbgbayes.batch.many import fit_many as fit_many
from vbgbayes.checks.comparison import compare as compare
from vbgbayes.checks.components import compare_components as compare_components
from vbgbayes.checks.curve_family import (
    CurveFamily as CurveFamily,
    fit_curve_family as fit_curve_family,
)
from vbgbayes.checks.hindcast import Hindcast as Hindcast, hindcast as hindcast
from vbgbayes.checks.jackknife import jackknife as jackknife
from vbgbayes.errors import (
    DataWarning as DataWarning,
    EngineError as EngineError,
    FitWarning as FitWarning,
    InputError as InputError,
)
from vbgbayes.exports.formats import Export as Export, export as export
from vbgbayes.fitting.fit import Fit as Fit
from vbgbayes.models.ageing import AgeingFit as AgeingFit, fit_ageing_error as fit_ageing_error
from vbgbayes.models.annuli import AnnuliFit as AnnuliFit, fit_annuli as fit_annuli
from vbgbayes.models.assessment import AssessmentFit as AssessmentFit, assess as assess
from vbgbayes.models.cohorts import (
    CohortFit as CohortFit,
    fit_cohorts as fit_cohorts,
    simulate_survey as simulate_survey,
)
from vbgbayes.models.curves import CurveFit as CurveFit, fit_curve as fit_curve
from vbgbayes.models.length_weight import (
    LengthWeightFit as LengthWeightFit,
    fit_length_weight as fit_length_weight,
)
from vbgbayes.models.maturity import MaturityFit as MaturityFit, fit_maturity as fit_maturity
from vbgbayes.models.mixtures import (
    MixtureFit as MixtureFit,
    fit_mixture as fit_mixture,
    simulate_dated_lengths as simulate_dated_lengths,
    simulate_lengths as simulate_lengths,
    slice_cohorts as slice_cohorts,
)
from vbgbayes.models.stan_inputs import stan_inputs as stan_inputs
from vbgbayes.models.tags import TagFit as TagFit, fit_tags as fit_tags
from vbgbayes.models.weight_at_age import (
    WeightAtAgeFit as WeightAtAgeFit,
    fit_weight_at_age as fit_weight_at_age,
)
from vbgbayes.priors import (
    Beta as Beta,
    Fixed as Fixed,
    Gamma as Gamma,
    LogNormal as LogNormal,
    Normal as Normal,
    StudentT as StudentT,
    Uniform as Uniform,
)
from vbgbayes.resources import example_path as example_path, stan_program as stan_program
from vbgbayes.storage.netcdf import load as load
from vbgbayes.storage.results import write_results as write_results
from vbgbayes.surveys import Survey as Survey, read_survey as read_survey
from vbgbayes.surveys.annuli.read import Annuli as Annuli, read_annuli as read_annuli
from vbgbayes.surveys.frequencies.lengths import Lengths as Lengths
from vbgbayes.surveys.frequencies.read import read_lengths as read_lengths
from vbgbayes.surveys.masses import Masses as Masses, read_masses as read_masses
from vbgbayes.surveys.maturity import Maturity as Maturity, read_maturity as read_maturity
from vbgbayes.surveys.readings import Readings as Readings, read_readings as read_readings
from vbgbayes.surveys.tags import TagReturns as TagReturns, read_tags as read_tags
from vbgbayes.surveys.weighed import (
    WeighedSurvey as WeighedSurvey,
    read_weight_at_age as read_weight_at_age,
)
from vbgbayes.updates.diff import Diff as Diff, diff as diff
from vbgbayes.version import __version__ as __version__

from . import dynamics as dynamics, plots as plots
