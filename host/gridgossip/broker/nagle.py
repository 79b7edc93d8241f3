"""Finding out whether a broker holds small messages back.

With Nagle's algorithm on, the second of two messages waits until the first is acknowledged, and
TCP delays that acknowledgement by 40 ms or more. A round of gossip then takes that long.
"""

import time
from collections.abc import Sequence
from contextlib import closing, suppress

from gridgossip.broker.connection import Connection, Doorbell
from gridgossip.broker.login import Login

STALL_SECONDS = 0.02
WARM_UP = 3  # TCP acknowledges at once on a new connection.
TRIALS = 8
ECHO_SECONDS = 2


def nagle_warning(login: Login, server: tuple[str, int], topic: str) -> str | None:
    """Probes on connections of its own, since other traffic would carry the acknowledgements."""
    with suppress(OSError):  # A broker that does not echo tells us nothing.
        if stall := typical_stall(*_echo_times(login, server, topic)):
            return (
                f"The broker holds small messages back for about {stall * 1000:.0f} ms (Nagle's "
                "algorithm), which slows every round. For Mosquitto, add `set_tcp_nodelay true` "
                "to mosquitto.conf and restart it."
            )
    return None


def typical_stall(singles: Sequence[float], pairs: Sequence[float]) -> float | None:
    """How much longer two echoes take than one. A busy machine delays some, Nagle nearly all."""
    stall = sorted(pairs)[len(pairs) // 4] - min(singles)
    return stall if stall > STALL_SECONDS else None


def _echo_times(
    login: Login, server: tuple[str, int], topic: str
) -> tuple[list[float], list[float]]:
    """Seconds for the listener to hear one message of its own, then two from another client.

    Answering promptly makes its TCP delay acknowledgements. The pair comes from another client
    because whatever the listener sent would carry one.
    """
    heard: list[object] = []
    with (
        closing(Doorbell()) as doorbell,
        closing(Connection(login, "probe", doorbell, heard.append)) as listener,
        closing(Connection(login, "probe", doorbell, heard.append)) as other,
    ):
        for connection in (listener, other):
            connection.open(server, give_up=lambda: False)
        listener.subscribe(topic, lambda _: None)

        def echo(sender: Connection, count: int) -> float:
            heard.clear()
            start = time.perf_counter()
            for _ in range(count):
                sender.send(topic, b"probe")
            while len(heard) < count:
                if not listener.alive or time.perf_counter() > start + ECHO_SECONDS:
                    raise TimeoutError
                listener.pump(ECHO_SECONDS)
            return time.perf_counter() - start

        trials = [(echo(listener, 1), echo(other, 2)) for _ in range(WARM_UP + TRIALS)][WARM_UP:]
    return [single for single, _ in trials], [pair for _, pair in trials]
