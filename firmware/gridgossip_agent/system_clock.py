"""The real clock, on either runtime."""

import sys
import time

from gridgossip_agent.interfaces import Clock

_PERIOD = 1 << 30  # as on a board, where ticks wrap after 12.4 days

# `time.monotonic` stands still while a laptop sleeps, except on Windows. These go on.
_GOES_ON = {"linux": "CLOCK_BOOTTIME", "darwin": "CLOCK_MONOTONIC"}
_CLOCK = getattr(time, _GOES_ON.get(sys.platform, ""), None)


def elapsed_seconds() -> float:
    """For CPython: a monotonic time that counts sleep, as the rest of a fleet does."""
    if _CLOCK is None:
        return time.monotonic()  # type: ignore[attr-defined, no-any-return]
    return time.clock_gettime(_CLOCK)  # type: ignore[attr-defined, no-any-return]


class WrappingClock(Clock):
    """MicroPython's tick arithmetic for CPython, so that emulated agents wrap as boards do."""

    def ticks_ms(self) -> int:
        return int(elapsed_seconds() * 1000) % _PERIOD

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) % _PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def system_clock() -> Clock:
    # MicroPython's `time` module is a Clock as it stands, and its functions are in C.
    return time if hasattr(time, "ticks_ms") else WrappingClock()  # type: ignore[return-value]
