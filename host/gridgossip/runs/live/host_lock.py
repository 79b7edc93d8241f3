"""One fleet on one broker has one host. It says so every second, and answers whoever asks.

A newcomer asks first, and gives way to any answer. One that gets none takes charge, so a host that
was only frozen finds a later claim when it wakes, and gives way in turn. A host hears its own
claims too, which shows that the broker is alive.
"""

import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from math import isfinite

from gridgossip.errors import InputError, Problem

_BEAT_SECONDS = 1.0
_SILENT_BEATS = 3
# How long a newcomer listens: for what the broker kept, and then for an answer if that is a claim.
_KEPT_SECONDS, _ANSWER_SECONDS = 0.5, 1.5


@dataclass(frozen=True)
class Claim:
    since: float  # Unix time; the later of two claims holds
    id: str
    who: str


class HostLock:
    """The `hear` methods and `on_connect` are for the MQTT client's thread."""

    def __init__(self, publish: Callable[[bytes, bool], object]) -> None:
        self._publish = publish
        self._id = secrets.token_hex(8)
        self._claim: Claim | None = None
        self._rival: Claim | None = None  # the latest other claim
        self._answered = threading.Event()
        self._beat_at = 0.0
        self._echoes = False  # the broker's rights let a host hear itself
        self._unheard = 0  # beats since the last message of any kind

    @property
    def successor(self) -> str | None:
        """Who has taken the fleet over, if anyone has."""
        mine, rival = self._claim, self._rival
        return (
            rival.who
            if mine and rival and (rival.since, rival.id) > (mine.since, mine.id)
            else None
        )

    @property
    def broker_is_silent(self) -> bool:
        return self._echoes and self._unheard > _SILENT_BEATS

    def refuse_if_taken(self, fleet: str) -> None:
        self._send({"asks": self._id})
        self._answered.wait(_KEPT_SECONDS)
        if self._rival and self._answered.wait(_ANSWER_SECONDS):
            cause = f"the fleet {fleet!r} already has a host on this broker: {self._rival.who}"
            fix = "stop that one first, or add --agents-only to lend it boards"
            raise InputError(Problem(cause, fix))

    def take(self) -> None:
        started = time.strftime("%H:%M:%S")
        who = f"process {os.getpid()} on {socket.gethostname()}, started at {started}"
        # Later than the last host, even if that one's clock is ahead.
        since = max(time.time(), self._rival.since + 1 if self._rival else 0.0)
        self._claim = Claim(since, self._id, who)
        self._assert(retain=True)

    def release(self) -> None:
        if self._claim and not self.successor:
            self._claim = None
            self._publish(b"", True)

    def beat(self) -> None:
        if time.monotonic() - self._beat_at >= _BEAT_SECONDS:
            self._beat_at = time.monotonic()
            self._unheard += 1
            self._assert()

    def on_connect(self) -> None:
        self._unheard = 0
        self._assert(retain=True)

    def hear_anything(self) -> bool:
        """Returns whether this ends a silence."""
        was_silent, self._unheard = self.broker_is_silent, 0
        return was_silent

    def hear(self, payload: bytes) -> None:
        try:
            message = dict(json.loads(payload))
            if "asks" in message:
                self._assert(answers=message["asks"])
                return
            who = "".join(filter(str.isprintable, message["who"][:200]))
            claim = Claim(float(message["since"]), str(message["id"]), who)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return
        if claim.id == self._id:
            self._echoes = True
        elif isfinite(claim.since) and not self.successor:
            self._rival = claim
            if message.get("answers") == self._id:
                self._answered.set()
            self._assert(retain=True)

    def _assert(self, retain: bool = False, **more: object) -> None:
        if (claim := self._claim) and not self.successor:
            self._send(asdict(claim) | more, retain)

    def _send(self, message: dict[str, object], retain: bool = False) -> None:
        self._publish(json.dumps(message).encode(), retain)
