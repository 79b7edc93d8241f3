"""One series on a regular grid of time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gridgossip.errors import InputError, Problem
from gridgossip.files.series.messages import setting
from gridgossip.files.series.units import Unit
from gridgossip.model.scenario import Series
from gridgossip.wording import counted

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DAY = 86400
_REACH_BACK = 0.2  # of a step


@dataclass(frozen=True)
class Clock:
    """Converts between a file's clock and seconds that run evenly through clock changes.

    When the file names no zone, `zone` is only one that changes its clocks when the file does.
    A file that is not `dated` has times of day, counted from the first day of 1970.
    """

    zone: tzinfo = UTC
    zoned: bool = False
    dated: bool = True
    named: tzinfo | None = None  # the zone of those times of day, if the file has one

    def moment(self, seconds: float) -> datetime:
        local = (EPOCH + timedelta(seconds=seconds)).astimezone(self.zone)
        return local if self.zoned else local.replace(tzinfo=None)

    def seconds(self, moment: datetime) -> float:
        if not self.dated:
            return moment.hour * 3600 + moment.minute * 60 + moment.second
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def show(self, seconds: float) -> str:
        moment = self.moment(seconds)
        text = moment.isoformat(" ", "seconds" if moment.second else "minutes")
        return text if self.dated else text.partition(" ")[2]


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """`values[i]` covers `step` seconds from `first + i·step`, in `unit`. NaN marks a gap.

    A bare list has no `clock`, and no `step` unless one was given.
    """

    path: Path
    column: str
    unit: Unit | None
    values: Series
    lines: NDArray[np.int64]  # of each value's row or, where there is none, of the next row
    step: float | None = None
    clock: Clock | None = None
    first: float = 0.0
    origin: float | None = None  # slot 1, when the `start` option has picked it
    gap_causes: Mapping[int, str] = field(default_factory=dict)  # by index into `values`
    readings: Series | None = None  # a meter's, as written; `values` holds their differences
    notes: tuple[str, ...] = ()
    offset: float = 0.0  # in a fleet's units, so it is not yet part of `values`
    banded: bool = False  # a row lasts for over an hour

    @property
    def daily(self) -> bool:
        """Whether it is one whole day with no date, which repeats."""
        whole = len(self.values) * (self.step or 0) == DAY and self.next_gap() is None
        return whole and self.clock is not None and not self.clock.dated

    @property
    def start(self) -> datetime | None:
        """When the series begins; without a zone if the file names none, None without dates."""
        if self.clock is None or not self.clock.dated:
            return None
        return self.clock.moment(self.first if self.origin is None else self.origin)

    @property
    def step_minutes(self) -> float | None:
        return None if self.step is None else self.step / 60

    def place(self, index: int) -> str:
        """Where a value begins, for a message."""
        if self.clock is None or self.step is None:
            return f"position {index + 1}"
        return self.clock.show(self.first + index * self.step)

    def index_at(self, seconds: float, subject: str, fix: str) -> int:
        """The value that covers a time on the series' clock.

        Solar models stamp each hour at ten past, so the first value reaches back a little.
        """
        position = (seconds - self.first) / (self.step or 1)
        if -_REACH_BACK <= position < len(self.values):
            return max(math.floor(position), 0)
        runs = f"the file runs from {self.place(0)} to {self.place(len(self.values))}"
        raise InputError(self.problem(f"{subject}, but {runs}", fix, -(position > 0)))

    def next_gap(self, index: int = 0) -> int | None:
        missing = np.flatnonzero(np.isnan(self.values[index:]))
        return index + int(missing[0]) if missing.size else None

    def gap_problem(self, index: int) -> Problem:
        missing = np.isnan(self.values[index:])
        length = len(missing) if missing.all() else int(missing.argmin())
        cause = self.gap_causes.get(index, "the file has no row for that time")
        later = int(missing.sum()) - length
        more = f" ({later:,} more missing later)" if later else ""
        fix = f"fill gaps with {setting('gaps', 'interpolate')}, or with `hold` or `zero`"
        fix += "; or pick a window without one with `start`" if self.start else ""
        gap = f"a gap of {counted(length, 'value')} at {self.place(index)}"
        return self.problem(f"{gap}: {cause}{more}", fix, index)

    def problem(self, cause: str, fix: str, index: int = 0) -> Problem:
        return Problem(cause, fix, self.path, int(self.lines[index]))
