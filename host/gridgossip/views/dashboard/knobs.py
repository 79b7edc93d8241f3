"""Reads what a browser asks for: a change to the knobs, or a move of the clock."""

import json
from dataclasses import replace
from typing import Any

from gridgossip.errors import InputError, Problem
from gridgossip.model.snapshot import Knobs, LiveFleet

# The exact types, since to Python `true` is a number too.
_NUMBER = (int, float)
_KINDS: dict[str, tuple[tuple[type, ...], str]] = {
    "load_scale": (_NUMBER, "a number"),
    "cloud": (_NUMBER, "a number"),
    "loss": (_NUMBER, "a number"),
    "round_ms": ((int,), "a whole number"),
    "paused": ((bool,), "true or false"),
    "outage": ((bool,), "true or false"),
    "out": ((bool,), 'true or false for each board, such as {"roof": true}'),
    "speed": ((*_NUMBER, type(None)), "a number, or null for the run's own"),
    "by_hand": ((bool,), "true or false"),
    "ratings": (_NUMBER, 'a share for each line, such as {"cable": 0.5}'),
}
_BY_NAME = ("out", "ratings")
_MOVES = ("step_round", "step_slot", "restart", "reset")


def apply_change(knobs: Knobs, body: bytes) -> Knobs:
    """It names only what it changes, so two browsers can take turns. The fleet checks ranges."""
    change = _read(body, '{"cloud": 0.5}')
    if problems := [found for key, value in change.items() if (found := _problem(key, value))]:
        raise InputError(*problems)
    wishes = dict.fromkeys(knobs.out, True) | change.pop("out", {})
    ratings = {**knobs.ratings, **change.pop("ratings", {})}
    return replace(
        knobs,
        **change,
        out=frozenset(name for name, out in wishes.items() if out),
        ratings={name: share for name, share in ratings.items() if share != 1},
    )


def make_move(fleet: LiveFleet, body: bytes) -> None:
    asked = _read(body, '{"move": "step_slot"}')
    move, slot = asked.get("move"), asked.get("slot")
    line, is_open = asked.get("line", 0), asked.get("open", 0)
    if move == "jump" and type(slot) is int and len(asked) == 2:
        fleet.jump(slot)
    elif move == "switch" and (type(line), type(is_open), len(asked)) == (str, bool, 3):
        fleet.switch(line, is_open)
    elif move in _MOVES and len(asked) == 1:
        getattr(fleet, move)()
    else:
        fix = f'give "move" as one of {", ".join(_MOVES)}, as jump with a whole "slot", '
        fix += 'or as switch with a "line" and "open": true or false'
        raise InputError(Problem("that is not a move", fix))


def _read(body: bytes, example: str) -> dict[str, Any]:
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise InputError(Problem("that is not a JSON object", f"send one such as {example}"))
    return message


def _problem(key: str, value: object) -> Problem | None:
    if key not in _KINDS:
        return Problem(f"there is no knob {key!r}", f"use {', '.join(_KINDS)}")
    types, wanted = _KINDS[key]
    if key in _BY_NAME:
        fits = isinstance(value, dict) and all(type(each) in types for each in value.values())
    else:
        fits = type(value) in types
    return None if fits else Problem(f"{key} cannot be {json.dumps(value)}", f"give {wanted}")
