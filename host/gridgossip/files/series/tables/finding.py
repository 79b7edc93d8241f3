"""Find the tables in a sheet, among titles, footers, totals and each other."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gridgossip.files.series.cells.numbers import is_missing, is_number
from gridgossip.files.series.cells.sheet import Sheet, cell, sample
from gridgossip.files.series.cells.stamps import parse_stamp
from gridgossip.files.series.limits import check_table
from gridgossip.files.series.messages import refusal, setting

_TOTAL = re.compile(
    r"(?:grand |sub-?|daily |day )?(?:totals?|totale|totaal|totalt|sum|summe|summa|suma|somme"
    r"|gesamt\w*|average|avg|mean|mittel\w*|moyenne|min|max|minimum|maximum|(?:off-?)?peak)\b",
    re.IGNORECASE,
)
_RULER = re.compile(r"[-=_*~+:| ]{3,}|`{3}\w*|sep=.?")
_STRAY_NUMBER = re.compile(r"(?:[a-z.]+ |[~<>≈] ?)[\d.,]+|[\d.,]+ ?[*?]")
_HEADER_ROWS = 3
_TITLE_ROWS = 100


@dataclass
class Table:
    """`header` and `body` are indexes of the sheet's rows."""

    sheet: Sheet
    header: list[int]
    body: list[int]
    around: list[int] = field(default_factory=list)  # the text above and below it
    parts: int = 1

    @property
    def line(self) -> int:
        return self.sheet.lines[(self.header or self.body)[0]]


@dataclass(frozen=True)
class _Shape:
    """What the rows of data look like: a time, or else a number, stands at `key`."""

    key: int
    timed: bool
    clock_only: bool
    numeric: tuple[int, ...]

    def fits(self, row: list[str]) -> bool:
        text = cell(row, self.key)
        if not self.timed:
            return is_number(text) and not _is_total(row[: self.key])
        stamp = parse_stamp(text)
        return stamp is not None and not (self.clock_only and stamp.seconds is None)

    def nearly_fits(self, row: list[str]) -> bool:
        """A row of data with a damaged key. Leaving it out would hide the damage."""
        text = cell(row, self.key)
        others = [cell(row, position) for position in self.numeric if position != self.key]
        if not others:
            return not self.timed and bool(text) and is_missing(text)
        damaged = text[:1].isdigit() or (not self.timed and bool(text) and is_missing(text))
        return damaged and any(map(is_number, others))


def choose_tables(sheets: list[Sheet], wanted: int | None) -> list[Table]:
    """One table, or all that have a source: among those, the name of a column can choose."""
    named = (sheet for sheet in sheets if sheet.source is not None)
    tables = [Table(s, [0], list(range(1, len(s.rows))), parts=s.parts) for s in named]
    if tables and wanted is None:
        return tables
    tables = tables or _join([table for sheet in sheets for table in _blocks(sheet)])
    if not tables:
        raise refusal("the file holds no rows of numbers", "check that the export finished", 1)
    if (wanted is None and len(tables) == 1) or 1 <= (wanted or 0) <= len(tables):
        return [tables[(wanted or 1) - 1]]
    starts = (f"{n} at line {t.line} ({_preview(t)})" for n, t in enumerate(tables[:10], 1))
    cause = "" if wanted is None else f"there is no table {wanted}: "
    cause += f"the file holds {len(tables)} tables" if tables[1:] else "the file holds one table"
    fix = f"choose one, such as {setting('table', 1)}"
    raise refusal(f"{cause}: {'; '.join(starts)}", fix, tables[:2][-1].line)


def _preview(table: Table) -> str:
    rows = (table.sheet.rows[index] for index in table.body[:3])
    return ", ".join(next(filter(is_number, reversed(row)), "-") for row in rows) + ", …"


def _shape_of(rows: list[list[str]]) -> _Shape | None:
    sampled = [rows[index] for index in sample(len(rows))]
    numbers = [tuple(p for p, text in enumerate(row) if is_number(text)) for row in sampled]
    stamps = [{p: s for p, text in enumerate(row) if (s := parse_stamp(text))} for row in sampled]
    both = [found for found, times in zip(numbers, stamps, strict=True) if found and times]
    if not any(numbers):
        return None
    if len(both) < 2 and sum(map(bool, stamps)) < sum(map(bool, numbers)):
        usual = Counter(filter(None, reversed(numbers))).most_common(1)[0][0]
        return _Shape(usual[0], False, False, usual)
    counts = Counter(position for times in stamps for position in times)
    dated = Counter(p for times in stamps for p, stamp in times.items() if stamp.day)
    # A time of day marks a row of data best: a day's total has a date too.
    most = max(counts.values())
    clocks = [p for p, count in counts.items() if count > 0.7 * most and 2 * dated[p] < count]
    key = min(clocks or counts, key=lambda position: (-counts[position], position))
    keyed = (found for found, times in zip(numbers, stamps, strict=True) if key in times)
    numeric = tuple(sorted({position for found in keyed for position in found}))
    return _Shape(key, True, bool(clocks), numeric)


