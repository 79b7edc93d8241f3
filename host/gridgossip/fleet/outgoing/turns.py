"""What an on/off unit is told: its own rules, and when it is its turn to decide."""

import numpy as np

from gridgossip.model.scenario import Board, Scenario
from gridgossip.tuning.bases import Bases
from gridgossip_agent.protocol.config import OnOffSpec


def turn_order(scenario: Scenario) -> list[str]:
    """The largest first, so that the small ones can fill in what it leaves."""
    boards = scenario.boards
    return sorted(scenario.switched, key=lambda name: -np.abs(boards[name].generator.full).max())


def on_off_spec(
    board: Board, order: list[str], hops: int, rolling: bool, bases: Bases
) -> OnOffSpec:
    assert board.on_off
    return {
        "start_cost": board.on_off.start_cost / (bases.price * bases.power * bases.hours),
        "least_on": board.on_off.least_slots(True, bases.hours),
        "least_off": board.on_off.least_slots(False, bases.hours),
        "rolling": rolling,
        "rank": order.index(board.name),
        "units": len(order),
        "hops": hops,
    }
