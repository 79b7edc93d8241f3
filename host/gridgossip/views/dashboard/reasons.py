"""Says what holds a board or a line in the present slot, from the plan and the prices alone.

At the optimum a unit runs where one more unit of power costs the price, unless a limit is in the
way. So each sentence either shows that the two are equal, or names the limit.
"""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from gridgossip.model.calendar import Calendar
from gridgossip.model.network import Line
from gridgossip.model.on_off import Flags
from gridgossip.model.plan import FULL, Schedule, congested
from gridgossip.model.scenario import (
    Board,
    FlexibleLoad,
    Generator,
    Grid,
    Series,
    Solar,
    Source,
    Storage,
)
from gridgossip.model.series import spread
from gridgossip.model.snapshot import Snapshot

# Powers and prices are equal within this share of their usual size.
_NEAR = 2e-3
_CONNECTION = "the limit of its connection to the bus"
_NO_BREAK = "\N{NO-BREAK SPACE}"


def reach(unit: Generator, hours: float) -> tuple[float, float]:
    """The outputs that its ramps allow in the present slot."""
    if unit.initial is None:
        return -inf, inf
    if unit.on_off and not unit.on_off.running:
        return -inf, float(unit.leaps(hours)[0][0])
    return unit.initial - unit.ramp_down * hours, unit.initial + unit.ramp_up * hours


def is_cut_off(source: Source | None) -> bool:
    """A grid tie that can carry nothing in the present slot, by the switch or by its limits."""
    return isinstance(source, Grid) and not (source.import_max[0] or source.export_max[0])


