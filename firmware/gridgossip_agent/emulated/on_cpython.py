"""What an emulated process needs from CPython, on Linux, macOS and Windows."""

import os
import selectors
import socket
import threading
from collections import deque
from typing import Any

from gridgossip_agent.links.tcp import CLOSED, REFUSED, TcpStream
from gridgossip_agent.system_clock import system_clock

make_clock = system_clock


def heap_panel(clock: Any) -> None:
    """CPython's memory says nothing about a board's."""


def print_exception(error: Exception) -> None:
    import traceback

    print("".join(traceback.format_exception(error)), end="")


class Stream(TcpStream):
    """CPython's sockets raise where MicroPython's return None, and can carry TLS."""

    def __init__(self, broker: dict[str, Any], poller: Any) -> None:
        super().__init__(broker, poller)
        self._not_yet: tuple[type[OSError], ...] = (BlockingIOError,)
        self._tls = None
        self._shaking_hands = False
        if broker.get("tls"):
            import ssl

            self._not_yet += (ssl.SSLWantReadError, ssl.SSLWantWriteError)
            self._tls = _tls_context(broker.get("ca_file"))

    def _connect(self, address: Any) -> None:
        self._shaking_hands = False
        try:
            self.socket.connect(address)
        except BlockingIOError:
            pass
        except OSError:
            raise OSError(REFUSED) from None

    def ready(self) -> bool:
        if not self._shaking_hands:
            with selectors.DefaultSelector() as probe:
                probe.register(self.socket, selectors.EVENT_WRITE)
                if not probe.select(0):
                    return False
            if self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(REFUSED)
            if self._tls is None:
                return True
            plain, self.socket = self.socket, None
            self._poller.unregister(plain)
            self.socket = self._tls.wrap_socket(
                plain, server_hostname=self._host, do_handshake_on_connect=False
            )
            self._poller.register(self.socket, selectors.EVENT_READ)
            self._shaking_hands = True
        try:
            self.socket.do_handshake()
        except self._not_yet:
            return False
        return True

    def readinto(self, buffer: memoryview) -> int:
        try:
            count: int = self.socket.recv_into(buffer)
        except self._not_yet:
            return 0
        if not count:
            raise OSError(CLOSED)
        return count

    def write(self, data: memoryview) -> int:
        try:
            count: int = self.socket.send(data)
        except self._not_yet:
            return 0
        return count


_tls_contexts: dict[str | None, Any] = {}  # loading the system's certificates is slow


def _tls_context(ca_file: str | None) -> Any:
    import ssl

    if ca_file not in _tls_contexts:
        _tls_contexts[ca_file] = ssl.create_default_context(cafile=ca_file)
    return _tls_contexts[ca_file]


class Waiter:
    """Sleeps on many sockets and on standard input.

    Windows can only select on sockets, so a thread reads the input and rings a socket.
    """

    def __init__(self) -> None:
        self._lines: deque[str] = deque()
        self._bell, self._clapper = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._bell, selectors.EVENT_READ)
        threading.Thread(target=self._read_input, daemon=True).start()

    def _read_input(self) -> None:
        # Not sys.stdin: a thread that holds its lock would abort the interpreter's exit.
        with os.fdopen(os.dup(0), encoding="ascii") as orders:
            for line in orders:
                self._ring(line)
        self._ring("")

    def _ring(self, line: str) -> None:
        self._lines.append(line)
        self._clapper.send(b".")

    def watch(self, connection: socket.socket, owner: object) -> None:
        self._selector.register(connection, selectors.EVENT_READ, owner)

    def forget(self, connection: socket.socket) -> None:
        self._selector.unregister(connection)

    def wait(self, wait_ms: int) -> tuple[list[Any], list[str]]:
        """The owners of readable sockets, and lines of input. An empty line ends the input."""
        owners, lines = [], []
        for key, _ in self._selector.select(wait_ms / 1000):
            if key.data is None:
                lines = [self._lines.popleft() for _ in self._bell.recv(4096)]
            else:
                owners.append(key.data)
        return owners, lines
