"""The same fleet with no batteries, rolled through the same windows by the reference solver.

A car or a tank is there for its own sake. It stays, as a load that does what the boards planned.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridgossip.model.commit import NOISE, Commit, imbalance, starting_from
from gridgossip.model.day import Saving
from gridgossip.model.plan import Schedule, slot_costs
from gridgossip.model.scenario import Board, Grid, Scenario, Storage
from gridgossip.model.snapshot import Snapshot
from gridgossip.runs.judge import Judge


class NoStorage:
    def __init__(self) -> None:
        self._saving: Saving | None = None
        self._judge = Judge()
        self._outputs: dict[str, float] = {}  # its own in the slot before, for the ramps
        self._peaks: dict[str, float] = {}

    def compare(self, last: Snapshot, commits: Mapping[str, Commit]) -> Saving | None:
        """Add a slot, given the fleet's last plan in it. Returns the total so far."""
        boards = last.scenario.boards
        batteries = {
            n: b.storage for n, b in boards.items() if b.storage and _is_battery(b.storage)
        }
        # With on/off units it would take a search in every slot, for which a run has no time.
        if last.scenario.switched or not (batteries or self._saving):
            return None
        total = self._saving or Saving()
        cost_without = self._run_slot(last)
        if cost_without is None or not _meet_the_load(commits, last.scenario):
            self._saving = replace(total, left_out=total.left_out + 1)
        else:
            gained = sum(commits[name].stored - each.initial for name, each in batteries.items())
            self._saving = replace(
                total,
                slots=total.slots + 1,
                cost=total.cost + sum(commit.cost for commit in commits.values()),
                cost_without=total.cost_without + cost_without,
                gained=total.gained + gained,
            )
        return self._saving

    def _run_slot(self, last: Snapshot) -> float | None:
        """What the window's first slot costs, or None if the window's load cannot be met."""
        assert last.plan
        scenario, plans, hours = last.scenario, last.plan.boards, last.scenario.hours
        boards = {n: self._stripped(b, plans[n], hours) for n, b in scenario.boards.items()}
        optimum = self._judge.rule_on(replace(scenario, boards=boards)).optimum
        self._outputs = {}
        if optimum is None:
            return None
        cost = 0.0
        for name, board in boards.items():
            schedule, store = optimum.plan.boards[name], scenario.boards[name].storage
            if store and not _is_battery(store):  # its own costs are the same on both sides
                board = replace(board, storage=store)
                schedule = replace(schedule, storage=plans[name].storage)
            cost += float(slot_costs(board, schedule, hours)[0])
            self._outputs[name] = float(schedule.generation[0])
            self._peaks[name] = max(board.generator.peak_paid, self._outputs[name])
        return cost

    def _stripped(self, board: Board, plan: Schedule, hours: float) -> Board:
        name, store = board.name, board.storage
        board = replace(board, storage=None)
        if store and not _is_battery(store):
            board = replace(
                board,
                load=board.load + plan.storage,
                injection_min=board.injection_min + plan.storage,
                injection_max=board.injection_max + plan.storage,
            )
        if store and not board.source:
            board = replace(board, injection_min=-np.inf, injection_max=np.inf)
        if isinstance(board.source, Grid) and name in self._peaks:
            board = replace(board, source=replace(board.source, peak_paid=self._peaks[name]))
        if name in self._outputs:
            board = starting_from(board, 0.0, self._outputs[name], hours)
        return board


def _meet_the_load(commits: Mapping[str, Commit], scenario: Scenario) -> bool:
    """A fleet that leaves load unserved would seem to save its cost."""
    unmet = sum(each.unserved for each in commits.values()) - imbalance(commits.values())
    sizes = [*np.abs(scenario.total_load), *(abs(each.generation) for each in commits.values())]
    return commits.keys() == scenario.boards.keys() and bool(abs(unmet) <= NOISE * max(sizes))


def _is_battery(store: Storage) -> bool:
    return not (store.timetable or np.any(store.use)) and bool(np.any(store.discharge_max))
