"""A user's driver on a bench that the test controls, with the real agents on simulated time."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from gridgossip.fleet.incoming.reports import Health
from gridgossip.fleet.outgoing.provision import Provisioner
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Knobs
from gridgossip.runlog import audit
from gridgossip.runs.live.capacity import advised_horizon
from gridgossip.runs.simulation import Simulation
from rigs.live import (
    events,
    farm,
    plan_of,
    roll_to,
    scenario_of,
    send,
    session_of,
    settles_on,
    wait,
    with_demand,
)
from rigs.wrong_day import column, logged_run

DRIVER = """\
import the_bench


def measure():
    return the_bench.measure()


def apply(generation, storage):
    the_bench.apply(generation, storage)
"""
WATT = 0.5  # kW, at a scale of 500
OFF = (0, 0)


@pytest.fixture
def bench(monkeypatch):
    bench = SimpleNamespace(readings={}, setpoints=[])
    bench.measure = lambda: bench.readings
    bench.apply = lambda *watts: bench.setpoints.append(watts)
    monkeypatch.setitem(sys.modules, "the_bench", bench)
    Path("bench.py").write_text(DRIVER, encoding="utf-8")
    return bench


def driven(name, fleet=None, **keys):
    fleet = fleet or farm()
    fleet["boards"][name]["hardware"] = {"kind": "none", "driver": "bench.py", "scale": 500, **keys}
    return fleet


def wire(run):
    """A simulation never runs a driver by itself."""
    run.supervisor.problem.runs_devices = True
    for board in run.supervisor.problem.scenario.boards.values():
        for file in board.user_files:
            file.install_here()


def started(fleet, speed=1.0):
    run = Simulation(scenario_of(fleet), Settings(rolling=True, speed=speed))
    run.commits = []
    run.recorder.on_commits = run.commits.extend
    wire(run)
    wait(run, lambda: run.supervisor.view.settled)
    return run


def idle(run, seconds):
    run.run_until(lambda: False, seconds)


def planned(run, name):
    schedule = plan_of(run).boards[name]
    return pytest.approx((schedule.generation[0] / WATT, schedule.storage[0] / WATT), abs=1e-5)


def test_a_measurement_replaces_the_present_slot_with_no_host(bench):
    bench.readings = {"load": 12}
    run = started(driven("mains"))
    settles_on(run, with_demand([6, 7, 9, 5]))
    run.host_is_up = False
    bench.readings = {"load": 4}
    idle(run, 5)
    steps = [board.agent.planner.first_step() for board in run.boards.values()]
    assert sum(step[0] - step[1] for step in steps) == pytest.approx(2 + 1.5, abs=1e-3)
    assert bench.setpoints[-1] == pytest.approx((steps[0][0] / WATT, 0))


def test_noise_within_the_dead_band_wakes_nobody_and_a_new_slot_takes_it_exactly(bench):
    bench.readings = {"available": 2}
    run = started(driven("roof", dead_band=0.1))
    rounds = run.supervisor.view.round
    for watts in (2.19, 1.81, 2.1, 1.9):
        bench.readings = {"available": watts}
        idle(run, 1)
    assert run.supervisor.view.round == rounds
    roll_to(run, 2)
    sun = [commit for commit in run.commits if commit.board == "roof"]
    assert [commit.generation for commit in sun] == pytest.approx([1, 0.95])
    assert (sun[1].measured, sun[1].forecast) == (
        {"available": pytest.approx(0.95)},
        {"available": pytest.approx(2)},
    )
    send(run, {"speed": 1})
    bench.readings = {"available": 1.69}
    idle(run, 5)
    assert plan_of(run).boards["roof"].generation[0] == pytest.approx(1.69 * WATT)


def test_a_driver_gets_only_agreed_setpoints_and_the_last_one_holds(bench):
    run = started(driven("mains"))
    off, rough, fine = bench.setpoints
    assert (off, fine) == (OFF, planned(run, "mains"))
    assert rough == pytest.approx(fine, rel=0.02)
    send(run, {"load": [9]})
    idle(run, 0.05)
    assert len(bench.setpoints) == 3
    wait(run, lambda: len(bench.setpoints) == 4)
    assert not run.supervisor.view.settled
    wait(run, lambda: run.supervisor.view.settled)
    assert bench.setpoints[4:] == [planned(run, "mains")]
    assert bench.setpoints[3] == pytest.approx(bench.setpoints[4], rel=0.02)


@pytest.mark.parametrize("name", ["mains", "battery"])
def test_a_slot_that_ends_unsettled_commits_what_the_driver_held(bench, name):
    run = started(driven(name, farm(horizon={"slots": 4, "slot_minutes": 1})))
    held = bench.setpoints[-1]
    run.supervisor.turn(Knobs(load_scale=2, round_ms=60_000))
    assert run.run_until(lambda: run.supervisor.marks and run.supervisor.marks[-1].slot == 1, 200)
    assert bench.setpoints[-1] == held != OFF
    first, second = (commit for commit in run.commits if commit.board == name)
    assert (second.generation / WATT, second.storage / WATT) == pytest.approx(held)
    gained = second.storage / 60 * (0.95 if second.storage > 0 else 1)
    assert second.stored - first.stored == pytest.approx(gained, abs=1e-6)
    state = json.loads(run.broker.retained[f"gridgossip/farm/boards/{name}/state"])
    assert state["setpoint"] / WATT == pytest.approx(held[0] - held[1])
    assert "not yet agreed" in run.supervisor.marks[-1].why


def test_a_load_that_never_rests_still_gets_setpoints(bench):
    run = started(driven("mains"))
    bench.measure = lambda: {"load": 8 + run.seconds}
    idle(run, 10)
    assert len(bench.setpoints) > 5


def test_a_held_setpoint_yields_at_once_to_a_new_limit(bench):
    run = started(driven("mains"))
    assert bench.setpoints[-1][0] > 2 / WATT
    send(run, {"board": "mains", "max": 2})
    assert not run.boards["mains"].agent.rounds.settled
    assert bench.setpoints[-1] == pytest.approx((2 / WATT, 0))


@pytest.mark.parametrize("cut", ["link", "taken out", "run ends"])
def test_a_cut_off_brings_the_safe_setpoint(bench, cut):
    run = started(driven("battery"))
    assert bench.setpoints[-1] != OFF
    if cut == "link":
        link = run.boards["battery"]
        link.connected = False
        link.agent.step()
    elif cut == "taken out":
        run.supervisor.turn(Knobs(out=frozenset({"battery"})))
    else:
        run.supervisor.outbox.withdraw(["battery"])
    idle(run, 0.1)
    assert bench.setpoints[-1] == OFF


def fail():
    return 1 / 0


@pytest.mark.parametrize(
    ("measure", "reason"),
    [
        (fail, "bench.py:5: ZeroDivisionError: division by zero"),
        (sys.exit, "bench.py:5: SystemExit"),
        (lambda: 3.5, "measure() of bench.py gave 3.5; return a dict"),
        (lambda: {"load": float("nan")}, "gave nan for load, which is not a number"),
        (lambda: {"load": "3"}, "gave '3' for load, which is not a number"),
        (lambda: {"load": 10**400}, "far beyond the range of this fleet; check `scale`"),
        (lambda: {"available": -3}, "gave -3 for available, which cannot be negative"),
        (lambda: {"stored": 1}, "'stored', but this board has only load, available, generation"),
    ],
)
def test_a_driver_that_fails_takes_its_unit_out_and_the_fleet_goes_on(bench, measure, reason):
    bench.readings = {"available": 2}
    run = started(driven("roof"))
    bench.measure = measure
    settles_on(run, farm(without=["roof"]))
    roof = run.supervisor.view.snapshot(0).boards["roof"]
    assert roof.state == "fault" and reason in roof.note
    assert [event.text for event in events(run, "fault")] == [f"roof: {roof.note}"]
    assert bench.setpoints[-1] == OFF


def test_a_failed_unit_commits_nothing_and_stays_out_until_it_is_put_back(bench):
    run = started(driven("gas"))
    working, bench.apply = bench.apply, lambda generation, storage: generation and fail()
    send(run, {"load": [9]})
    wait(run, lambda: "gas" not in run.supervisor.roster.present)
    assert "bench.py:9: ZeroDivisionError" in events(run, "fault")[0].text
    bench.apply = working
    roll_to(run, 2)
    assert {commit.board for commit in run.commits} == {"mains", "diesel", "battery", "roof"}
    for out in ({"gas"}, ()):
        run.supervisor.turn(Knobs(out=frozenset(out)))
        idle(run, 2)
    wait(run, lambda: "gas" in run.supervisor.roster.present and run.supervisor.view.settled)
    assert bench.setpoints[-1] == planned(run, "gas")
    assert run.supervisor.view.snapshot(0).boards["gas"].note == ""


def test_the_safe_setpoint_is_tried_until_the_driver_takes_it(bench):
    run = started(driven("gas"))
    working, bench.apply = bench.apply, lambda *watts: fail()
    send(run, {"load": [9]})
    wait(run, lambda: "gas" not in run.supervisor.roster.present)
    assert bench.setpoints[-1] != OFF
    bench.apply = working
    idle(run, 1)
    assert bench.setpoints[3:] == [OFF]


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("x = 1\nimport machine", "bench.py:2: ModuleNotFoundError: No module named 'machine'"),
        ("def read(): pass", "bench.py defines neither measure() nor apply(generation, storage)"),
        ("def apply(power): pass", "bench.py: TypeError: apply() takes 1 positional argument"),
        ("import sys\nsys.exit()", "bench.py:2: SystemExit"),
    ],
)
def test_a_driver_that_cannot_start_is_named(source, reason):
    Path("bench.py").write_text(source, encoding="utf-8")
    run = started(driven("roof"))
    settles_on(run, farm(without=["roof"]))
    assert events(run, "fault")[0].text.startswith(f"roof: {reason}")


def test_a_battery_that_never_fills_is_planned_from_where_it_is(bench):
    bench.readings = {"stored": 0}

    def in_time(run):
        wire(run)
        send(run, {"speed": 600})

    run = logged_run(driven("battery", dead_band=0.5), 2, meanwhile=in_time)
    assert [record["stored"] for record in column(run, "battery", "measured")] == [0, 0]
    assert column(run, "battery", "storage") == pytest.approx([2, 2], abs=0.3)
    assert (column(run, "battery", "stored") < 1.5).all()
    assert [finding for finding in audit(run) if not finding.is_admitted] == []


def test_a_battery_that_follows_its_plan_does_not_wake_the_fleet(bench):
    run = started(driven("battery"), speed=120)
    watts, rounds, began = bench.setpoints[-1][1], run.supervisor.view.round, run.seconds
    assert watts > 1
    bench.measure = lambda: {"stored": 6 + 0.95 * watts * (run.seconds - began + 1) / 30}
    wait(run, lambda: run.supervisor.view.round > rounds and run.supervisor.view.settled)
    idle(run, 3)
    rounds = run.supervisor.view.round
    idle(run, 15)
    assert run.supervisor.view.round == rounds


def test_a_battery_that_is_measured_empty_stops_at_once(bench):
    bench.readings = {"stored": 8}
    run = started(driven("battery", with_demand([12, 4, 4, 4])))
    assert bench.setpoints[-1][1] < -1
    bench.readings = {"stored": 1.9}
    idle(run, 0.3)
    assert bench.setpoints[-1] == OFF


def test_a_charge_is_counted_from_the_measured_power_and_passes_the_audit(bench):
    """This battery takes and gives only half of what it is told."""
    bench.measure = lambda: {"storage": bench.setpoints[-1][1] / 2}

    def in_time(run):
        wire(run)
        send(run, {"speed": 120})

    run = logged_run(driven("battery", dead_band=0.02), 2, meanwhile=in_time)
    measured = column(run, "battery", "measured")
    level = 3
    for record in measured:
        level += record["storage"] * (0.95 if record["storage"] > 0 else 1)
        assert record["stored"] == pytest.approx(level, abs=0.02)
    assert measured[0]["storage"] > 0.4
    assert column(run, "battery", "stored") == pytest.approx(
        [record["stored"] for record in measured], abs=0.1
    )
    assert [finding for finding in audit(run) if not finding.is_admitted] == []


def test_a_device_shortens_the_advised_horizon_and_is_not_run_for_that(bench):
    def advice(fleet):
        provisioner = Provisioner(scenario_of(fleet), Settings(rolling=True), 1, 1)
        return advised_horizon(provisioner, "battery", Health(heap_at_boot=90000, max_payload=8192))

    assert 0 < advice(driven("battery", kind="pico")) < 0.7 * advice(farm())
    assert bench.setpoints == []


def test_a_board_that_measures_nothing_loads_none_of_this():
    script = f"""
