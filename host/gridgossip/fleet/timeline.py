"""Every series of a fleet by slot number: the file's values, and those streamed in on top."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gridgossip.model.by_clock import ByClock, possible_values, with_clocks
from gridgossip.model.network import Network
from gridgossip.model.scenario import DEMAND, Board, Generator, Scenario, Series, SeriesKey
from gridgossip.model.series import stretch
from gridgossip.model.storage import STORAGE_SERIES


@dataclass
class _Streamed:
    values: dict[int, float] = field(default_factory=dict)
    held: tuple[int, float] | None = None  # from this slot on, wherever `values` has none


class Timeline:
    """Past the end of a file's series, its last horizon repeats."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._given: dict[SeriesKey, Series] = {DEMAND: scenario.demand}
        for name, board in scenario.boards.items():
            self._given |= {(name, key): values for key, values in board.series().items()}
        if scenario.network:
            series = scenario.network.series(scenario.slots)
            self._given |= {(None, key): values for key, values in series.items()}
        self._given |= scenario.forecasts
        self._streamed: dict[SeriesKey, _Streamed] = {}

    def values(self, key: SeriesKey, first: int, count: int) -> Series:
        result = stretch(self._given[key], self._scenario.slots, first, count)
        result = with_clocks(result, self._clocks(key), first)
        if streamed := self._streamed.get(key):
            if streamed.held:
                result[max(streamed.held[0] - first, 0) :] = streamed.held[1]
            result = np.array([streamed.values.get(first + k, v) for k, v in enumerate(result)])
        return result

    def board(self, name: str, first: int, count: int, rolling: bool = False) -> Board:
        board = self._scenario.boards[name]
        if rolling and board.storage:
            # From the file's series and not the window's, since a board takes `final` only once.
            board = replace(board, storage=board.storage.for_rolling())

        def given(key: str, length: int) -> Series:
            return self.values((name, key), first, length)

        for key in board.series().keys() - STORAGE_SERIES.keys():
            board = board.with_series(key, given(key, count))
        if board.storage:
            storage = board.storage.during(first, count, self._scenario.hours, given)
            board = replace(board, storage=storage)
        return _with_kinks_stretched(board, count)

    def network(self, first: int, count: int) -> Network | None:
        if not (network := self._scenario.network):
            return None
        keys = (key for key in self._given if key[0] is None)
        return network.with_series({key[1]: self.values(key, first, count) for key in keys})

    def set(self, key: SeriesKey, first: int, values: float | list[float]) -> None:
        """A list covers one slot per value. A number holds until something replaces it."""
        streamed = self._streamed.get(key, _Streamed())
        if isinstance(values, list):
            streamed = replace(streamed, values=streamed.values | dict(enumerate(values, first)))
        else:
            earlier = {slot: value for slot, value in streamed.values.items() if slot < first}
            if streamed.held:
                since = streamed.held[0]
                earlier = dict.fromkeys(range(since, first), streamed.held[1]) | earlier
            streamed = _Streamed(earlier, (first, values))
        self._streamed[key] = streamed

    def streamed_to(self, name: str) -> frozenset[str]:
        return frozenset(key for board, key in self._streamed if board == name)

    def all_values(self, names: Collection[str]) -> Series:
        """Every value that a series with one of these names has in any slot."""
        keys = (key for key in self._given if key[1] in names)
        found = [possible_values(self._given[key], self._clocks(key)) for key in keys]
        for key, streamed in self._streamed.items():
            if key[1] in names:
                found.append(np.array([*streamed.values.values(), *(streamed.held or ())[1:]]))
        return np.concatenate([np.zeros(0), *found])

    def forget_before(self, slot: int) -> None:
        for streamed in self._streamed.values():
            streamed.values = {at: value for at, value in streamed.values.items() if at >= slot}
            if streamed.held:
                streamed.held = (max(streamed.held[0], slot), streamed.held[1])

    def for_scenario(self, scenario: Scenario) -> "Timeline":
        """Keep what was streamed, except where the file now says something new."""
        timeline = Timeline(scenario)
        for key, streamed in self._streamed.items():
            same = key in timeline._given and np.array_equal(timeline._given[key], self._given[key])
            if same and timeline._clocks(key) == self._clocks(key):
                timeline._streamed[key] = streamed
        return timeline

    def dump(self) -> list[Any]:
        return [[*key, list(s.values.items()), s.held] for key, s in self._streamed.items()]

    def restore(self, dumped: list[Any]) -> None:
        for board, name, values, held in dumped:
            if (board, name) in self._given:
                self._streamed[board, name] = _Streamed(dict(values), held)

    def _clocks(self, key: SeriesKey) -> tuple[ByClock, ...]:
        return self._scenario.by_clock.get(key, ())


def _with_kinks_stretched(board: Board, count: int) -> Board:
    """A generator's `points` are the same in every slot, however many slots there are."""
    source = board.source
    if not isinstance(source, Generator) or not source.cost.kinks:
        return board
    kinks = tuple(replace(kink, step=np.resize(kink.step, count)) for kink in source.cost.kinks)
    return replace(board, source=replace(source, cost=replace(source.cost, kinks=kinks)))
