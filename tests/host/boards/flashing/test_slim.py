"""What is flashed must do what its source does. Both run here, under real MicroPython."""

import math
import os
import subprocess
from pathlib import Path

import pytest

from gridgossip.boards.flashing.bundle import MAIN, build_firmware
from gridgossip.boards.flashing.slim import slim
from gridgossip.cli.demo import CASES
from gridgossip.files.scenario import load_scenario
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Simulation
from rigs.links import micropython

BASE = '''
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

def early():
    return _LATE

_LATE = 3
_STEP = 2
SHARED = 5
SPOKEN = 7

def for_the_host():
    return 1

class Base:
    """Has a `_count`."""

    def __init__(self, first, *, keyed=0):
        self._count = first + keyed
        self._looked_up = 4

    def abstract(self) -> "Any":
        """Heirs have this."""
        raise NotImplementedError

    def total(self):
        return self._count * _STEP + self._hook() + early()
'''
HEIR = """
import sys
from base import SHARED, Base

_machine = 1

class Failure(Exception):
    def why(self, args):
        return self.args[0] + args

class Heir(Base):
    def __init__(self, f):
        super().__init__(f, keyed=SHARED)
        self._added = self._count + 100

    def _hook(self):
        return self._added + getattr(self, "_looked_up")

    def tell(self, total):
        named = sys.implementation._machine != _machine
        return f"total is {total:4d} {self._added!r}", named, Failure(1).why(2)

    def fail(self):
        raise ValueError
"""
CALLER = """
import base, heir
it = heir.Heir(1)
print(it.tell(it.total()), base.SPOKEN)
it.fail()
"""
REPLAY = """
from gridgossip_agent.agent import Agent
from gridgossip_agent.interfaces import Link
from gridgossip_agent.system_clock import WrappingClock

class World(Link, WrappingClock):
    connected, max_payload, now = True, 8192, 0
    attach = subscribe = unsubscribe = lambda *_: None
    ticks_ms = lambda self: self.now

    def publish(self, topic, payload, retain=False):
        is_json = payload.startswith(b"{{")  # whose keys come in no fixed order
        print(topic, bytes(sorted(payload) if is_json else payload).hex())
        return True

world = World()
agent = Agent("{fleet}", "{name}", world, world)
for line in open("mail"):
    topic, _, payload = line.rstrip().partition(" ")
    world.now += 5
    agent.on_message(topic, bytes.fromhex(payload))
    agent.step()
"""


def run(folder, files, script):
    for path, content in files.items():
        Path(folder, path).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, path).write_bytes(content if isinstance(content, bytes) else content.encode())
    environment = os.environ | {"MICROPYPATH": "."}
    command = [micropython(), "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_slimmed_modules_do_the_same_down_to_the_line_of_a_traceback():
    sources = {"base.py": BASE, "heir.py": HEIR}
    slimmed = slim(sources, CALLER)
    said = run("slimmed", slimmed, CALLER)
    assert said == run("plain", sources, CALLER)
    assert "('total is  125 106', True, 3) 7" in said and '"heir.py", line 24' in said
    for gone in ("TYPE_CHECKING", "for_the_host", "abstract", "_count", "_hook", "_added"):
        assert gone not in "".join(slimmed.values())
    assert "const(2)" in slimmed["base.py"]


def test_private_names_from_two_bases_are_refused_since_they_would_clash():
    sources = {f"{name}.py": f"class {name}:\n    _of_{name} = 1\n" for name in "AB"}
    with pytest.raises(ValueError, match="one module only"):
        slim(sources | {"heir.py": "class Heir(A, B): pass"}, "")


@pytest.mark.parametrize(
    ("case", "name", "choices"),
    [
        ("tabletop", "battery", {}),
        pytest.param("tabletop", "diesel", {"method": "admm"}, marks=pytest.mark.slow),
        pytest.param("tabletop", "roof", {"gains": "boards"}, marks=pytest.mark.slow),
        pytest.param("weak_feeder", "battery", {}, marks=pytest.mark.slow),
        pytest.param("island", "diesel", {}, marks=pytest.mark.slow),
    ],
)
def test_the_flashed_agent_says_what_its_source_says_to_the_last_bit(case, name, choices):
    """Through a solve and two slots, given all that this board hears in a simulation."""
    scenario = load_scenario(CASES / f"{case}.yaml")
    simulation = Simulation(scenario, Settings(rolling=True, speed=math.inf, **choices))
    agent, heard = simulation.boards[name].agent, []
    deliver = agent.on_message
    agent.on_message = lambda *message: (heard.append(message), deliver(*message))
    assert simulation.run_until(lambda: simulation.supervisor.clock.slot >= 2, 600)
    firmware, outputs = build_firmware(), []
    for folder, files in (("source", firmware.sources), ("flashed", firmware.compiled)):
        files = {path.removeprefix("/lib/"): data for path, data in files.items() if path != MAIN}
        files["mail"] = "".join(f"{topic} {payload.hex()}\n" for topic, payload in heard)
        outputs.append(run(folder, files, REPLAY.format(fleet=scenario.name, name=name)))
    assert outputs[0] == outputs[1]
    assert outputs[0].count("/gossip") > 50 and "/commit" in outputs[0]
