"""`doctor` on the unix port, over USB. tests/pico has it on real firmware, and over Wi-Fi."""

import json
from pathlib import Path

import pytest

from gridgossip.boards.flashing import bundle
from gridgossip.model.hardware import PIN_ROLES
from gridgossip.runs.doctor import examination
from rigs.unix_board import UnixBoard

CHECKS = ["board", "agent", "pins", "heap", "round", "solve", "broker"]
PINS = {"led": "LED", "button": 15}


@pytest.fixture
def doctor(gridgossip):
    """The checks of the board called roof that did not pass, by name."""

    def examine(*words):
        code, output = gridgossip("doctor", "roof", "--json", *words)
        report = json.loads(output)
        rows = {row["check"]: row for row in report["boards"]["roof"]}
        assert list(rows) == CHECKS
        unwell = {name: row for name, row in rows.items() if row["status"] != "pass"}
        assert (code, report["passed"]) == (int(bool(unwell)), not unwell)
        assert all(bool(row["fix"]) == (row["status"] == "fail") for row in rows.values())
        return unwell

    return examine


def install(folder, name="roof"):
    """As `flash` would, without the wait."""
    fields = {"version": 1, "fleet": "lab", "name": name, "link": "usb"}
    pins = dict.fromkeys(PIN_ROLES) | PINS
    firmware = bundle.build_firmware()
    files = firmware.bundle(json.dumps(fields | {"pins": pins}).encode(), firmware.bytecode)
    for path, content in files.items():
        file = Path(folder, path[1:])
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)


@pytest.fixture
def board(fleet):
    with UnixBoard("board") as board:
        fleet(roof={"port": board.port, "pins": PINS}, other=None)
        install("board")
        yield board


def test_a_sound_board_passes_and_is_left_as_it_was(board, gridgossip):
    before = board.files()
    code, output = gridgossip("doctor")
    assert code == 0, output
    heading, *rows, summary = output.splitlines()
    assert [row.split()[:2] for row in rows] == [[check, "pass"] for check in CHECKS]
    assert (heading, summary) == (f"roof on {board.port}", "1 of 1 passed")
    assert board.files() == before


def test_what_cannot_be_checked_is_skipped_and_not_passed(fleet, doctor):
    fleet(roof={"port": "./gone"}, other=None)
    unwell = doctor()
    assert [row["status"] for row in unwell.values()] == ["fail"] + ["skipped"] * 6
    assert "there is no port" in unwell["board"]["found"]


def test_an_agent_that_is_not_the_files_is_named(board, fleet, doctor):
    fleet(roof={"port": board.port, "pins": {"led": 3}}, other=None)
    assert doctor()["agent"]["found"] == "it differs from the file in its pins"
    install("board", name="other")
    assert doctor()["agent"]["found"] == "it was flashed as other of lab"
    (board.folder / "main.py").write_text("blink()")
    assert "1 of" in doctor()["agent"]["found"]


def test_each_fault_fails_its_own_check_and_no_other(fleet, doctor, broker, tmp_path, monkeypatch):
    # An agent that cannot do its sums: every battery starts full.
    sources = bundle.board_sources()
    planner = "lib/gridgossip_agent/dispatch/planner.py"
    wrong = sources[planner].read_text(encoding="utf-8").replace("single(stored)", "single(9)")
    (tmp_path / "planner.py").write_text(wrong, encoding="utf-8")
    monkeypatch.setattr(
        bundle, "board_sources", lambda: sources | {planner: tmp_path / "planner.py"}
    )
    monkeypatch.setattr(examination, "SLOWEST_ROUND_MS", -1)
    broker.stop()
    with UnixBoard("board", pressed=True) as board:
        fleet(roof={"port": board.port, "pins": PINS}, other=None)
        install("board")
        unwell = doctor("--broker", broker.url)
    assert list(unwell) == ["pins", "round", "solve", "broker"]
    assert "reads as pressed" in unwell["pins"]["found"]
    assert "is off by" in unwell["solve"]["found"]
    assert "is the broker running?" in unwell["broker"]["found"]


def test_a_horizon_that_does_not_fit_is_not_tried(board, doctor):
    fields = json.loads(Path("boards.yaml").read_text()) | {"demand": {"load": [1, 2] * 2000}}
    Path("boards.yaml").write_text(json.dumps(fields))
    unwell = doctor()
    assert {name: row["status"] for name, row in unwell.items()} == {
        "heap": "fail",
        "round": "skipped",
    }
    assert "set horizon.slots to" in unwell["heap"]["fix"]
