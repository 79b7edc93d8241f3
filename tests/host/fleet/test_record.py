"""After a fault, the log must say what happened. The real agents, on simulated time."""

import numpy as np
import pytest

from gridgossip.fleet.outgoing.slot_clock import SlotClock
from gridgossip.model.snapshot import Knobs
from gridgossip.runlog import audit
from gridgossip_agent.slots import rollover
from rigs.chaos import Chaos, untruths
from rigs.live import causing, events, farm, roll_to, rolled, send, settles_on, wait, with_demand
from rigs.random_faults import random_run
from rigs.shedding import needless_shedding
from rigs.sweeps import quick_first


def steps(run, name):
    return {commit.slot: commit for commit in run.logged.commits if commit.board == name}


def reach(run, slot):
    host = run.supervisor
    wait(run, lambda: host.clock.slot >= slot and host.balance.is_up_to_date and host.view.settled)


def frozen_battery():
    with Chaos(farm(), speed=900) as run:
        reach(run, 2)
        run.boards["battery"].freeze(20_000)
        run.pass_time(20)
        back = run.supervisor.clock.slot
        reach(run, back + 2)
    return run, back


def test_a_frozen_battery_commits_no_slot_that_it_missed_and_keeps_its_charge():
    run, back = frozen_battery()
    battery = steps(run, "battery")
    assert back >= 5 and list(battery) == [0, 1, back, back + 1]
    power = battery[back].storage
    began = battery[back].stored - power * (0.95 if power > 0 else 1)
    assert began == pytest.approx(battery[1].stored, abs=1e-5)
    # The others had counted on it in the slot in which it froze, and covered for it after that.
    (mark,) = run.logged.marks
    assert (mark.slot, mark.why) == (2, "battery committed nothing")
    assert mark.imbalance < -1
    assert not untruths(run.logged)


def test_the_audit_would_catch_a_board_that_claims_what_it_slept_through(monkeypatch):
    monkeypatch.setattr(rollover.Rollover, "fall_out", lambda self: None)
    run, _ = frozen_battery()
    assert any(each.slot > 2 for each in audit(run.logged))


@pytest.mark.parametrize(("least", "outputs"), [(0, [1, 2]), (2.5, [2.5, 3.5])])
def test_a_generator_that_returns_ramps_from_zero_or_starts_at_its_minimum(least, outputs):
    fleet = with_demand([12] * 4)
    fleet["boards"]["diesel"]["generator"]["min"] = least
    with Chaos(fleet) as run:
        roll_to(run, 1)
        with causing(run, "left"):
            run.supervisor.turn(Knobs(out=frozenset({"diesel"})))
        roll_to(run, 3)
        with causing(run, "joined"):
            run.supervisor.turn(Knobs())
        wait(run, lambda: run.supervisor.view.converged)
        shown = run.recorder.with_optimum(run.supervisor.view.snapshot(0.0))
        assert shown.figures.error(shown.optimum) <= 1e-4
        charge = shown.scenario.boards["battery"].storage.initial
        settles_on(run, rolled(fleet, 3, charge, max(least - 1, 0)))
        roll_to(run, 5)
    diesel = steps(run, "diesel")
    assert list(diesel) == [0, 3, 4]
    assert [diesel[slot].generation for slot in (3, 4)] == pytest.approx(outputs, abs=1e-5)
    assert not audit(run.logged)


def test_a_slot_that_ends_unsettled_is_marked_with_its_imbalance():
    with Chaos(farm(horizon={"slots": 4, "slot_minutes": 0.05})) as run:
        reach(run, 0)
        run.supervisor.turn(Knobs(round_ms=1000))
        wait(run, lambda: events(run, "unsettled"))
        (mark,) = run.supervisor.view.snapshot(0.0).marks
    commits = [commit for commit in run.logged.commits if commit.slot == 1]
    missing = 8.5 - sum(commit.generation - commit.storage for commit in commits)
    assert abs(missing) > 0.1
    assert run.logged.marks == [mark]
    assert (mark.slot, mark.imbalance) == (1, pytest.approx(-missing, abs=1e-5))
    assert events(run, "unsettled")[0].text.startswith("slot 2 (Day 1, 00:00:03) ended unsettled")


def test_a_demand_that_nobody_held_is_no_balanced_slot():
    with Chaos(farm(), speed=900) as run:
        reach(run, 1)
        run.kill_host()
        run.boards["mains"].die()
        run.pass_time(11)
        run.restart_host()
        reach(run, 3)
    marks = {mark.slot: mark for mark in run.logged.marks}
    assert "no board held the demand" in marks[2].why
    assert marks[2].imbalance == pytest.approx(-9, abs=1e-3)


def test_a_battery_that_reboots_while_the_host_is_away_keeps_its_charge_and_its_commits():
    with Chaos(farm(), speed=900) as run:
        reach(run, 1)
        run.kill_host()
        battery = run.boards["battery"]
        run.run_until(lambda: battery.agent.planner.window == 3, 30)
        run.pass_time(1)
        battery.die()
        run.plug_in("battery")
        run.pass_time(8)
        run.restart_host()
        reach(run, 6)
    battery = steps(run, "battery")
    assert list(battery) == [*range(6)]
    assert abs(battery[2].stored - battery[0].stored) > 0.5  # the last that the host had heard of
    assert not audit(run.logged)


