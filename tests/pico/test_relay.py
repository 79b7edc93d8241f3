"""The emulated Pico as a diesel that starts and stops, watched at its `running` pin."""

import pytest

from gridgossip.runlog import audit, newest_log, read_run
from rigs.live import save

pytestmark = [pytest.mark.pico, pytest.mark.timeout(1200)]


def test_the_relay_follows_the_commits_and_no_trial(pico, gridgossip):
    unit = {"min": 2, "max": 8, "ramp_up": 3, "cost": {"constant": 0.4, "linear": 0.3}}
    diesel = {
        "hardware": {"kind": "pico", "port": pico.port, "pins": {"running": 19}},
        "generator": unit | {"on_off": {"start_cost": 0.2}},
    }
    mains = {"grid": {"import_price": [0.9, 0.1, 0.9]}}
    save({"method": "admm", "demand": {"load": 4}, "boards": {"mains": mains, "diesel": diesel}})
    gridgossip("flash")
    pico.watch_pin(19)
    gridgossip("run", "--follow", "--speed", "max", "--slots", 3)
    run = read_run(newest_log())
    assert audit(run) == []
    commits = [commit for commit in run.commits if commit.board == "diesel"]
    assert [commit.generation for commit in commits] == pytest.approx([3, 0, 3], abs=1e-3)
    # It runs on into a fourth slot, and is switched off when the run ends.
    assert pico.pin_levels() == [0, 1, 0, 1, 0]
