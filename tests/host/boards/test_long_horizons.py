"""The real agent at its limits, under the unix port: an ESP32's heap, and an ESP32's console."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from gridgossip.boards.firmware_files import AGENT_FOLDER
from gridgossip.files.scenario import load_scenario, parse_scenario
from gridgossip.fleet.incoming.reports import Health
from gridgossip.fleet.outgoing.provision import Orders, Provisioner, Start
from gridgossip.model.settings import Settings
from gridgossip.runs.live import capacity
from rigs import long_days
from rigs.cases import error_of_json
from rigs.links import DOUBLES, Board, Cable, at_115200_baud, micropython

BATTERY = {"fleet": "tabletop", "name": "battery", "link": "usb"}
# What an ESP32 without PSRAM has with its radio off. Objects are up to twice as large here.
ESP32_HEAP = 165_000
COMMAND = [sys.executable, "-m", "gridgossip"]


def test_rounds_and_reports_need_no_block_longer_than_one_gossip_message():
    slots, block = 300, 3000
    long_days.write_tabletop(slots, "none")
    scenario = load_scenario("boards.yaml")
    battery = scenario.boards["battery"]
    provisioner = Provisioner(scenario, Settings(rounds=100), 1, 1)
    config = provisioner.config(battery, battery.load, Start.of(battery), Orders(), 0)
    Path("config").write_bytes(config)
    command = [micropython(), "-X", "heapsize=400K", DOUBLES / "in_fragments.py", "config"]
    environment = os.environ | {"MICROPYPATH": str(AGENT_FOLDER.parent)}

    def run(block):
        return subprocess.run(
            [*command, str(block)], env=environment, capture_output=True, text=True
        )

    result = run(block)
    assert result.returncode == 0, result.stdout + result.stderr
    reports, gossip = map(int, result.stdout.split())
    assert reports == 2  # at the start, and after ten rounds
    assert gossip < block < 16 * slots
    too_small = run(gossip // 4)  # so the heap is indeed in pieces
    assert "MemoryError" in too_small.stdout + too_small.stderr


def test_the_longest_horizon_that_is_advised_runs_in_an_esp32s_heap(gridgossip, broker):
    with Board(BATTERY, tunnelled=True, heap=ESP32_HEAP) as board, Cable(board) as cable:
        hardware = {"kind": "esp32", "link": "usb", "port": cable.port}
        long_days.write_tabletop(1000, hardware)
        code, output = gridgossip("run")
        assert (code, "do not fit in the memory of battery" in output) == (2, True), output
        slots = long_days.advice(output)
        assert slots >= 24
        long_days.write_tabletop(slots, hardware)
        long_days.run_through_restarts(COMMAND, broker, "battery", (10, 30), rounds=60)
    assert b"MemoryError" not in cable.seen


@pytest.fixture
def slow_cable():
    with (
        Board(BATTERY, tunnelled=True, heap=1 << 20) as board,
        Cable(board, at_115200_baud) as cable,
    ):
        yield cable


def run_behind(cable, gridgossip, slots, *words):
    """The result of a run in which the battery must never be lost."""
    long_days.write_tabletop(slots, {"kind": "esp32", "link": "usb", "port": cable.port})
    before = cable.seen.count(b"gridgossip: connected")
    code, output = gridgossip("run", "--json", *words)
    assert (code, "is gone" in output) == (0, False), output[-500:]
    assert cable.seen.count(b"gridgossip: connected") == before + 1
    return json.JSONDecoder().raw_decode(output)[0]


@pytest.mark.pico
@pytest.mark.timeout(900)
def test_the_battery_settles_96_slots_at_115200_baud(slow_cable, gridgossip):
    result = run_behind(slow_cable, gridgossip, 96)
    assert result["converged"]
    assert error_of_json(load_scenario("boards.yaml"), result) <= 1e-4


@pytest.mark.pico
def test_repeats_do_not_starve_a_board_at_the_longest_horizon_of_its_line(slow_cable, gridgossip):
    long_days.write_tabletop(1000, {"kind": "esp32", "link": "usb", "port": slow_cable.port})
    code, refusal = gridgossip("run")
    assert (code, "too many for the serial line of battery" in refusal) == (2, True)
    slots = long_days.advice(refusal)
    began = len(slow_cable.seen)
    assert run_behind(slow_cable, gridgossip, slots, "--rounds", 5)["rounds"] == 5
    # Six messages from each of three boards, in frames. With every repeat it is 4.6 times this.
    needed = 6 * 3 * 9 * slots * 1.5
    assert len(slow_cable.seen) - began < 3 * needed


def test_a_horizon_that_the_line_cannot_carry_is_refused_and_the_advice_is_taken():
    def refusal(slots, **hardware):
        unit = {"generator": {"cost": {"quadratic": 1}, "max": 9}, "load": 1}
        boards = {f"b{number}": unit for number in range(8)} | {
            "hub": unit | {"hardware": hardware}
        }
        fields = {"horizon": {"slots": slots}, "topology": "complete", "boards": boards}
        provisioner = Provisioner(parse_scenario(json.dumps(fields)), Settings(), 1, 1)
        return capacity.too_large(provisioner, "hub", Health(heap_at_boot=10**7, max_payload=8192))

    problem = refusal(288, kind="esp32_s3", link="usb")
    assert "too many for the serial line of hub" in problem.cause
    assert refusal(long_days.advice(problem.fix), kind="esp32_s3", link="usb") is None
    assert refusal(288, kind="esp32_s3", link="wifi") is None
    assert refusal(288, kind="pico") is None
