"""Simulated time, and a broker that runs on it."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from gridgossip.runs.simulation.channel import Channel
from gridgossip_agent import interfaces
from gridgossip_agent.agent import Agent
from gridgossip_agent.protocol import topics

# A message takes this long to arrive, so it is also the length of a round with no faults.
HOP_MS = 10
_TICKS = 1 << 30
_Action = tuple[Callable[..., object], tuple[Any, ...]]


class Time(interfaces.Clock):
    """A queue of things to happen. Its ticks wrap like a board's, a few rounds into every run."""

    def __init__(self) -> None:
        self.now_ms = 0
        # Most things happen at the same few moments, so only the moments need sorting.
        self._moments: list[int] = []
        self._due: dict[int, tuple[deque[_Action], deque[_Action]]] = {}

    def ticks_ms(self) -> int:
        return (self.now_ms - 25 * HOP_MS) % _TICKS

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) % _TICKS

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2

    def after(
        self, delay_ms: int, action: Callable[..., object], *arguments: Any, last: bool = False
    ) -> None:
        """`last` puts it behind everything else that happens in the same millisecond."""
        at = self.now_ms + delay_ms
        if at not in self._due:
            self._due[at] = deque(), deque()
            heapq.heappush(self._moments, at)
        self._due[at][last].append((action, arguments))

    def advance(self) -> None:
        """Do everything that happens at the next moment."""
        self.now_ms = heapq.heappop(self._moments)
        first, last = self._due[self.now_ms]
        while first or last:
            action, arguments = (first or last).popleft()
            action(*arguments)
        del self._due[self.now_ms]


class Broker:
    def __init__(self, time: Time, channel: Channel) -> None:
        self._time, self._channel = time, channel
        self.retained: dict[str, bytes] = {}
        self._listeners: defaultdict[str, list[Callable[[str, bytes], object]]] = defaultdict(list)
        self.on_publish: Callable[[str, bytes], object] = lambda topic, payload: None
        self.overhear: Callable[[str, bytes], object] | None = (
            None  # gets all gossip, as it is sent
        )

    def subscribe(self, topic: str, listener: Callable[[str, bytes], object]) -> None:
        self._listeners[topic].append(listener)
        if topic in self.retained:
            self._time.after(HOP_MS, listener, topic, self.retained[topic])

    def unsubscribe(self, topic: str, listener: Callable[[str, bytes], object]) -> None:
        self._listeners[topic].remove(listener)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        self.on_publish(topic, payload)
        if retain and payload:
            self.retained[topic] = payload
        elif retain:
            self.retained.pop(topic, None)
        if topic.endswith("/" + topics.GOSSIP):
            self._gossip(topic, payload)
            return
        for listener in self._listeners[topic]:
            self._time.after(HOP_MS, listener, topic, payload)

    def _gossip(self, topic: str, payload: bytes) -> None:
        sent, payload = self._channel.send(topic, payload)
        if self.overhear:
            self._time.after(HOP_MS, self.overhear, topic, sent)
        for listener in self._listeners[topic]:
            for rounds, arrival in self._channel.carry(topic, payload, listener):
                self._time.after(round(HOP_MS * rounds), listener, topic, arrival)


class Board(interfaces.Link):
    """One agent's link to the simulated broker, and the loop that steps it."""

    def __init__(self, time: Time, broker: Broker, slowness: float = 1.0) -> None:
        self._time, self._broker = time, broker
        self._compute_ms = round(HOP_MS * (slowness - 1))
        self._topics: set[str] = set()
        self._wake_at: int | None = None
        self._busy_until = 0
        self.connected, self.max_payload = True, 1 << 24

    def attach(self, agent: "interfaces.Listener", will_topic: str, will_payload: bytes) -> None:
        assert isinstance(agent, Agent)
        self.agent: Agent = agent
        self._will = will_topic, will_payload
        self._time.after(0, agent.on_connect)
        self._wake(0)

    def subscribe(self, topic: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self._broker.subscribe(topic, self._deliver)

    def unsubscribe(self, topic: str) -> None:
        self._topics.remove(topic)
        self._broker.unsubscribe(topic, self._deliver)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        self._broker.publish(topic, payload, retain)
        return True

    def unplug(self, will: bool = True) -> None:
        self.connected = False
        for topic in list(self._topics):
            self.unsubscribe(topic)
        if will:
            self._broker.publish(*self._will, retain=True)

    def _deliver(self, topic: str, payload: bytes) -> None:
        if topic in self._topics:
            self.agent.on_message(topic, payload)
            self._wake(0)

    def _wake(self, delay_ms: int) -> None:
        at = max(self._time.now_ms + delay_ms, self._busy_until)
        if self._wake_at is None or at < self._wake_at:
            self._wake_at = at
            self._time.after(at - self._time.now_ms, self._step, at, last=True)

    def _step(self, due_at: int) -> None:
        if due_at != self._wake_at or not self.connected:
            return
        self._wake_at, before = None, self._rounds_done()
        wait_ms = self.agent.step()
        if self._rounds_done() != before:
            # At least a millisecond, or a board with no neighbours would stop the clock.
            self._busy_until = self._time.now_ms + max(self._compute_ms, 1)
        self._wake(wait_ms)

    def _rounds_done(self) -> int:
        return self.agent.rounds.done if self.agent.rounds else 0
