"""Neither the log nor the reference solver can stop a run."""

import json
import math

import pytest

import gridgossip
from gridgossip import reference
from gridgossip.cli import main
from gridgossip.runlog import read_run
from gridgossip.runs import spool
from gridgossip.runs.recorder import Recorder
from rigs.live import farm, save, scenario_of
from rigs.logs import commits, fleet, open_log, snapshot


def test_only_so_many_commits_wait_for_the_log_and_the_loss_is_told(monkeypatch):
    monkeypatch.setattr(spool, "MOST_KEPT", 6)
    recorder = Recorder()
    with open_log("run.sqlite", fleet()) as log:
        recorder.write_to(log)
        log._db.execute("PRAGMA query_only = 1")
        for slot in range(5):
            recorder.commit(commits(fleet(), slot))
        log._db.execute("PRAGMA query_only = 0")
        recorder.finish(snapshot(fleet(), 10))
    logged = read_run("run.sqlite")
    assert (list(logged.committed_minutes), logged.finished) == ([2, 3, 4], True)
    assert "its commits wait for room" in logged.events[0].text
    assert logged.events[1].text.endswith("but lacks the 4 oldest commits")


def test_a_log_that_never_finds_room_says_what_it_lacks():
    recorder = Recorder()
    with open_log("run.sqlite", fleet()) as log:
        recorder.write_to(log)
        log._db.execute("PRAGMA query_only = 1")
        recorder.commit(commits(fleet(), 0))
        recorder.finish(snapshot(fleet(), 10))
    assert recorder.events[-1].text == "run.sqlite lacks the end of the run, with 2 commits"


@pytest.mark.parametrize("error", [reference.SolverError("it stalled"), ValueError("it stalled")])
def test_a_run_goes_on_without_an_optimum(error, monkeypatch, capsys):
    def fail(*_):
        raise error

    monkeypatch.setattr(reference, "solve", fail)
    assert main(["simulate", str(save(farm())), "--json"]) == 0
    output, said = capsys.readouterr()
    assert (json.loads(output)["converged"], json.loads(output)["optimum"]) == (True, None)
    note = f"there is no optimum to compare the plan with: {error}".splitlines()[0]
    assert said.count(note) == 1
    result = gridgossip.simulate(scenario_of(farm()))
    assert (result.converged, result.optimum, result.notes[-1]) == (True, None, note)
    assert all(map(math.isnan, result.history["error"]))


def test_the_reference_is_solved_once(monkeypatch):
    solved, solve = [], reference.solve
    monkeypatch.setattr(reference, "solve", lambda each, _: solved.append(each) or solve(each))
    assert main(["simulate", str(save(farm()))]) == 0
    assert len(solved) == 1


def test_boards_that_were_lost_and_sun_that_is_curtailed_are_named_everywhere(capsys):
    sunny = farm()
    sunny["boards"]["roof"]["solar"]["available"] = [0, 20, 1, 0]
    words = ["simulate", str(save(sunny)), "--drop", "gas@5", "--drop", "diesel@9"]
    assert main([*words, "--log", "run.sqlite"]) == 0
    summary = capsys.readouterr().out
    assert "rounds of dac, but without diesel and gas" in summary
    assert "curtailed" in summary
    for command in ([*words, "--json"], ["report", "run.sqlite", "--json"]):
        assert main(command) == 0
        result = json.loads(capsys.readouterr().out)
        assert result["missing"] == ["diesel", "gas"]
        # Of 20 kW, the load takes 7 and the battery 2.
        assert result["boards"]["roof"]["curtailed"] == pytest.approx([0, 11, 0, 0], abs=1e-3)
        assert "curtailed" not in result["boards"]["mains"]
    assert main(["report", "run.sqlite"]) == 0
    with open("run.html", encoding="utf-8") as file:
        page = file.read()
    assert "rounds, but without diesel and gas" in page
    assert "Sun that is curtailed" in page
