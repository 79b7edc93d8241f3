"""Gossip that leaves a board wrong, or arrives with fewer digits."""

import random
from dataclasses import replace

import numpy as np

from gridgossip.fleet.incoming.gossip import Gossip

KINDS = ("stuck", "zero", "noise", "bias", "nan")
# Per unit, so a tenth of a typical power or price: the bias, and the deviation of the noise.
_ERROR = 0.1
MANTISSA_BITS = 23
_NONE = slice(0)


class Spoiler:
    """Sits between a board and the network. The header stays true, so the board seems alive."""

    def __init__(self, kind: str, rng: random.Random) -> None:
        self._kind, self._rng = kind, rng
        self._first: Gossip | None = None

    def spoil(self, gossip: Gossip, addresses: slice = _NONE) -> Gossip:
        """`addresses` picks the values that number a board, which stay as they are."""
        first = self._first = self._first or gossip
        values = gossip.values.copy()
        match self._kind:
            case "stuck":
                return replace(gossip, numbers=first.numbers, rungs=first.rungs)
            case "zero":
                values[:] = 0.0
            case "noise":
                values += [self._rng.gauss(0.0, _ERROR) for _ in values]
            case "bias":
                values += _ERROR
            case "nan":
                values[:] = np.nan
        values[addresses] = gossip.values[addresses]
        return gossip.with_values(values)


def rounded(gossip: Gossip, bits: int, addresses: slice = _NONE) -> Gossip:
    """To the nearest value with this many bits after the leading one; 23 changes nothing."""
    fraction, exponent = np.frexp(gossip.values)
    values = np.ldexp(np.rint(np.ldexp(fraction, bits + 1)), exponent - bits - 1)
    values[addresses] = gossip.values[addresses]
    return gossip.with_values(values)
