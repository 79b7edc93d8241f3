"""Per-unit float32 vectors, and the range that all state stays in.

Power is in units of a typical flow per board, energy in that power times one slot, and price in
units of a typical marginal price. A round uses only + − × ÷ and comparisons.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Vector = array[float]

# Signed 16.16 fixed point holds ±32768. State is kept within ±RANGE, and a limit that is absent
# is set to RANGE, so nothing relies on an infinity.
RANGE = 30000.0
# The spacing of float32 values, relative to their size, with a little to spare.
ROUNDING = 2e-7


def vector(length: int, value: float = 0.0) -> "Vector":
    values = from_bytes(bytes(4 * length))
    if value:
        for k in range(length):
            values[k] = value
    return values


def from_bytes(data: bytes) -> "Vector":
    """Every supported chip is little-endian, like the wire, so this is a plain copy."""
    return array("f", data)


def single(value: float) -> float:
    """Round a parameter to float32, so that every runtime starts from the same number."""
    cell = vector(1)
    cell[0] = value
    return cell[0]


def clip(value: float, low: float, high: float) -> float:
    return high if value > high else low if value < low else value


def largest(values: "Vector") -> float:
    return max(max(values), -min(values))


def confine(values: "Vector") -> None:
    """Keep state in range. The built-in functions look far faster than a loop can."""
    if largest(values) > RANGE:
        for k in range(len(values)):
            values[k] = clip(values[k], -RANGE, RANGE)


def shift(values: "Any", rows: int = 1) -> None:
    """Move the horizon on by one slot. The new last slot starts as a copy of the one before."""
    values[:-rows] = values[rows:]
