"""`--gains boards`: the boards measure their graph, and choose ν."""

import random

import pytest

from gridgossip import InputError, make_scenario, simulate
from gridgossip.boards.emulation import RUNTIMES
from gridgossip.model.settings import Settings
from gridgossip.runs.live import RunOptions, Session
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip_agent.protocol import wire
from rigs.cases import SMALL, case, error
from rigs.links import micropython
from rigs.live import farm, scenario_of

BY_BOARDS = Settings(gains="boards", max_rounds=4000)


def generators(count, topology):
    chance = random.Random(count)
    costs = [{"linear": 1 + chance.random(), "quadratic": 0.1} for _ in range(count)]
    return make_scenario(
        topology=topology,
        demand={"load": [3 * count, 5 * count]},
        boards={f"g{i}": {"generator": {"cost": cost, "max": 8}} for i, cost in enumerate(costs)},
    )


def the_one_nu(run):
    (nu,) = {board.agent.planner.method.nu for board in run.boards.values() if board.connected}
    return nu


def settle(scenario, faults=None):
    run = Simulation(scenario, BY_BOARDS, faults)
    end = run.run()
    assert end.converged
    assert error(end.scenario, end.plan) <= 1e-4
    return run


def keeps_up_with_the_host(scenario):
    run = settle(scenario)
    assert 0 < the_one_nu(run) <= 0.7
    assert run.recorder.events[-1].text == f"the boards chose ν = {the_one_nu(run):.3g}"
    assert run.supervisor.view.round <= 2 * simulate(scenario).rounds + 100


@pytest.mark.parametrize(("count", "topology"), [(1, "ring"), (6, "ring"), (12, "two_way_ring")])
def test_the_boards_agree_on_a_gain_that_is_about_as_good_as_the_hosts(count, topology):
    keeps_up_with_the_host(generators(count, topology))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SMALL, "one-way ring of 16"])
def test_so_they_do_on_every_small_case(name):
    keeps_up_with_the_host(case(name) if name in SMALL else generators(16, "ring"))


def test_the_host_sends_nothing_that_follows_from_nu():
    run = settle(generators(3, "ring"))
    configs = [each for topic, each in run.broker.retained.items() if "/config/" in topic]
    assert [set(wire.unpack_config(each)[0]["gains"]) for each in configs] == 3 * [
        {"beta", "gamma", "tau", "degree", "index", "boards", "hops"}
    ]


def test_lost_messages_do_not_make_them_bolder_than_the_host():
    ring = generators(6, "ring")
    lossy = settle(ring, Faults(loss=0.6, delay=2, duplicate=0.1))
    assert the_one_nu(lossy) <= lossy.supervisor.provisioner.gains.nu


def test_they_measure_again_when_the_graph_changes():
    ring, gone = generators(6, "ring"), [("g2", 120)]
    whole = the_one_nu(settle(ring))
    assert the_one_nu(settle(ring, Faults(drop=gone))) > 1.3 * whole
    back = settle(ring, Faults(drop=gone, rejoin=[("g2", 200)]))
    assert the_one_nu(back) == pytest.approx(whole, rel=0.15)


def test_a_board_that_reboots_unnoticed_learns_it_from_its_neighbours():
    run = settle(generators(6, "ring"))
    nu = the_one_nu(run)
    run.boards["g3"].unplug(will=False)
    run.plug_in("g3")
    agent = run.boards["g3"].agent
    assert run.run_until(lambda: agent.rounds and agent.rounds.done, 10)
    assert agent.planner.method.nu == nu
    assert run.run_until(lambda: agent.rounds.settled and run.supervisor.view.converged, 60)
    assert the_one_nu(run) == nu


def test_a_rolling_run_keeps_its_gain_from_slot_to_slot():
    fleet = scenario_of(farm())
    ours, hosts = (simulate(fleet, slots=3, gains=g).committed for g in ("boards", "auto"))
    assert ours.settled.all()
    assert ours.cost == pytest.approx(hosts.cost, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("runtime", RUNTIMES)
def test_over_a_broker(runtime):
    if runtime == "micropython":
        micropython()
    fleet = scenario_of(farm())
    with Session(fleet, BY_BOARDS, RunOptions(runtime=runtime)) as session:
        end = session.run()
    assert end.converged
    assert error(fleet, end.plan) <= 1e-4


def test_only_dac_has_such_a_gain():
    with pytest.raises(InputError, match="only for dac"):
        simulate(generators(3, "auto"), method="admm", gains="boards")
