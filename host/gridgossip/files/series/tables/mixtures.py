"""Notice when the rows of several sensors, regions or registers are mixed."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from gridgossip.errors import InputError
from gridgossip.files.series.cells.numbers import is_missing
from gridgossip.files.series.messages import listed, quoted, refusal, setting
from gridgossip.files.series.tables.choice import matching, widest_pattern
from gridgossip.files.series.tables.columns import Column, Frame
from gridgossip.model.scenario import Series

_SOURCE_NAME = re.compile(r"\b(?:entity|statistic id|sensor|device|channel|topic)\b")
_SHARED_TIMES = 0.2  # a clock change repeats far fewer rows than this
_MOST_TRIED = 24


def mixing_columns(frame: Frame, times: Series, skipped: list[Column]) -> list[Column]:
    """The columns that tell several series apart."""
    distinct = len(np.unique(times))
    labels = [c for c in frame.columns if c not in skipped and len(set(c.cells)) > 1]
    found = []
    for column in sorted(labels, key=lambda c: (c.holds_numbers, len(set(c.cells)))):
        names = list(dict.fromkeys(column.cells))
        if len(names) == len(times) or (column.holds_numbers and not _are_codes(names, len(times))):
            continue
        if (
            (_SOURCE_NAME.search(column.words) and not column.holds_numbers)
            or (distinct < len(times) and _tells_repeats_apart(column, times, distinct))
            or (not column.holds_numbers and _blocks_overlap(column, times, len(names)))
        ):
            found.append(column)
    return found


def ask_which(mixing: list[Column], times: Series, values: Column, where: str | None) -> InputError:
    """Suggest the filter that leaves one row to each time, and the fewest gaps."""
    filters = []
    for column in [c for c in mixing if c.holds_numbers == mixing[0].holds_numbers]:
        own: dict[str, set[float]] = {name: set() for name in column.cells}
        for name, time, text in zip(column.cells, times.tolist(), values.cells, strict=True):
            if not is_missing(text):
                own[name].add(time)
        pattern, covered = widest_pattern(own, list(own)[:_MOST_TRIED])
        fits = matching(pattern)
        rows = sum(bool(fits(name)) for name in column.cells)
        filters.append((rows < 1.5 * covered, covered, column, pattern))
    *_, column, pattern = max(filters, key=lambda found: found[:2])
    names = list(dict.fromkeys(column.cells))
    condition = " & ".join(filter(None, (where, f"{column.name}={pattern}")))
    cause = f"the rows mix {len(names)} series, told apart by {quoted(column.name)}"
    fix = f"choose rows, such as {setting('where', condition)}; a name with * adds all that it fits"
    return refusal(f"{cause}: {listed(names)}", fix, column.lines[column.cells.index(names[1])])


def _are_codes(names: list[str], rows: int) -> bool:
    return 2 * len(names) <= rows and all(name.isdecimal() for name in names)


def _tells_repeats_apart(column: Column, times: Series, distinct: int) -> bool:
    pairs = len(set(zip(times.tolist(), column.cells, strict=True)))
    return pairs - distinct >= max(_SHARED_TIMES * len(times), 2)


def _blocks_overlap(column: Column, times: Series, count: int) -> bool:
    """One block of rows for each name, and the blocks cover the same stretch of time."""
    if sum(one != two for one, two in pairwise(column.cells)) != count - 1:
        return False
    blocks = defaultdict(list)
    for name, time in zip(column.cells, times.tolist(), strict=True):
        blocks[name].append(time)
    spans = sorted((min(block), max(block)) for block in blocks.values())
    return any(one[1] - two[0] > max((two[1] - two[0]) / 2, 3600) for one, two in pairwise(spans))
