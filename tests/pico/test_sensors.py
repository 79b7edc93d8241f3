"""The sensors on the real Pico firmware, with a model of their registers on its I²C bus."""

import json
from pathlib import Path

import pytest

from gridgossip.boards.firmware_files import AGENT_FOLDER
from gridgossip.runlog import audit, newest_log, read_run
from rigs.live import save

pytestmark = [pytest.mark.pico, pytest.mark.timeout(1200)]

HEAP_BUDGET = 90_000
CHIPS = [["load", "ina219", 0x40, 0.1], ["storage", "ina226", 0x41, 0.01]]
TRY = """
def attempt():
    try:
        print(json.dumps([each.measure() for _ in range(3)][-1]))
    except OSError as error:
        print(json.dumps(str(error)))
"""


def test_both_chips_are_read_with_their_signs_through_resets_and_faults(pico):
    pico.put({"sensors.py": (AGENT_FOLDER / "bench/ina_sensors.py").read_bytes()})
    with pico.mpremote() as board:

        def wire(chips):
            spec = {"sda": 6, "scl": 7, "chips": chips}
            board.exec(f"import json, sensors\neach = sensors.Sensors({spec})\n{TRY}")

        def reading():
            return json.loads(board.exec("attempt()"))

        pico.sensor(0x40, "ina219", volts=20, amperes=3, ohms=0.1)
        pico.sensor(0x41, "ina226", volts=3.7, amperes=-1.5, ohms=0.01)
        wire(CHIPS)
        assert reading() == pytest.approx({"load": 60, "storage": -5.55})
        pico.sensor(0x40, "ina219", volts=5, amperes=-0.2, ohms=0.1, reset=True)
        pico.sensor(0x41, "ina226", volts=4, amperes=8, ohms=0.01, reset=True)
        assert reading() == pytest.approx({"load": -1, "storage": 32})
        pico.sensor(0x41, "ina226", volts=4, amperes=9, ohms=0.01)
        assert "INA226 for storage at 0x41 is beyond its range of 8.19 A" in reading()
        wire([["load", "ina226", 0x40, 0.1]])
        assert "is another kind of chip" in reading()
        wire([["load", "ina219", 0x41, 0.1]])
        assert "check its supply and `chip`" in reading()
        wire([["load", "ina219", 0x44, 0.1]])
        assert "at 0x44 does not answer" in reading()


DRIVER = """\
from machine import PWM, Pin

charger = PWM(Pin(15), freq=1000)


@micropython.native
def apply(generation, storage):
    charger.duty_u16(int(65535 * max(storage, 0) / 2))
    with open("/told", "a") as file:
        file.write(repr(storage) + "\\n")
"""


def test_a_pico_with_sensors_and_a_driver_closes_the_loop(pico, gridgossip):
    pico.sensor(0x40, "ina219", volts=5, amperes=0.3, ohms=0.1)
    pico.sensor(0x41, "ina226", volts=4, amperes=0.25, ohms=0.01)
    Path("charger.py").write_text(DRIVER, encoding="utf-8")
    hardware = {
        "kind": "pico",
        "port": pico.port,
        "driver": "charger.py",
        "scale": 1000,
        "i2c": {"sda": 4, "scl": 5},
        "sensors": {
            key: {"chip": chip, "address": address, "shunt": ohms}
            for key, chip, address, ohms in CHIPS
        },
    }
    mains = {"generator": {"cost": {"linear": [1, 1, 5], "quadratic": 0.25}}}
    shed = {"hardware": hardware, "load": 1, "storage": {"max": 5, "initial": 1, "charge_max": 2}}
    save({"boards": {"mains": mains, "shed": shed}})
    gridgossip("flash")
    gridgossip("run", "--follow", "--speed", "max", "--slots", 2)
    run = read_run(newest_log())
    assert audit(run) == []
    commits = [commit for commit in run.commits if commit.board == "shed"]
    assert [commit.load for commit in commits] == pytest.approx([1.5, 1.5])
    assert [commit.forecast["load"] for commit in commits] == pytest.approx([1, 1])
    assert [commit.measured["storage"] for commit in commits] == pytest.approx([1, 1])
    assert [commit.measured["stored"] for commit in commits] == pytest.approx([1, 2], abs=0.05)
    told = list(map(float, pico.run("print(open('/told').read())").split()))
    assert (told[0], told[-1]) == (0, 0)
    early, planned = told[1], commits[0].storage
    assert early == pytest.approx(planned, rel=0.02) and planned > 0.1
    assert any(watts == pytest.approx(planned, rel=1e-4) for watts in told[1:3])  # then refined
    print(run.boards["shed"].most_heap_used)
    assert run.boards["shed"].most_heap_used <= HEAP_BUDGET
