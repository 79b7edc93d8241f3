"""The link's timing and bounds, against a scripted stream. links/ has it on real brokers."""

from array import array

from bench import Dice, HandClock, publish

from gridgossip_agent.links import mqtt
from gridgossip_agent.links.stream import Stream

WELCOME, PING, PONG = b"\x20\x02\x00\x00", b"\xc0\x00", b"\xd0\x00"
LIMIT = 1000


class Rig(Stream):
    """Both the stream under a link and the agent above it."""

    def __init__(self):
        self.clock = HandClock()
        self.link = mqtt.MqttLink(self, self.clock, "fleet", "board", LIMIT)
        self.link.attach(self, "will", b"gone")
        self.elapsed = 0
        self.opened, self.writes, self.events = [], [], []
        self.input = b""
        self.refusing = self.hanging = False
        self.read_size = self.write_size = 1 << 20

    def open(self):
        self.opened.append(self.elapsed)
        if self.refusing:
            raise OSError("refused")

    def ready(self):
        return not self.hanging

    def readinto(self, buffer):
        count = min(len(buffer), len(self.input), self.read_size)
        buffer[:count] = self.input[:count]
        self.input = self.input[count:]
        return count

    def write(self, data):
        self.writes.append(bytes(data[: self.write_size]))
        return len(self.writes[-1])

    def close(self):
        self.input = b""

    def on_connect(self):
        self.events.append("connected")

    def on_message(self, topic, payload):
        self.events.append((topic, payload))

    def on_oversized(self, topic):
        self.events.append((topic, None))

    def step(self):
        return 60_000

    def run(self, ms):
        """Sleep just as long as the link asks, as the real loops do."""
        end = self.elapsed + ms
        while self.elapsed < end:
            wait_ms = min(max(self.link.turn(), 1), end - self.elapsed)
            self.elapsed += wait_ms
            self.clock.advance(wait_ms)

    def feed(self, data):
        self.input = data
        while self.input:
            self.link.turn()

    def connect(self):
        self.link.turn()
        self.feed(WELCOME)
        assert self.link.connected and self.link.reason == ""
        self.writes.clear()
        self.events.clear()
        return self


def test_retries_start_fast_and_back_off():
    rig = Rig()
    rig.refusing = True
    rig.run(6000)
    assert rig.opened == [0, 100, 300, 700, 1500, 3000, 4500]
    assert rig.link.reason == "the broker: refused"
    assert not rig.link.publish("t", b"x")


def test_a_server_that_never_answers_is_given_up():
    for hanging in (True, False):
        rig = Rig()
        rig.hanging = hanging
        rig.run(mqtt.ANSWER_MS + 200)
        assert len(rig.opened) == 2 and rig.link.reason == "the broker: no answer"


def test_a_refused_login_is_named_and_tried_again():
    rig = Rig()
    rig.link.turn()
    rig.feed(b"\x20\x02\x00\x05")
    assert "user name or password" in rig.link.reason
    rig.run(100)
    rig.connect()


def test_pings_keep_it_alive_and_silence_ends_it():
    rig = Rig().connect()
    for _ in range(10):
        rig.run(mqtt.PING_MS)
        rig.link.turn()
        rig.feed(PONG)
    assert rig.writes == [PING] * 10 and rig.link.connected
    rig.run(mqtt.ANSWER_MS + mqtt.PING_MS + 1)
    assert rig.link.reason == "the broker: it stopped answering"


def test_a_stall_of_our_own_is_not_blamed_on_the_broker():
    rig = Rig().connect()
    rig.clock.advance(60_000)
    rig.link.turn()
    assert rig.link.connected


def test_the_packets_of_a_turn_go_in_one_write():
    rig = Rig().connect()
    assert rig.link.publish("a/é", bytes(200)) and rig.link.publish("b", b"", True)
    rig.link.turn()
    first = publish("a/é", bytes(200))
    assert rig.writes == [first + publish("b", b"", retain=True)]


def test_partial_writes_lose_nothing():
    rig = Rig().connect()
    rig.write_size = 7
    expected = b""
    for index in range(20):
        assert rig.link.publish("t", bytes([index]) * 5)
        expected += publish("t", bytes([index]) * 5)
        rig.link.turn()
    rig.run(500)
    assert b"".join(rig.writes) == expected


def test_parts_go_as_they_were_and_are_never_joined_in_a_long_block():
    rig = Rig().connect()
    values = array("f", range(300))
    expected = publish("t", b"head" + bytes(values) * 4)
    assert rig.link.publish_parts("t", (b"head", values, values, values, values))
    values[0] = 7
    rig.run(5)
    assert b"".join(rig.writes) == expected + PING
    assert max(map(len, rig.writes)) <= 1460


def test_data_in_flight_is_bounded_until_the_broker_confirms_it():
    rig = Rig().connect()
    accepted = 0
    for _ in range(100):
        accepted += rig.link.publish("t", bytes(97))
        rig.link.turn()
    assert accepted == 5
    assert rig.link.publish("t", b"state", True)
    rig.feed(PONG)
    assert rig.link.publish("t", bytes(97))


def test_subscriptions_go_before_messages_and_again_after_reconnecting():
    rig = Rig().connect()
    topics = [f"boards/{index}/gossip" for index in range(300)]
    for topic in topics:
        rig.link.subscribe(topic)
    assert rig.link.publish("t", b"hello")
    rig.link.unsubscribe(topics[0])
    rig.run(20)
    written = b"".join(rig.writes)
    assert 0 < written.find(topics[-1].encode()) < written.find(b"hello")
    rig.feed(b"\xff\x00")
    assert "not MQTT" in rig.link.reason
    rig.run(101)
    rig.writes.clear()
    rig.feed(WELCOME)
    rig.run(20)
    written = b"".join(rig.writes)
    assert [topic.encode() in written for topic in topics] == [False] + [True] * 299


def test_messages_arrive_whole_in_any_pieces_and_oversized_ones_are_skipped():
    dice = Dice(1)
    sizes = [0, LIMIT, LIMIT + 1, 3, 50 * LIMIT, LIMIT, LIMIT, 5]
    messages = [("t/" + str(size), (dice.bytes(10) * size)[:size]) for size in sizes]
    for read_size in (13, 600, 1 << 20):
        rig = Rig().connect()
        rig.read_size = read_size
        rig.feed(b"".join(publish(topic, data) for topic, data in messages))
        assert rig.events == [(t, data if len(data) <= LIMIT else None) for t, data in messages]


def test_noise_never_raises_or_wedges_the_link():
    dice = Dice(2)
    for _ in range(300):
        rig = Rig().connect()
        rig.feed(bytes([(0x30, 0x90, 0x20, 0x32)[dice.below(4)]]) + dice.bytes(dice.below(60)))
        rig.run(mqtt.ANSWER_MS + 2 * mqtt.PING_MS)
        assert len(rig.opened) > 1


def test_a_goodbye_says_what_the_will_would():
    rig = Rig().connect()
    rig.link.close()
    assert rig.writes == [publish("will", b"gone", retain=True) + b"\xe0\x00"]
    rig = Rig().connect()
    rig.link.close(goodbye=False)
    assert rig.writes == [] and not rig.link.connected
