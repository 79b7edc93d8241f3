"""`--set`, and what else a user's method is told so that it needs no edit."""

import json
from pathlib import Path

import numpy as np
import pytest

from gridgossip import InputError, simulate
from gridgossip.cli import main
from rigs.cases import case, error
from rigs.live import farm, save, scenario_of
from rigs.paths import TESTS

FARM = scenario_of(farm(topology="two_way_ring"))
TELLING = """
import json

class Method:
    def __init__(self, unit):
        self.unit = unit

    def message(self):
        return {}

    def step(self, neighbours):
        unit, weights = self.unit, [each.weight for each in neighbours]
        print(json.dumps([unit.options, unit.fleet_size, unit.degree, weights]))
        return 1
"""


@pytest.fixture
def told(capsys):
    Path("telling.py").write_text(TELLING)
    return lambda: [
        json.loads(row) for row in capsys.readouterr().out.split("\n") if row[:2] == "[{"
    ]


def test_a_method_gets_each_option_as_what_it_looks_like(told):
    given = ["a=2", "b=.5", "c=1e-3", "d=True", "e=[1,2.5]", "f=heavy ball", "a=3"]
    words = [word for each in given for word in ("--set", each)]
    assert main(["simulate", str(save(farm())), "--method=telling.py", "--rounds=1", *words]) == 0
    wanted = {"a": 3, "b": 0.5, "c": 0.001, "d": True, "e": [1, 2.5], "f": "heavy ball"}
    assert [repr(row[0]) for row in told()] == [repr(wanted)] * 5


def test_a_method_knows_the_fleets_size_and_its_degree_as_boards_leave(told):
    options = {"stpe": np.float32(0.5)}
    result = simulate(FARM, method="telling.py", rounds=20, drop={"gas": 5}, options=options)
    rows = told()
    assert all(row[:3] == [{"stpe": 0.5}, 5, pytest.approx(sum(row[3]))] for row in rows)
    assert {row[2] for row in rows} == {1.0, 0.75}
    assert "stpe is set, but telling.py never mentions it" in result.notes


@pytest.mark.parametrize(("method", "options"), [("dac", {"nu": 0.05}), ("admm", {"kappa": 50})])
def test_a_built_in_method_takes_its_own_parameters(method, options):
    usual, slowed = (simulate(FARM, method=method, options=each) for each in ({}, options))
    assert slowed.converged and slowed.rounds > usual.rounds


def test_euler_takes_them_as_it_takes_its_flags(capsys):
    costs = []
    for words in ([], ["--step", "0.002"], ["--set", "step=0.002"]):
        main(["simulate", str(save(farm())), "--method=euler", "--rounds=9", "--json", *words])
        costs.append(json.loads(capsys.readouterr().out)["cost"])
    assert costs[0] != costs[1] == costs[2]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"options": {"kappa": 1}}, "dac has no parameter 'kappa'\n  fix: set one of nu, beta"),
        ({"options": {"nu": "fast"}}, "give a number from"),
        ({"options": {"nu": 0}}, "give a number from"),
        ({"options": {"nu": np.nan}}, "the option nu is nan"),
        ({"options": {"nu": 0.1}, "gains": "theorem"}, "leave out one"),
        ({"options": ["nu"]}, "give a dict"),
        ({"options": {"table": [0.5] * 999}}, "in the method's file"),
    ],
)
def test_an_option_that_cannot_be_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        simulate(FARM, **given)


@pytest.mark.parametrize("word", ["step", "step=", "=2", "step=0,5", "steps=[1,2"])
def test_what_could_be_misread_as_text_is_refused(word, capsys):
    with pytest.raises(SystemExit):
        main(["simulate", "--set", word])
    assert repr(word.partition("=")[2] if "," in word else word) in capsys.readouterr().err


def test_curtailed_sun_does_not_stall_a_method_with_fixed_steps():
    result = simulate(case("tabletop"), method=TESTS / "cases" / "tracking_admm.py", max_rounds=600)
    assert result.converged
    assert error(case("tabletop"), result) <= 1e-4
