"""Puts times of day on an axis of slots."""

from collections.abc import Sequence
from math import ceil, floor

from matplotlib.axes import Axes

from gridgossip.model.calendar import Calendar
from gridgossip.runlog import Run

_MOST_TICKS = 7
_DAY = 1440
_ROUND_MINUTES = (1, 5, 15, 30, 60, 120, 180, 240, 360, 720, _DAY)


def shared_calendar(runs: Sequence[Run]) -> Calendar | None:
    """None if the runs' slots fall at different times, or if one plan has no `start`."""
    calendars = {run.calendar for run in runs}
    is_even = all(len(set(run.committed_minutes.values())) <= 1 for run in runs)
    has_clock = all(run.start or run.is_rolling for run in runs)
    return calendars.pop() if len(calendars) == 1 and is_even and has_clock else None


def label_with_times(axes: Axes, calendar: Calendar) -> None:
    """Slot k, counted from 0, spans k + 0.5 to k + 1.5. Each day is named under its first time."""
    low, high = axes.get_xlim()
    edges = range(max(ceil(low - 0.5), 0), floor(high - 0.5) + 1)
    try:
        times = {edge: calendar.day_and_time(edge) for edge in _round_edges(edges, calendar)}
    except OverflowError:  # past the year 9999
        return
    days = [day for day, _ in times.values()]
    labels = [
        f"{time}\n{day}" if day != before else time
        for (day, time), before in zip(times.values(), ["", *days], strict=False)
    ]
    axes.set_xticks([edge + 0.5 for edge in times], labels)
    axes.set_xlabel("")


def _round_edges(edges: range, calendar: Calendar) -> range:
    """A few, evenly spaced, and on round times if the slots allow it."""
    least = ceil(len(edges) / _MOST_TICKS) * calendar.slot_minutes
    minutes = next((each for each in _ROUND_MINUTES if each >= least), _DAY * ceil(least / _DAY))
    stride = minutes / calendar.slot_minutes
    if stride % 1 or least < 1:
        return edges[:: max(ceil(len(edges) / _MOST_TICKS), 1)]

    def past_a_round_time(offset: int) -> int:
        hour, minute = map(int, calendar.day_and_time(edges[offset])[1].split(":")[:2])
        return (60 * hour + minute) % minutes

    return edges[min(range(min(int(stride), len(edges))), key=past_a_round_time) :: int(stride)]
