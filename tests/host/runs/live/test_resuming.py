"""After host, broker and boards have all died, `--resume` goes on from the log."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gridgossip.cli import main
from gridgossip.errors import InputError
from gridgossip.files.scenario import load_scenario
from gridgossip.fleet.timeline import Timeline
from gridgossip.runlog import RunLog, newest_log, read_run
from gridgossip.runs.live import RunOptions, manifest
from gridgossip.runs.live.resuming import earlier_run, unclosed_log_notice
from rigs.brokers import until
from rigs.chaos import untruths
from rigs.live import command, farm, save, scenario_of, session_of, wait
from rigs.paths import SAMPLES

# It fills in the first slot, and has no reason to give anything back.
FILLING = {
    "name": "farm",
    "horizon": {"slots": 2},
    "demand": {"load": 1},
    "boards": {
        "mains": {"grid": {"import_price": 0.1, "import_max": 10}},
        "battery": {"storage": {"max": 5, "initial": 0, "final_value": 0.3}},
    },
}


def logged_slots():
    try:
        return len(read_run(newest_log() or "none").committed_minutes)
    except InputError:
        return 0


@pytest.mark.slow
def test_after_a_power_cut_run_names_resume_and_resume_keeps_the_charge():
    fleet = json.loads(json.dumps(FILLING))
    fleet["boards"]["battery"]["storage"]["min"] = 5
    save(fleet)
    with command("run", "--follow", "--speed", 7200):
        until(lambda: logged_slots() >= 3)
    log = newest_log()
    before = read_run(log).commits

    with command("run", "--follow", "--speed", "max", "--slots", 1) as again:
        assert again.wait() == 0
    assert f"--resume {log}" in again.said()
    newest_log().unlink()

    last = before[-1].slot + 3
    with command("run", "--follow", "--resume", "--speed", "max", "--slots", last) as resumed:
        assert resumed.wait() == 0, resumed.said()
    run = read_run(log)
    assert newest_log() == log and run.finished and set(before) < set(run.commits)
    charging = [commit.storage for commit in run.commits if commit.board == "battery"]
    assert charging == pytest.approx([5] + [0] * (len(charging) - 1), abs=1e-3)
    assert run.commits[-1].slot == last - 1 and not untruths(run)
    assert any("does not know how long it was away" in event.text for event in run.events)


@pytest.mark.parametrize("has_manifest", [True, False], ids=["this release", "an older one"])
def test_a_resumed_run_has_the_charge_and_the_slot_that_real_time_has_reached(
    has_manifest, monkeypatch
):
    with session_of(FILLING, rolling=True) as run:
        wait(run, lambda: run.supervisor.view.settled)
        run.supervisor.steering.take_input(b'{"stored": 5, "load": 2}')
        wait(run, lambda: run.supervisor.view.settled)
        run.controls.step_slot()
        wait(run, lambda: run.supervisor.clock.slot and run.supervisor.balance.is_up_to_date)
        run.supervisor.pace.set(1.0, None)
        run.controls.reset()
        wait(run, lambda: not run.supervisor.problem.knobs.paused)
    if not has_manifest:
        with closing(sqlite3.connect(run.log.path)) as db:
            db.execute("DROP TABLE manifest")
    monkeypatch.setattr(manifest.Manifest, "age", 2.5 * 3600)
    with session_of(FILLING, rolling=True, resume=True) as resumed:
        wait(resumed, lambda: resumed.supervisor.view.settled)
        snapshot = resumed.supervisor.view.snapshot(0.0)
    assert resumed.log.path == run.log.path
    assert snapshot.window == 2 + has_manifest  # only the manifest knows of the skipped slot
    assert snapshot.scenario.boards["battery"].storage.initial == pytest.approx(5, abs=0.01)
    assert snapshot.scenario.demand[0] == 1 + has_manifest


def log_at(path, settings):
    return RunLog(path, scenario_of(farm()), method="dac", settings=settings)


def test_a_log_that_is_still_being_written_is_neither_pointed_out_nor_resumed():
    scenario = scenario_of(farm())
    with log_at("runs/a.sqlite", {"rolling": True}):
        assert unclosed_log_notice(scenario) is None
        with pytest.raises(InputError, match="has this log open"):
            earlier_run(scenario, RunOptions(resume=True), None)
    log_at("runs/b.sqlite", {"rolling": True, "simulated": True}).close()
    assert str(Path("runs/a.sqlite")) in unclosed_log_notice(scenario)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--resume"], "add --follow"),
        (["--follow", "--resume"], "there is no log of `run --follow` for farm"),
        (["--follow", "--resume", "none.sqlite"], "there is no such file"),
        (["--follow", "--resume", "boards.yaml"], "name the fleet's file before --resume"),
        (["--follow", "--resume", "plan.sqlite"], "the log of one plan"),
        (["--follow", "--resume", "--fresh"], "contradict"),
        (["--follow", "--resume", "plan.sqlite", "--log", "b.sqlite"], "leave out --log"),
    ],
)
def test_what_cannot_be_resumed_is_refused(words, cause, capsys):
    save(farm())
    log_at("plan.sqlite", {}).close()
    assert main(["run", *words]) == 2
    assert cause in capsys.readouterr().err


def test_the_sample_of_a_log_with_a_manifest_opens_and_can_be_resumed():
    with closing(sqlite3.connect("old.sqlite")) as db:
        db.executescript((SAMPLES / "runlog_v2_islands.sql").read_text(encoding="utf-8"))
    run = read_run("old.sqlite")
    assert [c.wires.lines["jetty"].open for c in run.commits if c.wires] == [True, False]
    assert [c.repeated for c in run.commits] == [None, None, 0, None] and not untruths(run)
    scenario = load_scenario(SAMPLES / "boards_v1_islands.yaml")
    earlier = earlier_run(scenario, RunOptions(resume=Path("old.sqlite")), None)
    timeline = Timeline(scenario)
    timeline.restore(earlier.manifest.streamed)
    assert earlier.manifest.slot == 2 and len(timeline.network(2, 2).islands) == 1
