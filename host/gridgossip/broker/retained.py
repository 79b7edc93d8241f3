"""Making retained messages dependable.

NATS delivers a retained message to present subscribers first and stores it a moment later, so a
client that subscribes in between gets neither copy. The host closes that gap from both sides: it
subscribes a second time, and sends each retained message a second time, once the moment is past.

A NATS cluster that is electing a leader, which takes up to nine seconds, even confirms retained
messages that it did not store. With a cluster the repeats therefore go on for longer than that.
"""

import time
from collections import OrderedDict
from collections.abc import Sequence
from typing import Generic, TypeVar

SERVER_DELAYS = (0.5,)
CLUSTER_DELAYS = (0.5, 6.0, 12.0)

Value = TypeVar("Value")


class Repeats(Generic[Value]):
    """What to do again after each of `delays`, by topic. A newer entry replaces an older one."""

    def __init__(self, delays: Sequence[float]) -> None:
        self._queues: dict[float, OrderedDict[str, tuple[float, Value]]] = {
            delay: OrderedDict() for delay in delays
        }

    def add(self, topic: str, value: Value) -> None:
        self.cancel(topic)
        for delay, queue in self._queues.items():
            queue[topic] = (time.monotonic() + delay, value)

    def cancel(self, topic: str) -> None:
        for queue in self._queues.values():
            queue.pop(topic, None)

    def due(self) -> dict[str, Value]:
        now, due = time.monotonic(), {}
        for queue in self._queues.values():
            while queue and next(iter(queue.values()))[0] <= now:
                topic, (_, value) = queue.popitem(last=False)
                due[topic] = value
        return due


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
