"""Costs of degree three and more, by Newton's method over quadratic programs.

A cone could hold only polynomials whose terms are each convex. Newton's method needs no more than
the model promises: that the whole cost is convex between the unit's limits.
"""

import numpy as np
from numpy.polynomial import Polynomial

from gridgossip.reference.dispatch import Dispatch
from gridgossip.reference.program import Solution, SolverError, Vector

MOST_STEPS = 100
# Per unit. Where a polynomial is flat, as p⁴ is at 0, its model must still have a minimum.
LEAST_CURVATURE = 1e-6
SETTLED = 1e-10
SHARES = 0.5 ** np.arange(40)


def minimize(
    dispatch: Dispatch, costs: Vector | None = None, bounds: Vector | None = None
) -> Solution:
    """Solve the dispatch's program with the higher terms added to `costs`."""
    program, hours = dispatch.program, dispatch.scenario.hours
    costs = program.costs() if costs is None else costs
    point, curves = np.zeros(program.size), []
    for name, power in dispatch.generation.items():
        unit = dispatch.scenario.boards[name].generator
        if any(unit.cost.higher):
            curves.append((power, hours * Polynomial([0, 0, 0, *unit.cost.higher])))
            point[power] = np.clip(program.unit, unit.min, unit.max)
    if not curves:
        return program.solve(costs, bounds)

    def objective(values: Vector) -> float:
        higher = sum(curve(values[power]).sum() for power, curve in curves)
        return float(values @ (costs[0] + costs[1] * values / 2) + higher)

    def model_minimum(values: Vector) -> Solution:
        slope, curvature = model = costs.copy()
        least = LEAST_CURVATURE * program.unit_cost / program.unit
        for power, curve in curves:
            at = values[power]
            bend = np.maximum(curve.deriv(2)(at), least - curvature[power])
            slope[power] += curve.deriv()(at) - bend * at
            curvature[power] += bend
        return program.solve(model, bounds)

    # From here on every point keeps the limits, since each lies between two that do.
    point = model_minimum(point).values
    for _ in range(MOST_STEPS):
        solution, before = model_minimum(point), objective(point)
        step = solution.values - point
        noise = SETTLED * max(abs(before), program.unit * program.unit_cost)
        point = min((point + share * step for share in SHARES), key=objective)
        if before - objective(point) <= noise:
            return Solution(point, solution.multipliers)
    raise SolverError(
        "the reference solver did not settle on the polynomial costs\n"
        "  fix: give those generators a `max`, or their costs as `points`"
    )
