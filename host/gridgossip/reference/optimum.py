"""The exact optimum, and what to say when a real battery cannot follow it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridgossip.errors import InfeasibleError, InputError, Problem
from gridgossip.model.plan import Plan, missed_limit
from gridgossip.model.scenario import Scenario
from gridgossip.reference.commitment import commit
from gridgossip.reference.diagnosis import diagnose
from gridgossip.reference.dispatch import Dispatch, is_lossy, overlap
from gridgossip.reference.newton import minimize
from gridgossip.reference.program import Solution, SolverError, UnboundedError, Vector
from gridgossip.reference.scaling import minimize_to_scale
from gridgossip.wording import slots_text, some_of

# All are per unit.
NEGLIGIBLE_COST = 1e-9
NEGLIGIBLE_POWER = 1e-8
TIE = 2e-8
WEAR = 1e-5

SEARCH_SECONDS = 10.0  # for the best starts and stops


@dataclass(frozen=True, eq=False)
class Optimum:
    """If `burns`, `cost` is only a lower bound, and `plan` would overfill a real battery."""

    cost: float
    plan: Plan
    notes: tuple[str, ...] = ()
    burns: bool = False
    is_unproven: bool = False  # `cost` is a lower bound, and `plan` the best starts and stops found
    spends_reserves: bool = False  # and keeps less of them than the boards will

    @property
    def is_bound(self) -> bool:
        return self.burns or self.is_unproven or self.spends_reserves


def solve(scenario: Scenario, search_seconds: float = SEARCH_SECONDS) -> Optimum:
    """The cheapest plan, with its prices.

    With no time to search, on/off units get a bound at once, and a plan whose slots are all open.
    Raises InfeasibleError if there is no plan, and InputError if there is no cheapest one.
    """
    keeping = {
        name: replace(board, storage=replace(board.storage, keeps_reserves=True))
        for name, board in scenario.boards.items()
        if board.storage and board.storage.has_reserves
    }
    if not keeping:
        return _solve(scenario, search_seconds)
    with suppress(InfeasibleError):
        return _solve(replace(scenario, boards={**scenario.boards, **keeping}), search_seconds)
    optimum = _solve(scenario, search_seconds)
    note = (
        f"The load can be met only if {some_of(list(keeping))} holds less than its `backup` or "
        "`final` for a time. The optimum leaves those out, so it is a lower bound."
    )
    return replace(optimum, notes=(*optimum.notes, note), spends_reserves=True)


def _solve(scenario: Scenario, search_seconds: float) -> Optimum:
    dispatch = Dispatch(scenario)
    try:
        relaxed = minimize_to_scale(dispatch)
    except SolverError as error:
        # A load that is only just out of reach can stall the solver, so ask in every case.
        if message := diagnose(scenario):
            raise InfeasibleError(message) from None
        if isinstance(error, UnboundedError) and (trade := _endless_trade(dispatch, error.ray)):
            raise InputError(trade) from None
        raise
    if not dispatch.switches:
        return _for_real_batteries(dispatch, relaxed)
    found = commit(dispatch, relaxed, search_seconds)
    if found.solution is None:
        return Optimum(found.bound, dispatch.plan(relaxed), _yielded_limits(scenario), False, True)
    optimum = _for_real_batteries(dispatch, found.solution)
    if found.is_proven:
        return optimum
    return replace(optimum, cost=found.bound, is_unproven=True)


def _for_real_batteries(dispatch: Dispatch, relaxed: Solution) -> Optimum:
    """The program lets a battery charge and discharge at once. Do without that, if it is free."""
    notes = _yielded_limits(dispatch.scenario)
    optimum = Optimum(_cost(dispatch, relaxed), dispatch.plan(relaxed), notes)
    if not _burning(dispatch, relaxed, NEGLIGIBLE_POWER * dispatch.program.unit):
        return optimum
    sparing = _with_wear(dispatch) or relaxed
    real = _one_way_per_slot(dispatch, sparing)
    if real is not None:
        cost, program = _cost(dispatch, real), dispatch.program
        if cost - optimum.cost <= TIE * max(abs(optimum.cost), program.unit * program.unit_cost):
            plan = replace(optimum.plan, boards=dispatch.plan(real).boards)
            return replace(optimum, cost=cost, plan=plan)
    return replace(optimum, notes=(*optimum.notes, _burn_note(dispatch, sparing, real)), burns=True)


def _cost(dispatch: Dispatch, solution: Solution) -> float:
    """Exactly 0 where it is only the solver's noise, which no gap can be measured against."""
    cost, program = dispatch.cost(solution), dispatch.program
    return cost if abs(cost) > NEGLIGIBLE_COST * program.unit * program.unit_cost else 0.0


