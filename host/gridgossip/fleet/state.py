"""A run as the host holds it. Every part of the supervisor works on this one object."""

import random
from collections.abc import Callable, Collection

from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox, Publish
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem
from gridgossip.model.calendar import Calendar
from gridgossip.model.commit import NOISE, Mark
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Settings
from gridgossip_agent.protocol import wire


class RunState:
    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        publish: Publish,
        now: Callable[[], float],
        emulated: Collection[str],
        rng: random.Random,
    ) -> None:
        self.settings = settings
        self.now = now
        self.emulated = emulated
        self._rng = rng
        self.provisioner = Provisioner(scenario, settings, self.new_id(), self.new_id())
        self.problem = LiveProblem(scenario, settings.rolling)
        self.roster = Roster(scenario.boards)
        self.outbox = Outbox(self.problem, publish, self.new_id())
        self.clock = SlotClock(60 * scenario.slot_minutes, 0, now())
        self.started = False
        self.connected = True  # to the broker
        self.marks: tuple[Mark, ...] = ()
        self.changes = 0  # counts every change to the problem or to a board's configuration
        self.active_at = now()  # when the fleet last showed progress, or was given a reason to

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.problem.scenario)

    @property
    def usual_load(self) -> float:
        """What the boards hold their tolerance against, however far a live load falls below it."""
        return self.provisioner.bases.power * len(self.roster.members)

    @property
    def tolerance(self) -> float:
        """The power by which a committed slot may be off."""
        return NOISE * self.usual_load

    def new_id(self) -> int:
        return self._rng.randrange(1, wire.COUNTER_LIMIT)

    def provision(self, names: Collection[str] | None = None) -> None:
        """Something has changed for these boards, or for all: bring their orders up to date."""
        self.changes += 1
        if self.started:
            names = self.roster.members if names is None else sorted(names)
            present = self.roster.present
            self.outbox.update(self.provisioner, names, self.clock.slot, present, self.emulated)
