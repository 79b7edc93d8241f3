"""The host's MQTT client."""

import itertools
import logging
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Self

from paho.mqtt.client import MQTTMessage

from gridgossip.broker.connection import Connection, Doorbell
from gridgossip.broker.failures import BrokerError, explain
from gridgossip.broker.login import Login
from gridgossip.errors import Problem
from gridgossip_broker.access import MAX_PAYLOAD

RETRY_SECONDS = 0.25
MAX_IN_FLIGHT = 1000  # MQTT has only 65,535 packet ids.

Request = Callable[[Connection], object]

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
        self._lock = threading.RLock()
        self._requests: deque[Request] = deque()
        self._filters: dict[str, None] = {}
        self._unconfirmed: dict[str, bytes] = {}
        self._flushes: list[threading.Event] = []
        self._connected = False
        self._problems: dict[tuple[str, int], Problem] = {}
        self._started = threading.Event()
        self._closing = threading.Event()
        self._doorbell = Doorbell()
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
        self._doorbell.ring()
        self._thread.join()
        self._doorbell.close()

    @property
    def connected(self) -> bool:
        return self._connected

    def subscribe(self, topic: str) -> None:
        with self._lock:
            self._filters[topic] = None
            self._request(lambda connection: connection.subscribe(topic, lambda _: None))

    def publish(self, topic: str, payload: bytes | str, retain: bool = False) -> None:
        data = payload.encode() if isinstance(payload, str) else bytes(payload)
        if len(data) > MAX_PAYLOAD:
            raise BrokerError(Problem(f"the message for {topic} is too large", "send less"))
        with self._lock:
            if retain:
                self._unconfirmed[topic] = data
                confirm = partial(self._confirm, topic, data)
                self._request(lambda connection: connection.retain(topic, data, confirm))
            else:
                self._request(lambda connection: connection.send(topic, data))

    def flush(self, seconds: float = 10) -> bool:
        done = threading.Event()
        self._request(lambda connection: connection.unsubscribe("flush", lambda _: done.set()))
        return done.wait(seconds)

    def _request(self, request: Request) -> None:
        with self._lock:
            if self._connected:
                self._requests.append(request)
                self._doorbell.ring()

    def _confirm(self, topic: str, data: bytes, _: bool) -> None:
        with self._lock:
            if self._unconfirmed.get(topic) is data:
                del self._unconfirmed[topic]

    def _deliver(self, message: MQTTMessage) -> None:
        self._on_message(message.topic, message.payload)

    def _stay_connected(self) -> None:
        for server in itertools.cycle(self._login.servers):
            if self._closing.is_set():
                return
            connection = Connection(self._login, self._role, self._doorbell, self._deliver)
            try:
                connection.open(server, self._closing.is_set)
            except OSError as error:
                self._problems[server] = explain(error, self._login, server)
                if len(self._problems) == len(set(self._login.servers)):
                    self._started.set()
                    self._closing.wait(RETRY_SECONDS)
            else:
                self._problems.clear()
                with self._lock:
                    self._connected = True
                    for topic in list(self._filters):
                        self.subscribe(topic)
                    for topic, data in list(self._unconfirmed.items()):
                        self.publish(topic, data, retain=True)
                self._started.set()
                self._on_connect()
                while connection.alive and not self._closing.is_set():
                    while self._requests and connection.requests_in_flight < MAX_IN_FLIGHT:
                        self._requests.popleft()(connection)
                    connection.pump(1)
                with self._lock:
                    self._connected = False
                    self._requests.clear()
            connection.close()
