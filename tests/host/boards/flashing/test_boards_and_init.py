import os
import stat
from contextlib import ExitStack
from pathlib import Path

import pytest

from gridgossip import reference
from gridgossip.boards.serial_ports import UsbPort
from gridgossip.broker.secrets import wifi_credentials
from gridgossip.files.scenario import load_scenario
from rigs.unix_board import Terminal, UnixBoard

PICO = (0x2E8A, 0x0005)
CP2102 = (0x10C4, 0xEA60, "0001", "CP2102 USB to UART Bridge Controller")


@pytest.mark.usefixtures("small_firmware")
def test_boards_shows_what_is_installed(usb, fleet, gridgossip):
    def row():
        code, output = gridgossip("boards")
        assert code == 0
        return " ".join(output.splitlines()[1].split())

    with UnixBoard("board", version=[1, 25, 0]) as board:
        usb.append(UsbPort(board.port, *PICO, "e660", "Board in FS mode"))
        assert row() == f"{board.port} e660 RP2040 1.25.0 none"
        assert board.files() == {}
        assert not board.hard_reset.is_set()

        fleet(**{"[red]roof": {"port": "id:e660"}})
        gridgossip("flash")
        assert row().endswith(", as [red]roof of lab")
        (board.folder / "main.py").unlink()
        assert row().endswith("incomplete: flash it again")


@pytest.mark.usefixtures("impatient")
def test_other_devices_are_left_alone(usb, gridgossip):
    with Terminal("uno") as uno, Terminal("zigbee") as zigbee, Terminal("bare") as bare:
        usb.append(UsbPort(uno.port, 0x2341, 0x0043, "7", "Arduino Uno"))
        usb.append(UsbPort(zigbee.port, *CP2102[:3], "Sonoff Zigbee 3.0 USB Dongle Plus"))
        usb.append(UsbPort(bare.port, *CP2102))
        code, output = gridgossip("boards")
        assert uno.received() == zigbee.received() == b""
        assert set(bare.received()) == set(b"\r\x03\x01")
        assert code == 0
        assert "if it is one, add --port uno" in output
        assert "no MicroPython answers on bare" in output

        assert gridgossip("boards", "--port", "uno")[0] == 1
        assert uno.received()


def test_with_no_boards_init_writes_a_fleet_that_can_be_solved(gridgossip):
    code, output = gridgossip("init")
    assert code == 0
    assert "No board found" in output
    scenario = load_scenario("boards.yaml")
    assert [board.hardware for board in scenario.boards.values()] == [None] * 4
    assert reference.solve(scenario).cost > 0
    assert Path(".gitignore").read_text().split() == ["secrets.yaml", ".gridgossip/", "runs/"]


def test_init_gives_each_board_a_role(usb, gridgossip):
    machines = {
        "pico": "Raspberry Pi Pico with RP2040",
        "pico_w": "Raspberry Pi Pico W with RP2040",
        "pico2": "Raspberry Pi Pico2 with RP2350",
        "pico2_w": "Raspberry Pi Pico 2 W with RP2350",
        "esp32": "Generic ESP32 module with ESP32",
    }
    with ExitStack() as stack:
        for kind, machine in machines.items():
            wifi = kind not in ("pico", "pico2")
            board = stack.enter_context(UnixBoard(kind, machine=machine, wifi=wifi))
            maker = CP2102 if kind == "esp32" else (*PICO, f"{kind}#", "Board in FS mode")
            usb.append(UsbPort(board.port, *maker))
        assert gridgossip("init")[0] == 0

    # With every suggested pin turned on, it is still a valid fleet.
    text = Path("boards.yaml").read_text()
    Path("boards.yaml").write_text(text.replace("        # ", "        ").replace("# pins", "pins"))
    scenario = load_scenario("boards.yaml")
    hardware = {name: board.hardware for name, board in scenario.boards.items()}
    assert {name: (h.kind, h.link, h.port, h.pins.knob) for name, h in hardware.items()} == {
        "mains": ("pico", "usb", "id:pico#", 26),
        "roof": ("pico_w", "wifi", "id:pico_w#", 26),
        "battery": ("pico2", "usb", "id:pico2#", 26),
        "diesel": ("pico2_w", "wifi", "id:pico2_w#", 26),
        "house1": ("esp32", "wifi", board.port, 34),
    }
    assert reference.solve(scenario).plan.boards["house1"].generation.min() < -0.4

    secrets = Path("secrets.yaml")
    assert stat.S_IMODE(secrets.stat().st_mode) == 0o600
    secrets.write_text(secrets.read_text().replace("# wifi", "wifi"))
    assert wifi_credentials(scenario)[1] == "its password"


def test_init_overwrites_nothing(gridgossip):
    Path("secrets.yaml").write_text("wifi_ssid: mine")
    Path(".gitignore").write_bytes(b"caf\xe9\r\nruns/\r\n*.log")
    with UnixBoard("board", wifi=True) as board:
        assert gridgossip("init", "--port", board.port)[0] == 0
    assert Path("secrets.yaml").read_text() == "wifi_ssid: mine"
    assert gridgossip("init", "second.yaml")[0] == 0
    ignored = Path(".gitignore").read_bytes()
    assert ignored == b"caf\xe9\r\nruns/\r\n*.log\nsecrets.yaml\n.gridgossip/\n"

    Path("boards.yaml").write_text("mine")
    code, output = gridgossip("init")
    assert (code, Path("boards.yaml").read_text()) == (2, "mine")
    assert "exists already" in output


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [(["--port", "./gone"], 1, "there is no port"), (["absent/boards.yaml"], 2, "choose a folder")],
)
def test_init_writes_nothing_when_it_fails(gridgossip, words, code, message):
    result = gridgossip("init", *words)
    assert (result[0], message in result[1], os.listdir()) == (code, True, [])


@pytest.mark.parametrize("name", ["Serielles USB-Gerät", "Périphérique série USB"])
def test_a_ch9102_is_found_in_any_language_of_windows(usb, gridgossip, name):
    with UnixBoard("board", machine="Generic ESP32 module with ESP32") as board:
        Path("COM5").symlink_to(board.port)
        usb.append(UsbPort("COM5", 0x1A86, 0x55D4, "5434", f"{name} (COM5)"))
        assert gridgossip("init")[0] == 0
    assert load_scenario("boards.yaml").boards["mains"].hardware.port == "id:5434"
