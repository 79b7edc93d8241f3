"""What a run from Python gives back, and how it is gathered."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np
from numpy.typing import NDArray

from gridgossip.errors import GridGossipError
from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.bills import BilledSchedule, billed
from gridgossip.model.commit import Commit, unserved_energy
from gridgossip.model.plan import Schedule, line_flows
from gridgossip.model.scenario import Series
from gridgossip.model.snapshot import Event, Snapshot
from gridgossip.runs.history import BoardHistory, History, Traffic
from gridgossip.runs.judge import opening_notes
from gridgossip.runs.recorder import Recorder


@dataclass(frozen=True, eq=False)
class Committed:
    """What a rolling run has done. Every array has one value for each slot that has passed."""

    cost: Series
    load: Series
    unserved: Series
    price: Series
    settled: NDArray[np.bool_]
    boards: Mapping[str, Schedule]
    unserved_energy: float  # in all; `unserved` is power, and negative for a surplus


@dataclass(frozen=True, eq=False)
class Result:
    """A plan's arrays have one value per slot, in the file's units."""

    converged: bool
    rounds: int
    cost: float
    optimum: float | None  # None if the central solver failed, as `notes` then says
    price: Series
    boards: Mapping[str, BilledSchedule]
    # `round`, `cost`, `mismatch` and `error`, and in a simulation `messages` and `bytes`, each
    # with one value per sample.
    history: Mapping[str, Series] = field(repr=False)
    notes: tuple[str, ...] = ()  # what the command would print as notes
    events: tuple[str, ...] = ()  # and what it would print as the run goes on
    slot: int = 0  # at which the plan starts
    shortfall: Series = field(default_factory=lambda: np.zeros(0))
    line_flows: Mapping[str, Series] = field(default_factory=dict)
    bus_prices: Mapping[str, Series] = field(default_factory=dict)
    committed: Committed | None = None  # None unless the run is rolling
    messages: int | None = None  # of gossip, repeats included; None over a real broker
    bytes: int | None = None
    # With `every_round`: each board's price and injection at each sample.
    board_history: Mapping[str, BoardHistory] = field(default_factory=dict, repr=False)


class Collector:
    """Listens to a run from its start. Refuses one plan for a load that cannot be met."""

    def __init__(self, supervisor: Supervisor, recorder: Recorder, traffic: Traffic | None) -> None:
        self._supervisor = supervisor
        self._recorder = recorder
        self.notes = opening_notes(supervisor, recorder.judge)
        self._events: list[str] = []
        self._traffic = traffic
        self._history = History(traffic, supervisor.settings.every_round)
        self._commits: list[Commit] = []
        recorder.on_sample = self._history.add
        recorder.on_event = self._keep_event
        recorder.on_commits = self._commits.extend

    def _keep_event(self, event: Event) -> None:
        (self.notes if event.kind == "note" else self._events).append(event.text)

    def result(self, end: Snapshot) -> Result:
        end = self._recorder.with_optimum(end, is_last=True)
        if end.plan is None or end.figures is None or end.shortfall is None:
            raise GridGossipError(
                "\n  ".join(["the fleet stopped with no plan", *self._events[-5:]])
            )
        messages, size = self._traffic() if self._traffic else (None, None)
        return Result(
            converged=end.converged,
            rounds=end.round,
            cost=end.figures.cost,
            optimum=end.optimum,
            price=end.plan.price,
            boards=billed(end.scenario, end.plan),
            history=self._history.columns(),
            notes=tuple(self.notes),
            events=tuple(self._events),
            slot=end.window,
            shortfall=end.shortfall,
            line_flows=line_flows(end.scenario, end.plan),
            bus_prices=end.plan.bus_prices,
            committed=self._committed() if self._supervisor.settings.rolling else None,
            messages=messages,
            bytes=size,
            board_history=self._history.boards(),
        )

    def _committed(self) -> Committed:
        """A board that was away did nothing, and nobody knows what its battery held."""
        supervisor, slots = self._supervisor, self._supervisor.clock.slot
        cost, load, unserved = np.zeros((3, slots))
        price = np.full(slots, nan)
        boards = {
            name: Schedule(np.zeros(slots), np.zeros(slots), np.full(slots, nan))
            for name in supervisor.roster.members
        }
        for name in {commit.board for commit in self._commits if commit.spell} & boards.keys():
            boards[name] = replace(boards[name], running=np.zeros(slots, bool))
        for commit in self._commits:
            slot, schedule = commit.slot, boards[commit.board]
            schedule.generation[slot] = commit.generation
            schedule.storage[slot] = commit.storage
            schedule.stored[slot] = commit.stored
            if schedule.running is not None:
                schedule.running[slot] = commit.spell > 0
            cost[slot] += commit.cost
            load[slot] += commit.load
            unserved[slot] += commit.unserved
            if np.isnan(price[slot]) or commit.board == supervisor.problem.scenario.demand_board:
                price[slot] = commit.price
        settled = ~np.isnan(price)
        settled[[mark.slot for mark in supervisor.marks]] = False
        lost = unserved_energy(self._commits, supervisor.problem.scenario.hours)
        return Committed(cost, load, unserved, price, settled, boards, lost)
