"""A clock for the unix port on Linux, whose own ticks stand still while a laptop sleeps."""

import time

from gridgossip_agent.interfaces import Clock
from gridgossip_agent.system_clock import system_clock

_SHORTEST_SLEEP_MS = 500  # less is the time that passed between reading the two clocks

_awake = system_clock()


class UptimeClock(Clock):
    """Raises OSError on a system that has no such file."""

    def __init__(self, path: str = "/proc/uptime") -> None:
        self._path = path
        self._second = 0
        self._lag_ms = self._read_lag()

    def ticks_ms(self) -> int:
        # The time of day only says when to look, since a user or NTP can set it to anything.
        second = int(time.time())
        if second != self._second:
            self._second = second
            lag_ms = self._read_lag()
            if _awake.ticks_diff(lag_ms, self._lag_ms) > _SHORTEST_SLEEP_MS:
                self._lag_ms = lag_ms
        return _awake.ticks_add(_awake.ticks_ms(), self._lag_ms)

    def ticks_add(self, ticks: int, delta: int) -> int:
        return _awake.ticks_add(ticks, delta)

    def ticks_diff(self, later: int, earlier: int) -> int:
        return _awake.ticks_diff(later, earlier)

    def _read_lag(self) -> int:
        """How far the ticks are behind the uptime, which does count sleep."""
        with open(self._path) as file:
            uptime_ms = int(1000 * float(file.read().split()[0]))
        return uptime_ms - _awake.ticks_ms()
