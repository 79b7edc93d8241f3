"""The rows that an on/off unit adds to the program.

Its state in each slot is a variable from 0 to 1, so the program alone gives a lower bound.
`commitment.py` makes the states whole.
"""

from dataclasses import dataclass

import numpy as np

from gridgossip.model.scenario import Generator
from gridgossip.reference.program import Indices, Program, Terms, Vector, earlier


@dataclass(frozen=True, eq=False)
class Switch:
    """The solver wants variables of one size, so a state of 1 is the power `size`."""

    size: float
    state: Indices
    state_rows: Indices
    min_rows: Indices
    max_rows: Indices
    ramp_rows: list[Indices]

    def cost(self, unit: Generator, values: Vector, hours: float) -> float:
        """What its states add to the cost of running all the time."""
        assert unit.on_off
        state = values[self.state] / self.size
        starts = np.maximum(np.diff(state, prepend=unit.on_off.running), 0).sum()
        return float(unit.on_off.start_cost * starts - hours * unit.cost.constant @ (1 - state))


def add_switch(program: Program, unit: Generator, power: Indices, hours: float) -> Switch:
    assert unit.on_off
    rule, slots, size = unit.on_off, len(power), program.unit
    state = program.variables(slots, hours * unit.cost.constant / size)
    start = program.variables(slots, rule.start_cost / size)
    stop = program.variables(slots)
    before = size * rule.running * (np.arange(slots) == 0)
    program.require(
        [(state, 1.0), earlier(state, -1.0), (start, -1.0), (stop, 1.0)], before, before
    )
    program.require([(np.append(start, stop), 1.0)], 0.0, np.inf)

    def recent(changes: Indices, running: bool) -> Terms:
        least = min(max(rule.least_slots(running, hours), 1), slots)
        return [earlier(changes, 1.0, back) for back in range(least)]

    program.require([*recent(start, True), (state, -1.0)], -np.inf, 0.0)
    program.require([*recent(stop, False), (state, 1.0)], -np.inf, size)
    is_bound = np.arange(slots) < rule.slots_bound(hours)
    lower, upper = is_bound & rule.running, ~is_bound | rule.running
    return Switch(
        size,
        state,
        state_rows=program.require([(state, 1.0)], size * lower, size * upper),
        min_rows=program.require([(power, 1.0), (state, -unit.min / size)], 0.0, np.inf),
        max_rows=program.require([(power, 1.0), (state, -unit.max / size)], -np.inf, 0.0),
        ramp_rows=_ramp_rows(program, unit, power, state, hours),
    )


def _ramp_rows(
    program: Program, unit: Generator, power: Indices, state: Indices, hours: float
) -> list[Indices]:
    """A step is within the ramp if the unit runs on its lower side, and else within the leap."""
    assert unit.on_off
    rows, size, was_running = [], program.unit, unit.on_off.running
    previous = unit.initial if was_running else 0.0
    start_limit, stop_limit = unit.leaps(hours)
    if (up := unit.ramp_up * hours) < np.inf:
        upper = start_limit.copy()
        upper[0] = np.inf if previous is None else previous + (up if was_running else upper[0])
        rise: Terms = [
            (power, 1.0),
            earlier(power, -1.0),
            earlier(state, (start_limit - up) / size),
        ]
        rows.append(program.require(rise, -np.inf, upper))
    if (down := unit.ramp_down * hours) < np.inf:
        upper = stop_limit.copy()
        upper[0] = np.inf if previous is None else upper[0] - previous
        fall: Terms = [(power, -1.0), earlier(power, 1.0), (state, (stop_limit - down) / size)]
        rows.append(program.require(fall, -np.inf, upper))
    return rows
