"""`esp32_heap.py` against a real collector that grows its heap, as an ESP32's does.

MicroPython's own WebAssembly build has that collector and 32-bit objects. Only the system's memory
is a stand-in. It collects between scripts, so a test is a list of them.
"""

import json
import subprocess

import pytest

from gridgossip.boards.firmware_files import AGENT_FOLDER
from rigs.pico import node_modules, tool

pytestmark = pytest.mark.pico

PACKAGE = "@micropython/micropython-webassembly-pyscript"
FIRST_HEAP = 56 * 1024  # of a plain ESP32
RUNNER = """
const { loadMicroPython } = await import(process.argv[1]);
const board = await loadMicroPython({ heapsize: Number(process.argv[2]) });
for (const script of JSON.parse(process.argv[3])) board.runPython(script);
"""
SYSTEM = """
import gc, sys

LARGEST = 128 << 20  # what this build adds to `mem_free`

def size():
    return gc.mem_alloc() + gc.mem_free() - LARGEST

class System:
    HEAP_DATA = 4
    first = size()

    def idf_heap_info(self, _):
        return [(0, {system} - (size() - self.first), LARGEST, 0)]

sys.modules["esp32"] = System()
kept = []
"""
FILL = "kept.append([bytearray(500) for _ in range(10)]); gc.collect()"
LOOK = "print(size(), gc.mem_alloc() + free())"


@pytest.fixture
def on_the_boards_clock():
    """There is no emulated board to keep time by."""


@pytest.mark.parametrize(
    ("system", "promised"), [(60_000, 112_000), (200_000, 112_000), (220_000, 224_000)]
)
def test_the_heap_grows_to_just_what_was_counted_on(system, promised):
    source = (AGENT_FOLDER / "board" / "esp32_heap.py").read_text(encoding="utf-8")
    steps = (promised - 15_000) // 5500
    scripts = [SYSTEM.format(system=system), source, "gc.collect()", *[LOOK, FILL] * steps, LOOK]
    module = node_modules(f"{PACKAGE}@1.27.0") / PACKAGE / "micropython.mjs"
    command = [tool("node"), "--input-type=module", "-e", RUNNER, module.as_uri(), str(FIRST_HEAP)]
    said = subprocess.check_output([*command, json.dumps(scripts)], text=True)
    sizes, counted = zip(*(map(int, line.split()) for line in said.splitlines()), strict=True)
    assert (sizes[0], sizes[-1]) == (56_000, promised)
    assert counted == pytest.approx([promised] * len(counted), abs=1000)
