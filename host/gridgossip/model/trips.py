"""When a car is away, by the clock on the wall."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np
from numpy.typing import NDArray

from gridgossip.model.series import Series
from gridgossip.model.wall_clock import EVERY_DAY, WallClock

_ROUNDING = 1e-6  # of a slot


@dataclass(frozen=True)
class Trip:
    """One that `returns` no later than it `leaves` ends on the next day."""

    leaves: time
    returns: time
    needs: float = 0.0  # the energy held on leaving
    uses: float = 0.0
    days: frozenset[int] = EVERY_DAY  # on which it leaves; Monday is 0


@dataclass(frozen=True, eq=False)
class Absences:
    """By slot: whether the car is away, the energy due at its end, and the energy used in it."""

    away: NDArray[np.bool_]
    needs: Series
    uses: Series


@dataclass(frozen=True)
class Timetable:
    trips: tuple[Trip, ...]
    clock: WallClock

    def absences(self, first: int, count: int, hours: float) -> Absences:
        """A car that is gone for any part of a slot can do nothing in that slot."""
        result = Absences(np.zeros(count, dtype=bool), np.zeros(count), np.zeros(count))
        for trip, leaves, returns in self._journeys(first * hours, (first + count + 1) * hours):
            begin = leaves / hours - first
            end = max(returns / hours - first, begin + 3 * _ROUNDING)  # the clocks may skip it
            last_at_home = int(np.floor(begin + _ROUNDING)) - 1
            if 0 <= last_at_home < count:
                result.needs[last_at_home] = max(result.needs[last_at_home], trip.needs)
            slots = np.arange(max(last_at_home + 1, 0), min(int(np.ceil(end - _ROUNDING)), count))
            result.away[slots] = True
            overlap = np.minimum(slots + 1, end) - np.maximum(slots, begin)
            result.uses[slots] += trip.uses * overlap / (end - begin)
        return result

    def _journeys(self, since: float, until: float) -> Iterator[tuple[Trip, float, float]]:
        """The trips around these hours from the origin, with the hours at which each runs."""
        for number in range(int(since // 24) - 2, int(until // 24) + 3):
            day = self.clock.origin.date() + timedelta(days=number)
            for trip in self.trips:
                if day.weekday() in trip.days:
                    back = day + timedelta(days=trip.returns <= trip.leaves)
                    leaves = self._hours_to(datetime.combine(day, trip.leaves))
                    yield trip, leaves, self._hours_to(datetime.combine(back, trip.returns))

    def _hours_to(self, wall: datetime) -> float:
        return self.clock.seconds_to(wall) / 3600
