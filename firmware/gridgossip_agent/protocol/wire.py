"""The binary messages, written once for boards and host. All fields are little-endian.

gossip   protocol u8, repeat u8, the three counts of `gossip.rounds` u16, epoch u32, window u32,
         round u32, number of rungs u32, then float32 values, then `Steps.rungs`, a byte each
report   REPORT_HEADER, then float32 generation, storage, price and unserved load per slot,
         then in a network the prices of `Lines`, then from a board that measures: the
         first slot's load less its forecast, and its available sun (negative if not measured),
         then from an on/off unit: its spell i32, and each slot's mode u8
config   one line of JSON, a `config.Config`, then the float32 series that its "series" key lists
"""

import json
import struct

from gridgossip_agent.protocol.numbers import from_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridgossip_agent.protocol.config import Config
    from gridgossip_agent.protocol.numbers import Vector

    Counts = tuple[int, int, int]  # calm, steady and rough

VERSION = 1  # of the JSON messages
PROTOCOL = 3  # of gossip, reports and configurations; a board says it in its state
GOSSIP_HEADER, GOSSIP_HEADER_SIZE = "<BBHHHIIII", 24
# version, settled, has previous output, pad, epoch, revision, window, round, rounds since boot,
# residual, stored energy at the start, previous output, knob (negative without one),
# and the CRC-32 of this round's gossip after its header (0 if it has sent none)
REPORT_HEADER, REPORT_HEADER_SIZE = "<BBBBIIIIIffffI", 44
# Counters stay below this, where MicroPython's integers need no heap.
COUNTER_LIMIT = 1 << 30

# Why a message is dropped.
MALFORMED = "malformed"
NOT_FINITE = "not_finite"
DUPLICATE = "duplicate"
OUT_OF_DATE = "out_of_date"
OVERSIZED = "oversized"


class Rejected(Exception):
    """A message must be dropped. The only argument is one of the reasons above."""


def pack_gossip(
    repeat: bool,
    counts: "Counts",
    epoch: int,
    window: int,
    number: int,
    body: bytes,
    rungs: int = 0,
) -> bytes:
    """The last `rungs` bytes of the body are not float32."""
    calm, steady, rough = counts
    fields = PROTOCOL, repeat, calm, steady, rough, epoch, window, number, rungs
    return struct.pack(GOSSIP_HEADER, *fields) + body


def unpack_gossip(payload: bytes) -> "tuple[int, Counts, int, int, int, Vector, bytes]":
    """Returns repeat, the counts, epoch, window, round, the values and the rungs."""
    if len(payload) < GOSSIP_HEADER_SIZE or payload[0] != PROTOCOL:
        raise Rejected(MALFORMED)
    header = struct.unpack_from(GOSSIP_HEADER, payload)
    epoch, window, number, rungs = header[5:]
    end = len(payload) - rungs
    if window >= COUNTER_LIMIT or number >= COUNTER_LIMIT or end < GOSSIP_HEADER_SIZE:
        raise Rejected(MALFORMED)
    values = unpack_values(payload[GOSSIP_HEADER_SIZE:end])
    return header[1], header[2:5], epoch, window, number, values, payload[end:]


def unpack_values(data: bytes) -> "Vector":
    if len(data) & 3:
        raise Rejected(MALFORMED)
    # A float32's top byte is its sign and most of its exponent. Above 0x46 the value is 32768 or
    # more, infinite or NaN, so one integer comparison screens out all three.
    for top in range(3, len(data), 4):
        if data[top] & 0x7F > 0x46:
            raise Rejected(NOT_FINITE)
    return from_bytes(data)


def pack_config(settings: "Config", series: "dict[str, bytes]") -> bytes:
    head: dict[str, object] = dict(settings)
    head["version"] = PROTOCOL
    head["series"] = [[name, len(data) // 4] for name, data in series.items()]
    return json.dumps(head, separators=(",", ":")).encode() + b"\n" + b"".join(series.values())


def unpack_config(payload: bytes) -> "tuple[Config, dict[str, Vector]]":
    end = payload.find(b"\n")
    settings, series, start = unpack_json(payload[: max(end, 0)], PROTOCOL), {}, end + 1
    try:
        for name, length in settings.pop("series"):
            if length < 1:
                raise Rejected(MALFORMED)
            series[name] = unpack_values(payload[start : start + 4 * length])
            start += 4 * length
    except (KeyError, TypeError, ValueError):
        raise Rejected(MALFORMED)
    if start != len(payload):
        raise Rejected(MALFORMED)
    return settings, series  # type: ignore[return-value]  # using it is what checks it


def unpack_json(payload: bytes, version: int = VERSION) -> "dict[str, Any]":
    """A JSON object of this version, as in the clock, links and commit messages."""
    try:
        message = json.loads(payload)
    except (ValueError, RuntimeError):  # RuntimeError: nested too deeply
        raise Rejected(MALFORMED)
    if not isinstance(message, dict) or message.get("version") != version:
        raise Rejected(MALFORMED)
    return message


def pack_json(message: "dict[str, Any]") -> bytes:
    message["version"] = VERSION
    return json.dumps(message, separators=(",", ":")).encode()


def counter(value: "Any") -> int:
    if not isinstance(value, int) or not 0 <= value < COUNTER_LIMIT:
        raise Rejected(MALFORMED)
    return value
