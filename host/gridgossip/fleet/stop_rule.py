"""When to stop waiting for a fleet. It sees residuals and progress, never the optimum."""

from gridgossip.fleet.supervisor import Supervisor

# Long enough for the boards to notice a silent neighbour and bypass it, several times over.
_STALL_SECONDS = 60.0


class StopRule:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._progress: tuple[int, float] | None = None
        self._first_round = 0
        self.why_not = ""  # why the plan is not converged, once the run is over

    def is_over(self, now: float) -> bool:
        supervisor = self._supervisor
        view, rounds = supervisor.view, supervisor.settings.rounds
        self.why_not = ""
        if rounds:
            if view.round_in_window >= rounds and supervisor.roster.is_whole:
                return True
        elif self.has_reached():
            if not view.converged:
                self.why_not = view.describe_shortfall() or "the plan breaks a board's limits"
            return True
        return self.has_given_up(now)

    def has_reached(self, slot: int | None = None) -> bool:
        """Settled in this slot, or else in the run's last, with all before it in the books."""
        supervisor = self._supervisor
        slot = (supervisor.clock.last_slot or 0) if slot is None else slot
        is_there = supervisor.clock.slot >= slot and supervisor.balance.is_up_to_date
        return is_there and supervisor.view.settled

    def has_given_up(self, now: float) -> bool:
        supervisor = self._supervisor
        view, settings = supervisor.view, supervisor.settings
        if self._progress is None or self._progress[0] != view.round or not supervisor.started:
            self._progress = view.round, now
        rounds = min(view.round_in_window, view.round - self._first_round)
        self.why_not = ""
        if rounds >= settings.max_rounds and not (settings.rounds or view.settled):
            self.why_not = f"the boards had not settled after {rounds:,} rounds"
        if now - self._progress[1] > _STALL_SECONDS + 0.2 * len(supervisor.roster.members):
            self.why_not = f"the fleet stopped at round {view.round:,} with no agreed plan"
        return bool(self.why_not)

    def begin_again(self) -> None:
        """A new wait begins, with all of its rounds and its patience."""
        self._progress = None
        self._first_round = self._supervisor.view.round
