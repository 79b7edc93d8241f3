"""A fleet by island. Each keeps a balance of its own, and a fleet with no network is one."""

from collections.abc import Mapping

import numpy as np

from gridgossip.model.network import Table
from gridgossip.model.scenario import Scenario, Series


def by_island(scenario: Scenario, powers: Mapping[str, Series]) -> Table:
    """Islands by slots: the sum of these boards' powers."""
    network = scenario.network
    table = np.zeros((len(network.islands) if network else 1, len(scenario.demand)))
    for name, power in powers.items():
        table[network.island_of(scenario.boards[name].bus) if network else 0] += power
    return table


def external_loads(scenario: Scenario) -> Table:
    """Islands by slots."""
    if not scenario.network:
        return scenario.demand[None]
    return np.asarray(-(scenario.network.membership @ scenario.by_bus({})))


def surpluses(scenario: Scenario, injections: Mapping[str, Series]) -> Table:
    """Islands by slots: what these boards inject, less their own and the external load."""
    sent = {name: power - scenario.boards[name].load for name, power in injections.items()}
    return by_island(scenario, sent) - external_loads(scenario)


def dark_islands(scenario: Scenario) -> list[int]:
    """Those with no board. Nothing can serve their load, or price it."""
    if not (network := scenario.network):
        return []
    lit = {network.island_of(board.bus) for board in scenario.boards.values()}
    return [island for island in range(len(network.islands)) if island not in lit]


def stranded_loads(scenario: Scenario) -> Table:
    """Islands by slots: the load of the dark ones."""
    loads = external_loads(scenario)
    return np.asarray(loads * np.isin(range(len(loads)), dark_islands(scenario))[:, None])
