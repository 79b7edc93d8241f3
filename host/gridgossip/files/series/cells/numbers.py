"""Numbers as people write them: decimal commas, thousands marks, units and missing values."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridgossip.files.series.cells.sheet import Exact
from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.options import DecimalMark
from gridgossip.files.series.units import find_unit, is_money
from gridgossip.model.scenario import Series

_SPELLINGS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{2,3}})*[{other} '’]\d{{3}}|(?=[{point}]\d))"
        rf"(?:[{point}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, point, other in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
_PLAIN_COMMA = re.compile(r"-?\d+(?:,\d+)?")
_PARTS = re.compile(
    r"(?P<open>\()?(?P<sign>[-+–]?) ?(?P<money>[$€£]?) ?(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'’]| (?=\d))*(?:[eE][+-]?\d+)?)"
    r"(?P<after>-?) ?(?P<unit>[^\d\s()][^\s(),;|]*)?(?(open)\))"
)
_MISSING = re.compile(
    r"|[-–—?.*]+|#.*[!?]|#+|#?n[/.]?[aev]\.?|[-+]?(?:nan|inf|infinity)|null|none|nil|nd"
    r"|unavailable|unknown|missing|undefined|no data|offline|error",
    re.IGNORECASE,
)
_LONGEST = 64
_LARGEST = 1e18
_SENTINELS = (-999.0, -9999.0, -99999.0)


class Written(NamedTuple):
    digits: str
    sign: int = 1
    unit: str = ""


def split_number(text: str) -> Written | None:
    """`-1.234,5 kW` as its digits, sign and unit, whichever mark is the decimal one."""
    parts = _PARTS.fullmatch(text) if len(text) <= _LONGEST else None
    if parts is None or not any(form.fullmatch(parts["digits"]) for form in _SPELLINGS.values()):
        return None
    if parts["unit"] and not _is_unit(parts["unit"]):
        return None
    negative = parts["open"] or parts["inner"] or parts["after"] or parts["sign"] in ("-", "–")
    return Written(parts["digits"], -1 if negative else 1, parts["unit"] or "")


def is_number(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None or split_number(text) is not None


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def mark_shown(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark of the first cell that can be read with no other."""
    return next((marks[0] for marks in map(_possible_marks, cells) if len(marks) == 1), None)


def first_doubt(cells: Iterable[str]) -> int | None:
    """The index of the first cell like 1,234, whose value depends on the decimal mark."""
    return next((i for i, text in enumerate(cells) if len(_possible_marks(text)) == 2), None)


def read_numbers(
    cells: Sequence[str], lines: Sequence[int], mark: DecimalMark
) -> tuple[Series, list[str]]:
    """Each cell's value, NaN where there is none, and the unit written beside it."""
    values, units = np.full(len(cells), np.nan), [""] * len(cells)
    for index, text in enumerate(cells):
        if isinstance(text, Exact) or (mark == "point" and _PLAIN.fullmatch(text)):
            value = float(text)
        elif mark == "comma" and _PLAIN_COMMA.fullmatch(text):
            value = float(text.replace(",", "."))
        elif written := split_number(text):
            value, units[index] = _value(written, mark, text, lines[index]), written.unit
        elif is_missing(text) or not any(map(str.isdigit, text)):
            continue
        else:
            fix = "leave only the number in the cell, or empty it and use `gaps`"
            raise refusal(f"{quoted(text)} is not a number", fix, lines[index])
        if not math.fabs(value) < _LARGEST:
            fix = "correct it, or empty the cell and use `gaps`"
            raise refusal(f"{quoted(text)} is too large to be a measurement", fix, lines[index])
        values[index] = value
    flagged = np.isin(values, _SENTINELS)
    if not (values[~flagged] < 0).any():
        values[flagged] = np.nan
    return values + 0.0, units  # adding zero turns -0.0 into 0.0


def _value(written: Written, mark: DecimalMark, text: str, line: int) -> float:
    if not _SPELLINGS[mark].fullmatch(written.digits):
        other = "comma" if mark == "point" else "point"
        fix = f"write the whole column one way; for a decimal {other}, {setting('decimal', other)}"
        raise refusal(f"{quoted(text)} is not a number with a decimal {mark}", fix, line)
    digits = re.sub(r"[, '’]" if mark == "point" else r"[. '’]", "", written.digits)
    return written.sign * float(digits.replace(",", "."))


def _possible_marks(text: str) -> list[DecimalMark]:
    if isinstance(text, Exact) or ("." not in text and "," not in text):
        return []
    written = split_number(text)
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    return [mark for mark in marks if written and _SPELLINGS[mark].fullmatch(written.digits)]


@lru_cache(maxsize=256)
def _is_unit(text: str) -> bool:
    return is_money(text) or find_unit(f"[{text}]") is not None
