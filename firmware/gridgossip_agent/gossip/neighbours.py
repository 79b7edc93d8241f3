"""Whom a board listens to: their queued messages, who is still there, and who stands in.

Dropping a lost board's links would unbalance the graph, and the fleet would settle on a wrong
plan. So a board that heard k adds a_ik·a_kj / d_k to its weight on every j that k heard. This is
Gaussian elimination on the Laplacian: the result stays balanced and strongly connected, and does
not depend on the order in which boards are lost.
"""

from gridgossip_agent.protocol import topics, wire
from gridgossip_agent.protocol.numbers import RANGE, from_bytes, single, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.interfaces import Link
    from gridgossip_agent.protocol.numbers import Vector
    from gridgossip_agent.protocol.wire import Counts

    Row = dict[str, tuple[int, float]]  # by board id: its number and its weight


class Neighbour:
    def __init__(self, index: int, now: int) -> None:
        self.index = index
        self.weight = 0.0
        self.present = True
        self.heard_at = now
        self.hears: Row | None = None  # its own links, which a bypass needs
        self.inbox: dict[int, tuple[Counts, Vector, bytes]] = {}  # by round, with values and rungs
        self.values = vector(0)  # the message in use
        self.rungs = b""
        self._taken = -2  # the round that it is for

    def take(self, number: int) -> "Counts":
        """Use its message of this round. Returns its counts.

        A lost one is interpolated from those either side. Using the next one as it is would add
        noise, in which `steps.py` could not tell that a mismatch is standing still.
        """
        inbox, last = self.inbox, self.values
        if number in inbox:
            counts, self.values, self.rungs = inbox.pop(number)
        else:
            later = min(inbox)
            counts, values, self.rungs = inbox[later]
            if self._taken == number - 1 and len(last) == len(values):
                rounds = later - self._taken
                for i in range(len(last)):
                    last[i] += (values[i] - last[i]) / rounds
            else:
                self.values = from_bytes(bytes(values))
        self._taken = number
        return counts

    def forget_before(self, number: int) -> None:
        for old in [each for each in self.inbox if each < number]:
            del self.inbox[old]


class Neighbourhood:
    def __init__(self, fleet: str, name: str, row: "Row", link: "Link") -> None:
        self._fleet, self._name, self._row, self._link = fleet, name, row, link
        self._watched: dict[str, Neighbour] = {}
        self.by_topic: dict[str, tuple[str, Neighbour]] = {}
        self.heard: list[Neighbour] = []  # those whose messages a round needs
        self.lost: list[str] = []

    def rewire(self, now: int) -> None:
        """Work out the weights from who is present, and listen to whoever that takes."""
        rows, needed, waiting = {}, set(self._row), list(self._row.items())
        while waiting:
            name, (index, _) = waiting.pop()
            neighbour = self._watch(name, index, now)
            if not neighbour.present:
                row = neighbour.hears or {}
                rows[name] = {other: entry[1] for other, entry in row.items()}
                for other in row:
                    if other not in needed and other != self._name:
                        needed.add(other)
                        waiting.append((other, row[other]))
        for name in [each for each in self._watched if each not in needed]:
            self._unwatch(name)
        self.lost = sorted(rows)
        weights = bypass({name: entry[1] for name, entry in self._row.items()}, rows)
        self.heard = []
        for name in sorted(weights):
            if name != self._name:
                self._watched[name].weight = weights[name]
                self.heard.append(self._watched[name])

    def close(self) -> None:
        for name in list(self._watched):
            self._unwatch(name)

    def _watch(self, name: str, index: int, now: int) -> Neighbour:
        if name not in self._watched:
            self._watched[name] = neighbour = Neighbour(index, now)
            for kind in topics.NEIGHBOURLY:
                topic = topics.board(self._fleet, name, kind)
                self.by_topic[topic] = (kind, neighbour)
                self._link.subscribe(topic)
        return self._watched[name]

    def _unwatch(self, name: str) -> None:
        del self._watched[name]
        for kind in topics.NEIGHBOURLY:
            topic = topics.board(self._fleet, name, kind)
            del self.by_topic[topic]
            self._link.unsubscribe(topic)


def bypass(weights: "dict[str, float]", lost: "dict[str, dict[str, float]]") -> "dict[str, float]":
    """Eliminate the lost boards, given with their own weights, from `weights`. Consumes both."""
    for name in sorted(lost):
        through = lost.pop(name)
        through.pop(name, None)
        degree = sum(through.values())
        for row in [weights] + list(lost.values()):
            share = row.pop(name, None)
            if share is not None:
                for other, weight in through.items():
                    row[other] = row.get(other, 0.0) + share * weight / degree
    return weights


def read_row(entries: "Any") -> "Row":
    """Links as they travel: a list of [board id, its number, weight]."""
    row = {}
    try:
        for name, index, weight in entries:
            if not (
                isinstance(name, str) and 0 < len(name.encode()) < 4096 and 1e-9 < weight < RANGE
            ):
                raise ValueError
            if any(mark in name for mark in "/+#\0") or wire.counter(index) > RANGE:
                raise ValueError
            row[name] = (index, single(weight))
    except (TypeError, ValueError):
        raise wire.Rejected(wire.MALFORMED)
    return row
