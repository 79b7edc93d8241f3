"""Runs the slot clock, and tells the boards what it says and how fast they may gossip."""

from collections.abc import Callable
from math import inf

from gridgossip.fleet.incoming.reports import Report
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem
from gridgossip_agent.protocol import topics

# Commits can come in this many slots late, and need their slots' prices.
LATEST_COMMIT = 32


class Pace:
    def __init__(
        self,
        problem: LiveProblem,
        roster: Roster,
        clock: SlotClock,
        outbox: Outbox,
        now: Callable[[], float],
    ) -> None:
        self._problem = problem
        self._roster = roster
        self._clock = clock
        self._outbox = outbox
        self._now = now
        self._speed = self._outbox.settings.speed
        self._knob: float | None = None  # the speed knob as it was last seen
        self.heading_for: int | None = None  # the slot at which a jump ends
        self._hold_at = 0  # the round that boards which are stepped by hand may not do yet
        self._hold_in: object = None  # the epoch and slot in which that round is counted

    @property
    def speed(self) -> float:
        """Of the clock when it runs. A stream or the knob sets it, whichever spoke last."""
        return self._speed

    def set(self, speed: float | None, until: int | None) -> None:
        """With no speed it is the run's own. The clock stops when it reaches slot `until`."""
        self._speed = (self._knob or self._outbox.settings.speed) if speed is None else speed
        self._clock.until = until
        self.apply()

    def run_to(self, slot: int) -> None:
        """The boards plan and commit every slot on the way, as fast as they can."""
        self.heading_for = slot
        self.apply()

    def step_slot(self) -> None:
        self.run_to((self.heading_for or self._clock.slot) + 1)

    def step_round(self) -> None:
        """While the knob `by_hand` is on. A settled fleet would owe the step to its next plan."""
        if not all(report.settled for report in self._reports()):
            self._hold_at = self._furthest_round() + 1
            self.tell()

    def apply(self) -> None:
        """Call when the run has started, or a knob may have been turned."""
        knobs = self._problem.knobs
        if knobs.speed != self._knob:
            self._knob = knobs.speed
            self._speed = knobs.speed or self._outbox.settings.speed
        if self.heading_for is not None and self.heading_for <= self._clock.slot:
            self.heading_for = None
        speed = 0 if knobs.paused or knobs.by_hand else self._speed
        # Slow rounds are reported one by one, with their messages.
        least_ms = max(knobs.round_ms, topics.RECEIPTS_FROM_MS * knobs.by_hand)
        if self.heading_for is not None:
            speed, least_ms = inf, 0
        if least_ms != self._problem.least_ms:
            self._problem.least_ms = least_ms
            self._outbox.provision()
        running = self._outbox.is_open and self._outbox.settings.rolling
        self._clock.set_speed(speed if running else 0, self._now())
        self.tell()

    def tick(self, settled: bool) -> None:
        clock = self._clock
        slot = clock.slot
        has_news = clock.tick(self._now(), settled, self._roster.is_heard)
        if clock.slot != slot:
            self._begin_slot()
        elif has_news or (self._is_by_hand and self._furthest_round() > self._hold_at):
            self.tell()

    def keep_up_with(self, slot: int) -> None:
        """The boards go on by their own timers while the host is away."""
        if slot > self._clock.slot:
            self._clock.jump_to(slot, self._now())
            self._begin_slot()

    def tell(self) -> None:
        if self._outbox.is_open:
            message = self._clock.message(self._outbox.provisioner.run, self._now(), self._hold())
            self._outbox.send_clock(message)

    @property
    def _is_by_hand(self) -> bool:
        return self._problem.knobs.by_hand and self.heading_for is None

    def _hold(self) -> int | None:
        """Boards that were stopped in mid-flight draw level with the one that got furthest."""
        counted_in = (
            (self._outbox.provisioner.epoch, self._clock.slot) if self._is_by_hand else None
        )
        if counted_in != self._hold_in:
            self._hold_in = counted_in
            self._hold_at = 0
        if counted_in is None:
            return None
        self._hold_at = max(self._hold_at, self._furthest_round())
        return self._hold_at

    def _furthest_round(self) -> int:
        return max((report.round for report in self._reports()), default=0)

    def _reports(self) -> list[Report]:
        """The latest of each present board, if it is for this slot."""
        roster, slot = self._roster, self._clock.slot
        reports = (roster.members[name].report for name in roster.present)
        return [report for report in reports if report and report.window == slot]

    def _begin_slot(self) -> None:
        self.apply()
        self._problem.timeline.forget_before(self._clock.slot - LATEST_COMMIT)
        self._outbox.provision(self._roster.members.keys() - self._roster.present)
