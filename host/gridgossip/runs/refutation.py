"""The boards stop by their own residuals. Here the optimum can show that they were wrong to."""

import numpy as np

from gridgossip.fleet.watch.round_plan import ACCURACY
from gridgossip.model.plan import slot_costs
from gridgossip.model.scenario import Scenario
from gridgossip.model.snapshot import Snapshot
from gridgossip.reference import Optimum
from gridgossip.tuning.prices import price_levels

_MOST_OFF = 1e-3


def refutation(snapshot: Snapshot, optimum: Optimum) -> str:
    """How far off a converged plan is, if that is too far. A lower bound shows nothing."""
    scenario, figures = snapshot.scenario, snapshot.figures
    if not (snapshot.converged and figures) or snapshot.has_set_rounds or optimum.is_bound:
        return ""
    if scenario.switched:
        return ""  # their starts and stops are good, and never promised to be the best
    excess = figures.cost - optimum.cost
    if abs(excess) <= _MOST_OFF * abs(optimum.cost) or abs(excess) <= _noise(scenario, optimum):
        return ""
    share = f" ({100 * abs(excess / optimum.cost):.3g}%)" if optimum.cost else ""
    return (
        f"the boards settled on a plan whose cost is {abs(excess):.4g} {scenario.currency}{share} "
        f"{'above' if excess > 0 else 'below'} the optimum of {optimum.cost:.6g}"
    )


def _noise(scenario: Scenario, optimum: Optimum) -> float:
    """What the allowed mismatch is worth. It counts where earnings cancel costs, or all is free."""
    paid = sum(
        float(np.abs(slot_costs(board, optimum.plan.boards[name], scenario.hours)).sum())
        for name, board in scenario.boards.items()
    )
    flows = [np.abs(each.generation).max() for each in optimum.plan.boards.values()]
    energy = max(np.abs(scenario.total_load).max(), *flows) * scenario.slots * scenario.hours
    return ACCURACY * float(paid + energy * min(price_levels(scenario), default=0.0))
