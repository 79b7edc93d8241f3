"""Prices of any spread, and the word that a plan gets when the optimum shows it to be off."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gridgossip.cli import main
from gridgossip.fleet.outgoing import provision
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Simulation
from gridgossip.tuning.prices import PriceScale, price_levels
from rigs.cases import TOLERANCE
from rigs.everyday import everyday_fleet
from rigs.live import scenario_of
from rigs.sweeps import quick_first
from rigs.wide_prices import wide_fleet


def outage(price, capacity=10):
    grid = {"import_price": [0.1, 0.3, price, price, 0.4, 0.1], "import_max": 8}
    store = {"max": capacity, "initial": 2, "charge_max": 5, "discharge_max": 5}
    return {
        "demand": {"load": [1, 1, 2, 2, 1, 1]},
        "boards": {
            "mains": {"grid": grid | {"export_price": 0.05, "export_max": 3}},
            "battery": {"storage": store | {"charge_efficiency": 0.95}},
        },
    }


def solved(scenario, method="dac"):
    end = Simulation(scenario, Settings(method, max_rounds=3000)).run()
    assert end.converged
    return end


@pytest.mark.parametrize("price", [9, 99, 999, 99_999, 999_999, 1e12])
def test_an_outage_written_as_a_price_is_avoided_at_the_least_cost(price):
    assert solved(scenario_of(outage(price))).figures.cost == pytest.approx(0.62105, rel=1e-4)


def test_where_a_huge_price_must_be_paid_the_other_hours_are_still_planned_well():
    end = solved(scenario_of(outage(999_999, capacity=3)))
    assert end.plan.boards["battery"].stored[[0, 1, 3]] == pytest.approx([3, 3, 0], abs=1e-3)
    assert end.plan.price == pytest.approx([0.1, 0.3, 999_999, 999_999, 0.4, 0.1], rel=1e-2)


@pytest.mark.parametrize("seed", quick_first(range(12, 68), 8))
def test_prices_that_span_nine_decades(seed):
    end = solved(wide_fleet(seed), ("dac", "admm")[seed // 4 % 2])
    assert end.figures.error(end.optimum) <= TOLERANCE


@pytest.mark.parametrize("verb", ["simulate", "check"])
def test_a_huge_price_does_not_hide_the_ordinary_ones(verb, capsys):
    Path("boards.yaml").write_text(json.dumps(outage(999_999, capacity=3)), encoding="utf-8")
    assert main([verb]) == 0
    assert re.search(r"0\.10 +0\.30 |0\.1 to ", capsys.readouterr().out)


def test_the_fleets_of_that_test_do_span_nine_decades():
    spans = [np.ptp(np.log10(price_levels(wide_fleet(seed)))) for seed in range(60)]
    assert max(spans) > 9


def test_everyday_prices_are_told_as_they_are():
    for seed in range(20):
        bases = provision.Provisioner(everyday_fleet(seed), Settings(), 1, 1).bases
        assert bases.scale == PriceScale()


@pytest.fixture
def misled(monkeypatch):
    """Boards that are told one price for every slot settle well, on the wrong plan."""
    choose = provision.choose_bases
    flat = PriceScale(ceiling=1e-3)
    monkeypatch.setattr(provision, "choose_bases", lambda *a: replace(choose(*a), scale=flat))
    monkeypatch.setattr(PriceScale, "told", lambda self, prices: np.full(np.shape(prices), 0.2))
    Path("boards.yaml").write_text(json.dumps(outage(0.9)), encoding="utf-8")


@pytest.mark.usefixtures("misled")
def test_a_plan_that_the_optimum_shows_to_be_off_is_not_called_converged(capsys):
    assert main(["simulate", "--json"]) == 1
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert not result["converged"] and result["mismatch"] < 1e-4
    assert f"({100 * (result['cost'] / result['optimum'] - 1):.3g}%) above" in " ".join(err.split())


@pytest.mark.usefixtures("misled")
def test_a_set_number_of_rounds_is_not_held_to_the_optimum():
    assert main(["simulate", "--rounds", "200"]) == 0
