"""The cells of a file, before anything is known about what they mean."""

from collections.abc import Iterable
from dataclasses import dataclass

from gridgossip.files.series.limits import MAX_CELLS, MAX_ROWS, too_large


class Exact(str):
    """A number from a workbook or JSON: its point is a decimal point in every locale."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    lines: list[int]  # where each row begins in the file
    separator: str | None = None  # None: a workbook, or one column of text
    column_lines: list[int] | None = None  # when turned on its side, each column was a line
    title: tuple[list[str], ...] = ()  # rows that stood around the table in the file
    melted: bool = False  # it had a day to each row, and now its last column holds every value
    # Where in a JSON or NEM12 file it is from. Such a sheet is a header and its rows, no more.
    source: str | None = None
    parts: int = 1  # how many tables of such a file it joins

    @classmethod
    def collect(cls, rows: Iterable[tuple[int, list[str]]], separator: str | None) -> "Sheet":
        sheet, size = cls([], [], separator), 0
        for line, cells in rows:
            if (size := size + len(cells)) > MAX_CELLS or len(sheet.rows) >= MAX_ROWS:
                raise too_large(f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells", line)
            sheet.rows.append(cells)
            sheet.lines.append(line)
        return sheet


def cell(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def sample(count: int, size: int = 200) -> list[int]:
    """Indexes that stand for a long list: the first ones, and more from all over it."""
    # An odd stride does not keep landing on the same hour, or on every other row.
    return [*range(min(count, size // 2)), *range(size // 2, count, count // size * 2 + 1)]
