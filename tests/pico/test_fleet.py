"""The emulated Pico as one unit of a fleet: flashed, reset, and joined through the bridge."""

import json

import pytest

from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.outgoing.provision import Orders, Provisioner, Start
from gridgossip.model.settings import Settings
from gridgossip_agent import VERSION
from rigs import long_days
from rigs.cases import error_of_json
from rigs.live import save
from rigs.pico import Pico
from rigs.pico_clock import command_line

pytestmark = [pytest.mark.pico, pytest.mark.timeout(1200)]


@pytest.fixture(scope="module")
def memory(tmp_path_factory):
    return tmp_path_factory.mktemp("pico") / "flash"


@pytest.fixture
def pico(memory):
    """It has the files of the test before, so that `flash` need copy only its identity."""
    with Pico(memory if memory.exists() else None) as board:
        yield board
        board.save(memory)


def solve_with_pico_as(name, gridgossip):
    gridgossip("flash")
    result = json.loads(gridgossip("run", "--json").stdout)
    assert [each for each, health in result["health"].items() if not health["emulated"]] == [name]
    assert result["health"][name]["round_ms"] > 0
    assert result["converged"]
    assert error_of_json(load_scenario("boards.yaml"), result) <= 1e-4
    return result


def test_a_pico_and_nine_emulated_agents_solve_the_papers_case(fleet, gridgossip):
    fleet("paper", "g3")
    result = solve_with_pico_as("g3", gridgossip)
    assert len(result["boards"]) == 10
    health = result["health"]["g3"]
    assert (health["version"], health["reset_cause"]) == (VERSION, "watchdog or restart")


def test_the_longest_horizon_that_is_advised_runs_through_reconnections(pico, gridgossip, broker):
    hardware = {"kind": "pico", "port": pico.port}
    long_days.write_tabletop(1000, hardware)
    gridgossip("flash")
    message = gridgossip("run", code=2).stderr
    assert "1000 slots do not fit in the memory of battery" in message
    slots = long_days.advice(message)
    assert slots >= 192  # two days of quarter hours fit
    long_days.write_tabletop(slots, hardware)
    long_days.run_through_restarts(command_line([pico]), broker, "battery", (1, 2), rounds=4)


def test_doctor_passes_a_sound_board_but_for_a_closed_button(pico, fleet, gridgossip):
    fleet("tabletop", "battery", {"led": "LED", "button": 15})  # the emulator holds inputs low
    gridgossip("flash")
    rows = json.loads(gridgossip("doctor", "--json", code=1).stdout)["boards"]["battery"]
    unwell = [row["found"] for row in rows if row["status"] != "pass"]
    assert unwell == ["the button on GPIO 15 reads as pressed"]


def test_the_battery_behind_a_weak_feeder_keeps_the_line(fleet, gridgossip):
    fleet("weak_feeder", "battery")
    assert solve_with_pico_as("battery", gridgossip)["lines"]["cable"]["congested"]


# The agent's own parts, with a configuration and no link. Then one drawing that changes the frame.
TIME_THE_STRIP = """
import time
from gridgossip_agent.board import identity
from gridgossip_agent.agent import Agent
from gridgossip_agent.board.pins import PinPanel
from gridgossip_agent.interfaces import Link
from gridgossip_agent.protocol import topics
from gridgossip_agent.system_clock import system_clock

class Nowhere(Link):
    max_payload = 8192
    attach = subscribe = publish = lambda *_: None

for length in (8, 60):
    panel = PinPanel({"strip": 18, "strip_length": length}, system_clock())
    agent = Agent("f", "shed", Nowhere(), system_clock(), panel)
    agent.on_message(topics.config("f", "shed"), CONFIG)
    agent.planner.unit.applied = (0.0, -100.0, 0.0, 0.0)  # a full bar
    times = []
    for _ in range(5):
        time.sleep_ms(256)
        began = time.ticks_us()
        panel.strip.show("settled", agent.planner)
        times.append(time.ticks_diff(time.ticks_us(), began))
    print(sorted(times)[2])
"""


def leds_of(pulses):
    """By the WS2812B's datasheet, a 0 is high for 400 ns and a 1 for 800, each within 150."""
    assert all(abs(nanos - 400) <= 150 or abs(nanos - 800) <= 150 for nanos in pulses)
    bits = "".join("01"[nanos > 600] for nanos in pulses)
    levels = [int(bits[at : at + 8], 2) for at in range(0, len(bits), 8)]
    assert sum(levels) * 20 / 255 <= 100  # mA
    names = {(0, 0, 0): ".", (1, 0, 0): "G", (1, 1, 0): "O", (0, 0, 1): "B"}  # green, red, blue
    lit = [min(level, 1) for level in levels]
    return "".join(names.get(tuple(lit[at : at + 3]), "?") for at in range(0, len(lit), 3))


def test_the_strips_pin_carries_the_plan_and_takes_little_of_the_time(pico, gridgossip):
    hardware = {"kind": "pico", "port": pico.port, "pins": {"strip": 18}}
    store = {"max": 4, "initial": 2, "final": 2, "charge_max": 2, "discharge_max": 2}
    mains = {"generator": {"cost": {"linear": [3, 1], "quadratic": 0.5}}, "load": 3}
    save({"boards": {"mains": mains, "shed": {"hardware": hardware, "storage": store}}})
    pico.wire_strip(18)
    gridgossip("flash")
    result = json.loads(gridgossip("run", "--rounds", 150, "--json").stdout)  # so that it lingers
    assert result["boards"]["shed"]["storage"][0] == pytest.approx(-1, abs=1e-3)
    scenario = load_scenario("boards.yaml")
    shed = scenario.boards["shed"]
    config = Provisioner(scenario, Settings(), 1, 1).config(
        shed, shed.load, Start.of(shed), Orders(), 0
    )
    pico.run("pass")  # Ctrl-C
    seen = [leds_of(pulses) for pulses in pico.strip_frames()]
    assert {len(leds) for leds in seen} == {8}
    assert "B......." in seen  # joining
    assert "GG..BB.." in seen  # half of its power, and half full
    assert seen[-1] == "........"

    short, long = map(int, pico.run(f"CONFIG = {config!r}\n{TIME_THE_STRIP}").split())
    print(f"a drawing takes {short} µs with 8 LEDs, and {long} µs with 60")
    assert 8 * 30 < short < 0.02 * 128_000 and 60 * 30 < long < 0.04 * 128_000  # of each beat
