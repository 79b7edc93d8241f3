"""A run's result as the JSON that `--json` prints."""

from typing import Any

from gridgossip.fleet.supervisor import Supervisor
from gridgossip.model.bills import billed
from gridgossip.model.plan import network_json, schedule_json
from gridgossip.model.snapshot import Snapshot

_HEALTH_KEYS = ("version", "reset_cause", "round_ms", "heap_used", "heap_free")


def to_json(snapshot: Snapshot, supervisor: Supervisor) -> dict[str, Any]:
    plan, figures = snapshot.plan, snapshot.figures
    return {
        "converged": snapshot.converged,
        "method": str(supervisor.settings.method),
        "rounds": snapshot.round,
        "cost": figures.cost if figures else None,
        "optimum": snapshot.optimum,
        "optimum_is_bound": snapshot.optimum_is_bound,
        "mismatch": figures.mismatch if figures else None,
        "slot": snapshot.window,
        "price": plan.price.tolist() if plan else [],
        "shortfall": [] if snapshot.shortfall is None else snapshot.shortfall.tolist(),
        "missing": snapshot.missing,
        "boards": {
            name: schedule_json(snapshot.scenario.boards[name], schedule)
            | {"cost": schedule.cost, "bill": schedule.bill}
            for name, schedule in (billed(snapshot.scenario, plan) if plan else {}).items()
        },
        **(network_json(snapshot.scenario, plan) if plan else {}),
        "health": {
            name: {key: getattr(member.health, key) for key in _HEALTH_KEYS}
            | {
                "emulated": name in supervisor.roster.emulated,
                "dropped": dict(member.health.dropped),
            }
            for name, member in supervisor.roster.members.items()
        },
    }
