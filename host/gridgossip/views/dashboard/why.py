"""The detail behind one board or line: its figures, and a sentence on what holds it now."""

from collections.abc import Mapping

import numpy as np

from gridgossip.model.plan import FULL, line_flows
from gridgossip.model.scenario import Board, Series
from gridgossip.model.snapshot import Snapshot
from gridgossip.views.dashboard.numbers import Json, number, numbers
from gridgossip.views.dashboard.reasons import Reasons, line_reason, reach

_CURVE_POINTS = 17
_UNSETTLED = "Not known until the boards agree."


def about(snapshot: Snapshot, query: Mapping[str, str]) -> Json | None:
    if "line" in query:
        return about_line(snapshot, query["line"])
    return about_board(snapshot, query.get("board", ""))


def about_board(snapshot: Snapshot, name: str) -> Json | None:
    """None unless the board has a part in the plan."""
    view, board = snapshot.boards.get(name), snapshot.scenario.boards.get(name)
    if not (view and board and view.schedule) or view.price is None:
        return None
    schedule = view.schedule
    reasons = Reasons(snapshot, board, schedule, view.price)
    output = float(schedule.generation[0])
    return {
        "sentence": reasons.sentence() if snapshot.at_rest else _UNSETTLED,
        "price": numbers(view.price),
        "storage": numbers(schedule.storage) if board.storage else None,
        "supply": _supply(snapshot, board, output) if board.source else None,
    }


def about_line(snapshot: Snapshot, name: str) -> Json | None:
    scenario, plan = snapshot.scenario, snapshot.plan
    if not (plan and scenario.network and name in scenario.network.lines):
        return None
    line, flow = scenario.network.lines[name], line_flows(scenario, plan)[name]
    limit = np.broadcast_to(line.max, flow.shape)
    return {
        "sentence": line_reason(snapshot, line, flow, limit) if snapshot.at_rest else _UNSETTLED,
        "flow": numbers(flow),
        "max": numbers(limit),
        "full": (np.abs(flow) >= FULL * limit).tolist(),
    }


def _supply(snapshot: Snapshot, board: Board, output: float) -> Json:
    """Its cost of one more unit against its output, in the present slot."""
    unit = board.generator
    far = 1.5 * max(float(np.abs(snapshot.scenario.total_load).max()), abs(output))
    low, high = np.nan_to_num([unit.min[0], unit.max[0]], posinf=far, neginf=-far)
    kinks = [kink.power for kink in unit.cost.kinks if low <= kink.power < high]
    above = np.nextafter(kinks, np.inf)
    powers = np.unique([*np.linspace(low, high, _CURVE_POINTS), *kinks, *above])
    powers = powers[1:] if low in kinks else powers  # below it, the unit cannot go
    costs: Series = unit.cost.marginal(powers[:, None])[:, 0]
    return {
        "powers": numbers(powers),
        "costs": numbers(costs),
        "output": number(output),
        "reach": numbers(np.clip(reach(unit, snapshot.scenario.hours), low, high)),
    }
