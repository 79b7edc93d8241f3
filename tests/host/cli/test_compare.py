import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gridgossip
from gridgossip.cli import main
from gridgossip.model.comparison import Trial
from gridgossip.views.comparison.figure import curves
from rigs.live import farm, save, scenario_of, with_demand

FARM = scenario_of(farm())
FAILING = """
import os

class Method:
    def __init__(self, unit):
        print("a word from the method")

    def message(self):
        {}
"""


@pytest.fixture
def command(capsys):
    def run(words, fleet=None):
        code = main(["compare", str(save(fleet or farm())), "--jobs=1", *words.split()])
        return code, *capsys.readouterr()

    return run


def test_each_row_is_the_run_that_simulate_gives(command):
    code, out, _ = command("--method dac admm --topology auto --loss 0.2 --seeds 2 --json")
    runs = json.loads(out)["runs"]
    assert code == 0
    assert [(run["method"], run["seed"]) for run in runs] == [
        (method, seed) for method in ("dac", "admm") for seed in (0, 1)
    ]
    alone = gridgossip.simulate(
        gridgossip.alter(FARM, topology="auto"), method="admm", loss=0.2, seed=1
    )
    assert runs[3] == {
        "method": "admm",
        "topology": "auto",
        "loss": 0.2,
        "seed": 1,
        "converged": True,
        "rounds": alone.rounds,
        "messages": alone.messages,
        "bytes": alone.bytes,
        "error": alone.history["error"][-1],
        "failure": None,
    }


def test_a_run_that_fails_is_a_row(command):
    Path("raises.py").write_text(FAILING.format("return 1 / 0"))
    Path("exits.py").write_text(FAILING.format("raise SystemExit(3)"))
    code, out, _ = command("--method admm raises.py exits.py dac --max-rounds 20 --csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert code == 0
    assert [row["converged"] for row in rows] == ["False"] * 4
    assert [row["rounds"] for row in rows] == ["", "", "", "20"]
    reasons = ["two-way links", "raises.py:9", "SystemExit: 3", "not settled after 20 rounds"]
    assert all(reason in row["failure"] for reason, row in zip(reasons, rows, strict=True))


@pytest.mark.slow
def test_a_plain_script_uses_several_cores_and_outlives_a_process_that_dies():
    Path("dies.py").write_text(FAILING.format("os._exit(1)"))
    Path("script.py").write_text(
        "import json, gridgossip\n"
        f"fleet = gridgossip.load_scenario({str(save(farm()))!r})\n"
        "both = gridgossip.compare(fleet, method=['dac', 'dies.py', 'euler'], rounds=20, jobs=2)\n"
        "print(json.dumps(both.rows))\n"
    )
    rows = json.loads(subprocess.check_output([sys.executable, "script.py"]))
    assert [row["failure"] for row in rows] == [None, "its process died", None]
    assert rows[::2] == gridgossip.compare(FARM, method=["dac", "euler"], rounds=20, jobs=1).rows


def test_the_table_and_the_page_say_what_loss_means_and_what_failed(command):
    code, out, _ = command("--method dac admm --loss 0.3 --rounds 20")
    (page,) = Path("runs").iterdir()
    assert code == 0 and f"saved: {page}" in out
    assert "Boards repeat lost messages" in out
    for text in (out, page.read_text(encoding="utf-8")):
        assert "admm on file: " in text and "30%" in text


def test_it_saves_by_the_ending_of_the_name():
    compared = gridgossip.compare(FARM, loss=0.3, no_repeats=True, rounds=20, seeds=2, jobs=1)
    for name in ("new/a.svg", "a.PDF", "a.json"):
        compared.save(name)
    drawn = Path("new/a.svg").read_text(encoding="utf-8")
    assert all(words in drawn for words in ("bytes of gossip", "Medians of 2", "stays lost"))
    assert Path("a.PDF").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in Path("a.PDF").read_bytes()
    assert json.loads(Path("a.json").read_text()) == {"runs": compared.rows}


def test_a_curve_is_the_median_and_a_run_that_has_ended_keeps_its_error():
    def trial(*errors):
        history = {"round": 10.0 * np.arange(len(errors)), "error": np.array(errors)}
        return Trial("dac", "ring", 0, 0, history=history)

    runs = [trial(1, 1e-3), trial(1, 1e-1, 1e-2), trial(1, 1e-2, 1e-4)]
    rounds, foot, median, top = curves(runs, "round")
    assert rounds.tolist() == [10, 20]
    assert median == pytest.approx([1e-2, 1e-3])
    assert (foot < median).all() and (median < top).all()


def test_an_option_goes_to_the_methods_that_have_it():
    def errors(**options):
        compared = gridgossip.compare(
            FARM, method=["dac", "admm"], topology="auto", rounds=10, options=options, jobs=1
        )
        return [run.error for run in compared.runs]

    usual, tuned = errors(), errors(kappa=9)
    assert usual[0] == tuned[0] and usual[1] != tuned[1]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--topology star", "use one of auto, ring"),
        ("--method dac missing.py", "no such file"),
        ("--method dac admm --set stpe=1", "none of the methods has a parameter 'stpe'"),
        ("-o figure.docx", "end its name in one of .html"),
        ("-o boards.yaml/figure.svg", "no file can be written here"),
        ("--method dac other.yaml", "name the fleet's file first"),
    ],
)
def test_bad_input_is_refused_before_any_run(words, said, command):
    code, out, err = command(words)
    assert (code, out) == (2, "") and said in err


def test_so_is_a_load_that_cannot_be_met(command):
    assert command("", with_demand([400] * 4))[0] == 3
