"""A fleet's per-unit bases: the power and the price that count as 1 on every board."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridgossip.model.scenario import Board, Generator, Scenario, Series, Solar
from gridgossip.model.series import spread
from gridgossip.model.storage import Storage
from gridgossip.tuning.prices import PriceScale, price_levels
from gridgossip_agent.dispatch.units.switched import STARTS_AN_HOUR

# The merit order is sampled at this many outputs of each unit.
_STEPS = 32
# The fleet's price response is measured between loads this far either side of the real one.
_SWING = 0.2
_HIGHEST_CAP = 1000.0
_MESH_HEADROOM = 10.0
_WIDENINGS = 16
_SUN_CREDIT = 0.01
# In multiples of the dearest price that the load needs: the most that counts towards the price
# base; the spread from which a single plan gets a ceiling; and that ceiling.
_COUNTED, _TOO_WIDE, _CEILING = 3.0, 3000.0, 100.0


@dataclass(frozen=True)
class Bases:
    """One per-unit of power and of price in the file's units, and two per-unit magnitudes."""

    power: float
    price: float
    price_cap: float  # where a board sheds load rather than bid higher
    elasticity: float  # how much power a board typically adds for one per-unit of price
    hours: float = 1.0  # of a slot
    sun_credit: float = 0.0  # how far below nothing the sun is offered, so that batteries take it
    scale: PriceScale = field(default_factory=PriceScale)  # of prices, before they are per unit

    def covering(self, scenario: Scenario, prices: Series) -> "Bases":
        """For a run that will also meet these prices."""
        bases = replace(self, scale=PriceScale.closing_the_gap(price_levels(scenario, prices)))
        needed = price_cap(scenario, bases._dearest(prices))
        return replace(bases, price_cap=max(self.price_cap, needed))

    def can_hold(self, prices: ArrayLike) -> bool:
        return self._dearest(prices) < _HIGHEST_CAP

    def _dearest(self, prices: ArrayLike) -> float:
        return float(self.scale.told(np.abs(prices)).max(initial=0)) / self.price


def choose_bases(scenario: Scenario, rolling: bool = False) -> Bases:
    """Rough magnitudes from the merit order, with no ramps or lines. No plan is made."""
    scale = PriceScale.closing_the_gap(price_levels(scenario))
    told = scale.restate_all(scenario)
    order = _sized_order(told)
    needed = order.needed_price(told) or min(price_levels(told), default=1.0)
    if order.dearest > _TOO_WIDE * needed and not rolling:  # a later window could need more
        scale = replace(scale, ceiling=_CEILING * needed)
        told = scale.restate_all(scenario)
        order = _sized_order(told)
    load = told.total_load
    price = float(np.sqrt(np.mean(order.prices(load) ** 2)))
    # Where the sun covers nearly everything, the units' own costs set the scale.
    dearest = order.dearest + _peak_price(told)
    price = max(price, order.middling / 4)
    # A price that storage lets the fleet avoid must not dwarf those that decide the plan.
    counted = _COUNTED * max(needed, _peak_price(told), dearest / _HIGHEST_CAP * 10)
    price = max(min(price, counted), dearest / _HIGHEST_CAP * 10)
    swing = _SWING * order.size
    ends = [np.minimum(order.prices(load + each), 10 * counted) for each in (-swing, swing)]
    rise = float((ends[1] - ends[0]).mean()) / price
    return Bases(
        power=order.size / len(told.boards),
        price=price,
        price_cap=price_cap(told, dearest / price),
        elasticity=2 * _SWING / max(rise, 0.01),
        hours=told.hours,
        sun_credit=_sun_credit(told, order, price),
        scale=scale,
    )


def _sized_order(scenario: Scenario) -> "_MeritOrder":
    load = scenario.total_load
    size = float(np.abs(load).mean()) or _flexible_load(scenario) or 1.0
    # Exports, flexible loads and a battery's trading can dwarf the load, and then set the scale.
    for _ in range(_WIDENINGS):
        wide = _MeritOrder(scenario, 4 * size)
        turnover = float(np.mean(np.abs(load) + wide.intake(load))) + _stored(scenario, wide)
        if turnover < 2 * size:
            break
        size = turnover
    return _MeritOrder(scenario, size)


