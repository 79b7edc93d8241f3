"""Keeps each board's retained configuration up to date, sending only what has changed."""

import random
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.metering import metering
from gridgossip.fleet.outgoing.provision import Orders, Provisioner, Start
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem
from gridgossip.model.names import topic_id
from gridgossip.model.network import Network
from gridgossip.model.scenario import Board, Scenario
from gridgossip.model.series import stretch
from gridgossip.model.settings import Settings
from gridgossip.model.slot_flows import wires_of
from gridgossip_agent.protocol import topics, wire

Publish = Callable[[str, bytes, bool], object]

# A commit names the configuration that it was made under, which may have been replaced since.
_KEPT_REVISIONS = 24


@dataclass(frozen=True, eq=False)
class Told:
    """What a configuration said. Its series begin at `start.slot`."""

    board: Board
    start: Start
    outside: Scenario | None  # the external load and the lines; None unless it was unit r
    period: int

    def at(self, slot: int) -> tuple[Board, float | None, Network | None]:
        """The board, its demand and its lines in one slot, read as the board itself reads them."""
        board, offset = self.board, max(slot - self.start.slot, 0)
        (at,) = stretch(np.arange(len(board.load), dtype=float), self.period, offset, 1).astype(int)
        for key, values in self.board.series().items():
            board = board.with_series(key, values[at : at + 1])
        if not self.outside:
            return board, None, None
        return board, float(self.outside.external_load[at]), wires_of(self.outside, at)


class Outbox:
    def __init__(
        self,
        problem: LiveProblem,
        roster: Roster,
        clock: SlotClock,
        settings: Settings,
        publish: Publish,
        rng: random.Random,
    ) -> None:
        self._problem, self._roster, self._clock = problem, roster, clock
        self._publish, self._rng = publish, rng
        self.settings = settings
        self.provisioner = Provisioner(problem.scenario, settings, self.new_id(), self.new_id())
        self.is_open = False  # nothing goes out until the run has started
        self.changes = 0  # counts every change to the problem or to a board's configuration
        self._revision = self.new_id()
        self.fleet = topic_id(problem.scenario.name)
        self.revisions: dict[str, int] = {}
        self._contents: dict[str, bytes] = {}
        self._payloads: dict[str, bytes] = {}
        self._told: dict[str, dict[int | None, Told]] = {}

    def new_id(self) -> int:
        return self._rng.randrange(1, wire.COUNTER_LIMIT)

    def told(self, name: str, revision: int | None) -> Told | None:
        return self._told.get(name, {}).get(revision)

    def send_links(self) -> None:
        """Boards publish their own, but one that never turns up must be bypassed too."""
        for name in self.provisioner.scenario.boards:
            topic = topics.board(self.fleet, topic_id(name), topics.LINKS)
            self._publish(topic, self.provisioner.links(name), True)

    def provision(self, names: Collection[str] | None = None) -> None:
        """Something has changed for these boards, or for all: bring their orders up to date."""
        self.changes += 1
        if self.is_open:
            self._update(self._roster.members if names is None else sorted(names))

    def _update(self, names: Iterable[str]) -> None:
        problem, knobs, provisioner = self._problem, self._problem.knobs, self.provisioner
        slot, present, emulated = self._clock.slot, self._roster.present, self._roster.emulated
        count = provisioner.held
        holder = problem.holder(present)
        for name in names:
            if problem.starts[name].slot < slot - (name in present):
                problem.assume_rest(name, slot)
            start = problem.starts[name]
            board = problem.board(name, start.slot, count)
            outside = self._outside(name, start.slot, count) if name == holder else None
            demand = outside.external_load if outside else None
            load = board.load if demand is None else board.load + demand
            orders = Orders(name in knobs.out, knobs.loss * (name in emulated), problem.least_ms)
            meter = metering(problem, board, start.slot, demand, provisioner.bases)
            content = provisioner.config(board, load, start, orders, 0, outside, meter)
            if content != self._contents.get(name):
                self._revision = (self._revision + 1) % wire.COUNTER_LIMIT
                self._contents[name], self.revisions[name] = content, self._revision
                self._payloads[name] = provisioner.config(
                    board, load, start, orders, self._revision, outside, meter
                )
                self.repeat([name])
                told = self._told.setdefault(name, {})
                told[self._revision] = Told(board, start, outside, provisioner.period)
                if len(told) > _KEPT_REVISIONS:
                    del told[next(iter(told))]

    def _outside(self, holder: str, first: int, count: int) -> Scenario:
        """With the boards that are present, since an island that has none goes unserved."""
        outside = self._problem.outside(first, count)
        return outside.without(outside.boards.keys() - self._roster.present - {holder})

    def repeat(self, names: Iterable[str]) -> None:
        """A board answers its configuration with a report, so this also asks how it is doing."""
        for name in names:
            self._publish(topics.config(self.fleet, topic_id(name)), self._payloads[name], True)

    def send_clock(self, message: bytes) -> None:
        self._publish(topics.clock(self.fleet), message, True)

    def correct_presence(self, name: str, online: bool) -> None:
        """For a will that never came, or that came after the board was back."""
        topic = topics.board(self.fleet, topic_id(name), topics.PRESENCE)
        self._publish(topic, topics.ONLINE if online else topics.OFFLINE, True)

    def withdraw(self, names: Iterable[str]) -> None:
        """Idle these boards, and leave nothing of them on the broker."""
        for name in names:
            self._contents.pop(name, None)
            self._publish(topics.config(self.fleet, topic_id(name)), b"", True)
            self._publish(topics.board(self.fleet, topic_id(name), topics.LINKS), b"", True)
