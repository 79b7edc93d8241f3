"""A user's own method, with the one in examples/ as the sound one."""

import json
import subprocess
from pathlib import Path

import pytest

import gridgossip
from gridgossip.boards.emulation import RUNTIMES
from gridgossip.boards.firmware_files import AGENT_FOLDER
from gridgossip.cli import main
from gridgossip.fleet.outgoing.provision import Orders, Provisioner, Start
from gridgossip.model.settings import Settings, method_named
from gridgossip.runs.simulation import Simulation
from gridgossip_agent import user_code
from gridgossip_agent.protocol import topics, wire
from rigs.cases import case, error, error_of_json
from rigs.links import micropython
from rigs.live import ROOT, events, farm, save, scenario_of, session_of, settles_on, wait
from rigs.paths import REPOSITORY, SAMPLES

EXAMPLE = REPOSITORY / "examples" / "own_method" / "method.py"
WITHIN = 1e-3
SOLVE = "self.injection, self.price = self.unit.solve(target, step)"
MESSAGE = 'return {"price": self.price, "total": self.total}'
RESIDUAL = "return max(abs(value) for value in gap + mismatch)"


def variant(old="", new=""):
    """The example with one change, and the number of the line that has it."""
    text = EXAMPLE.read_text(encoding="utf-8")
    Path("mine.py").write_text(text.replace(old, new, 1), encoding="utf-8")
    return text[: text.index(old)].count("\n") + 1


@pytest.fixture
def command(capsys):
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


@pytest.mark.parametrize("name", ["paper", "wood_wollenberg"])
def test_the_example_settles_on_quadratic_fleets(name):
    result = gridgossip.simulate(case(name), method=EXAMPLE, max_rounds=600)
    assert result.converged
    assert error(case(name), result) <= WITHIN


def test_the_example_survives_every_fault_in_a_boards_arithmetic():
    result = gridgossip.simulate(
        scenario_of(farm()),
        method=EXAMPLE,
        max_rounds=2000,
        loss=0.2,
        delay=2,
        duplicate=0.1,
        reboot={"battery": 30},
        drop={"gas": 60},
        float32=True,
    )
    assert result.converged
    assert error(scenario_of(farm(without=["gas"])), result) <= WITHIN


@pytest.mark.parametrize("shifts", [True, False])
def test_a_rolling_run_commits_what_dac_does(shifts):
    variant("def shift(", "def shift(" if shifts else "def unused(")
    own, dac = (
        gridgossip.simulate(scenario_of(farm()), method=method, slots=2, max_rounds=2000).committed
        for method in ("mine.py", "dac")
    )
    assert own.settled.all()
    assert own.cost == pytest.approx(dac.cost, rel=WITHIN)


def test_a_method_that_knows_nothing_of_lines_keeps_their_limits():
    def unit(bus, price):
        return {"bus": bus, "generator": {"cost": {"linear": price, "quadratic": 0.1}, "max": 10}}

    scenario = gridgossip.make_scenario(
        network={"lines": {"tie": {"from": "a", "to": "b", "max": 3}}, "loads": {"b": [2, 6]}},
        boards={"cheap": unit("a", 1), "dear": unit("b", 3)},
    )
    result = gridgossip.simulate(scenario, method=EXAMPLE, max_rounds=1500)
    assert result.converged
    assert result.line_flows["tie"] == pytest.approx([2, 3], abs=WITHIN)
    assert result.bus_prices["b"] == pytest.approx([1.4, 3.6], abs=WITHIN)


def test_a_method_written_for_version_1_still_runs():
    scenario = gridgossip.load_scenario(SAMPLES / "boards_v1_own_method.yaml")
    done = gridgossip.simulate(scenario, slots=2, max_rounds=200).committed
    assert done.cost == pytest.approx([0.2, 0.4], rel=WITHIN)


