"""Turns what the host has heard into snapshots, and decides when the fleet is done."""

from collections.abc import Callable

import numpy as np

from gridgossip.fleet.incoming.reports import Report
from gridgossip.fleet.incoming.roster import Roster
from gridgossip.fleet.outgoing.outbox import Outbox
from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.fleet.problem import LiveProblem
from gridgossip.fleet.watch.line_loads import LineLoads
from gridgossip.fleet.watch.round_plan import RoundPlan, assemble
from gridgossip.model.commit import Mark
from gridgossip.model.scenario import Scenario
from gridgossip.model.snapshot import BoardView, Snapshot
from gridgossip.wording import counted


class View:
    def __init__(
        self,
        problem: LiveProblem,
        roster: Roster,
        clock: SlotClock,
        outbox: Outbox,
        marks: Callable[[], tuple[Mark, ...]],
    ) -> None:
        self._problem = problem
        self._roster = roster
        self._clock = clock
        self._outbox = outbox
        self._marks = marks
        self.earlier_rounds = 0  # of windows and configurations that are over
        self.round_in_window = 0
        self.window = 0  # of the latest whole round
        self._changes = 0  # of the run, when the three below were worked out
        self._scenario: tuple[object, Scenario] | None = None
        self._outcome: RoundPlan | None = None
        self._settled: bool | None = None

    @property
    def round(self) -> int:
        return self.earlier_rounds + self.round_in_window

    def round_of(self, report: Report) -> int:
        """How far the run has got by one board's word, which can be ahead of the whole fleet's."""
        return self.earlier_rounds + report.round if report.window == self.window else self.round

    def count_on_from(self, rounds: int) -> None:
        """An earlier host had seen this many."""
        self.earlier_rounds = rounds

    def restart_rounds(self) -> None:
        self.earlier_rounds, self.round_in_window = self.round, 0

    def take(self, completes_round: bool) -> None:
        """A report has come in."""
        self._settled = None
        if completes_round:
            self._outcome = None
            report = next(iter(self._roster.whole.values()))
            if report.window != self.window:
                self.window = report.window
                self.restart_rounds()
            self.round_in_window = max(self.round_in_window, report.round)

    @property
    def at_rest(self) -> bool:
        """Every board has stopped by its own residual, on the present problem."""
        roster = self._roster
        return (
            self._roster.is_heard
            and roster.is_whole
            and self.window == self._clock.slot
            and all(
                roster.whole[name].settled
                and roster.whole[name].revision == self._outbox.revisions.get(name)
                for name in roster.present
            )
            and roster.is_latest()
        )

    @property
    def settled(self) -> bool:
        """At rest, on a plan that adds up."""
        self._forget_if_changed()
        if self._settled is None:
            outcome = self._assemble() if self.at_rest else None
            self._settled = outcome is not None and outcome.balanced
        return self._settled

    @property
    def converged(self) -> bool:
        outcome = self._assemble() if self.settled else None
        if outcome is None or outcome.is_short or (outcome.lines and outcome.lines.overloaded):
            return False
        # In a rolling run, a measured charge can put a battery outside its limits for a while.
        return outcome.within_limits or self._outbox.settings.rolling

    @property
    def lines(self) -> LineLoads | None:
        outcome = self._assemble()
        return outcome.lines if outcome else None

    def describe_shortfall(self) -> str:
        outcome = self._assemble()
        if outcome is None:
            return ""
        if not outcome.is_short:
            return outcome.lines.describe_overload() if outcome.lines else ""
        shortfall, unit = outcome.shortfall, self._problem.scenario.power_unit
        worst = int(np.abs(shortfall).argmax())
        what = "short" if shortfall[worst] > 0 else "in surplus"
        where = outcome.lines.describe_short(outcome.shortfalls, worst) if outcome.lines else ""
        return (
            f"the load cannot be met in {counted(int(np.count_nonzero(shortfall)), 'slot')}: "
            f"at worst {abs(shortfall[worst]):.4g} {unit} {what}, "
            f"in {self._problem.calendar.name(self.window + worst)}{where}"
        )

    def snapshot(self, seconds: float) -> Snapshot:
        outcome = self._assemble()
        return Snapshot(
            seconds=seconds,
            round=self.round,
            window=self.window,
            scenario=self._current_scenario(),
            boards={name: self._board(name, outcome) for name in self._roster.members},
            hears=self._outbox.provisioner.graph.hears,
            plan=outcome.plan if outcome else None,
            figures=outcome.figures if outcome else None,
            shortfall=outcome.shortfall if outcome else None,
            converged=self.converged,
            cut_off=not self._roster.is_heard,
            marks=self._marks(),
            has_set_rounds=bool(self._outbox.settings.rounds),
        )

    def _board(self, name: str, outcome: RoundPlan | None) -> BoardView:
        roster = self._roster
        member = roster.members[name]
        health = member.health
        schedule = outcome.plan.boards.get(name) if outcome else None
        report = roster.whole[name] if schedule else None
        state = roster.state(name) if roster.is_heard else "unknown"
        is_outdated = member.report and member.report.revision != self._outbox.revisions.get(name)
        return BoardView(
            state="solving" if state == "settled" and is_outdated else state,
            emulated=name in self._roster.emulated,
            schedule=schedule,
            price=report.price if report else None,
            residual=report.residual if report else None,
            round_ms=health.round_ms,
            heap_free=health.heap_free,
            heap_used=health.heap_used,
            dropped=dict(health.dropped),
            note=health.note or ("" if name in roster.present else member.absence),
            bypassing=frozenset(roster.names[j] for j in health.bypassing if j in roster.names),
        )

    def _forget_if_changed(self) -> None:
        if self._changes != self._outbox.changes:
            self._changes = self._outbox.changes
            self._scenario = self._outcome = self._settled = None

    def _current_scenario(self) -> Scenario:
        self._forget_if_changed()
        roster = self._roster
        reports = {name: roster.whole.get(name) for name in roster.present or roster.members}
        states = [
            r and (r.stored, r.previous, r.knob, r.metered, r.spell) for r in reports.values()
        ]
        key = (self.window, states)
        if self._scenario is None or self._scenario[0] != key:
            self._scenario = key, self._problem.window(self.window, reports)
        return self._scenario[1]

    def _assemble(self) -> RoundPlan | None:
        self._forget_if_changed()
        if self._outcome is None and self._roster.is_heard and self._roster.is_whole:
            usual_load = self._outbox.provisioner.usual_load * self._outbox.settings.rolling
            self._outcome = assemble(
                self._current_scenario(), self._roster.whole, usual_load, self._outbox.provisioner
            )
        return self._outcome
