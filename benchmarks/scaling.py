"""How cost grows with slots and boards, and how fast the command starts. All are ratios."""

import subprocess
import sys
import sysconfig
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks import series_scaling
from benchmarks.row import Row
from gridgossip.model.scenario import Scenario, Topology
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Simulation
from rigs.cases import case

_ROUNDS, _REPEATS = 60, 3


def rows() -> Iterator[Row]:
    day = case("tabletop")
    yield from _growth("10x the slots (24 to 240)", day, more_days(day, 10), 12)
    for few in (1, 5):
        fleets = copies(case("paper"), few), copies(case("paper"), 10 * few)
        yield from _growth(f"10x the boards ({10 * few} to {100 * few})", *fleets, None)
    script = Path(sysconfig.get_path("scripts"), "gridgossip")
    bare, ours = _start_seconds([sys.executable, "-c", ""]), _start_seconds([str(script), "--help"])
    yield Row(
        "gridgossip --help / bare interpreter",
        ours / bare,
        f"{ours * 1e3:.0f} / {bare * 1e3:.0f} ms",
        10,
    )
    for name, ratio in series_scaling.measure().items():
        yield Row(name.replace("_", " "), ratio)


def more_days(scenario: Scenario, days: int) -> Scenario:
    boards = dict(scenario.boards)
    for name, board in scenario.boards.items():
        for key, values in board.series().items():
            boards[name] = boards[name].with_series(key, np.tile(values, days))
    return replace(
        scenario, slots=days * scenario.slots, demand=np.tile(scenario.demand, days), boards=boards
    )


def copies(scenario: Scenario, count: int) -> Scenario:
    """The fleet many times over, each copy at slightly different costs, on `topology: auto`."""
    rng, boards = np.random.default_rng(0), {}
    for copy in range(count):
        for board in scenario.boards.values():
            linear = board.generator.cost.linear * rng.uniform(0.9, 1.1)
            name = f"{board.name}-{copy}"
            boards[name] = replace(board.with_series("linear", linear), name=name)
    return replace(
        scenario,
        boards=boards,
        demand=scenario.demand * count,
        demand_board=next(iter(boards)),
        topology=Topology("auto"),
        path=None,
    )


def _growth(what: str, small: Scenario, large: Scenario, most: float | None) -> Iterator[Row]:
    # Both sides do the same work in all, so that a busy moment is as likely to hit either.
    pairs = [
        (mean(_round_seconds(small) for _ in range(10)), _round_seconds(large))
        for _ in range(_REPEATS)
    ]
    short, long = map(min, zip(*pairs, strict=True))
    yield Row(
        f"time per round at {what}", long / short, f"{long * 1e3:.2f} / {short * 1e3:.2f} ms", most
    )
    less, more = _peak_bytes(small), _peak_bytes(large)
    yield Row(f"memory at {what}", more / less, f"{more // 1000} / {less // 1000} kB", most)


def _round_seconds(scenario: Scenario) -> float:
    simulation = Simulation(scenario, Settings(rounds=_ROUNDS + 10))
    simulation.run_until(lambda: simulation.supervisor.view.round >= 10)
    began = time.process_time()
    simulation.run()
    return (time.process_time() - began) / _ROUNDS


def _peak_bytes(scenario: Scenario) -> int:
    tracemalloc.start()
    Simulation(scenario, Settings(rounds=20)).run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _start_seconds(command: list[str]) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began

    return min(once() for _ in range(20))
