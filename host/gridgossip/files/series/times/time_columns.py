"""Which columns of a table tell the time."""

import re
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import pairwise

from gridgossip.files.series.cells.stamps import DIGITS_OF_TIME, UNIX_TIME, Stamp, parse_stamp
from gridgossip.files.series.cells.zones import offset_of, zone_in
from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.options import SeriesOptions
from gridgossip.files.series.tables.choice import find_column
from gridgossip.files.series.tables.columns import Column, Frame, plain
from gridgossip.files.series.tables.orientation import PERIOD
from gridgossip.files.series.timeseries import DAY, EPOCH
from gridgossip.files.series.units import find_unit

ENDING = re.compile(r"\b(?:end|ending|ended|he|to|until|bis|ende|tot|eind\w*|fin|hasta|till?|do)\b")
_STARTING = re.compile(r"\b(?:start\w*|begin\w*|from)\b")
_TIME_NAME = re.compile(
    r"\b(?:date|time|datetime|timestamp|ts|epoch|unix\w*|datum|zeit\w*|uhrzeit|tijd|tid|fecha"
    r"|horodate|start|last (?:changed|updated))\b"
)
_BOOKKEEPING = re.compile(r"publish|creat|issue|modif|export|receiv|run ?time")
_PARTS = {
    part: re.compile(rf"(?:{names})(?: (?:of day|ending|beginning|number|no|utc|[a-z]{{3}}))?")
    for part, names in {
        "year": "year|yr|yyyy|jahr|jaar|annee|ano|anno",
        "month": "month|mo|mon|monat|maand|mois|mes|mese",
        "day": "day|dy|dd|tag|dag|jour|dia|giorno",
        "hour": r"(?:\w+ )?(?:hours?|hr|he|hh|stunde|uur|heures?|hora|ora)(?: end)?|time h",
        "minute": "(?:time )?(?:minutes?|minuten)|time min",
        "period": r"(?:\w+ )?(?:period|periode|periodo|interval|slot|step|sp|quarter|isp|ptu)",
    }.items()
}
_SPREADSHEET_1970 = 25569
_STAND_IN_YEARS = ("2001", "2000")  # a common year and a leap year


@dataclass
class TimeColumns:
    """Any of these may be absent. With neither `day`, `clock` nor a count, it is a bare list."""

    day: Column | None = None  # dates, or whole stamps
    clock: Column | None = None
    end: Column | None = None
    zone: Column | None = None
    hour: Column | None = None
    minute: Column | None = None
    period: Column | None = None
    taken: list[Column] = field(default_factory=list)  # every column that cannot be the series

    @property
    def leading(self) -> Column | None:
        """The column that tells the time of day, or else the date."""
        return self.clock or self.hour or self.minute or self.period or self.day


def find_time_columns(frame: Frame, options: SeriesOptions, notes: list[str]) -> TimeColumns:
    found = TimeColumns()
    chosen = None
    if options.time_column is not None:
        chosen = find_column(frame, options.time_column, frame.columns, "time_column")
    stamped = []
    for column in frame.columns:
        spelled = column if column.holds_stamps else _from_numbers(column, frame, column is chosen)
        if spelled:
            stamped.append(spelled)
            found.taken.append(column)
            chosen = spelled if column is chosen else chosen
    if chosen and chosen not in stamped:
        cause = f"{quoted(chosen.name)} holds no dates or times"
        raise refusal(cause, "name another `time_column`, or leave it out", frame.header_line)
    _assign_stamps(found, stamped, chosen, notes)
    _assign_parts(found, frame, options, notes)
    found.zone = next((c for c in frame.columns if _holds_zones(c)), None)
    if found.leading is None and options.step is None:
        _refuse_unread_times(frame)
    return found


def _stamps(column: Column) -> list[Stamp]:
    return list(filter(None, map(parse_stamp, column.sampled)))


