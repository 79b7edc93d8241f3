"""Time zones as files and users name them, and wall-clock times within one."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.timeseries import DAY
from gridgossip.model.scenario import Series

_HOURS_EAST = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "EEST": 3, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6,
    "MST": -7, "PDT": -7, "PST": -8, "HST": -10, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5,
    "AEST": 10, "ACDT": 10.5, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
# Names for a region's clock, summer time and all. Exports write CET for it all year round.
_REGIONS = {
    "Europe/Berlin": "CET|CEST|MEZ|MESZ",
    "Europe/London": "BST",
    "Europe/Lisbon": "WET|WEST",
    "Europe/Helsinki": "EET|EEST",
    "America/New_York": "ET|EPT|EDT|EASTERN TIME",
    "America/Chicago": "CT|CPT|CDT|CENTRAL TIME",
    "America/Denver": "MT|MPT|MDT|MOUNTAIN TIME",
    "America/Los_Angeles": "PT|PPT|PDT|PACIFIC TIME",
    "Australia/Sydney": "AEDT",
    "Australia/Adelaide": "ACDT",
    "Pacific/Auckland": "NZT|NZDT",
}
_OFFSET = re.compile(r"(?:UTC|GMT|[A-Z]{3,5}(?= ?[+-]\d\d:?\d\d))? ?([+-])(\d\d?)(?::?([0-5]\d))?")
_MIDNIGHT_1970 = datetime(1970, 1, 1)


def regional_zones() -> list[tzinfo]:
    """Zones that between them change their clocks on the days and hours that most places do."""
    return [ZoneInfo(name) for name in (*_REGIONS, "America/Santiago")]


@lru_cache(maxsize=64)
def offset_of(name: str) -> int | None:
    """Seconds east of UTC for `+02:00`, `UTC-5`, `CEST` or `CEST+0200`."""
    name = name.strip("() ").upper()
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) < 24:
        return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    return round(_HOURS_EAST[name] * 3600) if name in _HOURS_EAST else None


def fixed_zone(offset: float) -> tzinfo:
    return timezone(timedelta(seconds=offset))


def zone_in(label: str) -> tzinfo | None:
    """The zone that a header such as `Time (CET/CEST)` or `datetime_utc` names."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][\w/]+", label):
        if zone := _database_zone(name):
            return zone
    words = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|_", " ", label).upper()
    if written := re.search(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", words):
        offset = offset_of(written[0])
        return None if offset is None else fixed_zone(offset)
    # Two letters, such as the French "et", count only in brackets or in capitals.
    words = " ".join(w for w in re.findall(r"\w+", words) if len(w) > 2 or w in label)
    for name, spellings in _REGIONS.items():
        if re.search(rf"\b(?:{spellings})\b", words):
            return ZoneInfo(name)
    offsets = [offset_of(word) for word in words.split() if len(word) > 1]
    return next((fixed_zone(offset) for offset in offsets if offset is not None), None)


def named_zone(name: str) -> tzinfo:
    """The zone of the `timezone` option."""
    name = name.strip()
    if "/" not in name and (zone := zone_in(name.upper())):
        return zone
    if (offset := offset_of(name)) is not None:
        return fixed_zone(offset)
    if zone := _database_zone(name) or _database_zone(name.title()) or zone_in(name):
        return zone
    fix = f"use a name such as {setting('timezone', 'Europe/Berlin')}, or an offset such as UTC+1"
    raise refusal(f"{quoted(name)} is not a time zone", fix)


def offsets_at(wall: Series, zone: tzinfo) -> tuple[Series, Series]:
    """The offsets of wall-clock times just before and just after any clock change.

    They differ only within a change: the first is the smaller in an hour that is skipped, and
    the larger in one that is repeated.
    """

    def offset(seconds: float, fold: int = 0) -> float:
        local = (_MIDNIGHT_1970 + timedelta(seconds=seconds)).replace(fold=fold)
        return (zone.utcoffset(local) or timedelta()).total_seconds()

    days, day_of = np.unique(wall // DAY * DAY, return_inverse=True)
    eve, morrow = (np.array([offset(day + later) for day in days]) for later in (-7200, DAY + 7200))
    before, after = eve[day_of], eve[day_of]
    for index in np.flatnonzero((eve != morrow)[day_of]).tolist():
        before[index], after[index] = offset(wall[index]), offset(wall[index], fold=1)
    return before, after


def _database_zone(name: str) -> tzinfo | None:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    return None
