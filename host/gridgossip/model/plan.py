"""A fleet's schedule, and what it costs and breaks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gridgossip.model.islands import dark_islands, surpluses
from gridgossip.model.on_off import Flags
from gridgossip.model.scenario import Board, Generator, Scenario, Series, Solar
from gridgossip.model.series import spread

_NEGLIGIBLE_MISS = 1e-4  # of a store's capacity
FULL = 0.999  # of a line's limit; boards that have settled are closer than this


@dataclass(frozen=True, eq=False)
class Schedule:
    """One board's plan: `storage` is power into the battery, `stored` the energy after a slot.

    An on/off unit has `running`. In `open` slots it has not decided, and plans as if it could run
    for a part of each.
    """

    generation: Series
    storage: Series
    stored: Series
    running: Flags | None = None
    open: Flags | None = None

    @property
    def decided(self) -> Flags:
        return np.ones(len(self.generation), bool) if self.open is None else ~self.open

    @property
    def injection(self) -> Series:
        return self.generation - self.storage


@dataclass(frozen=True, eq=False)
class Plan:
    """In a network, `price` is that at the demand's bus. An island with no board has none."""

    boards: Mapping[str, Schedule]
    price: Series
    bus_prices: Mapping[str, Series] = field(default_factory=dict, kw_only=True)

    @classmethod
    def priced(
        cls, scenario: Scenario, boards: Mapping[str, Schedule], prices: Mapping[str, Series]
    ) -> "Plan":
        """In a network. If the demand's bus is dark, `price` is that at its board's."""
        network, dark = scenario.network, dark_islands(scenario)
        assert network
        lit = {bus: each for bus, each in prices.items() if network.island_of(bus) not in dark}
        at_holder = lit[scenario.boards[scenario.demand_board].bus or ""]
        return cls(boards, lit.get(network.demand_bus, at_holder), bus_prices=lit)

    @property
    def has_open_slots(self) -> bool:
        return not all(schedule.decided.all() for schedule in self.boards.values())

    @property
    def supplied(self) -> Series:
        return sum((s.injection for s in self.boards.values()), np.zeros_like(self.price))


@dataclass(frozen=True)
class Figures:
    """A plan's cost, and its worst load mismatch and broken limit as shares of the peak load."""

    cost: float
    mismatch: float
    violation: float

    def gap(self, optimum: float) -> float:
        return abs(self.cost - optimum) / (abs(optimum) or 1.0)

    def error(self, optimum: float) -> float:
        return max(self.gap(optimum), self.mismatch, self.violation)


def evaluate(scenario: Scenario, plan: Plan) -> Figures:
    """Judge a plan from its schedules alone. It must cover every board of the scenario."""
    pairs = [(board, plan.boards[name]) for name, board in scenario.boards.items()]
    excess = surpluses(scenario, {board.name: schedule.injection for board, schedule in pairs})
    # A fleet of flexible loads has no fixed load to measure against.
    peak = np.abs(scenario.total_load).max() or max(np.abs(s.injection).max() for _, s in pairs)
    broken = [violation(b, s, scenario.hours) for b, s in pairs]
    broken += overloads(scenario, plan).values()
    return Figures(
        cost=sum(total_cost(b, s, scenario.hours) for b, s in pairs),
        mismatch=float(np.abs(excess).max() / (peak or 1.0)),
        violation=float(max(broken) / (peak or 1.0)),
    )


def line_flows(scenario: Scenario, plan: Plan) -> dict[str, Series]:
    """Each line's flow, positive from its start to its end. Empty if there is no network."""
    if not (network := scenario.network):
        return {}
    sent = {name: plan.boards[name].injection - b.load for name, b in scenario.boards.items()}
    return dict(zip(network.lines, network.carried(scenario.by_bus(sent)), strict=True))


def overloads(scenario: Scenario, plan: Plan) -> dict[str, float]:
    """The lines that go past their limits, each with the most by which it does."""
    lines = scenario.network.lines if scenario.network else {}
    flows = line_flows(scenario, plan)
    excess = {name: float(np.max(np.abs(flows[name]) - line.max)) for name, line in lines.items()}
    return {name: amount for name, amount in excess.items() if amount > 0}


def congested(scenario: Scenario, plan: Plan) -> dict[str, list[int]]:
    """The lines that are full, each with the slots in which it is."""
    lines = scenario.network.lines if scenario.network else {}
    flows = line_flows(scenario, plan)
    full = {
        name: np.flatnonzero(np.abs(flows[name]) >= FULL * line.max).tolist()
        for name, line in lines.items()
        if not line.open
    }
    return {name: slots for name, slots in full.items() if slots}


def network_json(scenario: Scenario, plan: Plan) -> dict[str, object]:
    """The keys that a network adds to a command's JSON."""
    if not scenario.network:
        return {}
    full, opened = congested(scenario, plan), scenario.network.switches
    return {
        "lines": {
            name: {"flow": flow.tolist(), "congested": name in full}
            | ({"open": True} if opened[name] else {})
            for name, flow in line_flows(scenario, plan).items()
        },
        "buses": {bus: {"price": price.tolist()} for bus, price in plan.bus_prices.items()},
    }


