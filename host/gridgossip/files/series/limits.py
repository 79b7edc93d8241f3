"""Size limits, well above real use: a year of five-minute data is 105,120 rows."""

from gridgossip.errors import InputError
from gridgossip.files.series.messages import refusal

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20  # of a workbook, which is a zip archive
MAX_ROWS = 1_100_000
MAX_COLUMNS = 2_000  # of a table whose time runs downwards
MAX_CELLS = 10_000_000
MAX_JSON_VALUES = 4_000_000  # keys, lists and objects count too
MAX_VALUES = 4_000_000  # on the regular grid, gaps included


def check_table(rows: int, columns: int) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")
    for size, limit, what in (*sizes, (rows * columns, MAX_CELLS, "cells")):
        if size > limit:
            raise too_large(f"{limit:,} {what}")


def too_large(limit: str, line: int | None = None) -> InputError:
    fix = "export a shorter period, a coarser step or fewer columns"
    return refusal(f"the file passes the limit of {limit}", fix, line)
