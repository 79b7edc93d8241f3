"""What boards do while the host is away for long, and what the log then says of it."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gridgossip.fleet.outgoing.lookahead import repeat_period
from gridgossip.runlog import audit, read_run
from gridgossip.runlog.audit import absences
from gridgossip.tuning.lines import Watch
from rigs.chaos import Chaos, untruths
from rigs.live import scenario_of, send, wait
from rigs.small_networks import islands

SPEED = 1800  # two seconds a slot


def feeder(load):
    """The load outgrows the cable only after the first window."""
    rows = (f"2025-06-02 {hour:02}:00,{power}" for hour, power in enumerate(load))
    Path("load.csv").write_text("\n".join(["time,load_kw", *rows]))
    return {
        "name": "farm",
        "horizon": {"slots": 4, "slot_minutes": 60, "start": "2025-06-02 00:00"},
        "demand": {"board": "diesel", "bus": "town", "load": {"file": "load.csv"}},
        "network": {"lines": {"cable": {"from": "hill", "to": "town", "max": 3}}},
        "boards": {
            "diesel": {"bus": "town", "generator": {"cost": {"linear": 0.4}, "max": 6}},
            "wind": {"bus": "hill", "generator": {"cost": {"linear": 0.05}, "max": 6}},
            "relay": {"bus": "town"},
        },
    }


EVENING_PEAK = [2] * 8 + [5] * 3 + [2] * 13
COMMUTER = {
    "name": "farm",
    "horizon": {"slots": 8, "slot_minutes": 60, "start": "2025-06-02 00:00"},
    "demand": {"load": 2},
    "boards": {
        "mains": {"grid": {"import_price": 0.3, "import_max": 10}},
        "diesel": {"generator": {"cost": {"linear": 0.25, "quadratic": 0.02}, "max": 3}},
        "car": {
            "storage": {"max": 60, "initial": 25, "charge_max": 7, "discharge_max": 0}
            | {"trips": [{"leaves": "07:00", "returns": "17:00", "needs": 40, "uses": 20}]}
        },
    },
}


def away(run, first, last):
    """The host dies in slot `first` and returns in slot `last`, counted from 1."""
    wait(run, lambda: run.supervisor.clock.slot == first - 1 and run.supervisor.view.settled)
    run.kill_host()
    planners = [board.agent.planner for board in run.boards.values() if not board.is_dead]
    assert run.run_until(lambda: min(each.window for each in planners) >= last - 1, 1000)
    run.restart_host()
    wait(run, lambda: run.supervisor.clock.slot >= last and run.supervisor.balance.is_up_to_date)


def generation(log, slot):
    return {c.board: c.generation for c in log.commits if c.slot == slot - 1}


def test_boards_keep_a_line_that_only_fills_after_the_host_has_gone():
    with Chaos(feeder(EVENING_PEAK), speed=SPEED) as run:
        away(run, 2, 13)
    for slot in (9, 10, 11):
        expected = {"wind": 3, "diesel": 2, "relay": 0}
        assert generation(run.logged, slot) == pytest.approx(expected, abs=1e-3)
    assert not audit(run.logged)


def test_a_line_that_boards_overloaded_with_no_host_is_marked_and_audited(monkeypatch):
    monkeypatch.setattr(Watch, "covering", lambda *_: None)  # as if there were too many
    with Chaos(feeder(EVENING_PEAK), speed=SPEED) as run:
        away(run, 2, 13)
    text = "line cable was overloaded by 2 kW"
    assert [(mark.slot + 1, mark.why) for mark in run.logged.marks] == [
        (slot, text) for slot in (9, 10, 11)
    ]
    assert any("too many lines could fill" in event.text for event in run.logged.events)
    assert not untruths(run.logged)
    with closing(sqlite3.connect("run.sqlite")) as db, db:
        db.execute("DELETE FROM marks")
    findings = audit(read_run("run.sqlite"))
    assert [(each.kind, each.slot + 1) for each in findings] == [("line", n) for n in (9, 10, 11)]


def test_the_audit_finds_power_that_passed_between_islands():
    with Chaos(islands(), speed=SPEED) as run:
        wait(run, lambda: run.supervisor.clock.slot == 2 and run.supervisor.balance.is_up_to_date)
    with closing(sqlite3.connect("run.sqlite")) as db, db:
        for board, change in (("gen2", -1), ("wind", 1)):
            query = "UPDATE commits SET generation = generation + ? WHERE slot = 0 AND board = ?"
            db.execute(query, (change, board))
    assert "the island of isle and pier was 1 kW short" in str(untruths(read_run("run.sqlite")))


def test_an_open_line_and_a_dark_island_outlast_the_host():
    with Chaos(islands(town=9), speed=SPEED) as run:
        wait(run, lambda: run.supervisor.view.settled)
        send(run, {"line": "b", "open": True})
        run.boards["gen2"].die()
        away(run, 2, 5)
    for slot in (3, 5):
        assert generation(run.logged, slot) == pytest.approx({"wind": 5, "diesel": 4}, abs=1e-3)
    assert sum(c.unserved for c in run.logged.commits if c.slot == 2) == pytest.approx(1)
    assert not audit(run.logged)


def test_a_car_makes_its_trips_by_the_day_and_the_log_says_what_it_rests_on():
    with Chaos(COMMUTER, speed=SPEED) as run:
        away(run, 3, 41)
    log = run.logged
    car = {commit.slot + 1: commit for commit in log.commits if commit.board == "car"}
    assert car[24 + 7].stored == pytest.approx(40, abs=0.01)
    assert [car[24 + hour].storage for hour in range(8, 17)] == [0] * 9
    assert car[24 + 17].stored == pytest.approx(20, abs=0.01)
    # It held slots 3 to 26.
    repeats = {slot: commit.repeated + 1 for slot, commit in car.items() if commit.repeated}
    assert repeats == {slot: slot - 24 for slot in range(27, max(repeats) + 1)} and 40 in repeats
    assert [(each.kind, each.slot + 1) for each in audit(log)] == [("missing", 3), ("forecast", 27)]
    (gap,) = (event.text for event in log.events if event.kind == "unsettled")
    assert gap.startswith("the host never saw the commits of slots 3 to 24")
    assert not absences(log)


@pytest.mark.parametrize(
    ("horizon", "period"),
    [
        ({"slots": 8, "slot_minutes": 15}, 8),
        ({"slots": 8, "slot_minutes": 15, "start": "2025-06-02 00:00"}, 96),
        ({"slots": 60, "slot_minutes": 60, "start": "2025-06-02 00:00"}, 48),
        ({"slots": 8, "slot_minutes": 7, "start": "2025-06-02 00:00"}, 8),
        ({"slots": 8, "slot_minutes": 1, "start": "2025-06-02 00:00"}, 8),
    ],
)
def test_whole_days_repeat_where_there_is_a_clock_and_a_day_fits(horizon, period):
    fleet = {"horizon": horizon, "boards": {"a": {"load": 1, "generator": {"max": 2}}}}
    assert repeat_period(scenario_of(fleet)) == period


def test_a_tariff_by_the_clock_is_a_clock():
    bands = [{"value": 0.1, "from": "22:00", "to": "07:00"}, {"value": 0.3}]
    mains = {"load": 1, "grid": {"import_price": {"by_clock": bands}}}
    assert repeat_period(scenario_of({"horizon": {"slots": 8}, "boards": {"mains": mains}})) == 24
