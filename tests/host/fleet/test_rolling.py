"""The rolling horizon and the host's part in it, with the real agents on simulated time."""

import json

import numpy as np
import pytest

from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.model.settings import Settings
from gridgossip.model.snapshot import Knobs
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip_agent.protocol import wire
from rigs.cases import case
from rigs.live import (
    ROOT,
    causing,
    error_of,
    events,
    farm,
    plan_of,
    roll_to,
    rolled,
    scenario_of,
    send,
    settles_on,
    simulation_of,
    wait,
    with_demand,
)


def steps(run, name, field):
    return [getattr(commit, field) for commit in run.commits if commit.board == name]


def present_window(run, fleet):
    stored, output = steps(run, "battery", "stored")[-1], steps(run, "diesel", "generation")[-1]
    return rolled(fleet, run.supervisor.clock.slot, stored, output)


def test_each_slot_commits_the_first_step_and_carries_charge_and_ramp():
    fleet = with_demand([1, 1, 16, 16])
    run = simulation_of(fleet)
    for slot in range(6):
        planned = plan_of(run).boards
        roll_to(run, slot + 1)
        for name, schedule in planned.items():
            assert steps(run, name, "generation")[slot] == pytest.approx(schedule.generation[0])
            assert steps(run, name, "storage")[slot] == pytest.approx(schedule.storage[0])
        settles_on(run, present_window(run, fleet))
    output = np.array(steps(run, "diesel", "generation"))
    assert np.abs(np.diff(output, prepend=2)).max() == pytest.approx(1, abs=1e-5)
    assert steps(run, "diesel", "cost") == pytest.approx(2.5 * output + 0.2 * output**2)
    assert steps(run, "mains", "load") == pytest.approx([1, 1, 16, 16, 1, 1])


def test_a_battery_with_no_final_level_does_not_drain_at_the_end_of_each_window():
    fleet = with_demand(6)
    fleet["boards"]["mains"]["generator"]["cost"]["linear"] = 2
    fleet["boards"]["roof"]["solar"]["available"] = 1
    del fleet["boards"]["battery"]["storage"]["final"]
    run = simulation_of(fleet)
    roll_to(run, 8)
    assert min(steps(run, "battery", "stored")) > 2.9


@pytest.mark.parametrize(("measured", "storage"), [(9.0, -2.0), (0.0, None), (5.0, None)])
def test_a_measured_charge_replaces_the_computed_one(measured, storage):
    run = simulation_of(farm())
    roll_to(run, 1)
    send(run, {"stored": measured})
    roll_to(run, 2)
    power, stored = steps(run, "battery", "storage")[1], steps(run, "battery", "stored")[1]
    assert stored == pytest.approx(measured + power * (0.95 if power > 0 else 1), abs=1e-5)
    if storage:  # too far out for one slot, so it returns at its full rate
        assert power == pytest.approx(storage)
    else:
        assert 1 - 1e-5 <= stored <= 6 + 1e-5
    for topic, payload in list(run.broker.retained.items()):  # a repeat must not measure again
        run.broker.publish(topic, payload, True)
    roll_to(run, 3)
    settles_on(run, present_window(run, farm()))


def test_a_board_that_reboots_or_was_away_keeps_its_charge():
    run = simulation_of(farm())
    roll_to(run, 2)
    charge = steps(run, "battery", "stored")[-1]
    assert abs(charge - 3) > 0.1
    run.boards["battery"].unplug()
    roll_to(run, 4)
    run.plug_in("battery")
    settles_on(run, present_window(run, farm()))
    assert steps(run, "battery", "slot") == [0, 1]


def test_the_host_catches_up_with_boards_that_kept_time_alone():
    run = simulation_of(farm(), speed=1200)
    run.host_is_up = False
    wait(run, lambda: run.boards["battery"].agent.planner.window == 4)
    run.host_is_up = True
    send(run, {"speed": 0})
    wait(run, lambda: run.supervisor.clock.slot == 4 and run.supervisor.view.settled)
    for topic, payload in list(run.broker.retained.items()):  # as on subscribing again
        run.broker.publish(topic, payload, True)
    wait(run, lambda: run.supervisor.balance.is_up_to_date)
    assert steps(run, "battery", "slot") == [0, 1, 2, 3]
    run.boards["battery"].unplug()
    run.plug_in("battery")
    wait(run, lambda: events(run, "rebooted"))
    settles_on(run, present_window(run, farm()))


def test_a_resuming_host_says_which_commits_it_has_missed():
    run = simulation_of(farm())
    host = run.supervisor
    host.outbox.is_open = False
    rows = [[slot, 0, 1, 4, 0, 0, 3] for slot in (20, 21)]
    message = wire.pack_json({"run": host.provisioner.run, "slots": rows})
    host.on_message(f"{ROOT}/boards/battery/commit", message)
    text = "what battery did in slots 1 to 20 (Day 1, 00:00) is not in the log"
    assert events(run, "fault")[0].text == text
    assert (host.clock.slot, host.problem.starts["battery"].stored) == (22, 4)


def test_the_host_corrects_a_late_will_and_ignores_garbage():
    run, presence = simulation_of(farm()), f"{ROOT}/boards/gas/presence"
    run.broker.publish(presence, b"offline", True)
    for kind in ("report", "state", "commit"):
        for payload in (b"\x01" * 104, b"[", b'{"version":1,"bypassing":[[]],"slots":[[0]]}'):
            run.broker.publish(f"{ROOT}/boards/roof/{kind}", payload)
    wait(run, lambda: events(run, "joined"))
    settles_on(run, farm())
    assert run.broker.retained[presence] == b"online"


