"""One MQTT connection to one server, from its opening to its loss."""

import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gridgossip.broker.failures import LoginRefusedError, NoAnswerError
from gridgossip.broker.login import Login

KEEPALIVE_SECONDS = 15
TCP_SECONDS = 3
CONNACK_SECONDS = 10
_BAD_LOGIN = ("Bad user name or password", "Not authorized")


class Connection:
    """A paho client that never reconnects. Callbacks come on paho's thread."""

    def __init__(
        self,
        login: Login,
        role: str,
        on_message: Callable[[str, bytes], None],
        on_ack: Callable[[int, bool], None],
    ) -> None:
        """`on_ack` gets a request's packet id, and whether the broker granted it."""
        self.closed = threading.Event()
        self._answered = threading.Event()
        self._answer: ReasonCode | None = None
        # A new id each time: NATS makes a client wait if its id was in use a moment ago.
        self.paho = paho = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"gg-{role}-{secrets.token_hex(4)}",
            reconnect_on_failure=False,
        )
        paho.connect_timeout = TCP_SECONDS
        paho.max_inflight_messages = 0  # With a limit, later messages overtake those held back.
        if login.username:
            paho.username_pw_set(login.username, login.password)
        if login.tls:
            paho.tls_set_context(login.tls_context())
        paho.on_socket_open = _send_at_once
        paho.on_connect = self._on_connack
        paho.on_socket_close = self._on_socket_close
        paho.on_message = lambda _c, _u, message: on_message(message.topic, message.payload)
        paho.on_publish = lambda _c, _u, packet, _code, _p: on_ack(packet, True)
        paho.on_subscribe = lambda _c, _u, packet, codes, _p: on_ack(
            packet, not codes[0].is_failure
        )

    def open(self, server: tuple[str, int]) -> None:
        """Returns once the broker has accepted the login, or raises an OSError."""
        self.paho.connect(*server, keepalive=KEEPALIVE_SECONDS)
        self.paho.loop_start()
        self._answered.wait(CONNACK_SECONDS)
        if self._answer is None or self._answer.is_failure:
            raise LoginRefusedError if str(self._answer) in _BAD_LOGIN else NoAnswerError

    def close(self) -> None:
        self.paho.disconnect()
        self.paho.loop_stop()

    def abandon(self) -> None:
        """Wake whoever waits on this connection."""
        self._answered.set()
        self.closed.set()

    def _on_connack(self, _c: Client, _u: Any, _flags: Any, code: ReasonCode, _p: Any) -> None:
        self._answer = code
        self._answered.set()

    def _on_socket_close(self, *_: Any) -> None:
        self.abandon()


def _send_at_once(_client: Client, _userdata: Any, connection: Any) -> None:
    with suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
