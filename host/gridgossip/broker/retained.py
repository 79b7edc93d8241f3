"""Making retained messages dependable.

NATS delivers a retained message to present subscribers first and stores it a moment later, so a
client that subscribes in between gets neither copy. The host closes that gap from both sides: it
subscribes a second time, and sends each retained message a second time, once the moment is past.
"""

import time
from collections import OrderedDict
from collections.abc import Iterator
from typing import Generic, TypeVar

REPEAT_AFTER_SECONDS = 0.5

Value = TypeVar("Value")


class Repeats(Generic[Value]):
    """What to do once more after a pause, by topic. A newer entry replaces an older one."""

    def __init__(self) -> None:
        self._waiting: OrderedDict[str, tuple[float, Value]] = OrderedDict()

    def add(self, topic: str, value: Value) -> None:
        self.cancel(topic)
        self._waiting[topic] = (time.monotonic() + REPEAT_AFTER_SECONDS, value)

    def cancel(self, topic: str) -> None:
        self._waiting.pop(topic, None)

    def due(self) -> Iterator[tuple[str, Value]]:
        while self._waiting and next(iter(self._waiting.values()))[0] <= time.monotonic():
            topic, (_, value) = self._waiting.popitem(last=False)
            yield topic, value


class SeenTopics:
    """Sorts out the stored copies that a second subscription brings, on one connection."""

    def __init__(self) -> None:
        self._live: set[str] = set()
        self._stored: dict[str, int] = {}

    def is_news(self, topic: str, payload: bytes, stored: bool) -> bool:
        if not stored:
            self._live.add(topic)
            return True
        if topic in self._live or self._stored.get(topic) == hash(payload):
            return False
        self._stored[topic] = hash(payload)
        return True
