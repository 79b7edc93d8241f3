"""Problem (5) of the paper, with the storage of its Remark 3.1, as a quadratic program."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from gridgossip.model.network import Network
from gridgossip.model.plan import Plan, Schedule, total_cost
from gridgossip.model.scenario import Board, Scenario, Series, Storage
from gridgossip.model.series import PerSlot
from gridgossip.reference.program import Indices, Program, Solution, Terms, Vector, earlier
from gridgossip.reference.sizes import Sizes
from gridgossip.reference.switching import Switch, add_switch


class Kind(Enum):
    """The kinds of limit, as messages name them."""

    CAPACITY = "capacity"
    MINIMUM = "minimum output"
    RAMP = "ramp"
    ENERGY = "stored energy"
    RATE = "storage rate"
    INJECTION = "injection"
    LINE = "line"


@dataclass(frozen=True, eq=False)
class Limit:
    """One row per slot, with the kinds of its lower and upper bounds."""

    owner: str  # a board or a line
    rows: Indices
    lower: Kind
    upper: Kind
    implied: bool = False  # follows from the others for a real battery


@dataclass(frozen=True, eq=False)
class Flows:
    """A battery with losses or costs has separate variables for its two directions."""

    battery: Storage
    charge: Indices
    discharge: Indices
    charge_rows: Indices
    discharge_rows: Indices


class Dispatch:
    """A scenario's program, and which of its variables and rows mean what.

    Cubic and higher cost terms are not in it: see `newton.minimize`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.sizes = sizes = Sizes.of(scenario)
        self.program = Program(sizes.power, sizes.middle_cost)
        self.limits: list[Limit] = []
        self.generation: dict[str, Indices] = {}
        self.charging: dict[str, Terms] = {}
        self.gained: dict[str, Terms] = {}  # the energy held, less the initial
        self.flows: dict[str, Flows] = {}
        self.switches: dict[str, Switch] = {}
        self._is_committed = False  # the on/off units' states have been fixed

        # A variable held at zero gives every row a term, even on a board that is only a load.
        nothing = self.program.variables(1)
        self.program.require([(nothing, 1.0)], 0.0, 0.0)
        self._nothing: Terms = [(nothing.repeat(scenario.slots), 0.0)]
        network, boards = scenario.network, scenario.boards
        loads = [scenario.total_load]
        if network:
            loads = list(-scenario.by_bus({name: -board.load for name, board in boards.items()}))
        # Buses by slots. With no network there is one bus.
        self.balance = np.array([self.program.require(self._nothing, each, each) for each in loads])
        for board in boards.values():
            self._add_board(board, self.balance[network.buses[board.bus or ""] if network else 0])
        if network:
            self._add_lines(network)

    def _add_lines(self, network: Network) -> None:
        """By angles and not by shift factors, which are dense, and which the boards rely on."""
        program, slots = self.program, self.scenario.slots
        angles = {bus: program.variables(slots) for bus in network.buses}
        for island in network.islands:
            held = network.demand_bus if network.demand_bus in island else island[0]
            program.require([(angles[held], 1.0)], 0.0, 0.0)
        # In multiples of a usual reactance, an angle is a power like the other variables.
        usual = np.median([abs(line.reactance) for line in network.lines.values()])
        for name, line in network.lines.items():
            if line.open:
                continue
            flow, reactance = program.variables(slots), line.reactance / usual
            drop = [(flow, reactance), (angles[line.start], -1.0), (angles[line.end], 1.0)]
            program.require(drop, reactance * line.forced, reactance * line.forced)
            program.extend(self.balance[network.buses[line.start]], [(flow, -1.0)])
            program.extend(self.balance[network.buses[line.end]], [(flow, 1.0)])
            self._limit(name, [(flow, 1.0)], -line.max, line.max, Kind.LINE)

    def _add_board(self, board: Board, balance: Indices) -> None:
        injection = list(self._nothing)
        if board.source:
            injection.append((self._add_source(board), 1.0))
        if board.storage:
            charging = self.charging[board.name] = self._add_storage(board, board.storage)
            injection += [(variables, np.negative(sign)) for variables, sign in charging]
        lower, upper = board.injection_min, board.injection_max
        if board.source or board.storage or np.max(lower) > 0 or np.min(upper) < 0:
            self._limit(board.name, injection, lower, upper, Kind.INJECTION)
        self.program.extend(balance, injection)

    def _add_source(self, board: Board) -> Indices:
        unit, slots, hours = board.generator, self.scenario.slots, self.scenario.hours
        cost = unit.cost
        power = self.program.variables(slots, hours * cost.linear, 2 * hours * cost.quadratic)
        self.generation[board.name] = power
        if unit.on_off:
            switch = self.switches[board.name] = add_switch(self.program, unit, power, hours)
            boxes = [switch.min_rows, switch.max_rows]
            self.limits += [Limit(board.name, r, Kind.RAMP, Kind.RAMP) for r in switch.ramp_rows]
        else:
            boxes = [self.program.require([(power, 1.0)], unit.min, unit.max)]
        self.limits += [Limit(board.name, rows, Kind.MINIMUM, Kind.CAPACITY) for rows in boxes]

        for kink in cost.kinks:
            steep = np.flatnonzero(kink.step)
            above = self.program.variables(len(steep), hours * kink.step[steep])
            self.program.require([(above, 1.0)], 0.0, np.inf)
            self.program.require([(power[steep], 1.0), (above, -1.0)], -np.inf, kink.power)

        if unit.peak_price:
            rise = self.program.variables(1, unit.peak_price)
            self.program.require([(rise, 1.0)], 0.0, np.inf)
            below_peak = [(power, 1.0), (rise.repeat(slots), -1.0)]
            self.program.require(below_peak, -np.inf, unit.peak_paid)

        if min(unit.ramp_up, unit.ramp_down) < np.inf and not unit.on_off:
            down, up = change = np.outer([-unit.ramp_down, unit.ramp_up], np.full(slots, hours))
            change[:, 0] += (-np.inf, np.inf) if unit.initial is None else unit.initial
            self._limit(board.name, [(power, 1.0), earlier(power, -1.0)], down, up, Kind.RAMP)
        return power

    def _add_storage(self, board: Board, battery: Storage) -> Terms:
        program, slots, hours = self.program, self.scenario.slots, self.scenario.hours
        name = board.name
        floor, ceiling = board.energy_limits(hours)
        kept = battery.retention(hours)
        charging: Terms
        if is_lossy(battery) or battery.charge_cost or battery.discharge_cost:
            charge = program.variables(slots, hours * battery.charge_cost)
            discharge = program.variables(slots, hours * battery.discharge_cost)
            # One slot can at most fill or empty it. This bounds what the relaxation can burn.
            fill = (ceiling - kept * np.append(battery.initial, floor[:-1])) / hours + battery.use
            empty = (kept * np.append(battery.initial, ceiling[:-1]) - floor) / hours
            signs = (
                self._limit_flow(
                    name, charge, battery.charge_max, fill / battery.charge_efficiency
                ),
                self._limit_flow(
                    name, discharge, battery.discharge_max, empty * battery.discharge_efficiency
                ),
            )
            self.flows[name] = Flows(battery, charge, discharge, *signs)
            charging = [(charge, 1.0), (discharge, -1.0)]
            drain = [
                (charge, -battery.charge_efficiency),
                (discharge, 1 / battery.discharge_efficiency),
            ]
        else:
            net = program.variables(slots)
            charging, drain = [(net, 1.0)], [(net, -1.0)]
            self._limit(name, charging, -battery.discharge_max, battery.charge_max, Kind.RATE)

        # (stored − initial) / hours is a power like the rest, however large the battery is.
        is_last = np.arange(slots) == slots - 1
        gain = program.variables(slots, -hours * battery.final_value * is_last)
        leak = (kept - 1) * battery.initial / hours - battery.use
        program.require([(gain, 1.0), earlier(gain, -kept), *drain], leak, leak)
        start = battery.initial
        self.gained[name] = [(gain, hours)]
        self._limit(name, self.gained[name], floor - start, ceiling - start, Kind.ENERGY)
        return charging

    def _limit_flow(self, name: str, flow: Indices, rate: PerSlot, most: Series) -> Indices:
        """Keep one direction between 0 and its rate, or else `most`. Returns the rows for 0."""
        terms, idle = [(flow, 1.0)], np.equal(rate, 0)
        # Two limits that pin a flow from both sides would have multipliers of any size.
        signs = self.program.require(terms, np.where(idle, -np.inf, 0.0), np.inf)
        self._limit(name, terms, np.where(idle, 0.0, -np.inf), rate, Kind.RATE)
        if np.isinf(rate).any():
            upper = np.where(np.isinf(rate), np.maximum(most, 0), np.inf)
            rows = self.program.require(terms, -np.inf, upper)
            self.limits.append(Limit(name, rows, Kind.ENERGY, Kind.ENERGY, implied=True))
        return signs

    def _limit(
        self, name: str, terms: Terms, lower: ArrayLike, upper: ArrayLike, kind: Kind
    ) -> None:
        if np.isfinite(lower).any() or np.isfinite(upper).any():
            self.limits.append(Limit(name, self.program.require(terms, lower, upper), kind, kind))

    def fix_states(self, values: Vector) -> bytes:
        """Hold the on/off units to their states in these values. Returns those, to compare."""
        self._is_committed, states = True, b""
        for switch in self.switches.values():
            running = values[switch.state] > switch.size / 2
            self.program.fix(switch.state_rows, np.where(running, switch.size, 0.0))
            states += running.tobytes()
        return states

    def plan(self, solution: Solution) -> Plan:
        """The schedules of a solution. `stored` is what a real battery would hold on them."""
        hours, values, schedules = self.scenario.hours, solution.values, {}
        for name, board in self.scenario.boards.items():
            generation, storage, stored = np.zeros((3, self.scenario.slots))
            if board.source:
                unit = board.generator.relaxed()
                generation = values[self.generation[name]].clip(unit.min, unit.max)
            if board.storage:
                for variables, sign in self.charging[name]:
                    storage = storage + np.multiply(sign, values[variables])
                stored = board.storage.levels(storage, hours)
            schedules[name] = Schedule(generation, storage, stored)
            if switch := self.switches.get(name):
                running = values[switch.state] > 1e-6 * switch.size
                undecided = np.full(len(running), not self._is_committed)
                schedules[name] = Schedule(
                    np.where(running, generation, 0.0), storage, stored, running, undecided
                )
        prices = -solution.multipliers[self.balance] / hours
        if not (network := self.scenario.network):
            return Plan(schedules, prices[0])
        return Plan.priced(self.scenario, schedules, dict(zip(network.buses, prices, strict=True)))

    def cost(self, solution: Solution) -> float:
        """What a solution costs, with the wear of any charging and discharging at once."""
        hours, boards = self.scenario.hours, self.scenario.boards
        schedules = self.plan(solution).boards
        total = sum(
            total_cost(boards[name], replace(schedules[name], running=None), hours)
            for name in boards
        )
        for name, switch in self.switches.items():
            total += switch.cost(boards[name].generator, solution.values, hours)
        for flows in self.flows.values():
            wear = flows.battery.charge_cost + flows.battery.discharge_cost
            total += hours * wear * overlap(flows, solution.values).sum()
        return float(total)


def is_lossy(battery: Storage) -> bool:
    return battery.charge_efficiency * battery.discharge_efficiency < 1


def overlap(flows: Flows, values: Vector) -> Series:
    """The power that goes in and out in the same slot."""
    return np.minimum(values[flows.charge], values[flows.discharge])
