"""The gossip that boards say they have heard or lost, while rounds are slow enough to watch."""

import struct
from collections import deque
from collections.abc import Sequence

from gridgossip.model.snapshot import Message
from gridgossip_agent.protocol import wire

_KEPT_SECONDS = 1.0  # long enough for every browser to have asked
_MOST_KEPT = 1000
_SENDER_AT = 1 + wire.GOSSIP_HEADER_SIZE


class Traffic:
    def __init__(self) -> None:
        self._recent: deque[tuple[float, Message]] = deque(maxlen=_MOST_KEPT)
        self._count = 0
        self._arrived: dict[tuple[str, str], object] = {}  # the latest round on each link

    def add(self, listener: str, receipt: bytes, boards: Sequence[str], now: float) -> None:
        """See `topics.RECEIPT`. A repeat of what has arrived is only a heartbeat, and left out."""
        try:
            sender = boards[int(receipt[_SENDER_AT:])]
            its_round = struct.unpack_from(wire.GOSSIP_HEADER, receipt, 1)[-4:-1]
        except (ValueError, IndexError):
            return
        if self._arrived.get((sender, listener)) == its_round:
            return
        lost = bool(receipt[0])
        if not lost:
            self._arrived[sender, listener] = its_round
        self._count += 1
        self._recent.append((now, Message(self._count, sender, listener, lost)))

    def latest(self, now: float) -> tuple[Message, ...]:
        return tuple(message for at, message in self._recent if now - at < _KEPT_SECONDS)
