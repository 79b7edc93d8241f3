"""The outputs follow a change long before the fleet settles, and do not swing on the way."""

from statistics import median

import pytest

from rigs.cases import case
from rigs.everyday import everyday_fleet
from rigs.load_step import respond


@pytest.mark.parametrize("method", ["dac", "admm"])
def test_the_tabletop_answers_within_20_rounds_and_does_not_swing(method):
    response = respond(case("tabletop"), method)
    assert response.rounds <= 20
    assert response.swing < 0.02


def test_in_a_network_the_outputs_wait_for_a_plan_that_keeps_the_lines():
    response = respond(case("weak_feeder"))
    assert response.rounds >= response.rounds_to_settle - 2
    assert response.swing < 1e-3


@pytest.mark.slow
def test_everyday_fleets_answer_within_25_rounds():
    responses = [respond(everyday_fleet(seed, horizon=(24, 60))) for seed in range(400, 420)]
    assert median(each.rounds for each in responses) <= 25
    assert median(each.swing for each in responses) < 0.01
