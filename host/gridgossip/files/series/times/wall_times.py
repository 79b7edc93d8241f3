"""Each row's time as the file's own clock shows it."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from gridgossip.files.series.cells.dates import date_readings, dates_in, resolve_dates
from gridgossip.files.series.cells.stamps import Stamp, parse_stamp
from gridgossip.files.series.cells.zones import offset_of, zone_in
from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.options import SeriesOptions
from gridgossip.files.series.tables.columns import Column, Frame
from gridgossip.files.series.tables.orientation import PERIOD
from gridgossip.files.series.times.time_columns import ENDING, TimeColumns
from gridgossip.files.series.timeseries import DAY
from gridgossip.model.scenario import Series

_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)
_EUROPEAN_OFFSETS = (3600, 7200, 10800)
_FRACTION = re.compile(r"(\d{1,6}(?:[.,]\d+)?(?:[eE]\+?0?[0-3])?)")
# "(UTC+01:00) Berlin" is left alone: it names a region by its winter offset.
_ZONE_LINE = re.compile(
    r"(?:time[ _]?zone|zeitzone|\btimes? (?:are |is )?in\b)[:= ]+([^\s(]+(?: time)?)", re.IGNORECASE
)


@dataclass(frozen=True)
class WallTimes:
    """All in seconds. `midnight` counts from 1970, and `offset` is NaN where a row has none."""

    midnight: Series
    seconds: Series
    offset: Series
    span: Series | None  # how long each row lasts, where the file says
    dated: bool
    counted: bool  # `seconds` comes from a number of periods, which may ignore clock changes
    ending: bool  # the header says that times mark the ends of their intervals
    zone: tzinfo | None
    titled: bool  # the title says that the export covers the first day from its beginning

    @property
    def wall(self) -> Series:
        return self.midnight + self.seconds

    @property
    def are_bands(self) -> bool:
        """Parts of one day, whose names, such as "peak", tell no series apart."""
        return not self.dated and self.span is not None and bool(self.span.sum() == DAY)


def read_wall_times(
    frame: Frame, columns: TimeColumns, options: SeriesOptions, notes: list[str]
) -> WallTimes | None:
    leading = columns.leading
    if leading is None:
        return None
    days = _read_stamps(columns.day, fill_down=columns.day is not leading) if columns.day else None
    stamps = _read_stamps(columns.clock) if columns.clock else days or []
    counted = leading not in (columns.clock, columns.day)
    if counted:
        seconds, span = _count_seconds(columns, options)
    else:
        seconds, span = np.array([stamp.seconds or 0.0 for stamp in stamps]), None
    ends = _read_ends(columns, stamps)
    texts = [stamp.day for stamp in days] if days else _title_date(frame, leading, notes)
    offset = _offsets(columns.zone, stamps, len(seconds))
    calendar: dict[str | None, int] = {}
    if lines := _first_lines(texts, ends, leading):
        european = bool(np.isin(offset, _EUROPEAN_OFFSETS).all())
        days_of = resolve_dates(lines, options.dates, bool(np.ptp(seconds)), european, notes)
        calendar.update(days_of.items())
    midnight = np.array([calendar.get(text, 0) * float(DAY) for text in texts])
    if ends:
        span = _spans(ends, calendar, midnight + seconds, offset)
    ending = span is None and not counted and ENDING.search(leading.words) is not None
    plain = not (calendar or counted or ending or options.step or options.stamps == "end")
    if plain and (bands := _bands(seconds % DAY, span, bool(ends), leading.lines)) is not None:
        seconds, span = seconds % DAY, bands
    elif not counted and leading is columns.clock:
        seconds = _past_midnight(seconds, midnight, one_date=days is None)
    labels = [*leading.labels, *(columns.day.labels if columns.day else ())]
    labels += [said[1] for text in _titles(frame) if (said := _ZONE_LINE.search(text))]
    zone = next(filter(None, map(zone_in, labels)), None)
    titled = leading.source is None and _begins_title_day(frame, midnight.min() / DAY)
    return WallTimes(midnight, seconds, offset, span, bool(calendar), counted, ending, zone, titled)


def _titles(frame: Frame) -> list[str]:
    return [" ".join(filter(None, row)) for row in frame.context]


def _dates_of_titles(frame: Frame) -> set[str]:
    titles = (t for t in _titles(frame) if not re.search("export|creat|generat|print", t.lower()))
    return {date for text in titles for date in dates_in(text)}


def _begins_title_day(frame: Frame, day: float) -> bool:
    if any(re.search(r"(?<![\d:+-])(?!0?0:00|2[34]:)\d\d?:\d\d", text) for text in _titles(frame)):
        return False  # the period may begin later than midnight
    return any(day in (date_readings(date) or {}).values() for date in _dates_of_titles(frame))


def _read_stamps(column: Column, *, fill_down: bool = False) -> list[Stamp]:
    stamps: list[Stamp] = []
    for text, line in zip(column.cells, column.lines, strict=True):
        # A date may be written once, on the first of its rows.
        stamp = stamps[-1] if fill_down and stamps and not text else parse_stamp(text)
        if stamp is None or (stamps and bool(stamp.day) != bool(stamps[0].day)):
            cause = f"{quoted(text)} under {quoted(column.name)} cannot be read as a time"
            raise refusal(cause, "write it as the other rows do, or remove the row", line)
        stamps.append(stamp)
    ends = {stamp.end for stamp in stamps}
    if len(ends) <= 2 < len(stamps) and all(end and end.day is None for end in ends):
        # 10:00-05:00, 11:00-05:00: what never moves is an offset, not the end of an interval.
        return [Stamp(s.day, s.seconds, -round(s.end.seconds or 0)) if s.end else s for s in stamps]
    return stamps


def _read_ends(columns: TimeColumns, stamps: list[Stamp]) -> list[Stamp]:
    ends = map(parse_stamp, columns.end.cells) if columns.end else (s.end for s in stamps)
    found = [end for end in ends if end]
    return found if len(found) == len(stamps) else []


def _title_date(frame: Frame, column: Column, notes: list[str]) -> list[str | None]:
    """A day's table may give its date once, in the corner or the title."""
    for found in ({d for text in column.labels for d in dates_in(text)}, _dates_of_titles(frame)):
        if len(found) == 1:
            notes.append(f"the date, {min(found)}, is from the title")
            return [min(found)] * len(column.cells)
    return [None] * len(column.cells)


