"""The installed command on Windows, as a teacher uses it, from a folder with spaces and accents."""

import json
import os
import re
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from urllib.request import ProxyHandler, build_opener

import pytest

from gridgossip.files.scenario import load_scenario
from gridgossip.runlog import newest_log, read_run
from gridgossip_broker.addresses import free_ports
from rigs import links, pico_clock
from rigs.cases import TOLERANCE, case, error_of_json
from rigs.live import farm, save
from rigs.paths import REPOSITORY
from rigs.pico import Pico
from rigs.wine import PATIENCE, Windows

pytestmark = [pytest.mark.windows, pytest.mark.timeout(2 * PATIENCE)]

# Those of tests/host that touch paths, processes and consoles.
OWN_TESTS = [
    "api/test_fleet.py",
    "boards/test_emulation.py",
    "boards/test_serial_ports.py",
    "boards/test_stand_in_pins.py",
    "broker/test_embedded.py",
    "broker/test_secrets.py",
    "cli/test_rough_conditions.py",
    "files/scenario/test_file_references.py",
    "runlog/test_survival.py",
    "test_user_file.py",
]
# The only excuses to skip.
NOT_ON_WINDOWS = "POSIX|pseudo-terminals|(git|mosquitto|MicroPython unix port) is not installed"


def until(holds):
    """Each look is costly, so look seldom."""
    links.until(lambda: holds() or time.sleep(0.25), seconds=300)


@pytest.fixture(scope="module")
def windows():
    with Windows() as computer:
        yield computer


@pytest.fixture
def gridgossip(windows, request, monkeypatch):
    """Runs the command in a new folder, which is this test's working folder too."""
    folder = windows.work / f"Küche {request.node.name[5:20]}"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return lambda *words, code=0: windows.run(windows.gridgossip, *words, code=code)


def test_the_demo_finds_the_papers_optimum_and_writes_its_report(gridgossip, windows):
    result = json.loads(gridgossip("demo", "--json").stdout)
    assert error_of_json(case("paper"), result) <= TOLERANCE
    assert "201,063" in Path(result["report"].replace("\\", "/")).read_text(encoding="utf-8")
    until(lambda: not windows.programs())


def test_piped_output_and_the_wiring_page_keep_their_letters(gridgossip):
    example = (REPOSITORY / "boards.yaml").read_text(encoding="utf-8")
    Path("电 fleet.yaml").write_text(example.replace("# hardware:", "hardware:"), encoding="utf-8")
    assert "λ₂" in gridgossip("check", "电 fleet.yaml", "--theory").stdout
    assert "ë电.yaml" in gridgossip("check", "ë电.yaml", code=2).stderr
    gridgossip("wiring", "电 fleet.yaml")
    assert "330 Ω" in Path("wiring.html").read_text(encoding="utf-8")


@contextmanager
def in_a_console(windows, *words):
    """Wine makes a Windows console of a terminal. `.press` types in it, and `.screen` grows."""
    keyboard, terminal = os.openpty()
    process = subprocess.Popen(
        ["setsid", "--ctty", "--wait", *windows.command_line(windows.gridgossip, *words)],
        env=windows.environment,
        **dict.fromkeys(("stdin", "stdout", "stderr"), terminal),
    )
    os.close(terminal)
    process.press, process.screen = lambda keys: os.write(keyboard, keys), bytearray()

    def watch():
        with suppress(OSError):  # which is how a terminal ends
            while text := os.read(keyboard, 4096):
                process.screen += text

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield process
    finally:
        print(process.screen[-4000:].decode(errors="replace"))  # pytest shows it after a failure
        process.kill()
        process.wait()
        os.close(keyboard)


def test_a_rolling_run_serves_its_page_stops_at_ctrl_c_and_is_reported(gridgossip, windows):
    save(farm(without=["gas", "roof"]))
    address = f"127.0.0.1:{free_ports(1)[0]}"
    browser = build_opener(ProxyHandler({}))

    def page(path):
        with suppress(OSError), browser.open(f"http://{address}/{path}", timeout=60) as answer:
            return answer.read()

    def has_rolled():
        assert run.poll() is None
        return (state := page("state")) and json.loads(state)["window"] >= 2

    where = windows.run(windows.python, "-c", "import tempfile; print(tempfile.gettempdir())")
    temp = windows.drive.joinpath(*PureWindowsPath(where.stdout.strip()).parts[1:])

    def broker_folders():
        return set(temp.glob("gridgossip-broker-*"))

    earlier = broker_folders()
    with in_a_console(windows, "run", "--dashboard-at", address, "--speed", "max") as run:
        until(has_rolled)
        assert b"<title>" in page("")
        assert "nats-server.exe" in windows.programs()
        (passwords,) = broker_folders() - earlier
        run.press(b"\x03")
        assert run.wait(PATIENCE) == 0
        until(lambda: not windows.programs())
    assert b"Traceback" not in run.screen
    log = read_run(newest_log())
    assert log.finished and {each.board for each in log.commits} == {"mains", "diesel", "battery"}
    assert not passwords.exists()
    gridgossip("report", "-o", "für alle.html")
    assert "data:image/" in Path("für alle.html").read_text(encoding="utf-8")


def test_a_pico_is_flashed_and_joins_a_fleet(gridgossip, windows):
    with Pico() as pico:
        fleet = farm(without=["gas", "roof"])
        fleet["boards"]["mains"]["hardware"] = {"kind": "pico", "port": pico.port}
        save(fleet)
        on_its_clock = [windows.python, "-P", Path(pico_clock.__file__), pico.clock_file]
        flashed = windows.run(*on_its_clock, "flash")
        assert "source" not in flashed.stdout + flashed.stderr  # so mpy-cross.exe has run
        result = json.loads(windows.run(*on_its_clock, "run", "--json").stdout)
    assert not result["health"]["mains"]["emulated"]
    assert error_of_json(load_scenario("boards.yaml"), result) <= TOLERANCE


def test_the_tests_of_paths_processes_and_consoles_pass(windows, monkeypatch):
    checkout = windows.work / "checkout"
    unwanted = shutil.ignore_patterns("__pycache__")
    for name in ("tests", "docs", "examples"):
        shutil.copytree(REPOSITORY / name, checkout / name, ignore=unwanted)
    for name in ("pyproject.toml", "boards.yaml"):
        shutil.copy(REPOSITORY / name, checkout)
    monkeypatch.chdir(checkout)
    chosen = [f"tests/host/{name}" for name in OWN_TESTS]
    output = windows.run(windows.python, "-m", "pytest", *chosen).stdout
    print(output)
    skips = re.findall("^SKIPPED .*", output, re.M)
    assert [skip for skip in skips if not re.search(NOT_ON_WINDOWS, skip)] == []