def test_recovery_from_a_deep_shortfall_takes_about_as_long_as_a_cold_start():
    run = simulation_of(farm())
    view = run.supervisor.view
    cold = view.round
    roll_to(run, 1)
    with causing(run, "shortfall"):
        send(run, 400)
    began = view.round
    with causing(run, "recovered"):
        send(run, {"load": [7, 9, 5, 4]})
    assert view.round - began <= 2 * cold
    settles_on(run, present_window(run, farm()))


def test_boards_at_rest_on_a_plan_that_does_not_add_up_start_again():
    run = simulation_of(farm())
    planner = run.boards["gas"].agent.planner
    planner.unit.source.output[1] += 0.01
    run.supervisor.outbox.repeat(["gas"])
    wait(run, lambda: not run.supervisor.view.settled)
    settles_on(run, farm())


def test_a_loss_is_dated_by_the_round_in_which_it_happened():
    run = Simulation(scenario_of(farm()), faults=Faults(drop=[("gas", 27)]))
    run.run()
    (lost,) = events(run, "lost")
    assert 27 <= lost.round <= 29


def test_demand_prices_and_forecasts_reach_only_their_own_boards():
    run, told = simulation_of(farm()), {}
    run.broker.on_publish = lambda topic, payload: (
        "/config/" in topic and told.update({topic.split("/")[-1]: wire.unpack_config(payload)[1]})
    )
    fleet, base = with_demand([5, 6, 7, 8]), run.supervisor.provisioner.bases.power
    send(run, {"load": [5, 6, 7, 8]})
    assert np.multiply(told.pop("mains")["load"][:4], base) == pytest.approx([5, 6, 7, 8])
    send(run, {"available": 1.5})
    assert told.pop("roof")["high"][0] * base == pytest.approx(1.5)
    send(run, {"board": "gas", "linear": 1})
    assert list(told) == ["gas"]
    fleet["boards"]["roof"]["solar"]["available"] = 1.5
    fleet["boards"]["gas"]["generator"]["cost"]["linear"] = 1
    settles_on(run, fleet)
    send(run, {"load": [5, 6, 7, 8]})
    assert len(events(run, "input")) == 3  # a repeat is no news

    run.supervisor.turn(Knobs(out=frozenset({"mains"})))
    wait(run, lambda: "diesel" in told)
    assert np.multiply(told["diesel"]["load"][:4], base) == pytest.approx([6, 7, 8, 9])
    assert not any(told["mains"]["load"])


BAD_INPUTS = {
    b"unavailable": "not JSON",
    b"\xff\xfe\xfd": "not JSON",
    b"[" * 100_000: "not JSON",
    b'"4.5"': "sets nothing",
    b"true": "not a finite number",
    b"[4, NaN]": "not a finite number",
    b"1e999": "not a finite number",
    b"[]": "0 values",
    b"4500000": "far beyond the range",
    b'{"lod": 4}': "did you mean load?",
    b'{"load": 4, "load": 5}': "a key twice",
    b'{"board": "gass", "load": 4}': "did you mean gas?",
    b'{"board": "' + b"x" * 9000 + b'", "load": 4}': "there is no board",
    b'{"linear": 4}': "several boards have linear",
    b'{"board": "gas", "linear": [1e7, 1.001e7]}': "send values in EUR/kWh",
    b'{"board": "gas", "stored": 4}': "gas has no stored",
    b'{"board": "gas", "min": 13}': "minimum would be above",
    b'{"load": 9, "available": -1}': "send at least 0",
    b'{"stored": 2, "slot": 7}': "always for the present slot",
    b'{"load": [9], "slot": 0}': "has passed",
    b'{"load": 9, "slot": 1.5}': "a whole number",
    b'{"speed": 1e-320}': "send at least 0.001",
}


def test_bad_input_is_named_and_changes_nothing():
    run = simulation_of(farm())
    roll_to(run, 1)
    revisions = dict(run.supervisor.outbox.revisions)
    for count, (payload, words) in enumerate(BAD_INPUTS.items(), 1):
        send(run, payload)
        assert len(events(run, "rejected")) == count
        text = events(run, "rejected")[-1].text
        assert words in text and len(text) < 300
    assert run.supervisor.outbox.revisions == revisions
    assert error_of(plan_of(run), present_window(run, farm())) <= 1e-4


@pytest.mark.parametrize("speed", [float("inf"), 3600])
def test_going_back_to_real_time_starts_a_whole_slot(speed):
    clock = SlotClock(3600, speed, now=0)
    clock.until = 1
    for now in range(1, 31):
        clock.tick(now, settled=now > 20)
    assert clock.slot == 1
    clock.until = None
    clock.set_speed(1, now=30)
    clock.tick(31, settled=True)
    assert json.loads(clock.message(1, 31)) == {
        "version": 1,
        "run": 1,
        "slot": 1,
        "slot_ms": 3_600_000,
        "left_ms": 3_599_000,
    }
    clock.tick(3630, settled=False)  # real time waits for nobody
    assert clock.slot == 2


def test_a_fleet_settles_on_a_load_far_below_the_one_in_its_file():
    run = Simulation(case("tabletop"), Settings(rolling=True))
    wait(run, lambda: run.supervisor.view.settled)
    run.broker.publish("gridgossip/tabletop/input", b'{"load": 0.01}')
    run.run_until(lambda: False, 0.1)
    wait(run, lambda: run.supervisor.view.converged)
    assert plan_of(run).supplied == pytest.approx([0.31] * 24, abs=2e-4)
