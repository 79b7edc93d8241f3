"""Puts one round's reports together into a plan, and judges it without knowing the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridgossip.fleet.incoming.reports import Report, as_meant
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.fleet.watch.line_loads import LineLoads
from gridgossip.model.islands import by_island, stranded_loads, surpluses
from gridgossip.model.network import Table
from gridgossip.model.plan import Figures, Plan, evaluate
from gridgossip.model.scenario import Scenario, Series

# The load mismatch and broken limits that a converged plan may have, as shares of the peak load.
ACCURACY = 5e-5
# Where flows dwarf the load, float32 cannot do that well, and this share of the largest will do.
_RESOLUTION = 5e-6


@dataclass(frozen=True, eq=False)
class RoundPlan:
    plan: Plan
    figures: Figures
    shortfalls: Table  # by island
    balanced: bool  # supply and the admitted shortfall add up to the load
    within_limits: bool
    lines: LineLoads | None = None

    @property
    def is_short(self) -> bool:
        return bool(self.shortfalls.any())

    @property
    def shortfall(self) -> Series:
        """Of the fleet. One island's surplus makes up for nothing on another."""
        short = np.maximum(self.shortfalls, 0).sum(axis=0)
        return np.asarray(np.where(short > 0, short, self.shortfalls.sum(axis=0)))


def assemble(
    scenario: Scenario,
    reports: Mapping[str, Report],
    usual_load: float,
    provisioner: Provisioner | None = None,
) -> RoundPlan:
    """Boards hold their tolerance against `usual_load`, however far a live load falls below it."""
    mine = [reports[name] for name in scenario.boards]
    plan = Plan(
        boards={
            name: reports[name].schedule(b, scenario.hours) for name, b in scenario.boards.items()
        },
        price=np.mean([report.price for report in mine], axis=0),
    )
    if (network := scenario.network) and provisioner:
        rows = np.mean([report.row_prices for report in mine], axis=0)
        prices = provisioner.watch.bus_prices(rows)
        prices = {bus: as_meant(each, provisioner.bases) for bus, each in prices.items()}
        plan = Plan.priced(scenario, plan.boards, prices)
    load = scenario.total_load
    sizes = [np.abs(load).max()] if load.any() else [np.abs(r.generation).max() for r in mine]
    size = float(max(*sizes, usual_load)) or 1.0
    slack = ACCURACY * size
    shortfall = by_island(scenario, {name: reports[name].unserved for name in scenario.boards})
    shortfall += stranded_loads(scenario)
    injections = {name: schedule.injection for name, schedule in plan.boards.items()}
    mismatch = np.abs(surpluses(scenario, injections) + shortfall)
    figures = evaluate(scenario, plan)
    largest = max(
        float(np.abs([s.generation, s.storage, s.stored / 10]).max()) for s in plan.boards.values()
    )
    # Prices at their cap are large numbers, which float32 holds less exactly.
    cap = provisioner.bases.price_cap * provisioner.bases.price if provisioner else np.inf
    is_dear = shortfall.any() or 2 * max(report.price.max() for report in mine) > cap
    allowed = max(slack * (10 if is_dear else 1), _RESOLUTION * largest)
    shortfall[np.abs(shortfall) <= slack] = 0.0
    lines = None
    if network and provisioner:
        sent = {name: plan.boards[name].injection - b.load for name, b in scenario.boards.items()}
        served = {name: power + reports[name].unserved for name, power in sent.items()}
        flows, served_flows = (network.carried(scenario.by_bus(each)) for each in (sent, served))
        lines = LineLoads(
            network, provisioner.watch, flows, served_flows, mismatch.max(), allowed, size
        )
    return RoundPlan(
        plan,
        figures,
        shortfall,
        balanced=bool(mismatch.max() <= allowed),
        within_limits=figures.violation * size <= allowed,
        lines=lines,
    )
