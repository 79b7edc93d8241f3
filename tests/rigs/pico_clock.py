"""Has the host keep time by emulated boards, so that a busy machine makes tests slow, not wrong.

An emulated chip computes several times more slowly than a real one, and more slowly still under
load. Here `time.monotonic` advances as the slowest board's clock does, so the host's deadlines are
what they would be with real boards. Two parties cannot be given that clock, and are given patience
instead: the broker and the emulated agents.
"""

import os
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

import paho.mqtt.client  # noqa: F401  (it pings by the clock that it finds when it is imported)
import serial  # noqa: F401  (likewise for its timeouts)

from gridgossip.boards.bridge import relay
from gridgossip.cli import main
from gridgossip.fleet.outgoing import provision
from gridgossip.runs.live import session

PATIENCE_SECONDS = 600
# At the usual second, a neighbour would repeat itself thirty times in one of a slow board's.
_HEARTBEAT_MS = 15_000
_STEP_SECONDS = 0.02
_PROTOCOL = b"\x00\x04MQTT\x04"  # in a CONNECT packet, before the flags and the keep-alive


def read_clock(file):
    """The seconds that a board has run for, as its emulator last wrote them."""
    return struct.unpack("<d", Path(file).read_bytes())[0]


class SlowestClock:
    def __init__(self, files):
        self._files = files
        self._readings = [read_clock(file) for file in files]
        self._now = time.monotonic()
        self._lock = threading.Lock()

    def __call__(self):
        with self._lock:
            readings = [read_clock(file) for file in self._files]
            step = min(new - old for new, old in zip(readings, self._readings, strict=True))
            if step >= _STEP_SECONDS:
                self._readings = readings
                self._now += step
            return self._now


def with_long_keep_alive(connect):
    at = connect.index(_PROTOCOL) + len(_PROTOCOL) + 1
    return connect[:at] + PATIENCE_SECONDS.to_bytes(2, "big") + connect[at + 2 :]


def keep_time_by(files, patch=setattr):
    with_login = relay.with_login

    def with_patience(*arguments):
        connect = with_login(*arguments)
        return connect and with_long_keep_alive(connect)

    clock = SlowestClock(files)
    patch(time, "monotonic", clock)
    patch(session, "elapsed_seconds", clock)  # a rolling run's
    patch(provision, "PATIENCE_MS", 1000 * PATIENCE_SECONDS)
    patch(provision, "HEARTBEAT_MS", _HEARTBEAT_MS)
    patch(relay, "with_login", with_patience)


def command_line(boards, *words):
    """`gridgossip WORDS...`, in a process that keeps time by `boards`."""
    files = os.pathsep.join(str(board.clock_file) for board in boards)
    return [sys.executable, "-P", __file__, files, *map(str, words)]


def command(boards, *words, code=0):
    result = subprocess.run(command_line(boards, *words), capture_output=True, encoding="utf-8")
    consoles = [board.console[-10:] for board in boards]
    assert result.returncode == code, f"{result.stdout}{result.stderr}{consoles}"
    return result


if __name__ == "__main__":
    keep_time_by(sys.argv[1].split(os.pathsep))
    sys.exit(main(sys.argv[2:]))
