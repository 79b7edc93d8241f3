"""Turn tables whose time runs along a row into tables whose time runs down a column."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from gridgossip.files.series.cells.numbers import is_missing, is_number
from gridgossip.files.series.cells.sheet import Sheet, cell
from gridgossip.files.series.cells.stamps import parse_stamp
from gridgossip.files.series.limits import MAX_COLUMNS, check_table

PERIOD = re.compile(r"(?:[A-Za-z]{1,8}[ _]?)?(\d{1,4})(?:\.0| ?[A-Za-z*])?")
_SEARCHED_ROWS = 100
_FEWEST_TIMES = 3
_FEWEST_PERIODS = 23


def upright(sheet: Sheet) -> list[Sheet]:
    """`sheet` as it is, or one sheet for each row of times in it."""
    for index in range(min(len(sheet.rows) - 1, _SEARCHED_ROWS)):
        if across := _times_across(sheet, index):
            heads = [
                later
                for later in range(index, len(sheet.rows))
                if cell(sheet.rows[later], across[1]) == sheet.rows[index][across[1]]
                and not any(is_number(text) for text in sheet.rows[later][:1])
                and _times_across(sheet, later)
            ]
            ends = pairwise([*(heads or [index]), len(sheet.rows)])
            return [_stand_up(sheet, head, stop) for head, stop in ends]
    return [_transpose(sheet, 0, len(sheet.rows)) if _is_list_across(sheet) else sheet]


def _times_across(sheet: Sheet, index: int) -> list[int]:
    """The positions of a row's times, if values stand below them."""
    row = sheet.rows[index]
    if len(row) < _FEWEST_TIMES or (len(row) > MAX_COLUMNS and is_number(row[len(row) // 2])):
        return []
    below = next((r for r in sheet.rows[index + 1 : index + 6] if any(map(is_number, r))), [])
    across = [position for position, text in enumerate(row) if parse_stamp(text)]
    if len(across) < _FEWEST_TIMES and _day_position(below) is not None:
        periods = {p: int(m[1]) for p, text in enumerate(row) if (m := PERIOD.fullmatch(text))}
        counts = list(periods.values())
        if len(set(counts)) >= _FEWEST_PERIODS and counts[0] <= 1 and counts == sorted(counts):
            across = list(periods)
    under = [cell(below, position) for position in across]
    valued = sum(is_number(text) or is_missing(text) for text in under)
    enough = len({row[position] for position in across}) >= _FEWEST_TIMES
    return across if enough and valued >= len(under) - 1 and any(map(is_number, under)) else []


def _day_position(row: list[str]) -> int | None:
    """Where a row has a date, if it stands for a whole day."""
    stamps = {position: stamp for position, text in enumerate(row) if (stamp := parse_stamp(text))}
    if any(stamp.seconds for stamp in stamps.values()):
        return None
    return next((position for position, stamp in stamps.items() if stamp.day), None)


def _stand_up(sheet: Sheet, head: int, stop: int) -> Sheet:
    across = _times_across(sheet, head)
    below = range(head + 1, stop)
    dated = [i for i in below if _day_position(sheet.rows[i][: across[0]]) is not None]
    if dated:
        return _melt(sheet, head, dated, across)
    if any(parse_stamp(text) for row in sheet.rows[head + 2 : head + 3] for text in row[:1]):
        # A day to each column: on its side, it has a day to each row.
        turned = _transpose(sheet, head, stop)
        if (across := _times_across(turned, 0)) and sheet.column_lines is None:
            return _melt(turned, 0, list(range(1, len(turned.rows))), across)
        return turned
    dates_above = head > 0 and parse_stamp(cell(sheet.rows[head - 1], across[0])) is not None
    return _transpose(sheet, head - dates_above, stop)


def _melt(sheet: Sheet, head: int, days: list[int], across: list[int]) -> Sheet:
    """A day to each row, into a value to each row."""
    times, left = sheet.rows[head], across[0]
    name = "time" if parse_stamp(times[left]) else "period"
    names = [*times[:left], name, "value"]
    rows = [(sheet.lines[head], names)]
    for index in days:
        row = sheet.rows[index]
        labels = [cell(row, position) for position in range(left)]
        # Columns kept for the 25th hour of the year's longest day are empty on the others.
        spare = 0 if name == "time" else len(across) % 24
        for order, position in enumerate(across):
            if cell(row, position) or order < len(across) - spare or len(across) < 24:
                line = sheet.column_lines[position] if sheet.column_lines else sheet.lines[index]
                rows.append((line, [*labels, times[position], cell(row, position)]))
    title = (*sheet.title, *filter(any, sheet.rows[:head]))
    return replace(Sheet.collect(rows, sheet.separator), title=title, melted=True)


def _transpose(sheet: Sheet, top: int, stop: int) -> Sheet:
    check_table(max(map(len, sheet.rows[top:stop])), stop - top)
    kept = [index for index in range(top, stop) if sum(map(bool, sheet.rows[index])) > 1]
    rows = [list(cells) for cells in zip_longest(*(sheet.rows[i] for i in kept), fillvalue="")]
    if rows and parse_stamp(rows[0][0]) and not any(map(is_number, rows[-1])) and all(rows[-1][1:]):
        rows.insert(0, rows.pop())  # the names stood to the right of the values
    title = tuple(row for i, row in enumerate(sheet.rows[:stop]) if _is_title(row, i < top))
    lines = [sheet.lines[index] for index in kept]
    return Sheet(rows, lines[:1] * len(rows), sheet.separator, lines, title)


def _is_list_across(sheet: Sheet) -> bool:
    """One row of numbers, or a few that each begin with a name, and no header over them."""
    if len(sheet.rows) > _SEARCHED_ROWS:
        return False
    rows = [row for row in sheet.rows if sum(map(bool, row)) > 1]
    if not rows or (len(rows) > 1 and any(is_number(row[0]) for row in rows)):
        return False
    if min(sum(map(is_number, row[:MAX_COLUMNS])) for row in rows) <= max(len(rows), 2):
        return False
    return not any(parse_stamp(text) for row in rows for text in row[:MAX_COLUMNS])


def _is_title(row: list[str], above: bool) -> bool:
    """Rows of numbers above a row of times belong to an earlier table."""
    return sum(map(bool, row)) == 1 or (above and any(row) and not any(map(is_number, row)))
