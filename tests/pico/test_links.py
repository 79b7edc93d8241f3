"""The tunnel, the pins and the watchdog on real Pico firmware, in the emulator."""

import json
import random

import pytest

from gridgossip.boards.bridge import SerialBridge
from gridgossip.boards.flashing import bundle
from gridgossip_agent.protocol.topics import OFFLINE, ONLINE
from rigs.links import FLEET, echo_sources, until
from rigs.pico import Pico

pytestmark = pytest.mark.pico

PINS = {"led": "LED", "generation": 2, "charge": 4, "button": 6, "knob": 26}
IDENTITY = {"version": 1, "fleet": FLEET, "name": "a", "link": "usb", "pins": PINS}
WATCHDOG, ARMED = 0x40058000, 1 << 30


@pytest.fixture
def pico(monkeypatch):
    """Flashed, and left in the raw REPL."""
    monkeypatch.setattr(bundle, "board_sources", echo_sources)
    with Pico() as pico:
        files = {
            **bundle.build_firmware().compiled,
            "/identity.json": json.dumps(IDENTITY).encode(),
        }
        pico.put({path.lstrip("/"): content for path, content in files.items()})
        yield pico


def test_a_pico_is_woken_from_its_repl_and_survives_a_power_cut(pico, broker, watcher):
    data = random.Random(1).randbytes(3000)
    with SerialBridge("a", pico.port, broker.login) as bridge:
        watcher.wait_for("a", ONLINE, lambda: (bridge.status, bridge.console))
        assert watcher.ask("a", b"echo " + data) == data
        pico.power_cycle()
        until(lambda: OFFLINE in watcher.said("a", "presence"))
        watcher.wait_for("a", ONLINE, lambda: (bridge.status, bridge.console))
        health = json.loads(watcher.ask("a", b"health"))
        assert health["reset_cause"] == "power on"
        assert health["heap_used"] < 55_000  # of 100 kB, before the real agent
        assert int(watcher.ask("a", f"peek {WATCHDOG}")) & ARMED
    # mpremote's Ctrl-C must disarm it, or flashing would be cut short.
    assert not int(pico.run(f"import machine; print(machine.mem32[{WATCHDOG}])")) & ARMED


def test_a_pico_that_cannot_start_is_explained(pico, broker):
    pico.put({"identity.json": json.dumps(IDENTITY | {"pins": {"knob": 5}}).encode()})
    with SerialBridge("a", pico.port, broker.login) as bridge:
        until(lambda: "does not start the agent" in bridge.status, lambda: bridge.console)
        assert "pin 5 cannot be the knob pin" in bridge.status
        assert sum("soft reboot" in line for line in bridge.console) == 1
