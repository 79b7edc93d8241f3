"""What an emulated process needs from the MicroPython unix port."""

import gc
import select
import sys

from gridgossip_agent import interfaces
from gridgossip_agent.emulated.uptime import UptimeClock
from gridgossip_agent.links.tcp import TcpStream
from gridgossip_agent.system_clock import system_clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

Stream = TcpStream
print_exception = sys.print_exception

# Measuring takes a collection, which stops every agent of the process.
_HEAP_MS = 5000


def make_clock() -> interfaces.Clock:
    try:
        return UptimeClock()
    except OSError:  # not Linux
        return system_clock()


class _HeapPanel(interfaces.Panel):
    """No pins, only the heap of the whole process."""

    wired = False

    def __init__(self, clock: interfaces.Clock) -> None:
        self._clock = clock
        self._facts: dict[str, object] = {}
        self._measured_at = 0
        self._asked = 0

    def health(self) -> "dict[str, object]":
        now = self._clock.ticks_ms()
        self._asked += 1
        # The first three are at boot, on connecting and once configured, when the heap grows.
        if self._asked <= 3 or not 0 <= self._clock.ticks_diff(now, self._measured_at) < _HEAP_MS:
            gc.collect()
            self._facts = {"heap_free": gc.mem_free(), "heap_used": gc.mem_alloc()}
            self._measured_at = now
        return self._facts


heap_panel = _HeapPanel


class Waiter:
    """Sleeps on many sockets and on standard input."""

    def __init__(self) -> None:
        self._owners: dict[int, Any] = {}
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)

    def watch(self, socket: "Any", owner: object) -> None:
        self._owners[id(socket)] = owner
        self._poller.register(socket, select.POLLIN)

    def forget(self, socket: "Any") -> None:
        del self._owners[id(socket)]
        self._poller.unregister(socket)

    def wait(self, wait_ms: int) -> "tuple[list[Any], list[str]]":
        """The owners of readable sockets, and lines of input. An empty line ends the input."""
        owners, lines = [], []
        for source, _ in self._poller.ipoll(wait_ms):
            if source is sys.stdin:
                lines.append(sys.stdin.readline())
            else:
                owners.append(self._owners[id(source)])
        return owners, lines
