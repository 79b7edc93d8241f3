"""Finds a board whose gossip is not what its own reports say that it sent.

A report holds a checksum of that round's message, so this needs to know nothing of the method.
The host does not usually hear gossip. It listens only while a fleet is long in settling, and to
each board only until one message has agreed with its report.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from zlib import crc32

from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.incoming.gossip import Gossip
from gridgossip.fleet.incoming.reports import Report
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.outgoing.provision import PATIENCE_MS
from gridgossip.fleet.watch.view import View

# With no settled plan for this long, the boards are checked. Each check puts the next off further.
_ROUNDS, _SECONDS, _SECONDS_A_BOARD, _LONGEST_PATIENCE = 200, 3.0, 0.02, 8
_AT_ONCE = 32  # boards
# An honest board that reboots can do one round twice, so it takes several in a row.
_DISAGREEMENTS = 3

_Moment = tuple[int, int, int]  # epoch, window and round


@dataclass
class _Evidence:
    """A board's latest message and report, each with its checksum. Neither counts twice."""

    sent: tuple[_Moment, int] | None = None
    claimed: tuple[_Moment, int] | None = None
    unheard_since: float | None = None  # it has reported a round that its gossip has not reached
    disagreements: int = 0


class WrongBoards:
    def __init__(
        self,
        roster: Roster,
        outbox: Outbox,
        view: View,
        now: Callable[[], float],
        note: Note,
        take_out: Callable[[str], object],
    ) -> None:
        self._roster, self._outbox, self._view = roster, outbox, view
        self._now, self._note, self._take_out = now, note, take_out
        self._unchecked: dict[str, _Evidence] = {}
        self._left_in: set[str] = set()  # named, but not taken out
        self._since: tuple[int, float] | None = None  # the round and the time of the last check
        self._patience = 1

    @property
    def suspects(self) -> list[str]:
        """The boards whose gossip the host must hear now."""
        return list(islice(self._unchecked, _AT_ONCE))

    def tick(self) -> None:
        now, number = self._now(), self._view.round
        if self._view.settled:
            self._unchecked, self._since, self._patience = {}, None, 1
        elif self._unchecked or self._since is None:
            self._since = number, now
            for name in self.suspects:
                self._judge(name)
        else:
            seconds = _SECONDS + _SECONDS_A_BOARD * len(self._roster.members)
            waited = max((number - self._since[0]) / _ROUNDS, (now - self._since[1]) / seconds)
            if waited >= self._patience:
                self._patience = min(2 * self._patience, _LONGEST_PATIENCE)
                names = sorted(self._roster.present - self._left_in)
                self._unchecked = {name: _Evidence() for name in names}

    def on_report(self, name: str, report: Report) -> None:
        if (evidence := self._unchecked.get(name)) and report.checksum:
            moment = (self._outbox.provisioner.epoch, report.window, report.round)
            if not (evidence.claimed and _has_reached(moment, evidence.claimed[0])):
                evidence.unheard_since = None
            evidence.claimed = moment, report.checksum
            self._compare(name, evidence)

    def on_gossip(self, name: str, payload: bytes) -> None:
        if not (evidence := self._unchecked.get(name)):
            return
        gossip = Gossip.read(payload)
        evidence.sent = (gossip.moment, crc32(gossip.numbers + gossip.rungs)) if gossip else None
        self._compare(name, evidence)
        if not evidence.claimed or evidence.claimed[0][0] != self._outbox.provisioner.epoch:
            return
        if gossip and _has_reached(gossip.moment, evidence.claimed[0]):
            evidence.unheard_since = None
        elif evidence.unheard_since is None:
            evidence.unheard_since = self._now()
        elif self._now() - evidence.unheard_since > PATIENCE_MS / 1000:
            evidence.disagreements += 1  # no delay explains it: it is frozen, or garbled

    def _compare(self, name: str, evidence: _Evidence) -> None:
        sent, claimed = evidence.sent, evidence.claimed
        if not (sent and claimed and sent[0] == claimed[0]):
            return
        if sent == claimed:
            del self._unchecked[name]
        else:
            evidence.sent = evidence.claimed = evidence.unheard_since = None
            evidence.disagreements += 1
            self._outbox.repeat([name])  # a board at rest reports only when it is asked

    def _judge(self, name: str) -> None:
        if name not in self._roster.present:
            del self._unchecked[name]
        elif self._unchecked[name].disagreements >= _DISAGREEMENTS:
            del self._unchecked[name]
            self._patience = 1  # there may be another
            text = f"{name} is wrong: its gossip is not what its own reports say that it sent"
            self._note("fault", name, text)
            # Whoever sets the number of rounds wants to see what the method makes of it.
            if self._outbox.settings.rounds or not self._take_out(name):
                self._left_in.add(name)


def _has_reached(moment: _Moment, other: _Moment) -> bool:
    return moment[0] == other[0] and moment >= other
