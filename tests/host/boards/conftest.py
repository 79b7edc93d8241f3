import json
from pathlib import Path

import pytest

from gridgossip.boards import serial_ports
from gridgossip.boards.firmware_files import board_sources
from gridgossip.boards.flashing import bundle, raw_repl
from gridgossip.broker.secrets import KEYS, variable
from gridgossip.cli import main


@pytest.fixture(autouse=True)
def usb(monkeypatch):
    """The USB ports that the computer seems to have. Its real ones are never opened."""
    found = []
    monkeypatch.setattr(serial_ports, "usb_ports", lambda: found)
    return found


@pytest.fixture(autouse=True)
def no_secrets_from_outside(monkeypatch):
    for key in KEYS:
        monkeypatch.delenv(variable(key), raising=False)


@pytest.fixture
def impatient(monkeypatch):
    """For devices that will never answer."""
    monkeypatch.setattr(raw_repl, "KNOCK_SECONDS", 0.05)


@pytest.fixture
def gridgossip(capsys):
    """Run a command; gives its exit code and all that it printed."""

    def command(*words):
        code = main([str(word) for word in words])
        return code, "".join(capsys.readouterr())

    return command


@pytest.fixture
def fleet():
    """Write boards.yaml, given each board's `hardware`."""

    def write(**hardware):
        boards = {
            name: {"generator": {"cost": {"linear": 1}, "max": 5}}
            | ({"hardware": {"kind": "pico"} | fields} if fields is not None else {})
            for name, fields in hardware.items()
        }
        fields = {"name": "lab", "demand": {"load": [1, 2]}, "boards": boards}
        Path("boards.yaml").write_text(json.dumps(fields, indent=1))

    return write


@pytest.fixture
def small_firmware(monkeypatch):
    """A few of the agent's files, for tests in which their number does not matter."""
    keep = (
        "lib/gridgossip_agent/__init__.py",
        "lib/gridgossip_agent/protocol/topics.py",
        "main.py",
    )
    sources = {path: board_sources()[path] for path in keep}
    monkeypatch.setattr(bundle, "board_sources", lambda: sources)
