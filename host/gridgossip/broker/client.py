"""The host's MQTT client."""

import itertools
import logging
import threading
from collections.abc import Callable
from typing import Self

from gridgossip.broker.connection import Connection
from gridgossip.broker.failures import BrokerError, explain
from gridgossip.broker.login import Login
from gridgossip.errors import Problem
from gridgossip_broker.access import MAX_PAYLOAD

RETRY_SECONDS = 0.25

log = logging.getLogger(__name__)


class HostClient:
    """Stays connected to whichever of `login.servers` answers, and keeps its subscriptions."""

    def __init__(
        self,
        login: Login,
        role: str,
        on_message: Callable[[str, bytes], object] = lambda topic, payload: None,
        on_connect: Callable[[], object] = lambda: None,
    ) -> None:
        self._login = login
        self._role = role
        self._on_message = on_message
        self._on_connect = on_connect
        self._changed = threading.Condition()
        self._connection: Connection | None = None
        self._closing = threading.Event()
        self._filters: list[str] = []
        self._unconfirmed: dict[str, bytes] = {}
        self._awaited: dict[int, tuple[str, bytes | None]] = {}
        self._problems: dict[tuple[str, int], Problem] = {}
        self._started = threading.Event()
        self._attempt: Connection | None = None
        self._thread = threading.Thread(target=self._stay_connected, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._started.wait()
        if len(self._problems) == len(set(self._login.servers)):
            self.__exit__()
            raise BrokerError(*self._problems.values())
        return self

    def __exit__(self, *_: object) -> None:
        if self.connected:
            self.flush(2)
        self._closing.set()
        if self._attempt:
            self._attempt.abandon()
        self._thread.join()

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def subscribe(self, topic: str) -> None:
        with self._changed:
            if topic not in self._filters:
                self._filters.append(topic)
            if self._connection:
                self._awaited[self._connection.paho.subscribe(topic)[1] or 0] = (topic, None)

    def publish(self, topic: str, payload: bytes | str, retain: bool = False) -> None:
        data = payload.encode() if isinstance(payload, str) else bytes(payload)
        if len(data) > MAX_PAYLOAD:
            raise BrokerError(Problem(f"the message for {topic} is too large", "send less"))
        with self._changed:
            if retain:
                self._unconfirmed[topic] = data
            if self._connection:
                sent = self._connection.paho.publish(topic, data, int(retain), retain)
                self._awaited[sent.mid] = (topic, data)

    def flush(self, seconds: float = 10) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self.connected and not self._awaited, seconds)

    def _stay_connected(self) -> None:
        for server in itertools.cycle(self._login.servers):
            self._attempt = connection = Connection(
                self._login, self._role, self._on_message, self._on_ack
            )
            if self._closing.is_set():
                return
            try:
                connection.open(server)
            except OSError as error:
                self._problems[server] = explain(error, self._login, server)
                if len(self._problems) == len(set(self._login.servers)):
                    self._started.set()
                    self._closing.wait(RETRY_SECONDS)
            else:
                self._problems.clear()
                with self._changed:
                    self._connection = connection
                    self._awaited.clear()
                    for topic in self._filters:
                        self.subscribe(topic)
                    for topic, data in list(self._unconfirmed.items()):
                        self.publish(topic, data, retain=True)
                    self._changed.notify_all()
                self._started.set()
                self._on_connect()
                connection.closed.wait()
                with self._changed:
                    self._connection = None
            connection.close()

    def _on_ack(self, packet: int, granted: bool) -> None:
        with self._changed:
            topic, data = self._awaited.pop(packet, ("", None))
            if data is not None and self._unconfirmed.get(topic) is data:
                del self._unconfirmed[topic]
            self._changed.notify_all()