import sys
from gridgossip.files.scenario import parse_scenario
from gridgossip.runs.simulation import Simulation
assert Simulation(parse_scenario({json.dumps(farm())!r})).run().converged
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    parts = ("agent", "dispatch.actuals", "bench")
    assert [part for part in parts if f"gridgossip_agent.{part}" in loaded] == ["agent"]


def test_a_simulation_never_runs_a_driver(bench):
    Simulation(scenario_of(driven("mains"))).run()
    assert bench.setpoints == []


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_an_emulated_board_runs_its_driver_and_the_run_says_so(runtime):
    log = Path("setpoints.txt").absolute()
    source = f"""\
def measure():
    return {{"load": 12}}
def apply(generation, storage):
    with open({str(log)!r}, "a") as file:
        file.write(str(generation) + "\\n")
"""
    Path("bench.py").write_text(source, encoding="utf-8")
    with session_of(driven("mains"), rolling=True, runtime=runtime) as run:
        settles_on(run, with_demand([6, 7, 9, 5]))
        watts = plan_of(run).boards["mains"].generation[0] / WATT
        assert "mains executes bench.py as its driver" in [e.text for e in events(run, "note")]
    told = list(map(float, log.read_text().split()))
    assert (told[0], told[-2], told[-1]) == (0, pytest.approx(watts, rel=1e-5), 0)


def test_a_stop_that_ctrl_c_cuts_short_is_made_again_on_the_way_out(bench):
    device = started(driven("mains")).boards["mains"].agent.device
    assert bench.setpoints[-1] != OFF

    def interrupted(*watts):
        raise KeyboardInterrupt

    working, bench.apply = bench.apply, interrupted
    with pytest.raises(KeyboardInterrupt):
        device.stop()
    bench.apply = working
    device.stop()
    assert bench.setpoints[-1] == OFF
