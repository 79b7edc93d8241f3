"""One MQTT connection to one server, from its opening to its loss, used by one thread only."""

import secrets
import selectors
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gridgossip.broker.failures import LoginRefusedError, NoAnswerError, UnavailableError
from gridgossip.broker.login import Login

KEEPALIVE_SECONDS = 10
TCP_SECONDS = 3
CONNACK_SECONDS = 10
_BAD_LOGIN = ("Bad user name or password", "Not authorized")

Done = Callable[[bool], object]


class Doorbell:
    """Lets any thread interrupt `Connection.pump`."""

    def __init__(self) -> None:
        self.inside, self._outside = socket.socketpair()
        self.inside.setblocking(False)
        self._outside.setblocking(False)

    def ring(self) -> None:
        with suppress(OSError):  # Full, so it is ringing already; or closed.
            self._outside.send(b"!")

    def answer(self) -> None:
        with suppress(BlockingIOError):
            self.inside.recv(65536)

    def close(self) -> None:
        self._outside.close()
        self.inside.close()


class Connection:
    """Each request's `done` is called with the broker's verdict, or never if the link is lost."""

    def __init__(
        self, login: Login, role: str, doorbell: Doorbell, on_message: Callable[[MQTTMessage], None]
    ) -> None:
        self._doorbell = doorbell
        self._selector = selectors.DefaultSelector()
        self._selector.register(doorbell.inside, selectors.EVENT_READ)
        self._answer: ReasonCode | None = None
        self._awaited: dict[int | None, Done] = {}
        self._barriers: list[tuple[set[int | None], Callable[[], object]]] = []
        # A new id each time: NATS makes a client wait if its id was in use a moment ago.
        self._paho = paho = Client(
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
        paho.on_socket_open = self._on_socket_open
        paho.on_connect = self._on_connack
        paho.on_message = lambda _c, _u, message: on_message(message)
        paho.on_publish = lambda _c, _u, packet, *_: self._settle(packet, True)
        paho.on_unsubscribe = lambda _c, _u, packet, *_: self._settle(packet, True)
        paho.on_subscribe = lambda _c, _u, packet, codes, _p: self._settle(
            packet, not codes[0].is_failure
        )

    @property
    def alive(self) -> bool:
        return self._paho.socket() is not None

    @property
    def requests_in_flight(self) -> int:
        return len(self._awaited)

    def open(self, server: tuple[str, int], give_up: Callable[[], bool]) -> None:
        """Returns once the broker has accepted the login, or raises an OSError."""
        self._paho.connect(*server, keepalive=KEEPALIVE_SECONDS)
        deadline = time.monotonic() + CONNACK_SECONDS
        while self.alive and self._answer is None and time.monotonic() < deadline and not give_up():
            self.pump(1)
        if self._answer is None:
            raise NoAnswerError
        if self._answer.is_failure:
            raise LoginRefusedError if str(self._answer) in _BAD_LOGIN else UnavailableError

    def close(self) -> None:
        self._paho.disconnect()
        if connection := self._paho.socket():
            connection.close()
        self._selector.close()

    def send(self, topic: str, payload: bytes) -> None:
        self._paho.publish(topic, payload)

    def retain(self, topic: str, payload: bytes, done: Done) -> None:
        self._awaited[self._paho.publish(topic, payload, qos=1, retain=True).mid] = done

    def subscribe(self, topic: str, done: Done) -> None:
        self._awaited[self._paho.subscribe(topic)[1]] = done

    def unsubscribe(self, topic: str) -> None:
        self._awaited[self._paho.unsubscribe(topic)[1]] = lambda _: None

    def barrier(self, done: Callable[[], object]) -> None:
        """Call `done` when the broker has dealt with everything sent so far."""
        # Leaving a topic that was never joined changes nothing, needs no right, and is answered.
        self.unsubscribe("barrier")
        self._barriers.append((set(self._awaited), done))

    def pump(self, seconds: float) -> None:
        """Read and write what is ready, waiting up to `seconds` for that or for the doorbell."""
        connection: Any = self._paho.socket()
        if connection is None:
            return
        writing = selectors.EVENT_WRITE if self._paho.want_write() else 0
        self._selector.modify(connection, selectors.EVENT_READ | writing)
        # TLS may hold decrypted bytes, of which the system knows nothing.
        buffered = isinstance(connection, ssl.SSLSocket) and connection.pending()
        ready = [key.fileobj for key, _ in self._selector.select(0 if buffered else seconds)]
        if self._doorbell.inside in ready:
            self._doorbell.answer()
        if buffered or connection in ready:
            self._paho.loop_read()
            self._paho.loop_write()
        self._paho.loop_misc()

    def _settle(self, packet: int, granted: bool) -> None:
        if done := self._awaited.pop(packet, None):
            done(granted)
        for outstanding, _ in self._barriers:
            outstanding.discard(packet)
        while self._barriers and not self._barriers[0][0]:
            self._barriers.pop(0)[1]()

    def _on_connack(self, _c: Client, _u: Any, _flags: Any, code: ReasonCode, _p: Any) -> None:
        self._answer = code

    def _on_socket_open(self, _client: Client, _userdata: Any, connection: Any) -> None:
        self._selector.register(connection, selectors.EVENT_READ)
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