def price_cap(scenario: Scenario, dearest: float) -> float:
    """Above any price that a load which can be met needs, given the dearest marginal cost.

    Meeting one slot's load can mean ramping a dear unit through the slots around it, or paying a
    battery's losses.
    """
    boards = scenario.boards.values()
    ramped = max(_slots_to_cross(board, scenario) for board in boards)
    kept = min(
        (
            s.charge_efficiency
            * s.discharge_efficiency
            * s.retention(scenario.hours * scenario.slots)
            for s in (board.storage for board in boards)
            if s
        ),
        default=1.0,
    )
    # In a mesh, one more unit behind a full line can mean moving many from a cheap to a dear unit.
    mesh = _MESH_HEADROOM if scenario.network and scenario.network.loops else 1.0
    return min(dearest * mesh * (4 + 2 * ramped) / kept, _HIGHEST_CAP)


def _peak_price(scenario: Scenario) -> float:
    """What a peak adds to the price of energy, if it all falls in one slot."""
    return max(board.generator.peak_price for board in scenario.boards.values()) / scenario.hours


def _slots_to_cross(board: Board, scenario: Scenario) -> float:
    unit = board.generator
    ramp, span = min(unit.ramp_up, unit.ramp_down) * scenario.hours, unit.max.max() - unit.min.min()
    if ramp == np.inf:
        return 0.0
    return float(span / ramp if span < ramp * scenario.slots else scenario.slots)


def _sun_credit(scenario: Scenario, order: "_MeritOrder", price: float) -> float:
    """Small beside anything that taking more sun could cost, so that it only breaks ties."""
    boards = scenario.boards.values()
    stores = [board.storage for board in boards if board.storage]
    if not (stores and any(isinstance(board.source, Solar) for board in boards)):
        return 0.0
    costs = [order.least_penalty]
    for store in stores:
        terms = (store.charge_cost, store.discharge_cost, store.charge_cost + store.discharge_cost)
        costs += [abs(term) for term in (*terms, min(store.final_value, 0.0)) if term]
    return min(_SUN_CREDIT, min(costs) / price / 2)


def _stored(scenario: Scenario, order: "_MeritOrder") -> float:
    """The mean power that passes through storage, if it buys below one price and sells above."""
    stores = [board.storage for board in scenario.boards.values() if board.storage]
    if not stores:
        return 0.0
    span = scenario.hours * scenario.slots
    cycles = max(1.0, span / 24)
    room = sum(
        min(cycles * s.capacity / span, float(np.mean(s.charge_max + s.discharge_max)))
        for s in stores
    )
    held = sum(max(s.initial - float(np.max(s.min)), 0.0) for s in stores) / span
    needed = sum(max(s.final or 0.0, float(np.max(s.min))) - s.initial for s in stores) / span
    needed += sum(float(np.mean(s.use)) for s in stores)
    surplus = order.supply_by_price() - scenario.total_load
    bought, sold = np.maximum(surplus, 0).mean(axis=1), np.maximum(-surplus, 0).mean(axis=1)
    return float(max(min(room, np.minimum(bought + held, sold).max()), needed))


def _flexible_load(scenario: Scenario) -> float:
    lows = np.array([board.generator.min for board in scenario.boards.values()])
    return float(-lows[np.isfinite(lows) & (lows < 0)].sum()) / scenario.slots


def _as_offered(unit: Generator) -> Generator:
    """An on/off unit as it bids in a slot that it has not decided."""
    if not unit.on_off:
        return unit
    constant = unit.cost.constant + STARTS_AN_HOUR * unit.on_off.start_cost
    return replace(unit, cost=replace(unit.cost, constant=constant)).relaxed()


