"""How fast the graph mixes, measured by gossip, and so how brisk `dac` may be on it.

Each board starts from a different x, and repeats x ← x − L x / 2d. The spread between the highest
and the lowest x then falls by a share g / 2 in each round. Max-consensus tells every board that
spread once in each phase, which is long enough for news to cross the fleet.

A one-way link makes `dac` circle, so a board that hears one allows far less for the same g. The
lowest finding spreads to all. That leaves them with the same one, whatever messages were lost.

Surveys are numbered. A board whose neighbours change begins the next, and the others follow.
"""

import struct

from gridgossip_agent.protocol.numbers import single
from gridgossip_agent.protocol.wire import COUNTER_LIMIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from gridgossip_agent.dispatch.methods.method import Heard

# Its number and age, x, the phase's highest and lowest x, the finding, and the briskness in use.
# While a board measures, the number and the weight of each board that it hears follow.
_NOTE, NOTE_SIZE = "<IIfffff", 28
_LINK, LINK_SIZE = "<If", 8
# The fall is timed from about this spread, when the fast modes have gone, and over this factor.
_FROM, _FALL = 0.03, 30
# Briskness for each unit of g, and its limit. The host's analysis gives 2.1 to 2.7 on slow two-way
# graphs, and from 0.45 on one-way graphs, both with a margin of their own.
_TWO_WAY, _ONE_WAY, _BRISKEST = 2.0, 0.55, 1.0
_SLACK = 2  # rounds by which a message can seem early, when the one before it was lost


class Survey:
    def __init__(self, index: int, boards: int, hops: int, degree: float) -> None:
        self._index, self._degree = index, degree
        self._phase = 2 * hops + _SLACK  # boards begin up to `hops` rounds apart
        # Half in the file's order, which rings and chains follow, and half scattered.
        self._first_x = (index / boards + (index * index * 37 + index * 11) % 101 / 101) / 2
        self._links = b""
        self.briskness = 0.0  # until the first survey has found one
        self._begin(0, 0)

    def _begin(self, number: int, age: int) -> None:
        self._number, self._age = number, age
        self._x = self._high = self._low = self._first_x
        self._mark: tuple[int, float] | None = None  # the age and the spread at which timing began
        self._heard: dict[int, tuple[int, float]] = {}  # the age and x of each neighbour
        self._found = 0.0
        self._allowance = _TWO_WAY
        self._is_measuring = True

    def relink(self, neighbours: "Sequence[Heard]") -> None:
        links = b"".join(struct.pack(_LINK, each.index, each.weight) for each in neighbours)
        if links != self._links and (self._age or self._number):
            self._begin(self._number + 1, 0)
        self._links = links

    def note(self) -> bytes:
        state = (self._x, self._high, self._low, self._found, self.briskness)
        links = self._links if self._is_measuring else b""
        return struct.pack(_NOTE, self._number, self._age, *state) + links

    def step(self, neighbours: "Sequence[Heard]", start: int) -> bool:
        """Their notes begin at `start` in their rungs. Returns whether there is more to do."""
        before, pull = self.briskness, 0.0
        for each in neighbours:
            pull += each.weight * self._hear(each, start)
        self._x += pull / (2 * self._degree)
        self._age = (self._age + 1) % COUNTER_LIMIT
        if self._age % self._phase == 0:
            if self._is_measuring:
                self._time_fall(self._high - self._low)
            self._high = self._low = self._x
        self.briskness = self._found or self.briskness
        return self._is_measuring or self.briskness != before

    def _hear(self, neighbour: "Heard", start: int) -> float:
        """Returns how far its x is above this board's."""
        number, age, x, high, low, found, in_use = struct.unpack_from(_NOTE, neighbour.rungs, start)
        if not all(0 <= value <= 1 for value in (x, high, low, found, in_use)):
            return 0.0
        self.briskness = self.briskness or in_use
        if number > self._number or (number == self._number and age > self._age + self._phase):
            self._begin(number, age)
            self._is_measuring = not found  # a board that has rebooted is too late to take part
        if number < self._number:
            return 0.0
        if found:
            self._found = min(found, self._found or found)
        if age // self._phase == self._age // self._phase:
            self._high, self._low = max(self._high, high), min(self._low, low)
        if self._is_measuring and self._is_one_way(neighbour, start + NOTE_SIZE):
            self._allowance = _ONE_WAY
        return self._on_time(neighbour.index, age, x) - self._x

    def _on_time(self, index: int, age: int, x: float) -> float:
        """A lost note is replaced by a later one, whose x would make the graph seem faster."""
        last_age, last_x = self._heard.get(index, (age, x))
        if age > last_age + 1:
            age, x = last_age + 1, last_x + (x - last_x) / (age - last_age)
        self._heard[index] = age, x
        return x

    def _is_one_way(self, neighbour: "Heard", start: int) -> bool:
        for at in range(start, len(neighbour.rungs), LINK_SIZE):
            index, weight = struct.unpack_from(_LINK, neighbour.rungs, at)
            if index == self._index:
                return bool(abs(weight - neighbour.weight) > 0.01 * weight)
        return len(neighbour.rungs) > start

    def _time_fall(self, spread: float) -> None:
        if self._mark is None or spread >= _FROM:
            self._mark = self._age, spread
            return
        since, before = self._mark
        if spread * _FALL <= before or spread < _FROM / _FALL / _FALL:
            kept = (spread / before) ** (1 / (self._age - since)) if spread < before else 0.0
            found = single(min(self._allowance * 2 * (1 - kept), _BRISKEST))
            self._found = min(found, self._found or found)
            self._is_measuring = False
