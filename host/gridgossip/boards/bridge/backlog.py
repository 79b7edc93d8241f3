"""The MQTT packets that wait for a board's serial line, which may be far slower than the broker.

A neighbour that waits for a slow board repeats itself, and the host repeats its configuration.
Queued as they come, these would make the board slower still, until it was given up for lost.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass

from gridgossip_agent.protocol import topics, wire

_PUBLISH = 0x30


def packet_bounds(data: bytes | memoryview) -> tuple[int, int] | None:
    """Where the body of the first packet starts and ends. None if it is not yet whole."""
    size = 0
    for start, digit in enumerate(data[1:5], 2):
        size |= (digit & 0x7F) << 7 * (start - 2)
        if digit < 0x80:
            return (start, start + size) if start + size <= len(data) else None
    if len(data) >= 5:
        raise OSError("what it sends is not MQTT")
    return None


@dataclass(eq=False)
class _Message:
    packet: bytes
    topic: bytes
    repeat: bool  # of gossip


class Backlog:
    """Answers go first, so a ping is never slow. A repeat waits only while it may be news."""

    def __init__(self) -> None:
        self._incomplete = b""
        self._committed = b""  # next on the line: the rest of a packet, then the broker's answers
        self._messages: list[_Message] = []

    def __len__(self) -> int:
        return len(self._committed) + sum(len(message.packet) for message in self._messages)

    def add(self, data: bytes) -> None:
        """Take the next bytes from the broker."""
        rest = memoryview(self._incomplete + data)
        while bounds := packet_bounds(rest):
            start, end = bounds
            packet = bytes(rest[:end])
            rest = rest[end:]
            if packet[0] & 0xF0 == _PUBLISH:
                self._queue(_read(packet, start))
            else:
                self._committed += packet
        self._incomplete = bytes(rest)

    def send(self, write: Callable[[bytes], int], size: int) -> None:
        """Offer `write` up to `size` bytes at a time, for as long as it takes them."""
        while True:
            offer = self._committed[:size]
            for message in self._messages[:size]:
                offer += message.packet[: size - len(offer)]
            taken = write(offer)
            if not taken:
                return
            while taken > len(self._committed):
                self._committed += self._messages.pop(0).packet
            self._committed = self._committed[taken:]

    def _queue(self, message: _Message) -> None:
        last = next((m for m in reversed(self._messages) if m.topic == message.topic), None)
        if last and last.repeat:
            self._messages[self._messages.index(last)] = message
        elif not (last and (message.repeat or message.packet == last.packet)):
            self._messages.append(message)


def _read(packet: bytes, start: int) -> _Message:
    end = start + 2 + int.from_bytes(packet[start : start + 2], "big")
    topic = packet[start + 2 : end]
    is_gossip = topic.endswith(f"/{topics.GOSSIP}".encode()) and b"/boards/" in topic
    whole = len(packet) - end >= wire.GOSSIP_HEADER_SIZE
    repeat = is_gossip and whole and struct.unpack_from(wire.GOSSIP_HEADER, packet, end)[1]
    return _Message(packet, topic, bool(repeat))
