"""The JSON that anyone may publish on a fleet's input topic."""

import json
import reprlib
from dataclasses import dataclass, field
from difflib import get_close_matches
from math import inf, isfinite
from typing import Any, NoReturn

import numpy as np

from gridgossip.errors import InputError, Problem
from gridgossip.model.network import bus_load, line_limit, line_switch
from gridgossip.model.scenario import DEMAND, INJECTION_SERIES, Board, Scenario, SeriesKey
from gridgossip.model.storage import STORAGE_SERIES

# How far ahead of the present slot an input may reach.
FURTHEST_SLOT = 10_000
_SLOWEST = 0.001
_EXAMPLE = 'send an object such as {"load": [2.1, 2.4]} or {"board": "battery", "stored": 4.5}'
PRICES = ("import_price", "export_price", "linear", "value")
_NEVER_NEGATIVE = {"available", "import_max", "export_max", "quadratic", "falloff", *STORAGE_SERIES}
_OTHER_KEYS = ("board", "bus", "line", "slot", "stored", "speed", "until")


@dataclass(frozen=True)
class Input:
    slot: int
    series: dict[SeriesKey, float | list[float]]
    stored: dict[str, float]
    sets_pace: bool = False
    speed: float | None = None  # None: the run's own
    until: int | None = None  # the clock stops at this slot
    switches: dict[str, bool] = field(default_factory=dict)  # they are among `series` too


def parse_input(payload: bytes | str, scenario: Scenario, present: int) -> Input:
    try:
        message = json.loads(payload, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError):
        _refuse("the input is not JSON", _EXAMPLE)
    if isinstance(message, int | float | list):
        message = {"load": message}
    if not isinstance(message, dict) or not message.keys() - {"board", "bus", "line", "slot"}:
        _refuse("the input sets nothing", _EXAMPLE)
    name = message.get("board")
    if name is not None and not (isinstance(name, str) and name in scenario.boards):
        _refuse(f"there is no board {_shown(name)}", _nearest(_shown(name), list(scenario.boards)))
    slot = _slot(message, "slot", present)
    given = {key: value for key, value in message.items() if key not in _OTHER_KEYS}
    if "bus" in message or "line" in message:
        series = _network_series(message, given, scenario)
        if "open" in given and slot not in (None, present):
            _refuse("a line is switched at once", "leave out slot, and send it when it is due")
    else:
        series = {series_key(scenario, name, k): _values(k, value) for k, value in given.items()}
    for (_, key), values in series.items():
        if isinstance(values, list) and slot is not None and slot + len(values) <= present:
            fix = f'the present slot is {present + 1}, which is "slot": {present}'
            _refuse(f"every slot of this {key} has passed", fix)
    stored = {}
    if "stored" in message:
        if slot is not None and not series:
            _refuse("a measured charge is always for the present slot", "leave out slot")
        batteries = [each for each, board in scenario.boards.items() if board.storage]
        stored[_owner("stored", name, batteries)] = _number("stored", message["stored"], 0)
    return Input(
        slot=present if slot is None else slot,
        series=series,
        stored=stored,
        sets_pace="speed" in message or "until" in message,
        speed=_speed(message.get("speed")),
        until=_slot(message, "until", present),
        switches={str(message["line"]): given["open"]} if "open" in given else {},
    )


def series_key(scenario: Scenario, board: str | None, key: str) -> SeriesKey:
    """With no board, `load` is the external demand and any other key finds its only owner."""
    if board is None and key == "load":
        return DEMAND
    keys = {name: each.series().keys() for name, each in scenario.boards.items()}
    known = sorted({each for names in keys.values() for each in names})
    if key not in known:
        if key == "open":
            _refuse("open is for a line", 'name one, as in {"line": "cable", "open": true}')
        if key in INJECTION_SERIES:
            _refuse(f"no board has {key}", "give that limit a list under `injection` in the file")
        _refuse(f"no board has a series {_shown(key)}", _nearest(key, [*known, *_OTHER_KEYS]))
    return _owner(key, board, [name for name in keys if key in keys[name]]), key


