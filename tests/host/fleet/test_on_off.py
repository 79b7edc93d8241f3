"""On/off units in a rolling run: what the relay does, and what the record says of it."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import groupby

import pytest

from gridgossip.cli import main
from gridgossip.model.snapshot import Knobs
from gridgossip.runlog import audit, read_run
from gridgossip.runs.live import manifest
from gridgossip_agent.dispatch.units.switched import ON, SwitchedUnit
from gridgossip_agent.gossip import rounds
from rigs.chaos import Chaos, untruths
from rigs.live import causing, roll_to, send, wait
from rigs.paths import SAMPLES


def site(prices, load=4, **rules):
    """The diesel costs 0.4 at a load of 4, so it runs when the mains are dear."""
    cost = {"constant": 0.4, "linear": 0.3}
    return {
        "name": "farm",
        "method": "admm",
        "horizon": {"slots": len(prices)},
        "demand": {"load": load},
        "boards": {
            "mains": {"grid": {"import_price": prices, "import_max": 5}},
            "diesel": {"generator": {"min": 2, "max": 8, "cost": cost, "on_off": rules}},
            "gas": {"generator": {"max": 0.5, "cost": {"linear": 0.2}}},
        },
    }


def unit_of(run):
    return run.boards["diesel"].agent.planner.unit


def settle(run):
    run.pass_time(0.1)
    wait(run, lambda: run.supervisor.view.settled)


def record(run):
    """A letter for each slot that the diesel committed: R for running."""
    return "".join(".R"[each.spell > 0] for each in run.logged.commits if each.board == "diesel")


def watch_relay(run):
    """A list that gains the relay's state, and the mode being planned, at every moment."""
    seen = []

    def look():
        run.time.after(5, look)
        if run.boards["diesel"].agent.planner:
            seen.append((unit_of(run).running, unit_of(run).modes[0]))

    look()
    return seen


def changes(seen):
    return [running for running, _ in groupby(running for running, _ in seen)]


def test_it_runs_while_that_pays_and_each_start_is_paid_once():
    with Chaos(site([0.1, 0.9, 0.9, 0.1], start_cost=0.5)) as run:
        seen = watch_relay(run)
        roll_to(run, 8)
    assert record(run) == ".RR..RR."
    assert changes(seen) == [False, True, False, True, False]
    assert (False, ON) in seen  # a trial, which did not reach the relay
    costs = [each.cost for each in run.logged.commits if each.board == "diesel"]
    assert costs[:4] == pytest.approx([0, 0.5 + 1.45, 1.45, 0], abs=1e-3)
    assert not audit(run.logged)


def test_a_plan_with_open_slots_is_not_shown_below_its_bound():
    with Chaos(site([0.1, 0.9, 0.9, 0.1], start_cost=0.5)) as run:
        settle(run)
        shown = run.recorder.with_optimum(run.supervisor.view.snapshot(0.0))
    assert shown.plan.boards["diesel"].open.tolist() == [False, True, True, True]
    assert shown.optimum_is_bound and shown.figures.cost >= shown.optimum - 1e-4


def nothing(run):
    pass


def reboot(run):
    run.boards["diesel"].die()
    run.plug_in("diesel")


def reboot_with_no_host(run):
    run.kill_host()
    reboot(run)
    run.pass_time(1)
    run.restart_host()


def edit(run):
    run.fleet["boards"]["gas"]["generator"]["max"] = 0.4
    run.edit()


def power_cut(run):
    run.cut_power(1, persists=False)
    run.restart_host()


@pytest.mark.parametrize("upset", [nothing, reboot, reboot_with_no_host, edit, power_cut])
def test_the_least_time_is_counted_on_through(upset):
    with Chaos(site([9, 0.1, 0.1, 0.1, 0.1, 0.1], least_on=3.5)) as run:
        roll_to(run, 2)
        send(run, {"speed": 0})
        upset(run)
        settle(run)
        roll_to(run, 6)
    assert record(run) == "RRRR.."
    assert not untruths(run.logged)


def test_the_audit_would_catch_a_unit_that_forgets_its_least_time(monkeypatch):
    monkeypatch.setattr(SwitchedUnit, "_short_spell", lambda *_: (0, 0, 2))
    monkeypatch.setattr(SwitchedUnit, "spell_after", lambda unit: 9 if unit.running else -9)
    with Chaos(site([9, 0.1, 0.1], least_on=2)) as run:
        roll_to(run, 3)
    assert [(each.kind, each.text) for each in audit(run.logged)] == [
        ("least_time", "diesel stopped after 1 of its 2 hours")
    ]


@pytest.mark.parametrize(
    "news", [{"load": [9]}, {"board": "mains", "import_max": 0}, {"import_price": [5]}], ids=str
)
def test_it_starts_within_a_slot_when_it_is_needed(news):
    with Chaos(site([0.1] * 4, start_cost=1, least_on=1, least_off=1)) as run:
        seen = watch_relay(run)
        roll_to(run, 1)
        send(run, news)
        settle(run)
        assert run.supervisor.view.converged
        roll_to(run, 2)
    assert record(run) == ".R"
    assert changes(seen)[:2] == [False, True]
    assert not run.logged.unserved and not audit(run.logged)


