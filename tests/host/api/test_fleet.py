import os
import subprocess
import sys
from pathlib import Path

import pytest

from gridgossip import Fleet, GridGossipError, InputError
from gridgossip.runlog import audit, read_run
from rigs.live import descendants, error_of, farm, scenario_of, with_demand

FARM = scenario_of(farm())
PLUGIN = "gridgossip.api.pytest_plugin"


@pytest.mark.parametrize("runtime", ["simulated", "cpython"])
def test_a_fleet_follows_each_call_and_leaves_only_its_log(runtime):
    before = descendants(os.getpid())
    with Fleet(FARM, runtime=runtime, log="fleet.sqlite") as fleet:
        assert error_of(fleet.settle(), farm()) <= 1e-4
        fleet.feed(load=[6, 6, 6, 6])
        fleet.take_out("gas")
        planned = fleet.settle()
        assert error_of(planned, with_demand(6, without=["gas"])) <= 1e-4
        fleet.step()
        fleet.bring_back("gas")
        fleet.feed(load=[8])  # with no `settle` before the step
        done = fleet.step().committed
        assert fleet.slot == 2
    assert done.settled.all()
    assert done.load == pytest.approx([7, 9.5])
    assert done.boards["mains"].generation[0] == pytest.approx(
        planned.boards["mains"].generation[0]
    )
    assert audit(read_run("fleet.sqlite")) == []
    assert descendants(os.getpid()) <= before
    assert os.listdir() == ["fleet.sqlite"]


def test_a_bad_call_is_refused_and_the_fleet_goes_on():
    with Fleet(FARM, runtime="simulated") as fleet:
        for call, message in [
            (lambda: fleet.feed(availble=1), "did you mean available"),
            (lambda: fleet.feed(load=[1, float("nan")]), "not a finite number"),
            (lambda: fleet.feed(load={1}), "not a finite number"),
            (lambda: fleet.feed(speed=10), "step"),
            (lambda: fleet.take_out("coal"), "no board 'coal'"),
            (lambda: fleet.take_out(*FARM.boards), "every board"),
            (lambda: fleet.bring_back("gas"), "is not out"),
            (lambda: fleet.step(0), "slots is 0"),
            (lambda: fleet.broker, "no broker"),
        ]:
            with pytest.raises(InputError, match=message):
                call()
        assert error_of(fleet.settle(), farm()) <= 1e-4
    with pytest.raises(GridGossipError, match="not running"):
        fleet.settle()


def test_a_load_that_cannot_be_met_is_a_plan_with_a_shortfall():
    with Fleet(FARM, runtime="simulated") as fleet:
        fleet.take_out("mains", "gas", "battery")
        plan = fleet.settle()
    assert not plan.converged
    assert plan.shortfall == pytest.approx([2, 2, 4, 0], abs=1e-2)


def test_a_fleet_that_does_not_settle_raises_and_stops():
    before = descendants(os.getpid())
    Path("restless.py").write_text(
        "class Method:\n"
        "    def __init__(self, unit): pass\n"
        "    def message(self): return {}\n"
        "    def step(self, neighbours): return 1\n"
    )
    fleet = Fleet(FARM, method="restless.py", max_rounds=10)
    with pytest.raises(GridGossipError, match="had not settled"), fleet:
        pass
    assert descendants(os.getpid()) <= before
    assert os.listdir() == ["restless.py"]


def test_the_plugin_imports_nothing_heavy():
    script = f"import sys, {PLUGIN}; print(*sorted(sys.modules))"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert [name for name in modules if name.startswith(("gridgossip", "numpy"))] == [
        "gridgossip",
        "gridgossip.api",
        PLUGIN,
    ]
