"""Seeded random networks, radial and meshed, on which the load can be met and some lines bind."""

from dataclasses import replace
from math import inf

import numpy as np

from gridgossip import reference
from gridgossip.model.network import Line, Network
from gridgossip.model.plan import congested, line_flows
from gridgossip.model.scenario import Board, Cost, Generator, Scenario, Topology
from rigs.fleets import random_fleet


def random_network(seed, *, buses=None, meshed=None, draw=random_fleet, **choices) -> Scenario:
    """A fleet from `draw(seed, **choices)`, spread over a few buses. Some buses have no board."""
    rng = np.random.default_rng([seed, 1])
    fleet = draw(seed, **choices)
    for _ in range(4):  # the odd fleet has no choice of plan, and no line can bind
        lines = _lines(rng, buses or int(rng.integers(2, 9)), _is_meshed(rng, meshed))
        scenario = _congest(rng, _wire(rng, fleet, lines))
        if congested(scenario, reference.solve(scenario).plan):
            break
    return scenario


def transmission_network(seed, buses, *, meshed=True, slots=1) -> Scenario:
    """Like the published test systems, in MW: a unit for every two or three buses."""
    rng = np.random.default_rng([seed, buses])
    flat = np.ones(slots)
    sizes = rng.lognormal(5, 0.7, max(3, round(0.4 * buses))).round()
    boards = {}
    for number, size in enumerate(sizes, 1):
        quadratic = rng.uniform(1, 8) / size * (seed % 2)  # half of such systems are linear
        cost = Cost(0 * flat, rng.uniform(8, 45) * flat, quadratic * flat)
        boards[f"g{number}"] = Board(f"g{number}", 0 * flat, Generator(cost, 0 * flat, size * flat))
    demand = sizes.sum() * (0.55 + 0.12 * np.sin(np.arange(slots) / 3))
    fleet = Scenario(f"grid-{buses}-{seed}", slots, 60, "g1", demand, boards, power_unit="MW")
    return _congest(rng, _wire(rng, fleet, _lines(rng, buses, meshed)))


def random_islands(seed, count=2, **choices) -> Scenario:
    """Random networks side by side, with an open line from the first to each of the others."""
    first = random_network(seed, **choices)
    boards, loads, lines = dict(first.boards), dict(first.network.loads), dict(first.network.lines)
    for tag in "bcdefg"[: count - 1]:
        other = _alike(first, np.random.default_rng([seed, ord(tag)]))
        boards |= {
            tag + n: replace(b, name=tag + n, bus=tag + b.bus) for n, b in other.boards.items()
        }
        by_bus = zip(other.network.buses, -other.by_bus({}), strict=True)
        loads |= {tag + bus: load for bus, load in by_bus}
        for name, line in other.network.lines.items():
            lines[tag + name] = replace(line, start=tag + line.start, end=tag + line.end)
        lines[f"tie_{tag}"] = Line("n0", f"{tag}n0", open=True)
    network = replace(first.network, lines=lines, loads=loads)
    return replace(first, boards=boards, network=network, topology=Topology())


def _alike(fleet, rng):
    """A small network of generators, with its own sizes and prices, in the fleet's units."""
    flat = np.ones(fleet.slots)
    size = np.abs(fleet.total_load).mean() * rng.uniform(0.1, 1)
    price = np.abs(reference.solve(fleet).plan.price).mean() * rng.uniform(0.3, 3)
    boards = {}
    for name in ("g1", "g2", "g3")[: rng.integers(1, 4)]:
        cost = Cost(
            0 * flat, price * rng.uniform(0.5, 1) * flat, price / size * rng.random() * flat
        )
        boards[name] = Board(name, 0 * flat, Generator(cost, 0 * flat, 1.5 * size * flat))
    demand = size * rng.uniform(0.3, 1.3, fleet.slots)
    alone = replace(fleet, boards=boards, demand=demand, demand_board="g1", network=None)
    return _congest(rng, _wire(rng, alone, _lines(rng, 3, meshed=rng.random() < 0.5)))


def _is_meshed(rng, meshed):
    return rng.random() < 0.6 if meshed is None else meshed


def _lines(rng, buses, meshed):
    """Buses on a map, each joined to the nearest one before it, and some to another near one."""
    places = rng.random((buses, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    pairs = [(int(distance[bus, :bus].argmin()), bus) for bus in range(1, buses)]
    for bus in rng.integers(buses, size=meshed * (1 + buses // 2)):
        pairs.append((bus, rng.choice(distance[bus].argsort()[1:5])))
    return {
        f"l{number}": Line(f"n{start}", f"n{end}", float(0.02 + distance[start, end]))
        for number, (start, end) in enumerate(pairs, 1)
    }


def _wire(rng, fleet, lines):
    buses = list(Network(lines, "").buses)
    boards = {name: replace(b, bus=str(rng.choice(buses))) for name, b in fleet.boards.items()}
    loaded = [bus for bus in buses if rng.random() < 0.7]
    own, *shares = rng.dirichlet(np.full(1 + len(loaded), 2.0))
    loads = {bus: share * fleet.demand for bus, share in zip(loaded, shares, strict=True)}
    network = Network(lines, str(rng.choice(buses)), loads)
    return replace(fleet, boards=boards, demand=own * fleet.demand, network=network)


def _congest(rng, fleet):
    """Limits that a dearer plan keeps, of which a few are below the flows of the cheapest one."""
    network = fleet.network
    cheapest = line_flows(fleet, reference.solve(fleet).plan)
    dearer = line_flows(fleet, reference.solve(_with_other_costs(rng, fleet)).plan)
    margin = 0.02 * np.abs(fleet.total_load).max() / len(fleet.boards)
    relief = {name: np.abs(cheapest[name]).max() - np.abs(dearer[name]).max() for name in cheapest}
    relieved = [name for name in relief if relief[name] > 4 * margin]
    tight = rng.permutation(relieved)[: 1 + len(network.lines) // 25]
    lines = {}
    for name, line in network.lines.items():
        least, free = np.abs(dearer[name]), np.abs(cheapest[name])
        if name not in tight:
            limit = max(least.max(), free.max()) * rng.uniform(1.1, 3) + 5 * margin
            limit = inf if rng.random() < 0.15 else float(limit)
        elif rng.random() < 0.3:
            limit = np.maximum(least, (least + free) / 2) + margin
        else:
            limit = float(least.max() + relief[name] * rng.uniform(0.3, 0.7))
        lines[name] = replace(line, max=limit)
    limited = replace(fleet, network=replace(network, lines=lines))
    # A line that strands a surplus can make it pay to burn energy, which no real battery does.
    return fleet if reference.solve(limited).burns else limited


def _with_other_costs(rng, fleet):
    """Each source would rather run at some point of its own, whatever it really costs."""
    size = np.abs(fleet.total_load).max() / len(fleet.boards)
    boards = dict(fleet.boards)
    for name, board in fleet.boards.items():
        if board.source:
            flat = np.ones(fleet.slots)
            cost = Cost(0 * flat, rng.uniform(0, 2) * flat, flat / size)
            boards[name] = replace(board, source=replace(board.generator, cost=cost, peak_price=0))
    return replace(fleet, boards=boards)
