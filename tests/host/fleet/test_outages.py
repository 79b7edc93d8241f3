"""The mains fail: stores are spent on the load, and what must be shed is shed last."""

from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from gridgossip import reference, simulate
from gridgossip.cli.demo import CASES
from gridgossip.errors import InfeasibleError, InputError
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Simulation
from gridgossip.views.report import write_report
from gridgossip_agent.dispatch.units import battery
from rigs.chaos import Chaos, untruths
from rigs.live import scenario_of, send, wait
from rigs.shedding import needless_shedding

CUT, BACK = {"import_max": 0}, {"import_max": 8}


def home(slots=6, price=0.3, import_max=8, method="dac", **storage):
    storage = {"max": 20, "initial": 15, "charge_max": 3, "discharge_max": 3} | storage
    return {
        "name": "farm",
        "method": method,
        "horizon": {"slots": slots},
        "demand": {"load": 1},
        "boards": {
            "mains": {"grid": {"import_price": price, "import_max": import_max}},
            "battery": {"storage": storage},
        },
    }


def rolled(fleet, slots, inputs):
    """The log of a run that gets `inputs`, each as its slot begins."""
    with Chaos(fleet, speed=1e-3) as run:
        host = run.supervisor
        for slot in range(slots):
            wait(run, lambda slot=slot: host.clock.slot == slot and host.view.settled)
            if slot in inputs:
                send(run, inputs[slot])
                wait(run, lambda: host.view.settled)
            host.pace.step_slot()
        wait(run, lambda: host.clock.slot == slots and host.balance.is_up_to_date)
    assert not untruths(run.logged) and not needless_shedding(run.logged)
    return run.logged


def by_slot(log, key, board=None):
    totals = np.zeros(len(log.committed_minutes))
    for commit in log.commits:
        totals[commit.slot] += getattr(commit, key) * (board in (None, commit.board))
    return pytest.approx(totals.tolist(), abs=2e-3)


def planned(fleet):
    end = Simulation(scenario_of(fleet), Settings(fleet["method"])).run()
    assert end.converged
    return end


@pytest.mark.parametrize(("method", "final"), [("dac", {}), ("admm", {"final": 15})])
def test_a_battery_serves_the_load_until_it_is_empty_whatever_its_final(method, final):
    fleet = home(12, method=method, charge_efficiency=0.95, **final)
    log = rolled(fleet, 17, {0: CUT})
    assert by_slot(log, "storage") == [-1] * 15 + [0] * 2
    assert by_slot(log, "unserved") == [0] * 15 + [1] * 2
    assert not log.marks


def test_the_check_for_needless_shedding_finds_a_battery_that_keeps_its_charge(monkeypatch):
    monkeypatch.setattr(battery, "_UNDER_THE_CAP", 2)
    with pytest.raises(AssertionError, match="battery could have given"):
        rolled(home(backup=15), 1, {0: CUT})


@pytest.mark.slow
@pytest.mark.parametrize("hour", [3, 16, 19])
def test_the_tabletop_rides_through_four_hours_with_no_mains(hour):
    fleet = YAML(typ="safe").load(CASES / "tabletop.yaml") | {"name": "farm"}
    log = rolled(fleet, hour + 4, {hour: CUT | {"export_max": 0}})
    assert by_slot(log, "unserved") == [0] * (hour + 4)
    assert not log.marks and max(replan.rounds for replan in log.replans) < 1000


def test_min_stays_hard_in_an_outage():
    log = rolled(home(min=13), 4, {0: CUT})
    assert by_slot(log, "stored") == [14, 13, 13, 13]


def test_one_plan_refuses_a_final_that_it_cannot_meet():
    with pytest.raises(InfeasibleError):
        reference.solve(scenario_of(home(import_max=0, final=15)))


def test_backup_is_kept_at_any_price_spent_in_an_outage_and_refilled_at_once():
    fleet = home(price=[0.1, 0.9, 0.9, 0.9, 0.9, 0.1], initial=4, max=5, backup=4, charge_max=1)
    log = rolled(fleet, 8, {3: CUT, 5: BACK})
    assert log.commits and by_slot(log, "unserved") == [0] * 8
    stored = [commit.stored for commit in log.commits if commit.board == "battery"]
    assert stored[0] == pytest.approx(5, abs=2e-3) and min(stored[:3]) > 4 - 2e-3
    assert np.diff(stored[2:7]) == pytest.approx([-1, -1, 1, 1], abs=2e-3)


def test_a_dear_diesel_runs_before_backup_is_spent():
    fleet = home(import_max=0, initial=6, backup=6)
    fleet["boards"]["diesel"] = {"generator": {"cost": {"linear": 5}, "max": 0.75}}
    end = planned(fleet)
    assert end.plan.boards["diesel"].generation == pytest.approx([0.75] * 6, abs=1e-3)
    assert end.optimum_is_bound


@pytest.mark.parametrize("method", ["dac", "admm"])
def test_one_plan_keeps_backup_but_for_an_outage_that_it_foresees(method):
    keys = {"initial": 3, "max": 4, "backup": 3, "charge_max": 1, "method": method}
    prices = [0.1, 0.5, 0.5, 0.5, 0.5, 0.4]
    fair = planned(home(price=prices, **keys))
    assert fair.plan.boards["battery"].stored.min() == pytest.approx(3, abs=1e-3)
    assert fair.figures.cost == pytest.approx(2.1, abs=1e-3) == fair.optimum
    assert not fair.optimum_is_bound
    cut = planned(home(price=prices, import_max=[8, 0, 0, 0, 8, 8], **keys))
    assert cut.plan.boards["battery"].stored == pytest.approx([4, 3, 2, 1, 2, 3], abs=1e-3)


def test_the_report_calls_a_bound_by_its_name():
    simulate(scenario_of(home(import_max=0, backup=12)), log="run.sqlite")
    page = write_report(Path("run.sqlite")).read_text(encoding="utf-8")
    assert ">lower bound<" in page and ">optimum</dt>" not in page


def test_a_store_that_starts_below_its_backup_fills_at_full_rate():
    end = planned(home(price=[0.9, 0.9, 0.1, 0.1, 0.1, 0.1], initial=1, backup=6))
    assert end.plan.boards["battery"].stored[:2] == pytest.approx([4, 6], abs=1e-3)
    assert end.figures.error(end.optimum) < 1e-4


def test_power_that_a_store_must_take_and_nobody_has_is_marked():
    log = rolled(home(initial=2, min=2, use=0.5), 2, {0: CUT})
    assert [mark.why for mark in log.marks] == [
        "a store or a load had to take 0.5 kW that no board could supply"
    ] * 2


def test_an_outage_can_be_streamed_as_a_huge_price():
    fleet = home(price=[0.1, 0.2, 0.3, 0.3, 0.4, 0.1], initial=0, max=1.5, charge_max=1)
    log = rolled(fleet, 5, {0: {"slot": 2, "import_price": [999_999] * 2}})
    stored = [commit.stored for commit in log.commits if commit.board == "battery"]
    assert [*stored[:2], stored[3]] == pytest.approx([1, 1.5, 0], abs=1e-3)
    prices = [commit.price for commit in log.commits if commit.board == "battery"]
    assert prices == pytest.approx([0.1, 0.2, 999_999, 999_999, 0.4], rel=1e-3)
    assert sum(commit.cost for commit in log.commits) == pytest.approx(500_000.4, rel=1e-4)


def test_a_backup_above_max_is_refused():
    with pytest.raises(InputError, match=r"(?s)80 is above max 20.*not a percentage"):
        scenario_of(home(backup=80))
