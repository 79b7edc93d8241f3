"""One plan for a fleet with on/off units, from the real agents."""

import json

import numpy as np
import pytest

import gridgossip
from gridgossip.cli import main
from gridgossip.runlog import read_run
from rigs.live import save, scenario_of
from rigs.on_off_fleets import on_off_document, on_off_fleet, tight_fleet
from rigs.paths import REPOSITORY

OWN = str(REPOSITORY / "examples" / "own_method" / "method.py")


def backed(load, price=1.0, **generator):
    """A diesel beside mains that can meet any load."""
    unit = {"min": 2, "max": 8, "cost": {"constant": 1, "linear": 0.3}, "on_off": {}} | generator
    boards = {"mains": {"grid": {"import_price": price}}, "diesel": {"generator": unit}}
    return {"demand": {"load": load}, "boards": boards}


def solved(fleet, method="admm", **options):
    result = gridgossip.simulate(scenario_of(fleet), method=method, **options)
    assert result.converged
    return result


@pytest.mark.parametrize("method", ["dac", "admm", OWN], ids=["dac", "admm", "own"])
def test_any_method_runs_it_only_where_that_pays(method):
    result = solved(backed([1, 6, 6, 1], on_off={"start_cost": 0.5}), method)
    assert result.boards["diesel"].running.tolist() == [False, True, True, False]
    assert result.cost == pytest.approx(2 + 0.5 + 2 * (1 + 6 * 0.3), rel=1e-4)
    assert result.optimum == pytest.approx(result.cost, rel=1e-4)


def test_it_starts_and_stops_within_its_minimum_or_its_ramp():
    result = solved(backed([1, 8, 8, 8, 8, 8, 1], ramp_up=1, ramp_down=3))
    assert result.boards["diesel"].generation == pytest.approx([0, 2, 3, 4, 5, 3, 0], abs=1e-3)


def test_with_no_minimum_it_idles_rather_than_start_again():
    fleet = backed([6, 0, 6], min=0, on_off={"start_cost": 2, "least_off": 2})
    assert solved(fleet).boards["diesel"].running.all()


def test_a_relay_switches_a_load_on_for_its_least_time():
    pump = {"flexible_load": {"value": 0.3, "min": 2, "max": 2, "on_off": {"least_on": 2}}}
    mains = {"grid": {"import_price": [0.9, 0.1, 0.35, 0.9, 0.25, 0.9]}}
    result = solved({"demand": {"load": 1}, "boards": {"mains": mains, "pump": pump}})
    assert result.boards["pump"].generation == pytest.approx([0, -2, -2, 0, 0, 0], abs=1e-4)


def test_it_runs_for_the_price_behind_a_full_line():
    fleet = backed([1, 6], price=0.1)
    fleet["network"] = {"lines": {"cable": {"from": "town", "to": "barn", "max": 3}}}
    fleet["demand"]["bus"] = fleet["boards"]["diesel"]["bus"] = "barn"
    fleet["boards"]["mains"]["bus"] = "town"
    assert solved(fleet).boards["diesel"].generation == pytest.approx([0, 3], abs=1e-3)


def test_units_take_turns_though_gossip_is_lost():
    result = solved(on_off_document(2, horizon=(4, 60)), loss=0.2)
    assert result.cost < 1.15 * result.optimum


def test_the_others_decide_again_when_a_unit_is_lost_after_they_have_settled():
    fleet = backed([6, 6])
    spare = fleet["boards"]["diesel"]["generator"] | {"cost": {"constant": 2, "linear": 0.3}}
    fleet["boards"]["spare"] = {"generator": spare}
    assert not solved(fleet).boards["spare"].running.any()
    assert solved(fleet, drop={"diesel": 5000}).boards["spare"].running.all()


def test_the_result_and_the_report_give_the_starts_and_own_up_to_the_gap(capsys):
    file = str(save(backed([1, 6, 6, 1, 6])))
    assert main(["simulate", file, "--log", "a.sqlite"]) == 0
    said = capsys.readouterr().out
    assert "diesel runs for 3 h with 2 starts, in slots 2 to 3 and 5" in said
    assert "not proven best: this plan costs 0.0% more" in said
    assert main(["simulate", file, "--json", "--float32"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["boards"]["diesel"]["running"] == [False, True, True, False, True]
    assert "running" not in result["boards"]["mains"] and not result["optimum_is_bound"]
    assert read_run("a.sqlite").plan.boards["diesel"].running.sum() == 3
    assert main(["report", "a.sqlite", "-o", "a.html"]) == 0
    with open("a.html", encoding="utf-8") as page:
        assert "2 starts, 3 h running" in page.read()


@pytest.mark.parametrize("command", ["simulate", "check"])
def test_a_load_that_no_starts_and_stops_can_meet_is_exit_3(command, capsys):
    fleet = backed([6, 0.5, 6])
    del fleet["boards"]["mains"]
    assert main([command, str(save(fleet))]) == 3
    said = capsys.readouterr().err
    assert "shortfall of 0.5 kW in slot 2" in said and "least output" in said


def test_euler_is_refused(capsys):
    assert main(["simulate", str(save(backed([1]))), "--method", "euler"]) == 2
    assert "no unit starts or stops" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_day_of_each_kind_is_near_its_optimum(seed):
    result = gridgossip.simulate(on_off_fleet(seed, horizon=(24, 60)), method="admm")
    assert result.converged and result.cost <= 1.15 * result.optimum


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_tight_fleet_with_ramps_and_curved_costs_meets_its_load(seed):
    fleet = tight_fleet(seed)
    result = gridgossip.simulate(fleet, method="admm")
    supplied = np.sum([each.injection for each in result.boards.values()], axis=0)
    assert result.converged and supplied == pytest.approx(fleet.total_load, abs=1e-3)
    assert result.cost >= result.optimum - 1e-3 * abs(result.optimum)
