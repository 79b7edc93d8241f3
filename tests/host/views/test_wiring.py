"""The page to print, and the one set of pins that it, `init` and the manual share."""

import re
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gridgossip.boards.flashing.starter import starter_text
from gridgossip.cli import main
from gridgossip.files.scenario import parse_scenario
from gridgossip.model.chips import CHIPS, pin_problems
from gridgossip.model.hardware import PIN_ROLES, Hardware, Pins
from gridgossip.model.pinouts import PINOUTS
from gridgossip.views.wiring.circuit import Circuit
from gridgossip.views.wiring.drawing import draw
from rigs.live import save
from rigs.paths import REPOSITORY

# By each chip's datasheet.
STRAPPING = {
    "esp32": {0, 2, 5, 12, 15},
    "esp32_s2": {0, 45, 46},
    "esp32_s3": {0, 3, 45, 46},
    "esp32_c3": {2, 8, 9},
    "esp32_c6": {4, 5, 8, 9, 15},
}
SENSOR = {"load": {"chip": "ina219", "shunt": 0.1}}


def page_for(**hardware):
    boards = {name: {"load": 1, "hardware": each} for name, each in hardware.items()}
    save({"name": "<Zoë>", "boards": boards | {"mains": {"grid": {"import_price": 1}}}})
    assert main(["wiring"]) == 0
    return Path("wiring.html").read_text(encoding="utf-8")


def rows(page):
    found = re.findall("<tr><td>(?:☐ )?(.*?)</td><td>(.*?)</td></tr>", page)
    return [(unescape(first), unescape(second)) for first, second in found]


def words_in(svg):
    return [text for text in ElementTree.fromstring(svg).itertext() if text.strip()]


def test_a_picos_pins_have_the_numbers_of_its_makers_pinout():
    numbers = {pin.number: pin for pin in PINOUTS["pico"].pins}
    gpios = [1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29]
    assert [numbers[n].gpio for n in (*gpios, 31, 32, 34)] == [*range(23), 26, 27, 28]
    grounds = [n for n, pin in numbers.items() if pin.label == "GND"]
    assert sorted(grounds) == [3, 8, 13, 18, 23, 28, 38]
    assert (numbers[36].label, numbers[40].label) == ("3V3", "VBUS")


def test_every_wire_is_listed_with_both_of_its_ends():
    pins = {"led": "LED", "generation": 16, "strip": 18, "button": 15, "knob": 26}
    page = page_for(
        a={"kind": "pico", "pins": pins, "sensors": SENSOR, "i2c": {"sda": 4, "scl": 5}}
    )
    assert {
        ("pin 21 (GP16)", "generation LED: long leg, through a 330 Ω resistor"),
        ("pin 20 (GP15)", "button: one leg"),
        ("pin 31 (GP26)", "knob: middle"),
        ("pin 36 (3V3)", "knob: other end"),
        ("pin 24 (GP18)", "strip: DIN, through a 330 Ω resistor"),
        ("pin 40 (VBUS)", "strip: 5V"),
        ("the right ground rail", "strip: GND"),
        ("pin 23 (GND)", "the right ground rail"),
        ("pin 6 (GP4)", "each sensor: SDA"),
        ("pin 7 (GP5)", "each sensor: SCL"),
    } <= set(rows(page))
    assert "status LED" not in page and "<Zoë>" not in page


def test_one_list_has_the_parts_of_the_whole_table():
    page = page_for(
        a={"kind": "pico", "pins": {"strip": 18, "charge": 17}},
        b={"kind": "pico", "pins": {"strip": 18, "button": 15}},
        c={"kind": "esp32_c3", "pins": {"strip": 8, "strip_length": 1}},  # its own RGB LED
    )
    parts = {part.split(",")[0]: count for count, part in rows(page.partition("<section>")[0])}
    assert parts == {
        "Raspberry Pi Pico": "2",
        "ESP32-C3-DevKitM-1": "1",
        "USB cable that carries data": "3",
        "breadboard": "2",
        "jumper wire": "13",
        "LED": "1",
        "330 Ω resistor": "3",
        "WS2812B strip of 8 LEDs": "2",
        "push button": "1",
        "USB hub with its own power supply": "1",
        "2.4 GHz Wi-Fi network with one shared password": "1",
    }
    assert page.count("<svg") == 3


@pytest.mark.parametrize("kind", CHIPS)
def test_any_pin_that_a_chip_allows_is_placed_or_said_to_be_missing(kind):
    missing = {"esp32": {37, 38}, "esp32_s3": {33, 34}, "esp32_c6": {14}}.get(kind, set())
    for gpio in CHIPS[kind].digital | CHIPS[kind].analog:
        wires = Circuit(Hardware(kind, "usb", pins=Pins(knob=gpio))).wires()
        assert ("not on this board's header" in str(wires)) == (gpio in missing), gpio


@pytest.mark.parametrize("kind", CHIPS)
def test_the_suggested_pins_suit_their_chip_and_are_drawn(kind):
    suggested = PINOUTS[kind].suggested
    assert not set(suggested.values()) & STRAPPING.get(kind, set())
    hardware = Hardware(kind, "wifi", pins=Pins(**{role: suggested[role] for role in PIN_ROLES}))
    assert not list(pin_problems(hardware))
    circuit = Circuit(hardware)
    assert {each.part.title for each in circuit.connections} <= set(words_in(draw(circuit)))


def test_the_manual_and_the_examples_use_the_suggested_pins():
    manual = (REPOSITORY / "docs" / "hardware.md").read_text(encoding="utf-8")
    columns = ("pico", "esp32", "esp32_s3", "esp32_c3", "esp32_c6")
    for role in PIN_ROLES:
        cells = (str(PINOUTS[kind].suggested[role]) for kind in columns)
        assert f"| `{role}` | {' | '.join(cells)} |" in manual
    for text in ((REPOSITORY / "boards.yaml").read_text(encoding="utf-8"), starter_text({})):
        for board in parse_scenario(text.replace("# hardware:", "hardware:")).boards.values():
            suggested = PINOUTS[board.hardware.kind].suggested
            assert board.hardware.pins.by_role.items() <= suggested.items()


def test_the_manuals_picture_is_the_starters():
    starter = parse_scenario(starter_text({}).replace("# hardware:", "hardware:"))
    drawn = Path("wiring.svg").absolute()
    drawn.write_text(draw(Circuit(starter.boards["mains"].hardware)), encoding="utf-8")
    printed = words_in((REPOSITORY / "docs" / drawn.name).read_bytes())
    assert printed == words_in(drawn.read_bytes()), f"copy {drawn} to docs/"


def test_nothing_is_written_with_no_hardware_or_over_another_kind_of_file(capsys):
    fleet = save({"boards": {"mains": {"load": 1, "grid": {"import_price": 1}}}})
    before = fleet.read_bytes()
    assert main(["wiring"]) == 2
    assert "nothing to wire" in capsys.readouterr().err
    assert main(["wiring", "-o", "boards.yaml"]) == 2
    assert "end its name in .html" in capsys.readouterr().err
    assert list(Path().iterdir()) == [fleet] and fleet.read_bytes() == before
