"""A user's method reaches a board by `flash`."""

import subprocess
from pathlib import Path

import pytest

from gridgossip.model.user_file import UserFile
from rigs.links import micropython
from rigs.unix_board import UnixBoard

pytestmark = pytest.mark.usefixtures("small_firmware")


def test_a_new_version_replaces_the_old_and_keeps_its_line_numbers(fleet, gridgossip):
    with UnixBoard("board") as board:
        fleet(roof={"port": board.port})
        for source in ("x = 1\n", "x = 1\n\nx.missing\n"):
            Path("mine.py").write_text(source)
            code, output = gridgossip("flash", "--method", "mine.py")
            assert code == 0 and "installing mine.py" in output
        module = UserFile.read(Path("mine.py")).module
        assert [path for path in board.files() if "mine" in path] == [f"/lib/user_{module}.mpy"]
    script = f"import sys; sys.path[:] = ['{board.folder}/lib']; import user_{module}"
    said = subprocess.run([micropython(), "-c", script], capture_output=True, text=True)
    assert f'{module}.py", line 3' in said.stdout + said.stderr


def test_what_micropython_cannot_compile_is_refused_before_a_board_is_touched(fleet, gridgossip):
    fleet(roof={"port": "/dev/no-such-port"})
    Path("mine.py").write_text("x = 1\nmatch x:\n    case 1: pass\n")
    code, output = gridgossip("flash", "--method", "mine.py")
    assert code == 2
    assert "mine.py:2: MicroPython cannot compile this: SyntaxError" in output


def test_machine_code_is_left_for_the_board_to_make(fleet, gridgossip):
    source = "@micropython.native\ndef measure():\n    return {'load': 6 * 7}\n"
    Path("fast.py").write_text(source)
    with UnixBoard("board") as board:
        fleet(roof={"port": board.port, "driver": "fast.py"})
        code, output = gridgossip("flash")
    assert (code, "as source" in output) == (0, False), output
    name = f"user_{UserFile.read(Path('fast.py')).module}"
    assert "/lib/gridgossip_agent/protocol/topics.mpy" in board.files()
    assert board.files()[f"/lib/{name}.py"] == source.encode()