def _first_lines(texts: list[str | None], ends: list[Stamp], column: Column) -> dict[str, int]:
    lines: dict[str, int] = {}
    for dates in (texts, [end.day for end in ends]):
        for text, line in zip(dates, column.lines, strict=False):
            if text is not None:
                lines.setdefault(text, line)
    return lines


def _bands(begins: Series, span: Series | None, ended: bool, lines: list[int]) -> Series | None:
    """How long each row lasts, if they are a tariff's few long bands, which come in any order."""
    order = np.argsort(begins)
    room = np.diff(begins[order], append=begins.min() + DAY)[np.argsort(order)]
    if not ended:
        uneven = len(set(room)) > 2 or len(room) == 2
        return room if uneven and len(room) <= 12 and np.sort(room)[-2] > 3 * 3600 else None
    span = room if span is None else np.where(span > 0, span, span + DAY)
    if len(span) > 22 or span.max() <= 3600 or (span.sum() > DAY and not np.ptp(span)):
        return None
    if (span > room).any():
        fix = "end it where the next begins, keep some rows with `where`, or write `by_clock`"
        raise refusal("this band overlaps another", fix, lines[int((span > room).argmax())])
    return span


def _past_midnight(seconds: Series, midnight: Series, *, one_date: bool) -> Series:
    """A 00:00 that follows 23:45 under the same date belongs to the next day."""
    change = np.diff(seconds, prepend=seconds[0])
    if (change > 0).sum() < 2 * (change < 0).sum():
        return seconds  # the rows are not in order
    if one_date:
        return seconds + DAY * np.cumsum(change < -DAY / 2)
    same_day = np.diff(midnight, prepend=np.nan) == 0
    closes_day = np.diff(midnight, append=np.inf) != 0
    return np.where((change < -DAY / 2) & (seconds == 0) & same_day & closes_day, DAY, seconds)


