"""Which line limits the boards watch. Each, like each island, is a row of the firmware's `Lines`.

Every row lengthens every message, so a limit is watched only if it could bind. The choice rests on
the boards' bounds and on their own plans, never on the reference solver.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridgossip.model.islands import dark_islands, surpluses
from gridgossip.model.network import Network, Table
from gridgossip.model.scenario import Board, Scenario, Series

# A line, and 1 for its limit from its start to its end or −1 for the way back.
Limit = tuple[str, int]

_FEW = 4  # limits that are all watched from the start
_MOST_ROWS = 400  # limits × slots that are watched before any plan has asked for them
_MOST_ADDED = 12  # at once, since relieving the worst lines often relieves the rest
_NEARLY_FULL = 0.9  # such lines come along, as the flow that is turned away will go somewhere
_NO_INFLUENCE = 1e-6  # a spread of shift factors below which no plan changes a flow
_ROUNDING = 1e-9
_AMPLE = 100.0  # per unit and board; more room than this would only cost precision
_MOST_FACTORS = 5_000_000  # lines × boards × slots, above which bounds are not worth working out


@dataclass(frozen=True, eq=False)
class Watch:
    scenario: Scenario
    limits: tuple[Limit, ...] = ()

    @classmethod
    def opening(cls, scenario: Scenario, can_grow: bool) -> Watch:
        """All that could bind, unless they are many and the boards' plans can choose among them."""
        if not (network := scenario.network):
            return cls(scenario)
        if can_grow and _is_vast(scenario, network):
            return cls(scenario)
        watch = cls(scenario)._with(_could_bind(scenario, network))
        return cls(scenario) if can_grow and len(watch.limits) > _FEW else watch

    def switched(self, network: Network) -> Watch:
        """For this network's open lines; itself if they are the same. Every flow may change."""
        if network.switches == self._network.switches:
            return self
        scenario = replace(self.scenario, network=self._network.switched(network.switches))
        return Watch.opening(scenario, can_grow=True)

    def covering(self, held: Scenario) -> Watch | None:
        """With all that boards which hold these series could pass, with no host to add to it.

        It is itself if it has them all, and None if they are too many.
        """
        network = held.network
        assert network
        if _is_vast(held, network):
            return None
        if held.actual or any(map(_measures, held.boards.values())):  # a reading can be anything
            limited = (n for n, k in network.lines.items() if np.isfinite(k.max).any())
            found = [(name, way) for name in limited for way in (1, -1)]
        else:
            found = _could_bind(held, network, may_leave=True)
        wider = self._with(limit for limit in found if limit not in self.limits)
        if wider.limits == self.limits:
            return self
        fits = len(wider.limits) <= max(_FEW, _MOST_ROWS // self.scenario.slots)
        return wider if fits else None

    def widened(self, network: Network, flows: Table, excess: float) -> Watch:
        """With the limits that these flows pass by more than `excess`; itself if there are none."""
        limits = network.limits(flows.shape[1])
        fullness: dict[Limit, float] = {}
        passed = set()
        for way in (1, -1):
            shares = (way * flows / np.maximum(limits, excess)).max(axis=1)
            beyond = (way * flows - limits).max(axis=1) > excess
            for name, share, is_beyond in zip(network.lines, shares, beyond, strict=True):
                if share > _NEARLY_FULL and (name, way) not in self.limits:
                    fullness[name, way] = share
                    passed |= {(name, way)} if is_beyond else set()
        if not passed:
            return self
        ranked = sorted(fullness, key=lambda limit: (limit not in passed, -fullness[limit]))
        added = self._with(ranked).limits[len(self.limits) :][:_MOST_ADDED]
        return Watch(self.scenario, self.limits + added) if passed & set(added) else self

    def _with(self, limits: Iterable[Limit]) -> Watch:
        """A line that feeds only loads is left out: no plan can help it."""
        new = Watch(self.scenario, tuple(limits))
        useful = (limit for limit, size in zip(new.limits, new._sizes, strict=True) if size)
        return Watch(self.scenario, (*self.limits, *useful))

    @property
    def islands(self) -> int:
        """The rows of the load in a network that is in pieces, or else 0."""
        network = self.scenario.network
        return len(self._balances) if network and len(network.islands) > 1 else 0

    @property
    def rows(self) -> int:
        """Of the boards' `Lines`; 0 if they need none."""
        return (self.islands or 1) + len(self.limits) if self.islands or self.limits else 0

    def reliefs(self, board: Board) -> list[float]:
        """All that a board is told of the wires: how far its power counts in each row."""
        column = self._weights[:, self._network.buses[board.bus or ""]]
        return list(column[0 if self.islands else 1 :].tolist())

    def series(self, outside: Scenario | None, holder: str, base: float) -> dict[str, Series]:
        """Per unit, what each row would leave if unit r served all of the external load.

        `outside` has that load and the limits, for as many slots as are wanted, and the boards that
        are present. Any other board than unit r has no `outside`, and gets zeros.
        """
        rooms, stranded = np.zeros((self.islands + len(self.limits), 1)), np.zeros(1)
        if outside:
            assert outside.network
            surplus = outside.by_bus({holder: outside.external_load})
            dark = outside.network.membership[dark_islands(outside)].sum(axis=0) > 0
            stranded, surplus[dark] = -surplus[dark].sum(axis=0), 0.0
            rooms = self._weights @ surplus / base
            ample, first = _AMPLE * len(self.scenario.boards), len(self._lit)
            spare = self._spare(outside.network, surplus.shape[1]) / base
            rooms[first:] = np.clip(rooms[first:] + spare, -ample, ample)
            rooms = rooms[first - self.islands :]
        series = {f"room{index}": room for index, room in enumerate(rooms)}
        return series | ({"stranded": stranded / base} if self.islands else {})

    def _spare(self, network: Network, slots: int) -> Table:
        """What each limit leaves with no load at all, in the measure of its row."""
        forced, limits = network.flows(np.zeros((len(network.buses), 1))), network.limits(slots)
        row = {name: number for number, name in enumerate(network.lines)}
        spare = [limits[row[name]] - way * forced[row[name]] for name, way in self.limits]
        return np.reshape(spare, (-1, slots)) / self._sizes[:, None]

    def bus_prices(self, row_prices: Table) -> dict[str, Series]:
        """From the price of each row."""
        return dict(zip(self._network.buses, self._weights.T @ row_prices, strict=True))

    @property
    def _network(self) -> Network:
        assert self.scenario.network
        return self.scenario.network

    @cached_property
    def _lit(self) -> list[int]:
        """The islands that have a board."""
        dark = set(dark_islands(self.scenario))
        return [island for island in range(len(self._network.islands)) if island not in dark]

    @cached_property
    def _balances(self) -> Table:
        """Those islands by buses: 1 where the bus is on the island."""
        return np.asarray(self._network.membership[self._lit].toarray())

    @cached_property
    def _factors(self) -> Table:
        """Limits by buses. While its island's load is met, a row can be centred on its boards."""
        if not self.limits:
            return np.zeros((0, len(self._network.buses)))
        names, ways = zip(*self.limits, strict=True)
        factors = self._network.shift_factors(names) * np.array(ways)[:, None]
        boards = self._balances[:, _rows(self.scenario)]
        means = factors[:, _rows(self.scenario)] @ boards.T / boards.sum(axis=1)
        return np.asarray(factors - means @ self._balances)

    @cached_property
    def _sizes(self) -> Series:
        """Each row's root mean square over the boards, which makes it weigh as the load's does."""
        sizes = np.sqrt(np.mean(self._factors[:, _rows(self.scenario)] ** 2, axis=1))
        return np.where(sizes > _NO_INFLUENCE, sizes, 0.0)

    @cached_property
    def _weights(self) -> Table:
        """Rows by buses. Each has a mean square of 1 over the boards, as a single balance has."""
        shares = self._balances[:, _rows(self.scenario)].mean(axis=1, keepdims=True)
        return np.vstack([self._balances / np.sqrt(shares), -self._factors / self._sizes[:, None]])


def _rows(scenario: Scenario) -> list[int]:
    assert scenario.network
    return [scenario.network.buses[board.bus or ""] for board in scenario.boards.values()]


def _is_vast(scenario: Scenario, network: Network) -> bool:
    return len(network.lines) * len(scenario.boards) * scenario.slots > _MOST_FACTORS


def _measures(board: Board) -> bool:
    return bool(board.device or (board.hardware and board.hardware.pins.knob is not None))


def _could_bind(scenario: Scenario, network: Network, may_leave: bool = False) -> list[Limit]:
    """The limits that some injections within the boards' bounds would pass, with the load met."""
    boards, load = scenario.boards, scenario.total_load
    bounds = np.array([_bounds(board, scenario.hours) for board in boards.values()])
    lows, highs = bounds[:, 0], bounds[:, 1]
    if may_leave:  # a board that has left sends nothing, as if it served just its own load
        own = np.array([board.load for board in boards.values()])
        lows, highs = np.minimum(lows, own), np.maximum(highs, own)
    sizes = np.abs([lows, highs])
    unlimited = 1e3 * (np.abs(load).max() + sizes[np.isfinite(sizes)].sum())
    lows, highs = lows.clip(min=-unlimited), highs.clip(max=unlimited)
    at_lowest = {n: low - b.load for (n, b), low in zip(boards.items(), lows, strict=True)}
    flows, limits = network.flows(scenario.by_bus(at_lowest)), network.limits(scenario.slots)
    wanted, spans = -surpluses(scenario, dict(zip(boards, lows, strict=True))), highs - lows
    homes = np.array([network.island_of(board.bus) for board in boards.values()])
    found = []
    factors = network.shift_factors()[:, _rows(scenario)]
    for name, row, flow, limit in zip(network.lines, factors, flows, limits, strict=True):
        island = network.island_of(network.lines[name].start)
        there = np.flatnonzero(homes == island)
        for way in (1, -1):
            # The flow is greatest when the boards that add most to it are the first to serve.
            order = there[np.argsort(-way * row[there])]
            so_far = np.minimum(spans[order].cumsum(axis=0), wanted[island])
            served = np.diff(so_far, axis=0, prepend=0)
            if (way * (flow + row[order] @ served) > limit * (1 + _ROUNDING)).any():
                found.append((name, way))
    return found


def _bounds(board: Board, hours: float) -> tuple[Series, Series]:
    """The least and the most that a board can inject in each slot."""
    low, high = board.generator.min, board.generator.max
    if store := board.storage:
        fill = (store.capacity / hours + store.use) / store.charge_efficiency
        low = low - np.minimum(store.charge_max, fill)
        high = high + np.minimum(store.discharge_max, max(store.capacity, store.initial) / hours)
    return np.maximum(low, board.injection_min), np.minimum(high, board.injection_max)
