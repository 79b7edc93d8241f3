"""What an emulated process needs from the MicroPython unix port."""

import select
import sys

from gridgossip_agent.links.tcp import TcpStream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

Stream = TcpStream
print_exception = sys.print_exception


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
