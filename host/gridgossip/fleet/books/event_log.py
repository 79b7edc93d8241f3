"""Stamps events with the round in which they happened.

Boards report only every few rounds, but at once when they bypass a neighbour. So the news of a
loss waits a moment for that report.
"""

from collections.abc import Callable
from dataclasses import replace

from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.model.snapshot import Event

_LONGEST_WAIT_SECONDS = 0.5

# Takes an event's kind, its board and its text.
Note = Callable[[str, str | None, str], None]


class EventLog:
    def __init__(
        self,
        roster: Roster,
        clock: SlotClock,
        now: Callable[[], float],
        present_round: Callable[[], int],
        deliver: Callable[[Event], object],
    ) -> None:
        self._roster = roster
        self._clock = clock
        self._now = now
        self._present_round = present_round
        self._deliver = deliver
        self._round = 0
        self._waiting: list[Event] = []

    def note(self, kind: str, board: str | None, text: str) -> None:
        self._waiting.append(
            Event(self._now(), self._present_round(), kind, board, text, self._clock.slot)
        )
        if not (kind in ("lost", "left") and self._roster.present):
            self.reach(self._present_round())

    def reach(self, number: int) -> None:
        """Some board has got to this round."""
        self._round = max(self._round, number)
        waiting, self._waiting = self._waiting, []
        for event in waiting:
            self._deliver(replace(event, round=max(event.round, self._round)))

    def tick(self) -> None:
        if self._waiting and self._now() - self._waiting[0].seconds > _LONGEST_WAIT_SECONDS:
            self.reach(0)
