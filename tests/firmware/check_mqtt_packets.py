"""The packets against the standard's layouts, and the reader against torn and senseless streams."""

import gc

from bench import Dice, publish

from gridgossip_agent.links import mqtt_packets as packets

LIMIT = 300
ANSWERS = (b"\x20\x02\x00\x00", b"\xd0\x00", b"\x90\x04\x00\x07\x00\x80", b"\xb0\x02\x00\x01")
NONSENSE = (packets.NONSENSE, "", None)


def read(stream, next_size):
    """Through one buffer that is overwritten, as on a board."""
    reader, buffer, found = packets.Reader(LIMIT), memoryview(bytearray(len(stream))), []
    while stream and NONSENSE not in found:
        count = min(next_size(), len(stream))
        buffer[:count], stream = stream[:count], stream[count:]
        found.extend(reader.feed(buffer[:count]))
    return found


def draw(dice):
    """A packet, and what should be read from it."""
    if not dice.below(4):
        answer = ANSWERS[dice.below(len(ANSWERS))]
        return answer, (answer[0], "", answer[2:])
    topic = "é/" * (1, 9, LIMIT // 3, LIMIT // 3 + 1)[dice.below(4)]
    size = (0, 1, 121, LIMIT - 1, 16_377)[dice.below(5)] + dice.below(4)
    payload = (dice.bytes(7) * size)[:size]
    expected = topic if len(topic.encode()) <= LIMIT else "", payload if size <= LIMIT else None
    return publish(topic, payload, dice.below(2)), (packets.PUBLISH,) + expected


def test_what_a_client_sends_is_laid_out_as_the_standard_says():
    start, rest = b"\x00\x04MQTT\x04", b"\x00\x05\x00\x02id\x00\x01w\x00\x02no"
    fields = "id", 5, ("w", b"no")
    assert packets.connect(*fields, None, "unused") == b"\x10\x15" + start + b"\x26" + rest
    assert packets.connect(*fields, "u", None) == b"\x10\x18" + start + b"\xa6" + rest + b"\0\1u"
    assert packets.connect(*fields, "u", "é") == (
        b"\x10\x1c" + start + b"\xe6" + rest + b"\0\1u\0\2\xc3\xa9"
    )
    assert packets.subscribe(258, ["a", "b/c"]) == b"\x82\x0c\1\2\0\1a\0\0\3b/c\0"
    assert packets.unsubscribe(1, "a") == b"\xa2\5\0\1\0\1a"
    sizes = {127: b"\x7f", 128: b"\x80\1", 16_383: b"\xff\x7f", 2_097_152: b"\x80\x80\x80\1"}
    for size, digits in sizes.items():
        assert packets.before_payload("t", size - 3, True) == b"\x31" + digits + b"\0\1t"


def test_packets_torn_anywhere_are_read_whole_and_only_oversized_fields_are_lost():
    for seed in range(60):
        dice = Dice(seed)
        drawn = [draw(dice) for _ in range(8)]
        stream = b"".join([packet for packet, _ in drawn])
        found = read(stream, lambda dice=dice: 1 + dice.below((2, 2, 40, 4000)[dice.below(4)]))
        assert found == [expected for _, expected in drawn], seed


def test_a_packet_is_read_with_its_last_byte_and_no_sooner():
    for packet in ANSWERS + (publish("t", b""), publish("t", bytes(LIMIT + 1))):
        assert read(packet[:-1], lambda: 1) == []
        assert len(read(packet, lambda: 1)) == 1


def test_what_a_broker_may_not_send_is_nonsense():
    for stream in (
        b"HTTP/1.1 400 Bad Request",
        b"\x15\x03\x03\x00\x02\x02\x46",  # an alert of TLS
        b"\x30\xff\xff\xff\xff\x01",  # five digits of size
        b"\x30\x01\x00",  # no room for a topic
        b"\x30\x03\x00\x02t",
        b"\x30\x03\x00\x01\xff",  # not UTF-8
        b"\x32\x05\x00\x01t\x00\x01",  # QoS 1, which no subscription of ours allows
        b"\x20\x01\x00",
        b"\x90\x02\x00\x01",
    ):
        assert read(ANSWERS[1] + stream, lambda: 3) == [(packets.PINGRESP, "", b""), NONSENSE]


def test_a_damaged_stream_raises_nothing_and_reads_alike_however_it_is_torn():
    for seed in range(150):
        dice = Dice(seed)
        stream = bytearray(b"".join(ANSWERS) + publish("a/b", dice.bytes(9)) * 3)
        stream[dice.below(len(stream))] = dice.below(256)
        assert read(bytes(stream), lambda: 1) == read(bytes(stream), lambda: 1000), seed


def test_an_oversized_packet_takes_no_heap():
    if not hasattr(gc, "mem_alloc"):
        return  # only MicroPython can tell
    reader, piece = packets.Reader(LIMIT), memoryview(bytes(1000))
    assert not list(reader.feed(memoryview(b"\x30\xff\xff\xff\x7f\0\1t")))
    gc.collect()
    before = gc.mem_alloc()
    for _ in range(500):
        assert not list(reader.feed(piece))
    gc.collect()
    assert gc.mem_alloc() - before < 1000
