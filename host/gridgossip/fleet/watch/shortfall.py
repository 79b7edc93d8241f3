"""Follows a fleet into a shortfall and out of it.

While prices sit at their cap, the boards' states grow to many times their usual size. They unwind
by themselves, but over thousands of rounds, and keep offsets that cost float32 its last digit. A
cold start is quicker and exact, so the host asks for one.
"""

from collections.abc import Callable

from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.watch.view import View


class ShortfallWatch:
    def __init__(self, view: View, note: Note, restart: Callable[[], object]) -> None:
        self._view, self._note, self._restart = view, note, restart
        self._was_short = False
        self._may_restart = True  # once between two settled plans, so that it can never cycle

    def on_round(self) -> None:
        shortfall = self._view.describe_shortfall()
        if self._view.settled:
            self._may_restart = True
            if bool(shortfall) != self._was_short:
                self._was_short = bool(shortfall)
                kind = "shortfall" if shortfall else "recovered"
                self._note(kind, None, shortfall or "the load is met again")
        elif self._was_short and not shortfall:
            self._restart_once()

    def on_stall(self) -> None:
        """A shortfall too brief to be reported can leave boards at rest just off the load."""
        if self._view.at_rest:
            self._restart_once()

    def _restart_once(self) -> None:
        if self._may_restart:
            self._may_restart = False
            self._restart()
