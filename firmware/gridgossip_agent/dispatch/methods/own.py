"""A user's own method. docs/methods.md is the contract, and `OwnUnit` and `Peer` are its surface.

The user's code never holds the agent's own vectors, and all that it returns is checked. So its
mistakes are named at once, and none can pass for a plan.

A message is a dict. Its numbers travel as the values, and the JSON of its keys and their lengths
in place of rungs.
"""

import json

from gridgossip_agent import user_code
from gridgossip_agent.dispatch.methods.method import Method
from gridgossip_agent.protocol.numbers import RANGE, from_bytes, shift, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from gridgossip_agent.dispatch.methods.method import Balance, Heard
    from gridgossip_agent.protocol.numbers import Vector

_LEAST_STEP = 1e-6
# A source and a battery on one board take turns, from where the last solve left them.
_PASSES, _CLOSE_ENOUGH = 6, 2e-6
_ONE_NUMBER = -1  # in place of a length


class Peer:
    def __init__(self, heard: "Heard") -> None:
        self.index = heard.index
        self.weight = heard.weight
        self.message = _unpack(heard.values, heard.rungs)


class OwnUnit:
    def __init__(self, gains: "dict[str, Any]", balance: "Balance") -> None:
        self.index: int = gains["index"]
        self.fleet_size: int = gains["boards"]
        self.options: dict[str, Any] = gains["options"]
        self.degree = 0.0
        self._balance = balance
        self._target = vector(len(balance.load))
        self._step = vector(len(balance.load), 1.0)
        self._unrest = 0.0

    @property
    def load(self) -> "Vector":
        return _copy(self._balance.load)

    def solve(self, target: "Any", step: "Any") -> "tuple[Vector, Vector]":
        size = len(self._target)
        target = _numbers("the target", target, size)
        step = _numbers("the step", step, size)
        if min(step) < _LEAST_STEP:
            raise ValueError(f"the step is {min(step):g}, but must be at least {_LEAST_STEP:g}")
        self._target, self._step = target, step
        self._respond()
        return _copy(self._balance.injection), _copy(self._balance.price)

    def shifted(self, values: "Any") -> "Vector":
        moved = _numbers("the vector to shift", values, len(self._target))
        shift(moved, self._balance.rows)
        return moved

    def _respond(self) -> None:
        # `Lines` makes passes of its own.
        for _ in range(_PASSES if self._balance.rows == 1 else 1):
            self._unrest = self._balance.respond(self._target, self._step)
            if self._unrest < _CLOSE_ENOUGH:
                break


class Own(Method):
    def __init__(self, unit: "Balance", gains: "dict[str, Any]") -> None:
        self._module = gains["module"]
        self._unit = OwnUnit(gains, unit)
        self._names = user_code.load(self._module)
        self._method: Any = None  # made when it is first needed, once the unit has its data

    def message(self) -> bytes:
        body: bytes = self._guarded(self._message)
        return body

    def accepts(self, values: int, rungs: bytes) -> bool:
        try:
            layout = json.loads(rungs)
            lengths = [n for key, n in layout if isinstance(key, (str, int)) and isinstance(n, int)]
        except (ValueError, TypeError, RuntimeError):
            return False
        return len(lengths) == len(layout) and sum(abs(n) for n in lengths) == values

    def step(self, neighbours: "Sequence[Heard]") -> float:
        residual: float = self._guarded(self._step, [Peer(each) for each in neighbours])
        return max(residual, self._unit._unrest)

    def refit(self) -> None:
        self._unit._respond()

    def relink(self, neighbours: "Sequence[Heard]") -> None:
        self._unit.degree = float(sum(each.weight for each in neighbours))

    def shift(self) -> None:
        unit = self._unit
        shift(unit._target, unit._balance.rows)
        shift(unit._step, unit._balance.rows)
        if hasattr(self._method, "shift"):
            self._guarded(lambda: self._method.shift())
        else:
            self._method = None  # every board begins the new slot afresh, at round 0

    def _guarded(self, work: "Callable[..., Any]", *arguments: object) -> "Any":
        try:
            if self._method is None:
                if "Method" not in self._names:
                    raise NameError("the file must define `class Method`")
                self._method = self._names["Method"](self._unit)
            return work(*arguments)
        except Exception as error:
            raise user_code.Mistake(user_code.blame(error, self._module))

    def _message(self) -> bytes:
        message = self._method.message()
        if not isinstance(message, dict):
            raise TypeError('message() must return a dict, such as {"price": self.price}')
        layout, parts = [], []
        for key, value in message.items():
            if not isinstance(key, (str, int)):
                raise TypeError(f"the key {key!r} of the message is no string or whole number")
            values = _numbers(f"message[{key!r}]", value)
            layout.append([key, _ONE_NUMBER if _is_number(value) else len(values)])
            parts.append(bytes(values))
        parts.append(json.dumps(layout, separators=(",", ":")).encode())
        self.rungs = len(parts[-1])
        return b"".join(parts)

    def _step(self, peers: "list[Peer]") -> float:
        residual = self._method.step(peers)
        if not _is_number(residual) or not residual >= 0:
            raise ValueError(f"step() must return its residual, 0 or more, not {residual!r}")
        return min(float(residual), RANGE)


def _is_number(value: object) -> bool:
    """The second test is for the scalars of `simulate --float32`."""
    return not isinstance(value, bool) and (
        isinstance(value, (int, float)) or getattr(value, "shape", None) == ()
    )


def _numbers(what: str, given: "Any", size: "int | None" = None) -> "Vector":
    """A new vector. One number stands for `size` of them."""
    try:
        if isinstance(given, (dict, set)):  # it would pass for a list of its keys
            raise TypeError
        given = [given] * (size or 1) if _is_number(given) else list(given)
        values = vector(len(given))
        for k, value in enumerate(given):
            if not -RANGE <= value <= RANGE:
                raise ValueError(f"{what} holds {value:g}: the method has diverged")
            values[k] = value
    except TypeError:
        raise TypeError(what + " must be a number or a list of numbers")
    if size and len(values) != size:
        raise ValueError(f"{what} has {len(values)} values, but unit.load has {size}")
    return values


def _copy(values: "Vector") -> "Vector":
    return from_bytes(bytes(values))


def _unpack(values: "Vector", layout: bytes) -> "dict[str | int, Any]":
    message: dict[str | int, Any] = {}
    at = 0
    for key, length in json.loads(layout):
        message[key] = values[at] if length == _ONE_NUMBER else _copy(values[at : at + length])
        at += abs(length)
    return message