class _MeritOrder:
    """Every slot's supply curve for powers of about `size`: blocks of output, cheapest first."""

    def __init__(self, scenario: Scenario, size: float) -> None:
        units = [_as_offered(board.generator) for board in scenario.boards.values()]
        self.size, reach = size, 2 * max(size, float(np.abs(scenario.total_load).max()))
        lows = [np.clip(-reach, unit.min, unit.max) for unit in units]
        edges = [
            np.linspace(low, np.clip(reach, unit.min, unit.max), _STEPS + 1)
            for unit, low in zip(units, lows, strict=True)
        ]
        costs = np.concatenate(
            [u.cost.marginal((e[1:] + e[:-1]) / 2) for u, e in zip(units, edges, strict=True)]
        )
        widths = np.concatenate([np.diff(each, axis=0) for each in edges])
        paid = np.abs(costs[(widths > 0) & (costs != 0)])
        stores = [board.storage for board in scenario.boards.values() if board.storage]
        wear = [abs(s.charge_cost) + abs(s.discharge_cost) + abs(s.final_value) for s in stores]
        self.dearest = float(paid.max(initial=0) + max(wear, default=0)) or 1.0
        # The least that any unit pays to be rid of power.
        self.least_penalty = float(-costs[(widths > 0) & (costs < 0)].max(initial=-np.inf))
        self.middling = float(np.median(paid)) if paid.size else self.dearest
        self._lows, self._blocks = np.array(lows), (costs, widths)
        order = np.argsort(costs, axis=0)
        self._costs = np.take_along_axis(costs, order, axis=0)
        self._supply = np.sum(lows, axis=0) + np.take_along_axis(widths, order, axis=0).cumsum(
            axis=0
        )

    def intake(self, load: Series) -> Series:
        """The power that units draw from the bus at the clearing price."""
        costs, widths = self._blocks
        prices = self.prices(load)
        cheaper, marginal = widths * (costs < prices), widths * (costs == prices)
        wanted = load - self._lows.sum(axis=0) - cheaper.sum(axis=0)
        share = np.clip(wanted / np.maximum(marginal.sum(axis=0), 1e-9 * self.size), 0, 1)
        running = (cheaper + share * marginal).reshape(len(self._lows), _STEPS, -1)
        return np.asarray(np.maximum(-self._lows - running.sum(axis=1), 0).sum(axis=0))

    def supply_by_price(self) -> NDArray[np.float64]:
        """Each slot's supply, with a row for each of some prices that span the units' costs."""
        costs, widths = self._blocks
        offered = costs[widths > 0] if widths.any() else np.zeros(1)
        prices = np.quantile(offered, np.linspace(0, 1, _STEPS))
        running = [(widths * (costs < price)).sum(axis=0) for price in prices]
        return np.asarray(self._lows.sum(axis=0) + running)

    def prices(self, load: Series) -> Series:
        block = np.minimum((self._supply < load).sum(axis=0), len(self._costs) - 1)
        return np.asarray(self._costs[block, np.arange(len(load))])

    def needed_price(self, scenario: Scenario) -> float:
        """About the dearest price that a plan pays, or forgoes, once stores have moved energy."""
        costs, widths = self._blocks
        stores = [board.storage for board in scenario.boards.values() if board.storage]
        wear = [abs(s.charge_cost) + abs(s.discharge_cost) + max(s.final_value, 0) for s in stores]
        levels = np.unique(np.append(costs[widths > 0], [0.0, *wear]))
        spare = self._lows.sum(axis=0) - scenario.total_load

        def will_do(price: float) -> bool:
            surplus = spare + (widths * (costs <= price)).sum(axis=0)
            cheap = [store for store, cost in zip(stores, wear, strict=True) if cost <= price]
            return _stores_can_cover(cheap, surplus + 1e-6 * self.size, scenario.hours)

        highest = levels[min(bisect_left(levels.tolist(), True, key=will_do), len(levels) - 1)]
        return float(max(highest, -self.prices(scenario.total_load).min(), 0.0))


def _stores_can_cover(stores: list[Storage], surplus: Series, hours: float) -> bool:
    """Each store in turn takes all that is spare, and gives all that lacks."""
    for store in stores:
        store = replace(store, keeps_reserves=True)
        floor, ceiling = store.limits(len(surplus), hours)
        limits = (store.charge_max, store.discharge_max, store.use)
        charge, discharge, use = (spread(each, len(surplus)) for each in limits)
        gain, loss = store.charge_efficiency, store.discharge_efficiency
        level, surplus = store.initial, surplus.copy()
        for k in range(len(surplus)):
            level = level * store.retention(hours) - hours * use[k]
            room = (ceiling[k] - level) / hours / gain
            above = (level - floor[k]) / hours
            least = -above * (loss if above > 0 else 1 / gain)
            power = max(min(surplus[k], charge[k], room), -discharge[k], least)
            level += hours * power * (gain if power > 0 else 1 / loss)
            surplus[k] -= power
    return bool((surplus >= 0).all())
