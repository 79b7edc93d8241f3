"""The host's MQTT client."""

import itertools
import logging
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Self

from paho.mqtt.client import MQTTMessage

from gridgossip.broker.connection import Connection, Doorbell
from gridgossip.broker.failures import BrokerError, NoAnswerError, UnavailableError, explain
from gridgossip.broker.login import Login
from gridgossip.broker.nagle import nagle_warning
from gridgossip.broker.retained import CLUSTER_DELAYS, SERVER_DELAYS, Repeats, SeenTopics
from gridgossip.errors import InputError, Problem
from gridgossip_broker.access import MAX_PAYLOAD

RETRY_SECONDS = 0.25
TICK_SECONDS = 0.25
ELECTION_SECONDS = 30  # for a cluster that has just lost a node
MAX_IN_FLIGHT = 1000  # MQTT has only 65,535 packet ids.
SUSPICIOUS_DROPS = 5

_TOPIC = re.compile(r"[^+#\0]+")
_FILTER = re.compile(r"(?=.)((\+|[^+#/\0]*)/)*(\+|#|[^+#/\0]*)")

log = logging.getLogger(__name__)


class HostClient:
    """Stays connected to whichever of `login.servers` answers, and keeps its subscriptions.

    Entering waits for the first connection, or raises BrokerError. The callbacks come on the
    client's own thread, `on_connect` after every connection. Any thread may call the methods.
    """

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
        delays = CLUSTER_DELAYS if len(login.servers) > 1 else SERVER_DELAYS

        # Shared with the callers' threads. `_changed` guards them.
        self._changed = threading.Condition()
        self._server: tuple[str, int] | None = None
        self._connections = 0
        self._failure: Exception | None = None
        self._requests: deque[Callable[[Connection], object]] = deque()
        self._filters: list[str] = []
        self._unconfirmed: dict[str, bytes] = {}
        self._resend: Repeats[bytes] = Repeats(delays)
        self._resubscribe: Repeats[None] = Repeats(delays)

        # The client's own thread alone touches paho, and these.
        self._seen = SeenTopics()
        self._drops = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"mqtt {role}", daemon=True)

    def __enter__(self) -> Self:
        self._doorbell = Doorbell()
        self._thread.start()
        try:
            with self._changed:
                self._changed.wait_for(lambda: self._connections or self._failure)
            if self._failure:
                raise self._failure
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.flush(5)
        finally:
            self._closing.set()
            self._doorbell.ring()
        self._thread.join(1)  # It may be stuck in a name lookup, and will end after it.

    @property
    def connected(self) -> bool:
        return self._server is not None

    def subscribe(self, topic: str) -> None:
        """Lasts across reconnections. A stored message is delivered once per connection."""
        if not _FILTER.fullmatch(topic):
            fix = "use + for one whole level, and # only as the whole last level"
            raise InputError(Problem(f"{topic!r} is not an MQTT topic filter", fix))
        with self._changed:
            if topic not in self._filters:
                self._filters.append(topic)
                self._request(partial(self._subscribe, topic))

    def unsubscribe(self, topic: str) -> None:
        with self._changed:
            self._filters.remove(topic)
            self._resubscribe.cancel(topic)
            self._request(partial(Connection.unsubscribe, topic=topic))

    def publish(self, topic: str, payload: bytes | str, retain: bool = False) -> None:
        """A plain message is lost if there is no connection.

        A retained one is kept until the broker confirms it, and subscribers may get it again.
        """
        data = payload.encode() if isinstance(payload, str) else bytes(payload)
        if not _TOPIC.fullmatch(topic):
            raise InputError(Problem(f"{topic!r} is not an MQTT topic", "leave out + and #"))
        if len(data) > MAX_PAYLOAD:
            cause = f"the message for {topic} has {len(data):,} bytes; the limit is {MAX_PAYLOAD:,}"
            raise InputError(Problem(cause, "use fewer slots, or send it in parts"))
        with self._changed:
            if retain:
                self._unconfirmed[topic] = data
                self._resend.cancel(topic)
                self._request(partial(self._retain, topic, data))
            else:
                self._request(lambda connection: connection.send(topic, data))

    def flush(self, seconds: float = 30) -> bool:
        """Wait until the broker has dealt with every earlier call.

        False if there is no connection, if it is lost meanwhile, or if a callback is the caller.
        """
        passed = False

        def on_passed() -> None:
            nonlocal passed
            with self._changed:
                passed = True
                self._changed.notify_all()

        with self._changed:
            if threading.current_thread() is not self._thread:
                began = self._connections
                self._request(lambda connection: connection.barrier(on_passed))
                self._changed.wait_for(
                    lambda: passed or not self.connected or self._connections != began, seconds
                )
            return passed

    def nagle_warning(self, topic: str) -> str | None:
        """What to tell the user if the broker delays small messages. `topic` gets the probes."""
        server = self._server
        return nagle_warning(self._login, server, topic) if server else None

    def _request(self, request: Callable[[Connection], object]) -> None:
        if self.connected:
            self._requests.append(request)
            self._doorbell.ring()

    def _run(self) -> None:
        try:
            with closing(self._doorbell):
                self._stay_connected()
        except Exception as error:
            with self._changed:
                self._failure = error
                self._changed.notify_all()
            if self._connections:
                raise

    def _stay_connected(self) -> None:
        servers = list(dict.fromkeys(self._login.servers))
        errors: dict[tuple[str, int], OSError] = {}
        patience = time.monotonic() + (ELECTION_SECONDS if len(servers) > 1 else 0)
        take = partial(_shielded, self._take)
        for server in itertools.cycle(servers):
            with closing(Connection(self._login, self._role, self._doorbell, take)) as connection:
                try:
                    connection.open(server, give_up=self._closing.is_set)
                except OSError as error:
                    errors[server] = error
                else:
                    self._serve(connection, server)
            if not self._connections and len(errors) == len(servers):
                electing = any(
                    isinstance(error, NoAnswerError | UnavailableError) for error in errors.values()
                )
                if not electing or time.monotonic() > patience:
                    problems = (explain(e, self._login, s) for s, e in errors.items())
                    raise BrokerError(*problems) from errors[server]
            if self._closing.wait(RETRY_SECONDS / len(servers)):
                return

    def _serve(self, connection: Connection, server: tuple[str, int]) -> None:
        self._seen = SeenTopics()
        with self._changed:
            self._server = server
            self._connections += 1
            self._requests += [partial(self._subscribe, topic) for topic in self._filters]
            self._requests += [partial(self._retain, *item) for item in self._unconfirmed.items()]
            self._changed.notify_all()
        try:
            _shielded(self._on_connect)
            while connection.alive and not self._closing.is_set():
                self._request_repeats()
                while self._requests and connection.requests_in_flight < MAX_IN_FLIGHT:
                    self._requests.popleft()(connection)
                connection.pump(TICK_SECONDS)
        finally:
            with self._changed:
                self._server = None
                self._requests.clear()
                self._changed.notify_all()
                self._watch_for_refused_message()

    def _request_repeats(self) -> None:
        with self._changed:
            for topic in self._resubscribe.due():
                self._requests.append(partial(Connection.subscribe, topic=topic, done=_ignore))
            for topic, data in self._resend.due().items():
                self._requests.append(
                    partial(Connection.retain, topic=topic, payload=data, done=_ignore)
                )

    def _subscribe(self, topic: str, connection: Connection) -> None:
        def answered(granted: bool) -> None:
            if not granted:
                log.warning("the broker does not let %s read %s", self._login.username, topic)
            with self._changed:
                if granted and topic in self._filters:
                    self._resubscribe.add(topic, None)

        connection.subscribe(topic, answered)

    def _retain(self, topic: str, data: bytes, connection: Connection) -> None:
        def confirmed(_: bool) -> None:
            with self._changed:
                if self._unconfirmed.get(topic) is data:
                    del self._unconfirmed[topic]
                    self._resend.add(topic, data)
                    self._drops = 0

        connection.retain(topic, data, confirmed)

    def _watch_for_refused_message(self) -> None:
        """In MQTT 3.1.1 a broker can refuse a message only by hanging up."""
        self._drops += bool(self._unconfirmed)
        if self._unconfirmed and self._drops == SUSPICIOUS_DROPS:
            topic, data = next(iter(self._unconfirmed.items()))
            log.warning(
                "the broker hangs up on the %d bytes for %s: check its size limit and topic rights",
                len(data),
                topic,
            )

    def _take(self, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        if self._seen.is_news(message.topic, payload, message.retain):
            self._on_message(message.topic, payload)


def _ignore(_verdict: bool) -> None:
    """The first attempt's verdict has been acted on."""


def _shielded(callback: Callable[..., object], *arguments: object) -> None:
    """One bad message must not cut the host off from the fleet."""
    try:
        callback(*arguments)
    except Exception:
        log.exception("a broker callback failed")
