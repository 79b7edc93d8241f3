"""A reliable byte stream in lines of text, for both ends of a USB serial line.

A frame is one line: a mark for its direction, then the base64 of

    kind (1 byte) | session (2) | number (1) | expected (1) | payload | CRC-32 (4)

in little-endian order. No frame holds a control character, and a REPL takes one for a comment.
`number` counts the sender's frames with a payload, and `expected` acknowledges the other side's.
Empty frames are sent twice a second, so a loss shows as a gap in the numbers, and the receiver
asks for the rest again. Nothing is resent on a timer: that would overflow a busy board's input.
"""

import struct
from binascii import a2b_base64, b2a_base64, crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Frame = tuple[int, int, int, int, bytes]  # kind, session, number, expected, payload

VERSION = 1
TO_BOARD = b"#<"
TO_HOST = b"#>"

# Kinds of frame.
OPEN = 1  # from the board; the payload is b"VERSION WINDOW FLEET NAME"
DATA = 2
RESEND = 3  # everything from `expected` on
CLOSE = 4  # the payload says why

HEARTBEAT_MS = 500
# A line to the board is at most 207 bytes. That and three empty frames fit an ESP32's 260.
TO_BOARD_BYTES = 144
TO_HOST_BYTES = 384

_HEADER = "<BHBB"
_INTACT = 0x2144DF1C  # the CRC-32 of any bytes followed by their own CRC-32


def encode(
    mark: bytes, kind: int, session: int, number: int = 0, expected: int = 0, payload: bytes = b""
) -> bytes:
    body = struct.pack(_HEADER, kind, session, number, expected) + payload
    return mark + b2a_base64(body + struct.pack("<I", crc32(body)))


def decode(text: bytes) -> "Frame | None":
    """The frame in what follows a mark, or None if it is damaged."""
    try:
        raw = a2b_base64(text)
    except ValueError:
        return None
    if len(raw) < 9 or crc32(raw) != _INTACT:
        return None
    return struct.unpack_from(_HEADER, raw) + (raw[5:-4],)


class Channel:
    """One end of one session. At most `window` frames are unacknowledged at a time."""

    def __init__(
        self, send: "Callable[[bytes], object]", mark: bytes, session: int, window: int
    ) -> None:
        self.session = session
        self._send_line = send
        self._mark = mark
        self._size = TO_BOARD_BYTES if mark == TO_BOARD else TO_HOST_BYTES
        self._window = window
        self._unacknowledged: list[bytes] = []
        self._oldest = 0  # the number of the first of them
        self._expected = 0
        self._owed = 0  # the kind of frame that the other side is waiting for, if any

    def write(self, data: "bytes | memoryview") -> int:
        """Send as much as the window allows, and return how much that was."""
        taken = 0
        waiting = self._unacknowledged
        while taken < len(data) and len(waiting) < self._window:
            payload = bytes(data[taken : taken + self._size])
            self._send(DATA, len(waiting), payload)
            waiting.append(payload)
            taken += len(payload)
        return taken

    def receive(self, frame: "Frame") -> bytes:
        """Take a DATA or RESEND frame of this session, and return the bytes that it adds."""
        kind, _, number, expected, payload = frame
        acknowledged = (expected - self._oldest) & 255
        if acknowledged <= len(self._unacknowledged):
            del self._unacknowledged[:acknowledged]
            self._oldest = expected
        if kind == RESEND:
            for index, lost in enumerate(self._unacknowledged):
                self._send(DATA, index, lost)
        ahead = (number - self._expected) & 255
        if 0 < ahead < 128:
            self._owed = RESEND
        elif payload:
            self._owed = DATA
            if not ahead:
                self._expected = (number + 1) & 255
                return payload
        return b""

    def answer(self, heartbeat: bool = False) -> None:
        """Acknowledge what has been received, if no data has done so."""
        if self._owed or heartbeat:
            self._send(self._owed or DATA, len(self._unacknowledged), b"")

    def _send(self, kind: int, index: int, payload: bytes) -> None:
        if kind == self._owed:
            self._owed = 0
        number = (self._oldest + index) & 255
        self._send_line(encode(self._mark, kind, self.session, number, self._expected, payload))
