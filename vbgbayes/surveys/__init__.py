"""From files and DataFrames to surveys: tables, column roles, DATRAS, weights and cells."""

from vbgbayes.surveys.read import as_survey, read_survey
from vbgbayes.surveys.source import Source
from vbgbayes.surveys.survey import Survey

__all__ = ["Source", "Survey", "as_survey", "read_survey"]
