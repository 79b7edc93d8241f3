"""How near the boards' starts and stops come to the best, on islands and houses with a CHP."""

from collections.abc import Iterator
from statistics import median

from benchmarks.row import Row
from gridgossip import reference
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Simulation
from rigs.on_off_fleets import on_off_fleet

# Five of each kind. The rule was tuned on other seeds.
_SEEDS = range(200, 220)
_SEARCH_SECONDS = 120


def rows() -> Iterator[Row]:
    gaps, rounds, sound, bounds = [], [], 0, 0
    for seed in _SEEDS:
        fleet = on_off_fleet(seed)
        simulation = Simulation(fleet, Settings("admm"))
        end = simulation.run()
        optimum = reference.solve(fleet, _SEARCH_SECONDS) if end.optimum_is_bound else None
        least = optimum.cost if optimum else end.optimum
        assert end.figures and least
        gaps.append(100 * (end.figures.cost / least - 1))
        rounds.append(end.round / fleet.slots)
        sound += end.converged
        bounds += bool(optimum and optimum.is_bound)
    note = f"{bounds} against a lower bound" if bounds else ""
    yield Row("on/off plans, % above the optimum: median", median(gaps), note, 3)
    yield Row("on/off plans, % above the optimum: worst", max(gaps), note, 15)
    yield Row("on/off plans that meet the load and every limit", sound, "", at_least=len(_SEEDS))
    most = f"most: {max(rounds):.0f}"
    yield Row("admm rounds for each slot, on/off fleets: median", median(rounds), most, 120)
