"""Sizes and values that no real survey reaches. They turn a wrong file into a quick message."""

MAX_FILE_BYTES = 2_000_000_000
# A packed file may always grow to the first size, and beyond it by at most the ratio.
ALWAYS_UNPACKED_BYTES = 250_000_000
MAX_PACKING_RATIO = 200
MAX_COLUMNS = 5_000
MAX_SHEET_CELLS = 100_000_000
MAX_PARQUET_ROWS = 50_000_000

MAX_AGE = 500
MAX_AGE_IN_DAYS_OR_MONTHS = 5_000
MAX_YEAR = 3_000
MAX_YEAR_SPAN = 300
MAX_LENGTH = 100_000
MAX_COUNT = 1_000_000_000