def _offsets(zones: Column | None, stamps: list[Stamp], count: int) -> Series:
    written = map(offset_of, zones.cells) if zones else (stamp.offset for stamp in stamps)
    offsets = np.array([np.nan if offset is None else offset for offset in written], dtype=float)
    return offsets if len(offsets) == count else np.full(count, np.nan)


def _spans(
    ends: list[Stamp], calendar: dict[str | None, int], wall: Series, offset: Series
) -> Series | None:
    span = np.array([(end.seconds or 0.0) + calendar.get(end.day, 0) * DAY for end in ends]) - wall
    span += np.nan_to_num(offset - _offsets(None, ends, len(ends)))
    if ends[0].day is None:
        span = (span + 3600) % DAY - 3600  # below zero where the clocks go back
    # An interval may be closed by its last second or minute: 00:00 to 00:14.
    span += span % 60 == 59
    span += 60 * (span % 300 == 240)
    return span if (span > 0).any() else None


def _count_seconds(columns: TimeColumns, options: SeriesOptions) -> tuple[Series, Series | None]:
    """Seconds since midnight from hours, minutes or periods, and the length of a period."""
    parts = columns.hour, columns.minute, columns.period
    hour, minute, period = (_counts(column) if column else None for column in parts)
    if hour is None or (period is not None and period.max() > 12):
        if period is None or columns.period is None:
            assert minute is not None
            return minute * 60, None
        length = _period_length(period, columns.period, options)
        return (period - (period.min() > 0)) * length, np.full(len(period), length)
    assert columns.hour is not None
    if columns.day and hour.max() > 100 and (hour % 100 < 60).all():  # 0015 to 2400
        hour, minute = np.divmod(hour, 100)
        return hour * 3600 + minute * 60, None
    from_one = hour.min() >= 1 and (hour.max() >= 24 or (columns.day is None and hour[0] == 1))
    from_one |= hour.min() == 1 and hour.max() == 23  # the day of 23 hours
    ending = options.stamps == "end" or (from_one or bool(ENDING.search(columns.hour.words)))
    if minute is not None:
        return (hour - (from_one and minute.max() == 60)) * 3600 + minute * 60, None
    if (hour % 1).any():
        return hour * 3600, None
    seconds = (hour - (ending and options.stamps != "start")) * 3600
    length = 3600 / max(period.max(), 1) if period is not None else 3600.0
    if period is not None:
        seconds += (period - (period.min() > 0)) * length
    return seconds, np.full(len(hour), length) if ending or period is not None else None


def _counts(column: Column) -> Series:
    counts = []
    for text, line in zip(column.cells, column.lines, strict=True):
        match = PERIOD.fullmatch(text) or _FRACTION.fullmatch(text)
        if match is None:
            cause = f"{quoted(text)} under {quoted(column.name)} is not a count"
            raise refusal(cause, "write it as the other rows do, or remove the row", line)
        counts.append(float(match[1].replace(",", ".")))
    return np.array(counts)


def _period_length(period: Series, column: Column, options: SeriesOptions) -> float:
    if options.step:
        return options.step * 60
    most = period.max() + (period.min() == 0)
    for count in _PERIODS_A_DAY:
        # Part of a day of settlement periods, which are half hours or less, can end at 24.
        if abs(most - count) <= count / 24 and not (count == 24 and "settlement" in column.words):
            return DAY / count
    cause = f"the periods under {quoted(column.name)} go up to {most:g}, which tells no length"
    fix = f"give their minutes, such as {setting('step', 30)}"
    raise refusal(cause, fix, column.lines[int(period.argmax())])
