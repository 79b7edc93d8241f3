"""The host's books: each step that a board commits, what it cost, and what it was held to."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gridgossip.fleet.books.balance import Balance, Entry
from gridgossip.fleet.books.event_log import Note
from gridgossip.fleet.incoming import reports
from gridgossip.fleet.incoming.reports import Step
from gridgossip.fleet.outgoing.outbox import Outbox, Told
from gridgossip.fleet.outgoing.pace import Pace
from gridgossip.fleet.outgoing.provision import Start
from gridgossip.fleet.problem import LiveProblem
from gridgossip.model.commit import UNSEEN, Commit, Terms, starting_from, with_spell
from gridgossip.model.network import Network
from gridgossip.model.on_off import LONG_SPELL
from gridgossip.model.plan import slot_costs
from gridgossip.model.scenario import Board, Solar
from gridgossip.model.slot_flows import wires_of
from gridgossip_agent.slots.commits import KEPT_COMMITS

# A board in one slot, with its demand and its lines. Each is None if it is not known or not held.
Orders = tuple[Board | None, float | None, Network | None]


class CommitBook:
    def __init__(
        self,
        problem: LiveProblem,
        outbox: Outbox,
        note: Note,
        pace: Pace,
        balance: Balance,
        deliver: Callable[[list[Commit]], object],
    ) -> None:
        self._problem = problem
        self._outbox = outbox
        self._note = note
        self._pace = pace
        self._balance = balance
        self._deliver = deliver
        self._last: dict[str, Commit] = {}

    def reopen(self, commits: Sequence[Commit]) -> None:
        """Go on from the latest commits of an earlier host, oldest first."""
        for commit in commits:
            self._last[commit.board] = commit
            self._problem.recall(commit)

    def on_commits(self, name: str, payload: bytes) -> None:
        steps = reports.read_commits(payload, self._outbox.provisioner.run)
        entries = []
        for step in steps:
            if name in self._last and step.slot <= self._last[name].slot:
                continue
            # The board has forgotten what came before, or had restarted while the host was away.
            is_full = len(steps) == KEPT_COMMITS
            may_follow_gap = step is steps[0] and (is_full or not self._outbox.is_open)
            follows_gap = may_follow_gap and self._note_gap(name, step.slot, is_full)
            entry = self._enter(name, step, follows_gap)
            entries.append(entry)
            self._last[name] = commit = entry.commit
            self._problem.count_peak(commit)
            if step.measurement in (None, self._problem.starts[name].measurement):
                self._problem.learn(
                    name, commit.slot + 1, commit.stored, commit.generation, commit.spell
                )
        if entries:
            self._deliver([entry.commit for entry in entries])
            self._balance.add(entries)
            self._pace.keep_up_with(self._last[name].slot + 1)
            self._outbox.provision([name])

    def _note_gap(self, name: str, slot: int, has_forgotten: bool) -> bool:
        """Whether there are slots before this one in which nobody knows what the board did."""
        known = self._problem.starts[name].slot
        if name in self._last:
            known = max(known, self._last[name].slot + 1)
        if known < slot:
            slots = self._problem.calendar.name(known, slot - 1)
            self._note("fault", name, f"what {name} did in {slots} {UNSEEN}")
            if has_forgotten:
                self._balance.unseen[name] = range(known, slot)
        return known < slot

    def _enter(self, name: str, step: Step, follows_gap: bool) -> Entry:
        problem = self._problem
        hours, now = problem.scenario.hours, problem.board(name, step.slot, 1)
        commit = Commit(step.slot, name, *step.values, cost=0.0, spell=step.spell)
        commit = replace(commit, measured=step.measured, forecast=step.forecast)
        commit = replace(commit, repeated=step.repeated)
        spell = self._spell_before(name, step, follows_gap)
        now = with_spell(now, spell, None)
        commit = replace(commit, cost=float(slot_costs(now, commit.schedule, hours)[0]))
        told = self._outbox.told(name, step.revision)
        board, demand, wires = told.at(step.slot) if told else self._as_told_earlier(step, commit)
        if problem.scenario.network:
            commit = replace(commit, bus=(board or now).bus, wires=wires)
        if board and step.measurement is not None:
            start = None if follows_gap else self._start_of(name, step, told)
            if "available" in step.measured and isinstance(board.source, Solar):
                board = board.with_series("available", np.array([step.measured["available"]]))
            if start and start.measurement == step.measurement and "stored" not in step.measured:
                stored = start.stored
            else:
                stored = _stored_before(board, commit, hours)
            board = starting_from(board, stored, start.previous if start else None, hours, spell)
            commit = replace(
                commit, terms=Terms(board, step.measurement, self._outbox.provisioner.tolerance)
            )
        return Entry(commit, step.settled, demand)

    def _as_told_earlier(self, step: Step, commit: Commit) -> Orders:
        """An earlier host gave the orders. If the file is the same, so were they."""
        problem, name = self._problem, commit.board
        slot = step.slot if step.repeated is None else step.repeated
        is_known = step.epoch in (problem.earlier_epoch, self._outbox.provisioner.epoch)
        board = problem.as_filed(name, slot) if is_known else None
        demand = commit.forecast_load - float(problem.board(name, slot, 1).load[0])
        tolerance = self._outbox.provisioner.tolerance
        holds = abs(demand) > tolerance
        wires = None
        if problem.scenario.network and (holds or name == problem.scenario.demand_board):
            outside, lines = problem.outside(slot, 1), problem.outside(step.slot, 1).network
            assert outside.network and lines  # the limits are the true ones, even if it had others
            outside = replace(outside, network=replace(outside.network, lines=lines.lines))
            outside = outside.without(problem.earlier_absent - {name})
            if abs(demand - outside.external_load[0]) <= tolerance:  # or a knob had scaled it
                wires = wires_of(outside, 0)
        return board, 0.0 if holds else None, wires

    def _spell_before(self, name: str, step: Step, follows_gap: bool) -> int:
        """By the books, or where they are silent by the board's word for the slot's end."""
        if not step.spell:
            return 0
        start = self._start_of(name, step, self._outbox.told(name, step.revision))
        if start and start.spell and not follows_gap:
            return start.spell
        return step.spell - int(np.sign(step.spell)) or -step.spell * LONG_SPELL

    def _start_of(self, name: str, step: Step, told: Told | None) -> Start | None:
        """The state in which the slot began, by the books and not by the board's own word."""
        if last := self._last.get(name):
            measurement = last.terms.measurement if last.terms else -1
            start = Start(last.slot + 1, last.stored, last.generation, measurement, last.spell)
        elif told and told.start.slot <= step.slot:
            start = told.start
        else:
            return None
        return self._problem.rested(name, start, step.slot)


def _stored_before(board: Board, commit: Commit, hours: float) -> float:
    """The energy with which a slot must have begun, to end as it did."""
    if not (battery := board.storage):
        return 0.0
    gained = replace(battery, initial=0.0).levels(np.array([commit.storage]), hours)[0]
    return float(commit.stored - gained) / battery.retention(hours)
