from dataclasses import replace

import numpy as np
import pytest

from gridgossip import reference
from gridgossip.errors import InputError
from gridgossip.files.scenario import load_scenario
from gridgossip.model.scenario import FlexibleLoad, Grid, Solar, Storage, Topology
from gridgossip.model.settings import Euler, Settings
from gridgossip.runs.simulation import Simulation
from gridgossip.tuning.gains import choose_gains, condition_11
from gridgossip.tuning.topology import build_graph
from gridgossip_agent.protocol import topics, wire
from rigs.cases import SMALL, TOLERANCE, Watched, case, error
from rigs.fleets import random_fleet
from rigs.small_fleets import board, fleet, generator, grid
from rigs.sweeps import quick_first


def solved(scenario, settings=None):
    end = Simulation(scenario, settings).run()
    assert end.converged
    assert error(scenario, end.plan) <= TOLERANCE
    return end


@pytest.mark.parametrize("name", SMALL)
def test_known_cases(name):
    solved(case(name))


def test_published_figures():
    assert solved(case("paper")).figures.cost == pytest.approx(201063.31, rel=1e-5)
    assert solved(case("soroudi_4unit")).figures.cost == pytest.approx(647964.46, rel=2e-5)
    assert solved(case("most_ramp")).plan.price == pytest.approx([25, 35, 30], abs=0.01)


@pytest.mark.parametrize(
    ("name", "method", "most"),
    [
        ("paper", "dac", 100),
        ("tabletop", "dac", 250),
        ("tabletop_96", "dac", 500),
        ("paper_two_way", "admm", 30),
    ],
)
def test_round_counts(name, method, most):
    assert 1 < Watched(case(name), Settings(method)).rounds_needed() <= most


@pytest.mark.slow
def test_96_boards_are_there_in_400_rounds():
    end = Simulation(case("rts_96"), Settings(rounds=400)).run()
    assert error(case("rts_96"), end.plan) <= TOLERANCE


@pytest.mark.parametrize("seed", quick_first(range(1000, 1040), 12))
def test_random_fleets_on_random_digraphs(seed):
    solved(random_fleet(seed))


@pytest.mark.parametrize("seed", quick_first(range(2000, 2015), 6))
def test_admm_on_random_fleets(seed):
    solved(random_fleet(seed, two_way=True), Settings("admm"))


def test_a_fleet_that_circles_its_optimum_at_full_gain():
    solved(random_fleet(151))


@pytest.mark.parametrize("shape", ["ring", "two_way_ring", "complete", "auto"])
def test_named_shapes_need_no_tuning(shape):
    solved(replace(random_fleet(3, boards=16, slots=3), topology=Topology(shape)))


def test_the_example_day_from_files(request):
    solved(load_scenario(request.config.rootpath / "examples/day_from_files/boards.yaml"))


ODD_FLEETS = {
    "one board": fleet([1, 3], a=board(generator(1, 0.5), Storage(max=5, initial=0))),
    "one cheap board among free ones": fleet(
        [1, 1, 5], sun=board(Solar(4.0)), diesel=board(generator(0.3, max=2)), house=board(load=0.1)
    ),
    "no fixed load": fleet(
        [0, 0], plant=board(generator(1, 0.1)), heater=board(FlexibleLoad(3.0, 0.2, 0.0, 9.0))
    ),
    "negative prices": fleet(
        [1, 1, 1],
        mains=board(grid([-0.1, 0.3, 0.2], -0.2, 3)),
        cell=board(storage=Storage(max=1.5, initial=0)),
    ),
    "a battery for a thousand slots": fleet(
        [1, 3, 2],
        plant=board(generator(1, 0.5)),
        lake=board(storage=Storage(2000, 1000, final=1000)),
    ),
    "a price spike": fleet(
        [1, 1, 2.5], base=board(generator(0.1, max=2)), peak=board(generator(90, max=1))
    ),
    "a slow ramp sets a high price": fleet(
        [1] * 11 + [2.9],
        base=board(generator(1, max=2)),
        dear=board(generator(9, max=1, ramp_up=0.1)),
    ),
    "the sun covers nearly everything": fleet(
        [3, 5.1, 4],
        mains=board(grid(0.3, import_max=40)),
        sun=board(Solar(4.0)),
        cell=board(storage=Storage(max=3, initial=0)),
    ),
    "exports dwarf the load": fleet(
        [1, 2, 1], mains=board(grid(0.3, 0.2, 5000, 5000)), plant=board(generator(0.1, 0.0001))
    ),
    "a solar farm with a small house": fleet(
        [5, 5, 5, 5],
        mains=board(grid(0.5, [0.05, 0.02, 0.1, 0.3], 500, 300)),
        sun=board(Solar([0, 500, 400, 0])),
        cell=board(storage=Storage(max=400, initial=0, charge_max=200, charge_efficiency=0.95)),
    ),
    "tiny numbers": fleet(
        [1e-4, 2e-4], a=board(generator(1e-5, 0.1)), b=board(generator(2e-5, 0.05))
    ),
}


@pytest.mark.parametrize("method", ["dac", "admm"])
@pytest.mark.parametrize("name", ODD_FLEETS)
def test_odd_fleets(name, method):
    solved(ODD_FLEETS[name], Settings(method))


