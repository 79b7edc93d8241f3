"""`by_clock` and files of one day as the model, on the clock that trips go by too."""

from calendar import day_name, month_name
from datetime import datetime

import numpy as np

from gridgossip.files.scenario import limits, schema, series_schema
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings
from gridgossip.files.series import TimeSeries
from gridgossip.model.by_clock import EVERY_MONTH, Band, ByClock, first_bands
from gridgossip.model.scenario import Series
from gridgossip.model.wall_clock import DAY, EVERY_DAY, WallClock

_SOME_MIDNIGHT = datetime(2001, 1, 1)


class Clocks:
    def __init__(
        self, horizon: schema.Horizon, first_slot: datetime | None, dated: bool, findings: Findings
    ) -> None:
        self._horizon, self._dated, self._findings = horizon, dated, findings
        self.wall = WallClock(first_slot or _SOME_MIDNIGHT)

    def require_date(self, where: Where) -> None:
        if not (self._dated or self._findings.in_doubt("horizon")):
            fix = "add a date under `horizon`, such as `start: 2025-06-02 00:00`"
            self._findings.add(where, "nothing says on which day slot 1 falls", fix)

    def of_bands(self, given: series_schema.ByClock, where: Where) -> ByClock | None:
        bands = [
            Band(b.value, b.begins, b.to, b.days or EVERY_DAY, b.months or EVERY_MONTH)
            for b in given.by_clock
        ]
        marks, holders = first_bands(bands)
        holding = set(np.unique(holders).tolist())
        for index, band in enumerate(bands):
            here = (*where, "by_clock", index)
            if band.days != EVERY_DAY or band.months != EVERY_MONTH:
                self.require_date((*here, "days" if band.days != EVERY_DAY else "months"))
            if np.isinf(band.value) and band.value != _no_limit(where):
                self._findings.add((*here, "value"), "this cannot be infinite", "write a number")
                return None
            if index not in holding:
                note = "this band never counts, as the first that covers a moment gives its value."
                self._findings.note(here, f"{note} Put the narrower bands first.")
        if -1 in holding:
            fix = "add a last band with only a `value`, for all other times"
            if any(band.ends <= band.begins and band.days != EVERY_DAY for band in bands):
                fix += "; a band over midnight belongs to the day on which it begins"
            self._findings.add(where, f"no band covers {_first_hole(marks, holders < 0)}", fix)
            return None
        self._note_borrowed_zone(where)
        table = np.array([band.value for band in bands])[holders]
        return ByClock(marks, table, self.wall, 60 * self._horizon.slot_minutes)

    def of_file(self, series: TimeSeries, values: Series, where: Where, levels: bool) -> ByClock:
        """`values` are those of a daily `series`, in the fleet's units."""
        assert series.clock and series.step
        origin, first = self.wall.origin, series.first
        if series.origin is not None:  # its own `start` is moved to slot 1
            first += series.clock.seconds(origin) - series.origin
        elif series.clock.named and origin.tzinfo:
            origin = origin.astimezone(series.clock.named)
        else:
            self._note_borrowed_zone(where)
        begins = (first + series.step * np.arange(len(values))) % DAY
        order = np.argsort(begins)
        marks, table = np.append(0.0, begins[order]), values[np.append(order[-1], order)]
        return ByClock(marks, table, WallClock(origin), 60 * self._horizon.slot_minutes, levels)

    def fits(self, clock: ByClock, slots: int, where: Where) -> bool:
        if slots <= slots_within_limit(clock):
            return True
        cause = f"the horizon holds over {limits.MAX_CLOCK_STEPS:,} steps of this series"
        self._findings.add(where, cause, "plan over a shorter time, or give a number or a list")
        return False

    def _note_borrowed_zone(self, where: Where) -> None:
        """Market data is often in UTC, and a tariff seldom is."""
        if (zone := self.wall.origin.tzinfo) and not self._horizon.timezone:
            note = f"its times are taken to be in {zone}, as slot 1 is."
            self._findings.note(where, f"{note} `horizon.timezone` says otherwise.")


def slots_within_limit(clock: ByClock) -> int:
    return int(limits.MAX_CLOCK_STEPS / max(len(clock.marks), 24) * DAY / clock.slot_seconds)


def _no_limit(where: Where) -> float | None:
    """The infinity that this key takes, if it is a limit that may be left out."""
    if where[-2:] == ("injection", "min"):
        return -np.inf
    is_ceiling = str(where[-1]).endswith("max") and where[-2:] != ("storage", "max")
    return np.inf if is_ceiling and where[:2] != ("network", "loads") else None


def _first_hole(marks: Series, holes: np.ndarray) -> str:
    weekday, month, is_first, mark = np.argwhere(holes)[0]
    end = next((at for at in range(mark, len(marks)) if not holes[weekday, month, is_first, at]), 0)
    times = (int(marks[mark]), int(marks[end]) or DAY)
    text = " to ".join(f"{seconds // 3600:02}:{seconds // 60 % 60:02}" for seconds in times)
    if not holes[:, month, is_first, mark].all():
        text += f" on a {day_name[weekday]}"
    if not holes[weekday, :, :, mark].all():
        text += f" {'on 1' if is_first else 'in'} {month_name[month + 1]}"
    return text
