"""What becomes of gossip between the board that sends it and each board that listens."""

import random
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

from gridgossip.fleet.incoming.gossip import Gossip
from gridgossip.runs.simulation import spoiling
from gridgossip.runs.simulation.faults import Faults

_NEWS = 2  # the flags before this are the protocol, and whether the message is a repeat


class Channel:
    def __init__(self, faults: Faults, rng: random.Random) -> None:
        self.faults, self._rng = faults, rng
        self.messages = self.bytes = 0  # published, however many listen; repeats count too
        self.addresses: Callable[[str], slice] = lambda topic: slice(0)  # see `Spoiler.spoil`
        self._spoilers: dict[str, spoiling.Spoiler] = {}  # by topic
        self._heard: dict[tuple[str, Hashable], Gossip] = {}  # the latest, by topic and listener

    def spoil(self, topic: str, kind: str) -> None:
        self._spoilers[topic] = spoiling.Spoiler(kind, self._rng)

    def send(self, topic: str, payload: bytes) -> tuple[bytes, bytes]:
        """Returns the message as it left its board, and as it travels."""
        self.messages += 1
        self.bytes += len(payload)
        spoiler, bits = self._spoilers.get(topic), self.faults.bits
        if (spoiler is None and bits is None) or not (gossip := Gossip.read(payload)):
            return payload, payload
        if spoiler:
            gossip = spoiler.spoil(gossip, self.addresses(topic))
        if bits is None:
            return bytes(gossip), bytes(gossip)
        self.bytes -= len(gossip.values) * (spoiling.MANTISSA_BITS - bits) // 8
        return bytes(gossip), bytes(spoiling.rounded(gossip, bits, self.addresses(topic)))

    def carry(
        self, topic: str, payload: bytes, listener: Hashable
    ) -> Iterator[tuple[float, bytes]]:
        """What arrives, each with the number of rounds that it takes."""
        faults, chance = self.faults, self._rng.random
        for _ in range(1 + (chance() < faults.duplicate)):
            arrival = payload if chance() >= faults.loss else None
            if faults.no_repeats and (gossip := Gossip.read(payload)):
                arrival = self._first_try(gossip, (topic, listener), is_lost=arrival is None)
            if arrival:
                yield 1 + faults.delay * chance(), arrival

    def _first_try(self, gossip: Gossip, link: tuple[str, Hashable], is_lost: bool) -> bytes:
        """A round's first message decides. If it is lost, the last one stands in for it.

        So the listener never waits, which needs nothing of its firmware. The first message of a
        plan has nothing to stand in for it, and always arrives.
        """
        last = self._heard.get(link)
        is_same_plan = last and (last.epoch, last.window) == (gossip.epoch, gossip.window)
        if last and is_same_plan and (is_lost or last.round == gossip.round):
            flags = gossip.flags[:_NEWS] + last.flags[_NEWS:]
            gossip = replace(last, flags=flags, round=gossip.round)
        self._heard[link] = gossip
        return bytes(gossip)
