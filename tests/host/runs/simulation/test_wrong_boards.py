"""A board whose gossip is wrong is named and taken out. An honest one never is."""

import pytest

from gridgossip import simulate
from gridgossip.fleet.watch import wrong_boards
from gridgossip.model.settings import Settings, method_named
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.runs.simulation.spoiling import KINDS
from gridgossip_agent.protocol import wire
from rigs.live import error_of, events, farm, scenario_of, simulation_of, wait
from rigs.paths import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "own_method" / "method.py"
FLEET = farm(topology="two_way_ring")
FARM = scenario_of(FLEET)


def named(run):
    return [event.board for event in events(run, "fault")]


def ends_without(run, *names):
    end = run.run()
    assert sorted(named(run)) == sorted(end.missing) == sorted(names)
    assert end.converged
    assert error_of(end.plan, farm(without=names)) <= 1e-4


def tamper(run, name, change):
    """From now on, `change` has its way with the whole of each message."""
    board = run.boards[name]
    publish = board.publish
    board.publish = lambda topic, payload, retain=False: publish(
        topic, change(payload) if topic.endswith("/gossip") else payload, retain
    )


@pytest.mark.parametrize(
    "method", ["dac", *(pytest.param(m, marks=pytest.mark.slow) for m in ("admm", EXAMPLE))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_the_board_is_named_and_the_survivors_reach_their_optimum(kind, method):
    faults = Faults(spoil={"gas": (10, kind)})
    ends_without(Simulation(FARM, Settings(method_named(method)), faults), "gas")


@pytest.mark.parametrize("kind", ["zero", "nan"])
def test_so_it_is_if_it_holds_the_demand_or_goes_wrong_at_rest(kind):
    ends_without(Simulation(FARM, faults=Faults(spoil={"mains": (9999, kind)})), "mains")


def test_two_are_found_on_a_bad_network_and_a_reboot_brings_neither_back():
    spoil = {"gas": (10, "noise"), "roof": (20, "bias")}
    faults = Faults(loss=0.3, delay=2, spoil=spoil, reboot=[("gas", 9999)])
    ends_without(Simulation(scenario_of(farm()), faults=faults), "gas", "roof")


def test_a_board_that_repeats_one_whole_message_for_ever_is_found():
    run, first = Simulation(FARM), []
    wait(run, lambda: run.supervisor.view.round >= 10)
    tamper(run, "gas", lambda payload: (first.append(payload), first[0])[1])
    ends_without(run, "gas")


def test_a_set_number_of_rounds_leaves_it_in():
    result = simulate(FARM, spoil={"gas": (10, "bias")}, rounds=300)
    assert [text[:12] for text in result.events] == ["gas is wrong"]
    assert "gas" in result.boards and not result.converged


def test_a_rolling_run_goes_on_without_it():
    day = simulate(FARM, spoil={"gas": (150, "zero")}, slots=5).committed
    assert day.boards["gas"].generation[0] > 0
    assert not day.boards["gas"].generation[-1]
    assert day.settled.all()
    assert sum(each.injection for each in day.boards.values()) == pytest.approx(day.load, abs=1e-3)


def not_finite(payload):
    return payload[: wire.GOSSIP_HEADER_SIZE] + b"\xff" * (len(payload) - wire.GOSSIP_HEADER_SIZE)


@pytest.mark.parametrize(
    ("method", "change"),
    [("dac", not_finite), ("dac", lambda p: p[:-8]), (EXAMPLE, lambda p: p[:-1] + b"?")],
    ids=["not finite", "too short", "no layout"],
)
def test_with_no_host_unusable_gossip_is_bypassed_like_silence(method, change):
    run = Simulation(FARM, Settings(method_named(method)))
    wait(run, lambda: run.supervisor.view.round >= 10)
    run.host_is_up = False
    tamper(run, "gas", change)
    others = [board.agent for name, board in run.boards.items() if name != "gas"]
    assert run.run_until(lambda: all(agent.rounds.settled for agent in others), 20)
    assert run.boards["roof"].agent.rounds.neighbourhood.lost == ["gas"]


def test_so_is_gossip_that_stays_in_a_slot_that_has_passed():
    run, first = simulation_of(FLEET, speed=3600 / 5), []
    run.host_is_up = False
    tamper(run, "gas", lambda payload: (first.append(payload), first[0])[1])
    roof = run.boards["roof"].agent
    assert run.run_until(lambda: roof.rounds.neighbourhood.lost == ["gas"], 20)


@pytest.mark.parametrize("seed", range(4))
def test_an_honest_board_is_never_named_however_often_it_is_checked(seed, monkeypatch):
    monkeypatch.setattr(wrong_boards, "_ROUNDS", 1)
    monkeypatch.setattr(wrong_boards, "_LONGEST_PATIENCE", 1)
    faults = Faults(
        loss=0.2 * seed,
        delay=3 * seed,
        duplicate=0.2,
        slow={"roof": 3},
        reboot=[("battery", at) for at in (0, 0, 0, 9, 10, 10, 11, 30)],
        drop=[("gas", 20)],
        rejoin=[("gas", 40)],
        no_repeats=seed == 1,
        bits=20 if seed == 2 else None,
    )
    run = Simulation(FARM, Settings(max_rounds=150), faults, seed)
    checked = set()
    run.broker.on_publish = lambda *_: checked.update(run.supervisor.wrong_boards.suspects)
    run.run()
    assert checked == FARM.boards.keys()
    assert not named(run)