def test_a_message_may_hold_numbers_and_a_value_for_each_neighbour():
    Path("mine.py").write_text("""
class Method:
    def __init__(self, unit):
        self.unit, self.notes = unit, {}
    def message(self):
        return dict(self.notes, me=self.unit.index, none=[])
    def step(self, neighbours):
        self.unit.load[0] = 1000  # a copy, so this does no harm
        for each in neighbours:
            assert each.message["me"] == each.index and len(each.message["none"]) == 0
            if self.notes:
                assert list(each.message[self.unit.index]) == [each.index, self.unit.index]
        self.notes = {each.index: (self.unit.index, each.index) for each in neighbours}
        assert self.unit.load[0] < 1000
        return 1
""")
    scenario = scenario_of(farm(topology="two_way_ring"))
    assert gridgossip.simulate(scenario, method="mine.py", rounds=10).rounds == 10


@pytest.mark.parametrize(
    ("old", "new", "has_line", "cause"),
    [
        (SOLVE, "1 / 0", True, "ZeroDivisionError: division by zero\n    1 / 0\n"),
        ("STEP = 2.0", "import no_such_library", True, "No module named 'no_such_library'"),
        (SOLVE, "self.unit.solve(target[1:], 1)", True, "has 3 values, but unit.load has 4"),
        (SOLVE, "self.unit.solve(target, 0)", True, "the step is 0, but must be at least"),
        (SOLVE, "self.unit.solve(float('nan'), 1)", True, "the target holds nan"),
        (MESSAGE, "return self.price", False, "message() must return a dict"),
        (MESSAGE, "return {'a': 'text'}", False, "message['a'] must be a number or a list"),
        (MESSAGE, "return {'a': {1: 2}}", False, "message['a'] must be a number or a list"),
        (MESSAGE, "return {'a': [1e9]}", False, "message['a'] holds 1e+09"),
        (RESIDUAL, "pass", False, "step() must return its residual, 0 or more, not None"),
        (RESIDUAL, "return True", False, "step() must return its residual"),
        ("class Method", "class Mine", False, "must define `class Method`"),
    ],
)
def test_a_mistake_is_named_with_the_users_own_line(old, new, has_line, cause):
    line = variant(old, new)
    with pytest.raises(gridgossip.InputError) as refusal:
        gridgossip.simulate(scenario_of(farm()), method="mine.py", max_rounds=100)
    assert str(refusal.value).startswith(f"mine.py:{line}: on " if has_line else "mine.py: on ")
    assert cause in str(refusal.value)


def test_a_method_that_settles_on_nonsense_is_not_called_converged():
    variant(RESIDUAL, "return 0")
    result = gridgossip.simulate(scenario_of(farm()), method="mine.py")
    assert not result.converged
    assert "no agreed plan" in result.notes[-1]


def test_a_garbled_message_is_no_mistake_of_the_method():
    run = Simulation(scenario_of(farm()), Settings(method_named(EXAMPLE), max_rounds=1500))
    run.run_until(lambda: run.supervisor.view.round >= 10)
    number = run.boards["mains"].agent.rounds.number + 2
    for name in run.boards:
        gossip = wire.pack_gossip(
            False, (0, 0, 0), run.supervisor.provisioner.epoch, 0, number, b"[[", 2
        )
        run.broker.publish(f"{ROOT}/boards/{name}/{topics.GOSSIP}", gossip)
    assert run.run().converged


def test_no_code_travels_over_the_broker_and_a_board_without_it_is_told_to_reflash(monkeypatch):
    run = Simulation(scenario_of(farm()), Settings(method_named(EXAMPLE)))
    monkeypatch.setattr(user_code, "SOURCES", {})
    run.supervisor.roster.emulated = ()
    sent = []
    run.broker.on_publish = lambda topic, payload: sent.append(payload)
    with pytest.raises(gridgossip.InputError, match=r"`gridgossip flash mains .* --method .*\.py`"):
        run.run()
    assert any(b'"module":"method_' in each for each in sent)
    assert not any(b"laplacian" in each for each in sent)


