"""Costs of degree three and more, by Newton's method over quadratic programs.

A cone could hold only polynomials whose terms are each convex. Newton's method needs no more than
the model promises: that the whole cost is convex between the unit's limits.
"""

import numpy as np
from numpy.polynomial import Polynomial

from gridgossip.reference.dispatch import Dispatch
from gridgossip.reference.program import Solution, SolverError, Vector

MOST_STEPS = 100
# Where a polynomial is flat, as p⁴ is at 0, its model must still have a minimum within reach.
# So each step has a least curvature, per unit, which fades as the steps close in.
DAMPING = (1.0, 1e-2, 1e-4, 1e-6, 1e-8)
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

    def model_minimum(values: Vector, damping: float) -> Solution:
        slope, curvature = model = costs.copy()
        for power, curve in curves:
            at = values[power]
            least = damping * program.unit_cost / np.maximum(np.abs(at), program.unit)
            bend = np.maximum(curve.deriv(2)(at), least - curvature[power])
            slope[power] += curve.deriv()(at) - bend * at
            curvature[power] += bend
        return program.solve(model, bounds)

    # From here on every point keeps the limits, since it lies between two that do.
    point = model_minimum(point, DAMPING[0]).values
    for count in range(1, MOST_STEPS):
        damping = DAMPING[min(count, len(DAMPING) - 1)]
        solution, before = model_minimum(point, damping), objective(point)
        step = solution.values - point
        noise = SETTLED * max(abs(before), program.unit * program.unit_cost)
        point = min((point + share * step for share in SHARES), key=objective)
        if before - objective(point) <= noise and damping == DAMPING[-1]:
            # This close, rounding decides the line search, and the full step is the sharper one.
            full_step_is_good = objective(solution.values) - before <= noise
            return solution if full_step_is_good else Solution(point, solution.multipliers)
    raise SolverError("the polynomial costs did not settle")
