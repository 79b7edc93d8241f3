"""An open line carries nothing, and each island keeps its own balance at its own price."""

import json
from dataclasses import replace

import pytest

from gridgossip import reference
from gridgossip.errors import InfeasibleError, InputError
from gridgossip.fleet.incoming.inputs import parse_input
from gridgossip.model.plan import line_flows, network_json
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.runs.simulation.precision import every_operation_in_float32
from rigs.cases import TOLERANCE, error
from rigs.live import events, roll_to, scenario_of, send, simulation_of
from rigs.networks import random_islands
from rigs.small_networks import islands, parallel

METHODS = ["dac", "admm"]


def solved(scenario, method="dac"):
    simulation = Simulation(scenario, Settings(method))
    end = simulation.run()
    assert end.converged, simulation.stop_rule.why_not
    assert error(scenario, end.plan) <= TOLERANCE
    return end


def test_a_limit_of_zero_in_a_loop_stops_the_whole_loop_and_the_warning_names_open():
    scenario = scenario_of(parallel(max=[5, 0, 0, 5]))
    assert solved(scenario).figures.cost == pytest.approx(5.20, rel=1e-4)
    (note,) = scenario.notes
    assert note.startswith("network.lines.b:") and "`open: true`" in note


def test_a_limit_of_zero_outside_any_loop_needs_no_warning():
    fleet = parallel(max=0)
    fleet["network"]["lines"]["a"]["open"] = True
    assert not scenario_of(fleet).notes


def test_an_open_line_leaves_the_whole_flow_to_the_other():
    scenario = scenario_of(parallel(max=[5, 0, 0, 5], open=True, phase_shift=5))
    end = solved(scenario)
    assert end.figures.cost == pytest.approx(1.70, rel=1e-4) and not scenario.notes
    lines = network_json(scenario, end.plan)["lines"]
    assert lines["a"]["flow"] == pytest.approx([4, 5, 5, 4], abs=1e-3)
    assert lines["b"] == {"flow": [0, 0, 0, 0], "congested": False, "open": True}


@pytest.mark.parametrize("method", METHODS)
def test_each_island_has_its_own_price_in_float32(method):
    with every_operation_in_float32():
        end = solved(scenario_of(islands()), method)
    assert end.figures.cost == pytest.approx(3.00, rel=1e-4)
    prices = {bus: each[0] for bus, each in end.plan.bus_prices.items()}
    assert prices == pytest.approx({"hill": 0.05, "town": 0.05, "isle": 0.5, "pier": 0.5}, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_an_island_that_is_short_sheds_its_own_load_and_no_other(method):
    scenario = scenario_of(islands(pier=[1, 5, 1, 1]))
    simulation = Simulation(scenario, Settings(method))
    end = simulation.run()
    assert not end.converged and end.shortfall == pytest.approx([0, 2, 0, 0], abs=2e-3)
    assert end.plan.boards["wind"].generation == pytest.approx([4, 6, 6, 4], abs=2e-3)
    assert end.plan.bus_prices["town"] == pytest.approx([0.05] * 4, abs=1e-3)
    assert line_flows(scenario, end.plan)["c"] == pytest.approx([1, 3, 1, 1], abs=2e-3)
    assert simulation.stop_rule.why_not.endswith("on the island of isle and pier")
    with pytest.raises(InfeasibleError, match=r"island of isle and pier.*\n.*2 kW in slot 2"):
        reference.solve(scenario)


def test_a_surplus_on_one_island_hides_no_shortfall_on_another():
    fleet = islands(pier=5, town=4)
    fleet["boards"]["diesel"]["generator"]["min"] = 6
    end = Simulation(scenario_of(fleet)).run()
    assert not end.converged and end.shortfall == pytest.approx([2] * 4, abs=5e-3)
    assert end.figures.mismatch == pytest.approx(2 / 9, abs=1e-3)


def test_an_island_that_loses_its_last_board_goes_dark_and_has_no_price():
    faults = Faults(drop=[("gen2", 20)])
    end = Simulation(scenario_of(islands()), None, faults).run()
    assert end.shortfall == pytest.approx([1] * 4) and end.at_rest
    assert end.figures.cost == pytest.approx(1.0, rel=1e-3)
    assert end.plan.bus_prices.keys() == {"hill", "town"}


def test_a_load_on_an_island_with_no_board_is_refused_for_one_plan():
    fleet = islands()
    fleet["network"]["lines"]["c"]["open"] = True
    with pytest.raises(InfeasibleError, match=r"island of pier.*it has no board"):
        reference.solve(scenario_of(fleet))
    fleet["network"]["loads"]["pier"] = 0
    assert solved(scenario_of(fleet)).figures.cost == pytest.approx(1.0, rel=1e-4)


def test_with_every_line_open_each_bus_is_an_island():
    scenario = scenario_of(parallel())
    apart = replace(scenario, network=scenario.network.switched({"a": True, "b": True}))
    assert solved(apart).figures.cost == pytest.approx(20 * 0.4, rel=1e-4)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]
)
def test_random_islands_reach_the_optimum(seed):
    solved(random_islands(seed, 2 + seed % 2, boards=3, slots=3), METHODS[seed % 2])


def served(run, slot):
    """Each board's generation, and all that went unserved, in a committed slot."""
    commits = [commit for commit in run.commits if commit.slot == slot]
    powers = {commit.board: commit.generation for commit in commits}
    return pytest.approx(powers | {"unserved": sum(c.unserved for c in commits)}, abs=3e-3)


def test_an_input_opens_and_closes_a_line_in_a_rolling_run():
    fleet = islands(town=9)
    run = simulation_of(fleet)
    for slot, (line, is_open, wind, diesel, gen2, unserved) in enumerate(
        [
            ("b", True, 5, 4, 1, 0),
            ("a", True, 0, 8, 1, 1),
            ("c", True, 0, 8, 0, 2),  # the pier has no board
            ("b", False, 5, 4, 0, 1),
            ("c", False, 5, 4, 1, 0),
            ("a", False, 7.5, 1.5, 1, 0),
        ]
    ):
        send(run, {"line": line, "open": is_open})
        roll_to(run, slot + 1)
        expected = {"wind": wind, "diesel": diesel, "gen2": gen2, "unserved": unserved}
        assert expected == served(run, slot)
    assert not run.supervisor.marks
    assert events(run, "input")[1].text == "line a opened: 3 islands"


def test_a_streamed_limit_of_zero_in_a_loop_gets_the_warning_too():
    run = simulation_of(parallel())
    send(run, {"line": "b", "max": 0})
    assert events(run, "note")[-1].text.endswith('send "open": true.')


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ({"line": "a", "open": 1}, "send true or false"),
        ({"line": "a", "open": [True, False]}, "send true or false"),
        ({"line": "z", "open": True}, "there is no line 'z'"),
        ({"line": "a", "open": True, "slot": 3}, "switched at once"),
        ({"bus": "town", "open": True}, "a bus has no series 'open'"),
        ({"open": True}, "open is for a line"),
    ],
)
def test_a_switch_that_makes_no_sense_is_refused(message, words):
    with pytest.raises(InputError, match=words):
        parse_input(json.dumps(message), scenario_of(parallel()), 0)
