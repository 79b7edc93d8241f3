"""Random freezes, deaths, partitions, edits and restarts: every log must pass its audit, and
show no load shed while a store could have served it.

To replay a sequence that fails, call `rigs.random_faults.random_run` with its number.
"""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.row import Row
from rigs.chaos import untruths
from rigs.random_faults import random_run
from rigs.shedding import needless_shedding

SEQUENCES = 2000


def rows() -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(_try, range(SEQUENCES), chunksize=20))
    failed = [seed for seed, (is_true, _, _) in enumerate(results) if not is_true]
    slots = sum(slots for _, slots, _ in results)
    marked = sum(marked for _, _, marked in results)
    yield Row(
        f"untrue logs in {SEQUENCES:,} random sequences of faults",
        len(failed),
        f"{slots:,} slots, {marked:,} marked" + (f"; see {failed[:5]}" if failed else ""),
        at_most=0,
    )


def _try(seed: int) -> tuple[bool, int, int]:
    with tempfile.TemporaryDirectory() as folder:
        logged, _ = random_run(seed, Path(folder) / "run.sqlite")
    return (
        not (untruths(logged) or needless_shedding(logged)),
        len(logged.committed_minutes),
        len(logged.marks),
    )
