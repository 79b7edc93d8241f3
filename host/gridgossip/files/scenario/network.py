"""The `network` as the model, refused unless every board and load is at one of its buses."""

from collections.abc import Collection
from math import radians

import numpy as np

from gridgossip.files.scenario import schema
from gridgossip.files.scenario.document import Where
from gridgossip.files.scenario.findings import Findings, near_miss
from gridgossip.files.scenario.tracks import Tracks
from gridgossip.model.by_clock import possible_values
from gridgossip.model.network import Line, Network, blocked_loop, bus_load, line_limit, pieces
from gridgossip.wording import MOST_LISTED, some_of

_LINES: Where = ("network", "lines")
_MOST_ZEROED = 100  # lines that are looked at, since each takes a search of the whole network


def build_network(fleet: schema.Fleet, tracks: Tracks, findings: Findings) -> Network | None:
    places: dict[Where, str | None] = {
        ("boards", n): board.bus for n, board in fleet.boards.items()
    }
    if not (given := fleet.network):
        if any(places.values()) or fleet.demand.bus:
            findings.note((), "There is no `network`, so `bus` is ignored: all power meets at one.")
        return None
    lines = {name: _line(name, given, tracks, findings) for name in given.lines}
    loads = {
        bus: tracks.track_value(("network", "loads", bus), value, bus_load(bus)).now
        for bus, value in given.loads.items()
    }
    demand_board = fleet.boards.get(fleet.demand.board or next(iter(fleet.boards)))
    demand_bus = fleet.demand.bus or (demand_board and demand_board.bus) or ""
    network = Network(lines, demand_bus, loads)
    if findings.in_doubt(*_LINES):  # a line that could not be read would seem to leave gaps
        return None
    for where, bus in places.items():
        if bus is not None:
            _check_bus(bus, network.buses, (*where, "bus"), findings)
        elif not findings.in_doubt(*where, "bus"):
            fix = f"add `bus:` with one of {some_of(list(network.buses))}"
            findings.add(where, "in a network, every board needs a bus", fix)
    for bus in loads:
        _check_bus(bus, network.buses, ("network", "loads", bus), findings)
    if fleet.demand.bus:
        _check_bus(fleet.demand.bus, network.buses, ("demand", "bus"), findings)
    _note_pieces(network, findings)
    _note_blocked_loops(network, tracks, findings)
    _check_reactances(network, findings)
    return network


def _line(name: str, network: schema.Network, tracks: Tracks, findings: Findings) -> Line:
    given, where = network.lines[name], (*_LINES, name)
    limit = tracks.track(where, given, "max", line_limit(name))
    tracks.refuse_negative(limit)
    if given.start == given.to:
        findings.add(where, f"both ends are at bus `{given.to}`", "name two different buses")
    if not given.reactance:
        findings.add((*where, "reactance"), "it cannot be 0", "make its two ends one bus")
    if given.phase_shift and not (network.base_power or findings.in_doubt("network", "base_power")):
        cause = "an angle moves no known power until the reactances have a base"
        fix = "add `base_power` under `network`: the power on which they are per unit, often 100 MW"
        findings.add((*where, "phase_shift"), cause, fix)
    reactance = given.reactance or 1.0
    forced = -(network.base_power or 0.0) * radians(given.phase_shift) / reactance
    return Line(given.start, given.to, reactance, limit.per_slot, forced, given.open)


def _check_bus(bus: str, buses: Collection[str], where: Where, findings: Findings) -> None:
    if bus not in buses:
        guess = near_miss(bus, buses)
        fix = f"did you mean `{guess}`?" if guess else f"add one, or use {some_of(list(buses))}"
        findings.add(where, f"no line reaches a bus called `{bus}`", fix)


def _note_pieces(network: Network, findings: Findings) -> None:
    """A misspelt bus looks just the same. Islands that `open` makes are surely meant."""
    main, *others = pieces([(line.start, line.end) for line in network.lines.values()])
    for piece in others[:MOST_LISTED]:
        text = f"No line joins {some_of(piece)} to {some_of(main)}, so they are separate islands."
        findings.note(_LINES, text)


def _note_blocked_loops(network: Network, tracks: Tracks, findings: Findings) -> None:
    forecasts, clocks = tracks.forecasts(), tracks.by_clock()
    zeroed = []
    for name, line in network.lines.items():
        key = None, line_limit(name)
        limits = possible_values(np.ravel(forecasts.get(key, line.max)), clocks.get(key, ()))
        if not (np.all(limits) or line.open):
            zeroed.append(name)
    for name in filter(network.is_in_a_loop, zeroed[:_MOST_ZEROED]):
        findings.note((*_LINES, name), f"{blocked_loop(name)}, write `open: true`.")


def _check_reactances(network: Network, findings: Findings) -> None:
    negative = [name for name, k in network.lines.items() if k.reactance < 0 and not k.open]
    if negative and not network.has_flows():
        cause = f"the negative reactance of {some_of(negative)} cancels the rest of a loop"
        findings.add(_LINES, cause, "check its sign; only a series capacitor has a negative one")
