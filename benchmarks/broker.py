"""Rounds per second of the paper's ten processes, against a ring that only passes messages."""

import queue
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.on_board import relay
from benchmarks.row import Row
from gridgossip.boards.emulation import RUNTIMES, Emulator
from gridgossip.broker import HostClient, open_broker
from gridgossip.model.settings import Settings
from gridgossip.runs.live import RunOptions, Session
from gridgossip_agent.protocol import topics
from rigs.cases import case

_WARM_UP, _ROUNDS, _REPEATS = 100, 1500, 3


class _Ring(Emulator):
    """The same processes, loop and MQTT link as the agents', around an agent that does nothing."""

    _agent_module = "relay"
    _more_packages = (Path(relay.__file__).parent,)


def rows() -> Iterator[Row]:
    for runtime in RUNTIMES:
        pairs = [(_fleet_rate(runtime), _ring_rate(runtime)) for _ in range(_REPEATS)]
        fleet, ring = map(median, zip(*pairs, strict=True))
        measure = f"rounds per second / a bare ring's, paper, {runtime}"
        yield Row(measure, fleet / ring, f"{fleet:.0f} / {ring:.0f}")


def _fleet_rate(runtime: str) -> float:
    with TemporaryDirectory() as folder:
        options = RunOptions(emulate=True, runtime=runtime, log=Path(folder, "run.sqlite"))
        with Session(case("paper"), Settings(rounds=_WARM_UP + _ROUNDS), options) as session:
            view = session.supervisor.view
            session.run_until(lambda: view.round >= _WARM_UP)
            first, began = view.round, time.perf_counter()
            session.run_until(lambda: view.round >= _WARM_UP + _ROUNDS)
            return (view.round - first) / (time.perf_counter() - began)


def _ring_rate(runtime: str) -> float:
    said: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with (
        open_broker(case("paper")) as broker,
        HostClient(broker.host_login, "host", lambda _, payload: said.put(payload)) as host,
        _Ring("ring", broker.board_login, runtime) as ring,
    ):
        host.subscribe(topics.board("ring", "+", topics.REPORT))
        host.flush()
        ring.start(map(str, range(relay.SIZE)))
        for _ in range(relay.SIZE):
            said.get(timeout=60)
        time.sleep(0.5)  # for the last subscriptions to take effect
        began = time.perf_counter()
        host.publish(topics.clock("ring"), b"go")
        for _ in range(relay.SIZE):
            said.get(timeout=120)
        return relay.ROUNDS / (time.perf_counter() - began)
