"""A plan's full lines and its prices by bus, in words."""

from gridgossip.model.plan import Plan, congested, line_flows
from gridgossip.model.scenario import Scenario
from gridgossip.tuning.prices import as_told
from gridgossip.wording import slots_text, span

_MOST_LISTED = 30


def congestion(scenario: Scenario, plan: Plan, first: int = 0) -> list[str]:
    """A sentence for each full line. The plan begins at slot `first`."""
    lines = scenario.network.lines if scenario.network else {}
    flows, texts = line_flows(scenario, plan), []
    for name, slots in congested(scenario, plan).items():
        line, flow = lines[name], flows[name][slots]
        way = f"from {line.start} to {line.end}"
        if flow.min() < 0:
            way = "either way" if flow.max() > 0 else f"from {line.end} to {line.start}"
        when = slots_text(first + slot for slot in slots)
        texts.append(f"{name}: {span(abs(flow))} {scenario.power_unit} {way}, in {when}")
    return _shortened(texts) or ["no line"]


def prices(scenario: Scenario, plan: Plan, accuracy: float) -> list[str]:
    """The range of prices over the slots: once, or for each bus if they differ.

    What is less than `accuracy` times the dearest price, as boards are told it, is noise.
    """
    by_bus = plan.bus_prices or {"": plan.price}
    noise = accuracy * max(abs(as_told(scenario, each)).max() for each in by_bus.values()) + 1e-12
    unit = f"{scenario.currency}/{scenario.power_unit}h"
    spans = {bus: f"{span(each * (abs(each) > noise))} {unit}" for bus, each in by_bus.items()}
    if all(abs(each - plan.price).max() <= noise for each in by_bus.values()):
        return [next(iter(spans.values())) + " at every bus" * bool(plan.bus_prices)]
    return _shortened([f"{text} at {bus}" for bus, text in spans.items()])


def _shortened(texts: list[str]) -> list[str]:
    more = len(texts) - _MOST_LISTED
    return [*texts[:_MOST_LISTED], f"and {more} more: --json lists them all"] if more > 0 else texts
