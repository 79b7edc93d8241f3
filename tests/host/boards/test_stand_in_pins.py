"""A driver on an emulated board, with the stand-in for `machine`."""

import json
import re
from pathlib import Path

import pytest

from gridgossip.boards.emulation import RUNTIMES
from gridgossip.cli import main
from gridgossip_agent.emulated import PRINTED, machine
from rigs.links import micropython
from rigs.live import save
from rigs.paths import REPOSITORY


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_manuals_lamp_runs_and_its_output_is_shown(runtime, capsys):
    if runtime == "micropython":
        micropython()
    manual = (REPOSITORY / "docs" / "drivers.md").read_text(encoding="utf-8")
    (lamp,) = re.findall(r'```python\n("""lamp\.py.*?)```', manual, re.S)
    Path("lamp.py").write_text(lamp + 'print("λ is", 2, end="")\n', encoding="utf-8")
    hardware = {"kind": "none", "driver": "lamp.py", "scale": 1000}
    diesel = {"generator": {"cost": {"linear": 1, "quadratic": 1}}, "load": 1, "hardware": hardware}
    save({"horizon": {"slots": 2}, "boards": {"Old Diesel": diesel}})
    assert main(["run", "--runtime", runtime, "--json"]) == 0
    output = capsys.readouterr()
    # The dial is at half of 3 kW, which is three quarters of what the lamp stands for.
    assert json.loads(output.out)["boards"]["Old Diesel"]["generation"][0] == pytest.approx(
        1.5, 1e-3
    )
    said = re.findall(r"^Old Diesel: (.*)", output.err, re.M)
    off, on = (f"pin 16 is on for {share}% of the time" for share in ("0.0", "75.0"))
    assert said[:2] == [off, "λ is 2"] and said[-2:] == [on, off]


def test_pins_say_only_their_changes(capsys):
    relay = machine.Pin(19, machine.Pin.OUT, value=0)
    for change in (relay.off, relay.on, lambda: relay(True), relay.toggle):
        change()
    machine.PWM(16, duty_ns=5_000_000, freq=50).duty_u16(16384)
    said = [line.removeprefix(PRINTED).strip() for line in capsys.readouterr().out.splitlines()]
    levels = ["pin 19 is low", "pin 19 is high", "pin 19 is low"]
    assert said == [*levels, "pin 16 is on for 25.0% of the time"]
    assert [machine.Pin(15, machine.Pin.IN, pull)() for pull in (None, machine.Pin.PULL_UP)] == [
        0,
        1,
    ]


def test_what_would_go_wrong_on_a_board_or_needs_one_is_an_error():
    for duty in (-1, 65536, 0.5):
        with pytest.raises(ValueError, match="whole number from 0 to 65535"):
            machine.PWM(16).duty_u16(duty)
    with pytest.raises(ImportError, match="I2C needs a real one"):
        from gridgossip_agent.emulated.machine import I2C  # noqa: F401
