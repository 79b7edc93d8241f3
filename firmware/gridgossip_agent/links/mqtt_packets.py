"""The packets of MQTT 3.1.1 that a client needs at QoS 0, with no I/O.

A packet is one byte for its kind, the size of its body in digits of seven bits, and the body.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

    Packet = tuple[int, str, bytes | None]  # kind, topic, and the rest unless it was too long

NONSENSE = 0  # a kind that MQTT reserves; here, all that a broker may not send us
CONNACK = 0x20
PUBLISH = 0x30
SUBACK = 0x90
PINGRESP = 0xD0
PING = b"\xc0\x00"
DISCONNECT = b"\xe0\x00"

_CONNECT = 0x10
_SUBSCRIBE = 0x82
_UNSUBSCRIBE = 0xA2
_UNSUBACK = 0xB0
_CLEAN_WITH_RETAINED_WILL = 0x26
_HAS_USERNAME = 0x80
_HAS_PASSWORD = 0x40
_DUPLICATE_OR_RETAINED = 0x09


def connect(
    client_id: str,
    keep_alive_s: int,
    will: "tuple[str, bytes]",
    username: "str | None",
    password: "str | None",
) -> bytes:
    flags = _CLEAN_WITH_RETAINED_WILL
    fields = _text(client_id) + _text(will[0]) + _word(len(will[1])) + will[1]
    for flag, text in ((_HAS_USERNAME, username), (_HAS_PASSWORD, password)):
        if username and text is not None:
            flags |= flag
            fields += _text(text)
    body = b"\x00\x04MQTT\x04" + bytes((flags,)) + _word(keep_alive_s) + fields
    return _header(_CONNECT, len(body)) + body


def subscribe(packet_id: int, topics: "list[str]") -> bytes:
    body = _word(packet_id) + b"".join([_text(topic) + b"\x00" for topic in topics])
    return _header(_SUBSCRIBE, len(body)) + body


def unsubscribe(packet_id: int, topic: str) -> bytes:
    body = _word(packet_id) + _text(topic)
    return _header(_UNSUBSCRIBE, len(body)) + body


def before_payload(topic: str, size: int, retain: bool) -> bytes:
    """A PUBLISH up to its payload of `size` bytes, which so needs no copying."""
    name = _text(topic)
    return _header(PUBLISH | retain, len(name) + size) + name


def _header(kind: int, size: int) -> bytes:
    digits = [kind]
    while size > 0x7F:
        digits.append(size & 0x7F | 0x80)
        size >>= 7
    digits.append(size)
    return bytes(digits)


def _word(number: int) -> bytes:
    return number.to_bytes(2, "big")


def _text(text: str) -> bytes:
    data = text.encode()
    return _word(len(data)) + data


class Reader:
    """Finds the broker's packets in a stream that comes in pieces of any size.

    It holds only the field that is arriving, and passes over one of more than `limit` bytes.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._packet: Packet | None = None
        self._fields = self._grammar()
        self._missing = next(self._fields)
        self._pieces: list[bytes] | None = []

    def feed(self, data: memoryview) -> "Iterator[Packet]":
        """The packets that `data` completes. Nothing can be read after one of NONSENSE."""
        at = 0
        while at < len(data) or not self._missing:
            piece = data[at : at + self._missing]
            at += len(piece)
            self._missing -= len(piece)
            field = self._collect(piece)
            if not self._missing:
                try:
                    self._missing = self._fields.send(field)
                except ValueError:
                    yield NONSENSE, "", None
                    return
                self._pieces = [] if self._missing <= self._limit else None
            if self._packet:
                yield self._packet
                self._packet = None

    def _collect(self, piece: memoryview) -> "bytes | None":
        """The whole field, if this is its last piece."""
        pieces = self._pieces
        if pieces is None:
            return None
        if not (pieces or self._missing):
            return bytes(piece)
        pieces.append(bytes(piece))
        return None if self._missing else b"".join(pieces)

    def _grammar(self) -> "Generator[int, Any, None]":
        """Yields the length of each field in turn, and is sent the field."""
        while True:
            kind, digit = yield 2
            size, shift = digit & 0x7F, 7
            while digit > 0x7F:
                _expect(shift < 28)
                digit = (yield 1)[0]
                size |= (digit & 0x7F) << shift
                shift += 7
            topic = ""
            if kind & ~_DUPLICATE_OR_RETAINED == PUBLISH:
                _expect(size >= 2)
                kind, length = PUBLISH, int.from_bytes((yield 2), "big")
                size -= 2 + length
                _expect(size >= 0)
                topic = ((yield length) or b"").decode()
            elif kind == SUBACK:
                _expect(2 < size <= self._limit)
            else:
                _expect((kind, size) in ((CONNACK, 2), (_UNSUBACK, 2), (PINGRESP, 0)))
            self._packet = kind, topic, (yield size)


def _expect(holds: bool) -> None:
    if not holds:
        raise ValueError
