"""Everything that the page draws at one moment, as plain JSON values in the file's units."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

import numpy as np

from gridgossip.model.calendar import Calendar
from gridgossip.model.commit import Commit, describe_imbalance
from gridgossip.model.day import Conditions, Day
from gridgossip.model.plan import FULL, line_flows
from gridgossip.model.scenario import Board, FlexibleLoad, Generator, Grid, Solar, Storage
from gridgossip.model.snapshot import Knobs, Moment, Sample, Snapshot
from gridgossip.views.dashboard.numbers import Json, number, numbers
from gridgossip.views.dashboard.reasons import is_cut_off
from gridgossip.views.palette import board_colours
from gridgossip.wording import counted, some_of

_KINDS = {Generator: "generator", Solar: "solar", Grid: "grid", FlexibleLoad: "flexible load"}
_EVENTS = 6
_MOST_POINTS, _FEWEST_SAMPLES = 6000, 12  # in the chart of prices


class Framer:
    """Remembers colours, and what the boards that have gone were like."""

    def __init__(self, first: Snapshot) -> None:
        self._colours = board_colours(first.boards)
        self._known = dict(first.scenario.boards)

    def frame(self, moment: Moment, asked: Knobs) -> Json:
        """All of one moment. Knobs that have been `asked` for since only make it "pending"."""
        snapshot, knobs, clock = moment.snapshot, moment.knobs, moment.clock
        scenario, figures = snapshot.scenario, snapshot.figures
        self._colours = board_colours(snapshot.boards, self._colours)
        self._known |= scenario.boards
        # Until a plan meets the load, it can cost less than the optimum.
        meets_load = snapshot.converged or snapshot.refuted
        place = {name: index for index, name in enumerate(snapshot.boards)}
        edges = range(snapshot.window, snapshot.window + scenario.slots + 1)
        return {
            "name": scenario.name,
            "unit": scenario.power_unit,
            "currency": scenario.currency,
            "verdict": _verdict(snapshot),
            "cost": number(figures.cost if figures and meets_load else None),
            "lack": number(_lack(snapshot)),
            "optimum": number(snapshot.optimum),
            "optimum_is_bound": snapshot.optimum_is_bound,
            "undecided": _undecided(snapshot),
            "window": snapshot.window,
            "slot_minutes": scenario.slot_minutes,
            "times": list(map(Calendar.of(scenario).day_and_time, edges)),
            "unsettled": _unsettled(snapshot),
            "load": numbers(scenario.total_load),
            "price": numbers(snapshot.plan.price if snapshot.plan else None),
            "shortfall": numbers(snapshot.shortfall),
            "boards": [self._board(name, snapshot) for name in snapshot.boards],
            "links": [
                [place[sender], place[listener]]
                for listener, senders in snapshot.hears.items()
                for sender in senders
            ],
            "bypasses": [[place[name] for name in link] for link in _bypasses(snapshot)],
            "messages": [
                [each.number, place[each.sender], place[each.listener], each.lost]
                for each in moment.messages
                if each.sender in place and each.listener in place
            ],
            "network": _network(snapshot),
            "day": _day(moment.day, snapshot),
            "clock": {"speed": number(clock.speed), "heading_for": clock.heading_for},
            "replan": _replan(moment.samples),
            "knobs": asdict(knobs) | {"out": sorted(knobs.out), "speed": number(knobs.speed)},
            "pending": asked != knobs,
            "events": [[event.kind, event.text] for event in moment.events[-_EVENTS:]],
        }

    def _board(self, name: str, snapshot: Snapshot) -> Json:
        view, board = snapshot.boards[name], self._known.get(name)
        schedule, storage = view.schedule, board.storage if board else None
        return {
            "name": name,
            "colour": self._colours[name],
            "kind": _kind(board),
            "state": view.state,
            "cut_off": is_cut_off(board.source if board else None),
            "emulated": view.emulated,
            "note": view.note,
            "power": numbers(schedule.injection if schedule else None),
            "price": number(None if view.price is None else view.price[0]),
            "bus": board.bus if board else None,
            "capacity": number(storage.capacity if storage else None),
            "backup": number(storage.backup if storage else None),
            "charge": number(storage.initial if storage else None),
            "stored": numbers(schedule.stored if schedule and storage else None),
        }


def _kind(board: Board | None) -> str:
    if board and board.source:
        return _KINDS[type(board.source)]
    return _kind_of_store(board.storage) if board and board.storage else "load"


def _kind_of_store(store: Storage) -> str:
    """A file calls them all `storage`. A car is used while unplugged, and a tank in its place."""
    is_used = np.greater(store.use, 0)
    if store.timetable or np.any(is_used & np.equal(store.charge_max, 0)):
        return "car"
    return "tank" if np.any(is_used) and not np.any(store.discharge_max) else "storage"


def _lack(snapshot: Snapshot) -> float | None:
    """The energy that the plan leaves unserved, once the boards have settled on that."""
    if snapshot.shortfall is None or _verdict(snapshot) != "short":
        return None
    return float(snapshot.shortfall.clip(min=0).sum() * snapshot.scenario.hours)


def _verdict(snapshot: Snapshot) -> str:
    if snapshot.cut_off:
        return "cut off"
    if snapshot.converged:
        return "agreed"
    if snapshot.refuted:
        return "off"
    if snapshot.at_rest and snapshot.shortfall is not None and snapshot.shortfall.any():
        return "short"
    states = {board.state for board in snapshot.boards.values()}
    return "solving" if states & {"solving", "settled"} else "waiting"


def _undecided(snapshot: Snapshot) -> str:
    """The on/off units whose plans have open slots."""
    plans = snapshot.plan.boards if snapshot.plan else {}
    names = [name for name, schedule in plans.items() if not schedule.decided.all()]
    return some_of(names) if names else ""


def _unsettled(snapshot: Snapshot) -> str | None:
    if not snapshot.marks:
        return None
    last, scenario = snapshot.marks[-1], snapshot.scenario
    amount = describe_imbalance(last.imbalance, scenario.power_unit)
    count = counted(len(snapshot.marks), "slot")
    return f"{count} ended unsettled. Latest: {Calendar.of(scenario).name(last.slot)}, {amount}"


def _bypasses(snapshot: Snapshot) -> list[tuple[str, str]]:
    """Senders that a listener hears only in place of the boards that it says it bypasses."""
    links = []
    for listener, own in snapshot.hears.items():
        view = snapshot.boards[listener]
        if not (view.bypassing and view.schedule):
            continue
        behind = {name for gone in view.bypassing for name in snapshot.hears.get(gone, ())}
        links += [(name, listener) for name in sorted(behind - view.bypassing - {listener, *own})]
    return links


def _network(snapshot: Snapshot) -> Json | None:
    """In the present slot."""
    scenario, plan = snapshot.scenario, snapshot.plan
    if not (network := scenario.network):
        return None
    flows = line_flows(scenario, plan) if plan else {}
    prices = plan.bus_prices if plan else {}
    loads = -scenario.by_bus({name: -board.load for name, board in scenario.boards.items()})[:, 0]
    limits = network.limits(scenario.slots)[:, 0]
    return {
        "demand_bus": network.demand_bus,
        "buses": [
            {
                "name": name,
                "load": number(load),
                "price": number(prices[name][0] if name in prices else None),
            }
            for name, load in zip(network.buses, loads, strict=True)
        ],
        "lines": [
            {
                "name": name,
                "from": network.buses[line.start],
                "to": network.buses[line.end],
                "max": number(limit),
                "flow": number(flows[name][0] if flows else None),
                "open": line.open,
                "full": bool(flows and not line.open and abs(flows[name][0]) >= FULL * limit),
            }
            for (name, line), limit in zip(network.lines.items(), limits, strict=True)
        ],
    }


def _day(day: Day, snapshot: Snapshot) -> Json:
    """A value for each slot up to the present one, which is null where nothing is known."""
    known = {past.slot: past for past in day.slots if past.slot < snapshot.window}
    slots = range(min(known, default=snapshot.window), snapshot.window)
    commits = [known[slot].commits if slot in known else {} for slot in slots]
    marks = {mark.slot: mark.why for mark in snapshot.marks}

    def by_board(read: Callable[[Commit], float]) -> list[list[float | None] | None]:
        return [
            numbers([read(each[name]) if name in each else np.nan for each in commits])
            for name in snapshot.boards
        ]

    def conditions(which: str) -> Json:
        unknown = Conditions(np.nan, np.nan)
        rows = [getattr(known.get(slot), which, None) or unknown for slot in slots]
        return {key: numbers([getattr(row, key) for row in rows]) for key in ("load", "sun")}

    return {
        "times": list(map(Calendar.of(snapshot.scenario).day_and_time, slots)),
        "power": by_board(lambda commit: commit.generation - commit.storage),
        "stored": by_board(lambda commit: commit.stored),
        "shortfall": numbers([sum(c.unserved for c in each.values()) for each in commits]),
        "cost": numbers([sum(c.cost for c in each.values()) for each in commits]),
        "actual": conditions("actual"),
        "forecast": conditions("forecast"),
        "unserved": number(day.unserved),
        "unsettled": [marks.get(slot) for slot in slots],
        "saving": asdict(day.saving) if day.saving else None,
    }


def _replan(samples: Sequence[Sample]) -> Json | None:
    """Prices are those of the present slot, as on the boards' tiles."""
    if not samples:
        return None
    names = list(dict.fromkeys(name for sample in samples for name in sample.prices))
    count = min(len(samples), max(_MOST_POINTS // len(names), _FEWEST_SAMPLES))
    shown = [
        samples[index] for index in np.linspace(0, len(samples) - 1, count).round().astype(int)
    ]
    return {
        "rounds": [sample.round for sample in shown],
        "mismatch": [number(sample.mismatch) for sample in shown],
        "gap": [number(sample.gap) for sample in shown],
        "prices": [
            (name, numbers([s.prices[name][0] if name in s.prices else np.nan for s in shown]))
            for name in names
        ],
    }
