"""`interfaces.Link` over MQTT 3.1.1 at QoS 0. The only module that knows chumicro-mqtt.

The library's packet codec does the encoding and parsing. Its client class is left out: that
costs twice the codec's heap, sends one packet per call, loses subscriptions past the 84th on
reconnecting, and gives up for good when a login is refused.
"""

from chumicro_mqtt import _wire as mqtt

from gridgossip_agent.interfaces import Clock, Link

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

# The phases of a connection.
_RESTING, _DIALLING, _GREETING, _CONNECTED = range(4)


class _Decoder(mqtt.PacketDecoder):
    def reset(self) -> None:
        """Start afresh in the same buffer: a fragmented heap may have no room for another."""
        self._buffer_length = self._read_offset = 0
        self._reset_drain_state()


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
        self._topics: set[str] = set()
        self._retry_ms = FIRST_RETRY_MS
        self._rest(0)

    def attach(self, agent: "Listener", will_topic: str, will_payload: bytes) -> None:
        self._agent = agent
        self._will_topic = will_topic
        self._will_payload = will_payload
        # Room for the header too, whose topic is about as long as our own.
        self._decoder = _Decoder(rx_buffer_size=self.max_payload + len(will_topic) + 128)

    def subscribe(self, topic: str) -> None:
        self._topics.add(topic)
        if self.connected:
            self._unsent_topics.append(topic)

    def unsubscribe(self, topic: str) -> None:
        self._topics.discard(topic)
        if self.connected:
            self._queue_subscriptions()
            self._queue(mqtt.encode_unsubscribe(packet_id=self._next_id(), topics=(topic,)))

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        return self.publish_parts(topic, (payload,), retain)

    def publish_parts(self, topic: str, parts: "tuple[Any, ...]", retain: bool = False) -> bool:
        # A retained message is not replaced by the next round's, so it gets more room.
        if not self.connected or self._unconfirmed >= self._window * (2 if retain else 1):
            return False
        if self._unsent_topics:  # first, or we could miss the answer to this message
            self._queue_subscriptions()
        # The library's encoder would copy the payload three times more.
        name = topic.encode()
        copies = [bytes(part) for part in parts]  # a vector may change before it has been sent
        size = 2 + len(name) + sum(map(len, copies))
        kind = bytes((mqtt.PACKET_PUBLISH | retain,))
        self._queue(kind + mqtt.encode_varlen(size) + len(name).to_bytes(2, "big") + name)
        for data in copies:
            self._queue(data)
        self._unconfirmed += size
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
        decoder = self._decoder
        room: int = decoder.fill_capacity()
        try:
            count = self._stream.readinto(decoder.fill_buffer()[:room])
        except OSError as error:
            self._fail(error)
            return False
        if count:
            self._heard = True
            decoder.advance(count)
            self._deliver()
        return count == room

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
        if goodbye and self.publish(self._will_topic, self._will_payload, True):
            self._queue(mqtt.PACKET_DISCONNECT)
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
        self._decoder.reset()
        self._enter(_GREETING, ANSWER_MS)
        greeting = mqtt.encode_connect(
            client_id=self._client_id,
            keep_alive_seconds=KEEP_ALIVE_S,
            username=stream.username,
            password=stream.password if stream.username else None,
            will_topic=self._will_topic,
            will_message=self._will_payload,
            will_retain=True,
        )
        self._queue(greeting)

    def _deliver(self) -> None:
        while self._phase >= _GREETING:
            try:
                packet = self._decoder.read_next()
            except (mqtt.MQTTError, ValueError):
                self._fail("what it sends is not MQTT")
                return
            if packet is None:
                if not self._decoder.fill_capacity():
                    self._fail("it sent a topic too long to read")
                return
            kind = type(packet)
            if kind is mqtt.ParsedAck:
                self._acknowledged(packet)
            elif kind is mqtt.ParsedPublish and len(packet.payload) <= self.max_payload:
                self._agent.on_message(packet.topic, packet.payload)
            else:
                self._agent.on_oversized(packet.topic or "")

    def _acknowledged(self, packet: "mqtt.ParsedAck") -> None:
        kind = packet.packet_type
        if kind == mqtt.PACKET_PINGRESP and self._pings:
            self._unconfirmed -= self._pings.pop(0)
            self._retry_ms = FIRST_RETRY_MS  # only now: a connection that flaps must back off
        elif kind == mqtt.PACKET_SUBACK and 0x80 in packet.granted_qos:
            print("gridgossip: the broker refused a subscription of", self._client_id)
        elif kind == mqtt.PACKET_CONNACK and packet.return_code in (4, 5):
            self._fail("it refused the user name or password")
        elif kind == mqtt.PACKET_CONNACK and packet.return_code:
            self._fail(f"it refused the connection (MQTT code {packet.return_code})")
        elif kind == mqtt.PACKET_CONNACK:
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
        self._queue(mqtt.PACKET_PINGREQ)
        self._enter(_CONNECTED, PING_MS)
        return PING_MS

    def _next_id(self) -> int:
        self._packet_id = self._packet_id % 0xFFFF + 1
        return self._packet_id

    def _queue_subscriptions(self) -> None:
        topics, self._unsent_topics = self._unsent_topics, []
        for start in range(0, len(topics), _TOPICS_PER_PACKET):
            batch = [(topic, 0) for topic in topics[start : start + _TOPICS_PER_PACKET]]
            self._queue(mqtt.encode_subscribe(packet_id=self._next_id(), subscriptions=batch))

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
