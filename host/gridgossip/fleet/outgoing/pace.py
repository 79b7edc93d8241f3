"""Runs the slot clock, and tells the boards what it says and how fast they may gossip."""

from math import inf

from gridgossip.fleet.incoming.reports import Report
from gridgossip.fleet.state import RunState
from gridgossip_agent.protocol import topics

# Commits can come in this many slots late, and need their slots' prices.
LATEST_COMMIT = 32


class Pace:
    def __init__(self, state: RunState) -> None:
        self._state = state
        self._speed = state.settings.speed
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
        self._speed = (self._knob or self._state.settings.speed) if speed is None else speed
        self._state.clock.until = until
        self.apply()

    def run_to(self, slot: int) -> None:
        """The boards plan and commit every slot on the way, as fast as they can."""
        self.heading_for = slot
        self.apply()

    def step_slot(self) -> None:
        self.run_to((self.heading_for or self._state.clock.slot) + 1)

    def step_round(self) -> None:
        """While the knob `by_hand` is on. A settled fleet would owe the step to its next plan."""
        if not all(report.settled for report in self._reports()):
            self._hold_at = self._furthest_round() + 1
            self.tell()

    def apply(self) -> None:
        """Call when the run has started, or a knob may have been turned."""
        state, knobs = self._state, self._state.problem.knobs
        if knobs.speed != self._knob:
            self._knob = knobs.speed
            self._speed = knobs.speed or state.settings.speed
        if self.heading_for is not None and self.heading_for <= state.clock.slot:
            self.heading_for = None
        speed = 0 if knobs.paused or knobs.by_hand else self._speed
        # Slow rounds are reported one by one, with their messages.
        least_ms = max(knobs.round_ms, topics.RECEIPTS_FROM_MS * knobs.by_hand)
        if self.heading_for is not None:
            speed, least_ms = inf, 0
        if least_ms != state.problem.least_ms:
            state.problem.least_ms = least_ms
            state.provision()
        running = state.started and state.settings.rolling
        state.clock.set_speed(speed if running else 0, state.now())
        self.tell()

    def tick(self, settled: bool) -> None:
        clock = self._state.clock
        slot = clock.slot
        has_news = clock.tick(self._state.now(), settled, self._state.connected)
        if clock.slot != slot:
            self._begin_slot()
        elif has_news or (self._is_by_hand and self._furthest_round() > self._hold_at):
            self.tell()

    def keep_up_with(self, slot: int) -> None:
        """The boards go on by their own timers while the host is away."""
        if slot > self._state.clock.slot:
            self._state.clock.jump_to(slot, self._state.now())
            self._begin_slot()

    def tell(self) -> None:
        state = self._state
        if state.started:
            message = state.clock.message(state.provisioner.run, state.now(), self._hold())
            state.outbox.send_clock(message)

    @property
    def _is_by_hand(self) -> bool:
        return self._state.problem.knobs.by_hand and self.heading_for is None

    def _hold(self) -> int | None:
        """Boards that were stopped in mid-flight draw level with the one that got furthest."""
        state = self._state
        counted_in = (state.provisioner.epoch, state.clock.slot) if self._is_by_hand else None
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
        roster, slot = self._state.roster, self._state.clock.slot
        reports = (roster.members[name].report for name in roster.present)
        return [report for report in reports if report and report.window == slot]

    def _begin_slot(self) -> None:
        state = self._state
        self.apply()
        state.problem.timeline.forget_before(state.clock.slot - LATEST_COMMIT)
        state.active_at = state.now()
        state.provision(state.roster.members.keys() - state.roster.present)
