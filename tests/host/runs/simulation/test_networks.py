"""The boards keep the lines by themselves, and find the price at every bus."""

from dataclasses import replace

import numpy as np
import pytest

from gridgossip import reference
from gridgossip.errors import InputError
from gridgossip.model.plan import line_flows
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.runs.simulation.precision import every_operation_in_float32
from gridgossip.tuning.lines import Watch
from gridgossip_agent.protocol import topics, wire
from rigs.cases import TOLERANCE, case, error
from rigs.fleets import device_fleet, random_fleet
from rigs.live import farm, roll_to, scenario_of, send, simulation_of, wait
from rigs.networks import random_network, transmission_network
from rigs.scenarios import read

METHODS = ["dac", "admm"]


def solved(scenario, settings=None, faults=None):
    simulation = Simulation(scenario, settings, faults)
    end = simulation.run()
    assert end.converged, simulation.stop_rule.why_not
    assert error(scenario.without(end.missing), end.plan) <= TOLERANCE
    return simulation, end


@pytest.mark.parametrize("method", METHODS)
def test_the_boards_find_the_published_prices_of_the_pjm_system_in_float32(method):
    with every_operation_in_float32():
        _, end = solved(case("pjm5"), Settings(method))
    prices = [price for (price,) in end.plan.bus_prices.values()]
    assert prices == pytest.approx([16.98, 26.38, 30.00, 39.94, 10.00], abs=0.02)
    assert end.boards["g4"].price == pytest.approx([39.94], abs=0.02)
    assert end.round <= 300


