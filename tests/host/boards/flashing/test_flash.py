"""`gridgossip flash`, through the real mpremote, to the MicroPython unix port."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from gridgossip.boards.firmware_files import board_sources
from gridgossip.boards.flashing import bundle
from gridgossip.boards.flashing.bundle import IDENTITY, MAIN, MANIFEST, Manifest, digest
from gridgossip.boards.serial_ports import close_port, open_port
from rigs.links import micropython
from rigs.paths import SAMPLES
from rigs.unix_board import Terminal, UnixBoard

SAMPLE_MANIFEST = SAMPLES / "manifest-v1.json"
SOURCES = {f"/{path}": file.read_bytes() for path, file in board_sources().items()}
BYTECODE = {path if path == MAIN else path.removesuffix(".py") + ".mpy" for path in SOURCES}


@pytest.fixture
def board(fleet):
    with UnixBoard("board") as board:
        fleet(roof={"port": board.port})
        yield board


def put(board, files):
    for path, content in files.items():
        file = board.folder / path[1:]
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)


def assert_agent_loads(board):
    """MicroPython imports the agent from the board's files alone."""
    script = f"import sys; sys.path[:] = ['{board.folder}/lib']; import gridgossip_agent.agent"
    result = subprocess.run([micropython(), "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_flash_installs_bytecode_and_a_second_flash_copies_nothing(board, gridgossip):
    code, output = gridgossip("flash")
    files = board.files()
    assert (code, output) == (0, f"roof: {len(files)} copied, 0 unchanged\n1 of 1 flashed\n")
    assert files.keys() == BYTECODE | {IDENTITY, MANIFEST}
    assert board.hard_reset.wait(30)
    assert_agent_loads(board)

    def stamps():
        return {path: path.stat().st_ctime_ns for path in board.folder.rglob("*")}

    before = stamps()
    assert gridgossip("flash") == (0, f"roof: 0 copied, {len(files)} unchanged\n1 of 1 flashed\n")
    assert stamps() == before


@pytest.mark.usefixtures("small_firmware")
def test_renaming_a_board_copies_only_its_identity(board, fleet, gridgossip):
    gridgossip("flash")
    fleet(**{"attic/é": {"port": board.port}})
    code, output = gridgossip("flash")
    assert code == 0
    assert "attic/é: 2 copied" in output
    assert "used to be roof of lab" in output
    assert json.loads(board.files()[IDENTITY])["name"] == "attic%2F%C3%A9"
    assert board.files()[MAIN] == SOURCES[MAIN]


def test_a_board_with_other_bytecode_gets_source_and_back_again(fleet, gridgossip):
    with UnixBoard("board", mpy=7) as board:
        fleet(roof={"port": board.port})
        code, output = gridgossip("flash")
    assert code == 0
    assert "installed as source" in output
    assert board.files().keys() == {*SOURCES, IDENTITY, MANIFEST}
    assert_agent_loads(board)

    with UnixBoard("board") as board:
        assert f"{len(SOURCES) - 1} removed" in gridgossip("flash")[1]
    assert board.files().keys() == BYTECODE | {IDENTITY, MANIFEST}


def test_source_is_installed_where_mpy_cross_is_missing(monkeypatch):
    bundle._compile.cache_clear()
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    assert bundle.build_firmware().bundle(b"{}", 6).keys() == {*SOURCES, IDENTITY, MANIFEST}


@pytest.mark.usefixtures("small_firmware")
def test_other_peoples_files_are_kept(board, gridgossip):
    theirs = {
        MAIN: b"print('my thesis')",
        "/main.py.bak": b"print('its first draft')",
        IDENTITY: b"not ours",
        MANIFEST: b"[nor this",
        "/lib/gridgossip_agent/protocol/topics.py": b"# would be imported in place of topics.mpy",
        "/gridgossip_agent/__init__.py": b"# would be imported in place of /lib",
        "/lib/sensor.py": b"# no concern of ours",
    }
    put(board, theirs)
    code, output = gridgossip("flash")
    assert code == 0
    assert "its /main.py is kept as /main.py.bak2" in output
    files = board.files()
    assert files["/main.py.bak2"] == theirs[MAIN]
    assert files["/lib/sensor.py"] == theirs["/lib/sensor.py"]
    assert set(theirs.values()) <= set(files.values())
    assert not files.keys() & {
        "/lib/gridgossip_agent/protocol/topics.py",
        "/gridgossip_agent/__init__.py",
    }

    put(board, {MAIN: files[MAIN] + b"# edited on the board"})
    gridgossip("flash")
    assert board.files() == files | {"/main.py.bak3": files[MAIN] + b"# edited on the board"}


@pytest.mark.usefixtures("small_firmware")
def test_files_of_an_older_version_are_removed(board, gridgossip):
    old = {MAIN: b"import old", "/lib/old/__init__.mpy": b"M\x06old"}
    assert Manifest.parse(json.loads(SAMPLE_MANIFEST.read_text())) == Manifest(
        "0.0.1", {path: digest(content) for path, content in old.items()}
    )
    put(board, old | {MANIFEST: SAMPLE_MANIFEST.read_bytes()})
    code, output = gridgossip("flash")
    assert (code, "1 removed" in output, "kept" in output) == (0, True, False)
    assert not (board.folder / "lib" / "old").exists()


def test_nothing_is_left_of_the_flat_layout_and_its_mqtt_library(board, gridgossip):
    paths = json.loads((SAMPLES / "manifest-v1-flat.json").read_text())["files"]
    old = {path: f"the old {path}".encode() for path in paths}
    manifest = Manifest("0.2.0", {path: digest(content) for path, content in old.items()})
    put(board, old | {MANIFEST: manifest.encode()})
    code, output = gridgossip("flash")
    assert (code, "kept" in output) == (0, False)
    assert board.files().keys() == BYTECODE | {IDENTITY, MANIFEST}
    assert not set(old.values()) & set(board.files().values())
    assert all(any(path.iterdir()) for path in board.folder.rglob("*") if path.is_dir())
    assert_agent_loads(board)


@pytest.mark.usefixtures("small_firmware")
def test_wifi_secrets_reach_the_board_and_nothing_else(fleet, gridgossip, monkeypatch):
    password = "pä'ss\\\"word🔑"
    monkeypatch.setenv("GRIDGOSSIP_WIFI_SSID", "café")
    monkeypatch.setenv("GRIDGOSSIP_WIFI_PASSWORD", password)
    monkeypatch.setenv("GRIDGOSSIP_BROKER_USERNAME", "lab")
    monkeypatch.setenv("GRIDGOSSIP_BROKER_PASSWORD", "broker-secret")
    with UnixBoard("board", machine="Generic ESP32 module with ESP32", wifi=True) as board:
        fleet(roof={"kind": "esp32", "port": board.port, "pins": {"led": 2}})
        code, output = gridgossip("flash", "--broker", "mqtt://broker.invalid:1884")
    assert (code, "word" in output, "secret" in output) == (0, False, False)

    # MicroPython's own JSON reader must arrive at the same password.
    file = board.folder / "identity.json"
    script = f"import json; print(json.load(open('{file}'))['wifi']['password'])"
    assert subprocess.check_output([micropython(), "-c", script]).decode().strip() == password
    assert json.loads(file.read_bytes())["broker"] == {
        "servers": [["broker.invalid", 1884]],
        "username": "lab",
        "password": "broker-secret",
    }
    holders = [p for p in Path().rglob("*") if p.is_file() and b"broker-secret" in p.read_bytes()]
    assert holders == [Path("board/identity.json")]


@pytest.mark.usefixtures("small_firmware")
def test_failed_boards_do_not_stop_the_rest(board, fleet, gridgossip):
    with Terminal("held") as held:
        fleet(a={"port": "./gone"}, b={"port": held.port}, roof={"port": board.port}, c=None)
        line = open_port(held.port)
        code, output = gridgossip("flash")
        close_port(line)
    assert code == 1
    assert "a: there is no port ./gone\n  fix: plug" in output
    assert "b: held is in use by another program\n  fix: close" in output
    assert output.count("1 of 3 flashed; failed: a, b") == 1
    assert MAIN in board.files()


@pytest.mark.usefixtures("impatient", "small_firmware")
def test_a_device_without_micropython_is_sent_no_code(fleet, gridgossip):
    with Terminal("device") as device:
        fleet(roof={"port": device.port})
        code, output = gridgossip("flash")
        assert set(device.received()) == set(b"\r\x03\x01")
    assert code == 1
    assert "no MicroPython answers on device\n  fix: install MicroPython" in output


@pytest.mark.usefixtures("small_firmware")
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"version": [1, 22, 2]}, "runs micropython 1.22.2\n  fix: install MicroPython 1.23"),
        ({"name": "circuitpython", "version": [9, 2, 0]}, "runs circuitpython 9.2.0"),
        ({"machine": "Generic ESP32 module with ESP32"}, "write `kind: esp32`"),
        ({"machine": "PYBv1.1 with STM32F405RG"}, "use an ESP32 or a Raspberry Pi Pico"),
        ({"full": True}, "has no room"),
        ({"corrupt": True}, "was damaged on its way"),
    ],
)
def test_an_unfit_board_keeps_its_program(fleet, gridgossip, settings, message):
    with UnixBoard("board", **settings) as board:
        put(board, {MAIN: b"blink()"})
        fleet(roof={"port": board.port})
        code, output = gridgossip("flash")
    assert code == 1
    assert message in output
    assert board.files()[MAIN] == b"blink()"
    assert not (board.folder / "lib").exists()


@pytest.mark.parametrize(
    ("boards", "words", "message"),
    [
        ({"roof": None}, [], "every board here is emulated"),
        ({"roof": None}, ["roof"], "roof is emulated"),
        ({"roof": {"port": "./x"}}, ["rof"], "did you mean roof?"),
        ({"roof": {"port": "./x"}}, ["lab.yaml"], "write --file lab.yaml"),
        ({"roof": {}}, [], "roof has no port"),
        ({"a": {}, "b": {}}, ["--port", "./x"], "--port is for one board"),
        ({"a": {"port": "./x"}, "b": {"port": "port:x"}}, [], "a and b are both on"),
        ({"a": {"kind": "esp32", "port": "./x"}}, ["--broker", "b.invalid"], "wifi_password"),
        ({"roof": {}}, ["--file", "absent.yaml"], "absent.yaml"),
    ],
)
def test_bad_input_is_refused(fleet, gridgossip, boards, words, message):
    fleet(**boards)
    code, output = gridgossip("flash", *words)
    assert code == 2
    assert message in output
