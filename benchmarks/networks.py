"""Rounds until the boards settle on networks with full lines. These are deterministic."""

from collections.abc import Iterator
from statistics import median

from benchmarks.row import Row
from gridgossip import reference
from gridgossip.model.scenario import Scenario
from gridgossip.model.settings import Method, Settings
from gridgossip.model.snapshot import Snapshot
from gridgossip.runs.simulation import Simulation
from rigs.cases import TOLERANCE, case, error
from rigs.networks import transmission_network

# Buses, seeds and the target for admm. Even seeds have linear costs, which are the harder.
_MADE_UP: list[tuple[int, range, int | None]] = [
    *((buses, range(100, 104), 600) for buses in (24, 39, 73)),
    (118, range(100, 102), None),
]
_MOST_FOR_DAC = 3000


def rows() -> Iterator[Row]:
    pjm5 = case("pjm5")
    end, exact = _settle(pjm5, "admm"), reference.solve(pjm5).plan.bus_prices
    assert end.plan
    yield Row("admm rounds, pjm5", end.round, f"dac {_settle(pjm5, 'dac').round}", 300)
    off = max(abs(end.plan.bus_prices[bus] - price).max() for bus, price in exact.items())
    yield Row("admm's worst bus price error, pjm5", off, "USD/MWh", 0.02)
    feeder = case("weak_feeder")
    dac = _settle(feeder, "dac").round
    yield Row("admm rounds, weak_feeder", _settle(feeder, "admm").round, f"dac {dac}")
    for buses, seeds, target in _MADE_UP:
        networks = [transmission_network(seed, buses) for seed in seeds]
        by_admm = [_settle(network, "admm").round for network in networks]
        by_dac = ", ".join(_dac_rounds(network) for network in networks)
        beside = f"median {median(by_admm):g}; dac {by_dac}"
        measure = f"admm rounds, most of {len(seeds)} networks of {buses} buses"
        yield Row(measure, max(by_admm), beside, target)


def _dac_rounds(scenario: Scenario) -> str:
    """It has no target, and a large network with linear costs can take it very long."""
    end = Simulation(scenario, Settings("dac", max_rounds=_MOST_FOR_DAC)).run()
    return str(end.round) if end.converged else f"over {_MOST_FOR_DAC}"


def _settle(scenario: Scenario, method: Method) -> Snapshot:
    end = Simulation(scenario, Settings(method)).run()
    assert end.converged, (scenario.name, method)
    assert error(scenario, end.plan) <= TOLERANCE, (scenario.name, method)
    return end
