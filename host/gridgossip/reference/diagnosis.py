"""Why a scenario has no plan: in which slots, by how much, and because of which limits."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from gridgossip.errors import Problem
from gridgossip.model.islands import external_loads
from gridgossip.model.network import Network
from gridgossip.model.scenario import Board, Scenario, Series
from gridgossip.reference.deadlines import missed_targets
from gridgossip.reference.dispatch import Dispatch, Kind
from gridgossip.reference.overloads import overloaded_lines
from gridgossip.reference.program import NEGLIGIBLE_GAP, NoSolutionError, SolverError, Vector
from gridgossip.wording import MOST_LISTED, slots_text, some_of

# Of equally small mismatches, prefer a shortfall to a surplus, and a late one to an early one.
TILT = 1e-3
BINDING = 5 * TILT  # a smaller multiplier may come from the tilt alone

REMEDIES = {
    Kind.CAPACITY: "raise `max`, `import_max` or `available` (or lower a flexible load's `min`)",
    Kind.MINIMUM: "lower `min` (or raise `export_max` or a flexible load's `max`)",
    Kind.RAMP: "raise `ramp_up` or `ramp_down`, or change the generator's `initial`",
    Kind.ENERGY: "change the storage's `min`, `max`, `initial`, `final` or `use`",
    Kind.RATE: "raise `charge_max` or `discharge_max`",
    Kind.INJECTION: "widen `injection`",
}


def diagnose(scenario: Scenario) -> str | None:
    """The message for a scenario that has no plan, or None if it has one."""
    if scenario.network:
        try:
            return overloaded_lines(scenario, scenario.network)
        except SolverError:  # there is no plan even with lines of any size
            if len(scenario.network.islands) > 1:
                return _by_island(scenario, scenario.network)
            scenario = scenario.on_one_bus()
    try:
        problems = missed_targets(scenario) or _unmet_load(scenario)
    except SolverError:
        # Even with the load set aside there is no plan, so some board is at odds with itself.
        found = (_contradiction(scenario, board) for board in scenario.boards.values())
        problems = [problem for problem in found if problem]
    return "\n".join(map(str, problems)) or None


def _by_island(scenario: Scenario, network: Network) -> str | None:
    """Each is diagnosed as a fleet of its own."""
    messages = []
    for number, load in enumerate(external_loads(scenario)):
        boards = {n: b for n, b in scenario.boards.items() if network.island_of(b.bus) == number}
        island = network.describe_island(number)
        if boards:
            alone = replace(scenario, boards=boards, demand=load, network=None, path=None)
            if message := diagnose(alone):
                messages.append(f"{scenario.path or scenario.name}: on {island}, {message}")
        elif load.any():
            sizes = amounts(scenario, "shortfall", load) + amounts(scenario, "surplus", -load)
            cause = "\n  ".join([f"on {island}, the load cannot be met: it has no board", *sizes])
            fix = "close or add a line to it, put a source there, or remove its load"
            messages.append(str(Problem(cause, fix, scenario.path)))
    return "\n".join(messages[:MOST_LISTED]) or None


def _unmet_load(scenario: Scenario) -> list[Problem]:
    """Find the plan that misses the load by the least energy. Its multipliers name the causes."""
    dispatch = Dispatch(scenario)
    program, slots = dispatch.program, scenario.slots
    short, over = program.variables(slots), program.variables(slots)
    program.extend(dispatch.balance[0], [(short, 1.0), (over, -1.0)])
    program.require([(np.concatenate([short, over]), 1.0)], 0.0, np.inf)
    costs = np.zeros((2, program.size))
    costs[0, short] = program.unit_cost * (1 + TILT * np.linspace(1, 0, slots))
    costs[0, over] = costs[0, short] + program.unit_cost * 2 * TILT
    solution = program.solve(costs)

    gap = solution.values[short] - solution.values[over]
    if np.abs(gap).max() <= NEGLIGIBLE_GAP * program.unit:
        return []
    gap[np.abs(gap) < min(1e-5 * program.unit, 1e-3 * np.abs(gap).max())] = 0
    causes = _binding(dispatch, solution.multipliers / program.unit_cost)
    lines = ["the load cannot be met"]
    lines += amounts(scenario, "shortfall", gap) + amounts(scenario, "surplus", -gap)
    lines += [f"limited by {kind.value}: {some_of(boards)}" for kind, boards in causes.items()]
    if not causes:
        lines.append("limited by capacity: no board has a source or storage")
    fixes = [REMEDIES[kind] for kind in causes]
    if gap.max() > 0:
        fixes.append("lower the load or add a source")
    if gap.min() < 0:
        fixes.append("add a load that takes the surplus")
    return [Problem("\n  ".join(lines), ";\n    or ".join(fixes), scenario.path)]


def amounts(scenario: Scenario, word: str, gap: Series) -> list[str]:
    slots, unit = np.flatnonzero(gap > 0), scenario.power_unit
    if not slots.size:
        return []
    worst = f"{gap.max():.5g} {unit}"
    if slots.size == 1:
        return [f"{word} of {worst} in {slots_text(slots)}"]
    energy = gap[slots].sum() * scenario.hours
    return [
        f"{word} in {slots_text(slots)}: {energy:.5g} {unit}h in all, "
        f"and at worst {worst} in slot {np.isclose(gap, gap.max(), atol=0).argmax() + 1}"
    ]


def _binding(dispatch: Dispatch, multipliers: Vector) -> dict[Kind, list[str]]:
    """The boards whose limits hold the mismatch up, by kind of limit."""
    boards: dict[Kind, dict[str, None]] = {kind: {} for kind in Kind}
    for limit in dispatch.limits:
        pull = multipliers[limit.rows]
        if limit.upper is Kind.ENERGY and not limit.implied:
            pull = pull * dispatch.scenario.hours
        for kind, strength in ((limit.upper, pull.max()), (limit.lower, -pull.min())):
            if strength > BINDING:
                boards[kind][limit.owner] = None
    return {kind: list(names) for kind, names in boards.items() if names}


def _contradiction(scenario: Scenario, board: Board) -> Problem | None:
    """The first slot in which a board cannot keep its own limits, and the fewest that clash."""
    alone = Dispatch(replace(scenario, boards={board.name: board}))
    program = alone.program

    def clash(kinds: set[Kind], last_slot: int) -> bool:
        """Whether there is no schedule even with only these kinds of limit, up to this slot."""
        lower, upper = bounds = program.bounds()
        lower[alone.balance], upper[alone.balance] = -np.inf, np.inf
        for limit in alone.limits:
            lower[limit.rows[last_slot + 1 if limit.lower in kinds else 0 :]] = -np.inf
            upper[limit.rows[last_slot + 1 if limit.upper in kinds else 0 :]] = np.inf
        try:
            program.solve(np.zeros((2, program.size)), bounds)
        except SolverError as error:
            return isinstance(error, NoSolutionError)  # a stall proves nothing
        return False

    kinds = set(Kind)
    if not clash(kinds, scenario.slots):
        return None
    slot = bisect_left(range(scenario.slots), True, key=lambda last: clash(kinds, last))
    for kind in Kind:
        if clash(kinds - {kind}, slot):
            kinds.remove(kind)
    ordered = [kind for kind in Kind if kind in kinds]
    return Problem(
        f"board {board.name} cannot keep its own limits in {slots_text([slot])}, whatever the "
        f"load\n  limited by {some_of([kind.value for kind in ordered])}",
        ";\n    or ".join(REMEDIES[kind] for kind in ordered),
        scenario.path,
        board.line,
    )
