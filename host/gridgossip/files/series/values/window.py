"""Cut a series to what is wanted of it: from `start`, and to its last value."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time

import numpy as np

from gridgossip.files.series.messages import quoted, refusal, setting
from gridgossip.files.series.timeseries import DAY, TimeSeries
from gridgossip.wording import counted


def from_start(series: TimeSeries, start: datetime | date | str) -> TimeSeries:
    clock, step = series.clock, series.step
    if clock is None or step is None:
        raise refusal("`start` picks a time, but the file has no times", "leave `start` out")
    moment = _moment(start, series)
    if moment.tzinfo and clock.dated and not clock.zoned:
        cause = "`start` has an offset from UTC, but the file's times name no zone"
        fix = f"leave the offset out, or add the zone, such as {setting('timezone', 'UTC')}"
        raise refusal(cause, fix, series.lines[0])
    origin = clock.seconds(moment)
    if not clock.dated:
        origin = series.first + (origin - series.first) % DAY
    index = series.index_at(origin, f"`start` is {moment.isoformat(' ')}", "pick a `start` in it")
    kept = np.arange(index, len(series.values) + index * series.daily) % len(series.values)
    return replace(
        series,
        values=series.values[kept],
        lines=series.lines[kept],
        first=series.first + index * step,
        origin=origin,
        gap_causes={i - index: cause for i, cause in series.gap_causes.items() if i >= index},
    )


def to_last_value(series: TimeSeries) -> TimeSeries:
    """Exports list the hours that are still to come, with nothing in them."""
    valued = np.flatnonzero(~np.isnan(series.values))
    if not valued.size or (stop := int(valued[-1]) + 1) == len(series.values):
        return series
    note = (
        f"the series ends at {series.place(stop)}: from line {series.lines[stop]},"
        f" {counted(len(series.values) - stop, 'step')} without a value left out"
        f" ({series.gap_causes.get(stop, 'no row')}); `gaps` would fill them"
    )
    values, lines = series.values[:stop], series.lines[:stop]
    return replace(series, values=values, lines=lines, notes=(*series.notes, note))


def _moment(start: datetime | date | str, series: TimeSeries) -> datetime:
    if isinstance(start, datetime):
        return start
    if isinstance(start, date):
        return datetime.combine(start, time())
    with suppress(ValueError):
        return datetime.fromisoformat(start.strip())
    with suppress(ValueError):  # a time of day, on the file's first day
        day = (series.start or datetime.min).date()
        return datetime.combine(day, time.fromisoformat(start.strip().zfill(5)))
    fix = f"write it like {setting('start', '2025-06-01T06:00')}"
    raise refusal(f"`start` cannot be {quoted(start)}", fix)
