"""`gridgossip run` as a process that is interrupted, killed and started again."""

import json
import signal
import sys

import pytest

from gridgossip.errors import InputError
from gridgossip.runlog import read_run
from gridgossip.runs.live import manifest
from rigs.brokers import start_broker
from rigs.links import until
from rigs.live import (
    ROOT,
    command,
    descendants,
    error_of,
    farm,
    listening,
    parents,
    plan_of,
    rolled,
    save,
    session_of,
    settles_on,
    wait,
    with_demand,
)
from rigs.paths import SAMPLES

SAMPLE = SAMPLES / "run_manifest_v1.json"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs ps and POSIX signals")


def commits(name, path="run.sqlite"):
    try:
        return {each.slot: each for each in read_run(path).commits if each.board == name}
    except InputError:  # the run has yet to create it
        return {}


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_a_readable_log_and_no_process(name):
    save(farm(without=["gas", "roof"]))
    with command("run", "--follow", "--speed", "max", "--log", "run.sqlite", "--json") as run:
        until(lambda: len(commits("battery")) >= 2)
        children, written = descendants(run.pid), commits("battery")
        assert len(children) >= 4  # three agents and the broker
        run.send_signal(getattr(signal, name))
        output, _ = run.communicate(timeout=60)
        until(lambda: not children & parents().keys())
    log = read_run("run.sqlite")
    assert written.items() <= commits("battery").items()
    assert log.finished == (name != "SIGKILL")
    assert "euler" not in log.settings
    if log.finished:
        assert run.returncode == 0, run.said()
        assert json.loads(output)["slot"] >= 1


@posix
@pytest.mark.slow
def test_the_boards_roll_on_while_the_host_is_dead_and_it_resumes():
    fleet, broker = farm(), start_broker("mosquitto")
    shared = [save(fleet), "--broker", broker.url]
    host = ["run", *shared, "--only", "roof", "--follow", "--speed", 3600, "--log", "run.sqlite"]
    with (
        broker,
        listening(broker.login, f"{ROOT}/boards/+/commit", f"{ROOT}/manifest") as client,
        command("run", *shared, "--agents-only", "--only", "mains,diesel,battery,g*") as agents,
    ):

        def committed():
            payload = client.inbox.latest.get(f"{ROOT}/boards/battery/commit")
            return json.loads(payload)["slots"][-1][0] if payload else -1

        with command(*host) as first:
            until(lambda: commits("battery"))
            client.publish(f"{ROOT}/input", '{"load": 6.5}')
            until(lambda: b"6.5]" in client.inbox.latest[f"{ROOT}/manifest"])
            first.kill()
            first.wait()
        written = commits("battery")
        until(lambda: committed() >= max(written) + 3)
        last = committed()
        with command(*host, "--json", "--slots", last + 3) as second:
            output, _ = second.communicate(timeout=90)
        assert second.returncode == 0, second.said()
        children = descendants(agents.pid)
        agents.terminate()
        assert agents.wait(60) == 0
        assert len(children) == 4 and not children & parents().keys()

    log, result, battery = read_run("run.sqlite"), json.loads(output), commits("battery")
    assert written.items() <= battery.items()
    assert list(battery) == list(range(result["slot"]))
    assert last not in commits("roof")  # it died with the host, and came back with it
    assert [event.kind for event in log.events].count("resumed") == 1
    assert [each.round for each in log.samples] == sorted(each.round for each in log.samples)
    level = 3
    for step in battery.values():
        level += step.storage * (0.95 if step.storage > 0 else 1)
        assert step.stored == pytest.approx(level, abs=1e-4)
    slot = result["slot"]
    now = rolled(with_demand([6.5] * 4), slot, level, commits("diesel")[slot - 1].generation)
    assert error_of(log.plan, now) <= 1e-4


def test_a_stored_manifest_resumes_at_the_slot_that_real_time_has_reached(monkeypatch):
    sample = json.loads(SAMPLE.read_text())
    monkeypatch.setattr(manifest.Manifest, "age", 2.5 * 3600)
    with start_broker() as broker, listening(broker.login) as client:
        client.publish(f"{ROOT}/manifest", SAMPLE.read_bytes(), retain=True)
        assert client.flush()
        with session_of(farm(), broker.url, rolling=True) as run:
            wait(run, lambda: run.supervisor.view.settled)
            assert run.supervisor.clock.slot == sample["slot"] + 3  # 0.75 h in, and 2.5 h later
            expected = rolled(with_demand([6.5] * 4), 8, stored=4.5, output=0)
            # A streamed price far above the file's must not be taken for a shortfall.
            expected["boards"]["mains"]["generator"]["cost"]["linear"] = 400
            assert error_of(plan_of(run), expected) <= 1e-4
        client.publish(f"{ROOT}/manifest", SAMPLE.read_bytes(), retain=True)
        assert client.flush()
        with session_of(farm(), broker.url, rolling=True, fresh=True) as run:
            settles_on(run, farm())


@pytest.mark.parametrize(
    "change",
    [{"version": 2}, {"slot": -1}, {"written": float("nan")}, {"starts": []}, {"streamed": [1]}],
)
def test_a_damaged_manifest_is_not_resumed(change):
    assert manifest.read(SAMPLE.read_bytes())
    assert manifest.read(json.dumps(json.loads(SAMPLE.read_text()) | change).encode()) is None
