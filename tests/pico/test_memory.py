"""The heap's budget, and the real Pico firmware with no more heap than an ESP32 has.

`pytest -m pico -s tests/pico/test_memory.py` prints the figures.
"""

from pathlib import Path

import pytest

from gridgossip.boards.flashing.bundle import Manifest
from gridgossip.boards.flashing.facts import Facts
from gridgossip.boards.flashing.starter import ROLES, RealBoard, starter_text
from gridgossip.runlog import audit, newest_log, read_run
from rigs import long_days
from rigs.pico import Pico
from rigs.pico_clock import command_line

pytestmark = [pytest.mark.pico, pytest.mark.timeout(1800)]

BUDGET = 75_000  # for the battery of the tabletop
PINS = {"led": "LED", "generation": 16, "charge": 17}
ESP32_HEAP = 112_000  # in two halves, since it has doubled once
BALLAST = f"""
import gc

gc.collect()
half = bytearray({ESP32_HEAP // 2} - gc.mem_alloc())
ballast = bytearray(gc.mem_free() - {ESP32_HEAP // 2})
del half
"""
PICO = Facts((1, 25, 0), "Raspberry Pi Pico with RP2040", 6, False, Manifest(), False, None, None)


@pytest.fixture(scope="module")
def memory(tmp_path_factory):
    return tmp_path_factory.mktemp("pico") / "flash"


@pytest.fixture
def pico(memory):
    """It has the files of the test before, so that `flash` need copy only its identity."""
    with Pico(memory if memory.exists() else None) as board:
        yield board
        board.save(memory)


def settles_and_rolls(name, pico, gridgossip):
    pico.put({"boot.py": BALLAST.encode()})
    gridgossip("flash")
    gridgossip("run", "--follow", "--speed", "max", "--slots", 2)
    run = read_run(newest_log())
    assert audit(run) == []
    # At this speed a slot passes only once the fleet has settled.
    assert [commit.slot for commit in run.commits if commit.board == name] == [0, 1]
    board = run.boards[name]
    print(name, "had at least", board.least_heap_free, "bytes free")
    assert 0 < board.least_heap_free < ESP32_HEAP // 2
    assert not [event.text for event in run.events if "is gone" in event.text]


def test_the_battery_of_the_tabletop_keeps_its_budget(pico, fleet, gridgossip):
    fleet("tabletop", "battery", PINS)
    pico.put({"boot.py": b""})
    gridgossip("flash")
    gridgossip("run", "--rounds", 25)
    board = read_run(newest_log()).boards["battery"]
    print("the battery used at most", board.most_heap_used, "bytes")
    assert board.mean_round_ms > 0  # so its heap, too, was measured at work
    assert 0 < board.most_heap_used <= BUDGET


def test_the_battery_of_the_tabletop(pico, fleet, gridgossip):
    fleet("tabletop", "battery", PINS)
    settles_and_rolls("battery", pico, gridgossip)


@pytest.mark.parametrize("role", [*ROLES, "house1"])
def test_each_role_of_the_starter(pico, gridgossip, role):
    Path("boards.yaml").write_text(starter_text({role: RealBoard(pico.port, PICO)}), "utf-8")
    settles_and_rolls(role, pico, gridgossip)


def test_the_longest_horizon_that_is_advised_for_that_heap_runs(pico, gridgossip, broker):
    hardware = {"kind": "pico", "port": pico.port}
    long_days.write_tabletop(1000, hardware)
    pico.put({"boot.py": BALLAST.encode()})
    gridgossip("flash")
    slots = long_days.advice(gridgossip("run", code=2).stderr)
    print("advised:", slots, "slots")
    assert slots >= 48  # a day of half hours
    long_days.write_tabletop(slots, hardware)
    long_days.run_through_restarts(command_line([pico]), broker, "battery", (2,), rounds=12)