class Reasons:
    def __init__(self, snapshot: Snapshot, board: Board, schedule: Schedule, price: Series) -> None:
        scenario = snapshot.scenario
        self._snapshot = snapshot
        self._board = board
        self._schedule = schedule
        self._prices = price
        self._price = float(price[0])
        self._hours = scenario.hours
        usual = np.abs(scenario.total_load).max() / len(scenario.boards)
        self._little = _NEAR * float(max(usual, np.abs(schedule.injection).max()))
        self._cent = _least_price(snapshot, price)

    def sentence(self) -> str:
        board, injection = self._board, self._schedule.injection[0]
        limits = (board.injection_min, board.injection_max)
        is_full = any(self._is(injection, np.ravel(limit)[0]) for limit in limits)
        if board.source and board.storage and is_full:
            # Behind a full connection, the bus's price says nothing of its source or its store.
            return f"At {_CONNECTION}."
        parts = []
        if board.source:
            parts.append(self._source())
        if board.storage:
            store = self._store(board.usable_storage())
            parts.append(f"its store is {store}" if parts else store)
        text = "; ".join(parts) or "only a load: it pays the price, whatever that is"
        return f"{text[0].upper()}{text[1:]}."

    def _source(self) -> str:
        source, unit = self._board.source, self._board.generator
        output = float(self._schedule.generation[0])
        if unit.on_off and (sentence := self._on_or_off(unit)):
            return sentence
        # Either side of the output, since the cost may have a kink there.
        around = np.array([[output - self._little], [output + self._little]])
        less, more = unit.cost.marginal(around)[:, 0]
        wants_more = bool(self._price > more + self._cent)
        wants_less = bool(self._price < less - self._cent)
        at_max = self._is(output, unit.max[0])
        at_min = self._is(output, unit.min[0])
        if (wants_more and not at_max) or (wants_less and not at_min):
            return self._held_back(unit, wants_more)
        if isinstance(source, Solar):
            return self._sun(float(source.available[0]), output)
        if isinstance(source, Grid):
            return self._grid(source, output, wants_more, wants_less)
        cost = self._money(float(unit.cost.marginal(np.array([output]))[0]))
        price = self._money(self._price)
        if isinstance(source, FlexibleLoad):
            if wants_more or wants_less:
                extent = "as little as it may" if wants_more else "all that it can"
                return f"taking {extent}: power is worth {cost} to it, and the price is {price}"
            return f"taking power up to where more is worth just the price, {price}"
        if wants_more:
            return f"at its maximum: the price, {price}, is above its cost of {cost}"
        if wants_less:
            state = "off" if self._is(output, 0) else "at its minimum"
            return f"{state}: its cost of {cost} is above the price, {price}"
        if more - less > 4 * self._cent and unit.cost.kinks:
            return f"at a step in its cost: more would cost {self._money(more)}, above the price"
        return f"running where its cost of one more unit meets the price, {price}"

    def _on_or_off(self, unit: Generator) -> str | None:
        """None if it runs for its prices' sake, like any other unit."""
        rule, running = unit.on_off, self._schedule.running
        assert rule and running is not None
        if running[0] == rule.running and (bound := rule.slots_bound(self._hours)):
            if rule.running:
                return f"running: once started, it must run until {self._time(bound)}"
            return f"off: once stopped, it must stay off until {self._time(bound)}"
        if not running[0]:
            return f"off: {self._why_off(unit, running)}"
        output = self._schedule.generation[0]
        cost = unit.cost.rate(self._schedule.generation)[0]
        if output * self._price >= cost - self._cent * abs(output):
            return None
        if rule.running and rule.start_cost and running[1:].any():
            return f"running on at a loss: a new start would cost {self._sum(rule.start_cost)}"
        return "running at a loss: without it the price would be higher, or the load not met"

    def _why_off(self, unit: Generator, running: Flags) -> str:
        assert unit.on_off
        start_cost, full = unit.on_off.start_cost, unit.full
        if not full[0]:
            return "it is not available now"
        average, price = unit.cost.rate(full)[0] / full[0], self._money(self._price)
        if full[0] < 0:
            worth = f"power is worth {self._money(average)} to it, and the price is {price}"
            is_dear = self._price >= average - self._cent
            return worth if is_dear else f"{worth}, but would be more if it ran"
        if self._is_short():
            return f"nothing could take the {self._power(unit.min[0])} that it gives at least"
        why = f"running costs {self._money(average)} at best"
        if start_cost and not unit.on_off.running:
            why = f"starting costs {self._sum(start_cost)}"
        if not running.any():
            return f"{why}, and the plan has no need of it"
        first, last = int(running.argmax()), self._stores_run_out()
        if last is not None:
            return f"{why}, and the battery can last until {self._time(last)}"
        return f"{why}, and it is not needed until {self._time(first)}"

    def _stores_run_out(self) -> int | None:
        """The first slot in which the stores could no longer give what it plans to."""
        assert self._snapshot.plan
        output, slots = self._schedule.generation, self._snapshot.scenario.slots
        energy, power = np.zeros((2, slots))
        for name, board in self._snapshot.scenario.boards.items():
            if store := board.storage:
                plan = self._snapshot.plan.boards[name]
                floor = replace(store, keeps_reserves=True).limits(slots, self._hours)[0]
                energy += (plan.stored - floor) * store.discharge_efficiency / self._hours
                power += store.discharge_max + plan.storage
        fails = (output.cumsum() > energy + self._little) | (output > power + self._little)
        return int(fails.argmax()) if energy.any() and fails.any() else None

    def _is_short(self) -> bool:
        return self._snapshot.shortfall is not None and bool(self._snapshot.shortfall[0] > 0)

    def _held_back(self, unit: Generator, wants_more: bool) -> str:
        """The price alone would move it, and its own minimum and maximum would let it."""
        board, outputs = self._board, self._schedule.generation
        limit = board.injection_max if wants_more else board.injection_min
        if self._is(self._schedule.injection[0], np.ravel(limit)[0]):
            return f"at {_CONNECTION}"
        if self._is(outputs[0], reach(unit, self._hours)[wants_more]):
            return f"at its ramp limit: it cannot {'rise' if wants_more else 'fall'} any faster"
        ramp = -unit.ramp_down if wants_more else unit.ramp_up
        steps = [self._is(step, ramp * self._hours) for step in np.diff(outputs)]
        if steps and steps[0]:
            then = self._time([*steps, False].index(False))
            if wants_more:
                return f"holding back: its ramp limit must let it come down by {then}"
            return f"running early, at a loss: its ramp limit must let it climb for {then}"
        if unit.peak_price and wants_more:
            return f"holding its import at {self._power(outputs[0])}: a higher peak is charged for"
        return f"at {self._power(outputs[0])}, held by its limits in later slots"

    def _sun(self, available: float, output: float) -> str:
        if self._is(available, 0):
            return "idle: there is no sun"
        if self._is(output, available):
            return f"giving all that the sun offers, {self._power(available)}: it costs nothing"
        snapshot = self._snapshot
        full = congested(snapshot.scenario, snapshot.plan) if snapshot.plan else {}
        line = next((f", with line {name} full" for name, at in full.items() if 0 in at), "")
        return f"curtailed by {self._power(available - output)}: nothing can take more{line}"

    def _grid(self, grid: Grid, output: float, wants_more: bool, wants_less: bool) -> str:
        if is_cut_off(grid):
            return "cut off: it can neither import nor export now"
        buy, sell = self._money(grid.import_price[0]), self._money(grid.export_price[0])
        if output > self._little:
            if wants_more:
                return f"at its import limit: the price is above its tariff of {buy}"
            return f"importing at {buy}, which sets the price"
        if output < -self._little:
            if wants_less:
                return f"at its export limit: the price is below the {sell} that exports earn"
            return f"exporting at {sell}, which sets the price"
        if wants_more or wants_less:
            return f"idle: it may not {'import' if wants_more else 'export'} now"
        return f"idle: importing at {buy} is too dear, and exporting at {sell} earns too little"

    def _store(self, store: Storage) -> str:
        power, levels = self._schedule.storage, self._schedule.stored
        slots = len(power)
        floor, ceiling = replace(store, keeps_reserves=True).limits(slots, self._hours)
        charge_max = spread(store.charge_max, slots)[0]
        discharge_max = spread(store.discharge_max, slots)[0]
        sells = np.flatnonzero(power < -self._little)
        buys = np.flatnonzero(power > self._little)
        if not (charge_max or discharge_max):
            return "away: it is not plugged in" if store.timetable else "not connected now"
        if sentence := self._at_its_reserves(store):
            return sentence
        if power[0] > self._little:
            how = "charging at its full rate" if self._is(power[0], charge_max) else "charging"
            return f"{how} at {self._money(self._price)}, {self._purpose(floor, sells)}"
        if power[0] < -self._little:
            if self._is(-power[0], discharge_max):
                return f"discharging at its full rate, for {self._money(self._price)}"
            if self._is_level(levels[0], floor[0]):
                return f"giving the last that it can spare, for {self._money(self._price)}"
            return f"discharging: its charge is worth no more later than {self._money(self._price)}"
        is_empty = self._is_level(levels[0], floor[0])
        if len(sells) and not (len(buys) and buys[0] < sells[0]):
            then = (
                f"{self._time(sells[0])}, when the price is {self._money(self._prices[sells[0]])}"
            )
            state = "full, and saving" if self._is_level(levels[0], ceiling[0]) else "saving"
            return f"{state} its charge for {then}"
        if len(buys):
            then = f"{self._time(buys[0])}, when the price is {self._money(self._prices[buys[0]])}"
            return f"{'at its minimum, and ' * is_empty}waiting to charge at {then}"
        return "resting: no price ahead makes it worth charging or discharging"

    def _at_its_reserves(self, store: Storage) -> str | None:
        power, level = self._schedule.storage[0], self._schedule.stored[0]
        shortfall, margin = self._snapshot.shortfall, self._little * self._hours
        if shortfall is not None and shortfall[0] > 0 and self._is_level(level, store.reserve):
            return "giving its last" if power < -self._little else "empty: it has no more to give"
        if store.backup <= store.reserve:
            return None
        if power < -self._little and level < store.backup - margin:
            return "spending its backup, so that the load is served"
        if power > self._little and store.initial < store.backup - margin:
            return f"refilling its backup, at {self._money(self._price)}"
        if abs(power) <= self._little and self._is_level(level, store.backup):
            return f"keeping its backup of {self._power(store.backup)}h for an outage"
        return None

    def _purpose(self, floor: Series, sells: NDArray[np.intp]) -> str:
        """Energy that is bought now serves until the store next touches its floor."""
        levels = self._schedule.stored
        due = next((k for k in range(len(levels)) if self._is_level(levels[k], floor[k])), None)
        if len(sells) and (due is None or sells[0] <= due):
            served = sells if due is None else sells[sells <= due]
            dearest = self._prices[served] >= self._prices[served].max() - self._cent
            best = served[dearest.argmax()]
            if self._prices[best] <= self._price + self._cent:
                return f"which keeps the price as low at {self._time(best)}"
            return f"to sell at {self._time(best)} for {self._money(self._prices[best])}"
        if due is None:
            return "for what its energy is worth after this plan"
        while due + 1 < len(floor) and floor[due + 1] > floor[due]:
            due += 1  # a floor that climbs leads up to a deadline
        return f"to hold {self._power(floor[due])}h at {self._time(due + 1)}"

    def _is(self, power: float, limit: float) -> bool:
        return bool(abs(power - limit) <= self._little)

    def _is_level(self, energy: float, limit: float) -> bool:
        return self._is(energy / self._hours, limit / self._hours)

    def _time(self, slot: int) -> str:
        return _time(self._snapshot, slot)

    def _power(self, power: float) -> str:
        return _power(self._snapshot, power)

    def _sum(self, money: float) -> str:
        return f"{money:,.2f}{_NO_BREAK}{self._snapshot.scenario.currency}"

    def _money(self, price: float) -> str:
        return _money(self._snapshot, 0.0 if abs(price) <= self._cent else price)


