"""A table as named columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse
from statistics import mode

from gridgossip.files.series.cells.numbers import is_missing, is_number
from gridgossip.files.series.cells.sheet import cell, sample
from gridgossip.files.series.cells.stamps import parse_stamp
from gridgossip.files.series.messages import refusal
from gridgossip.files.series.tables.finding import Table
from gridgossip.files.series.units import find_unit
from gridgossip.wording import counted

Cells = list[list[str]]
_REMARKS = re.compile(r"comment|note|remark|flag|quality|status|event|bemerk", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # from 1
    title: str  # empty without a header
    labels: tuple[str, ...]  # the title, then whatever else the header says of the column
    cells: list[str]
    lines: list[int]
    source: str | None = None  # of its sheet

    @property
    def name(self) -> str:
        return self.title or f"column {self.position}"

    @property
    def full_name(self) -> str:
        return f"{self.source}.{self.name}" if self.source else self.name

    @cached_property
    def short_names(self) -> list[str]:
        """In JSON and NEM12, each ending of its path, from the shortest."""
        if self.source is None:
            return [self.title] if self.title else []
        parts = self.full_name.split(".")
        return [".".join(parts[first:]) for first in reversed(range(len(parts)))]

    @cached_property
    def words(self) -> str:
        return words_of(" ".join(self.labels))

    @cached_property
    def sampled(self) -> list[str]:
        """Some of the cells that hold something."""
        filled = [text for text in self.cells if text]
        some = [filled[index] for index in sample(len(filled))]
        return [text for text in some if not is_missing(text)]

    @cached_property
    def holds_numbers(self) -> bool:
        return 2 * sum(map(is_number, self.sampled)) >= max(len(self.sampled), 1)

    @cached_property
    def holds_stamps(self) -> bool:
        return 2 * sum(parse_stamp(text) is not None for text in self.sampled) > len(self.sampled)


@dataclass(frozen=True)
class Frame:
    columns: list[Column]
    header_line: int
    context: tuple[list[str], ...]  # the rows around the table
    separator: str | None
    melted: bool
    notes: tuple[str, ...]  # on how it was found

    def only(self, rows: Sequence[int]) -> "Frame":
        def part(c: Column) -> Column:
            return replace(c, cells=[c.cells[i] for i in rows], lines=[c.lines[i] for i in rows])

        return replace(self, columns=list(map(part, self.columns)))


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    letters = "".join(filterfalse(unicodedata.combining, unicodedata.normalize("NFKD", text)))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def words_of(name: str) -> str:
    """As `plain`, with camelCase taken apart."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def frame_of(table: Table) -> Frame:
    sheet = table.sheet
    rows = [sheet.rows[index] for index in table.body]
    lines = [sheet.lines[index] for index in table.body]
    header = [sheet.rows[index] for index in table.header]
    if sheet.separator and not sheet.column_lines:
        header, rows = _without_padding(header, rows, sheet.separator)
        _refuse_unlike_rows(header, rows, lines)
    names = max(reversed(header), key=_naming_power, default=[])
    width = max(map(len, header + rows))
    columns = []
    for position in range(width):
        others = [_spanning(row, position, names, header) for row in header if row is not names]
        labels = tuple(filter(None, (cell(names, position), *reversed(others))))
        title = " ".join(labels[0].split()) if labels else ""
        own = [sheet.column_lines[position]] * len(rows) if sheet.column_lines else lines
        cells = [cell(row, position) for row in rows]
        if title or any(cells):
            columns.append(Column(position + 1, title, labels, cells, own, sheet.source))
    around = (sheet.rows[index] for index in table.around)
    notes = []
    if table.parts > 1:
        notes.append(f"joined {table.parts} blocks of rows whose times do not overlap")
    if table.around:
        notes.append(f"skipped {counted(len(table.around), 'line')} of titles, totals or footers")
    context = (*sheet.title, *around)
    return Frame(columns, table.line, context, sheet.separator, sheet.melted, tuple(notes))


def _naming_power(row: list[str]) -> tuple[bool, int]:
    """A row of units names nothing, and a row of group names has fewer names."""
    names = [text for text in row if not is_missing(text) and not _is_bare_unit(text)]
    return len(names) > len(row) / 2, len(set(names))


def _is_bare_unit(text: str) -> bool:
    return text[:1] in "([" or (" " not in text and len(text) < 8 and find_unit(text) is not None)


def _spanning(row: list[str], position: int, names: list[str], header: list[list[str]]) -> str:
    """A group name stands over the first of its columns only."""
    if cell(row, position) or header.index(row) > header.index(names):
        return cell(row, position)
    return next((text for text in reversed(row[1:position]) if text), "")


def _without_padding(header: Cells, rows: Cells, separator: str) -> tuple[Cells, Cells]:
    """Tabs that only align text are no cells, if each row then has one for every name."""
    if separator == " ":
        return [row[row[0] == "#" :] for row in header], rows
    if separator == "\t" and any("\t\t" in "\t".join(row).strip() for row in header + rows[:1]):
        packed = [list(filter(None, row)) for row in header + rows]
        # A first column with no name could hide an empty one elsewhere.
        if header and bool(header[-1][0]) >= bool(rows[0][0]) and len(set(map(len, packed))) == 1:
            return packed[: len(header)], packed[len(header) :]
    return header, rows


def _refuse_unlike_rows(header: Cells, rows: Cells, lines: list[int]) -> None:
    """With a cell too many or too few, as in an unquoted 1,5, numbers would take a wrong name."""
    some = [rows[index] for index in sample(len(rows))]
    usual = mode(map(len, some))
    width = max(map(len, header), default=usual)
    numeric = {at for row in some for at, text in enumerate(row) if is_number(text)}
    named = {at: text for row in header for at, text in enumerate(row) if text}
    unused = [at for at in named if not any(cell(row, at) for row in rows)]
    # Exports leave out empty cells at the end of a row, but seldom a whole column of values.
    lacking = any(at >= usual and not _REMARKS.search(named[at]) for at in unused)
    shifted = unused and any(at > min(named) for at in numeric - named.keys())
    last = max((at for at in numeric if at < width), default=0)
    full_until = max((i for i, row in enumerate(rows) if len(row) > last), default=0)
    for index, row in enumerate(rows):
        short = index < full_until and min(numeric) < len(row) <= last
        unlike = lacking or short or (index == 0 and len(row) == usual and any(row[width:]))
        if shifted or (unlike and len(numeric) > 1) or any(map(is_number, row[width:])):
            raise refusal(
                f"this row has {len(row)} cells, and the {'header' if header else 'usual row'}"
                f" has {width}{', which do not line up' if shifted else ''}",
                "give each row one cell for every name, in quotation marks if it holds the"
                " separator; or remove the header and pick the `column` by its position",
                lines[index],
            )