def test_check_never_executes_the_files_method_and_a_run_says_that_it_does(command):
    Path("lab").mkdir()
    marker = "open('executed', 'w').close()\n"
    Path("lab/mine.py").write_text(marker + EXAMPLE.read_text(encoding="utf-8"), encoding="utf-8")
    path = save(farm(method="mine.py"), "lab/boards.yaml")
    code, out, _ = command("check", path)
    assert code == 0 and "mine.py, which a run will execute" in out
    assert command("simulate", path, "--method", "dac", "--rounds", 1)[0] == 0
    assert not Path("executed").exists()

    code, out, err = command("simulate", path, "--rounds", 1, "--json")
    assert (code, json.loads(out)["method"]) == (0, "mine.py")
    assert f"makes this run execute {Path('lab/mine.py')}" in err
    assert Path("executed").exists()


@pytest.mark.parametrize(
    ("method", "message"),
    [("gone.py", "gone.py: there is no such file"), ("newton", "use dac, admm, euler, or")],
)
def test_a_method_that_is_not_there_is_bad_input(command, method, message):
    for words in (["check"], ["simulate", save(farm(), "plain.yaml"), "--method", method]):
        save(farm(method=method))
        code, _, err = command(*words)
        assert code == 2 and message in err


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_run_solves_with_it_and_shows_a_mistakes_line(command, runtime):
    if runtime == "micropython":
        micropython()
    fleet = farm(without=["diesel", "gas"], method="mine.py")
    save(fleet)
    variant()
    code, out, err = command("run", "--runtime", runtime, "--json")
    assert code == 0, err
    assert error_of_json(scenario_of(fleet), json.loads(out)) <= WITHIN

    line = variant(SOLVE, "gap[99]")
    code, _, err = command("run", "--runtime", runtime)
    assert code == 2
    assert f"mine.py:{line}: on " in err and "IndexError" in err


def test_a_mistake_on_one_board_ends_one_plan_but_not_a_rolling_run():
    line = variant(SOLVE, f"assert self.unit.index != 1; {SOLVE}")
    fleet, method = farm(without=["diesel", "battery", "roof"]), method_named("mine.py")
    refused = pytest.raises(gridgossip.InputError, match=f"mine.py:{line}: on gas, Assertion")
    with refused, session_of(fleet, method=method) as run:
        run.run()
    with session_of(fleet, method=method, rolling=True) as run:
        wait(run, lambda: events(run, "fault"))
        settles_on(run, farm(without=["diesel", "battery", "roof", "gas"]))
    assert events(run, "fault")[0].text == f"gas: mine.py:{line}: AssertionError"


@pytest.mark.parametrize(("method", "loaded"), [("dac", False), (EXAMPLE, True)])
def test_only_a_board_that_is_told_to_use_it_loads_any_of_this(method, loaded):
    scenario = scenario_of(farm())
    board = scenario.boards["gas"]
    provisioner = Provisioner(scenario, Settings(method_named(method)), 1, 1)
    config = provisioner.config(board, board.load, Start.of(board), Orders(), 0)
    script = f"""
import sys
sys.path[:] = [{str(AGENT_FOLDER.parent)!r}]
from gridgossip_agent.dispatch import planner
from gridgossip_agent.protocol import wire
from gridgossip_agent import agent
try:
    planner.Planner(*wire.unpack_config({config!r}))
finally:
    print(*sys.modules)
"""
    modules = subprocess.run([micropython(), "-c", script], capture_output=True, text=True).stdout
    assert "gridgossip_agent.dispatch.units.unit" in modules
    assert ("methods.own" in modules, "gridgossip_agent.user_code" in modules) == (loaded, loaded)


def test_the_readmes_report_lays_it_over_dac(command):
    save(farm())
    command("simulate", "--method", EXAMPLE, "--rounds", 20, "--log", "own.sqlite")
    command("simulate", "--rounds", 20, "--log", "dac.sqlite")
    assert command("report", "own.sqlite", "dac.sqlite", "-o", "both.html")[0] == 0
    page = Path("both.html").read_text(encoding="utf-8")
    assert "method.py" in page and ">dac" in page
