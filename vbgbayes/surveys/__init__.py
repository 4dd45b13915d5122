"""From files and DataFrames to surveys: tables, column roles, DATRAS, weights and cells.

Every reader shares one path. `read_table` gives a `Table` of cells with line numbers, recoded;
`select_rows` applies `where`; `find_columns` settles the roles, and `columns.headings` unfolds a
table that runs across; `numbers`, `labels` and `read_years` interpret a column; `Table.refuse`,
`Table.drop` and `pipeline.finished` account for unusable rows; and `Table.source` is then the
record to hand on. `split_rows` forms groups. For DATRAS files,
`read_tables` and `catch_at_length` give the length frequencies.
"""

from vbgbayes.surveys.columns.capture import read_times
from vbgbayes.surveys.columns.roles import column_or_role, find_columns, length_unit
from vbgbayes.surveys.columns.times import read_ages, read_years
from vbgbayes.surveys.datras.catch import catch_at_length
from vbgbayes.surveys.datras.exchange import is_datras
from vbgbayes.surveys.groups import split_rows
from vbgbayes.surveys.read import as_survey, read_survey
from vbgbayes.surveys.source import Source, announce
from vbgbayes.surveys.survey import Survey
from vbgbayes.surveys.tables.filters import select_rows
from vbgbayes.surveys.tables.load import read_table, read_tables
from vbgbayes.surveys.tables.table import Table
from vbgbayes.surveys.tables.values import labels, numbers

__all__ = [
    "Source",
    "Survey",
    "Table",
    "announce",
    "as_survey",
    "catch_at_length",
    "column_or_role",
    "find_columns",
    "is_datras",
    "labels",
    "length_unit",
    "numbers",
    "read_ages",
    "read_survey",
    "read_table",
    "read_tables",
    "read_times",
    "read_years",
    "select_rows",
    "split_rows",
]
