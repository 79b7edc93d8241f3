"""`interfaces.Link` over MQTT 3.1.1 at QoS 0: a connection that never blocks, and mends itself."""

from gridgossip_agent.interfaces import Clock, Link
from gridgossip_agent.links import mqtt_packets as packets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.interfaces import Listener
    from gridgossip_agent.links.stream import Stream

BOARD_MAX_PAYLOAD = 8192
KEEP_ALIVE_S = 5  # the broker sends the will after one and a half times this
PING_MS = 2000
ANSWER_MS = 6000  # the deadline for connecting, and for any sign of life after a ping
FIRST_RETRY_MS = 100
LAST_RETRY_MS = 1500
_BUSY_MS = 10  # how often to look at a stream that is connecting or full
_TOPICS_PER_PACKET = 16
_SEGMENT = 1460  # what TCP carries in one Ethernet frame
_READS_PER_TURN = 16

# The phases of a connection.
_RESTING = 0
_DIALLING = 1
_GREETING = 2
_CONNECTED = 3


class MqttLink(Link):
    """Call `turn` in a loop, sleeping on the stream in between.

    Data in flight is bounded from end to end. The answer to a ping confirms all that was written
    before it, and `publish` drops messages while too much is unconfirmed. So stale gossip cannot
    pile up in a socket, where it would also starve a Pico W's network stack of memory.
    """

    def __init__(
        self, stream: "Stream", clock: Clock, fleet: str, name: str, max_payload: int
    ) -> None:
        self.max_payload = max_payload
        self.reason = "starting"  # why there is no connection; empty while there is one
        self._stream = stream
        self._clock = clock
        self._client_id = fleet + ":" + name
        self._window = max_payload // 2
        self._piece_bytes = max(_SEGMENT, max_payload // 8)
        self._buffer = memoryview(bytearray(max_payload // _READS_PER_TURN))
        self._topics: set[str] = set()
        self._retry_ms = FIRST_RETRY_MS
        self._rest(0)

    def attach(self, agent: "Listener", will_topic: str, will_payload: bytes) -> None:
        self._agent = agent
        self._will = will_topic, will_payload

    def subscribe(self, topic: str) -> None:
        self._topics.add(topic)
        if self.connected:
            self._unsent_topics.append(topic)

    def unsubscribe(self, topic: str) -> None:
        self._topics.discard(topic)
        if self.connected:
            self._queue_subscriptions()
            self._queue(packets.unsubscribe(self._next_id(), topic))

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        return self.publish_parts(topic, (payload,), retain)

    def publish_parts(self, topic: str, parts: "tuple[Any, ...]", retain: bool = False) -> bool:
        # A retained message is not replaced by the next round's, so it gets more room.
        if not self.connected or self._unconfirmed >= self._window * (2 if retain else 1):
            return False
        if self._unsent_topics:  # first, or we could miss the answer to this message
            self._queue_subscriptions()
        copies = [bytes(part) for part in parts]  # a vector may change before it has been sent
        size = sum(map(len, copies))
        self._queue(packets.before_payload(topic, size, retain))
        for data in copies:
            self._queue(data)
        self._unconfirmed += 2 + len(topic) + size
        return True

    def turn(self) -> int:
        """Receive, step the agent and send. Returns how many ms the caller may sleep."""
        more = self.pump()
        wait_ms = min(self._agent.step(), self.flush())
        return 0 if more else wait_ms

    def pump(self) -> bool:
        """Connect, or deliver what has arrived. True if more may be waiting."""
        if self._phase < _GREETING:
            self._dial()
            return False
        buffer = self._buffer
        for _ in range(_READS_PER_TURN):
            try:
                count = self._stream.readinto(buffer)
            except OSError as error:
                self._fail(error)
                return False
            if count:
                self._heard = True
                self._deliver(buffer[:count])
            if count < len(buffer) or self._phase < _GREETING:
                return False
        return True

    def flush(self) -> int:
        """Send what is queued, as far as one write goes. Returns the ms until the next turn."""
        wait_ms = self._clock.ticks_diff(self._due, self._clock.ticks_ms())
        if self._phase == _RESTING:
            return max(wait_ms, 0)
        if self._phase == _CONNECTED:
            if self._unsent_topics:
                self._queue_subscriptions()
            if wait_ms <= 0 or (self._unconfirmed > self._window // 2 and not self._pings):
                wait_ms = self._ping()
        elif wait_ms <= 0:
            self._fail("no answer")
        if self._outbox and self._send() and self._outbox:
            return 0
        if self._outbox or self._phase < _GREETING:
            return _BUSY_MS
        return max(wait_ms, 0)

    def close(self, goodbye: bool = True) -> None:
        """Leave. Without a goodbye it is the broker that announces it, by sending the will."""
        self._unconfirmed = 0
        if goodbye and self.publish(self._will[0], self._will[1], True):
            self._queue(packets.DISCONNECT)
            while self._outbox and self._send():
                pass
        self._stream.close()
        self.reason = "closed"
        self._rest(0)

    def _rest(self, wait_ms: int) -> None:
        self.connected = False
        self._enter(_RESTING, wait_ms)
        self._outbox: list[bytes] = []
        self._sent = 0  # bytes of its first piece that the stream has taken
        self._unsent_topics: list[str] = []
        self._packet_id = 0
        self._unconfirmed = 0  # bytes published that the broker may not have yet
        self._pings: list[int] = []  # for each unanswered ping, the bytes that it will confirm
        self._heard = False  # anything at all, since the last ping
        self._silent_pings = 0

    def _enter(self, phase: int, wait_ms: int) -> None:
        self._phase = phase
        self._due = self._clock.ticks_add(self._clock.ticks_ms(), wait_ms)

    def _fail(self, cause: object) -> None:
        self.reason = f"{self._stream.place}: {cause}"
        self._stream.close()
        self._rest(self._retry_ms)
        self._retry_ms = min(2 * self._retry_ms, LAST_RETRY_MS)

    def _dial(self) -> None:
        stream = self._stream
        try:
            if self._phase == _RESTING:
                if self._clock.ticks_diff(self._due, self._clock.ticks_ms()) > 0:
                    return
                stream.open()
                self._enter(_DIALLING, ANSWER_MS)
            if not stream.ready():
                return
        except OSError as error:
            self._fail(error)
            return
        self._reader = packets.Reader(self.max_payload)
        self._enter(_GREETING, ANSWER_MS)
        self._queue(
            packets.connect(
                self._client_id, KEEP_ALIVE_S, self._will, stream.username, stream.password
            )
        )

    def _deliver(self, data: memoryview) -> None:
        for kind, topic, body in self._reader.feed(data):
            if kind == packets.NONSENSE:
                self._fail("what it sends is not MQTT")
            elif body is None:
                self._agent.on_oversized(topic)
            elif kind == packets.PUBLISH:
                self._agent.on_message(topic, body)
            else:
                self._acknowledged(kind, body)
            if self._phase < _GREETING:
                return

    def _acknowledged(self, kind: int, body: bytes) -> None:
        if kind == packets.PINGRESP and self._pings:
            self._unconfirmed -= self._pings.pop(0)
            self._retry_ms = FIRST_RETRY_MS  # only now: a connection that flaps must back off
        elif kind == packets.SUBACK and any(body[2:]):
            print("gridgossip: the broker refused a subscription of", self._client_id)
        elif kind == packets.CONNACK and body[1] in (4, 5):
            self._fail("it refused the user name or password")
        elif kind == packets.CONNACK and body[1]:
            self._fail(f"it refused the connection (MQTT code {body[1]})")
        elif kind == packets.CONNACK:
            self.connected = True
            self.reason = ""
            self._enter(_CONNECTED, PING_MS)
            self._unsent_topics = list(self._topics)
            self._agent.on_connect()

    def _ping(self) -> int:
        # Silence is counted in pings, not ms, so that a stall of our own is not the broker's.
        self._silent_pings = 0 if self._heard else self._silent_pings + 1
        self._heard = False
        if self._silent_pings * PING_MS >= ANSWER_MS or len(self._pings) > 30:
            self._fail("it stopped answering")
            return 0
        self._pings.append(self._unconfirmed - sum(self._pings))
        self._queue(packets.PING)
        self._enter(_CONNECTED, PING_MS)
        return PING_MS

    def _next_id(self) -> int:
        self._packet_id = self._packet_id % 0xFFFF + 1
        return self._packet_id

    def _queue_subscriptions(self) -> None:
        topics, self._unsent_topics = self._unsent_topics, []
        for start in range(0, len(topics), _TOPICS_PER_PACKET):
            batch = topics[start : start + _TOPICS_PER_PACKET]
            self._queue(packets.subscribe(self._next_id(), batch))

    def _queue(self, data: bytes) -> None:
        """Short packets share a write. Long ones stay apart, as the heap may have no long block."""
        outbox = self._outbox
        if outbox and len(outbox[-1]) + len(data) <= self._piece_bytes:
            try:
                outbox[-1] += data
                return
            except MemoryError:
                pass
        outbox.append(data)

    def _send(self) -> bool:
        """Whether the stream took all of the first piece."""
        piece = self._outbox[0]
        try:
            self._sent += self._stream.write(memoryview(piece)[self._sent :])
        except OSError as error:
            self._fail(error)
            return False
        if self._sent < len(piece):
            return False
        self._outbox.pop(0)
        self._sent = 0
        return True
