import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridgossip.boards.bridge.backlog import Backlog
from gridgossip_agent.links.mqtt_packets import before_payload
from gridgossip_agent.protocol import topics, wire

PONG = b"\xd0\x00"


def publish(topic, payload):
    return before_payload(topic, len(payload), False) + payload


def gossip(name, number, repeat=False):
    fields = list(struct.unpack(wire.GOSSIP_HEADER, bytes(wire.GOSSIP_HEADER_SIZE)))
    fields[1] = repeat
    payload = struct.pack(wire.GOSSIP_HEADER, *fields) + bytes([number]) * 200
    return publish(topics.board("f", name, topics.GOSSIP), payload)


def carried(backlog, frames=10**6):
    sent = []

    def write(data):
        if len(sent) == frames:
            return 0
        sent.append(data)
        return len(data)

    backlog.send(write, 144)
    return b"".join(sent)


def after(*packets):
    backlog = Backlog()
    backlog.add(b"".join(packets))
    return carried(backlog)


def test_a_repeat_waits_only_while_it_may_be_news():
    first, again, second = gossip("a", 1), gossip("a", 1, True), gossip("a", 2)
    other = gossip("b", 1, True)
    assert after(first, again, again, second) == first + second
    assert after(again, other, again, other) == again + other
    assert after(again, other, second) == second + other


def test_a_message_is_not_queued_behind_its_twin_but_a_change_and_its_return_are():
    up, down = (publish("presence", word) for word in (b"up", b"down"))
    assert after(up, up, down, up) == up + down + up


def test_an_answer_overtakes_all_but_the_packet_that_is_under_way():
    backlog = Backlog()
    backlog.add(gossip("a", 1) + gossip("b", 1))
    begun = carried(backlog, frames=1)
    backlog.add(PONG)
    assert begun + carried(backlog) == gossip("a", 1) + PONG + gossip("b", 1)


@given(st.lists(st.binary(max_size=300), unique=True), st.integers(1, 400), st.integers(0, 3))
def test_news_arrives_whole_and_in_order_in_any_pieces(payloads, size, frames):
    data = b"".join(publish("a/gossip", each) for each in payloads)
    backlog = Backlog()
    arrived = b""
    for start in range(0, len(data), size):
        backlog.add(data[start : start + size])
        arrived += carried(backlog, frames)
    assert arrived + carried(backlog) == data
    assert not backlog


def test_what_is_not_mqtt_ends_the_session():
    with pytest.raises(OSError, match="not MQTT"):
        Backlog().add(b"\xff" * 5)