@pytest.mark.parametrize("method", METHODS)
def test_the_weak_feeder_is_kept_through_loss_and_a_reboot(method):
    faults = Faults(loss=0.2, reboot=[("battery", 60)])
    _, end = solved(case("weak_feeder"), Settings(method), faults)
    noon = [end.plan.bus_prices[bus][12] for bus in ("barn", "house")]
    assert noon == pytest.approx([0, 0.24], abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_reach_the_reference_optimum(seed):
    method, draw = METHODS[seed % 2], device_fleet if seed % 3 == 2 else random_fleet
    choices = {"boards": 3 + seed % 3, "slots": 3, "two_way": method == "admm"}
    solved(random_network(seed, draw=draw, **choices), Settings(method))


def test_of_many_lines_the_boards_watch_those_that_their_own_plan_overloads():
    scenario = transmission_network(1, 30)
    assert not Watch.opening(scenario, can_grow=True).limits
    simulation, end = solved(scenario, Settings("admm"))
    watched = simulation.supervisor.provisioner.watch.limits
    assert 0 < len(watched) < len(Watch.opening(scenario, can_grow=False).limits)
    exact = reference.solve(scenario).plan.bus_prices
    assert np.ravel([*end.plan.bus_prices.values()]) == pytest.approx(
        np.ravel([*exact.values()]), abs=0.02
    )


def test_a_set_number_of_rounds_watches_every_line_that_could_bind():
    scenario = transmission_network(3, 14)
    simulation, end = solved(scenario, Settings("admm", rounds=120))
    assert end.round == 120 and not Watch.opening(scenario, can_grow=True).limits
    assert len(simulation.supervisor.provisioner.watch.limits) > 4


def test_a_board_is_told_only_its_own_factor_and_only_unit_r_the_room():
    simulation, _ = solved(case("pjm5"), Settings("admm"))
    for name in case("pjm5").boards:
        config, series = wire.unpack_config(simulation.broker.retained[topics.config("pjm5", name)])
        assert len(config["reliefs"]) == 1
        assert any(series["room0"]) == (name == "g1")


def test_the_line_is_still_kept_when_unit_r_leaves():
    _, end = solved(case("pjm5"), Settings("admm"), Faults(drop=[("g1", 40)]))
    assert end.missing == ["g1"]
    assert line_flows(end.scenario, end.plan)["de"] == pytest.approx([-240], abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_a_price_far_above_every_units_cost_is_found_and_not_taken_for_a_shortfall(method):
    # The two sources load the full line almost alike, so relieving it moves a lot of power.
    scenario = read("""
        network:
          loads: {c: 100}
          lines:
            ab: {from: a, to: b, reactance: 0.1}
            ac: {from: a, to: c, max: 45}
            bc: {from: b, to: c}
        boards:
          cheap: {bus: a, generator: {cost: {linear: 10}, max: 200}}
          dear: {bus: b, generator: {cost: {linear: 20}, max: 200}}
          small: {bus: c, generator: {cost: {linear: 5}, max: 10}}
    """)
    _, end = solved(scenario, Settings(method, max_rounds=4000))
    assert end.plan.bus_prices["c"] == pytest.approx([120], rel=1e-3)


def test_euler_is_refused():
    with pytest.raises(InputError, match="know no lines"):
        Simulation(case("pjm5"), Settings("euler"))


def wired(**limits):
    """The farm on a triangle, with its cheapest unit a line away from the load."""
    fleet = farm(topology="auto")
    fleet["demand"]["bus"] = "town"
    for name, board in fleet["boards"].items():
        board["bus"] = {"mains": "north", "gas": "town"}.get(name, "south")
    ends = {"direct": ("north", "town"), "west": ("north", "south"), "east": ("south", "town")}
    lines = {
        name: {"from": a, "to": b, "max": limits.get(name, 50)} for name, (a, b) in ends.items()
    }
    return fleet | {"network": {"lines": lines}}


def converged_flows(run):
    wait(run, lambda: run.supervisor.view.converged)
    snapshot = run.supervisor.view.snapshot(run.seconds)
    assert error(snapshot.scenario, snapshot.plan) <= TOLERANCE
    return {name: flow.max() for name, flow in line_flows(snapshot.scenario, snapshot.plan).items()}


def test_a_live_run_follows_streamed_limits_and_loads_and_edited_lines():
    run = simulation_of(wired())
    assert converged_flows(run)["direct"] > 2.5
    send(run, {"line": "direct", "max": 2})
    assert converged_flows(run)["direct"] == pytest.approx(2, abs=1e-3)
    send(run, {"bus": "north", "load": 3})
    roll_to(run, 3)
    assert converged_flows(run)["direct"] <= 2.001
    assert not run.supervisor.marks

    radial, steering = wired(direct=1), run.supervisor.steering
    del radial["network"]["lines"]["west"]
    steering.reconfigure(steering.prepare(scenario_of(radial)))
    flows = converged_flows(run)
    assert flows.keys() == {"direct", "east"} and flows["direct"] <= 1.001


def test_a_live_load_that_the_lines_cannot_carry_is_shed_with_the_line_named():
    run = simulation_of(wired(direct=2, east=2))
    send(run, {"load": 20})
    wait(run, lambda: run.supervisor.view.settled)
    assert not run.supervisor.view.converged
    text = run.supervisor.view.describe_shortfall()
    assert "kW short" in text and text.endswith("with lines direct and east full")
    send(run, {"load": 5})
    assert converged_flows(run)["direct"] <= 2.001


def test_an_overload_that_no_board_can_relieve_is_never_converged_and_marks_its_slot():
    fleet = wired()
    fleet["network"]["lines"]["spur"] = {"from": "town", "to": "hut", "max": 1}
    run = simulation_of(fleet)
    send(run, {"bus": "hut", "load": 1.5})
    roll_to(run, 2)
    assert not run.supervisor.view.converged
    assert run.supervisor.view.describe_shortfall().endswith("it overloads spur")
    assert run.supervisor.marks[0].why == "line spur was overloaded by 0.5 kW"


def test_a_network_whose_lines_cannot_bind_costs_the_boards_nothing():
    feeder = case("weak_feeder")
    lines = {"cable": replace(feeder.network.lines["cable"], max=20)}
    simulation, end = solved(replace(feeder, network=replace(feeder.network, lines=lines)))
    assert all(b.agent.planner.balance is b.agent.planner.unit for b in simulation.boards.values())
    assert end.plan.bus_prices["barn"] == pytest.approx(end.plan.bus_prices["house"])
