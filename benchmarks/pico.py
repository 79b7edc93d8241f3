"""Compute per round on real Pico firmware in the rp2040js emulator, in emulated time."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path

from benchmarks.row import Row
from gridgossip.boards.flashing.bundle import build_firmware
from gridgossip.cli.demo import CASES
from gridgossip.files.scenario import load_scenario
from gridgossip.model.settings import Method, Settings
from gridgossip.runs.simulation import Simulation
from rigs.cases import case
from rigs.load_step import respond
from rigs.pico import Pico

REPLAY = Path(__file__).parent / "on_board" / "replay.py"


def rows() -> Iterator[Row]:
    found = measure("paper", "g3", "dac")
    baseline = f"one multiply-add pass: {found['multiply_add_us']:.0f} us"
    yield Row("emulated ms per round on a Pico, paper g3", found["round_ms"], baseline, 25)
    methods: tuple[Method, ...] = ("dac", "admm")
    for method in methods:
        found = measure("tabletop", "battery", method)
        round_ms = found["round_ms"]
        for what, rounds, target in (
            ("settle", found["rounds"], None),
            ("answer a load step", respond(case("tabletop"), method).rounds, 1.5),
        ):
            title = f"emulated s to {what} on a Pico, tabletop, {method}"
            parts = f"{rounds} rounds of {round_ms:.1f} ms"
            yield Row(title, rounds * round_ms / 1000, parts, target)


def recording(fleet: str, name: str, method: Method) -> bytes:
    """Every message that one board gets, from a cold start until the fleet has settled."""
    scenario = load_scenario(CASES / f"{fleet}.yaml")
    simulation = Simulation(scenario, Settings(method))
    agent, heard = simulation.boards[name].agent, []
    deliver = agent.on_message

    def listen(topic: str, payload: bytes) -> None:
        heard.append((topic, payload))
        deliver(topic, payload)

    agent.on_message = listen  # type: ignore[method-assign]
    simulation.run()
    topics = sorted({topic for topic, _ in heard})
    body = (struct.pack("<HH", topics.index(topic), len(data)) + data for topic, data in heard)
    return json.dumps([scenario.name, name, topics]).encode() + b"\n" + b"".join(body)


def measure(fleet: str, name: str, method: Method) -> dict[str, float]:
    files = {path.lstrip("/"): data for path, data in build_firmware().compiled.items()}
    del files["main.py"]
    with Pico() as pico:
        pico.put(files | {"messages": recording(fleet, name, method)})
        return dict(json.loads(pico.run(REPLAY.read_text(encoding="utf-8"), timeout=900)))
