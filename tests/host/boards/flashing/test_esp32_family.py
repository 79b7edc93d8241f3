"""The S2, S3, C3 and C6: from the chip's own name to its kind and its pins."""

from pathlib import Path

import pytest

from gridgossip.boards.flashing.bundle import MAIN, Manifest
from gridgossip.boards.flashing.facts import Facts
from gridgossip.errors import InputError
from gridgossip.files.scenario import load_scenario
from rigs.unix_board import UnixBoard

S3 = "Generic ESP32S3 module with ESP32S3"


@pytest.mark.parametrize(
    ("chip", "kind"),
    [
        ("ESP32", "esp32"),
        ("ESP32-PICO-D4", "esp32"),
        ("ESP32-S2FN4R2", "esp32_s2"),
        ("ESP32S3", "esp32_s3"),
        ("ESP32-C3FH4", "esp32_c3"),
        ("ESP32C6", "esp32_c6"),
        ("ESP32C61", "esp32"),
    ],
)
def test_a_chip_is_known_by_its_name(chip, kind):
    facts = Facts((1, 25, 0), f"Some board with {chip}", 6, True, Manifest(), False, None, None)
    assert facts.kind == kind


@pytest.mark.parametrize(
    ("kind", "fields", "refusal"),
    [
        ("esp32_c3", {"pins": {"led": 8, "knob": 0}}, None),
        ("esp32_c3", {"pins": {"knob": 5}}, "wire the knob to GPIO 0-4"),
        ("esp32_c3", {"pins": {"charge": 14}}, "use GPIO 0-10"),  # its flash
        ("esp32_c6", {"pins": {"led": 15, "knob": 6}}, None),
        ("esp32_c6", {"pins": {"button": 12}}, "read a button"),  # its USB
        ("esp32_s2", {"pins": {"charge": 46}}, "drive an output"),  # an input only
        ("esp32_s3", {"pins": {"led": 48, "knob": 1, "generation": 2, "charge": 18}}, None),
        ("esp32_s3", {"pins": {"led": 23}}, "not free"),  # no such pin
        ("esp32_s3", {"pins": {"knob": 11}}, "while Wi-Fi is on"),
        ("esp32_s3", {"pins": {"knob": 11}, "link": "usb"}, None),
        ("esp32", {"pins": {"led": 48}}, "has its own `kind`"),
    ],
)
def test_each_kind_has_its_own_pins(fleet, kind, fields, refusal):
    fleet(a={"kind": kind} | fields, b=None)
    if refusal:
        with pytest.raises(InputError, match=refusal):
            load_scenario("boards.yaml")
    else:
        assert load_scenario("boards.yaml").boards["a"].hardware.pins.by_role == fields["pins"]


@pytest.mark.parametrize("series", ["S2", "S3", "C3", "C6"])
def test_init_writes_the_kind_and_a_wiring_that_suits_it(gridgossip, series):
    with UnixBoard("board", machine=f"A module with ESP32{series}", wifi=True) as board:
        assert gridgossip("init", "--port", board.port)[0] == 0
    file = Path("boards.yaml")
    file.write_text(file.read_text().replace("# pins:", "pins:"))
    hardware = load_scenario(file).boards["mains"].hardware
    assert (hardware.kind, len(hardware.pins.by_role)) == (f"esp32_{series.lower()}", 6)


@pytest.mark.usefixtures("small_firmware")
@pytest.mark.parametrize(
    ("kind", "pins", "message"),
    [
        ("esp32", {"led": 2}, "1 of 1 flashed"),
        ("esp32_s3", {"led": 48}, "1 of 1 flashed"),
        ("esp32", {"knob": 34}, "write `kind: esp32_s3`, and wire the knob to GPIO 1-18"),
        ("esp32", {"charge": 27}, "GPIO 27 is not free"),
        ("esp32_s3", {"charge": 35}, "has no pin 35"),
        ("esp32_c3", {}, "write `kind: esp32_s3`"),
    ],
)
def test_flash_holds_the_pins_against_the_chip_that_is_there(
    fleet, gridgossip, kind, pins, message
):
    with UnixBoard("board", machine=S3, wifi=True, missing_pins=[35]) as board:
        fleet(roof={"kind": kind, "link": "usb", "port": board.port, "pins": pins})
        _, output = gridgossip("flash")
    assert message in output
    assert (MAIN in board.files()) == (message == "1 of 1 flashed")


def with_bus(sda, scl):
    sensor = {"chip": "ina219", "address": 0x40, "shunt": 0.1}
    return {"i2c": {"sda": sda, "scl": scl}, "sensors": {"load": sensor}}


@pytest.mark.parametrize(
    ("kind", "fields", "reason"),
    [
        ("esp32", with_bus(12, 13), "i2c.sda: the board may not start: the pull-up of I²C"),
        ("esp32", {"pins": {"knob": 0}, "link": "usb"}, "hold GPIO 0 low at a reset"),
        ("esp32_c3", {"pins": {"led": 9}}, "waits for new firmware"),
        ("esp32_c3", {"pins": {"knob": 2}}, "hold GPIO 2 low"),
        ("esp32_s3", with_bus(45, 8), "1.8 V"),
        ("esp32", {"pins": {"led": 12, "button": 0}}, None),  # pulled the harmless way, or not
        ("esp32_c3", with_bus(8, 9), None),
        ("esp32_c6", {"pins": {"strip": 9}}, None),
        ("pico", {"pins": {"led": 0}}, None),
    ],
)
def test_check_warns_of_a_wiring_that_may_stop_the_boot(fleet, gridgossip, kind, fields, reason):
    fleet(a={"kind": kind} | fields, b=None)
    code, output = gridgossip("check")
    assert (code, "may not start" in output) == (0, bool(reason))
    assert (reason or "") in " ".join(output.split())


@pytest.mark.usefixtures("small_firmware")
@pytest.mark.parametrize(
    ("kind", "fields", "code", "message"),
    [
        ("esp32_c3", {"pins": {"led": 9}}, 0, "may not start"),
        ("esp32", {"pins": {"generation": 2}}, 0, "may not start"),
        ("esp32", with_bus(21, 22), 1, "GPIO 21 is not free for I²C on esp32_c3"),
        ("esp32_c3", with_bus(4, 5), 1, "has no pin 5"),
    ],
)
def test_flash_holds_the_bus_and_the_boot_against_the_chip(
    fleet, gridgossip, kind, fields, code, message
):
    with UnixBoard("board", machine="A module with ESP32C3", wifi=True, missing_pins=[5]) as board:
        fleet(roof={"kind": kind, "link": "usb", "port": board.port} | fields)
        result, output = gridgossip("flash")
    assert (result, output.count(message)) == (code, 1), output
