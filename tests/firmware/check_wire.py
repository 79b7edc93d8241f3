import struct
from array import array

from bench import Dice, raised

from gridgossip_agent.protocol import wire

VALUES = bytes(array("f", [1.5, -2.0]))
# Byte for byte, as boards in the field speak them.
SAMPLE_1 = bytes.fromhex("0100 0300 04000000 05000000 06010000 0000c03f 000000c0".replace(" ", ""))
SAMPLE_2 = bytes.fromhex("0200 0300 04000000 05000000 06010000 00000000".replace(" ", "")) + VALUES
HEADER = "0300 0300 0200 0701 04000000 05000000 06010000 00000000"
SAMPLE = bytes.fromhex(HEADER.replace(" ", "")) + VALUES
REASONS = (wire.MALFORMED, wire.NOT_FINITE)


def test_gossip_is_packed_and_read_as_version_3():
    assert wire.pack_gossip(False, (3, 2, 263), 4, 5, 262, VALUES) == SAMPLE
    with_rungs = SAMPLE[:20] + b"\x03\0\0\0" + VALUES + b"\x14\x15\xff"
    assert (
        wire.pack_gossip(False, (3, 2, 263), 4, 5, 262, VALUES + b"\x14\x15\xff", 3) == with_rungs
    )
    *header, values, rungs = wire.unpack_gossip(with_rungs)
    assert header == [0, (3, 2, 263), 4, 5, 262]
    assert (list(values), rungs) == ([1.5, -2.0], b"\x14\x15\xff")


def test_gossip_and_configurations_of_older_versions_are_never_misread():
    for gossip, version in ((SAMPLE_1, b"1"), (SAMPLE_2, b"2")):
        assert raised(wire.Rejected, wire.unpack_gossip, gossip) == wire.MALFORMED
        config = b'{"version":' + version + b',"series":[]}\n'
        assert raised(wire.Rejected, wire.unpack_config, config) == wire.MALFORMED


def test_values_beyond_the_fixed_point_range_are_refused():
    for bits in (0x7F800000, 0xFF800000, 0x7FC00000, 0x47000000, 0xC7000000):
        payload = SAMPLE + struct.pack("<I", bits)
        assert raised(wire.Rejected, wire.unpack_gossip, payload) == wire.NOT_FINITE
    assert wire.unpack_gossip(SAMPLE + struct.pack("<f", -32767))[5][2] == -32767


def test_short_ragged_and_future_gossip_is_refused():
    for payload in (
        b"",
        SAMPLE[:23],
        SAMPLE[:-1],
        b"\x04" + SAMPLE[1:],
        SAMPLE[:20] + b"\x0c" + SAMPLE[21:],
    ):
        assert raised(wire.Rejected, wire.unpack_gossip, payload) == wire.MALFORMED


def test_a_configuration_keeps_its_settings_and_series():
    newline = bytes(array("f", [0.5])) + b"\n\n\n\n"
    settings, series = wire.unpack_config(
        wire.pack_config({"slots": 2}, {"a": VALUES, "b": newline})
    )
    assert settings == {"slots": 2, "version": 3}
    assert (bytes(series["a"]), bytes(series["b"])) == (VALUES, newline)


def damaged(dice, payload):
    data = bytearray(payload)
    for _ in range(1 + dice.below(3)):
        at = dice.below(len(data) + 1)
        data = data[:at] + dice.bytes(dice.below(3)) + data[at + dice.below(3) :]
    return bytes(data)


def test_damaged_messages_are_refused_or_hold_only_numbers_in_range():
    dice, refused = Dice(1), 0
    config = wire.pack_config({"slots": 2}, {"load": VALUES, "high": VALUES})
    readers = (
        (SAMPLE, lambda payload: [wire.unpack_gossip(payload)[5]]),
        (config, lambda payload: wire.unpack_config(payload)[1].values()),
    )
    for sample, read in readers:
        for trial in range(3000):
            payload = damaged(dice, sample) if trial % 4 else dice.bytes(dice.below(60))
            try:
                vectors = read(payload)
            except wire.Rejected as rejection:
                assert rejection.args[0] in REASONS
                refused += 1
            else:
                assert all(-32768 < value < 32768 for each in vectors for value in each)
    assert 3000 < refused < 6000


def test_json_of_the_wrong_shape_is_refused():
    for text in (b"", b"[]", b"null", b'{"version":2}', b"\xff\xfe", b"[" * 5000):
        assert raised(wire.Rejected, wire.unpack_json, text) == wire.MALFORMED
    for series in (
        b"3",
        b"[3]",
        b'[["a"]]',
        b'[["a",-1]]',
        b'[["a",1.5]]',
        b'[["a",9]]',
        b"[[[],2]]",
    ):
        payload = b'{"version":2,"series":' + series + b"}\n" + VALUES
        assert raised(wire.Rejected, wire.unpack_config, payload) == wire.MALFORMED