def _burning(dispatch: Dispatch, solution: Solution, threshold: float) -> dict[str, list[int]]:
    """The slots in which each lossy battery charges and discharges at once."""
    slots = {
        name: np.flatnonzero(overlap(flows, solution.values) >= threshold).tolist()
        for name, flows in dispatch.flows.items()
        if is_lossy(flows.battery)
    }
    return {name: found for name, found in slots.items() if found}


def _with_wear(dispatch: Dispatch) -> Solution | None:
    """Break ties with a trace of wear, so that batteries burn only where it pays or must be."""
    costs = dispatch.program.costs()
    for flows in dispatch.flows.values():
        costs[0, [flows.charge, flows.discharge]] += WEAR * dispatch.program.unit_cost
    try:
        return minimize(dispatch, costs)
    except SolverError:
        return None


def _one_way_per_slot(dispatch: Dispatch, guide: Solution) -> Solution | None:
    """The best solution, at the true costs, in which batteries flow only the way `guide`'s do."""
    bounds = dispatch.program.bounds()
    for flows in dispatch.flows.values():
        charges = guide.values[flows.charge] >= guide.values[flows.discharge]
        bounds[1, np.where(charges, flows.discharge_rows, flows.charge_rows)] = 0.0
    try:
        return minimize(dispatch, bounds=bounds)
    except SolverError:
        return None


def _burn_note(dispatch: Dispatch, sparing: Solution, real: Solution | None) -> str:
    # The solver leaves a little overlap everywhere, so name only what stands out from it.
    most = max(
        overlap(f, sparing.values).max() for f in dispatch.flows.values() if is_lossy(f.battery)
    )
    burning = _burning(dispatch, sparing, min(most, 1e-3 * most))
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


def _yielded_limits(scenario: Scenario) -> tuple[str, ...]:
    unit, notes = f"{scenario.power_unit}h", []
    for name, board in scenario.boards.items():
        if not (store := board.storage):
            continue
        if not store.reserve <= store.initial <= store.capacity:
            notes.append(
                f"The battery of {name} starts at {store.initial:g} {unit}, outside its limits of "
                f"{store.reserve:g} to {store.capacity:g}, and returns as fast as its rate allows."
            )
        elif miss := missed_limit(board, scenario.hours):
            notes.append(
                f"The limit of {miss.asked:g} {unit} on {name} in {slots_text([miss.slot])} is out "
                f"of reach. At its full rate it gets to {miss.nearest:.5g} {unit}."
            )
    return tuple(notes)


def _endless_trade(dispatch: Dispatch, ray: Vector) -> Problem | None:
    """Who trades along the ray. None if their limits show that the solver is mistaken."""
    scenario, threshold = dispatch.scenario, 1e-4 * np.abs(ray).max()
    sellers, buyers = [], []
    for name, power in dispatch.generation.items():
        unit = scenario.boards[name].generator
        if np.isinf(unit.max[ray[power] > threshold]).any():
            sellers.append(name)
        if np.isinf(unit.min[ray[power] < -threshold]).any():
            buyers.append(name)
    if not (sellers and buyers):
        return None
    return Problem(
        f"the cost has no lower bound: unlimited power from {some_of(sellers)} "
        f"can go at a profit to {some_of(buyers)}",
        "limit one side with `max`, `import_max` or `export_max`, or check their prices",
        scenario.path,
        scenario.boards[buyers[0]].line,
    )
