"""How a command that keeps going is asked to stop."""

import signal
import threading
from typing import Any, Self

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)]


class Stop:
    """Makes SIGTERM act like Ctrl-C. Once `gently` is set, the first of either only sets `asked`.

    KeyboardInterrupt can strike between any two lines, so a run that still has a result to put
    together stops between turns instead.
    """

    def __enter__(self) -> Self:
        self.gently = self.asked = False
        self._before: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._on_signal) for number in _SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _on_signal(self, *_: object) -> None:
        if self.asked or not self.gently:
            raise KeyboardInterrupt
        self.asked = True