def _blocks(sheet: Sheet) -> list[Table]:
    """Runs of data rows. Blank rows, rulers and totals do not end a run; other text does."""
    check_table(len(sheet.rows), max(map(len, sheet.rows), default=0))
    shape = _shape_of(sheet.rows)
    if shape is None:
        return []
    tables: list[Table] = []
    between: list[int] = []
    for index, row in enumerate(sheet.rows):
        if not (shape.fits(row) or shape.nearly_fits(row)):
            between.append(index)
            continue
        if not tables or (between and _is_break(sheet, shape, between, tables[-1])):
            holes = _leading_holes(sheet, shape, between)
            between = between[: len(between) - len(holes)]
            header = _header(sheet, shape, between)
            text = [i for i in between if any(sheet.rows[i]) and i not in header]
            tables.append(Table(sheet, header, holes, text[-_TITLE_ROWS:]))
        else:
            tables[-1].body += [i for i in between if _is_hole(sheet, shape, i)]
        tables[-1].body.append(index)
        between = []
    tables = [t for t in tables if any(any(map(is_number, sheet.rows[i])) for i in t.body)]
    if tables:
        tables[-1].around += [index for index in between if any(sheet.rows[index])][:_TITLE_ROWS]
    return tables


def _is_filler(row: list[str]) -> bool:
    return all(not text or _RULER.fullmatch(text) for text in row)


def _is_total(row: list[str]) -> bool:
    return any(_TOTAL.match(text) for text in row)


def _is_hole(sheet: Sheet, shape: _Shape, index: int) -> bool:
    """Whether a row amid the data stands for a value, which then cannot be read."""
    row = sheet.rows[index]
    if _is_filler(row):
        # A spreadsheet saves an empty cell of a lone column as an empty line.
        return not shape.timed and len(shape.numeric) == 1
    return not _is_total(row)


def _leading_holes(sheet: Sheet, shape: _Shape, above: list[int]) -> list[int]:
    """Damaged rows between a header and the first sound row. Left out, they would shift it."""
    holes: list[int] = []
    for index in reversed(above):
        row = sheet.rows[index]
        cells = [cell(row, position) for position in shape.numeric]
        if shape.timed:
            damaged = any(cells) and all(is_number(text) for text in cells if text)
        else:
            damaged = all(is_missing(text) or _STRAY_NUMBER.fullmatch(text) for text in cells)
        if not damaged or (_is_filler(row) and sheet.separator is not None):
            is_header = holes and not _is_filler(row) and all(cells) and not _is_remark(row, shape)
            return holes if is_header else []
        holes.insert(0, index)
    return []


def _is_break(sheet: Sheet, shape: _Shape, between: list[int], table: Table) -> bool:
    rows = [sheet.rows[index] for index in between if not _is_filler(sheet.rows[index])]
    if any(sheet.rows[index] in rows for index in table.header):
        return True
    valued = [row for row in rows if any(is_number(cell(row, p)) for p in shape.numeric)]
    if len(valued) == len(rows):
        return False
    # In a bare list, one stray word is a missing value, unless an empty line sets it apart.
    return shape.timed or len(between) > 1 or len(shape.numeric) > 1


def _header(sheet: Sheet, shape: _Shape, above: list[int]) -> list[int]:
    """The rows that name the columns, top down: group names, names, units."""
    header: list[int] = []
    for index in reversed(above):
        row = sheet.rows[index]
        if _is_filler(row) and not header:
            continue
        over_values = any(cell(row, position) for position in shape.numeric)
        if header and _is_particulars(row, len(sheet.rows[header[-1]])):
            break
        if len(header) == _HEADER_ROWS or not over_values or _is_remark(row, shape):
            break
        header.insert(0, index)
    return header


def _is_particulars(row: list[str], width: int) -> bool:
    """A comment, or facts about the site or the export, right above a header."""
    dated = any(is_number(text) or parse_stamp(text) for text in row)
    return dated or any(row[width:]) or bool(re.match("#.", cell(row, 0)))


def _is_remark(row: list[str], shape: _Shape) -> bool:
    """`Latitude:,45.7` or a title, as against names for the columns."""
    filled = [text for text in row if text]
    if filled[0].endswith(":") and len(filled) == 2:
        return True
    return bool(row[0]) and len(filled) == 1 and max(shape.numeric) > 0


def _join(tables: list[Table]) -> list[Table]:
    """Pages of one table repeat its header and never its times."""
    joined: list[Table] = []
    seen: set[tuple[str, ...]] = set()
    for table in tables if len(tables) > 1 else []:
        rows = table.sheet.rows
        keys = [p for p, text in enumerate(rows[table.body[0]]) if parse_stamp(text)]
        times = {tuple(cell(rows[index], p) for p in keys) for index in table.body}
        last = joined[-1] if joined else None
        if last and last.sheet is table.sheet and times.isdisjoint(seen):
            names = [[rows[index] for index in part.header[-1:]] for part in (table, last)]
            if not table.header or names[0] == names[1]:
                last.body += table.body
                last.around += table.around
                last.parts += 1
                seen |= times
                continue
        joined.append(table)
        seen = times
    return joined or tables
