"""The fault table, seeded. ../live has the same faults on a real broker."""

from dataclasses import replace

import numpy as np
import pytest

from gridgossip.errors import InputError
from gridgossip.model.settings import Settings
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.tuning.topology import build_graph
from gridgossip_agent.gossip.neighbours import bypass
from rigs.cases import SMALL, TOLERANCE, Watched, case, error
from rigs.fleets import random_fleet
from rigs.sweeps import quick_first

BOTH_METHODS = [("paper", "dac"), ("paper_two_way", "admm")]


def survives(scenario, faults, method="dac", gone=(), seed=0):
    simulation = Simulation(scenario, Settings(method), faults, seed)
    end = simulation.run()
    assert end.converged, simulation.stop_rule.why_not
    assert error(scenario.without(gone), end.plan) <= TOLERANCE
    return simulation


def kinds(simulation):
    return [(event.kind, event.board) for event in simulation.recorder.events]


@pytest.mark.parametrize(
    ("name", "method"), [*((n, "dac") for n in SMALL), ("paper_two_way", "admm")]
)
@pytest.mark.slow
def test_loss_at_most_doubles_the_rounds(name, method):
    clean = Watched(case(name), Settings(method)).rounds_needed()
    assert (
        Watched(case(name), Settings(method), Faults(loss=0.3), seed=1).rounds_needed() <= 2 * clean
    )


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.slow
def test_loss_delay_duplicates_and_a_reboot_of_r_together(name):
    holder = case(name).demand_board
    simulation = survives(case(name), Faults(0.3, 5, 0.2, reboot=[(holder, 25)]))
    assert ("lost", holder) in kinds(simulation)
    dropped = [board.agent.telemetry.dropped for board in simulation.boards.values()]
    assert sum(each.get("duplicate", 0) + each.get("out_of_date", 0) for each in dropped) > 5


@pytest.mark.parametrize("seed", quick_first(range(12), 4))
def test_random_fleets_with_every_fault(seed):
    scenario, rng = random_fleet(3000 + seed, two_way=seed % 2), np.random.default_rng(seed)
    a, b, c = (str(name) for name in rng.choice(list(scenario.boards), 3))
    faults = Faults(0.3, 5, 0.1, {a: 3}, reboot=[(b, 20)], drop=[(c, 40)], rejoin=[(c, 70)])
    survives(scenario, faults, "admm" if seed % 4 == 1 else "dac", seed=seed)


@pytest.mark.parametrize(("name", "method"), BOTH_METHODS)
def test_a_board_ten_times_slower(name, method):
    prompt = survives(case(name), Faults(), method)
    assert survives(case(name), Faults(slow={"g9": 10}), method).seconds > 5 * prompt.seconds


@pytest.mark.parametrize(("name", "method"), BOTH_METHODS)
@pytest.mark.parametrize("gone", ["g1", "g5", "g9", "g10", "g9 g10", "g1 g2 g5"])
def test_the_survivors_reach_their_own_optimum(name, method, gone):
    faults = Faults(drop=[(each, 15 + 5 * k) for k, each in enumerate(gone.split())])
    survives(case(name), faults, method, gone.split())


@pytest.mark.parametrize(("name", "method"), BOTH_METHODS)
def test_faults_set_for_after_the_fleet_has_settled_still_strike(name, method):
    faults = Faults(drop=[("g1", 5000)], rejoin=[("g1", 6000)], reboot=[("g7", 7000)])
    simulation = survives(case(name), faults, method)
    struck = [each for each in kinds(simulation) if each[0] in ("lost", "joined")]
    assert struck == [("lost", "g1"), ("joined", "g1"), ("lost", "g7"), ("joined", "g7")]


@pytest.mark.parametrize("method", ["dac", "admm"])
def test_a_lone_survivor(method):
    scenario = replace(case("most_ramp"), demand=np.array([420.0, 480, 490]))
    survives(scenario, Faults(drop=[("g2", 10)]), method, ["g2"])


def test_the_same_seed_gives_the_same_run():
    ends = [Simulation(case("paper"), None, Faults(0.3, 5), seed).run() for seed in (1, 1, 2)]
    first, again, other = ((end.seconds, end.figures) for end in ends)
    assert first == again != other


@pytest.mark.parametrize("seed", range(20))
def test_a_bypass_is_the_schur_complement_of_the_laplacian(seed):
    graph, rng = build_graph(random_fleet(seed, boards=8, slots=1)), np.random.default_rng(seed)
    lost = rng.permutation(8) < 1 + seed % 5
    names, laplacian = np.array(graph.names), graph.laplacian()
    kept = laplacian[~lost]
    expected = kept[:, ~lost] - kept[:, lost] @ np.linalg.solve(
        laplacian[lost][:, lost], laplacian[lost][:, ~lost]
    )
    for row, name in zip(expected, names[~lost], strict=True):
        weights = bypass(dict(graph.hears[name]), {k: dict(graph.hears[k]) for k in names[lost]})
        others = names[~lost] != name
        assert [weights.get(j, 0) for j in names[~lost][others]] == pytest.approx(-row[others])


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        (Faults(loss=1), "loss"),
        (Faults(reboot=[("g99", 5)]), "no board 'g99'"),
        (Faults(rejoin=[("g1", 5)]), "before it has left"),
        (Faults(drop=[("g1", 5), ("g2", 6)]), "every board"),
    ],
)
def test_impossible_faults_are_refused(faults, words):
    with pytest.raises(InputError, match=words):
        Simulation(case("most_ramp"), faults=faults)