def _assign_stamps(
    found: TimeColumns, columns: list[Column], chosen: Column | None, notes: list[str]
) -> None:
    def rank(column: Column) -> tuple[bool, ...]:
        varies = 2 * len(set(column.sampled)) > most
        zoned = _stamps(column)[0].offset is not None or zone_in(" ".join(column.labels))
        starts = not ENDING.search(column.words)
        measured = not _BOOKKEEPING.search(column.words)
        is_utc, says_start = "utc" in column.words, _STARTING.search(column.words)
        return column is chosen, varies, measured, starts, is_utc, bool(zoned), bool(says_start)

    most = max((len(set(column.sampled)) for column in columns), default=0)
    ranked = sorted(columns, key=rank, reverse=True)  # stable, so the leftmost wins a tie
    clocks = [c for c in ranked if not any(stamp.day for stamp in _stamps(c))]
    whole = [c for c in ranked if c not in clocks and any(s.seconds for s in _stamps(c))]
    days = [c for c in ranked if c not in clocks and c not in whole]
    if whole and ranked[0] not in days and rank(whole[0])[:2] >= rank(ranked[0])[:2]:
        found.day, peers = whole[0], whole
    else:
        found.day = next(iter(days or whole), None)
        found.clock, peers = next(iter(clocks), None), clocks or days
    ends = [c for c in peers[1:] if ENDING.search(c.words) or c.cells[:3] == peers[0].cells[1:4]]
    if ends and not ENDING.search(peers[0].words):
        same_zone = zone_in(ends[0].title) == zone_in(peers[0].title)
        found.end = ends[0] if same_zone else None
    if chosen is None and any(c not in ends and c.cells != peers[0].cells for c in peers[1:]):
        notes.append(f"times are from {quoted(peers[0].name)}; `time_column` picks another column")


def _assign_parts(
    found: TimeColumns, frame: Frame, options: SeriesOptions, notes: list[str]
) -> None:
    """Columns of plain numbers: year, month, day, hour, minute, or a period of the day."""
    free = [c for c in frame.columns if c not in found.taken and c.title != str(options.column)]
    parts = {
        part: column
        for column in reversed(free)
        for part, names in _PARTS.items()
        if names.fullmatch(column.words) or names.fullmatch(plain(column.title))
        if _holds_counts(column) and not find_unit(column.title)  # "watt hours"
    }
    if found.day is None and "day" not in parts:
        # With no date, a column such as "sun hours" must also run like a clock to be one.
        parts = {part: c for part, c in parts.items() if part != "hour" or _mostly_rises(c)}
    if len(parts) == len(frame.columns):
        return
    found.taken += parts.values()
    if found.day is None and "month" in parts and "day" in parts:
        found.day = _from_parts(parts, notes)
    if found.clock or (found.day and any(stamp.seconds for stamp in _stamps(found.day))):
        return
    found.hour, found.minute = parts.get("hour"), parts.get("minute")
    if found.day and not found.hour:  # 0 to 23, or 0000 to 2345
        found.hour = next((c for c in free if c.words == "time" and c.holds_numbers), None)
        found.taken += filter(None, [found.hour])
    if found.day or found.hour:
        found.period = parts.get("period")
    days = found.day.cells if found.day else []
    if found.leading is found.day and len(set(days)) < len(days) / 2:
        found.period = next((c for c in free if _counts_through(c, days)), None)
        found.taken += filter(None, [found.period])


def _holds_counts(column: Column) -> bool:
    texts = column.sampled
    return column.holds_numbers or (bool(texts) and all(map(PERIOD.fullmatch, texts)))


def _mostly_rises(column: Column) -> bool:
    hours = [int(match[0]) for text in column.cells if (match := re.search(r"\d{1,6}", text))]
    changes = [two - one for one, two in pairwise(hours)]
    return sum(change < 0 for change in changes) <= len(changes) / 20


def _counts_through(column: Column, days: list[str]) -> bool:
    """Whether a column counts up by one from row to row of the same day."""
    if not all(text.isdecimal() and len(text) < 5 for text in column.cells):
        return False
    pairs = pairwise(zip(days, map(int, column.cells), strict=True))
    steps = [two[1] - one[1] for one, two in pairs if one[0] == two[0]]
    return steps.count(1) > 0.9 * len(steps) and len(steps) >= 22