def network_key(scenario: Scenario, part: str, name: object, key: str) -> SeriesKey:
    """`part` is "bus" or "line"."""
    if not (network := scenario.network):
        _refuse(f"this fleet has no network, and so no {part}", f"leave out {part}")
    names, only, series = (
        (list(network.buses), "load", bus_load)
        if part == "bus"
        else (list(network.lines), "max", line_limit)
    )
    name = str(name) if type(name) is int else name  # imported buses are numbers
    if not (isinstance(name, str) and name in names):
        _refuse(f"there is no {part} {_shown(name)}", _nearest(_shown(name), names))
    if key != only:
        switch = ', and "open": true or false switches it' * (part == "line")
        _refuse(f"a {part} has no series {_shown(key)}", f"its only one is {only}{switch}")
    return None, series(name)


def _network_series(
    message: dict[str, Any], given: dict[str, Any], scenario: Scenario
) -> dict[SeriesKey, float | list[float]]:
    part, *others = (key for key in ("bus", "line", "board", "stored") if key in message)
    if others:
        _refuse(f"the input has both {part} and {others[0]}", "send one message for each")
    name, series = message[part], dict[SeriesKey, float | list[float]]()
    for key, value in given.items():
        if (part, key) == ("line", "open"):
            network_key(scenario, part, name, "max")  # refuses a line that there is not
            if not isinstance(value, bool):
                _refuse(f"open is {_shown(value)}", "send true or false")
            series[None, line_switch(str(name))] = float(value)
        else:
            found = network_key(scenario, part, name, key)
            series[found] = _values(key, value, signed=part == "bus")
    return series


def check_board(board: Board, first: int) -> None:
    """Refuse series that are each fine, but wrong together."""
    unit = board.generator
    faults = [(unit.min > unit.max, "its minimum would be above its maximum")]
    faults += [(k.step < 0, "exports would pay more than imports cost") for k in unit.cost.kinks]
    crossed = np.greater(board.injection_min, board.injection_max)
    faults.append((crossed, "injection_min would be above injection_max"))
    if unit.on_off:
        faults.append(((unit.min < 0) & (unit.max > 0), "an on/off unit's range would span 0"))
    if store := board.storage:
        faults.append((np.greater(store.min, store.max), "energy_min would be above energy_max"))
    for wrong, what in faults:
        if wrong.any():
            cause = f"{board.name}, slot {first + int(np.argmax(wrong)) + 1}: {what}"
            _refuse(cause, "send both series in one message")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(message := dict(pairs)) < len(pairs):
        _refuse("the input gives a key twice", "send one message for each board")
    return message


def _owner(key: str, named: str | None, owners: list[str]) -> str:
    if named in owners or (named is None and len(owners) == 1):
        return named or owners[0]
    if not owners:
        _refuse(f"no board has {key}", _EXAMPLE)
    cause = f"{named} has no {key}" if named else f"several boards have {key}"
    raise InputError(Problem(cause, f"name one of {', '.join(owners[:8])} as the board"))


def _values(key: str, value: Any, signed: bool = True) -> float | list[float]:
    least = -inf if signed and key not in _NEVER_NEGATIVE else 0
    if not isinstance(value, list):
        return _number(key, value, least)
    if not 0 < len(value) <= FURTHEST_SLOT:
        _refuse(f"{key} has {len(value)} values", f"send 1 to {FURTHEST_SLOT:,} at a time")
    return [_number(key, each, least) for each in value]


def _number(key: str, value: Any, least: float) -> float:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and abs(value) < 1e30 and isfinite(value)):
        _refuse(f"{key} holds {_shown(value)}, which is not a finite number", _EXAMPLE)
    if value < least:
        _refuse(f"{key} is {value}", f"send at least {least}")
    return float(value)


def _slot(message: dict[str, Any], key: str, present: int) -> int | None:
    value = message.get(key)
    if value is not None and not (type(value) is int and 0 <= value <= present + FURTHEST_SLOT):
        fix = (
            f'send a whole number up to {present + FURTHEST_SLOT}; the present is "slot": {present}'
        )
        _refuse(f"{key} is {_shown(value)}", fix)
    return value


def _speed(value: Any) -> float | None:
    if value is None:
        return None
    return inf if value == "max" else 0.0 if value == 0 else _number("speed", value, _SLOWEST)


def _shown(value: object) -> str:
    """Short and printable, whatever was sent."""
    return reprlib.repr(value)[:60]


def _nearest(word: str, choices: list[str]) -> str:
    near = get_close_matches(word[:100], choices, n=1)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(choices[:12])}"


def _refuse(cause: str, fix: str) -> NoReturn:
    raise InputError(Problem(cause, fix)) from None
