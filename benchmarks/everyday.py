"""Rounds until the boards settle, on homes, streets, islands and campuses with spot prices."""

from collections.abc import Iterator
from statistics import median

from benchmarks.row import Row
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Method, Settings
from gridgossip.model.snapshot import Knobs
from gridgossip.runs.simulation import Simulation
from rigs.cases import TOLERANCE
from rigs.everyday import everyday_fleet
from rigs.load_step import respond

# Eight of each kind. The rules were tuned on other seeds.
_SEEDS = range(200, 240)
_TARGETS: dict[Method, tuple[int, int]] = {"dac": (200, 1000), "admm": (100, 250)}


def rows() -> Iterator[Row]:
    for method, (usual, most) in _TARGETS.items():
        cold, warm, errors = [], [], []
        for seed in _SEEDS:
            simulation = _simulation(everyday_fleet(seed), method)
            rounds, error = _settle(simulation)
            cold.append(rounds)
            errors.append(error)
            if method == "admm":
                simulation.supervisor.turn(Knobs(load_scale=1.05))
                warm.append(_settle(simulation)[0] - rounds)
        yield Row(f"{method} rounds to settle, everyday fleets: median", median(cold), "", usual)
        yield Row(f"{method} rounds to settle, everyday fleets: most", max(cold), "", most)
        yield Row(f"{method} error, everyday fleets: most", max(errors), "", TOLERANCE)
        if warm:
            measure = f"{method} rounds to settle after a 5% load step: median"
            yield Row(measure, median(warm), f"most: {max(warm)}", 70)
        home = everyday_fleet(_SEEDS[0], kind="home", horizon=(288, 5))
        rounds, _ = _settle(_simulation(home, method))
        yield Row(f"{method} rounds to settle, a home in 288 slots", rounds, "", 1500)
    responses = [respond(everyday_fleet(seed)) for seed in _SEEDS]
    measure = "dac rounds until the outputs follow a 30% load step: median"
    settling = f"to settle: {median(each.rounds_to_settle for each in responses)}"
    yield Row(measure, median(each.rounds for each in responses), settling, 25)
    swings = [each.swing for each in responses]
    measure = "share of that step that an output takes back: median"
    yield Row(measure, median(swings), f"most: {max(swings):.2g}")


def _simulation(scenario: Scenario, method: Method) -> Simulation:
    return Simulation(scenario, Settings(method, max_rounds=3000))


def _settle(simulation: Simulation) -> tuple[int, float]:
    """The rounds so far, and the plan's error."""
    end = simulation.run()
    if not (end.converged and end.figures and end.optimum is not None):
        return end.round, float("inf")
    return end.round, end.figures.error(end.optimum)
