"""The exact optimum, and what to say when a real battery cannot follow it."""

from dataclasses import dataclass, replace

import numpy as np

from gridgossip.errors import InfeasibleError, InputError, Problem
from gridgossip.model import Scenario
from gridgossip.plan import Plan
from gridgossip.reference.diagnosis import diagnose
from gridgossip.reference.dispatch import Dispatch, is_lossy, overlap
from gridgossip.reference.newton import minimize
from gridgossip.reference.program import Solution, SolverError, UnboundedError, Vector
from gridgossip.reference.wording import slots_text, some_of

# All three are per unit.
NEGLIGIBLE_POWER = 1e-8
TIE = 2e-8
WEAR = 1e-5


@dataclass(frozen=True, eq=False)
class Optimum:
    """If `burns`, `cost` is only a lower bound, and `plan` would overfill a real battery."""

    cost: float
    plan: Plan
    notes: tuple[str, ...] = ()
    burns: bool = False


def solve(scenario: Scenario) -> Optimum:
    """The cheapest plan, with its prices.

    Raises InfeasibleError if there is no plan, and InputError if there is no cheapest one.
    """
    dispatch = Dispatch(scenario)
    try:
        relaxed = minimize(dispatch)
    except SolverError as error:
        # A load that is only just out of reach can stall the solver, so ask in every case.
        if message := diagnose(scenario):
            raise InfeasibleError(message) from None
        if isinstance(error, UnboundedError):
            raise InputError(_endless_trade(dispatch, error.ray)) from None
        raise

    optimum = Optimum(dispatch.cost(relaxed), dispatch.plan(relaxed), _stray_batteries(scenario))
    if not _burning(dispatch, relaxed, NEGLIGIBLE_POWER):
        return optimum
    real = _without_burning(dispatch)
    if real is not None:
        cost, program = dispatch.cost(real), dispatch.program
        if cost - optimum.cost <= TIE * max(abs(optimum.cost), program.unit * program.unit_cost):
            plan = replace(dispatch.plan(real), price=optimum.plan.price)
            return replace(optimum, cost=cost, plan=plan)
    return replace(optimum, notes=(*optimum.notes, _burn_note(dispatch, relaxed, real)), burns=True)


def _burning(dispatch: Dispatch, solution: Solution, least: float) -> dict[str, list[int]]:
    """The slots in which each lossy battery charges and discharges at once."""
    threshold = least * dispatch.program.unit
    slots = {
        name: np.flatnonzero(overlap(flows, solution.values) > threshold).tolist()
        for name, flows in dispatch.flows.items()
        if is_lossy(flows.battery)
    }
    return {name: found for name, found in slots.items() if found}


def _without_burning(dispatch: Dispatch) -> Solution | None:
    """A solution that real batteries can follow, and an optimal one if burning gains nothing.

    A trace of wear picks each slot's direction. The true costs then decide how much flows.
    """
    program = dispatch.program
    costs, bounds = program.costs(), program.bounds()
    for flows in dispatch.flows.values():
        costs[0, [flows.charge, flows.discharge]] += WEAR * program.unit_cost
    try:
        values = minimize(dispatch, costs).values
        for flows in dispatch.flows.values():
            charges = values[flows.charge] >= values[flows.discharge]
            bounds[1, np.where(charges, flows.discharge_rows, flows.charge_rows)] = 0.0
        return minimize(dispatch, bounds=bounds)
    except SolverError:
        return None


def _burn_note(dispatch: Dispatch, relaxed: Solution, real: Solution | None) -> str:
    burning = _burning(dispatch, relaxed, 1e-5) or _burning(dispatch, relaxed, NEGLIGIBLE_POWER)
    slots = sorted({slot for found in burning.values() for slot in found})
    note = (
        f"The optimum wastes energy by charging and discharging {some_of(list(burning))} at once "
        f"in {slots_text(slots)}, as a negative price or a surplus makes that pay. "
        "Its cost is a lower bound, which no real battery reaches."
    )
    if real is None:
        return f"{note} No plan without such waste was found."
    cost = f"{dispatch.cost(real):.8g} {dispatch.scenario.currency}"
    return f"{note} One plan without such waste costs {cost}."


def _stray_batteries(scenario: Scenario) -> tuple[str, ...]:
    return tuple(
        f"The battery of {name} starts at {battery.initial:g} {scenario.power_unit}h, outside its "
        f"limits of {battery.min:g} to {battery.max:g}, and returns as fast as its rate allows."
        for name, board in scenario.boards.items()
        if (battery := board.storage) and not battery.min <= battery.initial <= battery.max
    )


def _endless_trade(dispatch: Dispatch, ray: Vector) -> Problem:
    scenario, threshold = dispatch.scenario, 1e-4 * np.abs(ray).max()
    moves = {name: ray[power] for name, power in dispatch.generation.items()}
    sellers = [name for name, move in moves.items() if move.max() > threshold]
    buyers = [name for name, move in moves.items() if move.min() < -threshold]
    return Problem(
        f"the cost has no lower bound: unlimited power from {some_of(sellers or ['storage'])} "
        f"can go at a profit to {some_of(buyers or ['storage'])}",
        "limit one side with `max`, `import_max` or `export_max`, or check their prices",
        scenario.path,
        next((scenario.boards[name].line for name in sellers + buyers), None),
    )
