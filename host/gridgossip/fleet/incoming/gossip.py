"""A board's gossip, taken apart. The host reads it only to check a board, or to simulate faults."""

import struct
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridgossip_agent.protocol import wire


@dataclass(frozen=True)
class Gossip:
    flags: tuple[int, ...]  # the header before the epoch: the protocol, and how calm the sender is
    epoch: int
    window: int
    round: int
    numbers: bytes  # float32
    rungs: bytes

    @classmethod
    def read(cls, payload: bytes) -> Self | None:
        """None if it is no gossip of this protocol. Its values may be anything."""
        body = payload[wire.GOSSIP_HEADER_SIZE :]
        if len(payload) < wire.GOSSIP_HEADER_SIZE or payload[0] != wire.PROTOCOL:
            return None
        *flags, epoch, window, number, rungs = struct.unpack_from(wire.GOSSIP_HEADER, payload)
        end = len(body) - rungs
        if end < 0 or end % 4:
            return None
        return cls(tuple(flags), epoch, window, number, body[:end], body[end:])

    @property
    def moment(self) -> tuple[int, int, int]:
        return self.epoch, self.window, self.round

    @property
    def values(self) -> NDArray[np.float32]:
        return np.frombuffer(self.numbers, "<f4")

    def with_values(self, values: ArrayLike) -> Self:
        return replace(self, numbers=np.asarray(values, "<f4").tobytes())

    def __bytes__(self) -> bytes:
        header = struct.pack(wire.GOSSIP_HEADER, *self.flags, *self.moment, len(self.rungs))
        return header + self.numbers + self.rungs
