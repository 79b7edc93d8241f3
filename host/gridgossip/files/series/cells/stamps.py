"""One cell that holds a date, a time of day, both, or an interval between two of them."""

import re
from functools import lru_cache
from typing import NamedTuple

from gridgossip.files.series.cells.dates import date_readings
from gridgossip.files.series.cells.zones import offset_of


class Stamp(NamedTuple):
    """The date stays text: only its whole column can tell the day from the month."""

    day: str | None
    seconds: float | None = None
    offset: int | None = None  # seconds east of UTC
    end: "Stamp | None" = None


UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.\d+)?")  # in seconds, or down to nanoseconds
DIGITS_OF_TIME = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}")
_MERIDIEM = r" ?[AaPp]\.? ?[Mm]\.?"
_ZONE = r"[A-Z]{3,5} ?[+-]\d\d:?\d\d|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|\(?[A-Z]{1,5}\)?"
_TIME = rf"\d\d?(?:[:h.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:{_MERIDIEM})?|{_MERIDIEM}|h)"
_NAMED = r" ?\[\S+\]| [A-Z]+| \([A-Z]+\)| \(\D+ Time\)"  # a zone's name, after its offset
_DAY_AND_TIME = re.compile(
    rf"(?:(.*?)(?:,? +|[T_,]))??({_TIME})(?: ?(?:Uhr|h))? ?({_ZONE})?(?:{_NAMED})?"
)
_DAY_AND_HOUR = re.compile(rf"(\d{{4}}-\d\d-\d\d)(?:T| (?!\d\d ?-))(\d\d)({_ZONE})?")
_COMPACT = re.compile(rf"(\d{{4}})(\d\d)(\d\d)[:T_ -](\d\d):?(\d\d):?(\d\d)?({_ZONE})?")
_HOURS = re.compile(r"(?:(.+?),? )?(\d\d?)h? ?[-–] ?(\d\d?)(?: ?(?:h|Uhr|uur))?")
_OCLOCK = re.compile(r"\b(?:kl|klo|klokken|klockan|godz|ore|um|om|at)\b\.? ?(?=\d)", re.IGNORECASE)
_BARE_TIME = re.compile(r"(?<![\w:.+/])(?<!:\d\d-)(\d\d?)(?:\.(\d\d))?(?![\d:./])")
_BETWEEN = re.compile(r" +(?:-|to|bis|tot|à) +| ?[–—~] ?|(?<=:\d\d|\d\dZ)/(?=\d{4}-)")
# 10:00-10:15. After a T or after seconds, the same ending is an offset from UTC.
_TIGHT_RANGE = re.compile(r"((?:.* )?\d\d?:\d\d)-(\d\d?:\d\d)|(\d\d:\d\d:\d\d)-(\d\d:\d\d:\d\d)")
_LONGEST = 100


def parse_stamp(text: str) -> Stamp | None:
    if not 3 <= len(text) <= _LONGEST:
        return None
    if len(parts := _OCLOCK.split(text)) > 1:  # after "kl.", 7 and 7.30 are times
        text = parts[0] + _BARE_TIME.sub(lambda m: f"{m[1]}:{m[2] or '00'}", "".join(parts[1:]))
    tight = _TIGHT_RANGE.fullmatch(text) if "-" in text[-9:] else None
    halves = [half for half in tight.groups() if half] if tight else _BETWEEN.split(text, 1)
    if len(halves) == 2 and (start := _point(halves[0])) and (end := _point(halves[1])):
        if start.seconds is None and end.day is None:
            return end._replace(day=start.day)
        return start._replace(end=end)
    return _point(text) or _hour_range(text)


@lru_cache(maxsize=4096)  # every record of a list has the same keys
def is_time(text: str) -> bool:
    return bool(UNIX_TIME.fullmatch(text) or DIGITS_OF_TIME.fullmatch(text) or parse_stamp(text))


def _point(text: str) -> Stamp | None:
    day = time = zone = None
    if match := _DAY_AND_TIME.fullmatch(text) or _DAY_AND_HOUR.fullmatch(text):
        day, time, zone = match.groups()
    elif match := _COMPACT.fullmatch(text):
        day, zone = "-".join(match.group(1, 2, 3)), match[7]
        time = ":".join(filter(None, match.group(4, 5, 6)))
    # 12.30 alone is a number.
    seconds = _seconds(time) if time and (day is not None or "." not in time[:3]) else None
    if seconds is None or (day is not None and date_readings(day) is None):
        return None if date_readings(text) is None else Stamp(text)
    return Stamp(day, seconds, offset_of(zone) if zone else None)


def _hour_range(text: str) -> Stamp | None:
    """`07 - 08`, alone or after a date."""
    match = _HOURS.fullmatch(text)
    if not match or (match[1] and date_readings(match[1]) is None):
        return None
    start, end = int(match[2]), int(match[3])
    # When the clocks change, an hour runs from 01 to 03, or from 02 to 02.
    if start > 23 or end > 24 or (end - start) % 24 not in ((0, 1, 2) if match[1] else (1,)):
        return None
    return Stamp(match[1], start * 3600, end=Stamp(None, end * 3600))


@lru_cache(maxsize=4096)
def _seconds(time: str) -> float | None:
    hour, minute, second, fraction = [*re.findall(r"\d+", time), "0", "0", "0"][:4]
    hours = int(hour)
    if meridiem := re.search("[ap]", time.lower()):
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (meridiem[0] == "p")
    seconds = hours * 3600 + int(minute) * 60 + float(f"{second}.{fraction}")
    return seconds if int(minute) < 60 and int(second) <= 60 and seconds < 25 * 3600 else None
