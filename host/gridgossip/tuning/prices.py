"""Prices too far apart for float32, restated so that they keep their order and the optimum.

People write an outage, or lost load, as a price of 999,999. Beside it a board cannot tell 0.10 from
0.30. But all that such a price says is "only if nothing else will do", and a hundred times the
dearest of the rest says that as well. So the boards are told that instead, and the prices that
they find up there are scaled back for display. Costs are always counted at the user's prices.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from gridgossip.model.scenario import Board, Scenario, Series, Solar

_GAP = 100.0  # what is left between ordinary prices and huge ones
_LEAST_SHRINK = 3.0
_ALIKE = 1e-4  # huge prices that differ by a smaller share count as one


@dataclass(frozen=True)
class PriceScale:
    """In the file's units. By default it changes nothing."""

    huge_above: float = inf
    shrink: float = 1.0  # huge prices are divided by this,
    ceiling: float = inf  # and beyond this, each further decade adds only as much again

    @classmethod
    def closing_the_gap(cls, levels: Series) -> "PriceScale":
        """Shrinks the most that it can while ordinary costs stay far too small to matter among the
        huge prices: even the least difference between those is still `_GAP` times as large."""
        best = cls()
        for top in np.flatnonzero(levels[1:] > _LEAST_SHRINK * _GAP * levels[:-1]):
            huge = levels[top + 1 :]
            steps = np.diff(huge, prepend=0.0)
            shrink = float(steps[steps > _ALIKE * huge].min() / (_GAP * levels[top]))
            if shrink > max(best.shrink, _LEAST_SHRINK):
                best = cls(float(levels[top]) * _GAP / 4, shrink)
        return best

    def told(self, prices: ArrayLike) -> Series:
        size = np.abs(prices)
        size = np.where(size > self.huge_above, size / self.shrink, size)
        if self.ceiling < inf:
            size = np.minimum(
                size, self.ceiling * (1 + np.log10(np.maximum(size / self.ceiling, 1)))
            )
        return np.asarray(np.copysign(size, prices))

    def meant(self, prices: Series) -> Series:
        """Of prices that the boards have found. None that a plan needs is above the ceiling."""
        return np.where(np.abs(prices) > self.huge_above, prices * self.shrink, prices)

    def restate(self, board: Board, hours: float) -> Board:
        """The board with the prices that it is told."""
        if self == PriceScale():
            return board
        if store := board.storage:
            keys = ("charge_cost", "discharge_cost", "final_value")
            told = {key: float(self.told(getattr(store, key))) for key in keys}
            board = replace(board, storage=replace(store, **told))  # type: ignore[arg-type]
        if board.source is None or isinstance(board.source, Solar):
            return board
        unit = board.generator
        slopes = _slopes(board)
        told_slopes = self.told(slopes)
        share = np.divide(
            told_slopes[0], slopes[0], out=np.ones_like(slopes[0]), where=slopes[0] != 0
        )
        steps = zip(unit.cost.kinks, np.diff(told_slopes, axis=0), strict=True)
        cost = replace(
            unit.cost,
            linear=told_slopes[0],
            quadratic=share * unit.cost.quadratic,
            kinks=tuple(replace(kink, step=step) for kink, step in steps),
        )
        peak_price = float(self.told(unit.peak_price / hours)) * hours
        return replace(board, source=replace(unit, cost=cost, peak_price=peak_price))

    def restate_all(self, scenario: Scenario) -> Scenario:
        boards = {
            name: self.restate(each, scenario.hours) for name, each in scenario.boards.items()
        }
        return replace(scenario, boards=boards)


def as_told(scenario: Scenario, prices: Series) -> Series:
    """For judging which digits mean something: a huge price must not hide the ordinary ones."""
    return PriceScale.closing_the_gap(price_levels(scenario)).told(prices)


def price_levels(scenario: Scenario, more: ArrayLike = ()) -> Series:
    """Every size of price in the fleet but 0, in rising order."""
    found: list[ArrayLike] = [more]
    load = float(np.abs(scenario.total_load).max())
    for board in scenario.boards.values():
        unit = board.generator
        found += [_slopes(board), unit.peak_price / scenario.hours]
        if unit.cost.quadratic.any() or unit.cost.higher:
            # A curve has every price along it, so no gap may be found there.
            least, most = np.clip(-load, unit.min, unit.max), np.clip(load, unit.min, unit.max)
            found.append(unit.cost.marginal(np.linspace(least, most, 33)))
        if store := board.storage:
            found.append([store.charge_cost, store.discharge_cost, store.final_value])
    levels = np.unique(np.abs(np.concatenate([np.ravel(each) for each in found])))
    return levels[levels > 0]


def _slopes(board: Board) -> Series:
    """The marginal cost of each straight piece, by slot."""
    cost = board.generator.cost
    return np.cumsum([cost.linear, *(kink.step for kink in cost.kinks)], axis=0)
