"""From wall-clock times to seconds that run evenly, through days of 23 and 25 hours."""

from dataclasses import dataclass
from datetime import UTC, time, tzinfo

import numpy as np
from numpy.typing import NDArray

from gridgossip.files.series.cells.zones import fixed_zone, named_zone, offsets_at, regional_zones
from gridgossip.files.series.messages import refusal, setting
from gridgossip.files.series.options import SeriesOptions
from gridgossip.files.series.times.spacing import JITTER, usual_step
from gridgossip.files.series.times.wall_times import WallTimes
from gridgossip.files.series.timeseries import DAY, Clock
from gridgossip.model.scenario import Series
from gridgossip.wording import counted

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Instants:
    seconds: Series
    real: Mask  # false for a row in an hour that the clocks skipped
    clock: Clock
    ending: bool


def find_instants(
    times: WallTimes, valued: Mask, lines: list[int], options: SeriesOptions, notes: list[str]
) -> Instants:
    """Try each way to read the clock, and keep the one under which the rows follow on best."""
    step = usual_step(times.wall - np.nan_to_num(times.offset)) or 0.0
    ending = _marks_ends(times, step, options, notes)
    # A reading is a wall-clock time, and the seconds that pass after it.
    readings = [(times.wall, np.zeros_like(times.wall))]
    if ending:  # "hour ending 02:00" is the hour from 01:00, even if 02:00 never comes
        readings.append((times.wall - step, np.full_like(times.wall, step)))
    if times.counted:  # period 50 of a long day
        readings.append((times.midnight, times.seconds))
    given = named_zone(options.timezone) if options.timezone else times.zone
    zones, zoned = _zones(times, given)
    named = None if times.dated else given if np.isnan(times.offset).all() else UTC
    if not zoned and _is_sparse(times.wall, valued):
        zones = [UTC]
    best: tuple[int, Instants] | None = None
    for zone in zones:
        for wall, later in readings:
            seconds, real = _localize(wall, times.offset, zone)
            if not zoned and (valued & ~real).any():
                continue  # this is some other region's clock change
            found = Instants(seconds + later, real, Clock(zone, zoned, times.dated, named), ending)
            faults = _faults(found, valued, step)
            if times.counted:  # on a last day of 46 or 50 periods, nothing else shows the change
                faults += found.clock.moment(found.seconds.max() + step).time() != time()
            if best is None or faults < best[0]:
                best = faults, found
        if best and best[0] == 0:
            break
    assert best is not None
    _report(best[1], times, valued, lines, notes)
    return best[1]


def _is_sparse(wall: Series, valued: Mask) -> bool:
    """Whether the empty rows lie between evenly spaced values, and so show no skipped hour."""
    intervals, strides = np.diff(wall[valued]), np.diff(np.flatnonzero(valued))
    return len(intervals) > 2 and not np.ptp(intervals) and strides.min() > 1


def _marks_ends(times: WallTimes, step: float, options: SeriesOptions, notes: list[str]) -> bool:
    if times.span is not None or options.cumulative:
        return False
    if options.stamps or times.ending:
        return options.stamps != "start"
    first, last = times.wall.min(), times.wall.max()
    # A day in UTC, shown in a zone one step east of it, also runs from 01:00 to 00:00.
    whole_days = first % DAY == step != times.offset[times.wall.argmin()] and last % DAY == 0
    if (whole_days or (times.titled and first % DAY == step)) and 0 < step < DAY:
        reason = "midnight to midnight" if whole_days else "the title's day begins"
        note = f"the times run from one step after {reason}, so each is read as the end"
        notes.append(f"{note} of its interval; {setting('stamps', 'start')} says otherwise")
        return True
    if 0 < first % DAY == step < DAY:
        notes.append(f"if the times mark the ends of intervals, say {setting('stamps', 'end')}")
    return False


def _zones(times: WallTimes, given: tzinfo | None) -> tuple[list[tzinfo], bool]:
    """The zones to try, and whether they are the file's own or stand in for an unknown one."""
    if not times.dated:
        return [UTC], False
    written = ~np.isnan(times.offset)
    if given:
        return [given], True
    if not written.any():
        return [UTC, *regional_zones()], False
    wall, offset = times.wall[written], times.offset[written]
    for zone in regional_zones() if np.ptp(offset) else ():
        before, after = offsets_at(wall, zone)
        if ((before == offset) | (after == offset)).all():
            return [zone], True
    return [fixed_zone(offset[wall.argmin()])], True


def _localize(wall: Series, written: Series, zone: tzinfo) -> tuple[Series, Mask]:
    before, after = offsets_at(wall, zone)
    offset = before.copy()
    repeated = np.flatnonzero(before > after)
    newest_first = (np.diff(wall) < 0).sum() > (np.diff(wall) > 0).sum()
    latest: dict[float, float] = {}
    for index in repeated[::-1] if newest_first else repeated:
        # The second pass through an hour shows as a time that does not move on.
        day = wall[index] // DAY
        if wall[index] <= latest.get(day, -np.inf):
            offset[index] = after[index]
        else:
            latest[day] = wall[index]
    unwritten = np.isnan(written)
    return wall - np.where(unwritten, offset, written), ~(unwritten & (before < after))


def _faults(found: Instants, valued: Mask, step: float) -> int:
    breaks = np.abs(np.diff(np.sort(found.seconds[found.real])) - step) > JITTER * step
    return int(breaks.sum() + (found.real != valued).sum())


def _report(
    found: Instants, times: WallTimes, valued: Mask, lines: list[int], notes: list[str]
) -> None:
    clock = found.clock
    if (impossible := np.flatnonzero(valued & ~found.real)).size:
        index = impossible[0]
        offset = (times.wall[index] - found.seconds[index]) / 3600
        cause = f"{Clock().show(times.wall[index])} has a value, but the clocks of {clock.zone}"
        fix = "if the file keeps standard time all year, name its offset, such as"
        fix += f" {setting('timezone', f'UTC{offset:+.0f}')}; otherwise empty the row"
        raise refusal(f"{cause} skipped that hour", fix, lines[index])
    if (skipped := np.flatnonzero(~found.real)).size:
        rows = f"{counted(len(skipped), 'empty row')} from line {lines[skipped[0]]}"
        notes.append(f"dropped {rows}, in the hour that the clocks skipped")
    if not clock.zoned and clock.zone is not UTC:
        notes.append("the file has a day of 23 or 25 hours when clocks change; every value is kept")
