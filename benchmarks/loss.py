"""How much longer a solve takes over a real broker when boards lose 30% of their gossip."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.row import Row
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Knobs
from gridgossip.runs.live import RunOptions, Session
from rigs.cases import case

_REPEATS = 5


def rows() -> Iterator[Row]:
    # The tabletop's clean rounds are so short that its ratio mostly tells the machine's speed.
    for name, target in (("paper", 2.5), ("tabletop", None)):
        pairs = [(_seconds(name, 0.3), _seconds(name, 0.0)) for _ in range(_REPEATS)]
        lossy, clean = map(median, zip(*pairs, strict=True))
        measure = f"time to settle at 30% loss / with none, {name}"
        yield Row(measure, lossy / clean, f"{lossy:.2f} s / {clean:.2f} s", target)


def _seconds(name: str, loss: float) -> float:
    """From when the boards are configured until the host sees that they have settled."""
    with TemporaryDirectory() as folder:
        options = RunOptions(emulate=True, log=Path(folder, "run.sqlite"))
        with Session(case(name), Settings(), options) as session:
            session.controls.turn(Knobs(loss=loss))
            session.run_until(lambda: session.supervisor.started)
            began = time.perf_counter()
            if not session.run().converged:
                raise RuntimeError(f"{name} did not converge at a loss of {loss}")
            return time.perf_counter() - began
