"""Stamps events with the round in which they happened.

Boards report only every few rounds, but at once when they bypass a neighbour. So the news of a
loss waits a moment for that report.
"""

from collections.abc import Callable
from dataclasses import replace

from gridgossip.fleet.state import RunState
from gridgossip.fleet.watch.view import View
from gridgossip.model.snapshot import Event

_LONGEST_WAIT_SECONDS = 0.5


class EventLog:
    def __init__(self, state: RunState, view: View, deliver: Callable[[Event], object]) -> None:
        self._state = state
        self._view = view
        self._deliver = deliver
        self._round = 0
        self._waiting: list[Event] = []

    def note(self, kind: str, board: str | None, text: str) -> None:
        state = self._state
        self._waiting.append(
            Event(state.now(), self._view.round, kind, board, text, state.clock.slot)
        )
        if not (kind in ("lost", "left") and state.roster.present):
            self.reach(self._view.round)

    def reach(self, number: int) -> None:
        """Some board has got to this round."""
        self._round = max(self._round, number)
        waiting, self._waiting = self._waiting, []
        for event in waiting:
            self._deliver(replace(event, round=max(event.round, self._round)))

    def tick(self) -> None:
        if self._waiting and self._state.now() - self._waiting[0].seconds > _LONGEST_WAIT_SECONDS:
            self.reach(0)
