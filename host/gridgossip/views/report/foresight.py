"""What the committed slots would have cost had the fleet known them all in advance.

The problem is put together from the log alone: the same power served, under the limits and costs
that each board had, with every store ending where it did. What was committed is one answer to
it, so the optimum can be no dearer, and the difference is the price of not knowing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf

import numpy as np

from gridgossip import reference
from gridgossip.errors import GridGossipError
from gridgossip.model.commit import Commit
from gridgossip.model.plan import Schedule, slot_costs
from gridgossip.model.scenario import Board, Cost, Generator, Kink, Scenario, Series, Storage
from gridgossip.runlog import Run
from gridgossip.runlog.terms import UNBOUNDED

MOST_BOARD_SLOTS = 100_000  # beyond which the solve would hold up the report


@dataclass(frozen=True, eq=False)
class Foresight:
    costs: Series | None = None  # of each slot from the first committed to the last
    why_not: str = ""


class _Unknown(Exception):
    """The only argument says why the log does not give the problem."""


@lru_cache(maxsize=2)
def perfect_foresight(run: Run) -> Foresight:
    """Only for a run in which something was measured."""
    if not any(commit.measured for commit in run.commits):
        return Foresight()
    try:
        scenario = _problem(run)
        plan = reference.solve(scenario).plan
    except _Unknown as unknown:
        return Foresight(why_not=str(unknown))
    except (GridGossipError, ArithmeticError, ValueError):
        return Foresight(why_not="the central solver found no optimum")
    costs = [slot_costs(b, plan.boards[n], scenario.hours) for n, b in scenario.boards.items()]
    return Foresight(np.sum(costs, axis=0))


def _problem(run: Run) -> Scenario:
    first, slots = run.commits[0].slot, run.commits[-1].slot + 1 - run.commits[0].slot
    names = list(dict.fromkeys(commit.board for commit in run.commits))
    if slots * len(names) > MOST_BOARD_SLOTS:
        raise _Unknown(f"boards times slots is over {MOST_BOARD_SLOTS:,}")
    if not all(commit.terms for commit in run.commits):
        raise _Unknown("the log lacks the limits of some commits")
    if any(commit.spell for commit in run.commits):
        raise _Unknown("it has on/off units, whose best starts and stops take a long search")
    rows: dict[str, list[Commit | None]] = {name: [None] * slots for name in names}
    served = np.zeros(slots)
    for commit in run.commits:
        rows[commit.board][commit.slot - first] = commit
        served[commit.slot - first] += commit.generation - commit.storage
    minutes = run.calendar.slot_minutes
    boards = {name: _History(row, minutes / 60).board() for name, row in rows.items()}
    return Scenario(run.name, slots, minutes, names[0], served, boards)


class _History:
    """One board over the run. Its limits make room for what it did, and while away it rests."""

    def __init__(self, commits: Sequence[Commit | None], hours: float) -> None:
        self._hours = hours
        self._ran = np.array([commit is not None for commit in commits])
        self._commits = [commit for commit in commits if commit]
        self._terms = [commit.terms.board for commit in self._commits if commit.terms]
        self._tolerance = max(c.terms.tolerance for c in self._commits if c.terms)
        self._generation = self._spread([commit.generation for commit in self._commits])
        self._storage = self._spread([commit.storage for commit in self._commits])

    def board(self) -> Board:
        net = self._generation - self._storage
        board = Board(
            self._commits[0].board,
            np.zeros_like(net),
            self._generator(),
            self._store(),
            np.minimum(self._spread([each.injection_min for each in self._terms]), net),
            np.maximum(self._spread([each.injection_max for each in self._terms]), net),
        )
        done = Schedule(self._generation, self._storage, np.zeros_like(net))
        logged = self._spread([commit.cost for commit in self._commits])
        error = np.abs(slot_costs(board, done, self._hours) - logged).sum()
        if not error <= 1e-3 * np.abs(logged).sum() + 1e-9:
            raise _Unknown(f"the costs of {board.name} changed their form, or are not in the log")
        return board

    def _generator(self) -> Generator:
        units, output = [board.generator for board in self._terms], self._generation
        first, costs = units[0], [unit.cost for unit in units]
        corners = sorted({kink.power for cost in costs for kink in cost.kinks})
        steps = [{kink.power: kink.step for kink in cost.kinks} for cost in costs]
        kinks = tuple(Kink(at, self._spread([each.get(at, 0) for each in steps])) for at in corners)
        constant, linear, quadratic = (
            self._spread([getattr(cost, key) for cost in costs])
            for key in ("constant", "linear", "quadratic")
        )
        initial = first.initial if self._ran[0] else None
        rises = np.diff(output, prepend=output[0] if initial is None else initial) / self._hours
        return replace(
            first,
            cost=Cost(constant, linear, quadratic, first.cost.higher, kinks),
            min=np.minimum(self._spread([unit.min for unit in units]), output),
            max=np.maximum(self._spread([unit.max for unit in units]), output),
            ramp_up=max(rises.max(), *(unit.ramp_up for unit in units)),
            ramp_down=max(-rises.min(), *(unit.ramp_down for unit in units)),
            initial=initial,
        )

    def _store(self) -> Storage | None:
        stores = [board.storage for board in self._terms if board.storage]
        if not stores:
            return None
        if len(stores) < len(self._terms):
            raise _Unknown(f"{self._commits[0].board} gained or lost its store")
        first, power = stores[0], self._storage
        # A slot away has the level of the last one that it ran, or of its first.
        ends = np.array([first.initial, *(commit.stored for commit in self._commits)])
        levels = ends[np.cumsum(self._ran)]
        # `use` takes up every change that power does not explain, such as a measurement.
        explained = first.retention(self._hours) * np.append(first.initial, levels[:-1])
        explained += replace(first, use=0.0).gains(power, self._hours)
        floor = np.minimum(self._spread([max(s.min, s.backup) for s in stores]), levels)
        floor[-1] = levels[-1]
        ceilings = [store.max for store in stores]
        ceiling = np.where(self._ran, self._spread(ceilings), np.hstack(ceilings).max())
        slack = 1e-3 * self._tolerance  # an end that only full rate can reach leaves no interior
        return replace(
            first,
            backup=0.0,  # the floor holds as much of it as the run did
            min=floor - slack * self._hours,
            max=np.maximum(ceiling, levels),
            charge_max=np.maximum(self._spread([store.charge_max for store in stores]), power),
            discharge_max=np.maximum(self._spread([s.discharge_max for s in stores]), -power),
            use=(explained - levels) / self._hours,
            best_effort=True,
        )

    def _spread(self, values: Sequence[float | Series]) -> Series:
        """One value for each slot that it ran, as a series that is 0 in the others."""
        series = np.zeros(len(self._ran))
        series[self._ran] = np.hstack(values)
        return np.where(np.abs(series) < UNBOUNDED, series, np.copysign(inf, series))
