import json
from pathlib import Path

import pytest

import gridgossip
from gridgossip import reference
from gridgossip.cli import main

PAPER = str(Path(gridgossip.__file__).parent / "cases" / "paper.yaml")


@pytest.fixture
def check(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")

    def run(*words, boards=None, load=3, topology="auto", method="dac"):
        if boards:
            text = f"demand: {{load: [{load}]}}\ntopology: {topology}\nboards: {{{boards}}}\n"
            Path("boards.yaml").write_text(f"{text}method: {method}\n", encoding="utf-8")
        return main(["check", *words]), *capsys.readouterr()

    return run


def source(name, linear=1):
    return f"'{name}': {{generator: {{cost: {{linear: {linear}}}, max: 2}}}}"


TWO = f"{source('a')}, {source('b', 5)}"


def test_the_papers_case_in_words(check):
    code, out, _ = check(PAPER)
    assert code == 0 and "g1 (demand)" in out
    assert out.splitlines()[:2] == [
        "paper: 10 boards can meet the load over 6 slots of 60 minutes.",
        "The cheapest plan costs 201063.31 USD.",
    ]
    theory = check(PAPER, "--theory")[1]
    for fact in ("ε < 0.00693", "13.76", "(11)", "λ₂", "gains"):
        assert fact in theory and fact not in out


def test_json_holds_the_optimal_plan(check):
    code, out, _ = check("--json", boards=TWO)
    found = json.loads(out)
    assert (code, found["feasible"], found["graph"]["hears"]["a"]) == (0, True, {"b": 1})
    assert (found["optimum"], *found["price"]) == pytest.approx((7, 5))
    assert found["boards"]["a"]["injection"] == pytest.approx([2])


def test_theorem_gains_meet_condition_11(check):
    condition = json.loads(check(PAPER, "--gains", "theorem", "--json")[1])["condition_11"]
    assert condition["met"] and condition["left"] < condition["right"]


def test_gains_that_miss_condition_11_come_with_the_reason_not_to_worry(check):
    ring = ", ".join(source(f"b{number}") for number in range(40))
    _, out, _ = check("--theory", boards=ring, topology="ring")
    assert "not met" in out and "sufficient, not necessary" in out
    assert "and 10 more" in out


def test_a_load_that_cannot_be_met_exits_3_after_showing_the_rest(check):
    code, out, err = check(boards=TWO, load=9)
    assert code == 3 and "boards cannot meet" in out and "shortfall of 5 kW in slot 1" in err
    code, out, err = check("--json", boards=TWO, load=9)
    assert code == 3 and json.loads(out)["diagnosis"] == err.strip()


def test_a_board_that_is_cut_off_exits_2_with_the_line(check):
    code, out, err = check("--json", boards=TWO, topology="{one_way: [[a, b]]}")
    assert (code, json.loads(out)) == (2, {"error": err.strip()})
    assert err.startswith("boards.yaml:2: ") and "from b to a" in err


def test_a_lone_board_with_markup_in_its_name(check):
    code, out, _ = check("--theory", boards=source("[bold]a"), load=1)
    assert code == 0 and "[bold]a" in out and "any ε" in out
    found = json.loads(check("--json")[1], parse_constant=pytest.fail)
    assert found["condition_11"] is None
    assert found["condition_8"] == {"strong_slater": True, "epsilon": None, "largest_multiplier": 0}


def test_admm_is_suggested_where_it_can_run_and_is_not_yet_chosen(check):
    three = f"{TWO}, {source('c')}"
    assert "`method: admm` would suit" in check(boards=three)[1]
    assert "would suit" not in check(boards=three, method="admm")[1]
    assert "would suit" not in check(boards=three, topology="ring")[1]


def test_a_method_that_cannot_run_on_the_graph_exits_2_after_showing_the_rest(check):
    code, out, err = check(boards=f"{TWO}, {source('c')}", topology="ring", method="admm")
    assert code == 2 and "cheapest plan" in out
    assert err.startswith("boards.yaml:2: admm needs two-way links") and "method: dac" in err


def test_a_solver_that_fails_leaves_a_note_and_no_optimum(check, monkeypatch):
    def stall(*_):
        raise reference.SolverError("InsufficientProgress")

    monkeypatch.setattr(reference.program, "_clarabel", stall)
    code, out, _ = check("--json", boards=TWO)
    found = json.loads(out)
    assert (code, found["feasible"], found["optimum"]) == (0, None, None)
    assert "InsufficientProgress" in found["notes"][0]
    assert "no optimum to judge them by" in check()[1]


def test_a_network_shows_its_congested_lines_and_the_price_at_each_bus(check):
    case = str(Path(PAPER).with_name("pjm5.yaml"))
    for fact in ("meshed, with 2 loops", "de: 240 MW from e to d", "39.943 USD/MWh at d"):
        assert fact in check(case)[1]
    found = json.loads(check(case, "--json")[1])
    assert found["lines"]["de"] == {"flow": pytest.approx([-240]), "congested": True}
    assert found["buses"]["e"] == {"price": pytest.approx([10])}


def test_what_was_assumed_in_reading_the_file_is_noted(check):
    tie = "a: {grid: {import_price: 2, export_price: 1}}"
    assert "`export_max` is 0 by default" in check(boards=tie)[1]
    assert "`export_max`" in json.loads(check("--json")[1])["notes"][0]
