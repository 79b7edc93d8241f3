"""A commit's terms as JSON. Keys are spelled out, so that the format outlives the model's names.

A limit that does not bind anything is left out, and so is a cost of nothing.
"""

import json
from math import inf
from typing import Any

import numpy as np

from gridgossip.model.commit import Terms
from gridgossip.model.on_off import OnOff
from gridgossip.model.scenario import Board, Cost, Generator, Kink, Storage

# Each key's value when it is left out.
_GENERATOR = {
    "min": 0.0,
    "max": 0.0,
    "ramp_up": inf,
    "ramp_down": inf,
    "initial": None,
    "peak_price": 0.0,
    "peak_paid": 0.0,
}
_COST = {"constant": 0.0, "linear": 0.0, "quadratic": 0.0}
_ON_OFF = {"start_cost": 0.0, "least_on": 0.0, "least_off": 0.0}
_INJECTION = {"injection_min": -inf, "injection_max": inf}
_STORAGE = {
    "initial": 0.0,
    "min": 0.0,
    "backup": 0.0,
    "max": inf,
    "charge_max": inf,
    "discharge_max": inf,
    "use": 0.0,
    "charge_efficiency": 1.0,
    "discharge_efficiency": 1.0,
    "self_discharge": 0.0,
    "charge_cost": 0.0,
    "discharge_cost": 0.0,
}
UNBOUNDED = 1e30  # JSON has no infinity


def dump(terms: Terms) -> str:
    board = terms.board
    fields = {"measurement": terms.measurement, "tolerance": terms.tolerance}
    parts = {"generator": _values(board.generator, _GENERATOR), **_values(board, _INJECTION)}
    if cost := _cost_values(board.generator.cost):
        parts["cost"] = cost
    if board.on_off:
        parts["on_off"] = _values(board.on_off, _ON_OFF) | {"spell": board.on_off.spell}
    if board.storage:
        parts["storage"] = _values(board.storage, _STORAGE)
    return json.dumps(fields | parts, separators=(",", ":"))


def load(text: str, name: str) -> Terms:
    """Raises ValueError, TypeError or LookupError if the text is damaged."""
    fields, zero = dict(json.loads(text)), np.zeros(1)
    unit = _filled_in(fields["generator"], _GENERATOR)
    unit |= {key: zero + unit[key] for key in ("min", "max")}
    if rules := fields.get("on_off"):
        unit["on_off"] = OnOff(**_filled_in(rules, _ON_OFF), spell=int(rules["spell"]))
    storage = None
    if "storage" in fields:
        # A rolling run cannot refuse a limit that is out of reach, only approach it at full rate.
        storage = Storage(**_filled_in(fields["storage"], _STORAGE), best_effort=True)
    source = Generator(_cost(dict(fields.get("cost", {}))), **unit)
    board = Board(name, zero, source, storage, **_filled_in(fields, _INJECTION))
    return Terms(board, int(fields["measurement"]), float(fields["tolerance"]))


def _cost_values(cost: Cost) -> dict[str, Any]:
    kinks = [[float(kink.power), float(kink.step[0])] for kink in cost.kinks]
    lists = {"higher": list(map(float, cost.higher)), "kinks": kinks}
    return _values(cost, _COST) | {key: each for key, each in lists.items() if each}


def _cost(values: dict[str, Any]) -> Cost:
    constant, linear, quadratic = (np.full(1, each) for each in _filled_in(values, _COST).values())
    kinks = (Kink(float(at), np.full(1, float(step))) for at, step in values.get("kinks", ()))
    higher = tuple(map(float, values.get("higher", ())))
    return Cost(constant, linear, quadratic, higher, tuple(kinks))


def _values(part: object, defaults: dict[str, Any]) -> dict[str, Any]:
    values = {key: np.ravel(getattr(part, key))[0] for key in defaults}
    return {
        key: min(max(float(value), -UNBOUNDED), UNBOUNDED)
        for key, value in values.items()
        if value != defaults[key]
    }


def _filled_in(values: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    return {key: float(values[key]) if key in values else each for key, each in defaults.items()}
