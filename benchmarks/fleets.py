"""Large fleets over real brokers: 500 boards, and a cluster that loses a node."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.row import Row
from benchmarks.scaling import copies
from gridgossip.model.settings import Settings
from gridgossip.runs.live import RunOptions, Session
from gridgossip_broker.cluster import NatsCluster
from rigs.cases import TOLERANCE, case, error


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield from _many_boards(RunOptions(emulate=True, log=Path(folder, "many.sqlite")))
        yield from _losing_a_node(RunOptions(emulate=True, log=Path(folder, "cluster.sqlite")))


def _many_boards(options: RunOptions) -> Iterator[Row]:
    scenario, began = copies(case("paper"), 50), time.perf_counter()
    with Session(scenario, Settings(), options) as session:
        end, processes = session.run(), len(set(session.boards.emulator.pids.values()))
    assert end.converged, session.stop_rule.why_not
    detail = f"{end.round} rounds, {time.perf_counter() - began:.0f} s, {processes} processes"
    yield Row("error of 500 boards on topology auto", error(scenario, end.plan), detail, TOLERANCE)


def _losing_a_node(options: RunOptions) -> Iterator[Row]:
    scenario = copies(case("paper"), 3)
    with NatsCluster() as cluster:
        urls = ",".join(f"mqtt://127.0.0.1:{node.port}" for node in cluster.nodes)
        with Session(scenario, Settings(), replace(options, broker=urls)) as session:
            session.run_until(lambda: session.supervisor.view.round >= 20)
            cluster.nodes[0].stop()
            began, end = time.perf_counter(), session.run()
    assert end.converged, session.stop_rule.why_not
    detail = f"{end.round} rounds, settled {time.perf_counter() - began:.0f} s after the loss"
    yield Row(
        "error of 30 boards on 3 NATS nodes, one lost", error(scenario, end.plan), detail, TOLERANCE
    )
