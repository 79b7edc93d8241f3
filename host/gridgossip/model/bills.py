"""What each board pays: its own cost, and its net energy at the price of its bus."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridgossip.model.commit import Commit
from gridgossip.model.network import Table
from gridgossip.model.plan import Plan, Schedule, total_cost
from gridgossip.model.scenario import Scenario, Series


@dataclass(frozen=True, eq=False, kw_only=True)
class BilledSchedule(Schedule):
    """Both are money over the whole plan. A board that earns has a negative `bill`."""

    cost: float
    bill: float


def billed(scenario: Scenario, plan: Plan) -> dict[str, BilledSchedule]:
    """The demand's board pays for the external loads, each at the price of its own bus."""
    network, boards, holder = scenario.network, scenario.boards, scenario.demand_board
    takers = [(n, boards[n].bus, boards[n].load - s.injection) for n, s in plan.boards.items()]
    takers.append((holder, network.demand_bus if network else None, scenario.demand))
    takers += [(holder, bus, load) for bus, load in network.loads.items()] if network else []
    islands = defaultdict(list)
    for name, bus, power in takers:
        islands[network.island_of(bus) if network else 0].append((name, bus, power))
    paid: dict[str, float] = defaultdict(float)
    for island in islands.values():
        names, buses, powers = zip(*island, strict=True)
        for name, bus, power in zip(names, buses, _traded(np.array(powers)), strict=True):
            paid[name] += scenario.hours * float(power @ plan.bus_prices.get(bus, plan.price))
    costs = {name: total_cost(boards[name], s, scenario.hours) for name, s in plan.boards.items()}
    return {
        name: BilledSchedule(**vars(schedule), cost=costs[name], bill=costs[name] + paid[name])
        for name, schedule in plan.boards.items()
    }


def committed_bills(commits: Sequence[Commit], minutes: Mapping[int, float]) -> dict[str, float]:
    """Over the slots that have passed, for a fleet on one bus."""
    slots = defaultdict(list)
    for commit in commits:
        slots[commit.slot].append(commit)
    bills: dict[str, float] = defaultdict(float)
    for slot, together in slots.items():
        price = float(np.median([commit.price for commit in together]))
        powers = _traded(np.array([[c.load - c.generation + c.storage] for c in together]))
        for commit, (power,) in zip(together, powers.tolist(), strict=True):
            bills[commit.board] += commit.cost + price * power * minutes[slot] / 60
    return dict(bills)


def _traded(powers: Table) -> Table:
    """What is bought, or if negative sold, by parties and slots.

    Nobody pays for load that goes unserved, or is paid for power that nobody takes: the larger
    side of the market is cut to the smaller, each party in proportion.
    """
    bought, sold = powers.clip(min=0), -powers.clip(max=0)
    volume: Series = np.minimum(bought.sum(axis=0), sold.sum(axis=0))

    def cut(side: Table) -> Table:
        whole = side.sum(axis=0)
        shares: Series = np.divide(volume, whole, np.zeros_like(volume), where=whole > 0)
        return side * shares

    return cut(bought) - cut(sold)
