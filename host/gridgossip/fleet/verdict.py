"""When a run that is not rolling should end. It sees residuals and progress, never the optimum."""

from gridgossip.fleet.supervisor import Supervisor

# Long enough for the boards to notice a silent neighbour and bypass it, several times over.
_STALL_SECONDS = 60.0


class Verdict:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._progress: tuple[int, float] | None = None
        self.why_not = ""  # why the plan is not converged, once the run is over

    def is_over(self, now: float) -> bool:
        supervisor = self._supervisor
        view, settings = supervisor.view, supervisor.settings
        if self._progress is None or self._progress[0] != view.round or not supervisor.started:
            self._progress = view.round, now
        self.why_not = ""
        if settings.rounds:
            if view.round_in_window >= settings.rounds and supervisor.roster.is_whole:
                return True
        elif view.settled:
            if not view.converged:
                self.why_not = view.describe_shortfall() or "the plan breaks a board's limits"
            return True
        elif view.round_in_window >= settings.max_rounds:
            self.why_not = f"the boards had not settled after {view.round_in_window:,} rounds"
        if now - self._progress[1] > _STALL_SECONDS + 0.2 * len(supervisor.roster.members):
            self.why_not = f"the fleet stopped at round {view.round:,} with no agreed plan"
        return bool(self.why_not)