def schedule_json(board: Board, schedule: Schedule) -> dict[str, list[float]]:
    keys = ("generation", "injection", "storage", "stored", "running", "open")
    series = {key: getattr(schedule, key) for key in keys}
    series["curtailed"] = curtailed(board, schedule)
    return {key: values.tolist() for key, values in series.items() if values is not None}


def total_cost(board: Board, schedule: Schedule, hours: float) -> float:
    """What is paid, less the value of the energy that is left."""
    left = board.storage.final_value * schedule.stored[-1] if board.storage else 0.0
    return float(slot_costs(board, schedule, hours).sum() - left)


def slot_costs(board: Board, schedule: Schedule, hours: float) -> Series:
    """What is paid in each slot. A slot that sets a new peak pays for the rise."""
    unit = board.generator
    peaks = np.maximum.accumulate(np.append(unit.peak_paid, schedule.generation))
    rate = unit.cost.rate(schedule.generation)
    if unit.on_off and schedule.running is not None:
        # In an open slot it pays as if it ran at full output for a part of the time.
        part = schedule.generation / np.where(unit.full != 0, unit.full, np.inf)
        state = np.where(schedule.decided, schedule.running, part)
        starts = np.maximum(np.diff(state, prepend=unit.on_off.running), 0)
        rate = rate - unit.cost.constant * (1 - state) + unit.on_off.start_cost / hours * starts
    if board.storage:
        rate = rate + board.storage.charge_cost * np.maximum(schedule.storage, 0)
        rate = rate + board.storage.discharge_cost * np.maximum(-schedule.storage, 0)
    return hours * rate + unit.peak_price * np.diff(peaks)


def curtailed(board: Board, schedule: Schedule) -> Series | None:
    """The free power that a solar board leaves unused; None for any other board."""
    if not isinstance(board.source, Solar):
        return None
    return np.maximum(board.source.available - schedule.generation, 0)


def violation(board: Board, schedule: Schedule, hours: float) -> float:
    """How far a schedule goes past the board's own limits, in power or energy; 0 if it does not."""
    excess = [
        *_source_excess(board.generator, schedule, hours),
        board.injection_min - schedule.injection,
        schedule.injection - board.injection_max,
    ]
    if battery := board.storage:
        charge, discharge = np.maximum(schedule.storage, 0), np.maximum(-schedule.storage, 0)
        # Not `Storage.levels`: schedules are made with that, and this must be able to fault them.
        flows = charge * battery.charge_efficiency - discharge / battery.discharge_efficiency
        flows = flows - battery.use
        stored, level, kept = np.empty_like(flows), battery.initial, battery.retention(hours)
        for slot, flow in enumerate(flows):
            stored[slot] = level = kept * level + hours * flow
        floor, ceiling = board.energy_limits(hours)
        excess += [
            np.abs(stored - schedule.stored),
            floor - stored,
            stored - ceiling,
            charge - battery.charge_max,
            discharge - battery.discharge_max,
        ]
    else:
        excess.append(np.abs(schedule.storage))
    return max(0.0, float(np.concatenate(excess).max()))


def _source_excess(unit: Generator, schedule: Schedule, hours: float) -> list[Series]:
    """An on/off unit that changes before its least time is out by its whole output."""
    power, running, rule = schedule.generation, schedule.running, unit.on_off
    ramp = np.diff(power, prepend=power[0] if unit.initial is None else unit.initial)
    up, down = unit.ramp_up * hours, unit.ramp_down * hours
    if rule is None or running is None:
        return [unit.min - power, power - unit.max, ramp - up, -ramp - down]
    decided, relaxed, (start, stop) = schedule.decided, unit.relaxed(), unit.leaps(hours)
    early = [slot for slot in rule.early_changes(running, hours) if decided[slot]]
    return [
        np.where(decided, unit.min * running, relaxed.min) - power,
        power - np.where(decided, unit.max * running, relaxed.max),
        ramp - np.where(rule.starts(running), start, up),
        -ramp - np.where(running, down, stop),
        np.abs(unit.full[early]),
    ]


@dataclass(frozen=True)
class Miss:
    """A store's limit that is out of reach: what is asked for after `slot`, and the nearest."""

    slot: int
    asked: float
    nearest: float

    @classmethod
    def worst(cls, asked: Series, nearest: Series, noise: float) -> "Miss | None":
        """Of equal misses the last, which is the deadline that the others lead up to."""
        gaps = np.abs(asked - nearest)
        if gaps.max() <= noise:
            return None
        slot = int(np.flatnonzero(gaps >= gaps.max() - noise)[-1])
        return cls(slot, float(asked[slot]), float(nearest[slot]))


def missed_limit(board: Board, hours: float) -> Miss | None:
    """The limit that has yielded most in `Board.energy_limits`.

    The `final` of a rolling run recedes with the window, so it is never missed.
    """
    if not (store := board.storage):
        return None
    floor, ceiling = board.energy_limits(hours)
    least, most = spread(store.min, len(floor)), spread(store.max, len(floor))
    noise = _NEGLIGIBLE_MISS * store.capacity
    return Miss.worst(least, np.minimum(floor, least), noise) or Miss.worst(most, ceiling, noise)
