"""Runs the `test_*` functions of every check_*.py here under CPython and under MicroPython.

A check sees the firmware, this folder and doubles/, and no other package.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from gridgossip.boards.emulation import RUNTIMES
from gridgossip.boards.firmware_files import AGENT_FOLDER
from rigs.links import micropython

HERE = Path(__file__).parent
RUNNER = """
import sys
name, *folders = sys.argv[1:]
for folder in folders:
    sys.path.insert(0, folder)
module = __import__(name)
for test in sorted(dir(module)):
    if test.startswith("test_"):
        getattr(module, test)()
        print("passed", test)
"""


def run_checks(file, runtime):
    if runtime == "micropython":
        interpreter = [micropython(), "-X", "heapsize=16M"]
    else:
        interpreter = [sys.executable, "-I", "-S"]
    folders = [AGENT_FOLDER.parent, HERE / "doubles", file.parent]
    return subprocess.run(
        [*interpreter, "-c", RUNNER, file.stem, *folders], capture_output=True, text=True
    )


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("file", sorted(HERE.glob("check_*.py")), ids=lambda file: file.stem)
def test_checks_pass(file, runtime):
    result = run_checks(file, runtime)
    assert result.returncode == 0, result.stdout + result.stderr
    written = re.findall(r"^def (test_\w+)", file.read_text(encoding="utf-8"), re.M)
    assert written
    assert re.findall(r"^passed (\w+)$", result.stdout, re.M) == sorted(written)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_false_assertion_fails_the_run(runtime, tmp_path):
    file = tmp_path / "check_nonsense.py"
    file.write_text("def test_nonsense():\n    assert 1 == 2\n")
    result = run_checks(file, runtime)
    assert result.returncode != 0
    assert "AssertionError" in result.stdout + result.stderr
