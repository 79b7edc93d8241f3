"""A MATPOWER case (pglib-opf's are such) as units and a load, with or without its network."""

import re
from collections import Counter
from math import inf, isfinite

import numpy as np

from gridgossip.files.importers.branches import bus_name, read_wires, with_lone_buses
from gridgossip.files.importers.case import Case, Curve, Unit, convex_curve, some
from gridgossip.files.importers.columns import COLUMN, HEADINGS, finite, get, limit
from gridgossip.files.importers.dropped import matpower_extras
from gridgossip.files.importers.matlab import Row, Wanted, read_tables
from gridgossip.files.scenario.costs import concavity
from gridgossip.files.scenario.limits import MAX_DEGREE
from gridgossip.files.series.messages import refusal

# Each ramp column's periods in an hour. The first that is not zero counts.
_RAMPS = {"RAMP_30": 2, "RAMP_10": 6, "RAMP_AGC": 60}
_TABLES = {
    "bus": Wanted(HEADINGS["bus"], {"BUS_I", "BUS_TYPE", "PD"}),
    "gen": Wanted(HEADINGS["gen"], {"GEN_BUS", "GEN_STATUS", "PMAX", "PMIN", *_RAMPS}),
    "gencost": Wanted(HEADINGS["gencost"]),
}
_NETWORK_TABLES = _TABLES | {
    "bus": Wanted(HEADINGS["bus"], {"BUS_I", "BUS_TYPE", "PD", "GS", "BASE_KV"}),
    "branch": Wanted(
        HEADINGS["branch"], {"F_BUS", "T_BUS", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS"}
    ),
}
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2


def read_matpower(text: str, network: bool = False) -> Case:
    if not re.search(r"\bbus\s*=", text):
        fix = "give a MATPOWER case (.m) or a pglib-uc case (.json)"
        raise refusal("this is not a MATPOWER case: it has no mpc.bus table", fix)
    tables, fields = read_tables(text, _NETWORK_TABLES if network else _TABLES)
    _check_tables(tables, ["bus", "gen", "branch"] if network else ["bus", "gen"])
    live = {get(bus, "BUS_I"): get(bus, "BUS_TYPE") != _ISOLATED for bus in tables["bus"]}
    load = sum(get(bus, "PD") for bus in tables["bus"] if live[get(bus, "BUS_I")])

    units = []
    left_out: dict[str, list[str]] = {}
    # A second block of gencost rows prices reactive power.
    for number, (row, cost) in enumerate(zip(tables["gen"], tables["gencost"], strict=False), 1):
        if reason := _why_left_out(row, live):
            left_out.setdefault(reason, []).append(f"g{number}")
        else:
            units.append(_unit(f"g{number}", row, cost))

    about_wires: list[str] = []
    wires, dropped = None, ["lines with their limits and losses", "shunts"]
    if network:
        wires = read_wires(tables, live, fields.get("baseMVA"))
        wires, about_wires = with_lone_buses(wires, [unit.bus for unit in units])
        load += sum(wires.shunts.values())
        dropped = ["losses", "limits on angles", "emergency ratings (rateB, rateC)"]
    dropped.append("reactive power and voltages")
    notes = [
        f"Dropped: {', '.join(dropped)}, start-up and shut-down costs.",
        *matpower_extras(fields),
    ]
    notes += [f"Units left out as {reason}: {some(names)}." for reason, names in left_out.items()]
    if isolated := [f"{bus:.0f}" for bus, is_live in live.items() if not is_live]:
        notes.append(f"Isolated buses left out, with their loads: {some(isolated)}.")
    demand = np.array([load])
    return Case(
        "MATPOWER", tuple(units), (), demand, (*notes, *about_wires), has_hours=False, wires=wires
    )


def _check_tables(tables: dict[str, list[Row]], required: list[str]) -> None:
    for name in required:
        if not tables.get(name):
            fix = "add it, as MATPOWER's caseformat describes"
            raise refusal(f"there is no mpc.{name} table with rows in it", fix)
        # A cell too many or too few would shift the columns that follow it.
        usual = Counter(len(row.cells) for row in tables[name]).most_common(1)[0][0]
        for row in tables[name]:
            if len(row.cells) != usual:
                cause = f"this row of mpc.{name} has {len(row.cells)} columns, others {usual}"
                raise refusal(cause, "give every row the same columns", row.line)
    if not (costs := tables.get("gencost")):
        fix = "add mpc.gencost with a row for each generator, or choose an OPF case"
        raise refusal("this is a power flow case: it has no generator costs", fix)
    if len(costs) not in (len(tables["gen"]), 2 * len(tables["gen"])):
        cause = f"mpc.gencost has {len(costs)} rows for {len(tables['gen'])} generators"
        raise refusal(cause, "give one row for each generator", costs[0].line)


def _why_left_out(row: Row, live: dict[float, bool]) -> str | None:
    if (bus := get(row, "GEN_BUS")) not in live:
        raise refusal(f"bus {bus:.0f} is not in mpc.bus", "correct the bus number", row.line)
    if get(row, "GEN_STATUS") <= 0:
        return "out of service"
    if not live[bus]:
        return "isolated"
    return "they have no capacity" if limit(row, "PMAX") == get(row, "PMIN") == 0 else None


def _unit(name: str, row: Row, cost_row: Row) -> Unit:
    low, high = get(row, "PMIN"), limit(row, "PMAX")
    if low > high:
        raise refusal(f"Pmin {low:g} is above Pmax {high:g}", "correct one of them", row.line)
    ramps = (
        periods * limit(row, column)
        for column, periods in _RAMPS.items()
        if COLUMN[column] <= len(row.cells)
    )
    ramp = next((ramp for ramp in ramps if ramp > 0), inf)
    cost, lowered_by = _cost(cost_row, low, high)
    bus = bus_name(get(row, "GEN_BUS"))
    remark = "a dispatchable load" * (high <= 0)
    return Unit(name, low, high, cost, ramp, ramp, lowered_by=lowered_by, bus=bus, remark=remark)


def _cost(row: Row, low: float, high: float) -> tuple[Curve, float]:
    model, count = get(row, "MODEL"), get(row, "NCOST")
    if model not in (_PIECEWISE, _POLYNOMIAL) or count < (model == _PIECEWISE) or count % 1:
        fix = "begin the row with 1 (piecewise) or 2 (polynomial); column 4 counts the terms"
        raise refusal(f"cost model {model:g} with {count:g} terms is not known", fix, row.line)
    length = int(count) * (2 if model == _PIECEWISE else 1)
    numbers = [finite(row, COLUMN["COST"] + offset) for offset in range(length)]
    if model == _PIECEWISE:
        return convex_curve(list(zip(numbers[::2], numbers[1::2], strict=True)))
    terms = np.trim_zeros(numbers[::-1], "b") or [0.0]
    curve = Curve(tuple(terms))
    if len(terms) > MAX_DEGREE + 1:
        cause = f"the cost is a polynomial of degree {len(terms) - 1}"
        raise refusal(cause, f"give degree {MAX_DEGREE} at most, or a piecewise cost", row.line)
    if not (fault := concavity(terms, low, high)):
        return curve, 0.0
    if len(terms) > 3 or not isfinite(high):
        fix = "give this generator a convex polynomial, or a piecewise cost"
        raise refusal(f"the cost is not convex: {fault}", fix, row.line)
    # The best convex stand-in for a parabola that opens downward is its chord.
    return convex_curve([(power, curve.at(power)) for power in (low, (low + high) / 2, high)])