def test_it_starts_though_the_fleet_is_never_roughly_calm(monkeypatch):
    monkeypatch.setattr(rounds, "_ROUGHLY", -1.0)
    with Chaos(site([0.1, 0.1], load=9)) as run:
        wait(run, lambda: run.supervisor.view.converged)
        assert unit_of(run).running


@pytest.mark.parametrize(("least_off", "starts"), [(0, True), (1, False)])
def test_a_unit_that_has_just_stopped_starts_again_only_if_it_may(least_off, starts):
    with Chaos(site([9, 0.1, 0.1, 0.1], least_off=least_off)) as run:
        roll_to(run, 1)
        assert not unit_of(run).running
        send(run, {"load": 9})
        settle(run)
        assert (unit_of(run).running, run.supervisor.view.converged) == (starts, starts)
        roll_to(run, 3)
    assert record(run) == ("RRR" if starts else "R.R")
    assert not audit(run.logged)


def test_a_restless_price_moves_the_relay_once_in_a_slot():
    with Chaos(site([0.1] * 3)) as run:
        seen = watch_relay(run)
        settle(run)
        for price in (0.9, 0.1, 0.9, 0.1):
            send(run, {"import_price": [price]})
            settle(run)
    assert changes(seen) == [False, True]


def test_a_slot_that_ends_in_mid_trial_records_what_the_relay_did():
    with Chaos(site([0.1, 0.9, 0.9])) as run:
        roll_to(run, 1)
        send(run, {"import_price": [0.9, 0.45]})
        settle(run)
        send(run, {"speed": "max", "until": 2})
        wait(run, lambda: run.supervisor.clock.slot == 2 and not unit_of(run).modes[0])
        assert unit_of(run).running and not run.supervisor.view.settled
        run.supervisor.clock.jump_to(3, run.seconds)
        run.supervisor.clock.until = 3
        run.supervisor.pace.tell()
        settle(run)
    assert record(run) == ".RR"
    assert not untruths(run.logged)


def test_a_load_below_its_minimum_is_shed_and_never_flooded():
    with Chaos(site([0.1] * 3, load=1)) as run:
        seen = watch_relay(run)
        send(run, {"board": "mains", "import_max": 0})
        roll_to(run, 2)
    assert changes(seen) == [False]
    assert run.logged.unserved == pytest.approx(2 * 0.5, abs=1e-2)


def test_time_away_counts_as_time_off():
    with Chaos(site([9] * 4, least_off=3)) as run:
        roll_to(run, 1)
        with causing(run, "left"):
            run.supervisor.turn(Knobs(out=frozenset({"diesel"})))
        roll_to(run, 3)
        with causing(run, "joined"):
            run.supervisor.turn(replace(run.supervisor.problem.knobs, out=frozenset()))
        roll_to(run, 5)
    spells = {each.slot: each.spell for each in run.logged.commits if each.board == "diesel"}
    assert spells == {0: 1, 3: -3, 4: 1}
    assert not untruths(run.logged)


def test_a_generator_that_an_edit_makes_on_off_goes_on_running():
    fleet = site([9] * 3, start_cost=5)
    rules = fleet["boards"]["diesel"]["generator"].pop("on_off")
    with Chaos(fleet) as run:
        roll_to(run, 1)
        run.fleet["boards"]["diesel"]["generator"]["on_off"] = rules
        run.edit()
        roll_to(run, 3)
    costs = [each.cost for each in run.logged.commits if each.board == "diesel"]
    assert costs == pytest.approx([1.45] * 3, abs=1e-3)
    assert not untruths(run.logged)


def test_it_ramps_down_before_it_stops():
    fleet = site([9, 9, 0.01, 0.01, 0.01, 0.01, 0.01], load=[7, 8, 4, 4, 4, 4, 4], running=True)
    fleet["boards"]["mains"]["grid"]["export_max"] = 9
    fleet["boards"]["diesel"]["generator"] |= {"ramp_down": 1.8}
    with Chaos(fleet) as run:
        roll_to(run, 7)
    outputs = [each.generation for each in run.logged.commits if each.board == "diesel"]
    assert outputs == pytest.approx([6.5, 7.5, 5.7, 3.9, 2.1, 2, 0], abs=1e-3)
    assert not audit(run.logged)


def test_a_stored_log_and_manifest_open_with_their_spells(capsys):
    with closing(sqlite3.connect("run.sqlite")) as db:
        db.executescript((SAMPLES / "runlog_v2_on_off.sql").read_text(encoding="utf-8"))
    run = read_run("run.sqlite")
    diesel = [each for each in run.commits if each.board == "diesel"]
    assert [each.spell for each in diesel] == [1, 2, -1]
    assert diesel[1].terms.board.on_off.least_on == 2 and not audit(run)
    assert main(["report", "run.sqlite", "--json"]) == 0
    export = json.loads(capsys.readouterr().out)
    assert export["boards"]["diesel"]["open"] == [False, False, True]
    assert [row["running"] for row in export["commits"] if row["board"] == "diesel"] == [1, 1, 0]
    stored = manifest.read((SAMPLES / "run_manifest_v1_on_off.json").read_bytes())
    assert stored.starts["diesel"].spell == -1
