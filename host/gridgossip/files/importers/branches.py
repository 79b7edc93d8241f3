"""A MATPOWER case's buses and branches, by MATPOWER's own DC model."""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

from gridgossip.errors import InputError
from gridgossip.files.importers.case import Branch, Wires, some
from gridgossip.files.importers.columns import get, limit
from gridgossip.files.importers.matlab import Row
from gridgossip.files.series.messages import refusal

_WITHOUT = "or leave out --network"


def bus_name(number: float) -> str:
    return f"{number:.0f}"


def read_wires(
    tables: Mapping[str, list[Row]], live: Mapping[float, bool], base: float | None
) -> Wires:
    """`live` says of each bus that it is not isolated, and `base` is baseMVA if that is known."""
    branches, seen = [], Counter[str]()
    for row in tables["branch"]:
        ends = get(row, "F_BUS"), get(row, "T_BUS")
        if unknown := [end for end in ends if end not in live]:
            cause = f"bus {bus_name(unknown[0])} is not in mpc.bus"
            raise refusal(cause, "correct the bus number", row.line)
        name = "-".join(map(bus_name, ends))
        seen[name] += 1  # before the test, so that an outage renames no other line
        name = f"{name}_{seen[name]}" if seen[name] > 1 else name
        if not all(live[end] for end in ends):
            continue
        if get(row, "BR_STATUS") > 0:
            branches.append(_branch(name, row, base))
        else:
            with suppress(InputError):  # one that could never be closed is no loss
                branches.append(replace(_branch(name, row, base), open=True))
    if not branches:
        raise refusal("no branch joins two buses that are in service", f"add one, {_WITHOUT}")
    buses = {bus_name(get(row, "BUS_I")): row for row in tables["bus"] if live[get(row, "BUS_I")]}
    loads = {bus: get(row, "PD") for bus, row in buses.items() if get(row, "PD")}
    shunts = {bus: get(row, "GS") for bus, row in buses.items() if get(row, "GS")}
    return Wires(tuple(branches), loads, shunts, base)


def _branch(name: str, row: Row, base: float | None) -> Branch:
    start, end = bus_name(get(row, "F_BUS")), bus_name(get(row, "T_BUS"))
    reactance = get(row, "BR_X") * (get(row, "TAP") or 1.0)
    rating, shift = limit(row, "RATE_A") or inf, get(row, "SHIFT")
    faults = {
        "joins a bus to itself": start == end,
        "has no reactance, which the DC model divides by": not reactance,
        "has a negative rateA": rating < 0,
        "shifts the phase, and there is no positive mpc.baseMVA": shift and (base or 0) <= 0,
    }
    if fault := next((fault for fault, found in faults.items() if found), None):
        raise refusal(f"branch {name} {fault}", f"correct it, {_WITHOUT}", row.line)
    return Branch(name, start, end, reactance, rating, shift)


def with_lone_buses(wires: Wires, with_units: Collection[str]) -> tuple[Wires, list[str]]:
    """A bus exists only at the end of a line, so one with no branch gets an open one, and a note.

    A bus with no branch, load or unit does not count.
    """
    reached = {bus for branch in wires.branches for bus in (branch.start, branch.end)}
    used = dict.fromkeys([*wires.loads, *wires.shunts, *with_units])
    if not (lone := [bus for bus in used if bus not in reached]):
        return wires, []
    first = wires.branches[0].start
    ties = [Branch(f"{first}-{bus}_none", first, bus, 1.0, inf, 0.0, open=True) for bus in lone]
    note = f"Buses that no branch reaches, each now behind an open line from bus {first}: "
    return replace(wires, branches=(*wires.branches, *ties)), [f"{note}{some(lone)}."]