def line_reason(snapshot: Snapshot, line: Line, flow: Series, limit: Series) -> str:
    assert snapshot.plan
    if line.open:
        return "Open: it carries nothing, and its two ends are joined only by other lines, if any."
    if line.start not in snapshot.plan.bus_prices:
        return "It carries nothing: no board is on its island."
    source, sink = (line.start, line.end) if flow[0] >= 0 else (line.end, line.start)
    prices = np.array([snapshot.plan.bus_prices[bus][0] for bus in (source, sink)])
    source, sink = (f"bus {bus}" if bus.isdigit() else bus for bus in (source, sink))
    carries = f"{_power(snapshot, abs(flow[0]))} from {source} to {sink}"
    full = np.abs(flow) >= FULL * limit
    if full[0]:
        cent = _least_price(snapshot, prices)
        if np.ptp(prices) <= cent:
            return f"Just full, with {carries}: more room would save nothing now."
        here, there = (_money(snapshot, p * (abs(p) > cent)) for p in prices)
        return f"Full, with {carries}. So the price splits: {here} at {source}, {there} at {sink}."
    if np.isinf(limit[0]):
        return f"It carries {carries}, and has no limit."
    spare = f"It carries {carries}, with {_power(snapshot, limit[0] - abs(flow[0]))} to spare"
    return f"{spare}. It fills at {_time(snapshot, full.argmax())}." if full.any() else f"{spare}."


def _least_price(snapshot: Snapshot, prices: Series) -> float:
    """Prices can all be zero, so the fleet's costs have a say in what is usual."""
    costs = (abs(board.generator.cost.linear[0]) for board in snapshot.scenario.boards.values())
    return _NEAR * float(max(np.median(np.abs(prices)), min(filter(None, costs), default=0.0)))


def _time(snapshot: Snapshot, slot: int | np.integer) -> str:
    calendar = Calendar.of(snapshot.scenario)
    day, time = calendar.day_and_time(snapshot.window + int(slot))
    is_today = day == calendar.day_and_time(snapshot.window)[0] or time == "00:00"
    return time if is_today else f"{time} on {day}"


def _power(snapshot: Snapshot, power: float) -> str:
    return f"{_figure(power)}{_NO_BREAK}{snapshot.scenario.power_unit}"


def _money(snapshot: Snapshot, price: float) -> str:
    scenario = snapshot.scenario
    return f"{_figure(price)}{_NO_BREAK}{scenario.currency}/{scenario.power_unit}h"


def _figure(value: float) -> str:
    digits = f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.3g}"
    return "0" if "e" in digits else digits.replace("-", "−")