def test_a_slot_that_ended_in_any_round_would_keep_a_shared_inverters_limit():
    fleet = with_demand([12, 4, 4, 4])
    fleet["boards"]["battery"] |= {"solar": {"available": [3, 3, 2, 0]}, "injection": {"max": 2.5}}
    planned, committed = [], []
    with Chaos(fleet) as run:
        while not run.supervisor.view.settled:
            run.pass_time(0.01)
            if planner := run.boards["battery"].agent.planner:
                unit, base = planner.unit, planner.config["bases"]["power"]
                planned.append(base * (unit.source.output[0] - unit.battery.power[0]))
                generation, storage, *_ = planner.first_step()
                committed.append(generation - storage)
    assert max(planned) > 2.51
    assert max(committed) == pytest.approx(2.5, abs=1e-5)


def test_a_commit_that_comes_late_takes_the_mark_away():
    with Chaos(farm(horizon={"slots": 4, "slot_minutes": 1})) as run:
        reach(run, 0)
        run.pass_time(57 - run.seconds)
        run.boards["gas"].partition(7000)  # too short for a will
        run.pass_time(3.5)
        run.broker.publish("gridgossip/farm/boards/gas/presence", b"offline")
        wait(run, lambda: events(run, "recovered"))
    assert "gas committed nothing" in events(run, "unsettled")[0].text
    assert not audit(run.logged)


@pytest.mark.parametrize("by", ["cloud", "stream"])
def test_a_board_is_not_held_to_a_limit_that_a_later_host_could_not_tell_it(by):
    with Chaos(farm(horizon={"slots": 4, "slot_minutes": 0.1})) as run:
        reach(run, 1)
        run.kill_host()
        run.pass_time(10 - run.seconds)
        run.restart_host()
        run.boards["roof"].partition(5000)
        if by == "cloud":
            run.supervisor.turn(Knobs(cloud=0.7))
        else:
            send(run, {"board": "roof", "available": 0.5})
        reach(run, 3)
    assert steps(run, "roof")[1].generation == pytest.approx(2, abs=1e-3)
    assert not untruths(run.logged)


def test_the_slots_that_a_host_slept_through_pass_at_once():
    clock = SlotClock(900, 1, now=0)
    assert clock.tick(9100, settled=True)
    assert (clock.slot, clock.position(9100)[0]) == (10, 100)


@pytest.mark.parametrize("seed", quick_first(range(32), 4))
def test_random_faults_leave_a_true_log(seed):
    logged, story = random_run(seed, "run.sqlite")
    assert logged.commits
    assert not untruths(logged), story
    assert not needless_shedding(logged), story


def with_peak_price():
    grid = {"import_price": 0.2, "peak_price": 0.5}
    battery = {"max": 6, "initial": 3, "final_value": 0.2, "charge_efficiency": 0.9}
    boards = {"mains": {"grid": grid}, "battery": {"storage": battery | {"discharge_max": 1}}}
    return farm(boards=boards, demand={"board": "mains", "load": [2, 6, 3, 4]})


def test_a_peak_is_paid_for_once_whatever_restarts():
    with Chaos(with_peak_price()) as run:
        roll_to(run, 3)
        run.kill_host()
        run.restart_host()
        with causing(run, "joined"):
            run.boards["mains"].die()
            run.plug_in("mains")
        wait(run, lambda: run.supervisor.view.converged)
        shown = run.recorder.with_optimum(run.supervisor.view.snapshot(0.0))
        assert shown.scenario.boards["mains"].source.peak_paid == pytest.approx(5, abs=1e-3)
        assert shown.figures.error(shown.optimum) <= 1e-4
        planner = run.boards["mains"].agent.planner
        assert planner.unit.source.peak.paid * planner.config["bases"]["power"] == pytest.approx(
            5, abs=1e-3
        )
        roll_to(run, 8)
    imports = np.array([commit.generation for commit in steps(run, "mains").values()])
    assert (len(imports), imports.max()) == (8, pytest.approx(5, abs=1e-3))
    # Nothing is earned for what is left in the battery.
    cost = sum(commit.cost for commit in run.logged.commits)
    assert cost == pytest.approx(0.2 * imports.sum() + 0.5 * imports.max())


def commuter():
    """Six-hour slots from a Monday. The car leaves at six each morning with 20 kWh."""
    trip = {"leaves": "06:00", "returns": "18:00", "needs": 20, "uses": 12}
    car = {"max": 40, "initial": 12, "charge_max": 2, "discharge_max": 0, "trips": [trip]}
    grid = {"import_price": [0.2, 0.3, 0.1, 0.4]}
    horizon = {"slots": 4, "slot_minutes": 360, "start": "2025-06-02 00:00"}
    return farm(horizon=horizon, boards={"mains": {"grid": grid}, "car": {"storage": car}})


def test_a_car_is_ready_every_morning_of_a_week():
    with Chaos(commuter()) as run:
        roll_to(run, 28)
    mornings = [steps(run, "car")[slot].stored for slot in range(0, 28, 4)]
    assert min(mornings) >= 20 - 1e-4
    assert not audit(run.logged) and not events(run, "out_of_reach")


def test_a_deadline_that_is_out_of_reach_is_approached_at_full_rate_and_reported_once():
    with Chaos(commuter()) as run:
        roll_to(run, 4)
        send(run, {"stored": 1})
        roll_to(run, 9)
    (event,) = events(run, "out_of_reach")
    assert event.text == (
        "car cannot reach 20 kWh by the end of slot 5 (Tue 3 Jun, 00:00): "
        "at full rate it gets to 13 kWh"
    )
    assert steps(run, "car")[4].storage == pytest.approx(2)
    assert not audit(run.logged)
