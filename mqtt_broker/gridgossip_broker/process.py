"""A server process that cannot outlive this one."""

import subprocess
import sys
import threading
from collections import deque
from pathlib import Path

from gridgossip_broker import keeper


class ServerError(Exception):
    """A broker did not start, or did not take a change."""


class ServerProcess:
    """Runs `command` under the keeper, which deletes `folder` when the server ends."""

    def __init__(self, command: list[str], folder: Path) -> None:
        self._lines: deque[str] = deque(maxlen=200)
        self._ended = False
        self._changed = threading.Condition()
        # Ctrl-C must reach the host alone: it needs the broker while it winds the fleet down.
        self._keeper = subprocess.Popen(
            [sys.executable, "-I", "-S", keeper.__file__, str(folder), *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._read_output, name="broker output", daemon=True).start()

    @property
    def running(self) -> bool:
        return self._keeper.poll() is None

    def last_words(self) -> str:
        with self._changed:
            return next(filter(None, reversed(self._lines)), "it printed nothing")

    def last_complaint(self, *marks: str) -> str:
        """The newest line of output with the first of `marks` that any has, from the mark on."""
        with self._changed:
            lines = list(reversed(self._lines))
            return next((each[each.index(m) :] for m in marks for each in lines if m in each), "")

    def wait_for(self, phrase: str, seconds: float = 60) -> str:
        """What follows `phrase` on the first line of output that holds it."""

        def found() -> list[str]:
            return [line.partition(phrase)[2] for line in self._lines if phrase in line]

        with self._changed:
            self._changed.wait_for(lambda: found() or self._ended, seconds)
            if not found():
                raise ServerError(self.last_words())
            return found()[0]

    def stop(self) -> None:
        assert self._keeper.stdin
        self._keeper.stdin.close()
        self._keeper.wait()

    def _read_output(self) -> None:
        assert self._keeper.stdout
        with self._keeper.stdout as output:
            for line in output:
                with self._changed:
                    self._lines.append(line.decode(errors="replace").strip())
                    self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()