@pytest.mark.parametrize("method", ["dac", "admm"])
def test_where_burning_energy_would_pay_the_plan_is_still_one_that_a_battery_can_follow(method):
    tabletop = case("tabletop")
    prices = tabletop.boards["mains"].source.import_price.copy()
    prices[6:14] = -0.3 * (1 + 0.3 * np.sin(np.arange(8)))
    source = Grid(prices, np.minimum(prices - 0.02, 0.06), np.full(24, 7.0), np.full(24, 2.0))
    mains = replace(tabletop.boards["mains"], source=source)
    battery = tabletop.boards["battery"]
    battery = replace(battery, storage=replace(battery.storage, discharge_max=3))
    scenario = replace(tabletop, boards=tabletop.boards | {"mains": mains, "battery": battery})
    bound, end = reference.solve(scenario), Simulation(scenario, Settings(method)).run()
    assert bound.burns
    assert end.converged
    assert max(end.figures.mismatch, end.figures.violation) <= TOLERANCE
    assert bound.cost < end.figures.cost < bound.cost + 0.05 * abs(bound.cost)


@pytest.mark.parametrize("seed", range(3))
def test_from_any_initial_state(seed):
    simulation, rng = Simulation(case("paper")), np.random.default_rng(seed)
    simulation.run_until(lambda: all(each.agent.rounds for each in simulation.boards.values()))
    for each in simulation.boards.values():
        method = each.agent.planner.method
        for values in (method.target, method.potential):
            for k in range(len(values)):
                values[k] = rng.normal(0, 100)
    assert error(case("paper"), simulation.run().plan) <= TOLERANCE


def test_gains_that_meet_the_theorem_converge():
    graph = build_graph(case("paper_two_way"))
    left, right = condition_11(graph, choose_gains(graph, "theorem"))
    assert left < right
    solved(case("paper_two_way"), Settings(gains="theorem"))


@pytest.mark.slow
def test_euler_reproduces_section_v_to_half_a_percent():
    end = Simulation(case("paper"), Settings("euler", rounds=10_000)).run()
    assert error(case("paper"), end.plan) <= 0.005
    assert not end.converged  # it chatters, and must not be called converged


def test_a_round_of_euler_is_equation_10():
    scenario = fleet([8], a=board(generator(2, 0.5, max=3)), b=board(generator(1, 0.25)))
    euler = Euler(epsilon=0.1, alpha=4, beta=10, nu1=0.5, nu2=0.3, step=0.01, initial=(4.0,))
    laplacian, load = np.array([[1, -1], [-1, 1]]), np.array([8, 0])
    injection, z, v = np.full(2, 4.0), np.zeros(2), np.zeros(2)
    for _ in range(50):
        slope = [2, 1] + np.array([1, 0.5]) * injection + (injection > [3, np.inf]) / 0.1
        injection, z, v = (
            injection + 0.01 * (-laplacian @ slope + 0.5 * z),
            z + 0.01 * (-4 * z - 10 * laplacian @ z - v + 0.3 * (load - injection)),
            v + 0.01 * 40 * laplacian @ z,
        )
    plan = Simulation(scenario, Settings("euler", rounds=50, euler=euler)).run().plan
    assert [each.injection[0] for each in plan.boards.values()] == pytest.approx(
        injection, rel=1e-5
    )


def test_admm_refuses_one_way_links():
    with pytest.raises(InputError, match=r"two-way links.*from g2 to g1[\s\S]*--method dac"):
        Simulation(case("paper"), Settings("admm"))


def test_a_run_cut_short_is_not_called_converged():
    simulation = Simulation(case("paper"), Settings(max_rounds=30))
    assert not simulation.run().converged
    assert "30 rounds" in simulation.stop_rule.why_not


def test_the_reference_answer_judges_and_never_steers(monkeypatch):
    honest = solved(case("paper"))
    wrong = replace(reference.solve(case("paper")), cost=1.0)
    monkeypatch.setattr(reference, "solve", lambda *_: wrong)
    misled = Simulation(case("paper")).run()
    assert (misled.optimum, misled.converged) == (1.0, False)
    assert (misled.round, misled.figures) == (honest.round, honest.figures)


def test_a_board_is_told_only_its_own_data_and_only_r_the_demand():
    simulation = Simulation(case("paper"), Settings(rounds=1))
    simulation.run()
    loads = {}
    for name in ("g1", "g9"):
        config, series = wire.unpack_config(
            simulation.broker.retained[topics.config("paper", name)]
        )
        loads[name] = np.array(series["load"]) * config["bases"]["power"]
    assert [row[0] for row in config["hears"]] == ["g10"]
    assert loads["g9"] == pytest.approx([90])
    assert loads["g1"] == pytest.approx(case("paper").demand + 10)


def test_one_small_publish_per_round_and_next_to_none_once_settled():
    simulation, sent = Simulation(case("tabletop")), []
    simulation.broker.on_publish = lambda topic, payload: sent.append((topic, len(payload)))
    rounds = simulation.run().round
    gossip = [size for topic, size in sent if topic.endswith("/roof/gossip")]
    assert set(gossip) == {9 * 24 + 24}
    assert rounds < len(gossip) <= rounds + 3
    assert len([topic for topic, _ in sent if "/boards/roof/" in topic]) < 1.25 * rounds
    simulation.run_until(lambda: False, seconds=5)
    sent.clear()
    simulation.run_until(lambda: False, seconds=60)
    assert len(sent) <= 4 * 60 * 1.2
    assert simulation.supervisor.view.round == rounds
