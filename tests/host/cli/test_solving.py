"""`demo`, `simulate` and `run --emulate`, as a user runs them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gridgossip
from gridgossip.cli import VERBS, main
from gridgossip.cli.demo import CASES
from gridgossip.runlog import read_run
from rigs.brokers import start_broker
from rigs.cases import TOLERANCE, case, error, error_of_json
from rigs.links import micropython

PAPER = str(CASES / "paper.yaml")


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "gridgossip", *words], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_demo_reaches_the_papers_optimum_and_names_its_report():
    result = json.loads(command("demo", "--json"))
    assert (result["converged"], result["method"]) == (True, "dac")
    assert result["optimum"] == pytest.approx(201063.31, abs=0.01)
    assert error_of_json(case("paper"), result) <= TOLERANCE
    assert "201,063" in Path(result["report"]).read_text(encoding="utf-8")
    assert read_run(Path(result["log"])).samples[-1].round == result["rounds"]


@pytest.mark.parametrize("name", ["paper", "tabletop"])
@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_emulated_fleets(name, runtime, broker, request):
    if runtime == "micropython":
        micropython()
    words = ["run", str(CASES / f"{name}.yaml"), "--emulate", "--runtime", runtime, "--json"]
    if broker == "mosquitto":
        server = start_broker(broker)
        request.addfinalizer(server.stop)
        words += ["--broker", server.url]
    result = json.loads(command(*words))
    assert result["converged"]
    assert error_of_json(case(name), result) <= TOLERANCE


@pytest.mark.parametrize("verb", [["simulate"], ["run", "--emulate"]])
def test_rounds_runs_exactly_that_many_and_exits_0(verb):
    result = json.loads(command(*verb, PAPER, "--rounds", "7", "--json"))
    assert (result["rounds"], result["converged"]) == (7, False)
    assert error_of_json(case("paper"), result) > TOLERANCE


def test_the_table_shows_the_plan_beside_the_optimum(capsys):
    assert main(["simulate", PAPER]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["load", "2500.0", "2530.0", "3250.0", "2920.0", "2450.0", "2400.0"] in rows
    assert ["optimum", "201,063.31", "USD"] in rows
    assert sum(row[:1] == [f"g{n}"] for row in rows for n in range(1, 11)) == 10


def test_a_board_that_has_left_is_absent(capsys):
    assert main(["simulate", PAPER, "--drop", "g1@30", "--loss", "0.3", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert error_of_json(case("paper").without(["g1"]), result) <= TOLERANCE


def test_a_rolling_run_ends_with_what_it_committed():
    unit = "{generator: {cost: {quadratic: 1}}}"
    Path("boards.yaml").write_text(f"demand: {{load: [2, 4]}}\nboards: {{a: {unit}, b: {unit}}}")
    result = json.loads(command("run", "--follow", "--speed", "max", "--slots", "3", "--json"))
    assert result["committed"] == {
        "slots": 3,
        "cost": pytest.approx(2 + 8 + 2, rel=TOLERANCE),
        "unsettled": 0,
        "unserved": 0,
    }


def test_every_summary_gives_the_energy_that_went_unserved():
    Path("boards.yaml").write_text(
        "horizon: {slot_minutes: 30}\ndemand: {load: [2, 9]}\n"
        "boards: {a: {generator: {cost: {linear: 1}, max: 3}}, b: {solar: {available: 1}}}"
    )
    words = ("run", "--follow", "--speed", "max", "--slots", "2")
    result = json.loads(command(*words, "--json"))
    exported = json.loads(command("report", result["log"], "--json"))
    day = gridgossip.simulate(gridgossip.load_scenario("boards.yaml"), slots=2).committed
    told = [result["committed"]["unserved"], exported["unserved"], day.unserved_energy]
    assert told == pytest.approx([2.5] * 3, rel=1e-3)
    closing = re.search(r"committed up to slot 2: .*, with (\S+) kWh unserved", command(*words))
    assert float(closing[1]) == pytest.approx(2.5, rel=1e-3)


@pytest.mark.parametrize(("price", "is_bound"), [(-0.2, True), (0.2, False)])
def test_an_optimum_that_burns_energy_is_marked(price, is_bound, capsys):
    Path("boards.yaml").write_text(
        f"demand: {{load: 1}}\nboards:\n  m: {{grid: {{import_price: {price}, import_max: 5}}}}\n"
        "  b: {storage: {max: 1, initial: 1, charge_max: 2, charge_efficiency: 0.8}}"
    )
    assert main(["simulate", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["optimum_is_bound"] is is_bound


def test_giving_up_exits_1(capsys):
    assert main(["simulate", PAPER, "--max-rounds", "20", "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["converged"] is False
    assert "Not converged" in printed.err
    assert "--max-rounds" in printed.err


@pytest.mark.parametrize(
    "words", [["simulate"], ["run", "--emulate"], ["simulate", "--drop", "b@5", "--json"]]
)
def test_a_load_that_cannot_be_met_exits_3(words, capsys):
    unit = "{generator: {cost: {linear: 1}, max: 2}}"
    load = 3 if "--drop" in words else 5
    Path("boards.yaml").write_text(
        f"demand: {{load: [1, {load}]}}\nboards: {{a: {unit}, b: {unit}}}"
    )
    assert main(words) == 3
    assert "slot 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["simulate", "missing.yaml"], "missing.yaml"),
        (["simulate", PAPER, "--reboot", "g11@5"], "g11"),
        (["simulate", PAPER, "--method", "admm"], "two-way"),
        (["simulate", PAPER, "--alpha", "3"], "--method euler"),
        (["run", PAPER, "--speed", "2"], "--follow"),
        (["run", PAPER, "--agents-only", "--dashboard"], "--dashboard has no effect"),
        (["run", PAPER, "--only", "x*", "--broker", "mqtt://127.0.0.1:1"], "matches no board"),
    ],
)
def test_bad_input_exits_2_with_a_fix(words, named, capsys):
    assert main(words) == 2
    message = capsys.readouterr().err
    assert named in message
    assert "fix:" in message


@pytest.mark.parametrize(
    "option", ["--rounds=0", "--loss=30", "--loss=nan", "--drop=g1", "--initial=up"]
)
def test_bad_option_values_exit_2(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", PAPER, option])
    assert ": give " in capsys.readouterr().err


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_has_help(verb, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([verb, "--help"])
    assert f"usage: gridgossip {verb}" in capsys.readouterr().out


def test_help_imports_nothing_heavy():
    script = "import sys, gridgossip.cli; print({'numpy', 'rich', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_python_api_gives_arrays():
    scenario = gridgossip.load_scenario(str(CASES / "tabletop.yaml"))
    result = gridgossip.simulate(scenario, loss=0.1, seed=3)
    assert result.converged
    assert error(scenario, result) <= TOLERANCE
    assert result.cost == pytest.approx(8.71591, rel=TOLERANCE)
    assert result.boards["battery"].stored.shape == result.price.shape == (24,)
    assert result.history["round"][-1] == result.rounds
    assert result.history["error"][0] > TOLERANCE > result.history["error"][-1]
    with pytest.raises(gridgossip.InputError, match="dac, admm, euler"):
        gridgossip.simulate(scenario, method="newton")
