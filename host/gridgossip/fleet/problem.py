"""The problem as it stands: the file, plus all that has been streamed, measured or turned since."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.fleet.incoming.inputs import PRICES, Input, check_board
from gridgossip.fleet.incoming.reports import Report
from gridgossip.fleet.outgoing.provision import Start
from gridgossip.fleet.timeline import Timeline
from gridgossip.model.by_clock import with_clocks
from gridgossip.model.calendar import Calendar
from gridgossip.model.commit import Commit, starting_from
from gridgossip.model.on_off import spell_after
from gridgossip.model.scenario import DEMAND, Board, Grid, Scenario, Series, SeriesKey, Solar
from gridgossip.model.series import stretch
from gridgossip.model.snapshot import Knobs
from gridgossip.tuning import perunit
from gridgossip.tuning.bases import Bases
from gridgossip_agent.dispatch.planner import LONGEST_REST
from gridgossip_agent.protocol import wire

# Float32 can leave a full battery this share of its capacity beyond a limit.
_ROUNDING = 1e-5


class LiveProblem:
    def __init__(self, scenario: Scenario, rolling: bool) -> None:
        self.scenario, self._rolling = scenario, rolling
        self.timeline = Timeline(scenario)
        self.starts = {name: Start.of(board) for name, board in scenario.boards.items()}
        self.peaks: dict[str, float] = {}  # the highest import that each grid tie has committed
        self.knobs = Knobs()
        self.runs_devices = False  # not in a simulation: a driver may switch real power
        self.least_ms = 0  # the least time per round, which `Pace` sets
        self.earlier_epoch: int | None = None  # of an earlier host that had the same file
        self.earlier_absent: frozenset[str] = frozenset()  # the boards that it was doing without
        self._heard: dict[str, int] = {}  # the latest slot whose start is the board's own word
        self._measurements = 0

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.scenario)

    def rested(self, name: str, start: Start, slot: int) -> Start:
        """Where a board that has been off since `start` stands as `slot` begins."""
        if slot <= start.slot:
            return start
        stored, count = start.stored, min(slot - start.slot, LONGEST_REST)
        if battery := self.board(name, start.slot, count).storage:
            levels = replace(battery, initial=stored).levels(np.zeros(count), self.scenario.hours)
            stored = max(float(levels[-1]), 0.0)
        spell = start.spell and spell_after(start.spell, False, slot - start.slot)
        return replace(start, slot=slot, stored=stored, previous=0.0, spell=spell)

    def assume_rest(self, name: str, slot: int) -> None:
        self.starts[name] = self.rested(name, self.starts[name], slot)

    def learn(
        self, name: str, slot: int, stored: float, previous: float | None, spell: int = 0
    ) -> bool:
        """Take a board's own word on the state in which it began `slot`. False if it is no news."""
        if slot <= self._heard.get(name, 0):
            return False
        self._heard[name] = slot
        self.starts[name] = replace(
            self.starts[name], slot=slot, stored=stored, previous=previous, spell=spell
        )
        return True

    def recall(self, commit: Commit) -> None:
        """Take a commit that an earlier host logged, perhaps after its last word to this one."""
        name, slot = commit.board, commit.slot + 1
        if name in self.starts:
            self.count_peak(commit)
            if slot > self.starts[name].slot:
                self.learn(name, slot, commit.stored, commit.generation, commit.spell)
            self._heard[name] = slot

    def count_peak(self, commit: Commit) -> None:
        if isinstance(self.scenario.boards[commit.board].source, Grid):
            self.peaks[commit.board] = max(self.peaks.get(commit.board, 0.0), commit.generation)

    def edit(self, scenario: Scenario, slot: int) -> None:
        """Take an edited file. A battery keeps its charge unless `initial` was edited too."""
        old, starts = self.scenario.boards, {}
        for name, board in scenario.boards.items():
            given = Start.of(board, slot)
            if name not in old:
                start = self.arrival(board, slot)
            elif given.stored != Start.of(old[name]).stored:
                start = self._measured(self.starts[name], given.stored)
            else:
                start = self.starts[name]
            starts[name] = (
                start if start.slot else replace(start, previous=given.previous, spell=given.spell)
            )
        self.scenario, self.starts = scenario, starts
        self.timeline = self.timeline.for_scenario(scenario)
        self.knobs = replace(self.knobs, out=self.knobs.out & frozenset(scenario.boards))

    def arrival(self, board: Board, slot: int) -> Start:
        """The start of a board that is added to the file. Until then it was off."""
        start = Start.of(board, slot)
        return (
            self._measured(replace(start, previous=0.0, spell=0), start.stored) if slot else start
        )

    def _measured(self, start: Start, stored: float) -> Start:
        """Its number is one that the board has not had, even in an earlier stay in the fleet."""
        self._measurements = (max(self._measurements, start.measurement) + 1) % wire.COUNTER_LIMIT
        return replace(start, stored=stored, measurement=self._measurements)

    def take(self, change: Input, present: int, bases: Bases) -> list[SeriesKey]:
        """Apply all of an input, or raise InputError and apply none of it.

        Returns the series that it has changed in the present window.
        """
        timeline, scenario = self.timeline.for_scenario(self.scenario), self.scenario
        for key, values in change.series.items():
            timeline.set(key, change.slot, values)
            prices = timeline.all_values(PRICES) if key[1] in PRICES else None
            if prices is not None and not bases.covering(scenario, prices).can_hold(prices):
                cause = f"the {key[1]} of {key[0]} is far beyond the prices of this fleet"
                fix = f"send values in {scenario.currency}/{scenario.power_unit}h"
                raise InputError(Problem(cause, fix))
            name, export_price = key[0], (key[0], "export_price")
            cannot_export = (
                name and key[1] == "import_price" and not scenario.boards[name].generator.min.any()
            )
            if cannot_export and export_price not in change.series:
                # Its export price is never paid, but must stay below a negative import price.
                timeline.set(export_price, change.slot, np.minimum(values, 0.0).tolist())
        lengths = [np.size(values) for values in change.series.values()]
        count = max(change.slot + max(lengths, default=0) - present, 0) + scenario.slots
        demand = self._outside(timeline, present, count).external_load
        touched = {name or scenario.demand_board for name, _ in change.series}
        for name in sorted(touched | change.stored.keys()):
            board = timeline.board(name, present, count)
            check_board(board, present)
            if name in change.stored and board.storage:
                board = replace(board, storage=replace(board.storage, initial=change.stored[name]))
            if what := perunit.beyond_range(board, board.load + demand, scenario.hours, bases):
                cause = f"the {what} of {name} is far beyond the range of this fleet"
                raise InputError(Problem(cause, f"send values in {scenario.power_unit}"))
        before, self.timeline, window = self.timeline, timeline, (present, scenario.slots)
        for name, stored in change.stored.items():
            self.starts[name] = self._measured(self.starts[name], stored)
        return [
            key
            for key in change.series
            if (before.values(key, *window) != timeline.values(key, *window)).any()
        ]

    def holder(self, present: Collection[str]) -> str:
        """Unit r, or its stand-in while it is away."""
        candidates = (self.scenario.demand_board, *self.scenario.boards)
        return next((name for name in candidates if name in present), candidates[0])

    def demand(self, first: int, count: int) -> Series:
        """All that unit r is told: the demand, and the loads at a network's buses."""
        return self.outside(first, count).external_load

    def outside(self, first: int, count: int) -> Scenario:
        return self._outside(self.timeline, first, count)

    def _outside(self, timeline: Timeline, first: int, count: int) -> Scenario:
        """The scenario with its demand and its network over these slots."""
        scale, network = self.knobs.load_scale, timeline.network(first, count)
        if network:
            shares = self.knobs.ratings
            loads = {bus: scale * load for bus, load in network.loads.items()}
            lines = {n: replace(k, max=k.max * shares.get(n, 1)) for n, k in network.lines.items()}
            network = replace(network, loads=loads, lines=lines)
        demand = scale * timeline.values(DEMAND, first, count)
        return replace(self.scenario, demand=demand, network=network)

    def board(self, name: str, first: int, count: int) -> Board:
        board = self.timeline.board(name, first, count, self._rolling)
        if isinstance(board.source, Solar):
            board = board.with_series("available", board.source.available * (1 - self.knobs.cloud))
        if isinstance(board.source, Grid) and self.knobs.outage:
            for limit in ("import_max", "export_max"):
                board = board.with_series(limit, np.zeros(count))
        if isinstance(board.source, Grid) and name in self.peaks:
            board = replace(board, source=replace(board.source, peak_paid=self.peaks[name]))
        return board

    def as_filed(self, name: str, slot: int) -> Board | None:
        """With limits that hold whichever configuration a board had; None if some were streamed.

        A board that was cut off may not have heard of those, nor of a cloud or an outage.
        """
        if self.timeline.streamed_to(name) - {"load", *PRICES}:
            return None
        return self.timeline.board(name, slot, 1, self._rolling)

    def actual(self, key: SeriesKey, first: int, count: int) -> Series | None:
        """What a meter will read, if the file says. The audience's knobs act on it too."""
        if not (self._rolling and key in self.scenario.actual):
            return None
        values = stretch(self.scenario.actual[key], self.scenario.slots, first, count)
        clocks = self.scenario.by_clock.get((key[0], f"actual_{key[1]}"), ())
        values = with_clocks(values, clocks, first)
        if key == DEMAND:
            return values * self.knobs.load_scale
        return values * (1 - self.knobs.cloud) if key[1] == "available" else values

    def window(self, first: int, reports: Mapping[str, Report | None]) -> Scenario:
        """What the boards in `reports` are solving, from the state that each says it is in."""
        scenario = self.scenario
        boards = {
            name: self._as_reported(self.board(name, first, scenario.slots), reports[name])
            for name in scenario.boards
            if name in reports
        }
        outside = self.outside(first, scenario.slots)
        holder = self.holder(boards)
        return replace(
            outside, boards=boards, demand_board=holder, forecasts={}, actual={}, by_clock={}
        )

    def _as_reported(self, board: Board, report: Report | None) -> Board:
        start: Start | Report = self.starts[board.name]
        if report and (report.window or report.metered):
            start = report
        stored = board.storage.rounded_inside(start.stored, _ROUNDING) if board.storage else 0.0
        board = starting_from(board, stored, start.previous, self.scenario.hours, start.spell)
        if report and report.metered:
            surprise, available = report.metered
            board = replace(board, load=np.append(board.load[0] + surprise, board.load[1:]))
            if available is not None and isinstance(board.source, Solar):
                later = board.source.available[1:]
                board = board.with_series("available", np.append(available, later))
        if report and report.knob is not None and board.hardware:
            pins = board.hardware.pins
            if pins.knob_controls == "load":
                board = replace(board, load=board.load + report.knob * pins.knob_max)
            else:
                board = board.with_series("available", board.series()["available"] * report.knob)
        return board


def refuse_fixed_changes(old: Scenario, new: Scenario) -> None:
    for key in ("name", "power_unit", "slot_minutes"):
        if getattr(new, key) != getattr(old, key):
            fix = f"put it back to {getattr(old, key)}, or stop and start the run"
            raise InputError(Problem(f"{key} cannot change during a run", fix, new.path))
