"""Formulas on the parameters of any model: terms, and correlated group effects."""

from vbgbayes.models.terms.covariates import patterns_of
from vbgbayes.models.terms.design import Parameter, Terms
from vbgbayes.models.terms.fit import TermsFit
from vbgbayes.models.terms.formula import formula_keyword
from vbgbayes.models.terms.likelihood import Expected, Likelihood
from vbgbayes.models.terms.problem import terms_problem
from vbgbayes.models.terms.wording import describe_terms, term_cautions, term_findings

__all__ = [
    "Expected",
    "Likelihood",
    "Parameter",
    "Terms",
    "TermsFit",
    "describe_terms",
    "formula_keyword",
    "patterns_of",
    "term_cautions",
    "term_findings",
    "terms_problem",
]