def _from_parts(parts: dict[str, Column], notes: list[str]) -> Column:
    whole = {name: [text.removesuffix(".0") for text in c.cells] for name, c in parts.items()}
    months, days = whole["month"], whole["day"]
    if "year" in parts:
        years = [f"20{text}" if len(text) == 2 else text for text in whole["year"]]
    else:
        leap = any(m.lstrip("0") == "2" and d == "29" for m, d in zip(months, days, strict=True))
        years = [_STAND_IN_YEARS[leap]] * len(days)
        notes.append(f"the file names no year, so it is placed in {years[0]}")
    cells = ["-".join(fields) for fields in zip(years, months, days, strict=True)]
    return replace(parts["day"], title="date", labels=(), cells=cells)


def _from_numbers(column: Column, frame: Frame, chosen: bool) -> Column | None:
    """Times written as plain numbers, spelled out; None if the column holds something else."""
    unnamed = not column.title and column is frame.columns[0]
    if len(frame.columns) < 2:
        return None
    if not (chosen or unnamed or _TIME_NAME.search(column.words) or _is_unix_time(column)):
        return None
    try:
        numbers = [float(text.replace(",", ".")) for text in column.sampled]
    except ValueError:
        return None
    if not numbers or (unnamed and not chosen and numbers != sorted(set(numbers))):
        return None
    if all(map(DIGITS_OF_TIME.fullmatch, column.sampled)):
        cells = [f"{t[:8]}T{t[8:]:0<6}" if t.isdecimal() else t for t in column.cells]
        return replace(column, cells=cells)
    unix = [(6e8 * 10**n, 4e9 * 10**n, 10**-n, 0, "Z") for n in (0, 3, 6, 9)]  # s, ms, µs, ns
    for low, high, scale, shift, zone in [(3e4, 7e4, DAY, _SPREADSHEET_1970, ""), *unix]:
        if low < min(numbers) and max(numbers) < high:
            return replace(column, cells=[_spell(t, scale, shift, zone) for t in column.cells])
    return None


def _is_unix_time(column: Column) -> bool:
    """Under a name such as `end_at` or `dt`, or on whole minutes, which no meter keeps to."""
    texts = column.sampled
    if not all(map(UNIX_TIME.fullmatch, texts)) or len(set(texts)) < 2:
        return False
    named = ENDING.search(column.words) or re.search(r"\b(?:at|from|d?t|utc)\b", column.words)
    return bool(named and not find_unit(column.title)) or not any(int(t[:10]) % 60 for t in texts)


def _spell(text: str, scale: float, shift: float, zone: str) -> str:
    try:
        seconds = round((float(text.replace(",", ".")) - shift) * scale)
        return f"{EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}{zone}"
    except (ValueError, OverflowError):
        return text


def _holds_zones(column: Column) -> bool:
    named = re.search(r"zone|\btz\b|offset", column.words)
    return bool(named and column.sampled) and None not in map(offset_of, column.sampled)


def _refuse_unread_times(frame: Frame) -> None:
    """Reading such a table as a bare list would ignore its step, its order and its gaps."""
    for column in frame.columns if len(frame.columns) > 1 else ():
        texts = column.sampled
        if column.holds_numbers:
            counts = all(t.isdecimal() for t in texts) and texts[:2] in (["0", "1"], ["1", "2"])
            suspect = bool(_TIME_NAME.match(column.words)) and not counts
        else:
            suspect = len(set(texts)) > 1 and all(re.search(r"\d.*\D.*\d", t) for t in texts)
            suspect |= bool(texts and _TIME_NAME.search(column.words))
        if suspect:
            cause = f"{quoted(texts[0])} under {quoted(column.name)} cannot be read as a time"
            fix = "write times like 2025-06-01 13:00; or take the rows in their order and give"
            fix += f" the minutes that each covers, such as {setting('step', 15)}"
            raise refusal(cause, fix, column.lines[column.cells.index(texts[0])])
