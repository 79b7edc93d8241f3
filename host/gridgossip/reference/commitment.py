"""Which on/off units run when: the mixed-integer problem, by HiGHS under a time limit.

HiGHS takes only linear costs, so a curved one is replaced by tangents below it. That gives a lower
bound, and a choice of states whose true cost is an upper bound. Each pass adds the tangents at that
plan, until the two meet or the time is up.
"""

import time
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from gridgossip.errors import InfeasibleError, Problem
from gridgossip.model.scenario import Scenario, Series
from gridgossip.reference.diagnosis import TILT, amounts
from gridgossip.reference.dispatch import Dispatch
from gridgossip.reference.newton import minimize
from gridgossip.reference.program import (
    NoSolutionError,
    Solution,
    SolverError,
    Vector,
    WholeSolution,
)
from gridgossip.wording import some_of

PROVEN = 1e-6  # a plan within this share of the bound is the optimum
_FIRST_TANGENTS = 6


@dataclass(frozen=True, eq=False)
class Commitment:
    bound: float  # no plan costs less
    solution: Solution | None = None  # the best that was found
    is_proven: bool = False


def commit(dispatch: Dispatch, relaxed: Solution, seconds: float) -> Commitment:
    """Leaves the dispatch's states fixed at those of the solution. Raises InfeasibleError."""
    deadline = time.monotonic() + seconds
    search = _Tangents(dispatch.scenario)
    search.touch(relaxed.values)
    bound, best, least = dispatch.cost(relaxed), None, np.inf
    noise = dispatch.program.unit * dispatch.program.unit_cost
    tried: set[bytes] = set()
    while (left := deadline - time.monotonic()) > 0:
        try:
            found = search.solve(left)
        except NoSolutionError:
            raise InfeasibleError(_why_not(dispatch.scenario, seconds)) from None
        except SolverError:
            break
        bound = max(bound, found.bound + search.fixed_cost)
        if (states := dispatch.fix_states(found.values)) in tried:
            break
        tried.add(states)
        try:
            solution = minimize(dispatch)
        except SolverError:
            break
        if (cost := dispatch.cost(solution)) < least:
            best, least = solution, cost
        if least - bound <= PROVEN * max(abs(least), noise):
            break
        search.touch(solution.values)
    if best is None:
        return Commitment(bound)
    dispatch.fix_states(best.values)
    return Commitment(bound, best, least - bound <= PROVEN * max(abs(least), noise))


class _Tangents:
    """A second copy of the program, with a variable for the curved part of each cost."""

    def __init__(self, scenario: Scenario) -> None:
        self._dispatch = dispatch = Dispatch(scenario)
        program, slots, hours = dispatch.program, scenario.slots, scenario.hours
        self._curved = {}
        for name in dispatch.generation:
            unit = scenario.boards[name].generator
            if unit.cost.quadratic.any() or any(unit.cost.higher):
                self._curved[name] = program.variables(slots, program.unit_cost)
                reach = 2 * max(np.abs(scenario.total_load).max(), program.unit)
                low, high = (np.clip(end, unit.min, unit.max) for end in (-reach, reach))
                for power in np.linspace(low, high, _FIRST_TANGENTS):
                    self._add(name, power)
        # What no variable changes, and so the program leaves out.
        self.fixed_cost = 0.0
        for board in scenario.boards.values():
            if not board.generator.on_off:
                self.fixed_cost += hours * float(board.generator.cost.constant.sum())
            if board.storage:
                self.fixed_cost -= board.storage.final_value * board.storage.initial

    def touch(self, values: Vector) -> None:
        for name in self._curved:
            unit = self._dispatch.scenario.boards[name].generator
            self._add(name, values[self._dispatch.generation[name]].clip(unit.min, unit.max))

    def solve(self, seconds: float) -> WholeSolution:
        return _solve_whole(self._dispatch, self._dispatch.program.costs()[0], seconds)

    def _add(self, name: str, at: Series) -> None:
        dispatch = self._dispatch
        cost = dispatch.scenario.boards[name].generator.cost
        scale = dispatch.scenario.hours / dispatch.program.unit_cost
        higher = [0, 0, 0, *cost.higher]
        height = cost.quadratic * at**2 + polynomial.polyval(at, higher)
        slope = 2 * cost.quadratic * at + polynomial.polyval(at, polynomial.polyder(higher))
        intercept = scale * (height - slope * at)
        terms = [
            (self._curved[name], np.ones_like(at)),
            (dispatch.generation[name], -scale * slope),
        ]
        if switch := dispatch.switches.get(name):  # off, it costs nothing
            dispatch.program.require([*terms, (switch.state, -intercept / switch.size)], 0, np.inf)
        else:
            dispatch.program.require(terms, intercept, np.inf)


def _solve_whole(dispatch: Dispatch, slopes: Vector, seconds: float) -> WholeSolution:
    """The program must still have the units that it was built with, in which a state is 0 or 1."""
    states = np.concatenate([switch.state for switch in dispatch.switches.values()])
    return dispatch.program.solve_whole(states, slopes, seconds, PROVEN / 10)


def _why_not(scenario: Scenario, seconds: float) -> str:
    """For a load that could be met if units could run below their `min`, and change at will."""
    dispatch = Dispatch(scenario)
    program, slots = dispatch.program, scenario.slots
    short, over = (program.variables(dispatch.balance.size) for _ in range(2))
    program.extend(dispatch.balance.ravel(), [(short, 1.0), (over, -1.0)])
    program.require([(np.append(short, over), 1.0)], 0.0, np.inf)
    slopes = np.zeros(program.size)
    slopes[short], slopes[over] = program.unit_cost, program.unit_cost * (1 + TILT)
    lines = ["the load cannot be met by any plan of starts and stops"]
    try:
        values = _solve_whole(dispatch, slopes, seconds).values
    except SolverError:
        pass  # the verdict stands without the amounts
    else:
        gap = (values[short] - values[over]).reshape(-1, slots).sum(axis=0)
        gap[np.abs(gap) < 1e-5 * program.unit] = 0
        lines += amounts(scenario, "shortfall", gap) + amounts(scenario, "surplus", -gap)
    names = some_of(list(dispatch.switches))
    lines.append(f"limited by the least output, or the least time on or off, of {names}")
    fix = (
        "lower `min`, `least_on` or `least_off`;\n"
        "    or add storage, a smaller unit, or a flexible load that takes the surplus"
    )
    return str(Problem("\n  ".join(lines), fix, scenario.path))
